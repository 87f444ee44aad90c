"""The parts beneath the searches: evaluators, vector instructions, set-up, reading, the runner."""

import contextlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
import timeit
import tracemalloc
import zipfile
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

import metahub
from common import OUT, data, generated, main, run, show, with_peak_memory
from metahub.core import registry
from metahub_problems import General, Median
from rivals import numpy_cost

TIERS = {"central": 4, "alpha_hub": 0.9, "alpha_central": 0.6}


def _timed(function: Any, *arguments: Any, **keywords: Any) -> float:
    start = time.perf_counter()
    function(*arguments, **keywords)
    return time.perf_counter() - start


def batch(options: Any) -> None:
    problem, rng = Median(metahub.load(data("ap200ll")), p=10), np.random.default_rng(0)
    designs = np.array([problem.encoding.random(rng) for _ in range(200)])
    w, d, nodes = problem.network.flows, problem.network.distances, np.arange(200)
    collection, alpha, distribution = problem.factors

    def legs() -> Any:
        inward, outward = d[nodes, designs] @ w.sum(1), d[designs, nodes] @ w.sum(0)
        return collection * inward + distribution * outward

    def by_clusters() -> Any:
        hubs = np.nonzero(designs == nodes)[1].reshape(len(designs), -1)
        members = (designs[:, None] == hubs[:, :, None]).astype(float)
        between = (members.reshape(-1, 200) @ w).reshape(members.shape) @ members.swapaxes(1, 2)
        return legs() + alpha * (between * d[hubs[:, :, None], hubs[:, None]]).sum(axis=(1, 2))

    ways = {
        "metahub": lambda: problem.evaluate_batch(designs)[0][:, 0],
        "NumPy, the formula on the whole batch": lambda: (
            legs() + alpha * np.tensordot(d[designs[:, :, None], designs[:, None]], w)
        ),
        "NumPy, the formula for one design at a time": lambda: [
            numpy_cost(problem, design) for design in designs
        ],
        "NumPy, recast as matrix products over clusters": by_clusters,
    }
    times = {}
    for name, way in ways.items():
        np.testing.assert_allclose(way(), ways["metahub"]())
        times[name] = min(timeit.repeat(way, number=1, repeat=30)) / len(designs)
    rows = [
        [name, round(1e6 * value, 1), round(value / times["metahub"], 1)]
        for name, value in times.items()
    ]
    show("Evaluating 200 designs on AP200", ["way", "µs a design", "times metahub's"], rows)


def vectors(options: Any) -> None:
    """Cached code cannot be inspected, so this compiles afresh in a process of its own."""
    if "METAHUB_FRESH" not in os.environ:
        with tempfile.TemporaryDirectory() as cache:
            fresh = os.environ | {"METAHUB_FRESH": "1", "NUMBA_CACHE_DIR": cache}
            subprocess.run([sys.executable, __file__, "vectors"], env=fresh, check=True)
        return
    from metahub.jit.linking import _methods
    from metahub_problems import Cover, MultiMedian, cover, engine, median, multi_median

    # With a second core, another process would compile some methods and hand them over as cached.
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    network = metahub.generate(30)
    for problem in (
        Median(network, p=3),
        General(network, p=3),
        Cover(network, p=3, radius=300),
        MultiMedian(network, p=3),
    ):
        metahub.solve(problem, max_evaluations=5000)
    kernels: list[Any] = [
        median.costs.evaluate_designs,
        cover.kernels.descend,
        multi_median.estimates.estimate,
    ]
    methods = [median.moves.HubMoves.rank, engine.moves.reallocate.Reallocate.shortlist]
    codes = {it: it.inspect_llvm(it.signatures[0]) for it in kernels}  # with their inner kernels
    codes |= {it: _methods[it].inspect_llvm() for it in methods}
    rows = []
    for function, code in codes.items():
        packed = re.findall(r"= f(?:add|sub|mul)[a-z ]* <(\d+) x (double|float)>", code)
        bits = [int(count) * (64 if kind == "double" else 32) for count, kind in packed]
        name = f"{function.__module__.partition('.')[2]}.{function.__qualname__}"
        rows.append([name, bits.count(512), bits.count(256)])
    show("Vector instructions for arithmetic", ["kernel", "512 bits", "256 bits"], rows)


def setup(options: Any) -> None:
    own = {"cover": {"radius": 300}, "hierarchy": TIERS, "ring": TIERS, "queue": {"radius": 900}}
    networks, rows = [metahub.generate(n) for n in (200, 2000)], []
    for name, cls in registry.problems.all().items():

        def first_design(network: Any, cls: Any = cls, name: str = name) -> None:
            metahub.solve(cls(network.replace(), p=10, **own.get(name, {})), max_evaluations=30)

        seconds, peaks = [], []
        for network in networks:
            seconds.append(min(_timed(first_design, network) for _ in range(options.repeats)))
            tracemalloc.start()
            first_design(network)
            peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
            tracemalloc.stop()
        growth = np.log10([seconds[1] / seconds[0], peaks[1] / peaks[0]]).round(2)
        rows.append([name, round(1e3 * seconds[1]), growth[0], round(peaks[1]), growth[1]])
    show(
        "From a network to a first result, 200 to 2,000 nodes",
        ["problem", "ms at 2,000", "exponent", "MB at 2,000", "exponent"],
        rows,
    )


