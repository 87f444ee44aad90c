"""What the page for a decision says in words."""

from collections.abc import Iterable
from typing import Any

from metahub.base.text import percent, rounded
from metahub.results.changes import Changes, Saving, changes_of
from metahub.results.findings import Findings
from metahub.results.solution import Solution, runners_up
from metahub.results.summary import gap_text
from metahub.results.units import amount_of
from metahub.results.what_if import loss

_MOST_NAMES = 6


def _joined(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def _names(result: Findings, nodes: Iterable[int]) -> str:
    names = [result.nodes[node] for node in sorted(nodes)]
    if len(names) > _MOST_NAMES:
        names[_MOST_NAMES - 1 :] = [f"{len(names) - _MOST_NAMES + 1} other places"]
    return _joined(names)


def _values(result: Findings, solution: Solution) -> str:
    pairs = zip(result.objective_names, solution.objectives, strict=True)
    return _joined([f"{name} is {amount_of(result, name, it, rounded)}" for name, it in pairs])


def _action(result: Findings, changes: Changes) -> str:
    lists = (("open", _names(result, changes.opened)), ("close", _names(result, changes.closed)))
    if hubs := ", and ".join(f"{verb} {names}" for verb, names in lists if names):
        return hubs
    moves = f", and move {len(changes.moved):,} node(s) to another hub" if changes.moved else ""
    return f"keep today's hubs{moves}"


def _effect(result: Findings, saving: Saving) -> str:
    if abs(saving.amount) <= 1e-9 * abs(saving.today):
        return f"leaves {saving.objective} as it is"
    amount = amount_of(result, saving.objective, abs(saving.amount), rounded)
    amount += "" if saving.share is None else f" ({percent(abs(saving.share))})"
    if saving.amount > 0 and not saving.maximised:
        return f"saves {amount}" + f" in {saving.objective}" * (result.objective_names != ["cost"])
    verb = "raises" if (saving.amount > 0) == saving.maximised else "lowers"
    return f"{verb} {saving.objective} by {amount}"


def answer(result: Findings, solution: Solution) -> str:
    if changes := changes_of(result, solution):
        effects = _joined([_effect(result, saving) for saving in changes.savings])
        text = f"{_action(result, changes)}: this {effects}."
        return text[0].upper() + text[1:]
    count = len(solution.hubs)
    hubs = f"{count} hubs" if count > 1 else "one hub"
    return f"With {hubs}, in {_names(result, solution.hubs)}, the {_values(result, solution)}."


def comparison(result: Findings, solution: Solution) -> str:
    """What the answer leaves unsaid about today's design."""
    if not (changes := changes_of(result, solution)):
        return ""
    moves = [
        f"{it.objective} goes from {amount_of(result, it.objective, it.today, rounded)} today to "
        f"{amount_of(result, it.objective, new, rounded)}"
        for it, new in zip(changes.savings, solution.objectives, strict=True)
    ]
    fault = f" Today's design breaks a limit: {changes.fault}." if changes.fault else ""
    return f"The {_joined(moves)}.{fault}"


def proof(result: Findings, solution: Solution) -> tuple[str, str]:
    """A verdict, and what it means."""
    if result.algorithm == "given":
        return "Not optimised.", "This design was given, and has only been evaluated."
    if len(result.objective_names) > 1:
        which = "the knee, a balanced choice" if solution is result.best else "the one you picked"
        return "Not proved optimal.", (
            f"The search found a front of {len(result.solutions):,} designs, and this is {which}."
        )
    if result.status == "optimal":
        return "Proved optimal.", "No design of this model is better."
    if gap := result.gap is not None and gap_text(result.gap):
        return "Not proved optimal,", f"but a bound shows that it is {gap}."
    return "Not proved optimal.", "It is the best design that the search found."


def _worse(result: Findings, value: float, against: float) -> str:
    share = loss(result, value, against)
    if share is None:
        return ""
    return f", which is {percent(abs(share))} {'better' if share < 0 else 'worse'}"


def _difference(result: Findings, solution: Solution, main: Solution) -> str:
    """It avoids "open" and "close", which the answer uses for changes to today's hubs."""
    new, old = set(solution.hubs), set(main.hubs)
    added, dropped = _names(result, new - old), _names(result, old - new)
    if added and dropped:
        return f"has {added} in place of {dropped}"
    return f"also has {added}" if added else f"does without {dropped}, and adds no hub"


def caption(result: Findings, solution: Solution, main: Solution | None = None) -> str:
    """A design's hubs and objectives; against the `main` design, if that is given."""
    if main is None:
        return f"Hubs in {_names(result, solution.hubs)}. The {_values(result, solution)}."
    worse = _worse(result, solution.objectives[0], main.objectives[0])
    return f"It {_difference(result, solution, main)}. The {_values(result, solution)}{worse}."


def hub_caption(result: Findings, solution: Solution, entry: dict[str, Any]) -> str:
    """For an entry of the solution's explanation."""
    name, hub = result.objective_names[0], result.nodes[entry["hub"]]
    text = f"No feasible design without {hub} was found."
    if other := runners_up(solution).get(entry["hub"]):
        text = f"The best design without {hub}. {caption(result, other, solution)}"
    if entry["down"] is not None:
        value = amount_of(result, name, entry["down"], rounded)
        worse = _worse(result, entry["down"], solution.objectives[0])
        text += f" While {hub} is down and nothing replaces it, the {name} is {value}{worse}."
    return text + (f" A limit is broken then: {entry['down_fault']}." * bool(entry["down_fault"]))


def situation_caption(result: Findings, situation: dict[str, Any]) -> str:
    terms = situation["terms"].items()
    values = _joined([f"{name} is {amount_of(result, name, it, rounded)}" for name, it in terms])
    return (
        f"In the situation '{situation['name']}', which has a probability of "
        f"{percent(situation['probability'])}, {values}."
    )
