"""Further designs, each of which differs from all earlier ones in at least two hubs.

They come from a best-first branch and bound in the manner of Lawler (1972), whose subproblems are
solved by short searches. A subproblem whose best design is too like an earlier one is split: each
part forbids one of the hubs that the two share, and requires those before it. Where the number of
hubs is free, a last part keeps all the shared hubs and has two more; it grows by one hub at a time,
for as long as that could still give the best design.
"""

import heapq
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from metahub.results.solution import Solution
from metahub.solving.questions.pool import Pool, Rules

_DIFFERENT_HUBS = 2
#: Each alternative may take work / n² searches, between the fewest and the most.
_WORK, _FEWEST, _MOST = 2.4e6, 8, 300


class _Subproblem(NamedTuple):
    bound: float  # none of its designs is expected to be better
    order: int
    rules: Rules
    design: Solution  # its best if it is solved, and else that of its parent
    is_solved: bool
    grows: bool  # once it is solved, the same with one more hub is added


def _are_alike(first: Solution, second: Solution) -> bool:
    shared = len(set(first.hubs) & set(second.hubs))
    return max(len(first.hubs), len(second.hubs)) - shared < _DIFFERENT_HUBS


def alternatives_to(pool: Pool) -> Iterator[Solution]:
    tree = _Tree(pool)
    while solution := tree.next_best():
        tree.chosen.append(solution)
        yield solution


class _Tree:
    def __init__(self, pool: Pool) -> None:
        self.chosen, self._pool = [pool.first], pool
        self._order = itertools.count()
        self._open: list[_Subproblem] = []
        self._required = frozenset(np.flatnonzero(pool.problem.encoding.required).tolist())
        self._add(-math.inf, Rules(), pool.first)

    def next_best(self) -> Solution | None:
        searches = int(np.clip(_WORK / self._pool.problem.network.n**2, _FEWEST, _MOST))
        while self._open and searches:
            best = self._best_found()
            if best and self._pool.value(best) <= self._open[0].bound:
                return best
            subproblem = heapq.heappop(self._open)
            if subproblem.is_solved:
                self._branch(subproblem)
            else:
                self._solve(subproblem)
                searches -= 1
        if self._open:
            self._dive()
        return self._best_found()

    def _earlier_like(self, solution: Solution) -> Solution | None:
        return next((it for it in self.chosen if _are_alike(it, solution)), None)

    def _best_found(self) -> Solution | None:
        different = (it for it in self._pool.designs if not self._earlier_like(it))
        return min(different, key=self._pool.value, default=None)

    def _add(
        self, bound: float, rules: Rules, near: Solution, solved: bool = False, grows: bool = False
    ) -> None:
        heapq.heappush(
            self._open, _Subproblem(bound, next(self._order), rules, near, solved, grows)
        )

    def _solve(self, subproblem: _Subproblem) -> None:
        rules = subproblem.rules
        if found := self._pool.search(rules, subproblem.design):
            value = self._pool.value(found)
            self._add(value, rules, found, solved=True)
            if subproblem.grows:
                self._add(value, rules._replace(p=len(found.hubs) + 1), found, grows=True)

    def _spare_hubs(self, design: Solution, rules: Rules) -> list[tuple[float, int]]:
        """The hubs that it shares with an earlier design and may lose, least valuable first."""
        earlier = self._earlier_like(design) or design
        hubs = set(design.hubs).intersection(earlier.hubs) - self._required - rules.required
        known = {hub: self._pool.searched_without.get(hub) for hub in hubs}
        return sorted((self._pool.value(it) if it else -math.inf, hub) for hub, it in known.items())

    def _branch(self, subproblem: _Subproblem) -> None:
        """The hubs that are hardest to lose come first, so that most parts require them."""
        bound, _, rules, design, *_ = subproblem
        for value, hub in reversed(self._spare_hubs(design, rules)):
            self._add(max(bound, value), rules._replace(forbidden=rules.forbidden | {hub}), design)
            rules = rules._replace(required=rules.required | {hub})
        if self._pool.problem.p is None and rules.p is None:  # keep them all, and add others
            shared = set(design.hubs).intersection((self._earlier_like(design) or design).hubs)
            self._add(bound, rules._replace(p=len(shared) + _DIFFERENT_HUBS), design, grows=True)

    def _dive(self) -> None:
        """Forbid one shared hub after another, until a design is different enough."""
        rules, design = Rules(), self._pool.best(Rules())
        while design and self._earlier_like(design) and (spare := self._spare_hubs(design, rules)):
            rules = rules._replace(forbidden=rules.forbidden | {spare[0][1]})
            design = self._pool.search(rules, design)
