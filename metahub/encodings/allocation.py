"""Single allocation: every node sends and receives through one hub."""

from collections.abc import Iterator

import numpy as np

from metahub.base.arrays import Flags, Floats, Ints, Rng, frozen
from metahub.encodings.encoding import Encoding
from metahub.encodings.kernels import first_broken, settle_nearest
from metahub.networks.network import Network


class Allocation(Encoding):
    """`design[i]` is the hub of node i; a hub is its own.

    `reach[k]`, if given, is how far hub k serves. Keys then choose among the hubs within reach.
    """

    def __init__(
        self,
        network: Network,
        p: int | None,
        candidates: Flags | None = None,
        required: Flags | None = None,
        *,
        reach: Floats | None = None,
    ) -> None:
        super().__init__(network, p, candidates, required)
        self.size = self.n
        self.reach = frozen(np.full(self.n, np.inf) if reach is None else reach)

    def hubs(self, design: Ints) -> Ints:
        return (design == self._nodes).nonzero()[0]

    def allocation(self, design: Ints) -> Ints:
        return design[: self.n]

    def spokes(self, design: Ints) -> Ints:
        """The nodes that are no hubs."""
        return (design[: self.n] != self._nodes).nonzero()[0]

    def build(self, hubs: Ints, allocation: Ints | None = None, like: Ints | None = None) -> Ints:
        if allocation is not None:
            return np.array(allocation, np.int64)
        design = np.full(self.n, -1)
        settle_nearest(design, np.array(hubs, np.int64), self.network.distances, -1, -1)
        return design

    def swap(self, design: Ints, old: int, new: int) -> Ints:
        layers = design[: self.n + self._listed]
        layers[layers == old] = new
        design[new] = new
        return design

    #: How many entries after the allocation name hubs, and so change with them.
    _listed = 0

    def move(self, design: Ints, old: int, new: int) -> Ints:
        self.swap(design, old, new)
        settle_nearest(design, self.hubs(design), self.network.distances, new, new)
        return design

    def open(self, design: Ints, new: int) -> Ints:
        """Open one more hub, which takes the nodes that are nearer to it. Needs a free p."""
        design[new] = new
        settle_nearest(design, self.hubs(design), self.network.distances, -1, new)
        return design

    def close(self, design: Ints, old: int) -> Ints:
        """Close a hub; its nodes go to their nearest. Needs a free p."""
        hubs = self.hubs(design)
        settle_nearest(design, hubs[hubs != old], self.network.distances, old, -1)
        return design

    def scatter(self, design: Ints, rng: Rng) -> Ints:
        spokes = self.spokes(design)
        design[spokes] = rng.choice(self.hubs(design), len(spokes))
        return design

    def neighbours(self, design: Ints) -> Iterator[Ints]:
        for node in self._nodes:
            hubs = self.hubs(design)
            if design[node] != node and len(hubs) > 1:
                batch = np.tile(design, (len(hubs) - 1, 1))
                batch[:, node] = hubs[hubs != design[node]]
                yield batch
        yield from super().neighbours(design)
        if self.p is None:
            if len(self.hubs(design)) > self.fewest:
                yield np.array([self.close(design.copy(), old) for old in self.closable(design)])
            sites = self.openable(design)
            far = sites[np.argsort(-self.network.distances[sites, design[sites]])[:8]]
            if len(far):
                yield np.array([self.open(design.copy(), new) for new in far])

    def _fault(self, designs: Ints) -> str | None:
        row = first_broken(designs, self.candidates, self.required, self.fewest, self.most)
        if row < 0:
            return None
        hub_of, names = designs[row, : self.n], self.network.names
        for node in np.flatnonzero((hub_of < 0) | (hub_of >= self.n)):
            return f"{names[node]} is allocated to {hub_of[node]}, which is no node"
        for node in np.flatnonzero(hub_of[hub_of] != hub_of):
            return f"{names[node]} is allocated to {names[hub_of[node]]}, which is no hub"
        return self.hub_fault(np.unique(hub_of))
