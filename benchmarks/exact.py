"""Exact models and bounds."""

import itertools
from typing import Any

import numpy as np

from common import Case, data, gap, main, reference_cases, results, run, show
from metahub.core import registry


def _prove(
    name: str, cases: list[Case], entrant: Any, options: Any, seconds: float = 60
) -> list[Any]:
    folder = f"exact-{entrant['name']}-{''.join(filter(str.isalnum, name))}"
    report = run(folder, cases, [entrant], options.workers, seeds=options.seeds, time_limit=seconds)
    by_label, found = {case["label"]: case for case in cases}, [it.result for it in report.runs]
    for one in report.runs:
        result, case = one.result, by_label[one.case]
        if "reference" in case:
            beyond = (result.bound - case["reference"]) * (-1 if result.maximise[0] else 1)
            if beyond > case["tolerance"] or (result.status == "optimal" and gap(result, case)):
                raise SystemExit(f"{one.case}: the bound {result.bound} passes the reference value")
    gaps, times = [100 * one.gap for one in found], [one.search_seconds for one in found]
    proved = f"{sum(one.status == 'optimal' for one in found)} of {len(found)}"
    worst = [*np.round([np.mean(gaps), max(gaps)], 2), *np.percentile(times, [50, 100]).round(1)]
    return [name, len(cases), seconds, proved, *worst]


def _show(title: str, rows: list[list[Any]]) -> None:
    header = ["rows", "count", "limit s", "runs proved", "mean gap %", "worst gap %"]
    show(title, [*header, "median s", "longest s"], rows)


def _rows(
    problem: str, fewest: int = 0, most: int = 10_000, capacities: bool = False
) -> list[Case]:
    return reference_cases(
        lambda row: (
            row["problem"] == problem
            and bool(row["value"])
            and fewest <= int(row["nodes"]) <= most
            and (capacities or "capacitated" not in row["options"])
        )
    )


def milp(options: Any) -> None:
    groups = {
        "median, up to 50 nodes": _rows("median", most=50, capacities=True),
        "ring, 10 nodes": _rows("ring", most=10),
    }
    _show("milp", [_prove(*group, {"name": "milp"}, options) for group in groups.items()])


def _bounds(groups: dict[str, list[Case]], options: Any, seconds: float = 60) -> None:
    entrant = {"name": "vns", "bound": True}
    _show("--bound", [_prove(*group, entrant, options, seconds) for group in groups.items()])


def median(options: Any) -> None:
    sizes = {"AP100": (100, 100), "AP200": (200, 200), "250 to 600 nodes": (250, 600)}
    _bounds({f"median, {name}": _rows("median", *it) for name, it in sizes.items()}, options)


def others(options: Any) -> None:
    postal = [
        {"problem": "center", "network": data(f"ap{n}ll"), "p": p, "alpha": alpha}
        | {"label": f"AP{n}, p = {p}, alpha = {alpha}"}
        for n, p, alpha in itertools.product((50, 100), (3, 5, 10), (0.2, 0.75))
    ]
    groups = {
        "multi-median, up to 50 nodes": _rows("multi-median", most=50),
        "center, CAB": _rows("center"),
        "center, AP50 and AP100": postal,
        "hierarchy, CAB": _rows("hierarchy"),
    }
    _bounds(groups, options)


def cover(options: Any) -> None:
    _bounds({"cover, CAB": _rows("cover")}, options, seconds=5)


def formulations(options: Any) -> None:
    cab = {"network": "cab25", "first": 10, "p": 3, "alpha": 0.6}
    tiers = {"alpha_hub": 0.9, "alpha_central": 0.8}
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
        keys = {"seeds": options.seeds, "time_limit": 60}
        found = results(run(f"formulations-{problem}", [case], entrants, options.workers, **keys))
        for name in names:
            groups = [found[problem, f"{name} {lp}"] for lp in ("simplex", "ipm")]
            times = [np.median([one.search_seconds for one in it]).round(1) for it in groups]
            statuses = "/".join(sorted({one.status for it in groups for one in it}))
            rows.append([problem, name, *groups[0][0].details["model"].values(), *times, statuses])
    show(
        "10 nodes, cold; the median of the seeds",
        ["problem", "formulation", "variables", "rows", "simplex s", "ipm s", "status"],
        rows,
    )


if __name__ == "__main__":
    main(__doc__, [milp, median, others, cover, formulations], seeds=5, workers=1)
