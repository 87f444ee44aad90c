"""A node whose hub makes no difference belongs on its nearest."""

import numpy as np

from metahub.base.arrays import Floats, Ints
from metahub.core.problem import Problem

#: Matrix entries that the vain trials of one result may visit; a full evaluation visits n².
_WORK = 1e8


def settle_ties(problem: Problem, designs: Ints) -> Ints:
    """Move nodes to nearer hubs where no objective changes, and no limit breaks.

    A move that would improve a design is not made either: that would be search beyond the budget.
    """
    vain = max(int(_WORK / problem.network.n**2 / max(len(designs), 1)), 3)
    settled = [_Ties(problem, design, vain).settle() for design in designs]
    return np.array(settled, np.int64).reshape(designs.shape)


class _Ties:
    def __init__(self, problem: Problem, design: Ints, vain: int) -> None:
        self.problem, self.encoding, self.vain = problem, problem.encoding, vain
        self.design, self.hubs = design, self.encoding.hubs(design)
        self.values: Floats | None = None

    def settle(self) -> Ints:
        """Nodes without flow go first and together, then the others by rising flow."""
        network = self.problem.network
        ways, flow = network.distances[:, self.hubs], network.outflow + network.inflow
        moved = True
        while moved:
            own = network.distances[np.arange(network.n), self.encoding.allocation(self.design)]
            astray = np.flatnonzero(ways.min(axis=1) < own)
            idle = astray[flow[astray] == 0]
            if len(idle) and self._try(idle, self.hubs[ways[idle].argmin(axis=1)]):
                continue
            moved = False
            for node in astray[np.argsort(flow[astray], kind="stable")]:
                if self.vain <= 0 and flow[node] > 0:
                    break
                order = np.argsort(ways[node], kind="stable")
                nearer = self.hubs[order[ways[node, order] < own[node]]]
                moved |= any(self._try(node, hub) for hub in nearer)
        return self.design

    def _try(self, nodes: Ints, hubs: Ints) -> bool:
        trial = self.design.copy()
        self.encoding.allocation(trial)[nodes] = hubs  # a view, where allocation is a decision
        if np.array_equal(trial, self.design) or self.encoding.fault(trial):
            return False
        if self.values is None:
            self.values = self.problem.price(self.design[None])[0].copy()
        values, violations = self.problem.price(trial[None])
        tied = violations[0] <= 0 and (abs(values - self.values) <= 1e-13 * abs(values)).all()
        if tied:
            self.design = trial
        self.vain -= not tied
        return bool(tied)
