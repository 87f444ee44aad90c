"""Time to the optimum, side by side with other solvers. docs/benchmarks.md describes each part.

--command names a C++ file in baselines/, or is the command of another solver; see `Outside` in
rivals.py. Example: --command './solver {file} {scale} {p} {seed} {seconds} {target}'
"""

import math
import time
from pathlib import Path
from typing import Any

import numpy as np

import metahub
from common import (
    OUT,
    PLUGINS,
    Case,
    data,
    gap,
    generated,
    geometric_ms,
    is_uncapacitated,
    large_medians,
    main,
    outside_solver,
    race,
    reference_cases,
    results,
    run,
    seconds_taken,
    show,
)
from metahub.networks.writing import write_ap
from metahub_problems import Median

RACE_SECONDS = 5


def _families(cases: list[Case]) -> dict[str, list[Case]]:
    free = [case for case in cases if "p" not in case]
    postal = [case for case in free if Path(case["network"]).name.lower().startswith("ap")]
    return {
        "5 hubs": [case for case in cases if int(case.get("p", 0)) == 5],
        "10 to 20 hubs": [case for case in cases if int(case.get("p", 0)) > 5],
        "fixed costs, AP": postal,
        "fixed costs, larger": [case for case in free if case not in postal],
        "all": cases,
    }


def _halves() -> tuple[list[Case], list[Case]]:
    """The large published cases, dealt in turn into those for tuning and those held out."""
    cases = sorted(large_medians(), key=lambda case: (int(case.get("p", 0)), case["label"]))
    return cases[0::2], cases[1::2]


def held_out(options: Any) -> None:
    race("held-out", _families(_halves()[1]), options, RACE_SECONDS)


def tuning(options: Any) -> None:
    race("tuning-half", _families(_halves()[0]), options, RACE_SECONDS)


def small(options: Any) -> None:
    cases = reference_cases(
        lambda row: is_uncapacitated(row) and "ap" in row["network"] and int(row["nodes"]) < 100
    )
    race("small", {"all": cases}, options, RACE_SECONDS)


def off_the_clock(options: Any) -> None:
    """What a call of `solve` takes beyond its search, on a new problem each time."""
    rows = []
    for case in _halves()[1]:
        network, spent = metahub.load(case["network"]), []
        hubs = {"p": int(case["p"])} if "p" in case else {"fixed_costs": True}
        for seed in range(options.seeds):
            began = time.perf_counter()
            result = metahub.solve(Median(network, **hubs), seed=seed, time_limit=0.01)
            spent.append(time.perf_counter() - began - result.search_seconds)
        rows.append([case["label"], 1e3 * np.median(spent)])
    show("Building the tables and the result", ["case", "median ms"], rows)


def drawn_cases(draw: int, count: int = 16) -> list[Case]:
    """Postal and generated networks in turn, with a random p and alpha, as files."""
    rng, cases = np.random.default_rng(draw), []
    OUT.mkdir(exist_ok=True)
    for number in range(count):
        p, alpha = int(rng.integers(4, 26)), round(rng.uniform(0.2, 0.9), 2)
        if number % 2:
            network = metahub.generate(int(rng.integers(100, 601)), seed=100 * draw + number)
        else:
            network = metahub.load(data(f"ap{rng.choice([100, 150, 200])}ll"))
        path = OUT / f"drawn-{draw}-{number}.txt"
        write_ap(network.replace(factors=(3, alpha, 2)), path)
        label = f"{network.name.removesuffix('.txt')}, p = {p}, alpha = {alpha}"
        cases.append({"problem": "median", "network": str(path), "p": p, "label": label})
    return cases


def unseen(options: Any) -> None:
    """The value to reach is the best that either solver finds in 3 s, with a seed of its own."""
    cases, keys = drawn_cases(options.draw), {"seeds": [999], "time_limit": 3, "plugins": PLUGINS}
    entrants = ["vns", outside_solver(options.command, cases)]
    found = results(run(f"unseen-{options.draw}-values", cases, entrants, 2, **keys))
    for case in cases:
        (ours,), (theirs,) = (found[case["label"], name] for name in ("vns", "outside"))
        best = min(ours.objective, theirs.details["cost"])
        case |= {"reference": best, "tolerance": 1e-7 * best}
    few = [case for case in cases if case["p"] <= 6]
    groups = {"up to 6 hubs": few, "more": [it for it in cases if it not in few], "all": cases}
    groups = {name: group for name, group in groups.items() if group}
    race(f"unseen-{options.draw}", groups, options, RACE_SECONDS)


