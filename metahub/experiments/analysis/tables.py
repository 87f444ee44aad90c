"""A study's tables."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from metahub.base.arrays import Floats
from metahub.experiments.analysis.measures import FRONT_MEASURES, Measured
from metahub.experiments.store import StudyRun
from metahub.experiments.table import Table


def _over(function: Any, values: Floats, fewest: int = 1) -> float:
    known = values[~np.isnan(values)]
    return float(function(known)) if len(known) >= fewest else math.nan


def _spread(values: Floats) -> float:
    return 0.0 if np.ptp(values) <= 1e-12 * np.abs(values).max() else float(np.std(values, ddof=1))


def _failed(cases: Sequence[Measured]) -> list[float]:
    """For each case and algorithm, the share of runs that failed."""
    return [float(case.failed(name).mean()) for case in cases for name in case.runs]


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
    if any(failed := _failed(cases)):
        note += (
            " A run that raised an error or found no design is a miss. Mean, std and gap are of "
            "the feasible runs only."
        )
    signs = {case.case["label"]: case.sign for case in cases}
    table = Table("Designs", header, rows, note).with_best({"best": signs, "hits %": -1})
    return table.with_best({"mean": signs, "gap %": 1, "s to target": 1}, failed=failed)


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
    note = (
        "Means over seeds. Higher is better for QM (quality metric: the share of the joint front), "
        "DM (diversity metric: the extent) and HV (hypervolume). Lower is better for MID "
        "(mean ideal distance), SM (spacing metric: how uneven the gaps are) and IGD+ (inverted "
        "generational distance: how far the joint front is from this one)."
    )
    if any(failed := _failed(cases)):
        note += (
            " A run that raised an error or found no design has 0 points, QM and HV, and is left "
            "out of the other means."
        )
    table = Table("Fronts", ["case", "algorithm", "runs", *figures], rows, note)
    table = table.with_best({"QM": -1, "HV": -1})
    return table.with_best({"MID": 1, "DM": -1, "SM": 1, "IGD+": 1}, failed=failed)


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


def notices_table(runs: Sequence[StudyRun]) -> Table:
    counts = Counter(
        (run.case, run.algorithm, run.result.message)
        for run in runs
        if run.result and run.result.solutions and run.result.message
    )
    rows = [[case, algorithm, count, text] for (case, algorithm, text), count in counts.items()]
    return Table("Notices", ["case", "algorithm", "runs", "notice"], rows)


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
            names = ("bound", "evaluations", "search_seconds", "cpu_seconds", "seconds_to_best")
            record |= {name: getattr(result, name) for name in names}
        if result and result.solutions and len(result.objective_names) > 1:
            ends = np.where(result.maximise, result.front.max(axis=0), result.front.min(axis=0))
            record |= dict(
                zip((f"best {it}" for it in result.objective_names), ends.tolist(), strict=True)
            )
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
