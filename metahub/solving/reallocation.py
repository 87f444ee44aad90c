"""A short, repeatable search for the best design that keeps the hubs of a given one."""

from typing import Any

import numpy as np

from metahub.base.arrays import Ints
from metahub.base.errors import InputError
from metahub.core.problems.problem import Problem
from metahub.encodings import Tiers
from metahub.results.solution import to_design
from metahub.solving.outcome import fault_of
from metahub.solving.restating import IGNORES_SITES, restated
from metahub.solving.short_search import short_search

#: With a descent of the problem's own: evaluations for each pair of a node and a hub, and at least.
_PER_PAIR, _FEWEST = 50, 20_000
#: Without one, every evaluation is a full one, and may be slow.
_FULL_EVALUATIONS = 2000
#: The search ends earlier after so many shakes in a row without a new best design.
_PATIENCE = 100


def reallocated(problem: Problem, design: Ints) -> dict[str, Any] | None:
    """Its objectives and allocation; None if no feasible design is found.

    Central hubs stay central. Where the links between hubs are a decision, they may change.
    """
    encoding = problem.encoding
    hubs = sorted(encoding.hubs(design).tolist())
    changes = {"candidates": hubs, "require": hubs}
    if isinstance(encoding, Tiers):
        changes["central_candidates"] = encoding.hubs(design)[: encoding.central].tolist()
    fixed = restated(problem, changes)
    if not fixed.encoding.required[hubs].all():
        raise InputError(IGNORES_SITES)
    if fixed.impossible():
        return None
    if fixed.encoding.size != encoding.size:  # the room for links depends on the sites
        allocation = encoding.allocation(design).tolist()
        design = to_design(fixed, hubs, allocation, **encoding._parts(design))
    budget = _FULL_EVALUATIONS
    if fixed._for_search.descent(np.random.default_rng(0)):
        budget = max(_PER_PAIR * encoding.n * len(hubs), _FEWEST)
    best = short_search(fixed, design, patience=_PATIENCE, max_evaluations=budget)
    if fault_of(fixed, best):
        return None
    return {
        "objectives": fixed.evaluate_batch(best)[0][0].tolist(),
        "allocation": fixed.encoding.allocation(best).tolist(),
    }
