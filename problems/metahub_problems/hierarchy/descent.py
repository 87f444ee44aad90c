"""The compiled descent on two tiers. Less violation beats more; then less cost."""

from typing import NamedTuple

import numpy as np

from metahub.base.arrays import Floats, Ints
from metahub.base.compiled import afford, inlined, lean_kernel
from metahub_problems.common.clusters import (
    Clusters,
    Tables,
    adopt,
    make_clusters,
    move,
    node_price,
    place_hub,
    price_all_nodes,
    routing_cost,
    write_allocation,
)
from metahub_problems.common.pacing import passes_per_call
from metahub_problems.hierarchy.costs import Rules, Scratch, make_scratch, route_hubs, violation


class Work(NamedTuple):
    tiers: Ints  # the current list of hubs, then their links
    trial: Ints  # the same, of a neighbour
    score: Floats  # the current violation and cost
    meter: Ints
    scratch: Scratch


class TierDescent:
    def __init__(self, tables: Tables, rules: Rules, p: int) -> None:
        tiers, trial, meter = (np.zeros(size, np.int64) for size in (2 * p, 2 * p, 2))
        work = Work(tiers, trial, np.zeros(2), meter, make_scratch(p))
        n = len(tables.demand)
        self._state = (tables, rules, make_clusters(tables, p), work)
        self._passes = passes_per_call(n * (n + 20 * p * p))

    def __call__(self, design: Ints, limit: int) -> tuple[float, float, int, bool]:
        return descend(*self._state, design, limit, self._passes)


@inlined
def _better(broken: float, change: float, work: Work) -> bool:
    """Whether a neighbour with this violation and change in cost beats the current design."""
    cheaper = change < -1e-11 * work.score[1] - 1e-300
    return bool(broken < work.score[0] * (1 - 1e-9) or (broken <= work.score[0] and cheaper))


@lean_kernel
def _link(tables: Tables, rules: Rules, clusters: Clusters, tiers: Ints, scratch: Scratch) -> float:
    """Set the unit prices among clusters for these tiers; return the cost. O(p²)."""
    route_hubs(rules, tables.distance[0], rules.alpha_hub, rules.alpha_central, tiers, scratch)
    p, cost, last = len(tiers) // 2, 0.0, len(clusters.link) - 1
    for a in range(p):
        s = clusters.slot[tiers[a]]
        cost += clusters.gathered[s, tiers[a]]
        for b in range(p):
            t, price = clusters.slot[tiers[b]], scratch.among[a, b] if a != b else 0.0
            clusters.link[0, t, s] = price
            clusters.link[last, s, t] = price
            cost += clusters.between[0, s, t] * price * (0.5 if last == 0 else 1.0)
    return cost


@lean_kernel
def _try(tables: Tables, rules: Rules, clusters: Clusters, work: Work) -> bool:
    """Take `trial` if it is better, else reset it. O(p²), and O(n) more to check limits."""
    taken = False
    if afford(work.meter, 1):
        cost = _link(tables, rules, clusters, work.trial, work.scratch)
        if work.score[0] > 0 or _better(0.0, cost - work.score[1], work):
            broken = violation(rules, tables.distance[0], work.trial, clusters.slot, work.scratch)
            taken = _better(broken, cost - work.score[1], work)
            if taken:
                work.score[0], work.score[1] = broken, cost
    source, target = (work.trial, work.tiers) if taken else (work.tiers, work.trial)
    for place in range(len(source)):
        target[place] = source[place]
    return taken


