"""Annealing and Pareto local search for `queue`, priced from cluster totals."""

from typing import Any, NamedTuple

import numpy as np

from metahub.toolkit import Floats, Ints, Rng
from metahub_problems.engine.clusters import (
    Clusters,
    Tables,
    adopt,
    move,
    node_price,
    place_hub,
    write_allocation,
)
from metahub_problems.engine.compiling import inlined, lean_kernel
from metahub_problems.engine.fronts import accepts, dominated, uniform
from metahub_problems.linear.costs import Sites, link_hubs, totals, waiting
from metahub_problems.linear.descent import LinearDescent
from metahub_problems.linear.moves import exchange_price, site_price

SHIFT, RELOCATE, EXCHANGE, JUMP = range(4)
_ROOM = 256  # designs that one call can bring back
_SAME = 1 + 1e-12
#: A jump takes as long as hundreds of other moves, so a long walk has no more than a short one.
_JUMPS, _JUMP_SHARE = 200.0, 0.3
_SWEEPS = 2  # over the nodes in a jump, with the loads counting more each time


class Finds(NamedTuple):
    """The non-dominated neighbours that a walk has met."""

    size: Ints
    designs: Ints
    values: Floats
    barrier: float  # a design that costs this much breaks a radius
    trial: Ints  # scratch for a jump: a design,
    loads: Floats  # and the load of each slot


class QueueWalk:
    """See `Walk`. In `tables`, a node beyond its hub's radius costs at least `barrier`."""

    def __init__(
        self, tables: Tables, sites: Sites, barrier: float, heaviest: float, rng: Rng
    ) -> None:
        self._descent, self._heaviest = LinearDescent(tables, sites, rng), heaviest
        self._state = rng.integers(2**63, size=1).astype(np.uint64)
        designs = np.empty((_ROOM, len(tables.demand)), np.int64)
        scratch = designs[0].copy(), np.empty(sites.most)
        self._finds = Finds(np.zeros(1, np.int64), designs, np.empty((_ROOM, 2)), barrier, *scratch)

    def __call__(
        self, design: Ints, weights: Floats, temperature: float, steps: int, front: Floats
    ) -> tuple[Ints, int]:
        descent, finds = self._descent, self._finds
        # Waiting may not outweigh the barrier, or a walk would leave the radii for it.
        on_cost = max(weights[0], weights[1] / self._heaviest)
        weight = weights[1] / on_cost
        if temperature == 0:
            descent.work.weights.waiting = weight
            return finds.designs[:0], descent(design, steps)[2]
        used = walk(
            descent.work.tables, descent.work.sites, descent.work.clusters, finds, front,
            design, weight, temperature / on_cost, steps, self._state,
        )  # fmt: skip
        return finds.designs[: finds.size[0]].copy(), used


@inlined
def _wait_change(sites: Sites, clusters: Clusters, a: int, b: int, moved: float) -> float:
    first, second, load = clusters.hubs[a], clusters.hubs[b], clusters.load
    change = waiting(sites, first, load[a] - moved) - waiting(sites, first, load[a])
    return change + waiting(sites, second, load[b] + moved) - waiting(sites, second, load[b])


@inlined
def price_move(
    tables: Tables, sites: Sites, clusters: Clusters, kind: int, i: int, other: int
) -> tuple[float, float]:
    """The change in cost and waiting time; infinite if there is no such move. O(p).

    Spoke i goes to slot `other`, becomes the hub of its cluster, or changes with node `other`.
    """
    a = clusters.slot[i]
    hub = clusters.hubs[a]
    if hub == i:
        return np.inf, np.inf
    if kind == SHIFT and other != a:
        cost = node_price(clusters, i, other) - node_price(clusters, i, a)
        return cost, _wait_change(sites, clusters, a, other, tables.demand[i])
    if kind == RELOCATE and sites.candidate[i] and not sites.required[hub]:
        cost = site_price(tables, sites, clusters, a, i) - site_price(
            tables, sites, clusters, a, hub
        )
        return cost, waiting(sites, i, clusters.load[a]) - waiting(sites, hub, clusters.load[a])
    if (
        kind == EXCHANGE
        and clusters.slot[other] != a
        and clusters.hubs[clusters.slot[other]] != other
    ):
        moved = tables.demand[i] - tables.demand[other]
        wait = _wait_change(sites, clusters, a, clusters.slot[other], moved)
        return exchange_price(tables, clusters, i, other), wait
    return np.inf, np.inf


@lean_kernel
def _keep(
    clusters: Clusters, finds: Finds, cost: float, wait: float, kind: int, i: int, other: int
) -> None:
    """Store a neighbour, unless an earlier find is as good; it replaces one that it beats."""
    row = finds.size[0]
    for at in range(finds.size[0]):
        if finds.values[at, 0] <= cost * _SAME and finds.values[at, 1] <= wait * _SAME:
            return
        if finds.values[at, 0] >= cost and finds.values[at, 1] >= wait:
            row = at
    finds.size[0] = max(finds.size[0], row + 1)
    finds.values[row, 0], finds.values[row, 1] = cost, wait
    design = finds.designs[row]
    write_allocation(clusters, design)
    if kind == SHIFT:
        design[i] = clusters.hubs[other]
    elif kind == EXCHANGE:
        design[i], design[other] = design[other], design[i]
    elif kind == RELOCATE:
        for j in range(len(design)):
            if clusters.slot[j] == clusters.slot[i]:
                design[j] = i


