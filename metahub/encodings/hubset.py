"""Multiple allocation: a design is no more than its hubs."""

import numpy as np

from metahub.base.arrays import Flags, Ints
from metahub.encodings.encoding import Encoding
from metahub.networks.network import Network


class HubSet(Encoding):
    """A design lists its p hubs, in any order. `allocation` gives each node's nearest."""

    def __init__(
        self,
        network: Network,
        p: int,
        candidates: Flags | None = None,
        required: Flags | None = None,
    ) -> None:
        super().__init__(network, p, candidates, required)
        self.size = p

    def hubs(self, design: Ints) -> Ints:
        return design

    def allocation(self, design: Ints) -> Ints:
        nearest: Ints = design[self.network.distances[:, design].argmin(axis=1)]
        nearest[design] = design
        return nearest

    def build(self, hubs: Ints, allocation: Ints | None = None, like: Ints | None = None) -> Ints:
        return np.sort(hubs).astype(np.int64)

    def swap(self, design: Ints, old: int, new: int) -> Ints:
        design[design == old] = new
        return design

    def _fault(self, designs: Ints) -> str | None:
        ordered = np.sort(designs, axis=1)
        inside = np.clip(ordered, 0, self.n - 1)
        sound = ((ordered == inside) & self.candidates[inside]).all(axis=1)
        sound &= (ordered[:, 1:] > ordered[:, :-1]).all(axis=1)
        sound &= self.required[inside].sum(axis=1) == self.required.sum()
        return None if sound.all() else self.hub_fault(designs[sound.argmin()])
