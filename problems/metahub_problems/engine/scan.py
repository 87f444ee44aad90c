"""Estimates, for all hubs and sites at once, of what closing the one and opening the other gains.

This is the fast interchange of the p-median problem (Whitaker 1983), on costs that take each
node's traffic to be spread over the hubs as its cluster's is. The estimates only rank moves.
"""

from typing import Any

import numpy as np

from metahub.toolkit import Flags, Floats, Ints
from metahub_problems.engine.clusters import Clusters, Tables, add_scaled
from metahub_problems.engine.compiling import inlined, inner_kernel
from metahub_problems.engine.indexing import fill
from metahub_problems.engine.structs import Struct

#: Stands for the second-best hub of a node, where there is only one hub.
_FAR = 1e36


class Scan(Struct):
    """Row s < p of `gain`, `old` and `new` is the best move of hub s; then open, then close."""

    alpha: float  # the price of a unit of flow and distance between hubs
    flow: Any  # [i], float32: all that i sends to and receives from others
    rough: Any  # [i, k], float32: `access`, for estimates that read half the memory
    fixed: Floats  # [k]
    candidate: Flags  # [k]
    required: Flags  # [k]
    fewest: int
    most: int
    trunk: Any  # [s, k], float32: transfer cost of a unit of cluster s's flow from a hub at k
    loss: Any  # [s, k], float32: what cluster s loses if its hub closes while k opens
    saved: Any  # [k], float32: what all nodes save if k opens
    closing: Floats  # [s]: what cluster s loses if its hub closes
    gain: Floats
    old: Ints  # the hub that closes, or -1
    new: Ints  # the site that opens, or -1
    exhausted: Ints  # hashes of designs whose hub moves have all failed


def make_scan(**sites: Any) -> Scan:
    """`sites` are the members from `alpha` to `most`."""
    n, slots = len(sites["fixed"]), sites["most"]
    return Scan(
        **sites,
        trunk=np.empty((slots, n), np.float32),
        loss=np.empty((slots, n), np.float32),
        saved=np.empty(n, np.float32),
        closing=np.empty(slots),
        gain=np.empty(slots + 2),
        old=np.empty(slots + 2, np.int64),
        new=np.empty(slots + 2, np.int64),
        exhausted=np.zeros(1024, np.int64),
    )


@inner_kernel
def _estimate(tables: Tables, clusters: Clusters, scan: Scan) -> None:
    """Fill `loss`, `saved` and `closing`. O(n² + np²), along rows of sites."""
    p = clusters.size
    hubs = clusters.hubs
    n = len(clusters.slot)
    sides = len(tables.pair)
    for s in range(p):
        row, total = clusters.table[s], 1e-300
        fill(row, 0.0)
        for side in range(sides):
            for t in range(p):
                flow = clusters.between[side, s, t]
                total += flow
                # Flow within the cluster is free if its nodes follow the hub, and not if they stay.
                share = 0.5 if t == s else 1.0
                add_scaled(row, share * flow, tables.distance[sides - 1 - side, hubs[t]])
        trunk, unit = scan.trunk[s], scan.alpha / total
        for k in range(n):
            trunk[k] = row[k] * unit
        fill(scan.loss[s], 0.0)
        scan.closing[s] = 0.0
    saved = scan.saved
    fill(saved, 0.0)
    for i in range(n):
        s, flow, access = clusters.slot[i], scan.flow[i], scan.rough[i]
        trunk, loss = scan.trunk[s], scan.loss[s]
        now, second = access[hubs[s]] + flow * trunk[hubs[s]], np.float32(_FAR)
        for t in range(p):
            if t != s:
                second = min(second, access[hubs[t]] + flow * trunk[hubs[t]])
        zero = np.float32(0.0)
        most = max(second - now, zero)
        scan.closing[s] += most
        for k in range(n):
            change = access[k] + flow * trunk[k] - now
            saving = change if change < zero else zero
            saved[k] -= saving
            loss[k] += (change if change < most else most) - saving


@inner_kernel
def propose(tables: Tables, clusters: Clusters, scan: Scan) -> None:
    """List the best estimated move of each kind."""
    _estimate(tables, clusters, scan)
    p = clusters.size
    hubs = clusters.hubs
    n = len(clusters.slot)
    opening = clusters.table[0]
    for k in range(n):
        opening[k] = scan.saved[k] - scan.fixed[k] if scan.candidate[k] else -np.inf
    for s in range(p):
        opening[hubs[s]] = -np.inf
    for row in range(p + 2):
        scan.gain[row], scan.old[row], scan.new[row] = -np.inf, -1, -1
    for s in range(p):
        if scan.required[hubs[s]]:
            continue
        loss = scan.loss[s]
        best = -np.inf
        site = -1
        for k in range(n):
            if opening[k] - loss[k] > best:
                best, site = opening[k] - loss[k], k
        scan.gain[s], scan.old[s], scan.new[s] = best + scan.fixed[hubs[s]], hubs[s], site
        gain = scan.fixed[hubs[s]] - scan.closing[s]
        if p > scan.fewest and gain > scan.gain[p + 1]:
            scan.gain[p + 1], scan.old[p + 1] = gain, hubs[s]
    for k in range(n if p < scan.most else 0):
        if opening[k] > scan.gain[p]:
            scan.gain[p], scan.new[p] = opening[k], k


@inlined
def swap_gain(scan: Scan, s: int, hub: int, site: int) -> float:
    """After `propose`, the estimate for any one swap."""
    return float(scan.saved[site] - scan.loss[s, site] + scan.fixed[hub] - scan.fixed[site])


@inlined
def best_proposal(scan: Scan, p: int) -> int:
    best = 0
    for row in range(p + 2):
        if scan.gain[row] > scan.gain[best]:
            best = row
    return best


@inner_kernel
def apply_move(tables: Tables, clusters: Clusters, old: int, new: int, design: Ints) -> None:
    """Write the design in which hub `old` is closed and site `new` open. O(n + p) for each."""
    hubs, near = clusters.hubs, clusters.near
    for i in range(len(clusters.slot)):
        s = clusters.slot[i]
        hub, price = hubs[s], near[s, i]
        if hub == old:
            hub = -1
            for t in range(clusters.size):
                if t != s and (hub < 0 or near[t, i] < price):
                    hub, price = hubs[t], near[t, i]
        if new >= 0 and hub != i and (hub < 0 or i == new or tables.access[i, new] < price):
            hub = new
        design[i] = hub
