"""Exact models and bounds."""

from typing import Any

import numpy as np

from common import data, gap, is_uncapacitated, main, reference_cases, results, run, show
from metahub.core import registry


def _prove(groups: list[Any], entrant: dict[str, Any], options: Any) -> None:
    rows = []
    for name, keep, seconds in groups:
        cases = reference_cases(keep)
        folder = f"exact-{entrant['name']}-{''.join(filter(str.isalnum, name))}"
        found = [
            one.result
            for one in run(
                folder, cases, [entrant], options.workers, seeds=1, time_limit=seconds
            ).runs
        ]
        for one, case in zip(found, cases, strict=True):
            beyond = (one.bound - case["reference"]) * (-1 if one.maximise[0] else 1)
            if beyond > case["tolerance"] or (one.status == "optimal" and gap(one, case)):
                raise SystemExit(
                    f"{case['label']}: the bound {one.bound} passes the reference value"
                )
        gaps, times = [100 * one.gap for one in found], [one.search_seconds for one in found]
        proved = sum(one.status == "optimal" for one in found)
        rows.append(
            [
                name,
                len(cases),
                seconds,
                proved,
                *np.round([np.mean(gaps), max(gaps)], 2),
                *np.percentile(times, [50, 100]).round(1),
            ]
        )
    show(
        str(entrant),
        [
            "rows",
            "count",
            "limit s",
            "proved",
            "mean gap %",
            "worst gap %",
            "median s",
            "longest s",
        ],
        rows,
    )


def milp(options: Any) -> None:
    groups = [
        (
            "median, up to 50 nodes",
            lambda row: row["problem"] == "median" and int(row["nodes"]) <= 50,
            60,
        ),
        ("ring, 10 nodes", lambda row: row["problem"] == "ring" and row["nodes"] == "10", 60),
    ]
    _prove(groups, {"name": "milp"}, options)


def bounds(options: Any) -> None:
    groups = [
        ("median, AP100", lambda row: is_uncapacitated(row) and row["nodes"] == "100", 60),
        ("median, AP200", lambda row: is_uncapacitated(row) and row["nodes"] == "200", 60),
        ("cover, CAB", lambda row: row["problem"] == "cover", 5),
    ]
    _prove(groups, {"name": "vns", "bound": True}, options)


def formulations(options: Any) -> None:
    cab, tiers = (
        {"network": "cab25", "first": 10, "p": 3, "alpha": 0.6},
        {"alpha_hub": 0.9, "alpha_central": 0.8},
    )
    turkey = {"network": data("tr81"), "first": 10, "p": 5, "central": 3, **tiers}
    settings = {
        "median": cab,
        "multi-median": cab,
        "center": cab,
        "cover": cab | {"radius": 900},
        "hierarchy": turkey,
        "ring": turkey,
    }
    rows = []
    for problem, case in settings.items():
        names = [name for name in registry.problems.get(problem).formulations if name != "auto"]
        entrants = [
            {
                "name": "milp",
                "preset": "paper",
                "label": f"{name} {lp}",
                "settings": {"formulation": name, "lp": lp},
            }
            for name in names
            for lp in ("simplex", "ipm")
        ]
        case = {"problem": problem, "label": problem, **case}
        found = results(
            run(
                f"formulations-{problem}", [case], entrants, options.workers, seeds=1, time_limit=60
            )
        )
        for name in names:
            pair = [found[problem, f"{name} {lp}"][0] for lp in ("simplex", "ipm")]
            times = [round(one.search_seconds, 1) for one in pair]
            rows.append(
                [
                    problem,
                    name,
                    *pair[0].details["model"].values(),
                    *times,
                    "/".join(sorted({one.status for one in pair})),
                ]
            )
    show(
        "10 nodes, cold",
        ["problem", "formulation", "variables", "rows", "simplex s", "ipm s", "status"],
        rows,
    )


if __name__ == "__main__":
    main(__doc__, [milp, bounds, formulations], workers=1)
