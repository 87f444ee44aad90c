"""The default `mopsa` against the other algorithms for fronts, and against single objectives."""

import itertools
import math
from typing import Any

import moocore
import numpy as np

import metahub
from common import HERE, Case, data, main, results, run, show
from metahub import metrics
from metahub.experiments.analysis.measures import rounded
from metahub_problems import General

SIZES = [(n, p) for n in (50, 100, 200) for p in (5, 10)]
DESIGNS = {"encoding": "designs"}
DESCENT = DESIGNS | {"descent": True}


def _case(n: int, p: int, problem: str, *objective: str) -> Case:
    case = {"problem": problem, "network": data(f"ap{n}ll"), "p": p}
    label = " ".join([f"AP{n}, p = {p}", *(objective[-1:] or [problem])])
    return case | {"label": label} | ({"objective": list(objective)} if objective else {})


def _best_alone(n: int, p: int, term: str, options: Any) -> float:
    """The best of a few single-objective searches, by the named problem where there is one."""
    named = {"routing": "median", "longest-trip": "center"}
    case = _case(n, p, named[term]) if term in named else _case(n, p, "general", term)
    report = run(f"alone-{n}-{p}-{term}", [case], ["vns"], options.workers, seeds=2, time_limit=2)
    return min(one.result.objective for one in report.runs)


def _missed_ends(group: list[Any], n: int, p: int, other: str, options: Any) -> Any:
    """For each objective, by how many per cent the worst run's end misses."""
    alone = [_best_alone(n, p, term, options) for term in ("routing", other)]
    return 100 * (np.max([one.front.min(axis=0) for one in group], axis=0) / alone - 1)


def pairs(options: Any) -> None:
    """Hypervolume as a share of that of all fronts pooled."""
    keys = [(n, p, other) for other in ("longest-trip", "load") for n, p in SIZES]
    cases = [_case(n, p, "general", "routing", other) for n, p, other in keys]
    rivals = [
        {"name": "nsga2", "label": "nsga2", "settings": DESIGNS},
        {"name": "nsga2", "label": "descent", "settings": DESCENT},
    ]
    others = [
        {"name": it, "label": it, "settings": DESCENT} for it in ("nsga3", "moead", "sms-emoa")
    ]
    found: dict[Any, Any] = {}
    for name, entrants, seeds, seconds in (
        ("pairs", ["mopsa", *rivals], options.seeds, 5),
        ("pairs-others", [*others, "mopso"], 1, 5),
        ("pairs-epsilon", ["epsilon"], 1, 60),
    ):
        found |= results(
            run(name, cases, entrants, options.workers, seeds=seeds, time_limit=seconds)
        )
    rows = []
    for key, label in zip(keys, (case["label"] for case in cases), strict=True):
        own = {name: group for (case, name), group in found.items() if case == label}
        pool = metrics.nondominated(np.vstack([it.front for group in own.values() for it in group]))
        shares = {name: np.array([_share(it.front, pool) for it in own[name]]) for name in own}
        ours = shares["mopsa"]
        rows.append([label, ours.mean(), ours.min(), shares["epsilon"][0]])
        for name in ("nsga2", "descent"):
            wins = (ours > shares[name] + 1e-9).sum()
            ties = (abs(ours - shares[name]) <= 1e-9).sum()
            rows[-1] += [shares[name].mean(), f"{wins} + {ties} tied"]
        rows[-1].append(_missed_ends(own["mopsa"], *key, options).max())
    header = ["case", "mopsa", "worst", "epsilon, 60 s", "nsga2", "wins", "with descent", "wins"]
    show("Per cent of the pooled hypervolume in 5 s", [*header, "worst end, % off"], rows)


def _share(front: Any, pool: Any) -> float:
    """Within the pool's box, so that a run's stray points do not stretch the scale."""
    low, span = pool.min(axis=0), np.ptp(pool, axis=0)
    own, whole = (moocore.hypervolume((it - low) / span, ref=[1.1, 1.1]) for it in (front, pool))
    return float(100 * own / whole)


def _rounded(points: Any) -> set[tuple[float, ...]]:
    short = np.column_stack([rounded(column) for column in points.T])
    return set(map(tuple, metrics.nondominated(short).tolist()))


def exact(options: Any) -> None:
    network, rows = metahub.load(data("ap10ll")), []
    for other, p in itertools.product(("longest-trip", "load", "covered"), (2, 3, 4)):
        problem, points = General(network, p=p, objective=["routing", other]), []
        for hubs in itertools.combinations(range(10), p):
            choices = [[node] if node in hubs else hubs for node in range(10)]
            values = problem.evaluate_batch(np.array(list(itertools.product(*choices))))[0]
            points.append(metrics.nondominated(values * problem.signs))
        whole, case = _rounded(np.vstack(points)), _case(10, p, "general", "routing", other)
        keys = {"seeds": options.seeds, "time_limit": 3}
        runs = run(f"exact-{other}-{p}", [case], ["mopsa"], options.workers, **keys).runs
        hits = sum(_rounded(one.result.front * problem.signs) == whole for one in runs)
        rows.append(
            [case["label"], len(whole), hits, max(it.result.seconds_to_best for it in runs)]
        )
    show("AP10 against enumeration", ["case", "points", "exact runs", "longest s"], rows)


def evaluator(options: Any) -> None:
    plugin = HERE.parent / "problems" / "examples" / "cost_and_trip.py"
    keys = {"seeds": options.seeds, "time_limit": 20, "plugins": [plugin]}
    report = run("evaluator", [_case(50, 5, "cost-and-trip")], ["mopsa"], options.workers, **keys)
    alone = [_case(50, 5, "median"), _case(50, 5, "center")]
    ends = [it.result.objective for it in run("evaluator-alone", alone, ["vns"], seeds=1).runs]
    missed = 100 * (np.array([it.result.front.min(axis=0) for it in report.runs]) / ends - 1)
    rows = [["mean", *missed.mean(axis=0)], ["worst", *missed.max(axis=0)]]
    show("cost_and_trip.py on AP50, ends, % off", ["run", "cost", "longest trip"], rows)


def threads(options: Any) -> None:
    network, rows = metahub.load(data("ap200ll")), []
    for other, p in itertools.product(("longest-trip", "load"), (5, 10)):
        problem = General(network, p=p, objective=["routing", other])
        counts = [
            [
                metahub.solve(problem, seed=seed, time_limit=3, threads=it).evaluations
                for it in (1, 2)
            ]
            for seed in range(math.ceil(options.seeds / 2))
        ]
        one, two = np.mean(counts, axis=0) / 3e6
        rows.append([f"AP200, p = {p}, {other}", one, two, two / one])
    show("Million evaluations a second", ["case", "1 thread", "2 threads", "ratio"], rows)


if __name__ == "__main__":
    main(__doc__, [pairs, exact, evaluator, threads], seeds=10, workers=1)
