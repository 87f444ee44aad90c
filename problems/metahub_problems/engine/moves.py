"""Passes that move nodes. The stand-in picks those worth pricing, and the exact price decides.

A move is worth pricing if its estimated loss is within the slack: by how much estimates have lately
been too gloomy. That is nothing for linear terms, little for smooth ones, and a truck or two for
steps. Each pass returns False if it has paused, and then goes on from `cursor`.
"""

import numpy as np

from metahub_problems.engine.clusters import add_scaled, price_all_nodes
from metahub_problems.engine.compiling import inlined, inner_kernel
from metahub_problems.engine.indexing import fill
from metahub_problems.engine.measuring import merit
from metahub_problems.engine.meter import afford
from metahub_problems.engine.shifting import apply_shift, price_shift
from metahub_problems.engine.state import RADII, Work

#: The places in `slack`: for any node, for a unit of a node's flow, and for a hub's site.
NODE, UNIT, SITE = range(3)
_FADING = 0.8  # of the slack, from pass to pass
_HUBS_TRIED = 3  # for a node, at most


@inner_kernel
def better(work: Work, found: float, current: float) -> bool:
    """Whether one merit is below another by more than rounding."""
    size = abs(current)
    for m in range(len(work.weight)):
        size += abs(work.weight[m] * work.now.value[m])
    return found < current - 1e-11 * size - 1e-14 * work.size


@inlined
def faded(work: Work, kind: int) -> float:
    """The slack for this pass; less of it is left for the next."""
    slack = work.slack[kind]
    work.slack[kind] = _FADING * slack if slack < np.inf else 0.0
    return slack


@inlined
def blame(work: Work, kind: int, error: float, per: float) -> None:
    """Estimates age as moves are made, so only fresh ones count; and no limit's price does."""
    if not work.gained and error < 0.05 * work.size:
        work.slack[kind] = max(work.slack[kind], error / per)


@inner_kernel
def radii_matter(work: Work) -> bool:
    matter = False
    for m in range(len(work.pull)):
        matter |= work.plan.over[m] == RADII and work.pull[m] != 0
    return matter


@inlined
def _is_farthest(work: Work, i: int) -> bool:
    s, found = work.clusters.slot[i], False
    for metric in range(work.plan.metrics):
        for side in range(2):
            found |= work.legs[metric, side, i] == work.radii[metric, side, s]
    return found


@inner_kernel
def _estimate_nodes(work: Work) -> None:
    """The stand-in for each node in each slot; in `estimate`, its least elsewhere. O(np²)."""
    clusters, least = work.clusters, work.estimate
    work.meter.effort -= len(least) * clusters.size**2
    price_all_nodes(clusters)
    fill(least, np.inf)
    for s in range(clusters.size):
        row, slot = clusters.table[s], clusters.slot
        for side in range(2):
            if work.crowding[side, s]:
                flows = work.plan.inflow if side else work.plan.outflow
                add_scaled(row, work.crowding[side, s], flows)
        for i in range(len(row)):
            price = np.inf if slot[i] == s else row[i]
            least[i] = price if price < least[i] else least[i]


@inlined
def _next_cheapest(work: Work, i: int, after: int) -> int:
    """The slot that follows `after`, or -1, in the order of node i's estimates; not its own."""
    table, best = work.clusters.table, -1
    for s in range(work.clusters.size):
        later = after < 0 or table[s, i] > table[after, i]
        later |= after >= 0 and s > after and table[s, i] == table[after, i]
        if later and s != work.clusters.slot[i] and (best < 0 or table[s, i] < table[best, i]):
            best = s
    return best


@inner_kernel
def reallocate(work: Work) -> bool:
    """Move each node to a better hub."""
    clusters, table = work.clusters, work.clusters.table
    n, p = len(clusters.slot), clusters.size
    if work.cursor == 0 and not afford(work.meter, (n - p) * (p - 1)):
        return True
    _estimate_nodes(work)
    current, by_radii = merit(work, work.now), radii_matter(work)
    for_node, for_unit = faded(work, NODE), faded(work, UNIT)
    for i in range(work.cursor, n):
        a, flow = clusters.slot[i], work.scan.flow[i] + 1e-30
        urgent = work.blind or (by_radii and _is_farthest(work, i))
        margin = np.inf if urgent else min(for_node, for_unit * flow)
        work.wish[i], b = -1, -1
        if clusters.hubs[a] == i or work.estimate[i] - table[a, i] >= margin:
            continue
        for _ in range(p - 1 if urgent else min(_HUBS_TRIED, p - 1)):
            b = _next_cheapest(work, i, b)
            loss = table[b, i] - table[a, i] if b >= 0 else np.inf
            if loss >= margin:
                break
            found = price_shift(work, i, b)
            if not urgent:
                blame(work, NODE, loss - (found - current), 1.0)
                blame(work, UNIT, loss - (found - current), flow)
            if better(work, found, current):
                apply_shift(work, i, b)
                current = found
                work.gained = True
                work.wish[i] = -1
                break
            if loss < 0 and work.wish[i] < 0:
                work.wish[i] = b
        if work.meter.effort <= 0:
            work.cursor = i + 1
            return False
    return True


@inner_kernel
def eject(work: Work) -> bool:
    """Grant a node's wish if another node then makes room for it; this includes exchanges."""
    clusters = work.clusters
    table = work.clusters.table
    n = len(work.clusters.slot)
    _estimate_nodes(work)
    for i in range(work.cursor, n):
        a, b = clusters.slot[i], work.wish[i]
        if b < 0 or b == a:
            continue
        if not afford(work.meter, 1):
            break
        least, margin = merit(work, work.now), table[a, i] - table[b, i] + work.slack[NODE]
        price_shift(work, i, b)
        apply_shift(work, i, b)
        second, target = i, a  # unless something better is found, the move is taken back
        for j in range(n):
            if clusters.slot[j] != b or j == i or clusters.hubs[b] == j:
                continue
            nearest = _next_cheapest(work, j, -1)
            for turn in range(1 if nearest == a else 2):
                t = nearest if turn else a
                if t >= 0 and table[t, j] - table[b, j] < margin and afford(work.meter, 1):
                    found = price_shift(work, j, t)
                    if better(work, found, least):
                        least, second, target = found, j, t
        price_shift(work, second, target)
        apply_shift(work, second, target)
        work.gained |= second != i
        if work.meter.effort <= 0:
            work.cursor = i + 1
            return False
    return True
