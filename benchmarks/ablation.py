"""What the operators are worth, and how far an evaluator alone gets."""

from typing import Any

import numpy as np

from common import (
    HERE,
    Case,
    data,
    gap,
    geometric_mean,
    geometric_ms,
    main,
    reference_cases,
    results,
    run,
    seconds_taken,
    show,
)
from metahub.core.operators.shakes import SHAKES
from metahub.experiments.analysis.statistics import rank_sum_test

PLUGINS = [HERE / "evaluators.py"]
KEYS = {"time_limit": 5, "stop_at_reference": True, "plugins": PLUGINS}


def _by_slowness(options: Any) -> list[Case]:
    """The reference rows, by the time of `vns` on other seeds than those that are then timed."""
    cases = reference_cases(lambda row: bool(row["value"]))
    report = run("ablation-pick", cases, ["vns"], options.workers, seeds=[101, 102, 103], **KEYS)
    found = results(report)
    return sorted(cases, key=lambda case: -geometric_ms(found, [case], "vns"))


def ga(options: Any) -> None:
    cases, names = _by_slowness(options)[:10], ("default", "published", "idle")
    algorithms = [
        {"name": "ga", "label": "default"},
        {"name": "ga", "label": "published", "settings": {"inherit": False}},
        {"name": "ga", "label": "idle", "operators": ["no-crossover", "no-mutation"]},
    ]
    found = results(
        run("ablation-ga", cases, algorithms, options.workers, seeds=options.seeds, **KEYS)
    )
    rows = [
        [label, *(geometric_ms(found, group, name) for name in names)]
        for label, group in [
            *((case["label"], [case]) for case in cases),
            ("geometric mean", cases),
        ]
    ]
    hits = [
        sum(gap(it, case) == 0 for case in cases for it in found[case["label"], name])
        for name in names
    ]
    show(
        "ga on the ten slowest rows, ms; a miss counts 5 s",
        ["row", *names],
        [*rows, ["hits", *hits]],
    )


def _family(case: Case) -> tuple[Any, ...]:
    marks = (case.get(name) for name in ("capacitated", "fixed_costs", "backbone", "hub_radius"))
    return case["problem"], *marks


def _unlisted(options: Any) -> list[Case]:
    """Models that no reference row has. The best of a few long runs stands in as the value."""
    tree = {"network": data("ap100lt"), "objective": "routing+fixed", "backbone": "tree"}
    models = {
        "tree, free p, AP100": tree,
        "set covering, CAB": {"alpha": 0.4, "objective": "hubs", "limit": ["longest-trip=1700"]},
    }
    usual = {"problem": "general", "network": "cab25"}
    cases = [usual | model | {"label": label} for label, model in models.items()]
    keys = KEYS | {"seeds": [101, 102, 103, 104], "time_limit": 2}
    found = results(run("ablation-unlisted", cases, ["vns"], options.workers, **keys))
    return [
        it | {"reference": min(one.objective for one in found[it["label"], "vns"])} for it in cases
    ]


def _without(name: str, case: Case, shakes: Any, seeds: Any, options: Any) -> dict[str, Any]:
    """For each of these shakes that applies: the multiple of the time without it, and its p."""
    (first,) = run(f"{name}-own", [case], ["vns"], seeds=1, time_limit=0.3, plugins=PLUGINS).runs
    own = [shake for shake in SHAKES["all"] if shake in first.result.operators]
    left_out = [shake for shake in own if shake in shakes]
    rivals = [
        {"name": "vns", "label": it, "operators": [o for o in own if o != it]} for it in left_out
    ]
    keys = KEYS | {"seeds": list(seeds), "time_limit": 1}
    found = results(run(name, [case], ["vns", *rivals], options.workers, **keys))
    case = {"tolerance": 1e-9 * case["reference"]} | case
    times = {
        label: np.array([seconds_taken(it, case) for it in group])
        for (_, label), group in found.items()
    }
    return {
        it: (geometric_mean(times[it] / times["vns"]), rank_sum_test(times[it], times["vns"])[1])
        for it in left_out
    }


def shakes(options: Any) -> None:
    """`vns` without each shake: first on many rows, then with fresh seeds where it helped most."""
    slowest = _by_slowness(options)[2:]
    families = {_family(case): case for case in reversed(slowest)}.values()
    cases = [*{it["label"]: it for it in (*slowest[:14], *families)}.values(), *_unlisted(options)]
    effects: dict[str, list[tuple[float, int]]] = {}
    for at, case in enumerate(cases):
        seeds = range(201, 201 + 2 * options.seeds)
        for name, (ratio, _) in _without(
            f"shakes-{at}", case, SHAKES["all"], seeds, options
        ).items():
            effects.setdefault(name, []).append((ratio, at))
    rows = []
    for name, ratios in effects.items():
        case, seeds = cases[max(ratios)[1]], range(1, 1 + 10 * options.seeds)
        again = _without(f"shakes-{name}", case, [name], seeds, options)[name]
        rows.append(
            [name, len(ratios), geometric_mean([it for it, _ in ratios]), case["label"], *again]
        )
    header = ["shake", "rows", "on all", "helps most on", "there", "p"]
    show("The time of vns without a shake, as a multiple of that with all", header, rows)


def evaluator(options: Any) -> None:
    def by_numpy(case: Case) -> Case:
        return {name: it for name, it in case.items() if name != "objective"} | {"problem": "numpy"}

    def keep(row: dict[str, str]) -> bool:
        return int(row["nodes"]) >= 100 and any(
            it in row["options"] for it in ("trucks", "concave", "congestion")
        )

    median = reference_cases(
        lambda row: (row["problem"], row["nodes"], row["options"]) == ("median", "200", "--p 10")
    )
    rows = []
    for name, cases, budget in (
        ("10 s", reference_cases(keep), {"time_limit": 10}),
        ("15,000 evaluations", median, {"time_limit": None, "max_evaluations": 15_000}),
    ):
        keys = KEYS | budget | {"seeds": options.seeds}
        found = results(
            run(
                f"evaluator-{len(cases)}",
                list(map(by_numpy, cases)),
                ["vns"],
                options.workers,
                **keys,
            )
        )
        for case in cases:
            gaps = [gap(one, case) for one in found[case["label"], "vns"]]
            rows.append([case["label"], name, np.mean(gaps), max(gaps)])
    show("vns on a NumPy evaluator alone", ["row", "budget", "mean gap %", "worst"], rows)


if __name__ == "__main__":
    main(__doc__, [ga, shakes, evaluator], seeds=10, workers=1)
