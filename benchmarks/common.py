"""What the benchmark scripts share: the reference rows, the study runner, and the measures."""

import argparse
import functools
import itertools
import multiprocessing
import os
import re
import shlex
import shutil
import subprocess
import sys
import time
import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import metahub
from metahub.experiments.suites.suite import rows_of
from metahub.experiments.table import Table
from metahub.networks.writing import write_ap
from metahub.reading.sources.downloads import is_standard, located

HERE = Path(__file__).parent
OUT = HERE / "out"
Case = dict[str, Any]

warnings.simplefilter("ignore", metahub.Notice)


#: The suites that hold what docs/benchmarks.md calls the reference cases.
REFERENCE_SUITES = (
    *("center", "cover", "terms", "hierarchy", "median", "median-capacitated"),
    *("median-fixed-costs", "multi-median", "ring"),
)


def data(name: str) -> str:
    """The file of a standard network, as an outside solver needs it; else its name."""
    source = located(name)[0] if is_standard(name) else None
    return str(source.resolve()) if source else name


def generated(n: int) -> str:
    """The file of a generated network. It is written once."""
    OUT.mkdir(exist_ok=True)
    if not (path := OUT / f"generated-{n}.txt").exists():
        write_ap(metahub.generate(n, seed=1), path)
    return str(path)


def reference_cases(
    keep: Callable[[dict[str, Any]], bool], suites: Sequence[str] = REFERENCE_SUITES
) -> list[Case]:
    """Rows of some suites as study cases. `keep` also sees each row's number of `nodes`."""
    cases = []
    for row in itertools.chain(*map(rows_of, suites)):
        case = row.case()
        nodes = case.get("first") or "".join(filter(str.isdigit, row.network))
        if keep(row._asdict() | {"nodes": nodes}):
            cases.append(case | {"network": data(row.network)})
    return cases


def is_uncapacitated(row: dict[str, str]) -> bool:
    return row["problem"] == "median" and "capacitated" not in row["options"]


def run(
    name: str, cases: list[Case], algorithms: Sequence[Any], workers: int = 1, **keys: Any
) -> metahub.Report:
    """A study in benchmarks/out/NAME. Finished runs are reused; delete the folder to time anew."""
    study = {"cases": cases, "algorithms": list(algorithms), **keys}
    report = metahub.compare(study, OUT / name, workers=workers, progress=True)
    if "failures" in report.tables:
        sys.exit(str(report.tables["failures"]))
    return report


def results(report: metahub.Report) -> dict[tuple[str, str], list[Any]]:
    """By (case, algorithm), in the order of the seeds."""
    grouped = defaultdict(list)
    for one in report.runs:
        grouped[one.case, one.algorithm].append(one.result)
    return grouped


def gap(result: Any, case: Case) -> float:
    """Per cent worse than the case's reference; 0 within its tolerance."""
    if not result.solutions:
        return np.inf
    excess = (result.objective - case["reference"]) * (-1 if result.maximise[0] else 1)
    return 0.0 if excess <= case["tolerance"] else 100 * excess / case["reference"]


def geometric_mean(values: Any) -> float:
    return float(np.exp(np.mean(np.log(values))))


PLUGINS = [HERE / "rivals.py"]
#: An outside solver's time of 0 counts as this: half of a microsecond.
RESOLUTION = 5e-7
#: An outside solver may print its cost with only two decimals.
ROUNDING = 0.005


def large_medians() -> list[Case]:
    return reference_cases(lambda row: is_uncapacitated(row) and int(row["nodes"]) >= 100)


@functools.cache
def _built(name: str) -> str:
    """The command that runs a C++ baseline. It is compiled with the flags that its file names."""
    source, program = HERE / "baselines" / f"{name}.cpp", OUT / f"{name}-baseline"
    flags = re.findall(r"g\+\+ (.*) -o ", source.read_text(encoding="utf-8"))[0].split()
    if not (compiler := shutil.which(os.environ.get("CXX", "g++"))):
        sys.exit("The baselines need a C++ compiler: install g++, or name another in CXX.")
    OUT.mkdir(exist_ok=True)
    subprocess.run([compiler, *flags, "-o", program, source], check=True)
    scale = " {scale}" * (name == "median")
    return (
        shlex.quote(str(program.resolve()))
        + f" {{file}}{scale} {{p}} {{seed}} {{seconds}} {{target}}"
    )


def outside_solver(command: str, cases: list[Case]) -> dict[str, Any]:
    """`command` is the name of a file in baselines/, or a command line for `Outside`."""
    if command.isidentifier():
        command = _built(command)
    files = {
        Path(case["network"]).name: (case["network"], case.get("distance_scale", 0.001))
        for case in cases
    }
    return {"name": "outside", "label": "outside", "settings": {"command": command, "files": files}}


