"""Small networks and problems of every kind."""

import contextlib
import functools
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import truth

import metahub
from metahub_problems import Center, Cover, Hierarchy, Median, MultiMedian, Queue, Ring

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
COMMAND = [sys.executable, "-m", "metahub"]


def tiny(seed, n=6):
    """Sparse, asymmetric flows with a diagonal. Distances: by seed, Euclidean, symmetric but
    not metric, or neither."""
    rng = np.random.default_rng(seed)
    places = rng.uniform(0, 70, (n, 2))
    lengths = rng.uniform(5, 100, (2, n, n)) * (1 - np.eye(n))
    if seed % 3 == 0:
        lengths[0] = np.linalg.norm(places[:, None] - places, axis=2)
    if seed % 3 == 1:
        lengths = (lengths + lengths.swapaxes(1, 2)) / 2
    flows = rng.uniform(0, 20, (n, n)) * (rng.random((n, n)) < 0.7)
    return metahub.Network(
        flows,
        lengths[0],
        times=lengths[1],
        fixed_costs=rng.uniform(300, 3000, n),
        capacities=flows.sum() * rng.uniform(0.35, 0.7, n),
        service_times=rng.uniform(0.5, 2, n),
    )


LEGS = {"alpha": 0.6, "collection": 1.5, "distribution": 1.2}
#: For all terms of the drawn models.
TERM_SETTINGS = {
    "alpha": 0.6,
    "alpha_hub": 0.9,
    "alpha_central": 0.5,
    "time_alpha": 0.7,
    "collection": 1.5,
    "distribution": 1.2,
    "truck_size": 40,
    "truck_cost": 20,
    "van_size": 25,
    "van_cost": 9,
    "concave_cost": 3,
    "exponent": 0.6,
    "toll": 0.4,
    "power": 1.9,
    "radius": 80,
    "relative": False,
    "coverage": "step",
}
TIERS = {"alpha_hub": 0.9, "alpha_central": 0.5}
LIMITS = {"hub_radius": 60, "central_radius": 70, "deadline": 170, "time_alpha_hub": 0.7}
SITES = {"require": [1], "forbid": [0]}

#: Every problem with one objective, in every variant that has code of its own.
SINGLE = {
    "median": (Median, {"p": 3, **LEGS}),
    "median-one": (Median, {"p": 1, **LEGS}),
    "median-free": (Median, {"fixed_costs": True, **LEGS}),
    "median-capacitated": (Median, {"p": 3, "capacitated": True, **LEGS}),
    "median-all": (Median, {"fixed_costs": True, "capacitated": True, **LEGS, **SITES}),
    "multi-median": (MultiMedian, {"p": 3, **LEGS, **SITES}),
    "multi-median-free": (MultiMedian, {"fixed_costs": True, **LEGS, **SITES}),
    "center": (Center, {"p": 3, "alpha": 0.6, **SITES}),
    "cover-binary": (Cover, {"p": 2, "alpha": 0.6, "radius": 70}),
    "cover-step": (Cover, {"p": 3, "alpha": 0.6, "radius": 55, "coverage": "step", **SITES}),
    "cover-linear": (
        Cover,
        {"p": 2, "alpha": 0.6, "radius": 1.1, "relative": True, "coverage": "linear"},
    ),
    "hierarchy": (Hierarchy, {"p": 4, "central": 2, **TIERS}),
    "hierarchy-sites": (
        Hierarchy,
        {"p": 3, "central": 2, "central_candidates": [2, 3, 4], **TIERS, **SITES},
    ),
    "hierarchy-limits": (Hierarchy, {"p": 4, "central": 2, **TIERS, **LIMITS}),
    "hierarchy-fuzzy": (
        Hierarchy,
        {"p": 3, "central": 1, "fuzzy_low": 0.1, "fuzzy_high": 0.5, **TIERS},
    ),
    "ring": (Ring, {"p": 5, "central": 4, **TIERS}),
    "ring-limits": (Ring, {"p": 4, "central": 4, **TIERS, **LIMITS, "deadline": 140}),
}
ALL = SINGLE | {"queue": (Queue, {"p": 3, "radius": 65, **LEGS})}


def make(kind, seed, n=6):
    cls, settings = ALL[kind]
    return cls(tiny(seed, n), **settings)


@functools.cache
def optimum(kind, seed):
    """Of `make`'s problem, enumerated once for all tests."""
    return truth.optimum(make(kind, seed))


def target_at(problem, best):
    """The target at which a search has found this optimum, and need not go on."""
    return None if best is None else best + problem.signs[0] * 1e-11 * abs(best)


def scattered(problem, rng):
    return problem.encoding.scatter(problem.encoding.random(rng), rng)


@contextlib.contextmanager
def running(words):
    """A command in a process of its own, which does not outlive the test."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, *words.split()], text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(condition, seconds=120):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, "waited in vain"
        time.sleep(0.02)
