"""One stage of the median's bound: the pairs' multipliers, and the steps on them."""

import copy
from collections.abc import Callable
from typing import Any, Self

from metahub.toolkit import Flags, Floats
from metahub_problems.common.relaxation import FRESH
from metahub_problems.median import pairs


class Stage:
    """Each pair of nodes has multipliers of its own."""

    def __init__(self, state: pairs.Pairs, flows: Floats, d: Floats, symmetric: bool) -> None:
        self.state = state
        self.flows = flows
        self.d = d
        self._symmetric = symmetric

    def __deepcopy__(self, memo: Any) -> Self:
        """Branches share the flows and the distances."""
        twin = copy.copy(self)
        twin.state = copy.deepcopy(self.state, memo)
        return twin

    def route(self, allowed: Flags, charges: Floats, stop: Callable[[], bool]) -> float | None:
        """The pair part's value, and into `charges` as `pairs.charge`; None if stopped."""
        self._shrink(allowed)
        routed, count = 0.0, len(self.flows)
        batch = max(1, int(3e7 * count / self.state.sizes.sum() ** 2))
        for first in range(0, count, batch):
            if stop():
                return None
            last = min(first + batch, count)
            routed += pairs.route(self.state, self.flows, self.d, self._symmetric, first, last)
        self._charge(charges)
        return routed

    def steer(self, chosen: Floats) -> float:
        return pairs.steer(self.state, self.flows, chosen, FRESH)

    def step(self, length: float) -> None:
        pairs.step(self.state, self.flows, length)

    def _shrink(self, allowed: Flags) -> None:
        if allowed.sum() < 0.9 * self.state.sizes.sum():
            self.state = pairs.shrunk(self.state, allowed)

    def _charge(self, charges: Floats) -> None:
        pairs.charge(self.state, charges)
