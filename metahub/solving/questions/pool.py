"""Short searches with some hubs required and others forbidden, and the designs that they find."""

from typing import Any, NamedTuple

import numpy as np

from metahub.base.arrays import Ints
from metahub.base.errors import InputError
from metahub.core.problems.problem import Problem
from metahub.results.solution import Solution, to_solution
from metahub.solving.outcome import fault_of
from metahub.solving.restating import IGNORES_SITES, restated
from metahub.solving.short_search import short_search

#: A search stops after work / n² shakes without a better design, between the fewest and the most.
_WORK, _FEWEST, _MOST = 4e6, 30, 300
#: Or after so long, which only large networks and slow evaluators reach.
_MOST_SECONDS = 2.0


class Rules(NamedTuple):
    """On top of the problem's own."""

    required: frozenset[int] = frozenset()
    forbidden: frozenset[int] = frozenset()
    p: int | None = None

    def allow(self, hubs: list[int]) -> bool:
        fits = self.p in (None, len(hubs))
        return fits and self.required.issubset(hubs) and self.forbidden.isdisjoint(hubs)


def freeing(problem: Problem, hub: int) -> dict[str, Any]:
    """The changes to a problem by which it no longer requires this hub."""
    network = problem.network
    changes: dict[str, Any] = {
        "require": [it for it in problem.require if network.index(it) != hub]
    }
    if network.required is not None and network.required[hub]:
        others = network.required & (np.arange(network.n) != hub)
        changes["network"] = network.replace(required=others)
    return changes


class Pool:
    """What one search finds may be the answer to another, so all share their designs.

    A search raises `KeyboardInterrupt` once there is any of the `reasons` to stop.
    """

    def __init__(self, problem: Problem, first: Solution, reasons: list[str]) -> None:
        self.problem, self.first, self.designs, self._reasons = problem, first, [first], reasons
        #: By hub. Those without a required hub break the problem's rules, so are not in `designs`.
        self.searched_without: dict[int, Solution | None] = {}

    def value(self, solution: Solution) -> float:
        """As minimised."""
        return float(solution.objectives[0] * self.problem.signs[0])

    def best(self, rules: Rules) -> Solution | None:
        return min(
            (it for it in self.designs if rules.allow(it.hubs)), key=self.value, default=None
        )

    def better_than_first(self) -> Solution | None:
        best, first = min(self.designs, key=self.value), self.value(self.first)
        return best if self.value(best) < first - 1e-9 * abs(first) else None

    def search(self, rules: Rules, near: Solution) -> Solution | None:
        """The best design under the rules, by a search that starts from the hubs of `near`."""
        if found := self._found(rules, near, {}):
            self.designs.append(found)
        return self.best(rules)

    def search_without(self, hub: int) -> None:
        """Even if the problem requires the hub."""
        rules = Rules(forbidden=frozenset([hub]))
        if self.problem.encoding.required[hub]:
            self.searched_without[hub] = self._found(rules, self.first, freeing(self.problem, hub))
        else:
            self.searched_without[hub] = self.search(rules, self.first)

    def best_without(self, hub: int) -> Solution | None:
        return self.best(Rules(forbidden=frozenset([hub]))) or self.searched_without.get(hub)

    def _found(self, rules: Rules, near: Solution, changes: dict[str, Any]) -> Solution | None:
        if self._reasons:
            raise KeyboardInterrupt
        changes = {"require": [*self.problem.require, *rules.required]} | changes
        changes |= {"forbid": [*self.problem.forbid, *rules.forbidden]}
        try:
            problem = restated(self.problem, changes | ({"p": rules.p} if rules.p else {}))
        except InputError:  # too few sites are left
            return None
        if problem.encoding.candidates[list(rules.forbidden)].any():
            raise InputError(IGNORES_SITES)
        if problem.impossible():
            return None
        patience = int(np.clip(_WORK / problem.network.n**2, _FEWEST, _MOST))
        start = _start(problem, near.hubs)
        design = short_search(problem, start, patience=patience, time_limit=_MOST_SECONDS)
        if self._reasons:  # compiled code swallowed the interrupt
            raise KeyboardInterrupt
        if fault_of(problem, design):
            return None
        return to_solution(problem, design, problem.evaluate_batch(design)[0][0])


def _start(problem: Problem, hubs: list[int]) -> Ints | None:
    """A design with these hubs, where each that is forbidden makes way for the nearest site."""
    encoding = problem.encoding
    chosen = encoding.required.copy()
    chosen[hubs] |= encoding.candidates[hubs]
    for hub in hubs:
        free = np.flatnonzero(encoding.candidates & ~chosen)
        if not chosen[hub] and len(free) and chosen.sum() < len(hubs):
            chosen[free[problem.network.distances[hub, free].argmin()]] = True
    if encoding.hub_fault(np.flatnonzero(chosen)):
        return None
    design = encoding.build(np.flatnonzero(chosen))
    return None if encoding.fault(design) else design