def seconds_taken(result: Any, case: Case) -> float:
    """A run that misses the optimum counts with its whole time limit."""
    if result.algorithm == "outside":
        hit = result.details["cost"] <= case["reference"] + case["tolerance"] + ROUNDING
        return max(result.details["seconds"], RESOLUTION) if hit else result.limits["time_limit"]
    return float(result.seconds_to_best if gap(result, case) == 0 else result.limits["time_limit"])


def geometric_ms(found: Any, cases: list[Case], name: str) -> float:
    return 1e3 * geometric_mean(
        [seconds_taken(one, case) for case in cases for one in found[case["label"], name]]
    )


def race(name: str, groups: dict[str, list[Case]], options: Any, time_limit: float = 10) -> None:
    """`vns` against the outside solver: a row for each case, and one for each group of them."""
    cases = list({case["label"]: case for group in groups.values() for case in group}.values())
    keys = {"time_limit": time_limit, "stop_at_reference": True, "plugins": PLUGINS}
    solvers = ["vns", outside_solver(options.command, cases)]
    found, rows = results(run(name, cases, solvers, seeds=options.seeds, **keys)), []
    for label, group in ({case["label"]: [case] for case in cases} | groups).items():
        ours, theirs = (geometric_ms(found, group, solver) for solver in ("vns", "outside"))
        misses = [
            sum(
                seconds_taken(one, case) >= time_limit
                for case in group
                for one in found[case["label"], solver]
            )
            for solver in ("vns", "outside")
        ]
        rows.append([label, len(group), ours, theirs, theirs / ours, *misses])
    times = ["metahub ms", "outside ms", "speed-up"]
    show(name, ["cases", "count", *times, "metahub misses", "outside misses"], rows)


def reach(name: str, cases: list[Case], algorithm: str, seconds: float, options: Any) -> list[Any]:
    """How often, and how soon, an algorithm reaches the reference values: the columns `REACH`."""
    keys = {"seeds": options.seeds, "time_limit": seconds, "stop_at_reference": True}
    found = results(run(name, cases, [algorithm], options.workers, **keys))
    gaps = np.array([[gap(one, case) for one in found[case["label"], algorithm]] for case in cases])
    times = [1e3 * one.seconds_to_best for group in found.values() for one in group]
    hits, fewest = f"{(gaps == 0).sum()} of {gaps.size}", int((gaps == 0).sum(axis=1).min())
    return [
        len(cases),
        seconds,
        hits,
        fewest,
        gaps.max(),
        *np.percentile(times, [50, 100]).round(1),
    ]


REACH = [
    *("count", "limit s", "runs at the value", "fewest in a row", "worst gap %"),
    *("median ms", "longest ms"),
]


def reach_suite(suite: str, algorithms: list[str], options: Any) -> None:
    cases = reference_cases(lambda _: True, [suite])
    rows = [[it, *reach(f"{suite}-{it}", cases, it, 10, options)] for it in algorithms]
    show(f"{suite}: reference values", ["algorithm", *REACH], rows)


def overrun(problem: metahub.Problem, time_limit: float, seed: int) -> list[float]:
    """A run's value, and the seconds by which its search and its whole call pass the limit."""
    metahub.solve(problem, max_evaluations=1)  # loads the compiled code
    began = time.perf_counter()
    result = metahub.solve(problem, time_limit=time_limit, seed=seed)
    whole = time.perf_counter() - began
    return [result.objective, result.search_seconds - time_limit, whole - time_limit]


#: The columns of `with_peak_memory` around `overrun`.
OVERRUN = ["value", "search, s over", "whole call, s over", "peak GB"]


def with_peak_memory(measure: Callable[..., list[float]], *arguments: Any) -> list[float]:
    """What `measure` returns in a process of its own, and then that process's peak in GB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        values = process.submit(measure, *arguments).result()
        return [*values, process.submit(_peak_gigabytes).result()]


def _peak_gigabytes() -> float:
    """This needs Linux. The portable `getrusage` would include the peak of the parent process."""
    status = Path("/proc/self/status").read_text(encoding="utf-8")
    return int(re.findall(r"VmHWM:\s*(\d+) kB", status)[0]) * 1024 / 1e9


def show(title: str, header: list[str], rows: list[list[Any]]) -> None:
    print(f"\n{title}\n\n{Table(title, header, rows).markdown()}", flush=True)


def arguments(about: str | None, parts: Sequence[str], **defaults: Any) -> argparse.Namespace:
    """The parts to run (by default all), and a flag for each default."""
    parser = argparse.ArgumentParser(
        description=about, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(parts)} (default: all)")
    for name, value in defaults.items():
        parser.add_argument(
            f"--{name.replace('_', '-')}", type=type(value), default=value, help=f"default: {value}"
        )
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"unknown part {unknown.pop()}")
    options.parts = options.parts or list(parts)
    return options


def main(about: str | None, parts: Sequence[Callable[[Any], None]], **defaults: Any) -> None:
    by_name = {part.__name__: part for part in parts}
    options = arguments(about, list(by_name), **defaults)
    for name in options.parts:
        by_name[name](options)
