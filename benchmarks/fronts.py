"""The default `mopsa` against `nsga2` and `mopso`, on the queue problem."""

from typing import Any

import numpy as np

from common import Case, data, main, results, run, show
from metahub import metrics

NAMES = ("mopsa", "nsga2", "mopso")


def _cases(problem: str = "queue", **more: Any) -> list[Case]:
    return [
        {
            "problem": problem,
            "network": data(f"ap/ap{n}ll.txt"),
            "p": p,
            "label": f"AP{n}, p = {p}",
            **more,
        }
        for n in (50, 100, 200)
        for p in (5, 10)
    ]


def _contest(name: str, options: Any, **budget: Any) -> None:
    found, rows = (
        results(run(name, _cases(), NAMES, options.workers, seeds=options.seeds, **budget)),
        [],
    )
    for label in (case["label"] for case in _cases()):
        seeds = zip(*(found[label, algorithm] for algorithm in NAMES), strict=True)
        volumes = np.array([metrics.hypervolume([one.front for one in trio]) for trio in seeds])
        wins = (volumes[:, 0] > volumes[:, 1:].max(axis=1)).sum()
        rows.append([label, *volumes.mean(axis=0).round(4), f"{wins} of {len(volumes)}"])
    show(f"Mean hypervolume at {budget}", ["case", *NAMES, "mopsa beats both"], rows)


def evaluations(options: Any) -> None:
    _contest("fronts-evaluations", options, max_evaluations=100_000)


def time(options: Any) -> None:
    _contest("fronts-time", options, time_limit=1)


def long(options: Any) -> None:
    def study(name: str, cases: list[Case], algorithm: str, seconds: float) -> Any:
        return results(
            run(name, cases, [algorithm], options.workers, seeds=options.seeds, time_limit=seconds)
        )

    quick, slow = study("long-1", _cases(), "mopsa", 1), study("long-30", _cases(), "nsga2", 30)
    longer, median = (
        study("long-10", _cases(), "mopsa", 10),
        study("long-median", _cases("median", fixed_costs=True), "vns", 2),
    )
    rows = []
    for label in (case["label"] for case in _cases()):
        pairs = zip(quick[label, "mopsa"], slow[label, "nsga2"], strict=True)
        lead = min(
            np.subtract(*metrics.hypervolume([ours.front, theirs.front])) for ours, theirs in pairs
        )
        cheapest = min(one.objective for one in median[label, "vns"])
        rows.append(
            [
                label,
                lead,
                round(
                    max(100 * (one.front[0, 0] / cheapest - 1) for one in longer[label, "mopsa"]), 4
                ),
            ]
        )
    header = [
        "case",
        "least lead in hypervolume, 1 s against NSGA-II's 30 s",
        "cheapest design after 10 s, % above median's",
    ]
    show("Longer runs", header, rows)


def threads(options: Any) -> None:
    rates = []
    for count in (1, 2):
        report = run(
            f"fronts-threads-{count}",
            _cases()[-2:],
            ["mopsa"],
            seeds=1,
            time_limit=5,
            threads=count,
        )
        rates.append(
            [one.result.evaluations / one.result.search_seconds / 1e6 for one in report.runs]
        )
    rows = [
        [case["label"], *np.round([one, two, two / one], 2)]
        for case, one, two in zip(_cases()[-2:], *rates, strict=True)
    ]
    show("Million evaluations a second", ["case", "1 thread", "2 threads", "ratio"], rows)


if __name__ == "__main__":
    main(__doc__, [evaluations, time, long, threads], seeds=10, workers=1)
