"""What each hub move would gain, if one end of the trips took another hub while the other stayed.

This is the fast interchange of the p-median problem (Whitaker 1983). A client is the flow of one
node with the other ends at one hub. Estimates are in float32, on flows that add up to 1 and on legs
of at most 1, and they only rank moves.
"""

from typing import Any

import numpy as np

from metahub.toolkit import Floats, Ints
from metahub_problems.engine.compiling import lean_kernel
from metahub_problems.engine.structs import Struct
from metahub_problems.multi_median.kernels import Routes, Side, gather, make_side

#: Sites come in blocks of near ones, and a client passes over the blocks that are too far from it.
_BLOCK = 32
#: Stands for the second-best hub, where there is only one. No site costs as much.
_FAR = 3.0


class _Clients(Struct):
    """A client pays legs[i, k] + trunks[m, k] at the site in column k."""

    flows: Any  # [m, i]
    hubs: Ints  # [s]: their columns
    legs: Any  # [i, k]
    trunks: Any  # [m, k]
    least_legs: Any  # [i, block]
    least_trunks: Any  # [m, block]
    saved: Any  # [k]: what is saved if k opens
    closing: Any  # [s]: what is lost if hub s closes
    regained: Any  # [s, k]: how much less that is if k opens


def _in_blocks(d: Floats, nodes: Ints) -> Ints:
    """An order in which each block holds near nodes: halve them between two far ones."""
    if len(nodes) <= _BLOCK:
        return nodes
    one = nodes[d[nodes[0], nodes].argmax()]
    other = nodes[d[one, nodes].argmax()]
    nodes = nodes[np.argsort(d[one, nodes] - d[other, nodes], kind="stable")]
    half = -(-len(nodes) // (2 * _BLOCK)) * _BLOCK
    return np.concatenate([_in_blocks(d, nodes[:half]), _in_blocks(d, nodes[half:])])


class Estimates:
    """Threads may share it."""

    def __init__(self, along: Side) -> None:
        factors, n = (along.last, along.alpha, along.first), len(along.flows)
        self.sides = along, make_side(along.flows.T, along.turned, along.lengths, factors)
        self.total = float(along.flows.sum()) or 1.0
        self.longest = float(max(factors) * along.lengths.max()) or 1.0
        order = _in_blocks(along.lengths, np.arange(n))
        self.column, self.sites = np.argsort(order), np.pad(order, (0, -n % _BLOCK), "edge")
        self.legs = [self._scaled(side.first, side.lengths) for side in self.sides]

    def _scaled(self, factor: float, rows: Floats) -> tuple[Any, Any]:
        """By column, and the least of each block."""
        table = (factor / self.longest * rows.take(self.sites, axis=1)).astype(np.float32)
        return table, table.reshape(len(table), -1, _BLOCK).min(axis=2)

    def gains(self, hubs: Ints, routes: Routes) -> tuple[Floats, Floats, Floats]:
        """In routing cost: of opening [k], of closing [s], and of both [s, k]."""
        p, width = len(hubs), len(self.sites)
        saved, closing, regained = (np.zeros(it, np.float32) for it in (width, p, (p, width)))
        for side, (legs, least_legs) in zip(self.sides, self.legs[::-1], strict=True):
            gather(side, routes, hubs, entering := np.zeros(routes.onward[:p].shape))
            trunks, least_trunks = self._scaled(side.alpha, side.lengths[hubs])
            clients = _Clients(
                flows=(entering / self.total).astype(np.float32),
                hubs=self.column[hubs],
                legs=legs,
                trunks=trunks,
                least_legs=least_legs,
                least_trunks=least_trunks,
                saved=saved,
                closing=closing,
                regained=regained,
            )
            estimate(clients)
        unit = np.float64(self.total * self.longest)
        both = (saved - closing[:, None] + regained).take(self.column, axis=1)
        return unit * saved[self.column], -unit * closing, unit * both


@lean_kernel
def estimate(clients: _Clients) -> None:
    """Add to `saved`, `closing` and `regained`. O(n²p), but for the blocks that it passes over."""
    hubs, saved, zero = clients.hubs, clients.saved, np.float32(0.0)
    for i in range(len(clients.legs)):
        leg = clients.legs[i]
        for m in range(len(hubs)):
            flow, trunk = clients.flows[m, i], clients.trunks[m]
            if flow == 0:
                continue
            best, now, second = 0, np.float32(_FAR), np.float32(_FAR)
            for s in range(len(hubs)):
                price = leg[hubs[s]] + trunk[hubs[s]]
                best = s if price < now else best
                second = min(second, max(price, now))
                now = min(now, price)
            clients.closing[best] += flow * (second - now)
            # Where both ends are on the hub that closes, both can follow it to its new site.
            regained, staying = clients.regained[best], np.float32(best != m)
            for block in range(len(leg) // _BLOCK):
                if clients.least_legs[i, block] + staying * clients.least_trunks[m, block] < second:
                    for k in range(block * _BLOCK, (block + 1) * _BLOCK):
                        saving = now - leg[k] - trunk[k]
                        saving = saving if saving > zero else zero
                        spared = second - leg[k] - staying * trunk[k]
                        saved[k] += flow * saving
                        regained[k] += flow * ((spared if spared > zero else zero) - saving)