@lean_kernel
def _restructure(tables: Tables, rules: Rules, clusters: Clusters, work: Work) -> bool:
    """Move hubs in their clusters, relink them, exchange tiers, reorder the ring. O(np² + p⁴)."""
    p, central, improved = len(work.trial) // 2, rules.central, False
    hubs, links = work.trial[:p], work.trial[p:]
    for a in range(p):
        s = clusters.slot[hubs[a]]
        for k in range(0 if rules.required[hubs[a]] else len(clusters.slot)):
            allowed = rules.eligible[k] if a < central else rules.candidate[k]
            if clusters.slot[k] == s and allowed and k != hubs[a]:
                hubs[a] = k
                improved |= _try(tables, rules, clusters, work)
    for a in range(central, p):
        for c in range(central):
            if links[a] != c:
                links[a] = c
                improved |= _try(tables, rules, clusters, work)
            if rules.eligible[hubs[a]]:
                hubs[a], hubs[c] = hubs[c], hubs[a]
                improved |= _try(tables, rules, clusters, work)
    for first in range(1, central if rules.ring and central > 3 else 0):
        for last in range(first + 1, central):
            for a in range(first, last + 1):
                hubs[a] = work.tiers[first + last - a]
            for a in range(central, p):
                if first <= links[a] <= last:
                    links[a] = first + last - links[a]
            improved |= _try(tables, rules, clusters, work)
    for hub in hubs:
        if clusters.hubs[clusters.slot[hub]] != hub:
            place_hub(tables, clusters, clusters.slot[hub], hub)
    _link(tables, rules, clusters, work.tiers, work.scratch)
    return improved


@lean_kernel
def _at_fault(rules: Rules, d: Floats, hub: int, node: int, s: int, radii: Floats) -> bool:
    """Whether moving this node alone could lower the violation."""
    if d[node, hub] > rules.hub_radius:
        return True
    times = rules.times
    farthest = times[node, hub] >= radii[0, s] or times[hub, node] >= radii[1, s]
    return bool(rules.deadline < np.inf and farthest)


@lean_kernel
def _reallocate(tables: Tables, rules: Rules, clusters: Clusters, work: Work) -> bool:
    """Move each node to a better hub. O(np²), and O(n) for each move that needs a check."""
    p, slot, d, improved = clusters.size[0], clusters.slot, tables.distance[0], False
    if not afford(work.meter, (len(slot) - p) * (p - 1)):
        return False
    price_all_nodes(clusters)
    stale = True
    for i in range(len(slot)):
        here = slot[i]
        if clusters.hubs[here] == i:
            continue
        if stale and work.score[0] > 0:  # for the radii in the scratch
            violation(rules, d, work.tiers, slot, work.scratch)
        stale = False
        guilty = work.score[0] > 0
        guilty = guilty and _at_fault(rules, d, clusters.hubs[here], i, here, work.scratch.radii)
        for s in range(p):
            here = slot[i]
            if s == here or not (guilty or clusters.table[s, i] < clusters.table[here, i]):
                continue
            if d[i, clusters.hubs[s]] > max(rules.hub_radius * 1.001, d[i, clusters.hubs[here]]):
                continue
            change = node_price(clusters, i, s) - node_price(clusters, i, here)
            slot[i] = s
            broken, stale = violation(rules, d, work.tiers, slot, work.scratch), True
            slot[i] = here
            if _better(broken, change, work):
                move(tables, clusters, i, s)
                work.score[0], work.score[1], improved = broken, work.score[1] + change, True
    return improved


@lean_kernel
def descend(
    tables: Tables,
    rules: Rules,
    clusters: Clusters,
    work: Work,
    design: Ints,
    limit: int,
    passes: int,
) -> tuple[float, float, int, bool]:
    """Improve `design` in place; see `Descent`."""
    n = len(clusters.slot)
    work.meter[0], work.meter[1] = 1, limit
    for place in range(len(work.tiers)):
        work.tiers[place] = work.trial[place] = design[n + place]
    adopt(tables, clusters, design)
    work.score[0] = violation(rules, tables.distance[0], work.tiers, clusters.slot, work.scratch)
    improved = True
    while improved and passes > 0:
        passes -= 1
        work.score[1] = _link(tables, rules, clusters, work.tiers, work.scratch)
        improved = _reallocate(tables, rules, clusters, work)
        improved |= _restructure(tables, rules, clusters, work)
    write_allocation(clusters, design)
    for place in range(len(work.tiers)):
        design[n + place] = work.tiers[place]
    return routing_cost(clusters), work.score[0], work.meter[0], not improved
