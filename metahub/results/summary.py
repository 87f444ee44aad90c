"""A result as text."""

import textwrap
from typing import Any

import numpy as np

from metahub.base.text import columns, number, percent, printable, some
from metahub.results import what_if
from metahub.results.bypassing import WAYS
from metahub.results.changes import Changes, changes_of
from metahub.results.findings import Findings
from metahub.results.lanes import lanes_of, vehicles
from metahub.results.risk import worth_rows
from metahub.results.rows import as_lines
from metahub.results.solution import Solution, allows_several_hubs, further_hubs
from metahub.results.units import amount_of, labelled, with_units

_FRONT_ROWS, _MOVE_ROWS = 9, 12  # the most that are printed


def setting_text(values: dict[str, Any]) -> str:
    """'p=4, alpha=0.4, capacitated': the settings that are on and short enough to show."""
    words = []
    for name, value in values.items():
        if isinstance(value, list) and not all(isinstance(item, str | int) for item in value):
            is_short = len(value) <= 3 and all(isinstance(item, int | float) for item in value)
            value = [f"{item:.10g}" for item in value] if is_short else "table"
        if value is True:
            words.append(name)
        elif isinstance(value, list) and value:
            words.append(f"{name}={some([str(item) for item in value], 3)}")
        elif value is not None and value is not False and value != []:
            words.append(f"{name}={value:.10g}" if isinstance(value, float) else f"{name}={value}")
    return ", ".join(words)


def summarise(result: Findings, solution: Solution | None = None) -> str:
    """The result for people; of a front, `solution` (by default the knee) in detail."""
    lines = [f"{result.problem} on {result.network} ({len(result.nodes)} nodes)"]
    lines += textwrap.wrap(setting_text(result.parameters), 100)
    if result.solutions:
        solution = solution or result.best
        if len(result.objective_names) > 1:
            lines += ["", *_front(result, solution)]
        lines += ["", *_facts(result, solution), "", *_hubs(result, solution)]
        if changes := changes_of(result, solution):
            lines += ["", *_changes(result, solution, changes)]
        if rows := worth_rows(result, solution):
            lines += ["", *columns(rows)]
        for title, table in what_if.tables(result, solution).items():
            lines += ["", f"{title}:", *as_lines(with_units(result, table))]
    if result.message:
        lines += ["", result.message]
    if result.stopped:
        found = f", best after {result.seconds_to_best:.3f} s" if result.solutions else ""
        lines += [
            "",
            f"{result.algorithm}, seed {result.seed}: {result.evaluations:,} evaluations in "
            f"{result.search_seconds:.2f} s{found}; stopped by {result.stopped}",
        ]
    return "\n".join(map(printable, lines))


def design_text(result: Findings, solution: Solution) -> str:
    """One design in brief, as a caption."""
    source = printable(f"Found by {result.algorithm}, seed {result.seed}")
    hubs = printable("hubs: " + ", ".join(result.nodes[hub] for hub in solution.hubs))
    changes = changes_of(result, solution)
    against = _changes(result, solution, changes) if changes else []
    return "\n".join([source, *_facts(result, solution), hubs, *against])


def _changes(result: Findings, solution: Solution, changes: Changes) -> list[str]:
    names, rows = result.nodes, []
    for saving in changes.savings:
        words = ("gain", "loss") if saving.maximised else ("saving", "increase")
        rows.append(
            [f"{saving.objective} today", amount_of(result, saving.objective, saving.today)]
        )
        amounts = {f"  {words[saving.amount < 0]}": saving.amount}
        amounts |= {f"    {cause}": part for cause, part in saving.parts.items()}
        for label, amount in amounts.items():
            shown = 0.0 - amount if saving.amount < 0 else amount  # never -0
            share = saving.share_of(shown)
            text = amount_of(result, saving.objective, shown)
            rows.append([label, text if share is None else f"{text} ({percent(share)})"])
    rows += [["today's design breaks a limit", changes.fault]] if changes.fault else []
    for label, hubs in (("hubs that open", changes.opened), ("hubs that close", changes.closed)):
        rows.append([label, some([names[hub] for hub in hubs], 12) or "none"])
    rows.append(["nodes that move", str(len(changes.moved) or "none")])
    moves: dict[tuple[int, int], list[str]] = {}
    for node, old in changes.moved.items():
        moves.setdefault((old, solution.allocation[node]), []).append(names[node])
    largest = sorted(moves.items(), key=lambda move: -len(move[1]))[:_MOVE_ROWS]
    rows += [[f"  {names[old]} to {names[new]}", some(nodes)] for (old, new), nodes in largest]
    if others := len(changes.moved) - sum(len(nodes) for _, nodes in largest):
        rows.append(["  others", f"{others}; --out FILE.xlsx lists all"])
    for what, difference in (("connections", changes.connections), ("links", changes.links)):
        for change in ("added", "dropped") if difference else ():
            joint = " to " if what == "connections" else " - "
            joint = " -> " if difference and difference.directed else joint
            pairs = [names[a] + joint + names[b] for a, b in getattr(difference, change)]
            rows.append([f"{what} {change}", some(pairs, 3) or "none"])
    rows += [[f"flow {WAYS[way]} today", f"{it:.1%}"] for way, it in changes.bypassing.items()]
    return columns(rows)


