"""Several hubs a node, direct shipments, profit and free links.

--command names another solver than the C++ baseline; see `Outside` in rivals.py.
Example: --command './solver {file} {p} {seed} {seconds} {target}'
"""

from typing import Any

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


def quality(options: Any) -> None:
    reach_suite("routes", ["vns", "ga"], options)


def outside(options: Any) -> None:
    cases = reference_cases(lambda row: int(row["nodes"]) >= 100, ["routes"])
    race("routes-outside", {"all": cases}, options)


def _large_run(allocation: int, seed: int) -> list[float]:
    return overrun(General(metahub.generate(1000, seed=1), p=20, allocation=allocation), 10, seed)


def large(_: Any) -> None:
    rows = [
        [allocation, seed, *with_peak_memory(_large_run, allocation, seed)]
        for allocation in (1, 2)
        for seed in range(5)
    ]
    show("1,000 nodes, p = 20, 10 s", ["hubs a node", "seed", *OVERRUN], rows)


if __name__ == "__main__":
    main(__doc__, [quality, outside, large], command="routes", seeds=10, workers=1)
