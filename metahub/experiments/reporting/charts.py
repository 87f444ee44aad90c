"""A study's charts. The designs behind their points are (result, solution) pairs."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from metahub.base.arrays import Floats
from metahub.experiments.analysis.measures import Measured
from metahub.experiments.analysis.sweeps import Sweep
from metahub.results.scene import Chart, Series

#: A front is drawn by this many of its points, evenly picked, and its knee.
_POINTS = 200
#: The target of a front, as a share of the best hypervolume of its case.
_NEARLY = 0.99
_AXES = ("seconds", "evaluations")


def _titled(title: str, case: Measured) -> str:
    return f"{title}: {case.case['label']}"


def fronts(case: Measured) -> list[Chart]:
    """Each algorithm's run of median hypervolume, for each pair of objectives."""
    shown = {}
    for name, runs in case.runs.items():
        result: Any = runs[np.argsort(case.column(name, "HV"))[len(runs) // 2]][0].result
        solutions = result.solutions if result else []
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
        title += f", {case.names[y]} against {case.names[x]}" * (len(case.names) > 2)
        charts.append(Chart(_titled(title, case), case.names[x], case.names[y], series))
    return charts


def _surface(fronts: list[Floats]) -> Floats:
    """The corners of what at least half of the runs attain, as minimised."""
    import moocore

    filled, needed = [front for front in fronts if len(front)], (len(fronts) + 1) // 2
    if len(filled) < needed:
        return np.empty((0, 2))
    runs = np.repeat(np.arange(1, len(filled) + 1), list(map(len, filled)))
    levels = moocore.eaf(np.vstack(filled), sets=runs)
    points = levels[levels[:, 2] == np.unique(levels[:, 2])[needed - 1], :2]
    points = points[np.argsort(points[:, 0])]
    points = points[np.unique(np.linspace(0, len(points) - 1, _POINTS).round().astype(int))]
    return np.column_stack([np.repeat(points[:, 0], 2)[1:], np.repeat(points[:, 1], 2)[:-1]])


def attainment(case: Measured) -> list[Chart]:
    """For each pair of objectives; none from single runs, whose fronts say the same."""
    charts = []
    for pair in map(list, itertools.combinations(range(len(case.names)), 2)):
        series = []
        for name in case.runs:
            signs = case.signs[pair]
            surface = _surface([front[:, pair] * signs for front in case.fronts(name)])
            series.append(Series(name, (surface * signs).tolist(), "path"))
        x, y = (case.names[at] for at in pair)
        title = "Median attainment surface" + f", {y} against {x}" * (len(case.names) > 2)
        charts.append(Chart(_titled(title, case), x, y, series))
    return charts if any(len(runs) > 1 for runs in case.runs.values()) else []


def convergence(case: Measured) -> Chart | None:
    """The median, over the seeds, of the best value so far; of fronts, of the hypervolume."""
    axis, sign = int(case.by_evaluations), -1 if case.is_front else case.sign
    starts = [trace[0, axis] for group in case.traces.values() for trace in group if len(trace)]
    if not starts:
        return None
    series = []
    for name, group in case.traces.items():
        ends = ((it.search_seconds, it.evaluations)[axis] for it in case.results(name))
        end = max(ends, default=0)
        grid = np.geomspace(max(min(starts), 1e-5), max(end, 2e-5) * 1.001, 120)
        values = [
            np.append(np.inf, sign * trace[:, 2])[np.searchsorted(trace[:, axis], grid, "right")]
            for trace in group
        ]
        median = sign * np.sort(values, axis=0)[len(values) // 2]
        points = np.column_stack([grid, median])[np.isfinite(median)]
        series.append(Series(name, points.tolist(), "step"))
    several = any(len(group) > 1 for group in case.traces.values())
    value = "hypervolume" if case.is_front else f"best {case.names[0]}"
    title = "Convergence" + ", median of the seeds" * several
    return Chart(_titled(title, case), _AXES[axis], value, series, log_x=True)


def _reached(case: Measured, name: str, axis: int) -> list[float]:
    """When each run met the target; NaN if it never did."""
    if not case.is_front:
        return list(case.column(name, f"{_AXES[axis]}_to_target"))
    target = _NEARLY * max(case.column(other, "HV").max() for other in case.runs)
    hits = (trace[(trace[:, 2] >= target) & (target > 0), axis] for trace in case.traces[name])
    return [float(next(iter(times), np.nan)) for times in hits]


def targets(cases: Sequence[Measured]) -> list[Chart]:
    """The share of all runs that have met their case's target, against time, and evaluations."""
    charts = []
    for axis in range(1 + all(case.by_evaluations for case in cases)):
        reached, ends = defaultdict[str, list[float]](list), list[float]()
        for case in cases:
            for name in case.runs:
                reached[name] += _reached(case, name, axis)
                ends += [(it.search_seconds, it.evaluations)[axis] for it in case.results(name)]
        first = np.nanmin([*itertools.chain(*reached.values()), max(ends) / 100])
        grid = np.geomspace(max(first, 1e-5) * 0.9, max(*ends, 2e-5) * 1.001, 200)
        series = []
        for name, times in reached.items():
            shares = 100 * np.searchsorted(np.sort(times), grid, "right") / len(times)
            series.append(Series(name, np.column_stack([grid, shares]).tolist(), "step"))
        goal = f"{100 * _NEARLY:g} % of the best hypervolume" if cases[0].is_front else "the target"
        title = f"Runs that have reached {goal}, by {('time', 'evaluations')[axis]}"
        charts.append(Chart(title, _AXES[axis], "% of runs", series, True))
    return charts


def sweep(found: Sweep) -> Chart:
    series = [
        Series(
            label or "best found",
            [[it.setting, it.solution.objectives[0]] for it in points],
            designs=[(it.result, it.solution) for it in points],
        )
        for label, points in found.lines.items()
    ]
    title = f"{found.name}: {found.objective} against {found.axis}"
    return Chart(title, found.axis, found.objective, series)