def threads(options: Any) -> None:
    """The slowest rows are picked on other seeds than those that are then timed."""
    keys = {"time_limit": 10, "stop_at_reference": True}
    found = results(
        run("threads-pick", large_medians(), ["vns"], seeds=list(range(101, 111)), **keys)
    )
    cases = sorted(large_medians(), key=lambda case: -geometric_ms(found, [case], "vns"))[:3]
    timed = [
        results(
            run(f"threads-{count}", cases, ["vns"], seeds=10 * options.seeds, threads=count, **keys)
        )
        for count in (1, 2)
    ]
    rows = []
    for label, group in [*((case["label"], [case]) for case in cases), ("geometric mean", cases)]:
        one, two = (geometric_ms(found, group, "vns") for found in timed)
        rows.append([label, round(one, 1), round(two, 1), round(one / two, 2)])
    show(
        "Threads, on the rows that take longest",
        ["row", "1 thread, ms", "2 threads, ms", "speed-up"],
        rows,
    )


def scale(options: Any) -> None:
    cases = [
        {"problem": "median", "network": generated(n), "p": 20, "label": f"{n} nodes"}
        for n in (2000, 5000)
    ]
    keys, rows = {"seeds": math.ceil(options.seeds / 2), "plugins": PLUGINS}, []
    entrants = [outside_solver(options.command, cases)]
    theirs = results(run("scale-outside", cases, entrants, options.workers, time_limit=60, **keys))
    for case, seconds in zip(cases, (2, 10), strict=True):
        report = run(
            f"scale-{seconds}", [case], ["vns"], options.workers, time_limit=seconds, **keys
        )
        ours = np.array([one.result.objective for one in report.runs])
        other = np.array([one.details["cost"] for one in theirs[case["label"], "outside"]])
        best = min(*ours, *other)
        above = [100 * (how(it) / best - 1) for it in (ours, other) for how in (np.mean, np.max)]
        late = max(one.result.search_seconds for one in report.runs) - seconds
        rows.append([case["label"], seconds, *np.round(above, 4), round(late, 2)])
    header = ["network", "s", "metahub: mean", "worst", "outside, 60 s: mean", "worst", "s late"]
    show("Generated networks, p = 20: per cent above the best of all runs", header, rows)


def rivals(options: Any) -> None:
    from matplotlib.figure import Figure

    wanted = {("25", "--p 5"), ("50", "--p 5"), ("100", "--p 10"), ("200", "--p 10")}
    cases = reference_cases(
        lambda row: is_uncapacitated(row) and (row["nodes"], row["options"]) in wanted
    )
    names, seconds = ["vns", "ga", "plain-deap", "plain-pymoo", "textbook-milp"], 10
    keys = {
        "seeds": math.ceil(options.seeds / 2),
        "time_limit": seconds,
        "stop_at_reference": True,
        "plugins": PLUGINS,
    }
    found = results(run("rivals", cases, names, options.workers, **keys))
    figure, rows = Figure(figsize=(12, 3.4), layout="constrained"), []
    grid = np.geomspace(1e-4, seconds, 300)
    for axes, case in zip(figure.subplots(1, len(cases), sharey=True), cases, strict=True):
        rows.append([case["label"]])
        for name in names:
            group = found[case["label"], name]
            middle = np.median([gap(one, case) for one in group])
            if middle == 0:
                rows[-1].append(f"{np.median([seconds_taken(one, case) for one in group]):.2g} s")
            else:
                rows[-1].append(f"{middle:.2g} % off" if middle < np.inf else "no design")
            traces = [np.reshape(one.trace, (-1, 3)) for one in group]
            curves = [
                np.append(np.inf, t[:, 2])[np.searchsorted(t[:, 0], grid, "right")] for t in traces
            ]
            axes.step(
                grid,
                (100 * (np.median(curves, axis=0) / case["reference"] - 1)).round(4),
                label=name,
                where="post",
            )
        axes.set(xscale="log", xlabel="seconds", title=case["label"], xlim=(1e-4, seconds))
        axes.set_yscale("symlog", linthresh=0.1)
        axes.set_ylim(-0.01, 100)
    figure.axes[0].set_ylabel("% above the optimum, median")
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(), loc="outside right center", frameon=False
    )
    figure.savefig(OUT / "rivals.png", dpi=100)
    show(f"Median time to the optimum, or gap after {seconds} s", ["row", *names], rows)


if __name__ == "__main__":
    main(
        __doc__,
        [held_out, tuning, small, unseen, off_the_clock, threads, scale, rivals],
        command="median",
        draw=1,
        seeds=10,
        workers=1,
    )
