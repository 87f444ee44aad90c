"""`benchmark`."""

import dataclasses
import re
from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from metahub.base.conversion import Range
from metahub.base.fields import as_settings
from metahub.base.files import os_errors, write_text
from metahub.cli.flags import Command, expect
from metahub.cli.studies import Changes, StudyFlags, run_study, settings_for
from metahub.experiments.analysis.scoring import records, score_table
from metahub.experiments.compare import compare
from metahub.experiments.reporting.report import Report
from metahub.experiments.suites.suite import Row, rows_of
from metahub.experiments.table import Table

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
    set: Changes = ()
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
    names = flags.algorithm or ["mopsa" if is_of_fronts else "vns"]
    of_operators = tuple(f"{operator}." for operator in flags.operator)
    algorithms: list[dict[str, Any]] = []
    for name in names:
        settings = settings_for(name, names, flags.set)
        others = {key: it for key, it in settings.items() if not key.startswith(of_operators)}
        algorithms.append({"name": name, "settings": others})
        if flags.operator:
            label, operators = " + ".join([name, *flags.operator]), ["default", *flags.operator]
            algorithms.append(
                {"name": name, "label": label, "operators": operators, "settings": settings}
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
        beaten = "the best known"
        if row.status == "optimal":
            beaten = "the proved optimum, so the network's file or an evaluation must be wrong"
        print(f"{row.label}: {percent:.3g} % better than {beaten}; see {path}")


def _notices(report: Report) -> Table:
    """Each once for each algorithm, where the report has it for each case."""
    counts = Counter[tuple[str, str]]()
    for _, algorithm, runs, notice in report.tables["notices"].rows:
        counts[algorithm, notice] += runs
    totals = Counter(run.algorithm for run in report.runs)
    rows = [[name, f"{runs} of {totals[name]}", text] for (name, text), runs in counts.items()]
    return Table("Notices", ["algorithm", "runs", "notice"], rows)


def _show_scores(rows: list[Row], folder: Path, report: Report) -> None:
    print(scores := score_table(rows, report.runs), end="\n\n")
    if "notices" in report.tables:
        print(_notices(report), end="\n\n")
    for name in ("failures", "ranks"):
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
