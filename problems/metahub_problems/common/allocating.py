"""The Lagrangian bound for single allocation.

A subclass supplies the part in which each pair of nodes picks its own two hubs; `location` is the
other part.
"""

from abc import abstractmethod
from typing import Self

import numpy as np

from metahub import Prover
from metahub.toolkit import Flags, Floats, Ints, frozen
from metahub_problems.common.location import Location, locate
from metahub_problems.common.relaxation import FRESH, Relaxation


class Allocating(Relaxation):
    """For the designs that use only the allocations `allowed[k, i]`."""

    per_branch = ("allowed", "multipliers", "direction", "usage", "state")

    def __init__(self, location: Location, allowed: Flags, flow: Floats, prover: Prover) -> None:
        super().__init__(prover)
        self.location, self.allowed = location, allowed.copy()
        self.multipliers, self.direction = np.zeros((2, len(allowed)))
        self.usage = np.zeros(allowed.shape)
        self.weights = flow + 0.01 * flow.mean() + 1e-300  # steps are in proportion to flow

    @abstractmethod
    def route(self) -> tuple[float, Floats] | None:
        """The pair part's value, and the price of each allocation [k, i]; None if stopped."""

    @abstractmethod
    def steer(self, chosen: Floats) -> float:
        """Blend the subgradient into the pairs' direction, and return its weighted square."""

    @abstractmethod
    def step(self, length: float) -> None:
        """Move the pairs' multipliers."""

    def solve(self) -> float | None:
        """It also eliminates the allocations whose reduced cost is too high."""
        if not (found := self.route()):
            return None
        (routed, prices), allowed, before = found, self.allowed, self.allowed.sum()
        prices = np.ascontiguousarray(np.where(allowed, prices, np.inf))
        bound = routed + locate(self.location, prices, self.multipliers)
        bound -= 1e-13 * (np.abs(self.multipliers).sum() + abs(routed))  # what rounding can add
        if not np.isnan(bound):
            allowed &= bound + self.location.regret < self.cutoff
            self.value = min(max(self.value, bound), self.goal)
        if allowed.sum() < before:
            self._propagate()
        return bound

    def aim(self) -> float:
        chosen = self.location.chosen
        self.usage += FRESH * (chosen - self.usage)
        self.direction += FRESH * (1 - chosen.sum(axis=0) - self.direction)
        return float(self.steer(chosen) + self.weights @ (self.direction**2 + 1e-3))

    def advance(self, length: float) -> None:
        self.step(length)
        self.multipliers += length * self.weights * self.direction

    def suggestion(self) -> Ints | None:
        return None if self._undecided() else self.allowed.argmax(axis=0)

    def branches(self) -> list[Self]:
        choice = self._undecided()
        return [self._branch(*choice, taken) for taken in (True, False)] if choice else []

    def _propagate(self) -> None:
        """Draw the consequences of eliminations, which the ascent would be slow to see."""
        allowed, location = self.allowed, self.location
        demand, capacity = location.demand, location.capacity
        allowed &= allowed.diagonal()[:, None]
        settled = allowed & (allowed.sum(axis=0) == 1)
        spare = capacity - settled @ demand
        allowed &= (demand <= spare[:, None]) | (settled & (spare >= 0)[:, None])
        free = np.sort(capacity[allowed.diagonal() & ~location.required])[::-1]
        room = free[: location.most - location.required.sum()].sum()
        others = allowed.sum() - allowed[self.design, np.arange(len(demand))].sum()
        too_small = room + capacity[location.required].sum() < demand.sum()
        if others == 0 or too_small or not allowed.any(axis=0).all():
            self.value = self.goal

    def _undecided(self) -> tuple[int, int] | None:
        """The (hub, node) to branch on: a site while any is open to doubt, then an allocation."""
        doubt = self.doubt
        sites = self.allowed.diagonal() & ~self.location.required
        if sites.any():
            site = int(np.where(sites, doubt.diagonal(), -1).argmax())
            return site, site
        free = self.allowed & (self.allowed.sum(axis=0) > 1)
        hub, node = divmod(int(np.where(free, doubt * self.weights, -1).argmax()), len(free))
        return (hub, node) if free.any() else None

    def _branch(self, hub: int, node: int, taken: bool) -> Self:
        """The relaxation in which the node is on that hub, or is not."""
        child = self.child()
        if taken:
            required = self.location.required.copy()
            required[hub] = True
            child.location = self.location._replace(required=frozen(required, np.bool_))
            child.allowed[:, node] = False
            if required.sum() == self.location.most:
                child.allowed[~required] = False
        child.allowed[hub, node] = taken
        child._propagate()
        return child
