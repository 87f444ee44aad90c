"""`compare`, `tune` and `report`."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from metahub.base.conversion import Range
from metahub.base.errors import InputError
from metahub.base.fields import Settings, as_settings, fields_of, options_of
from metahub.base.files import write_text
from metahub.base.text import unknown
from metahub.cli.flags import Command, Values, assignments, expect
from metahub.cli.output import INTERRUPTED, NO_DESIGN, Picking, Plugins, say
from metahub.core import registry
from metahub.experiments.compare import compare
from metahub.experiments.reporting.report import Report
from metahub.results.exports import WRITERS
from metahub.results.result import Result
from metahub.results.summary import summarise

Changes = Annotated[
    Sequence[str],
    "Change a setting of all algorithms, or with ALGORITHM.NAME=VALUE of one. NAME=A,B compares "
    "the values A and B.",
]


@as_settings
class StudyFlags(Settings):
    out: Annotated[
        str, "The folder for the runs and the report. Run the same command again to resume."
    ] = "study"
    workers: Annotated[
        int | None,
        "The number of local processes (default: as many as fit on the cores).",
        Range(1),
    ] = None
    scheduler: Annotated[
        str | None, "Run on the Dask cluster with this address, such as tcp://HOST:8786."
    ] = None
    plugin: Plugins = ()


@as_settings
class TuneFlags(StudyFlags):
    out: Annotated[
        str, "The folder for the runs and the report. Run the same command again to resume."
    ] = "tuning"
    trials: Annotated[int, "How many combinations of settings to try.", Range(1)] = 30


@as_settings
class CompareFlags(StudyFlags):
    algorithm: Annotated[
        Sequence[str], "An algorithm to compare. See `metahub list algorithms`."
    ] = ()
    preset: Annotated[str | None, "A named set of settings for all algorithms, such as paper."] = (
        None
    )
    set: Changes = ()
    operator: Annotated[
        Sequence[str], "An operator that all algorithms use in place of their own of the same kind."
    ] = ()
    bound: Annotated[
        bool, "In each run, also prove how far the design can be from the optimum."
    ] = False
    seeds: Annotated[int | None, "Run seeds 1 to N (default: 5)."] = None
    time_limit: Annotated[float | None, "Stop each run after this many seconds of search."] = None
    max_evaluations: Annotated[int | None, "Stop each run after this many evaluations."] = None
    threads: Annotated[int | None, "The number of threads for each run."] = None
    target: Annotated[
        float | None,
        "A known best objective. Runs stop when they reach it, and are ranked by the time that "
        "took.",
    ] = None


def settings_for(algorithm: str, compared: Sequence[str], changes: Sequence[str]) -> Values:
    """Of the changes in --set: those for all the compared algorithms, and those for this one."""
    operators, shared, own = registry.operators.names(), {}, {}
    for name, text in assignments(changes, "--set").items():
        owner, _, rest = name.partition(".")
        # An operator that is called like an algorithm wins.
        if not rest or name.rpartition(".")[0] in operators:
            shared[name] = text.split(",")
        elif owner not in compared:
            raise unknown("algorithm or operator", owner, [*compared, *operators])
        elif owner == algorithm:
            own[rest] = text.split(",")
    return shared | own


def _quick_study(
    words: list[str], flags: CompareFlags, settings: Values, options: Values
) -> Values:
    cls = registry.problems.get(words[0])
    case: Values = {"problem": words[0], "network": words[1:] or None, **options}
    for name, values in settings.items():
        plain = options_of(cls)[name].is_list or not isinstance(values, list)
        case[name] = values if plain else [item for text in values for item in text.split(",")]
    shared = {"preset": flags.preset, "operators": flags.operator, "bound": flags.bound}
    names = flags.algorithm or [""]  # the default for the first case
    budget = {
        name: getattr(flags, name) for name in ("seeds", "time_limit", "max_evaluations", "threads")
    }
    return {
        "cases": [case | {"reference": flags.target}],
        "algorithms": [
            {"name": name, "settings": settings_for(name, names, flags.set), **shared}
            for name in names
        ],
        "stop_at_reference": flags.target is not None,
    } | {name: value for name, value in budget.items() if value is not None}


def _compare(words: list[str], flags: CompareFlags, settings: Values, options: Values) -> int:
    r"""Compare algorithms over several cases and seeds, with statistical tests.

    Describe the study in a TOML file, or give a problem, one or more networks, and flags as for
    solve. A list of values, as in --p 3,4,5, makes one case for each value. The runs, the tables
    and report.html are saved in a folder.

    Examples
    --------
        metahub compare median cab25 --p 3,4 --alpha 0.4 \
            --algorithm vns --algorithm ga --max-evaluations 100000
    """
    expect(words, 1, 10_000, "STUDY.toml, or PROBLEM NETWORK")
    study: Any = words[0]
    if words[0] in registry.problems.loaded:
        study = _quick_study(words, flags, settings, options)
    else:
        expect(words, 1, 1, "one study file")
        changed = [
            f.flag
            for name, f in fields_of(CompareFlags).items()
            if getattr(flags, name) != f.default
        ]
        if strays := {*changed, *options} - {"out", "workers", "scheduler", "plugin"}:
            flag = min(strays).replace("_", "-")
            raise InputError(f"--{flag} does not go with a study file; set it in {study}")
    return run_study(compare, study, flags, _print_tables, "runs.csv and tables/")


def _tune(words: list[str], flags: TuneFlags) -> int:
    """Search for good settings of an algorithm.

    In the study file, give each setting to be tuned as a list of choices, or as a range such as {
    low = 0.01, high = 1.0 }. The settings are tuned on half of the study's cases, and compared with
    the defaults on the other half. This needs Optuna.
    """
    from metahub.experiments.tuning.tune import tune

    expect(words, 1, 1, "one STUDY.toml")
    command = partial(tune, trials=flags.trials)
    return run_study(command, words[0], flags, _print_tables, "tables/ and tuned.toml")


def _print_tables(report: Report) -> None:
    for name, table in report.tables.items():
        long = name in ("tests", "posthoc", "trials") and len(table.rows) > 20
        print(
            f"{table.title}: {len(table.rows)} rows in tables/{name}.csv" if long else table,
            end="\n\n",
        )


def run_study(
    command: Callable[..., Report],
    study: Any,
    flags: StudyFlags,
    show: Callable[[Report], None],
    files: str,
) -> int:
    """Run a study, `show` its report, name the `files` written, and return the exit code."""
    try:
        report = command(
            study, flags.out, workers=flags.workers, scheduler=flags.scheduler, progress=True
        )
    except KeyboardInterrupt:
        say("Interrupted. The finished runs are saved; the same command resumes.")
        return INTERRUPTED
    show(report)
    say(f"Wrote {Path(flags.out, 'report.html')}, {files}")
    return 0 if any(run.result and run.result.solutions for run in report.runs) else NO_DESIGN


@as_settings
class ReportFlags(Picking):
    out: Annotated[
        str | None,
        "Where to write: a folder or an .html file, or for a result's design an .xlsx, .csv or "
        ".geojson file (default: in the study's folder, or beside the result).",
    ] = None
    figures: Annotated[Sequence[str], "Also save the figures as png, svg or pdf."] = ()
    designs: Annotated[
        Sequence[str], "Also save each case's best design as xlsx, csv, geojson or html."
    ] = ()


def _report(words: list[str], flags: ReportFlags) -> int:
    """Write the report on a study, or the page for a saved result.

    Give the folder that compare or tune wrote, or a .json file that solve --out saved. Nothing is
    solved again.
    """
    expect(words, 1, 1, "a study's FOLDER or a RESULT.json")
    source = Path(words[0])
    result = None if source.is_dir() else Result.load(source)
    extras = flags.figures or flags.designs
    out = Path(flags.out or (source.with_suffix("" if extras else ".html") if result else source))
    ending = out.suffix.lower()
    if not result and (flags.plot or flags.pick_budget or ending in WRITERS.keys() - {".html"}):
        raise InputError(
            "a map or a design is made from a single result, not a study; give a file from the "
            "study's runs/ folder"
        )
    if extras and ending in WRITERS:
        raise InputError("--figures and --designs need a folder as --out")
    report, budget = Report.load(result or source), result and flags.budget(result.objective_names)
    solution = result.pick(budget) if result and budget else None
    print(summarise(result, solution) if result else report)
    if result and flags.plot:
        result.plot(flags.plot, solution)
        if not (flags.out or extras):
            return 0
    if result and ending in WRITERS and (result.solutions or ending != ".html"):
        result.save(out, solution)
    elif ending == ".html":
        write_text(out, report.html())
    else:
        report.write(out, flags.figures, flags.designs)
    say(f"Wrote {out}")
    return 0


COMPARE = Command(_compare, "STUDY.toml | PROBLEM NETWORK...", CompareFlags, True, True, grids=True)
TUNE = Command(_tune, "STUDY.toml", TuneFlags)
REPORT = Command(_report, "FOLDER | RESULT.json", ReportFlags)