@inlined
def _drawn(clusters: Clusters, state: Any) -> tuple[int, int, int]:
    """A random move. Of two random hubs for a node, the nearer is taken."""
    n, p, kind = len(clusters.slot), clusters.size, uniform(state)
    i = int(uniform(state) * n)
    if kind < 0.6:
        s, t = int(uniform(state) * p), int(uniform(state) * p)
        nearer = t != clusters.slot[i] and clusters.near[t, i] < clusters.near[s, i]
        return SHIFT, i, t if nearer or s == clusters.slot[i] else s
    return (RELOCATE, i, 0) if kind < 0.7 else (EXCHANGE, i, int(uniform(state) * n))


@inlined
def _listed(step: int, n: int, p: int, offset: int) -> tuple[int, int, int]:
    """Every move in turn: shifts, relocations, then exchanges from a random distance on."""
    group, i = divmod(step, n)
    if group <= p:
        return (SHIFT, i, group) if group < p else (RELOCATE, i, 0)
    return EXCHANGE, i, (i + 1 + (group + offset) % (n // 2)) % n


@lean_kernel
def _jump(
    tables: Tables, sites: Sites, clusters: Clusters, finds: Finds, weight: float, state: Any
) -> bool:
    """Move a random hub to a random site, half of the time a near one. O(np), O(n) a moved node.

    The nodes regroup by a rule of thumb that looks at their own legs and at the hubs' loads, not
    at transfers. The whole is one neighbour, which the caller prices.
    """
    n, p, hubs, slot, loads = (
        len(clusters.slot),
        clusters.size,
        clusters.hubs,
        finds.trial,
        finds.loads,
    )
    s, site = int(uniform(state) * p), int(uniform(state) * n)
    for _ in range(2 * p if uniform(state) < 0.5 else 0):
        other = int(uniform(state) * n)
        if (
            other != hubs[s]
            and tables.distance[0, hubs[s], other] < tables.distance[0, hubs[s], site]
        ):
            site = other
    if sites.required[hubs[s]] or not sites.candidate[site] or hubs[clusters.slot[site]] == site:
        return False
    place_hub(tables, clusters, s, site)
    for t in range(p):
        loads[t] = clusters.load[t]
    for i in range(n):
        slot[i] = clusters.slot[i]
    for sweep in range(_SWEEPS):
        for i in range(n):
            best, least, demand = slot[i], np.inf, tables.demand[i]
            loads[best] -= demand
            for t in range(p):
                wait = sites.service[hubs[t]] * demand * (2 * loads[t] + demand)
                price = clusters.near[t, i] + weight * wait * (sweep + 1) / _SWEEPS
                price = -np.inf if hubs[t] == i else price
                if price < least:
                    best, least = t, price
            slot[i] = best
            loads[best] += demand
    for i in range(n):
        if slot[i] != clusters.slot[i]:
            move(tables, clusters, i, slot[i])
    link_hubs(tables, sites, clusters)
    return True


@lean_kernel
def walk(
    tables: Tables,
    sites: Sites,
    clusters: Clusters,
    finds: Finds,
    front: Floats,
    design: Ints,
    weight: float,
    temperature: float,
    steps: int,
    state: Any,
) -> int:
    """Anneal on cost + weight × wait, or at a negative temperature only look around."""
    adopt(tables, clusters, design)
    link_hubs(tables, sites, clusters)
    cost, wait, _ = totals(sites, clusters)
    n, p, used, finds.size[0] = len(design), clusters.size, 0, 0
    offset = int(uniform(state) * n)
    for step in range(n * (p + 1 + n // 2) if temperature < 0 else 3 * steps):
        if used + 1 >= steps or finds.size[0] == _ROOM:
            break
        if temperature > 0 and uniform(state) * steps < min(_JUMP_SHARE * steps, _JUMPS):
            write_allocation(clusters, design)
            if _jump(tables, sites, clusters, finds, weight, state):
                used += 1
                new_cost, new_wait, _ = totals(sites, clusters)
                if new_cost < finds.barrier / 2 and not dominated(front, (new_cost, new_wait)):
                    _keep(clusters, finds, new_cost, new_wait, JUMP, 0, 0)
                if accepts(new_cost - cost + weight * (new_wait - wait), temperature, state):
                    cost, wait = new_cost, new_wait
                else:
                    adopt(tables, clusters, design)
                    link_hubs(tables, sites, clusters)
            continue
        kind, i, other = _listed(step, n, p, offset) if temperature < 0 else _drawn(clusters, state)
        dearer, longer = price_move(tables, sites, clusters, kind, i, other)
        if dearer == np.inf:
            continue
        used += 1
        if cost + dearer < finds.barrier / 2 and not dominated(
            front, (cost + dearer, wait + longer)
        ):
            _keep(clusters, finds, cost + dearer, wait + longer, kind, i, other)
        if temperature < 0 or not accepts(dearer + weight * longer, temperature, state):
            continue
        here = clusters.slot[i]
        if kind == RELOCATE:
            place_hub(tables, clusters, here, i)
            link_hubs(tables, sites, clusters)
        else:
            move(tables, clusters, i, other if kind == SHIFT else clusters.slot[other])
        if kind == EXCHANGE:
            move(tables, clusters, other, here)
        cost, wait, _ = totals(sites, clusters)
    write_allocation(clusters, design)
    return used + 1  # with the design itself
