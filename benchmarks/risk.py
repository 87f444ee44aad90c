"""Demand scenarios and hub failures.

--command names another solver than the C++ baseline; see `Outside` in rivals.py.
Example: --command './solver {file} {p} {seed} {seconds} {target}'
"""

import time
from typing import Any

import numpy as np

import metahub
from common import (
    OVERRUN,
    main,
    overrun,
    race,
    reach_suite,
    reference_cases,
    show,
    with_peak_memory,
)
from metahub_problems import General

DESCENTS = 100
ANY_EVALUATIONS = 10**9


def quality(options: Any) -> None:
    reach_suite("risk", ["vns"], options)


def outside(options: Any) -> None:
    cases = reference_cases(lambda row: int(row["nodes"]) >= 100, ["risk"])
    race("risk-outside", {"all": cases}, options)


def _with_growth(network: metahub.Network, count: int, p: int) -> General:
    growth = dict(enumerate(np.random.default_rng(0).lognormal(0, 0.4, (count, network.n))))
    return General(network.replace(growth=growth), p=p, objective="cvar(routing)", risk_level=0.8)


def _descent_ms(count: int) -> list[float]:
    problem = _with_growth(metahub.load("ap200ll"), count, p=10)
    metahub.solve(problem, max_evaluations=1)  # loads the compiled code
    rng, began = np.random.default_rng(1), time.perf_counter()
    descent = problem.descent(rng)
    for _ in range(DESCENTS):
        design, finished = problem.encoding.random(rng), False
        while not finished:
            *_, finished = descent(design, ANY_EVALUATIONS)
    return [1e3 * (time.perf_counter() - began) / DESCENTS]


def scenarios(_: Any) -> None:
    rows = [[count, *with_peak_memory(_descent_ms, count)] for count in (20, 60, 200)]
    show("AP200, p = 10: a descent from a random design", ["scenarios", "ms", "peak GB"], rows)


def _large_run(seed: int) -> list[float]:
    return overrun(_with_growth(metahub.generate(1000, seed=1), 100, p=20), 10, seed)


def large(_: Any) -> None:
    rows = [[seed, *with_peak_memory(_large_run, seed)] for seed in range(5)]
    show("1,000 nodes, 100 scenarios, p = 20, 10 s", ["seed", *OVERRUN], rows)


if __name__ == "__main__":
    main(__doc__, [quality, outside, scenarios, large], command="risk", seeds=10, workers=1)
