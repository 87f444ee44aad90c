"""The engine for terms: against outside solvers, a user's copies, and the named problems' kernels.

--command and --median-command name other solvers than the C++ baselines; see `Outside` in
rivals.py. Example: --command './solver {file} {p} {seed} {seconds} {target}'
"""

import re
import time
from typing import Any

import metahub
from common import (
    HERE,
    OVERRUN,
    PLUGINS,
    Case,
    geometric_ms,
    large_medians,
    main,
    outside_solver,
    overrun,
    race,
    reference_cases,
    results,
    run,
    show,
    with_peak_memory,
)
from metahub_problems import General

KEYS = {"time_limit": 10, "stop_at_reference": True, "plugins": [*PLUGINS, HERE / "own_terms.py"]}
#: The objective by which `general` states each named problem.
STATED_AS = {
    "median": "routing",
    "multi-median": "routing",
    "center": "longest-trip",
    "cover": "covered",
}


def _rows(fewest: int = 0) -> list[Case]:
    return reference_cases(lambda row: row["problem"] == "general" and int(row["nodes"]) >= fewest)


def _twin(case: Case, **changes: Any) -> Case:
    return case | changes | {"label": f"twin of {case['label']}"}


def _as_general(case: Case, routing: str = "routing") -> Case:
    case = dict(case)
    objective = STATED_AS[case["problem"]].replace("routing", routing)
    if case.pop("fixed_costs", False):
        objective += "+fixed"
    if case["problem"] == "multi-median":
        case["allocation"] = "multiple"
    return _twin(case, problem="general", objective=objective)


def _in_turns(
    name: str, pairs: list[tuple[Case, Case]], seeds: int, **keys: Any
) -> tuple[float, float]:
    """The mean times of the first and the second of each pair."""
    cases = [case for pair in pairs for case in pair]
    found = results(run(name, cases, ["vns"], seeds=seeds, **KEYS | keys))
    return geometric_ms(found, cases[::2], "vns"), geometric_ms(found, cases[1::2], "vns")


def outside(options: Any) -> None:
    race("terms-outside", {"all": _rows(100)}, options)


def copies(options: Any) -> None:
    rows = []
    for term in ("trucks", "concave", "congestion"):
        cases = [case for case in _rows(100) if term in case["objective"]]
        pairs = [
            (it, _twin(it, objective=it["objective"].replace(term, f"own-{term}"))) for it in cases
        ]
        built_in, own = _in_turns(f"terms-copy-{term}", pairs, 3 * options.seeds)
        rows.append([term, built_in, own, own / built_in])
    show("A user's copy of a term", ["term", "built-in ms", "copy ms", "ratio"], rows)


def linear(options: Any) -> None:
    medians = [case for case in large_medians() if re.search("ap[12]00", case["network"])]
    rival, ours, theirs = outside_solver(options.median_command, medians), {}, {}
    twins = [_as_general(case, "access+own-transfer") for case in medians]
    for at, (case, twin) in enumerate(zip(medians, twins, strict=True)):
        ours |= results(run(f"terms-linear-{at}", [twin], ["vns"], seeds=options.seeds, **KEYS))
        theirs |= results(run(f"terms-rival-{at}", [case], [rival], seeds=options.seeds, **KEYS))
    rows = []
    for label, has_p in (("given p", True), ("fixed costs", False)):
        mine, other = ([it for it in cases if ("p" in it) == has_p] for cases in (twins, medians))
        times = geometric_ms(ours, mine, "vns"), geometric_ms(theirs, other, "outside")
        rows.append([label, len(mine), *times, times[1] / times[0]])
    show(
        "median, with a user's transfer term",
        ["rows", "count", "ms", "outside ms", "speed-up"],
        rows,
    )


def named(options: Any) -> None:
    rows = []
    groups = {
        "median": large_medians(),
        "median, capacitated": reference_cases(lambda row: "capacitated" in row["options"]),
        "center": reference_cases(lambda row: row["problem"] == "center"),
        "cover": reference_cases(lambda row: row["problem"] == "cover"),
        "multi-median": reference_cases(lambda row: row["problem"] == "multi-median"),
        "multi-median, 100 nodes and more": reference_cases(
            lambda row: row["problem"] == "multi-median" and int(row["nodes"]) >= 100
        ),
    }
    for at, (name, cases) in enumerate(groups.items()):
        pairs = [(case, _as_general(case)) for case in cases]
        own, engine = _in_turns(f"terms-named-{at}", pairs, options.seeds, time_limit=1)
        rows.append([name, own, engine, engine / own])
    show("Ms to the reference value", ["problem", "own", "engine", "ratio"], rows)


def compiling(options: Any) -> None:
    network, rows = metahub.load("cab25"), []
    metahub.solve(General(network, p=4, alpha=0.4), max_evaluations=99)
    metahub.load_plugin(HERE / "own_terms.py")
    for file in ("capacity_levels.py", "direct_shipments.py"):
        metahub.load_plugin(HERE.parent / "problems" / "examples" / file)
    for name, settings in {
        "own-trucks": {"truck_size": 1e4, "truck_cost": 1e4},
        "own-congestion": {"toll": 1, "power": 2},
        "hub-or-direct": {"alpha": 0.4},
        "capacity-levels": {"level_size": 1e6, "level_cost": 1},
    }.items():
        began = time.perf_counter()
        metahub.solve(General(network, p=4, objective=name, **settings), max_evaluations=1)
        rows.append([name, time.perf_counter() - began])
    show("A new term's first run; the first also starts Numba's compiler", ["term", "s"], rows)


def _large_run(seed: int) -> list[float]:
    trucks = {"objective": "access+trucks", "truck_size": 5e4, "truck_cost": 3e4}
    return overrun(General(metahub.generate(2000), p=20, **trucks), 5, seed)


def large(_: Any) -> None:
    rows = [[seed, *with_peak_memory(_large_run, seed)] for seed in range(5)]
    show("access+trucks on 2,000 nodes, 5 s", ["seed", *OVERRUN], rows)


if __name__ == "__main__":
    parts = [outside, copies, linear, named, compiling, large]
    main(__doc__, parts, command="terms", median_command="median", seeds=10)
