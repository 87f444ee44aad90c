"""Gaps and times against the reference values, and how alike runs are where there are none."""

from typing import Any

import numpy as np

import metahub
from common import REACH, is_uncapacitated, main, reach, reference_cases, results, run, show

OTHERS = ("center", "cover", "hierarchy", "ring", "multi-median")
#: Name, the rows that belong to it, and seconds for each run.
GROUPS = [
    ("median, up to 100 nodes", lambda row: is_uncapacitated(row) and int(row["nodes"]) <= 100, 10),
    ("median, 150 to 600 nodes", lambda row: is_uncapacitated(row) and int(row["nodes"]) > 100, 10),
    ("median, capacitated", lambda row: "capacitated" in row["options"], 30),
    *(
        (
            name,
            lambda row, name=name: row["problem"] == name and "hub-radius" not in row["options"],
            5,
        )
        for name in OTHERS
    ),
    ("general", lambda row: row["problem"] == "general", 10),
    ("hierarchy with limits", lambda row: "hub-radius" in row["options"] and row["value"], 5),
]


def _reach(algorithm: str, options: Any) -> None:
    rows = []
    for number, (name, keep, seconds) in enumerate(GROUPS):
        if algorithm == "ga" and "capacitated" in name:
            continue
        folder = f"{algorithm}-{number}"
        rows.append([name, *reach(folder, reference_cases(keep), algorithm, seconds, options)])
    show(f"{algorithm}: reference values", ["rows", *REACH], rows)


def vns(options: Any) -> None:
    _reach("vns", options)
    cases = reference_cases(lambda row: row["status"] == "infeasible")
    report = run("infeasible", cases, ["vns"], options.workers, seeds=options.seeds, time_limit=1)
    print(
        f"Designs returned for infeasible rows: "
        f"{sum(len(one.result.solutions) for one in report.runs)}"
    )


def ga(options: Any) -> None:
    _reach("ga", options)


def stability(options: Any) -> None:
    network = metahub.generate(1000, seed=3)
    tiers = {"central": 4, "alpha_central": 0.6, "alpha_hub": 0.9}
    own = {"cover": {"coverage": "linear", "radius": 500}, "hierarchy": tiers, "ring": tiers}
    cases = [
        {"problem": name, "label": name, "network": network, "p": 20, **own.get(name, {})}
        for name in ("median", *OTHERS, "general")
    ]
    found = results(
        run(
            "stability",
            cases,
            ["vns"],
            options.workers,
            seeds=5,
            time_limit=options.seconds,
        )
    )
    rows = []
    for (name, _), group in found.items():
        values = np.array([one.objective for one in group])
        best = values.max() if group[0].maximise[0] else values.min()
        rows.append([name, best, 100 * np.abs(values / best - 1).max()])
    show(
        f"1,000 nodes, p = 20, {options.seconds:g} s", ["problem", "best", "worst run, % off"], rows
    )


if __name__ == "__main__":
    main(__doc__, [vns, ga, stability], seeds=10, workers=1, seconds=8.0)
