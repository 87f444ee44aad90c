"""The figures of each run of a case, on which tables, tests and charts are built."""

import functools
import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from metahub import metrics
from metahub.base.arrays import Floats
from metahub.experiments.store import StudyRun

FRONT_MEASURES = ("QM", "MID", "DM", "SM", "HV", "IGD+")
#: The loss of a run without a design, or without the target.
NEVER = 1e300


def rounded(values: Any) -> Floats:
    """Without their last digits, so that ties stay ties."""
    return np.array([float(f"{value:.11g}") for value in values])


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

    @property
    def by_evaluations(self) -> bool:
        """Whether the budget is evaluations, and not time."""
        limits = next(iter(self.runs.values()))[0][0].result.limits  # type: ignore[union-attr]
        return limits.get("max_evaluations") is not None

    def results(self, algorithm: str) -> list[Any]:
        return [run.result for run, _ in self.runs[algorithm]]

    def losses(self, name: str) -> tuple[str, Floats]:
        """What is ranked and tested, and each run's value of it, where less is better."""
        if self.is_front:
            return "hypervolume", -self.column(name, "HV").round(12)
        if all(result.limits.get("target") is not None for result in self.results(name)):
            return "time to target", np.nan_to_num(
                self.column(name, "seconds_to_target"), nan=NEVER
            )
        return self.names[0], rounded(
            np.nan_to_num(self.sign * self.column(name, "objective"), nan=NEVER)
        )

    @functools.cached_property
    def traces(self) -> dict[str, list[Floats]]:
        """For each run, rows of seconds, evaluations and the best value; of fronts, hypervolume."""
        if not self.is_front:
            return {
                it: [np.reshape(one.trace, (-1, 3)) for one in self.results(it)] for it in self.runs
            }
        results = [result for name in self.runs for result in self.results(name)]
        volume = metrics.volume_on_scale([it.front for it in results], results[0].maximise)

        def trace(result: Any) -> Floats:
            end = [result.seconds_to_best, result.evaluations]  # older results have no other
            *steps, last = result.front_trace or [end]
            rows = [[*when, volume(front)] for *when, front in (*steps, [*last[:2], result.front])]
            return np.maximum.accumulate(rows)

        return {name: list(map(trace, self.results(name))) for name in self.runs}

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
            hits = (when for *when, met in result.trace if sign * (met - reference) <= tolerance)
            when = next(hits, (result.seconds_to_best, result.evaluations))
            own["seconds_to_target"], own["evaluations_to_target"] = when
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
    gaps = 100 * (1 - table["HV"] / (table["HV"].max() or 1))
    return [
        {"points": len(front), **{name: float(table[name][place]) for name in FRONT_MEASURES}}
        | {"gap_percent": float(gaps[place])}
        for place, front in enumerate(fronts)
    ]
