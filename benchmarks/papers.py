"""The source papers' experiments, with their published settings and with the defaults."""

from typing import Any

import numpy as np

from common import Case, data, gap, main, reference_cases, results, run, seconds_taken, show

TIERS, LIMITS, RING = "Davari and Fazel Zarandi 2011", "Sahraeian and Korani", "Eydi and Barzegar"
#: What the paper on `hierarchy` gave each run of its VNS.
TIERS_SECONDS = 180


def _both_presets(
    name: str, algorithm: str, cases: list[Case], seconds: float, options: Any
) -> list[list[Any]]:
    presets = ("paper", "default")
    entrants = [{"name": algorithm, "preset": preset, "label": preset} for preset in presets]
    keys = {"seeds": options.seeds, "time_limit": seconds, "stop_at_reference": True}
    found = results(run(f"paper-{name}", cases, entrants, options.workers, **keys))
    rows = []
    for preset in presets:
        runs = [(one, case) for case in cases for one in found[case["label"], preset]]
        gaps = np.reshape([gap(*it) for it in runs], (len(cases), -1))
        always, typical = (gaps == 0).all(axis=1), np.median([seconds_taken(*it) for it in runs])
        rows.append([name, preset, gaps.mean(), f"{always.sum()} of {len(cases)}", typical])
    return rows


def _show_gaps(rows: list[list[Any]]) -> None:
    header = ["experiment", "preset", "mean gap %", "always hit", "median s to the value"]
    show("Against the published values", header, rows)


def designs(options: Any) -> None:
    experiments = [
        *(
            (f"cover-{kind}", "ga", lambda row, kind=kind: f"coverage {kind}" in row["options"])
            for kind in ("binary", "step", "linear")
        ),
        ("hierarchy-limits", "vns", lambda row: row["source"] == LIMITS and row["value"]),
        ("ring", "vns", lambda row: row["source"] == RING),
    ]
    rows = []
    for name, algorithm, keep in experiments:
        rows += _both_presets(name, algorithm, reference_cases(keep), options.seconds, options)
    _show_gaps(rows)


def tiers(options: Any) -> None:
    cases = reference_cases(lambda row: row["source"] == TIERS)
    _show_gaps(_both_presets("hierarchy", "vns", cases, TIERS_SECONDS, options))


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
        case = {"problem": "queue", "network": data(f"ap{n}ll"), "p": p, "label": f"AP{n}"}
        keys = {"seeds": options.seeds, "max_evaluations": evaluations}
        table = run(f"paper-fronts-{n}", [case], entrants, options.workers, **keys).tables["fronts"]
        rows += [[*row[:2], *np.round(row[4:], 2)] for row in table.rows]
    show("The paper's settings and budgets", [*table.header[:2], *table.header[4:]], rows)


if __name__ == "__main__":
    main(__doc__, [designs, tiers, fuzzy, fronts], seeds=5, workers=1, seconds=1.0)
