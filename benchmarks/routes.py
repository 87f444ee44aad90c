"""Several hubs a node, direct shipments, profit and free links.

--command names another solver than the C++ baseline; see `Outside` in rivals.py.
Example: --command './solver {file} {p} {seed} {seconds} {target}'
"""

import subprocess
import sys
from typing import Any

import numpy as np

from common import PLUGINS, gap, main, mean_ms, outside_solver, reference_cases, results, run, show

KEYS = {"time_limit": 10, "stop_at_reference": True, "plugins": PLUGINS}
LARGE = """
import re, time, metahub
from metahub_problems import General
problem = General(metahub.generate(1000, seed=1), p=20, allocation={allocation})
metahub.solve(problem, max_evaluations=1)
began = time.perf_counter()
result = metahub.solve(problem, time_limit=10, seed={seed})
peak = int(re.search(r"VmHWM:.*?([0-9]+)", open("/proc/self/status").read())[1]) / 1e6
print(result.objective, time.perf_counter() - began - 10, peak)
"""


def quality(options: Any) -> None:
    quality_on("routes", ["vns", "ga"], options)


def outside(options: Any) -> None:
    outside_on("routes", options)


def quality_on(table: str, algorithms: list[str], options: Any) -> None:
    cases, rows = reference_cases(lambda _: True, [table]), []
    found = results(run(table, cases, algorithms, options.workers, seeds=options.seeds, **KEYS))
    for name in algorithms:
        runs = [[(gap(it, case) == 0, it) for it in found[case["label"], name]] for case in cases]
        hits = np.array([[is_hit for is_hit, _ in row] for row in runs])
        ms = [1e3 * it.seconds_to_best for row in runs for is_hit, it in row if is_hit]
        always = int(hits.all(axis=1).sum())
        rows.append([name, len(cases), always, int(hits.sum()), np.median(ms), max(ms)])
    header = ["algorithm", "cases", "reached by all seeds", "runs", "median ms", "longest ms"]
    show("Runs that reach the reference value", header, rows)


def outside_on(table: str, options: Any) -> None:
    cases, rows = reference_cases(lambda row: int(row["nodes"]) >= 100, [table]), []
    solvers = ["vns", outside_solver(options.command, cases)]
    found = results(run(f"{table}-outside", cases, solvers, seeds=options.seeds, **KEYS))
    for label, group in [*((case["label"], [case]) for case in cases), ("geometric mean", cases)]:
        ours, theirs = (mean_ms(found, group, name) for name in ("vns", "outside"))
        rows.append([label, ours, theirs, theirs / ours])
    show("Time to the best known value", ["row", "metahub ms", "outside ms", "speed-up"], rows)


def large(_: Any) -> None:
    rows = []
    for allocation in (1, 2):
        for seed in range(5):
            command = [sys.executable, "-c", LARGE.format(allocation=allocation, seed=seed)]
            rows.append([allocation, seed, *map(float, subprocess.check_output(command).split())])
    show("1,000 nodes, p = 20, 10 s", ["hubs a node", "seed", "cost", "s over", "GB"], rows)


if __name__ == "__main__":
    main(__doc__, [quality, outside, large], command="routes", seeds=10, workers=1)
