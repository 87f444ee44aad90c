"""A design's explanation, steps and alternatives as tables."""

from collections.abc import Iterable

from metahub.results.findings import Findings
from metahub.results.rows import FineShare, Rows, titles_of
from metahub.results.solution import Solution, runners_up


def loss(result: Findings, value: float | None, against: float) -> FineShare | None:
    """By what share the first objective is worse than `against`; negative if it is better."""
    if value is None or not against:
        return None
    return FineShare((against - value if result.maximise[0] else value - against) / abs(against))


def _listed(result: Findings, nodes: Iterable[int]) -> str | None:
    return ", ".join(result.nodes[node] for node in sorted(nodes)) or None


def _opens_and_closes(result: Findings, old: Solution, new: Solution) -> dict[str, str | None]:
    before, after = set(old.hubs), set(new.hubs)
    return {"opens": _listed(result, after - before), "closes": _listed(result, before - after)}


def _without_empty_columns(rows: Rows) -> Rows:
    used = [title for title in titles_of(rows) if any(row.get(title) is not None for row in rows)]
    return [{title: row.get(title) for title in used} for row in rows]


def shown_terms(result: Findings) -> list[str]:
    """Those of --show. A plug-in's own setting of that name names no terms."""
    names = result.parameters.get("show")
    terms = (result.solutions[0].terms or {}) if result.solutions else {}
    return [name for name in terms if name in names] if isinstance(names, list) else []


def _runner_up(result: Findings, solution: Solution, other: Solution | None, hub: int) -> str:
    if other is None:
        return "none found"
    opens = _listed(result, {*other.hubs} - {*solution.hubs}) or "no further hub"
    also = _listed(result, {*solution.hubs} - {*other.hubs, hub})
    return f"{opens} (also without {also})" if also else opens


def explanation_rows(result: Findings, solution: Solution) -> Rows:
    name, value, others = result.objective_names[0], solution.objectives[0], runners_up(solution)
    rows = []
    for entry in solution.explanation or ():
        other = others.get(entry["hub"])
        rows.append(
            {
                "hub": result.nodes[entry["hub"]],
                "runner-up": _runner_up(result, solution, other, entry["hub"]),
                f"{name} without it": entry["without"],
                "worse by": loss(result, entry["without"], value),
                f"{name} while down": entry["down"],
                "then worse by": loss(result, entry["down"], value),
                "limits broken while down": entry["down_fault"] or None,
            }
        )
    return _without_empty_columns(rows)


def step_rows(result: Findings, solution: Solution) -> Rows:
    name, rows = result.objective_names[0], []
    word, sign = ("gain", -1) if result.maximise[0] else ("saving", 1)
    before = today = result.today["objectives"][0] if result.today else 0.0
    for place, step in enumerate(solution.steps or (), 1):
        value = step["objective"]
        parts = [
            f"{verb} {_listed(result, step[verb])}" for verb in ("close", "open") if step[verb]
        ]
        own, so_far = (
            FineShare(sign * (start - value) / abs(today)) if today else None
            for start in (before, today)
        )
        rows.append(
            {
                "step": place,
                "change": "; ".join(parts) or "reallocate the nodes",
                f"{name} after it": value,
                word: own,
                f"{word} so far": so_far,
                "limits broken": step["fault"] or None,
            }
        )
        before = value
    return _without_empty_columns(rows)


def alternative_rows(result: Findings, solution: Solution) -> Rows:
    return _without_empty_columns(
        [
            {"alternative": place, result.objective_names[0]: other.objectives[0]}
            | {"worse by": loss(result, other.objectives[0], solution.objectives[0])}
            | {name: (other.terms or {}).get(name) for name in shown_terms(result)}
            | _opens_and_closes(result, solution, other)
            for place, other in enumerate(result.alternatives, 1)
        ]
    )


def tables(result: Findings, solution: Solution) -> dict[str, Rows]:
    """Those that have rows, by their titles."""
    made = {
        "The changes, one at a time": step_rows(result, solution),
        "Each hub's runner-up, and what its failure costs": explanation_rows(result, solution),
        "Alternatives": alternative_rows(result, solution),
    }
    return {title: rows for title, rows in made.items() if rows}
