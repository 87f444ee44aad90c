"""Passes of exactly priced moves: reallocate a node, exchange two, move a hub in its cluster."""

import numpy as np

from metahub.toolkit import Floats
from metahub_problems.engine.clusters import (
    Clusters,
    Tables,
    move,
    node_price,
    place_hub,
    price_all_nodes,
)
from metahub_problems.engine.compiling import inlined, inner_kernel
from metahub_problems.engine.indexing import fill
from metahub_problems.engine.meter import Meter, afford
from metahub_problems.median.costs import Sites, link_hubs, overload


@inlined
def load_change(sites: Sites, clusters: Clusters, toll: float, s: int, added: float) -> float:
    """What more load costs in slot s, at this toll on overload."""
    hub, load = clusters.hubs[s], clusters.load[s]
    return toll * (overload(sites, hub, load + added) - overload(sites, hub, load))


@inlined
def noise(sites: Sites, clusters: Clusters, toll: float) -> float:
    """Gains below this are rounding, and taking them could go round in circles."""
    load = 0.0
    for s in range(clusters.size):
        load += clusters.load[s]
    return float(sites.epsilon + 1e-13 * toll * load)


@inner_kernel
def reallocate(
    tables: Tables, sites: Sites, clusters: Clusters, toll: float, least: Floats, meter: Meter
) -> bool:
    """Move each node to its cheapest hub. O(np²), and O(n) for each that moves."""
    p = clusters.size
    slot = clusters.slot
    table = clusters.table
    n = len(clusters.slot)
    if not afford(meter, (n - p) * (p - 1)):
        return False
    price_all_nodes(clusters)
    fill(least, np.inf)
    for s in range(p):
        row = table[s]
        for i in range(n):
            least[i] = row[i] if row[i] < least[i] else least[i]
    epsilon, improved = noise(sites, clusters, toll), False
    for i in range(n):
        here = slot[i]
        demand = tables.demand[i]
        relief = 0.0
        if sites.loaded:
            relief = load_change(sites, clusters, toll, here, -demand)
        if least[i] + relief >= table[here, i] - epsilon or clusters.hubs[here] == i:
            continue
        best = here
        best_price = table[here, i]
        best_burden = 0.0
        for s in range(p):
            if s != here and table[s, i] + relief < best_price:
                extra = 0.0
                if sites.loaded:
                    extra = relief + load_change(sites, clusters, toll, s, demand)
                if table[s, i] + extra < best_price:
                    best = s
                    best_price = table[s, i] + extra
                    best_burden = extra
        # The table ages as nodes move, so the chosen move is priced again.
        if node_price(clusters, i, best) + best_burden < node_price(clusters, i, here) - epsilon:
            move(tables, clusters, i, best)
            improved = True
    return improved


@inlined
def exchange_price(tables: Tables, clusters: Clusters, i: int, j: int) -> float:
    """The change in routing cost if nodes i and j change slots. O(p)."""
    a, b = clusters.slot[i], clusters.slot[j]
    change = node_price(clusters, i, b) - node_price(clusters, i, a)
    change += node_price(clusters, j, a) - node_price(clusters, j, b)
    for side in range(len(tables.pair)):  # each price took the other node to stay
        link = clusters.link[side]
        change += tables.pair[side, j, i] * (link[a, b] + link[b, a])
    return change


@inner_kernel
def exchange(tables: Tables, sites: Sites, clusters: Clusters, toll: float, meter: Meter) -> bool:
    """Exchange nodes of two hubs, where loads keep either from moving alone. O(n²) at most.

    Needs the table that a `reallocate` without moves leaves.
    """
    slot = clusters.slot
    hubs = clusters.hubs
    table = clusters.table
    n = len(clusters.slot)
    epsilon, improved = noise(sites, clusters, toll), False
    for i in range(n):
        a = slot[i]
        if hubs[a] == i:
            continue
        relief = load_change(sites, clusters, toll, a, -tables.demand[i])
        wish = np.inf
        for s in range(clusters.size):
            if s != a:
                wish = min(wish, table[s, i] - table[a, i])
        if wish + relief >= -epsilon:  # of two nodes that gain together, one gains by leaving
            continue
        if not afford(meter, n - clusters.size):
            break
        best = -1
        best_change = -epsilon
        best_burden = 0.0
        for j in range(n):
            b = slot[j]
            change = table[b, i] - table[a, i]
            if b == a or change + relief >= 0 or hubs[b] == j:
                continue
            change += table[a, j] - table[b, j]
            gap = tables.demand[j] - tables.demand[i]
            extra = load_change(sites, clusters, toll, a, gap)
            extra += load_change(sites, clusters, toll, b, -gap)
            if change + extra < best_change:
                best = j
                best_change = change + extra
                best_burden = extra
        if best >= 0 and exchange_price(tables, clusters, i, best) + best_burden < -epsilon:
            move(tables, clusters, i, slot[best])
            move(tables, clusters, best, a)
            improved = True
    return improved


@inlined
def site_price(tables: Tables, sites: Sites, clusters: Clusters, s: int, site: int) -> float:
    """The cost of all of cluster s's flow and its hub, if that were at `site`. O(p)."""
    transfer = 0.0
    for side in range(len(tables.pair)):
        distance, between = tables.distance[len(tables.pair) - 1 - side], clusters.between[side, s]
        for t in range(clusters.size):
            transfer += between[t] * distance[clusters.hubs[t], site]
        transfer -= between[s] * distance[clusters.hubs[s], site]
    return float(clusters.gathered[s, site] + sites.fixed[site] + sites.alpha * transfer)


@inner_kernel
def relocate(
    tables: Tables, sites: Sites, clusters: Clusters, toll: float, own: Floats, meter: Meter
) -> bool:
    """Move each hub to a cheaper site in its cluster. O(np)."""
    p, hubs, load = clusters.size, clusters.hubs, clusters.load
    if not afford(meter, len(clusters.slot) - p):
        return False
    epsilon, improved = noise(sites, clusters, toll), False
    stale = True
    for k in range(len(clusters.slot)):
        if stale:
            for s in range(p):
                own[s] = site_price(tables, sites, clusters, s, hubs[s])
                own[s] += toll * overload(sites, hubs[s], load[s]) - epsilon
            stale = False
        s = clusters.slot[k]
        if clusters.gathered[s, k] < own[s] and sites.candidate[k] and not sites.required[hubs[s]]:
            price = site_price(tables, sites, clusters, s, k) + toll * overload(sites, k, load[s])
            if price < own[s] and k != hubs[s]:
                hubs[s] = k
                stale = improved = True
    if improved:
        for s in range(p):
            place_hub(tables, clusters, s, hubs[s])
        link_hubs(tables, sites, clusters)
    return improved
