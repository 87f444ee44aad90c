"""The figures of each run of a case, on which tables, tests and charts are built."""

import functools
import json
import math
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from metahub import metrics
from metahub.base.arrays import Flags, Floats, Ints
from metahub.experiments.store import StudyRun

FRONT_MEASURES = ("QM", "MID", "DM", "SM", "HV", "IGD+")
#: The loss of a run that raised an error, found no design, or missed the target.
NEVER = 1e300


def rounded(values: Any) -> Floats:
    """Without their last digits, so that ties stay ties."""
    return np.array([float(f"{value:.11g}") for value in values])


@dataclass
class Measured:
    """A case with its ended runs by algorithm, each with its figures by name.

    A run that raised an error is among them, with the figures of a run that found no design.
    """

    case: dict[str, Any]
    runs: dict[str, list[tuple[StudyRun, dict[str, float]]]]
    names: list[str]  # of the objectives
    sign: int  # of the first

    @property
    def is_front(self) -> bool:
        return len(self.names) > 1

    @property
    def _first(self) -> Any:
        """Any result; all have the same limits and objectives."""
        return next(result for name in self.runs for result in self.results(name))

    @property
    def by_evaluations(self) -> bool:
        """Whether the budget is evaluations, and not time."""
        return self._first.limits.get("max_evaluations") is not None

    @property
    def signs(self) -> Ints:
        """Of all objectives: -1 where maximised."""
        return np.where(self._first.maximise, -1, 1)

    def results(self, algorithm: str) -> list[Any]:
        """Of the runs that raised no error."""
        return [run.result for run, _ in self.runs[algorithm] if run.result]

    def failed(self, algorithm: str) -> Flags:
        """For each run, whether it raised an error or found no design."""
        return np.array([not _solutions(run) for run, _ in self.runs[algorithm]])

    def fronts(self, algorithm: str) -> list[Floats]:
        return [_front(run, len(self.names)) for run, _ in self.runs[algorithm]]

    def losses(self, name: str) -> tuple[str, Floats]:
        """What is ranked and tested, and each run's value of it, where less is better."""
        if self.is_front:
            volumes = self.column(name, "HV").round(12)
            return "hypervolume", np.where(self.failed(name), NEVER, -volumes)
        if self._first.limits.get("target") is not None:
            return "time to target", np.array(self._times_to_target[name])
        return self.names[0], rounded(
            np.nan_to_num(self.sign * self.column(name, "objective"), nan=NEVER)
        )

    @functools.cached_property
    def _times_to_target(self) -> dict[str, list[float]]:
        """By algorithm. Runs that did the same work share one time, lest noise rank them."""
        courses = {name: [_course(run) for run, _ in runs] for name, runs in self.runs.items()}
        hits = defaultdict(list)
        for name, runs in self.runs.items():
            for course, (_, figures) in zip(courses[name], runs, strict=True):
                if figures["hit"]:
                    hits[course].append(figures["seconds_to_target"])
        times = {course: float(np.mean(own)) for course, own in hits.items()}
        return {name: [times.get(it, NEVER) for it in own] for name, own in courses.items()}

    @functools.cached_property
    def traces(self) -> dict[str, list[Floats]]:
        """For each run, rows of seconds, evaluations and the best value; of fronts, hypervolume."""
        if self.is_front:
            fronts = [front for name in self.runs for front in self.fronts(name)]
            volume = metrics.volume_on_scale(fronts, self._first.maximise)

        def trace(result: Any) -> Floats:
            if not (result and self.is_front):
                return np.reshape(result.trace if result else [], (-1, 3))
            end = [result.seconds_to_best, result.evaluations]  # older results have no other
            *steps, last = result.front_trace or [end]
            rows = [[*when, volume(front)] for *when, front in (*steps, [*last[:2], result.front])]
            return np.maximum.accumulate(rows)

        return {name: [trace(run.result) for run, _ in runs] for name, runs in self.runs.items()}

    def column(self, algorithm: str, name: str) -> Any:
        return np.array([figures.get(name, math.nan) for _, figures in self.runs[algorithm]])