def _process(words: str, environment: Any = None) -> list[float]:
    """Seconds and peak gigabytes of a whole command, with Python's start."""
    watcher = (
        "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], "
        "stdout=s.DEVNULL, check=True);"
        "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    )
    start, command = time.perf_counter(), [sys.executable, "-m", "metahub", *shlex.split(words)]
    peak = subprocess.check_output([sys.executable, "-c", watcher, *command], env=environment)
    return [round(time.perf_counter() - start, 2), round(int(peak) * 1024 / 1e9, 2)]


def compiling(options: Any) -> None:
    first, seconds = "solve median cab25 --p 4 --alpha 0.4", defaultdict(list)
    later = {
        "multi-median": "--alpha 0.4",
        "center": "--alpha 0.4",
        "cover": "--alpha 0.4 --radius 1200",
        "hierarchy": "--central 2 --alpha-hub 0.9 --alpha-central 0.6",
        "ring": "--central 3 --alpha-hub 0.9 --alpha-central 0.6",
    }
    for _ in range(options.repeats):
        with tempfile.TemporaryDirectory() as folder:
            fresh = os.environ | {"NUMBA_CACHE_DIR": folder}
            seconds["median"].append(_process(first, fresh)[0])
            seconds["median again"].append(_process(first, fresh)[0])
            for name, words in later.items():
                seconds[f"then {name}"].append(
                    _process(f"solve {name} cab25 --p 4 {words}", fresh)[0]
                )
        with tempfile.TemporaryDirectory() as folder:
            fresh = os.environ | {"NUMBA_CACHE_DIR": folder}
            for name in ("general", "general again"):
                seconds[name].append(_process(first.replace("median", "general"), fresh)[0])
    rows = [[name, np.median(it), min(it), max(it)] for name, it in seconds.items()]
    show("Whole processes on CAB25, from an empty cache", ["command", "s", "least", "most"], rows)


def processes(options: Any) -> None:
    large = shlex.quote(generated(5000))
    ap = f"{shlex.quote(data('ap200ll'))} --p 10 --time-limit 2"
    commands = {
        "AP200 cover, 2 s": f"cover {ap} --radius 25",
        "AP200 ring, 2 s": f"ring {ap} --central 4 --alpha-hub 0.9 --alpha-central 0.6",
        "5,000 nodes from text, 2 s": f"median {large} --p 20 --time-limit 2",
    }
    rows = [
        [
            name,
            *np.max([_process(f"solve {words} --seed {it}") for it in range(options.repeats)], 0),
        ]
        for name, words in commands.items()
    ]
    show("Whole processes, the worst of the seeds", ["command", "seconds", "peak GB"], rows)


def _huge_run(seed: int) -> list[float]:
    network, began = metahub.generate(10_000, seed=1), time.perf_counter()
    settings = {"objective": "access+concave", "concave_cost": 3, "exponent": 0.7}
    problem = General(network, p=20, candidates=range(0, 10_000, 50), **settings)
    result = metahub.solve(problem, time_limit=5, seed=seed)
    return [time.perf_counter() - began - result.search_seconds]


def huge(options: Any) -> None:
    rows = [with_peak_memory(_huge_run, seed) for seed in range(options.repeats)]
    show("access+concave on 10,000 nodes with 200 sites", ["s outside the search", "peak GB"], rows)


def reading(options: Any) -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for n in (316, 1000):
            network, path = metahub.generate(n), Path(folder, f"{n}.csv")
            w, d = network.flows.tolist(), network.distances.round(1).tolist()
            lines = (f"City {i},City {j},{w[i][j]},{d[i][j]}\n" for i in range(n) for j in range(n))
            path.write_text("origin,destination,flow,distance\n" + "".join(lines))
            rows.append([n * n, min(_timed(metahub.load, path) for _ in range(options.repeats))])
    show("Reading an origin-destination list", ["rows", "seconds"], rows)


def workbooks(options: Any) -> None:
    import openpyxl

    from metahub.reading.formats.workbooks.xlsx import Xlsx
    from metahub.reading.options import Context, Options

    network, rows = metahub.generate(500), []
    with tempfile.TemporaryDirectory() as folder:
        for kind, last in (("values", 1.0), ("one error", "#N/A")):
            book, path = openpyxl.Workbook(), Path(folder, "flows.xlsx")
            for row in network.flows.tolist():
                book.active.append(row)
            book.active["A500"] = last
            book.save(path)

            def survey(path: Path = path) -> None:
                surveyor = Xlsx(zipfile.ZipFile(path), "xl/workbook.xml")
                surveyor.survey("Sheet", "", Context(Options()))

            def load(path: Path = path) -> None:
                with contextlib.suppress(metahub.InputError):
                    metahub.load(path, distances=network.distances)

            part, whole = (min(_timed(it) for _ in range(5)) for it in (survey, load))
            rows.append([kind, whole, part, 100 * part / (whole - part)])
    show("A workbook of 500 × 500", ["cells", "load, s", "finding errors, s", "adds %"], rows)


def runner(options: Any) -> None:
    case, rows = {"problem": "median", "network": "cab25", "p": 4, "alpha": 0.4}, []
    for workers in (1, 2):
        words = "compare median cab25 --p 4 --alpha 0.4 --seeds 40 --time-limit 1"
        shutil.rmtree(OUT / "runner", ignore_errors=True)
        seconds = _process(f"{words} --workers {workers} --out {shlex.quote(str(OUT / 'runner'))}")[
            0
        ]
        rows.append([f"40 runs of 1 s on {workers} worker(s)", seconds])
    run("many", [case], ["vns"], seeds=10_000, max_evaluations=100)
    words = "compare median cab25 --p 4 --alpha 0.4 --seeds 10000 --max-evaluations 100"
    words += f" --out {shlex.quote(str(OUT / 'many'))}"
    resuming = [_process(words)[0] for _ in range(options.repeats)]
    rows.append(["resuming 10,000 finished runs", np.median(resuming)])
    show("The study runner", ["command", "seconds"], rows)


if __name__ == "__main__":
    main(
        __doc__,
        [batch, vectors, setup, compiling, processes, huge, reading, workbooks, runner],
        repeats=5,
    )
