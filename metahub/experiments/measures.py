"""The figures of each run of a case, on which tables, tests and charts are built."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from metahub import metrics
from metahub.experiments.store import StudyRun

FRONT_MEASURES = ("QM", "MID", "DM", "SM", "HV", "IGD+")


@dataclass
class Measured:
    """A case with its finished runs by algorithm, each with its figures by name."""

    case: dict[str, Any]
    runs: dict[str, list[tuple[StudyRun, dict[str, float]]]]
    names: list[str]  # of the objectives
    sign: int  # of the first

    @property
    def is_front(self) -> bool:
        return len(self.names) > 1

    def column(self, algorithm: str, name: str) -> Any:
        return np.array([figures.get(name, math.nan) for _, figures in self.runs[algorithm]])


def measure(case: dict[str, Any], runs: list[StudyRun]) -> Measured | None:
    """None if no run of the case has finished."""
    finished = [(run, run.result) for run in runs if run.result]
    if not finished:
        return None
    first = finished[0][1]
    measured = Measured(
        case, defaultdict(list), first.objective_names, -1 if first.maximise[0] else 1
    )
    results = [result for _, result in finished]
    figures = (
        _of_fronts(results) if measured.is_front else _of_designs(results, case, measured.sign)
    )
    for (run, _), own in zip(finished, figures, strict=True):
        measured.runs[run.algorithm].append((run, own))
    return measured


def _of_designs(results: list[Any], case: dict[str, Any], sign: int) -> list[dict[str, float]]:
    values = [result.solutions[0].objectives[0] if result.solutions else None for result in results]
    reference, tolerance = case.get("reference"), case.get("tolerance")
    if reference is None:
        reference = sign * min((sign * value for value in values if value is not None), default=0)
    tolerance = 1e-9 * abs(reference) if tolerance is None else tolerance
    figures = []
    for result, value in zip(results, values, strict=True):
        own = {"hit": 0.0}
        if value is not None:
            excess = sign * (value - reference)
            gap = 0.0 if abs(excess) <= tolerance else 100 * excess / abs(reference or math.nan)
            own = {"objective": value, "gap_percent": gap, "hit": float(excess <= tolerance)}
        if own["hit"]:
            times = (time for time, _, met in result.trace if sign * (met - reference) <= tolerance)
            own["seconds_to_target"] = next(times, result.seconds_to_best)
        figures.append(own)
    return figures


def _of_fronts(results: list[Any]) -> list[dict[str, float]]:
    """All runs share one scale, so that seeds can be compared; QM is among the runs of one seed."""
    fronts, maximise = [result.front for result in results], results[0].maximise
    table = metrics.compare(fronts, maximise=maximise)
    by_seed = defaultdict(list)
    for place, result in enumerate(results):
        by_seed[result.seed].append(place)
    for places in by_seed.values():
        table["QM"][places] = metrics.qm([fronts[place] for place in places], maximise=maximise)
    return [
        {"points": len(front), **{name: float(table[name][place]) for name in FRONT_MEASURES}}
        for place, front in enumerate(fronts)
    ]