def _course(run: StudyRun) -> Hashable:
    """The same for two runs of a case that differ at most in operators that they never called."""
    if not (result := run.result):
        return None
    called = {name: it["calls"] for name, it in result.operators.items() if it["calls"]}
    owners = {"", *called}  # a setting is the algorithm's own, or OPERATOR.NAME
    settings = {key: it for key, it in result.settings.items() if key.rpartition(".")[0] in owners}
    steps = [step[1:] for step in result.trace]
    course = [run.seed, result.algorithm, result.limits, result.bound, settings, called, steps]
    return json.dumps(course, sort_keys=True)


def _solutions(run: StudyRun) -> list[Any]:
    return run.result.solutions if run.result else []


def _front(run: StudyRun, objectives: int) -> Floats:
    return run.result.front if run.result else np.empty((0, objectives))


def measure(case: dict[str, Any], runs: list[StudyRun]) -> Measured | None:
    """None if no run of the case has a result. Runs that are still to do are left out."""
    first = next((run.result for run in runs if run.result), None)
    if first is None:
        return None
    ended = [run for run in runs if run.result or run.error]
    measured = Measured(case, {}, first.objective_names, -1 if first.maximise[0] else 1)
    if measured.is_front:
        figures = _of_fronts(ended, first.maximise)
    else:
        figures = _of_designs(ended, case, measured.sign)
    for name in dict.fromkeys(run.algorithm for run in runs):
        if own := [pair for pair in zip(ended, figures, strict=True) if pair[0].algorithm == name]:
            measured.runs[name] = own
    return measured


def _of_designs(runs: list[StudyRun], case: dict[str, Any], sign: int) -> list[dict[str, float]]:
    values = [found[0].objectives[0] if found else None for found in map(_solutions, runs)]
    reference, tolerance = case.get("reference"), case.get("tolerance")
    if reference is None:
        reference = sign * min((sign * value for value in values if value is not None), default=0)
    tolerance = 1e-9 * abs(reference) if tolerance is None else tolerance
    return [against_reference(run.result, reference, tolerance) for run in runs]


def against_reference(result: Any, reference: float, tolerance: float) -> dict[str, float]:
    """A run's objective and gap, whether it is a hit, and if so when it became one."""
    if not (result and result.solutions):
        return {"hit": 0.0}
    value, sign = result.solutions[0].objectives[0], -1 if result.maximise[0] else 1
    excess = sign * (value - reference)
    gap = 0.0 if abs(excess) <= tolerance else 100 * excess / abs(reference or math.nan)
    figures = {"objective": value, "gap_percent": gap, "hit": float(excess <= tolerance)}
    if figures["hit"]:
        hits = (when for *when, met in result.trace if sign * (met - reference) <= tolerance)
        when = next(hits, (result.seconds_to_best, result.evaluations))
        figures["seconds_to_target"], figures["evaluations_to_target"] = when
    return figures


def _of_fronts(runs: list[StudyRun], maximise: list[bool]) -> list[dict[str, float]]:
    """All runs share one scale, so that seeds can be compared; QM is among the runs of one seed."""
    fronts = [_front(run, len(maximise)) for run in runs]
    table = metrics.compare(fronts, maximise=maximise)
    by_seed = defaultdict(list)
    for place, run in enumerate(runs):
        by_seed[run.seed].append(place)
    for places in by_seed.values():
        table["QM"][places] = metrics.qm([fronts[place] for place in places], maximise=maximise)
    gaps = 100 * (1 - table["HV"] / (table["HV"].max() or 1))
    return [
        {"points": len(front), **{name: float(table[name][place]) for name in FRONT_MEASURES}}
        | {"gap_percent": float(gaps[place])}
        for place, front in enumerate(fronts)
    ]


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
