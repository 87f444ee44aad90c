"""A study's runs against the values and fronts of a suite."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from metahub import metrics
from metahub.experiments.analysis.measures import against_reference
from metahub.experiments.store import StudyRun
from metahub.experiments.suites.suite import Row
from metahub.experiments.table import Table
from metahub.results.result import Result

#: A front is a hit if it has this share of the reference front's hypervolume.
_NEARLY = 0.999


class Score(NamedTuple):
    gap: float = math.nan  # in per cent; below 0 if the run beats the reference
    seconds: float = math.nan  # until it was a hit; NaN if it never was


def score(row: Row, result: Result | None) -> Score:
    if not (result and result.solutions):
        return Score()
    if row.value is None:
        return _of_front(row, result)
    figures = against_reference(result, row.value, row.tolerance or 0.0)
    return Score(figures["gap_percent"], figures.get("seconds_to_target", math.nan))


def _of_front(row: Row, result: Result) -> Score:
    """The time is that of the first snapshot of the front that is a hit."""
    reference = np.array([it["objectives"] for it in row.solutions])
    volume = metrics.volume_on_scale([reference], result.maximise)
    best = volume(reference)
    snapshots = [(seconds, front) for seconds, _, front in result.front_trace]
    snapshots.append((result.seconds_to_best, result.front))  # the others may be thinned out
    hits = (seconds for seconds, front in snapshots if volume(front) >= _NEARLY * best)
    return Score(round(100 * (1 - volume(result.front) / best), 9), next(hits, math.nan))


def score_table(rows: Sequence[Row], runs: Sequence[StudyRun]) -> Table:
    by_label, scores = {row.label: row for row in rows}, defaultdict(list)
    for run in runs:
        scores[run.case, run.algorithm].append(score(by_label[run.case], run.result))
    lines = []
    for (case, algorithm), found in scores.items():
        gaps, times = (column[~np.isnan(column)] for column in np.transpose(found))
        gap = float(gaps.mean()) if len(gaps) else math.nan
        seconds = float(np.median(times)) if len(times) else math.nan
        hits = 100 * len(times) / len(found)
        row = by_label[case]
        lines.append([case, algorithm, row.value, row.status, gap, hits, seconds])
    note = "The gap is the mean of the runs with a design, and the time the median of the hits."
    if all(row.value is None for row in rows):
        note += (
            " The gap is in hypervolume, and a hit has "
            f"{100 * _NEARLY:g} % of that of the reference front."
        )
    header = ["case", "algorithm", "reference", "status", "gap %", "hits %", "seconds"]
    return Table("Against the reference", header, lines, note)


def records(rows: Sequence[Row], runs: Sequence[StudyRun]) -> list[tuple[Row, Result, float]]:
    """For each row that a run beats: the best result, and by how many per cent it does."""
    found = []
    for row in rows:
        results = [run.result for run in runs if run.case == row.label and run.result]
        beating = [(gap, it) for it in results if (gap := score(row, it).gap) < 0]
        if beating:
            gap, result = min(beating, key=lambda pair: pair[0])
            found.append((row, result, -gap))
    return found
