"""Demand scenarios and hub failures.

--command names another solver than the C++ baseline; see `Outside` in rivals.py.
Example: --command './solver {file} {p} {seed} {seconds} {target}'
"""

import subprocess
import sys
from typing import Any

from common import data, main, show
from routes import outside_on, quality_on

MEASURE = """
import re, time, numpy as np, metahub
from metahub_problems import General
def peak():
    return int(re.search(r"VmHWM:.*?([0-9]+)", open("/proc/self/status").read())[1]) / 1e6
rng = np.random.default_rng(0)
network = {network}
growth = dict(enumerate(rng.lognormal(0, 0.4, ({scenarios}, network.n))))
problem = General(network.replace(growth=growth), p={p}, objective="cvar(routing)", risk_level=0.8)
metahub.solve(problem, max_evaluations=1)
"""
DESCENTS = """
rng, began = np.random.default_rng(1), time.perf_counter()
descent = problem.descent(rng)
for _ in range(100):
    design = problem.encoding.random(rng)
    while not descent(design, 10**9)[3]:
        pass
print(1e3 * (time.perf_counter() - began) / 100, peak())
"""
RUN = """
began = time.perf_counter()
result = metahub.solve(problem, time_limit=10, seed={seed})
print(result.objective, result.search_seconds - 10, time.perf_counter() - began - 10, peak())
"""


def _printed(script: str, **values: Any) -> list[float]:
    command = [sys.executable, "-c", (MEASURE + script).format(**values)]
    return list(map(float, subprocess.check_output(command).split()))


def quality(options: Any) -> None:
    quality_on("risk", ["vns"], options)


def outside(options: Any) -> None:
    outside_on("risk", options)


def scenarios(_: Any) -> None:
    network = f"metahub.load({data('ap200ll')!r})"
    rows = [[it, *_printed(DESCENTS, network=network, scenarios=it, p=10)] for it in (20, 60, 200)]
    show("AP200, p = 10: a descent from a random design", ["scenarios", "ms", "GB"], rows)


def large(_: Any) -> None:
    values = {"network": "metahub.generate(1000, seed=1)", "scenarios": 100, "p": 20}
    rows = [[seed, *_printed(RUN, seed=seed, **values)] for seed in range(5)]
    header = ["seed", "cvar", "search: s over", "whole call: s over", "GB"]
    show("1,000 nodes, 100 scenarios, p = 20, 10 s", header, rows)


if __name__ == "__main__":
    main(__doc__, [quality, outside, scenarios, large], command="risk", seeds=10, workers=1)
