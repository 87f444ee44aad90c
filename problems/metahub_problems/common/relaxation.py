"""Lagrangian bounds: subgradient ascent, elimination, branching. Everything is minimised here."""

import copy
import heapq
import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np

from metahub import Prover
from metahub.toolkit import Floats, Ints

#: The weight of the newest subgradient in the direction of a step.
FRESH = 0.1


def memory_for_bounds() -> float:
    import psutil

    return min(4e9, float(psutil.virtual_memory().available) / 2)


def cutoff(goal: float) -> float:
    """A bound from here on shows that nothing beats the goal by more than rounding."""
    return goal - 1e-10 * abs(goal)


class Relaxation(ABC):
    """A bound on some of the designs that beat `goal`, the value of `design`."""

    #: The members of which each branch has a copy of its own.
    per_branch: ClassVar[tuple[str, ...]]
    state: Any = ()  # its large arrays
    usage: Floats  # the relaxed decisions, averaged

    def __init__(self, prover: Prover) -> None:
        assert prover.best is not None
        self.prover, self.stop = prover, prover.done
        self.design, self.goal = prover.best, prover.evaluate(prover.best)[1]
        self.value = -np.inf

    @abstractmethod
    def solve(self) -> float | None:
        """The bound at the present multipliers, which also raises `value`; None if stopped."""

    @abstractmethod
    def aim(self) -> float:
        """Blend the subgradient into the direction, and return its weighted square."""

    @abstractmethod
    def advance(self, length: float) -> None:
        """Move the multipliers."""

    @abstractmethod
    def branches(self) -> list[Self]:
        """Relaxations that share its designs among them; none if only one is left."""

    @abstractmethod
    def suggestion(self) -> Ints | None:
        """A design that is worth pricing: for certain, if it is the only one left."""

    @property
    def cutoff(self) -> float:
        return cutoff(self.goal)

    @property
    def doubt(self) -> Floats:
        """How undecided each decision is; of the decided ones, those that are taken come first."""
        return np.minimum(self.usage, 1 - self.usage) + 0.01 * self.usage

    @property
    def branch_bytes(self) -> int:
        return sum(array.nbytes for array in (*self.state, self.usage))

    def child(self) -> Self:
        child = copy.copy(self)
        for name in self.per_branch:
            setattr(child, name, copy.deepcopy(getattr(self, name)))
        return child

    @property
    def beaten(self) -> bool:
        return bool(self.value >= self.cutoff)

    def ascend(self, patience: int, last_scale: float, report: Callable[[float], None]) -> None:
        """Polyak steps towards the goal, halved after `patience` steps without progress."""
        scale = 0.1
        idle = 0
        peak = -np.inf
        while scale > last_scale and not self.beaten and (bound := self.solve()) is not None:
            if np.isnan(bound):
                raise FloatingPointError("the Lagrangian multipliers overflowed")
            report(self.value)
            idle = 0 if bound > peak + 2e-3 * (self.goal - bound) else idle + 1
            peak = max(peak, bound)
            if idle >= patience:
                scale, idle = scale / 2, 0
            norm = self.aim()
            if not self.beaten:
                # A length in proportion to the distance alone could grow until it overflows.
                self.advance(scale * min(self.goal - bound, 2 * (self.goal - peak)) / norm)


def branch_and_bound(
    root: Relaxation, patience: int, report: Callable[[float], None], branches: float = np.inf
) -> tuple[Ints, list[Any]]:
    """Ascend, then branch, weakest bound first. Return the best design, and the open branches."""
    root.ascend(patience, 2e-3, report)
    room = memory_for_bounds() / root.branch_bytes
    order = itertools.count()
    design = root.design
    goal = root.goal
    waiting = [] if root.beaten else [(root.value, next(order), root)]
    while waiting and len(waiting) + 2 < room and branches > 0 and not root.stop():
        node, branches = heapq.heappop(waiting)[2], branches - 1
        if (suggested := node.suggestion()) is not None:
            violation, value = root.prover.evaluate(suggested)
            if violation == 0 and value < goal:
                design, goal = suggested, value
        node.design, node.goal = design, goal
        for child in () if node.beaten else node.branches():
            child.ascend(10, 0.01, lambda _: None)
            if not child.beaten:
                heapq.heappush(waiting, (child.value, next(order), child))
        report(min(goal, waiting[0][0] if waiting else goal))
    return design, [node for *_, node in waiting]
