"""This version against another, side by side. --old names the folder of the other's checkout."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from common import HERE, geometric_mean, main, reference_cases, show

#: Solves each case that it is sent, and answers with the seconds to its reference value.
SOLVER = """
import json, sys, warnings, metahub
try:
    from metahub.experiments.planning.study import read_study
except ImportError:  # an older layout
    from metahub.experiments.study import read_study
warnings.simplefilter("ignore")
for line in sys.stdin:
    entry, seeds, limit = json.loads(line)
    case = read_study({"cases": [entry], "max_evaluations": 1}).cases[0]
    limits = dict(time_limit=limit, target=case.target)
    runs = [metahub.solve(case.problem, seed=it, **limits) for it in seeds]
    seconds = [it.seconds_to_best if it.stopped == "target" else limit for it in runs]
    print(json.dumps(seconds), flush=True)
"""


def _environments(options: Any) -> dict[str, dict[str, str]]:
    if not options.old:
        raise SystemExit("this script needs --old")
    return {
        name: os.environ
        | {"PYTHONPATH": os.pathsep.join(str(root / it) for it in ("", "problems", "operators"))}
        for name, root in (("old", Path(options.old).resolve()), ("new", HERE.parent.resolve()))
    }


def rows(options: Any) -> None:
    """The two versions take turns, row by row. A miss counts as the time limit."""
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    solvers = [
        subprocess.Popen([sys.executable, "-P", "-c", SOLVER], env=it, **pipes)
        for it in _environments(options).values()
    ]
    groups = defaultdict(list)
    seeds = list(range(options.first_seed, options.first_seed + options.seeds))
    for case in reference_cases(lambda row: bool(row["value"])):
        if options.only not in case["label"]:
            continue
        times = []
        for solver in solvers:
            print(json.dumps([case, seeds, options.seconds]), file=solver.stdin, flush=True)
            times.append(json.loads(solver.stdout.readline()))
        is_capacitated = case["problem"] == "median" and "capacitated" in case
        groups[case["problem"] + ", capacitated" * is_capacitated].append(times)
        print(case["label"], *(f"{1e3 * geometric_mean(it):.2f}" for it in times), file=sys.stderr)
    table = []
    for name, group in groups.items():
        old, new = np.transpose([[geometric_mean(it) for it in times] for times in group])
        slow = np.sqrt(old * new) >= 2e-3  # by either alone, noise would favour the other
        misses = (np.array(group) >= options.seconds).sum(axis=(0, 2)).tolist()
        ratios = (
            geometric_mean(new / old),
            geometric_mean((new / old)[slow]) if slow.any() else None,
        )
        table.append([name, len(group), 1e3 * geometric_mean(old), *ratios, *misses])
    header = ["problem", "rows", "old ms", "new / old", "without rows under 2 ms"]
    show("Time to the reference value", [*header, "old misses", "new misses"], table)
    for solver in solvers:
        solver.communicate()


def compiling(options: Any) -> None:
    seconds = defaultdict(list)
    for _ in range(options.repeats):
        for problem in ("median", "general"):
            for name, environment in _environments(options).items():
                with tempfile.TemporaryDirectory() as cache:
                    for state in ("empty", "filled"):
                        words = f"-P -m metahub solve {problem} cab25 --p 4 --alpha 0.4".split()
                        began, fresh = time.perf_counter(), environment | {"NUMBA_CACHE_DIR": cache}
                        subprocess.run(
                            [sys.executable, *words], env=fresh, check=True, capture_output=True
                        )
                        seconds[problem, state, name].append(time.perf_counter() - began)
    table = []
    for problem, state in dict.fromkeys(key[:2] for key in seconds):
        old, new = (np.median(seconds[problem, state, name]) for name in ("old", "new"))
        table.append([problem, state, old, new, new / old])
    show("A whole command on CAB25", ["problem", "cache", "old s", "new s", "new / old"], table)


if __name__ == "__main__":
    defaults = {"old": "", "only": "", "seeds": 10, "first_seed": 1, "seconds": 10.0, "repeats": 3}
    main(__doc__, [rows, compiling], **defaults)
