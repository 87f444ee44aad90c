"""A study's tables."""

import itertools
import math
import warnings
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from metahub.base.arrays import Floats
from metahub.experiments.measures import FRONT_MEASURES, Measured
from metahub.experiments.store import StudyRun
from metahub.experiments.table import Table

LEVEL = 0.05


def _over(function: Any, values: Floats, fewest: int = 1) -> float:
    known = values[~np.isnan(values)]
    return float(function(known)) if len(known) >= fewest else math.nan


def _spread(values: Floats) -> float:
    return 0.0 if np.ptp(values) <= 1e-12 * np.abs(values).max() else float(np.std(values, ddof=1))


def designs_table(cases: Sequence[Measured]) -> Table:
    rows = []
    for case in cases:
        for name, runs in case.runs.items():
            values, gaps = case.column(name, "objective"), case.column(name, "gap_percent")
            best = _over(np.min if case.sign > 0 else np.max, values)
            counts = [len(runs), int(np.isfinite(values).sum())]
            quality = [
                best,
                _over(np.mean, values),
                _over(_spread, values, 2),
                _over(np.mean, gaps),
            ]
            speed = [
                100 * case.column(name, "hit").mean(),
                _over(np.median, case.column(name, "seconds_to_target")),
            ]
            rows.append([case.case["label"], name, *counts, *quality, *speed])
    header = [
        "case",
        "algorithm",
        "runs",
        "feasible",
        "best",
        "mean",
        "std",
        "gap %",
        "hits %",
        "s to target",
    ]
    note = (
        "Gap and hits are against the case's reference, or else the best of all its runs. "
        "The time is the median over the hits."
    )
    return Table("Designs", header, rows, note)


def fronts_table(cases: Sequence[Measured]) -> Table:
    figures = ("points", *FRONT_MEASURES)
    rows = [
        [
            case.case["label"],
            name,
            len(runs),
            *(_over(np.mean, case.column(name, f)) for f in figures),
        ]
        for case in cases
        for name, runs in case.runs.items()
    ]
    note = "Means over seeds. Higher is better for QM, DM and HV (hypervolume), lower for the rest."
    return Table("Fronts", ["case", "algorithm", "runs", *figures], rows, note)


def holm(p_values: Sequence[float]) -> Floats:
    """Holm's step-down correction for multiple comparisons."""
    order = np.argsort(p_values, kind="stable")
    scaled = np.asarray(p_values)[order] * np.arange(len(order), 0, -1)
    return np.asarray(np.minimum(np.maximum.accumulate(scaled), 1)[np.argsort(order)])


def _losses(case: Measured, name: str) -> tuple[str, Floats]:
    """What is tested, and each run's value of it, where less is better."""
    if case.is_front:
        return "hypervolume", -case.column(name, "HV").round(12)
    if all(
        run.result and run.result.limits.get("target") is not None for run, _ in case.runs[name]
    ):
        return "time to target", np.nan_to_num(case.column(name, "seconds_to_target"), nan=1e300)
    values = np.nan_to_num(case.sign * case.column(name, "objective"), nan=1e300)
    return case.names[0], np.array([float(f"{value:.11g}") for value in values])  # ties stay ties


def tests_table(cases: Sequence[Measured]) -> Table:
    rows: list[list[Any]] = []
    shares: dict[tuple[str, str], list[float]] = {}
    for case in cases:
        losses = {name: _losses(case, name) for name in case.runs}
        for first, second in itertools.combinations(case.runs, 2):
            (what, ours), (_, theirs) = losses[first], losses[second]
            share, p = 0.5, 1.0
            if len({*ours, *theirs}) > 1:
                from scipy import stats

                test = stats.mannwhitneyu(theirs, ours)
                share, p = float(test.statistic) / (len(ours) * len(theirs)), float(test.pvalue)
            shares.setdefault((first, second), []).append(share)
            rows.append([case.case["label"], first, second, what, 100 * share, p])
    for pair, values in shares.items():
        if len(values) > 1:
            rows.append(
                ["all cases", *pair, "share of wins", 100 * float(np.mean(values)), _across(values)]
            )
    for row, p in zip(rows, holm([row[-1] for row in rows]), strict=True):
        row += [float(p), "neither" if p >= LEVEL else row[1] if row[4] > 50 else row[2]]
    note = (
        "Two-sided Mann-Whitney U within a case; Wilcoxon signed-rank across cases. "
        f"'better' needs a Holm-corrected p below {LEVEL}."
    )
    header = ["case", "first", "second", "on", "first wins %", "p", "Holm p", "better"]
    return Table("Rank tests", header, rows, note)


def _across(shares: list[float]) -> float:
    from scipy import stats

    differences = np.round(np.array(shares) - 0.5, 12)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return float(stats.wilcoxon(differences).pvalue) if differences.any() else 1.0


def operators_table(runs: Sequence[StudyRun]) -> Table:
    calls, gains = Counter[tuple[str, str]](), Counter[tuple[str, str]]()
    for run in runs:
        for name, counts in run.result.operators.items() if run.result else ():
            calls[run.algorithm, name] += counts["calls"]
            gains[run.algorithm, name] += counts["improvements"]
    rows = [
        [
            *key,
            count,
            gains[key],
            100 * gains[key] / count,
        ]
        for key, count in calls.items()
        if count
    ]
    return Table("Operators", ["algorithm", "operator", "calls", "improvements", "success %"], rows)


def failures_table(runs: Sequence[StudyRun]) -> Table:
    counts = Counter(
        (run.case, run.algorithm, run.error or "not run yet") for run in runs if not run.result
    )
    rows = [[case, algorithm, count, error] for (case, algorithm, error), count in counts.items()]
    return Table("Runs without a result", ["case", "algorithm", "runs", "cause"], rows)


def runs_table(
    cases: Sequence[dict[str, Any]], runs: Sequence[StudyRun], measured: Sequence[Measured]
) -> Table:
    """One row a run."""
    figures = {
        id(run): own for case in measured for group in case.runs.values() for run, own in group
    }
    by_label, records = {case["label"]: case for case in cases}, []
    for run in runs:
        case, result = by_label[run.case], run.result
        record = {"case": run.case, "problem": case["problem"], "network": case["network"]}
        record |= {"algorithm": run.algorithm, "seed": run.seed}
        record["status"] = result.status if result else "failed" if run.error else "not run"
        record |= figures.get(id(run), {})
        if result:
            names = ("bound", "evaluations", "search_seconds", "seconds_to_best")
            record |= {name: getattr(result, name) for name in names}
        if result and len(result.solutions) == 1:
            record["hubs"] = "; ".join(result.nodes[hub] for hub in result.solutions[0].hubs)
        given = {
            name: value for name, value in case["parameters"].items() if not isinstance(value, list)
        }
        records.append(
            record
            | {name: given[name] for name in given if name not in record}
            | {"error": run.error, "key": run.key}
        )
    header = list(dict.fromkeys(name for record in records for name in record))
    return Table("Runs", header, [[record.get(name) for name in header] for record in records])
