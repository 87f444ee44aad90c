"""Lagrangian bounds for single allocation: subgradient ascent, elimination, branching.

Everything is minimised here. A subclass supplies the part in which each pair of nodes picks its
own two hubs; `location` is the other part.
"""

import copy
import heapq
import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from metahub import Prover
from metahub.toolkit import Flags, Floats, frozen
from metahub_problems.common.location import Location, locate

#: The weight of the newest subgradient in the direction of a step.
FRESH = 0.1


def memory_for_bounds() -> float:
    import psutil

    return min(4e9, float(psutil.virtual_memory().available) / 2)


class Relaxation(ABC):
    """A bound on the designs that use only the allocations `allowed[k, i]` and beat `goal`."""

    #: The arrays of the pair part. They are copied for each branch.
    state: Any = ()

    def __init__(self, location: Location, allowed: Flags, flow: Floats, prover: Prover) -> None:
        assert prover.best is not None
        self.location, self.allowed, self.prover = location, allowed.copy(), prover
        self.stop = prover.done
        self.design, self.goal = prover.best, prover.evaluate(prover.best)[1]
        self.value = -np.inf
        self.multipliers, self.direction = np.zeros((2, len(allowed)))
        self.usage = np.zeros(allowed.shape)  # the relaxed allocations, averaged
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

    @property
    def beaten(self) -> bool:
        return bool(self.value >= self.goal - 1e-10 * abs(self.goal))

    def ascend(self, patience: int, last_scale: float, report: Callable[[float], None]) -> None:
        """Polyak steps towards the goal, halved after `patience` steps without progress."""
        scale, idle, peak = 0.1, 0, -np.inf
        while scale > last_scale and not self.beaten and (routed := self.route()):
            bound = self._bound(*routed)
            report(self.value)
            idle = 0 if bound > peak + 2e-3 * (self.goal - bound) else idle + 1
            peak = max(peak, bound)
            if idle >= patience:
                scale, idle = scale / 2, 0
            chosen = self.location.chosen
            self.usage += FRESH * (chosen - self.usage)
            self.direction += FRESH * (1 - chosen.sum(axis=0) - self.direction)
            norm = self.steer(chosen) + self.weights @ (self.direction**2 + 1e-3)
            if not self.beaten:
                # A length in proportion to the distance alone could grow until it overflows.
                length = scale * min(self.goal - bound, 2 * (self.goal - peak)) / norm
                self.step(length)
                self.multipliers += length * self.weights * self.direction

    def _bound(self, routed: float, prices: Floats) -> float:
        """Complete the bound, and eliminate the allocations whose reduced cost is too high."""
        allowed, before = self.allowed, self.allowed.sum()
        prices = np.ascontiguousarray(np.where(allowed, prices, np.inf))
        bound = routed + locate(self.location, prices, self.multipliers)
        if np.isnan(bound):
            raise FloatingPointError("the Lagrangian multipliers overflowed")
        bound -= 1e-13 * (np.abs(self.multipliers).sum() + abs(routed))  # what rounding can add
        allowed &= bound + self.location.regret < self.goal - 1e-10 * abs(self.goal)
        self.value = min(max(self.value, bound), self.goal)
        if allowed.sum() < before:
            self._propagate()
        return bound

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

    def undecided(self) -> tuple[int, int] | None:
        """The (hub, node) to branch on: a site while any is open to doubt, then an allocation."""
        doubt = np.minimum(self.usage, 1 - self.usage) + 0.01 * self.usage
        sites = self.allowed.diagonal() & ~self.location.required
        if sites.any():
            site = int(np.where(sites, doubt.diagonal(), -1).argmax())
            return site, site
        free = self.allowed & (self.allowed.sum(axis=0) > 1)
        hub, node = divmod(int(np.where(free, doubt * self.weights, -1).argmax()), len(free))
        return (hub, node) if free.any() else None

    def branch(self, hub: int, node: int, taken: bool) -> Self:
        """The relaxation in which the node is on that hub, or is not."""
        child = copy.copy(self)
        for name in ("allowed", "multipliers", "direction", "usage", "state"):
            setattr(child, name, copy.deepcopy(getattr(self, name)))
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


def branch_and_bound(
    root: Relaxation, patience: int, report: Callable[[float], None], branches: float = np.inf
) -> Flags:
    """Ascend, then branch, weakest bound first. Return the allocations [k, i] that are left."""
    root.ascend(patience, 2e-3, report)
    room = memory_for_bounds() / (sum(array.nbytes for array in root.state) + root.usage.nbytes)
    order, design, goal = itertools.count(), root.design, root.goal
    waiting = [] if root.beaten else [(root.value, next(order), root)]
    while waiting and len(waiting) + 2 < room and branches > 0 and not root.stop():
        node, branches = heapq.heappop(waiting)[2], branches - 1
        node.design, node.goal, choice = design, goal, node.undecided()
        if choice is None:
            violation, value = root.prover.evaluate(single := node.allowed.argmax(axis=0))
            design, goal = (single, value) if violation == 0 and value < goal else (design, goal)
        elif not node.beaten:
            for child in (node.branch(*choice, taken) for taken in (True, False)):
                child.ascend(10, 0.01, lambda _: None)
                if not child.beaten:
                    heapq.heappush(waiting, (child.value, next(order), child))
        report(min(goal, waiting[0][0] if waiting else goal))
    left = np.zeros_like(root.allowed)
    left[design, np.arange(len(design))] = True
    for *_, node in waiting:
        left |= node.allowed
    return left
