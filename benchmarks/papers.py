"""The source papers' experiments, with their published settings and with the defaults."""

from typing import Any

import numpy as np

from common import data, gap, main, reference_cases, results, run, show

TIERS, LIMITS, RING = "Davari and Fazel Zarandi 2011", "Sahraeian and Korani", "Eydi and Barzegar"


def designs(options: Any) -> None:
    experiments = [
        *(
            (f"cover, {kind}", "ga", lambda row, kind=kind: f"coverage {kind}" in row["options"])
            for kind in ("binary", "step", "linear")
        ),
        ("hierarchy", "vns", lambda row: row["source"] == TIERS),
        ("hierarchy with limits", "vns", lambda row: row["source"] == LIMITS and row["value"]),
        ("ring, 10 nodes", "vns", lambda row: row["source"] == RING),
    ]
    rows = []
    for number, (name, algorithm, keep) in enumerate(experiments):
        cases = reference_cases(keep)
        entrants = [
            {"name": algorithm, "preset": preset, "label": preset}
            for preset in ("paper", "default")
        ]
        keys = {"seeds": options.seeds, "time_limit": options.seconds, "stop_at_reference": True}
        found = results(run(f"paper-{number}", cases, entrants, options.workers, **keys))
        rows.append([name, algorithm, len(cases)])
        for preset in ("paper", "default"):
            gaps = np.array(
                [[gap(one, case) for one in found[case["label"], preset]] for case in cases]
            )
            rows[-1] += [round(gaps.mean(), 2), int((gaps == 0).all(axis=1).sum())]
    header = [
        "experiment",
        "algorithm",
        "rows",
        "paper: gap %",
        "paper: always hit",
        "default: gap %",
        "default: always hit",
    ]
    show(
        f"Mean gap to the published values, {options.seeds} seeds, {options.seconds:g} s",
        header,
        rows,
    )


def fuzzy(options: Any) -> None:
    crisp = {
        "problem": "hierarchy",
        "network": "cab25",
        "p": 6,
        "central": 4,
        "alpha_central": 0.6,
        "alpha_hub": 0.9,
    }
    cases = [crisp | {"label": "crisp"}]
    for spread in (0.02, 0.05, 0.1):
        cases.append(
            crisp
            | {
                "label": f"± {spread:.0%}",
                "fuzzy_low": spread,
                "fuzzy_high": spread,
                "fuzzy_method": "simulation",
            }
        )
    rows = []
    for (label, _), group in results(
        run("paper-fuzzy", cases, ["vns"], seeds=options.seeds)
    ).items():
        hubs = {", ".join(one.nodes[hub] for hub in one.best.hubs) for one in group}
        rows.append([label, np.mean([one.objective for one in group]), " or ".join(sorted(hubs))])
    show("Symmetric fuzzy demand, simulated", ["spread", "expected cost", "hubs"], rows)


#: Readings of the annealing paper, as changes to the preset.
READINGS = {
    "any gain is accepted": {"better": "one"},
    "one part at a time": {"site_moves": 0.5},
    "sites rarely": {"site_moves": 0.1},
    "cooling over the budget": {"coldest": 1e-4},
}


def fronts(options: Any) -> None:
    entrants = [{"name": name, "label": name} for name in ("nsga2", "mopso", "mopsa")]
    entrants += [{"name": "mopsa", "label": name, "settings": it} for name, it in READINGS.items()]
    entrants = [entrant | {"preset": "paper"} for entrant in entrants]
    rows = []
    for n, p, evaluations in ((25, 4, 30_000), (50, 5, 100_000)):
        case = {"problem": "queue", "network": data(f"ap/ap{n}ll.txt"), "p": p, "label": f"AP{n}"}
        keys = {"seeds": options.seeds, "max_evaluations": evaluations}
        table = run(f"paper-fronts-{n}", [case], entrants, options.workers, **keys).tables["fronts"]
        rows += [[*row[:2], *np.round(row[4:], 2)] for row in table.rows]
    show("The paper's settings and budgets", [*table.header[:2], *table.header[4:]], rows)


if __name__ == "__main__":
    main(__doc__, [designs, fuzzy, fronts], seeds=5, workers=1, seconds=2.0)
