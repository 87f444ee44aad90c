"""`benchmark`."""

import dataclasses
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from metahub.base.conversion import Range
from metahub.base.fields import as_settings
from metahub.base.files import os_errors, write_text
from metahub.cli.flags import Command, expect
from metahub.cli.studies import StudyFlags, run_study
from metahub.experiments.analysis.scoring import records, score_table
from metahub.experiments.compare import compare
from metahub.experiments.reporting.report import Report
from metahub.experiments.suites.suite import Row, rows_of

#: The default time limits of a run, in seconds. Only runs on fronts usually take all of it.
_SECONDS, _SECONDS_FOR_FRONTS = 10.0, 2.0


@as_settings
class BenchmarkFlags(StudyFlags):
    out: Annotated[
        str,
        "The folder for the runs and the report (default: benchmark-SUITE). Run the same command "
        "again to resume.",
    ] = ""
    algorithm: Annotated[
        Sequence[str], "An algorithm to run (default: vns, or mopsa for fronts)."
    ] = ()
    operator: Annotated[
        Sequence[str], "Compare each algorithm with itself plus this operator."
    ] = ()
    seeds: Annotated[int, "Run seeds 1 to N.", Range(1)] = 5
    time_limit: Annotated[
        float | None, "Stop each run after this many seconds (default: 10, or 2 for fronts)."
    ] = None
    stop_at_reference: Annotated[
        bool,
        "End a run when it reaches the reference value. Turn this off to look for better ones.",
    ] = True


def _study(suite: str, rows: list[Row], flags: BenchmarkFlags) -> dict[str, Any]:
    is_of_fronts = all(row.value is None for row in rows)
    algorithms: list[dict[str, Any]] = []
    for name in flags.algorithm or ["mopsa" if is_of_fronts else "vns"]:
        algorithms.append({"name": name})
        if flags.operator:
            label = " + ".join([name, *flags.operator])
            algorithms.append(
                {"name": name, "label": label, "operators": ["default", *flags.operator]}
            )
    usual = _SECONDS_FOR_FRONTS if is_of_fronts else _SECONDS
    return {
        "cases": [suite],
        "algorithms": algorithms,
        "seeds": flags.seeds,
        "time_limit": usual if flags.time_limit is None else flags.time_limit,
        "stop_at_reference": flags.stop_at_reference,
    }


def _save_records(rows: list[Row], report: Report, folder: Path) -> None:
    for row, result, percent in records(rows, report.runs):
        with os_errors("write to", folder):
            folder.mkdir(exist_ok=True)
        result.save(path := folder / (re.sub(r"[^\w.]+", "-", row.label).strip("-") + ".json"))
        what = "the proved optimum, so an evaluation is wrong" if row.status == "optimal" else ""
        print(f"{row.label}: {percent:.3g} % better than {what or 'the best known'}; see {path}")


def _show_scores(rows: list[Row], folder: Path, report: Report) -> None:
    print(scores := score_table(rows, report.runs), end="\n\n")
    for name in ("notices", "failures", "ranks"):
        if name in report.tables:
            print(report.tables[name], end="\n\n")
    write_text(folder / "scores.csv", scores.csv())
    _save_records(rows, report, folder / "records")


def _benchmark(words: list[str], flags: BenchmarkFlags) -> int:
    """Run a standard suite of cases, and compare the results with the best known ones.

    `metahub list suites` shows the suites. With --operator, the algorithm runs with and without
    that operator, and a statistical test gives the verdict. A design that beats a best known value
    is saved in the folder records/ of the study.

    Examples
    --------
        metahub benchmark median-cab --algorithm vns --algorithm ga
    """
    expect(words, 1, 1, "one SUITE, from `metahub list suites`")
    rows = rows_of(words[0])
    flags = dataclasses.replace(flags, out=flags.out or f"benchmark-{words[0]}")
    show = partial(_show_scores, rows, Path(flags.out))
    study = _study(words[0], rows, flags)
    return run_study(compare, study, flags, show, "scores.csv, runs.csv and tables/")


BENCHMARK = Command(_benchmark, "SUITE", BenchmarkFlags)