def _front(result: Findings, chosen: Solution) -> list[str]:
    solutions, knee = result.solutions, result.best
    places = {*np.linspace(0, len(solutions) - 1, _FRONT_ROWS).astype(int).tolist()}
    places |= {solutions.index(knee), solutions.index(chosen)}
    rows = [["", *(labelled(result, name) for name in result.objective_names), "hubs"]]
    for solution in (solutions[place] for place in sorted(places)):
        mark = "knee" if solution is knee else "picked" if solution is chosen else ""
        hubs = some([result.nodes[hub] for hub in solution.hubs])
        rows.append([mark, *map(number, solution.objectives), hubs])
    title = f"A front of {len(solutions)} design(s)"
    title += f", {len(places)} of them shown:" if len(places) < len(solutions) else ":"
    table = columns(rows, right=range(1, len(rows[0]) - 1))
    return [title, *table, "", "The knee:" if chosen is knee else "The design picked:"]


def gap_text(gap: float) -> str:
    """Empty if the gap is infinite."""
    most = np.ceil(gap * 1e5) / 1e3  # rounded up, so that the claim stays true
    return f"at most {most:g} % from the optimum" if most < np.inf else ""


def _is_shown(result: Findings, label: str) -> bool:
    """Whether a fact is there because of --show, and so is no part of the objective."""
    names = what_if.shown_terms(result)
    is_share = label == "share on time" and "on-time" in names
    return is_share or any(label in (name, f"mean({name})") for name in names)


def _facts(result: Findings, solution: Solution) -> list[str]:
    pairs = zip(result.objective_names, solution.objectives, strict=True)
    rows, *others = ([[name, amount_of(result, name, value)]] for name, value in pairs)
    apart: list[list[str]] = []
    for label, value in solution.facts.items():
        text = amount_of(result, label, value) if isinstance(value, int | float) else str(value)
        (apart if _is_shown(result, label) else rows).append([f"  {label}", text])
    rows += [row for (row,) in others] + [[label.strip(), text] for label, text in apart]
    rows += fleet_rows(result, solution)
    if result.bound is not None and result.gap is not None:
        claim = gap_text(result.gap) or "says nothing yet"
        proof = " (proved optimal)" if result.status == "optimal" else ""
        rows.append(["bound", f"{number(result.bound)}: {claim}{proof}"])
    if solution.ring:
        cycle = [*solution.ring, solution.ring[0]]
        rows.append(["ring", " - ".join(result.nodes[hub] for hub in cycle)])
    hubs = len(solution.hubs)
    if solution.directed:
        rows += _one_way_links(result, solution)
    elif (
        solution.backbone
        and not solution.parents
        and len(solution.backbone) < hubs * (hubs - 1) / 2
    ):
        for at, link in enumerate(solution.backbone):
            rows.append(["" if at else "links", " - ".join(result.nodes[hub] for hub in link)])
    if allows_several_hubs(solution):
        several = len(further_hubs(solution))
        rows.append(["nodes with several hubs", f"{several} of {len(result.nodes)}"])
    for way, bypassing in (solution.bypassing or {}).items():
        first = [" -> ".join(result.nodes[at] for at in it[:2]) for it in bypassing["largest"][:2]]
        rows.append([f"pairs {WAYS[way]}", f"{bypassing['count']:,}; largest: {', '.join(first)}"])
    return columns(rows)


def fleet_rows(result: Findings, solution: Solution) -> list[list[str]]:
    rows = []
    for kind, (size, _) in (solution.fleet or {}).items():
        lanes = ((it.flow, vehicles(solution, it)) for it in lanes_of(result, solution) or ())
        loads = [(flow, used.number) for flow, used in lanes if used and used.kind == kind]
        if number_used := sum(count for _, count in loads):
            fill = sum(flow for flow, _ in loads) / (size * number_used)
            rows.append([f"{kind} in use", f"{number_used:,}, on average {percent(fill)} full"])
    return rows


def _one_way_links(result: Findings, solution: Solution) -> list[list[str]]:
    """A row for each hub that links start from."""
    ends: dict[int, list[str]] = {}
    for start, end in solution.backbone or ():
        ends.setdefault(start, []).append(result.nodes[end])
    texts = [f"{result.nodes[start]} -> {some(them, 12)}" for start, them in ends.items()]
    return [["" if at else "one-way links", text] for at, text in enumerate(texts or ["none"])]


def _hubs(result: Findings, solution: Solution) -> list[str]:
    names, tiers = result.nodes, solution.parents
    genes = {name: it for name, it in (solution.genes or {}).items() if len(it) < len(names)}
    rows = [["hub", *(["tier"] if tiers else []), *genes, labelled(result, "load"), "nodes"]]
    is_nearest = solution.links and not isinstance(solution.hubs_a_node, int)
    several, further = allows_several_hubs(solution), further_hubs(solution).values()
    served = ["nearest to it" if is_nearest else "first hub of" if several else "serves"]
    rows[0] += ["further nodes"] if several else []
    for place, hub in enumerate(solution.hubs):
        members = [node for node, own in enumerate(solution.allocation) if own == hub]
        tier = []
        if tiers:
            tier = ["central" if tiers[place] == hub else f"under {names[tiers[place]]}"]
        load = number(solution.loads[place]) if solution.loads else ""
        rows.append(
            [names[hub], *tier, *(str(it[place]) for it in genes.values()), load, str(len(members))]
        )
        rows[-1] += [str(sum(hub in hubs for hubs in further))] if several else []
        served.append(some([names[node] for node in members if node != hub], 25))
    lines = []
    table = columns(rows, right=range(len(rows[0]) - 2 - several, len(rows[0])))
    for line, text in zip(table, served, strict=True):
        indent = len(table[0]) + 2
        wrapped = textwrap.wrap(text, max(100 - indent, 30), break_on_hyphens=False) or [""]
        lines += [f"{line}  {wrapped[0]}".rstrip(), *(" " * indent + more for more in wrapped[1:])]
    return lines
