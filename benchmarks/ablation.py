"""What the operators are worth, and how far an evaluator alone gets."""

from typing import Any

import numpy as np

from common import HERE, Case, gap, main, mean_ms, reference_cases, results, run, show
from metahub.core.shakes import SHAKES
from metahub.experiments.statistics import rank_sum_test

PLUGINS = [HERE / "evaluators.py"]
KEYS = {"time_limit": 5, "stop_at_reference": True, "plugins": PLUGINS}


def _by_slowness(options: Any) -> list[Case]:
    """The reference rows, by the time of `vns` on other seeds than those that are then timed."""
    cases = reference_cases(lambda row: bool(row["value"]))
    report = run("ablation-pick", cases, ["vns"], options.workers, seeds=[101, 102, 103], **KEYS)
    found = results(report)
    return sorted(cases, key=lambda case: -mean_ms(found, [case], "vns"))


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
        [label, *(mean_ms(found, group, name) for name in names)]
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
    marks = (case.get(name) for name in ("capacitated", "fixed_costs", "backbone"))
    return case["problem"], *marks


def shakes(options: Any) -> None:
    """`vns` without each shake in turn, on the slowest row of each family that is not too slow."""
    slowest = _by_slowness(options)[options.skip :]
    cases = list({_family(case): case for case in reversed(slowest)}.values())
    effects: dict[str, list[tuple[float, float, str]]] = {}
    for number, case in enumerate(cases):
        (first,) = run(
            f"ablation-own-{number}", [case], ["vns"], seeds=1, max_evaluations=10**6
        ).runs
        own = [name for name in SHAKES["all"] if name in first.result.operators]
        without = [
            {"name": "vns", "label": it, "operators": [o for o in own if o != it]} for it in own
        ]
        keys = KEYS | {"seeds": 4 * options.seeds, "time_limit": 2}
        found = results(
            run(f"ablation-shakes-{number}", [case], ["vns", *without], options.workers, **keys)
        )
        spent = {name: [it.evaluations for it in group] for (_, name), group in found.items()}
        for name in own:
            ratio = mean_ms(found, [case], name) / mean_ms(found, [case], "vns")
            p = rank_sum_test(np.array(spent[name]), np.array(spent["vns"]))[1]
            effects.setdefault(name, []).append((ratio, p, case["label"]))
    rows = [[name, len(it), min(it)[0], *max(it)] for name, it in effects.items()]
    header = ["shake", "rows", "least ratio", "greatest", "its p, on evaluations", "where"]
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
    main(__doc__, [ga, shakes, evaluator], seeds=10, workers=1, skip=10)
