"""The way from today's hubs to the new ones, by the most valuable change at each step."""

import functools
import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from metahub.base.arrays import Ints
from metahub.core.problems.problem import Problem
from metahub.encodings import Allocation
from metahub.results.result import Result
from metahub.solving.outcome import fault_of
from metahub.solving.reallocation import reallocated
from metahub.solving.restating import any_sites, restated

#: Changes are ranked with each node on its nearest hub. The best work / n of them, between the
#: fewest and the most, then get a search for their best allocation.
_WORK, _FEWEST, _MOST = 1000, 2, 16


class _Change(NamedTuple):
    close: list[int]
    open: list[int]

    def applied(self, hubs: set[int]) -> set[int]:
        return hubs - set(self.close) | set(self.open)


def _changes(hubs: set[int], goal: set[int]) -> list[_Change]:
    """Each swap of two hubs; and while their number differs, each opening or closing of one."""
    closing, opening = ([[hub] for hub in sorted(it)] for it in (hubs - goal, goal - hubs))
    closing += [[]] * (len(hubs) < len(goal))
    opening += [[]] * (len(hubs) > len(goal))
    return [_Change(*pair) for pair in itertools.product(closing, opening)]


class _Valuer:
    """Evaluates sets of hubs, with no regard to the rules on their number and their sites."""

    def __init__(self, problem: Problem, central: list[int]) -> None:
        self._central, changes = central, any_sites(problem)
        self._with_p = functools.cache(lambda p: restated(problem, changes | {"p": p}))

    def _nearest(self, hubs: set[int]) -> tuple[Problem, Ints, float]:
        problem = self._with_p(len(hubs))
        in_order = sorted(hubs, key=lambda hub: (hub not in self._central, hub))
        design = problem.encoding.build(np.array(in_order))
        return problem, design, float(problem.evaluate_batch(design)[0][0, 0])

    def roughly(self, hubs: set[int]) -> float:
        return self._nearest(hubs)[2]

    def at_best(self, hubs: set[int]) -> tuple[float, str]:
        """The objective, and the limits that are broken if no feasible allocation is found."""
        problem, design, value = self._nearest(hubs)
        has_choice = isinstance(problem.encoding, Allocation) and len(hubs) > 1
        if has_choice and (found := reallocated(problem, design)):
            return found["objectives"][0], ""
        return value, fault_of(problem, design)


def steps_from_today(problem: Problem, result: Result) -> Iterator[dict[str, Any]]:
    """For `Solution.steps`. If a better allocation alone gains something, it is the first."""
    assert result.today is not None
    hubs, goal, sign = set(result.today["hubs"]), set(result.best.hubs), problem.signs[0]
    valuer, today = _Valuer(problem, result.best.parents or []), result.today["objectives"][0]
    searches = int(np.clip(_WORK // problem.network.n, _FEWEST, _MOST))

    def step(change: _Change) -> dict[str, Any]:
        after = change.applied(hubs)
        value, fault = (result.objective, "") if after == goal else valuer.at_best(after)
        return change._asdict() | {"objective": value, "fault": fault}

    first = step(_Change([], []))
    if not first["fault"] and sign * (today - first["objective"]) > 1e-9 * abs(today):
        yield first
    while hubs != goal:
        ranked = sorted(
            _changes(hubs, goal), key=lambda it: sign * valuer.roughly(it.applied(hubs))
        )
        tried = map(step, ranked[:searches])
        best = min(tried, key=lambda it: (bool(it["fault"]), sign * it["objective"]))
        yield best
        hubs = _Change(best["close"], best["open"]).applied(hubs)
