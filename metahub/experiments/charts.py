"""A study's charts. The designs behind their points are (result, solution) pairs."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from metahub.experiments.measures import Measured
from metahub.results.scene import Chart, Series
from metahub.results.summary import setting_text

#: A front is drawn by this many of its points, evenly picked, and its knee.
_POINTS = 200


def best_design(case: Measured) -> tuple[Any, Any] | None:
    """The best design of a case; for fronts, the knee of the one with most hypervolume."""
    runs = [(run.result, own) for group in case.runs.values() for run, own in group]
    found = [(result, own) for result, own in runs if result and result.solutions]
    if not found:
        return None
    result, _ = min(
        found, key=lambda it: -it[1]["HV"] if case.is_front else case.sign * it[1]["objective"]
    )
    return result, result.best


def fronts(case: Measured) -> list[Chart]:
    """Each algorithm's run of median hypervolume, for each pair of objectives."""
    shown = {}
    for name, runs in case.runs.items():
        result: Any = runs[np.argsort(case.column(name, "HV"))[len(runs) // 2]][0].result
        solutions = result.solutions
        places = (
            np.linspace(0, len(solutions) - 1, min(_POINTS, len(solutions))).round().astype(int)
        )
        places = np.union1d(places, [solutions.index(result.best)] if solutions else places)
        shown[name] = [(result, solutions[place]) for place in places]
    several = any(len(runs) > 1 for runs in case.runs.values())
    charts = []
    for x, y in itertools.combinations(range(len(case.names)), 2):
        series = [
            Series(
                name, [[it.objectives[x], it.objectives[y]] for _, it in designs], "dots", designs
            )
            for name, designs in shown.items()
        ]
        title = "Fronts of the median runs" if several else "Front"
        charts.append(Chart(title, case.names[x], case.names[y], series))
    return charts


def convergence(case: Measured) -> Chart | None:
    """The median, over the seeds, of the best value so far."""
    traces = {
        name: [np.reshape(run.result.trace, (-1, 3)) for run, _ in runs if run.result]
        for name, runs in case.runs.items()
    }
    times = [trace[0, 0] for group in traces.values() for trace in group if len(trace)]
    if not times:
        return None
    series = []
    for name, group in traces.items():
        end = max(run.result.search_seconds for run, _ in case.runs[name] if run.result)
        grid = np.geomspace(max(min(times), 1e-5), max(end, 2e-5) * 1.001, 120)
        values = [
            np.append(np.inf, case.sign * trace[:, 2])[np.searchsorted(trace[:, 0], grid, "right")]
            for trace in group
        ]
        median = case.sign * np.sort(values, axis=0)[len(values) // 2]
        series.append(
            Series(name, np.column_stack([grid, median])[np.isfinite(median)].tolist(), "step")
        )
    title = "Convergence" + (
        ", median of the seeds" if any(len(g) > 1 for g in traces.values()) else ""
    )
    return Chart(title, "seconds", f"best {case.names[0]}", series, log_x=True)


def sweeps(cases: Sequence[Measured]) -> list[Chart]:
    """The best value against p, or against another number where only that varies."""
    families: dict[tuple[str, str], list[Measured]] = defaultdict(list)
    for case in cases:
        if not case.is_front:
            families[case.case["problem"], case.case["network"]].append(case)
    charts = []
    for (problem, network), family in families.items():
        given = [case.case["parameters"] for case in family]
        varied = [
            name for name in given[0] if any(other.get(name) != given[0][name] for other in given)
        ]
        numeric = [
            name for name in varied if all(type(other.get(name)) in (int, float) for other in given)
        ]
        if not numeric:
            continue
        axis, lines = "p" if "p" in numeric else numeric[0], dict[str, Series]()
        for case in sorted(family, key=lambda case: case.case["parameters"][axis]):
            parameters = case.case["parameters"]
            rest = {
                name: value
                for name, value in parameters.items()
                if name != axis and any(o.get(name) != value for o in given)
            }
            if best := best_design(case):
                label = setting_text(rest) or "best found"
                line = lines.setdefault(label, Series(label, []))
                line.points.append([parameters[axis], best[1].objectives[0]])
                line.designs.append(best)
        title = f"{problem} on {network}: {family[0].names[0]} against {axis}"
        if lines:
            charts.append(Chart(title, axis, family[0].names[0], list(lines.values())))
    return charts
