"""The pair part of the median's bound for groups of nodes, which share their multipliers.

It is weaker than that for single nodes, but with g groups it is (n / g)² times as fast, and it soon
rules out most sites. The flow within a group is free here, and distances count the shorter way.
"""

import numpy as np

from metahub.toolkit import Flags, Floats, Ints, frozen
from metahub_problems.common.relaxation import FRESH
from metahub_problems.median import pairs
from metahub_problems.median.pairs import Potentials
from metahub_problems.median.stage import Stage


def refined(group: Ints, d: Floats, weights: Floats, seeds: Ints, count: int) -> Ints:
    """Split groups, each around one of the `seeds`, until there are `count`."""
    finer, away = group.copy(), d[np.arange(len(d)), seeds[group]]
    for number in range(len(seeds), count):
        spread = np.bincount(finer, weights * away)
        if spread.max() == 0:
            break
        members = np.flatnonzero(finer == spread.argmax())
        gains = weights[members] @ np.maximum(away[members, None] - d[np.ix_(members, members)], 0)
        seed = members[gains.argmax()]
        nearer = (group == group[seed]) & (d[:, seed] < away)
        finer[nearer], away[nearer] = number, d[nearer, seed]
    return np.unique(finer, return_inverse=True)[1]


class GroupStage(Stage):
    def __init__(
        self, flows: Floats, d: Floats, group: Ints, allowed: Flags, coarser: Potentials
    ) -> None:
        self.group = group
        self.members = [np.flatnonzero(group == a) for a in range(group.max() + 1)]
        within = (group[:, None] == np.arange(len(self.members))).astype(float)
        between = within.T @ flows @ within
        np.fill_diagonal(between, 0)
        self._both = between + between.T
        self._both[self._both == 0] = np.inf
        self.share = (flows + flows.T) @ within / self._both[group]  # [i, b]: of its group's flow
        coarser = coarser._replace(group=coarser.group[[nodes[0] for nodes in self.members]])
        state = pairs.start(self._for_all(allowed), between, coarser)
        super().__init__(state, between, frozen(np.minimum(d, d.T)), symmetric=True)
        self._take_sites()

    def _for_all(self, allowed: Flags) -> Flags:
        """Each group has all the sites that are left."""
        return np.tile(allowed.diagonal()[:, None], len(self.members))

    def _take_sites(self) -> None:
        self.sites = self.state.sites[0]
        among = self.d[np.ix_(self.sites, self.sites)]
        self._spread = np.exp(-among / (np.median(among) or 1.0)) + 0.1 * np.eye(len(among))

    def _charge(self, charges: Floats) -> None:
        paid = np.empty((len(self.d), len(self.sites)))
        for nodes, own in zip(self.members, self.state.charge, strict=True):
            paid[nodes] = self.share[nodes] @ own
        charges[self.sites] = paid.T

    def _shrink(self, allowed: Flags) -> None:
        if allowed.diagonal().sum() < 0.9 * len(self.sites):
            self.state = pairs.shrunk(self.state, self._for_all(allowed))
            self._take_sites()

    def steer(self, chosen: Floats) -> float:
        """As `pairs.steer`; a site's step spreads to those near it, as good charges are smooth."""
        state, groups = self.state, np.arange(len(self.members))
        taken = chosen[self.sites].T.copy()
        slope = np.array([self.share[nodes].T @ taken[nodes] for nodes in self.members])
        slope[groups[:, None], groups, state.choice] -= 1
        state.direction[:] += FRESH * (slope - state.direction)
        spread = np.tensordot(state.direction, self._spread, axes=1)
        self._step = (self.flows + self.flows.T)[:, :, None] * spread
        return abs(float(np.vdot(self._step, state.direction)))

    def step(self, length: float) -> None:
        self.state.charge[:] += length * self._step

    def potentials(self) -> Potentials:
        unit = np.zeros((len(self.members), len(self.members), len(self.d)))
        unit[:, :, self.sites] = self.state.charge / self._both[:, :, None]
        return Potentials(self.group, unit, unit.swapaxes(0, 1))
