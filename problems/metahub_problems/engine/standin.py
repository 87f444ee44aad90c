"""A smooth stand-in for the merit, linear as the median's cost is. It only ranks moves.

Where the terms are linear it is exact; steps and curves are replaced by wide secants.
"""

import numpy as np

from metahub.toolkit import Floats
from metahub_problems.engine.calling import probe
from metahub_problems.engine.clusters import add_scaled, copy, place_hub
from metahub_problems.engine.compiling import inlined, inner_kernel, lean_kernel
from metahub_problems.engine.indexing import fill
from metahub_problems.engine.measuring import excess
from metahub_problems.engine.routes import add_along
from metahub_problems.engine.state import (
    ALPHA,
    DISTANCE,
    FLOW,
    HUB,
    HUBS,
    LINKS,
    LOAD,
    LOAD_IN,
    NODES,
    RADII,
    ROWS,
    SPOKES,
    TRIPS,
    Items,
    Work,
)


@inlined
def strict_pull(work: Work, m: int, price: float) -> float:
    """The price of a measure's excess under the limits that each single item must keep."""
    plan, total = work.plan, 0.0
    for limit in range(len(plan.bound)):
        if plan.alone[limit] >= 0 or plan.bound[limit] == 0:
            total += price * plan.limits[limit, m] / plan.scale[limit]
    return total


@inlined
def _per_length(work: Work) -> float:
    total = 0.0
    for m in range(len(work.weight)):
        total += work.weight[m] * work.plan.per_length[m]
    return max(total, 0.0)


@inlined
def _is_cap(work: Work, m: int) -> bool:
    """Whether each hub must keep a limit, so that their excesses add up as a sum's values do."""
    return bool(work.plan.over[m] == HUBS and work.plan.threshold[m] < np.inf)


@lean_kernel
def steer(work: Work) -> None:
    """Set the stand-in for each node at each hub, by the weights. O(n²)."""
    plan, access = work.plan, work.tables.access
    per_length, tie_break = _per_length(work), work.tie_break
    for i in range(len(access)):
        row = access[i]
        fill(row, 0.0)
        add_scaled(row, per_length * plan.outflow[i] + tie_break, plan.distance[0, i])
        add_scaled(row, per_length * plan.inflow[i] + tie_break, plan.distance[1, i])
        for m in range(len(plan.over)):
            if plan.over[m] != SPOKES:
                continue
            values, ceiling = plan.tables[plan.table_of[m], i], plan.ceiling[plan.table_of[m]]
            weight, floor = strict_pull(work, m, work.size), plan.threshold[m]
            if not plan.largest[m]:
                weight += work.weight[m]
                for k in range(len(row)):
                    row[k] += weight * min(values[k], ceiling)
            elif weight:
                for k in range(len(row)):
                    row[k] += weight * max(min(values[k], ceiling) - floor, 0.0)
        copy(row, work.scan.rough[i])


@lean_kernel
def gather(work: Work) -> None:
    """Bring the clusters' totals in line with a new stand-in. O(n²)."""
    access, clusters = work.tables.access, work.clusters
    for s in range(clusters.size):
        place_hub(work.tables, clusters, s, clusters.hubs[s])
        fill(clusters.gathered[s], 0.0)
    for i in range(len(access) if clusters.size else 0):
        add_scaled(clusters.gathered[clusters.slot[i]], 1.0, access[i])


@inner_kernel
def _set_pulls(work: Work) -> None:
    """What a unit of each summed measure costs now, and whether the stand-in misses any."""
    plan = work.plan
    copy(work.weight, work.pull)
    for limit in range(len(plan.bound)):
        if excess(work, limit, work.now) > 0:
            add_scaled(work.pull, work.price / plan.scale[limit], plan.limits[limit])
    work.blind = False
    for m in range(len(plan.over)):
        if plan.largest[m]:
            work.blind |= work.pull[m] != 0 and not (plan.over[m] == RADII or _is_cap(work, m))
        elif plan.over[m] == SPOKES:
            work.blind |= work.pull[m] != work.weight[m]
        elif plan.over[m] == TRIPS:
            work.blind |= work.pull[m] != 0


@inner_kernel
def _add_probed(
    work: Work, over: int, items: Items, count: int, factor: float, out: Floats
) -> None:
    """Add the pulled sums' values for the trial rows. A term may fail for such made-up items."""
    for m in range(len(work.pull)):
        capped, values = _is_cap(work, m), items.new[m]
        if work.plan.over[m] != over or not work.pull[m] or (work.plan.largest[m] and not capped):
            continue
        if not np.isfinite(probe(work, m, items.trial, count, values)):
            work.blind = True
            continue
        for item in range(count if capped else 0):
            values[item] = max(values[item] - work.plan.threshold[m], 0.0)
        add_scaled(out[:count], factor * work.pull[m], values)


@inner_kernel
def _estimate_links(work: Work) -> None:
    """A unit's price on each route, and each link's cost for a unit of its length. O(p²)."""
    plan = work.plan
    links = work.links
    routes = work.routes
    clusters = work.clusters
    count, p, prices = links.size, clusters.size, routes.along
    flow, length = links.now[FLOW], links.now[DISTANCE]
    mean = flow[:count].sum() / max(count, 1) + 1e-300
    for q in range(ROWS):
        copy(links.now[q, :count], links.trial[q])
    fill(prices[:count], 0.0)
    for end in range(2 if plan.uses_links else 0):  # the secant from no flow to twice as much
        for e in range(count):
            links.trial[FLOW, e] = end * (2 * flow[e] + mean)
        _add_probed(work, LINKS, links, count, 2.0 * end - 1, prices)
    for s in range(p):
        fill(work.rate[s, :p], 0.0)
    per_length = _per_length(work)
    for e in range(count):
        on_trips = per_length * links.now[ALPHA, e] * length[e]
        prices[e] = prices[e] / (2 * flow[e] + mean) + on_trips
        spent = on_trips * flow[e]
        for m in range(len(work.pull)):
            if plan.over[m] == LINKS and not plan.largest[m]:
                spent += work.pull[m] * links.value[m, e]
        work.rate[routes.tail[e], routes.head[e]] = spent / length[e] if length[e] else 0.0
    add_along(work, clusters.link[1])
    spent = direct = 0.0
    for s in range(p):
        for t in range(p):
            clusters.link[0, t, s] = clusters.link[1, s, t]
            way = plan.distance[0, clusters.hubs[s], clusters.hubs[t]]
            spent += clusters.between[0, s, t] * clusters.link[1, s, t]
            direct += clusters.between[0, s, t] * way
    work.scan.alpha = spent / direct if direct else 0.0


@inner_kernel
def _estimate_hubs(work: Work) -> None:
    """What load costs at each hub, and what each site would cost as its cluster's hub. O(n)."""
    plan = work.plan
    hubs = work.hubs
    p = work.clusters.size
    slot = work.clusters.slot
    for side in range(1 + plan.uses_load_in):
        crowding = work.crowding[side]
        fill(crowding[:p], 0.0)
        for end in range(2):  # the secant over one average node, more and less
            for s in range(p):
                growth = 1 + (end - 0.5) / hubs.now[NODES, s]
                for q in range(LOAD_IN + 1):
                    grows = q != HUB and (q == LOAD_IN) == (side == 1)
                    hubs.trial[q, s] = hubs.now[q, s] * (growth if grows else 1.0)
            _add_probed(work, HUBS, hubs, p, 2.0 * end - 1, crowding)
        for s in range(p):
            load = hubs.now[LOAD_IN if side else LOAD, s]
            crowding[s] *= hubs.now[NODES, s] / load if load else 0.0
    if plan.uses_sites:
        count = 0
        for k in range(len(slot)):
            if plan.candidate[k]:
                for q in range(LOAD_IN + 1):
                    hubs.trial[q, count] = k if q == HUB else hubs.now[q, slot[k]]
                count += 1
        for m in range(len(work.pull)):
            if plan.over[m] == HUBS and work.pull[m] == work.weight[m] and not plan.largest[m]:
                work.pull[m] += strict_pull(work, m, work.price)
        fill(work.estimate, 0.0)
        _add_probed(work, HUBS, hubs, count, 1.0, work.estimate)
        for k in range(len(slot) - 1, -1, -1):
            count -= plan.candidate[k]
            work.scan.fixed[k] = work.estimate[count] if plan.candidate[k] else 0.0


@inner_kernel
def estimate(work: Work) -> None:
    """Fit the stand-in to the design, which has been measured."""
    _set_pulls(work)
    _estimate_links(work)
    if work.plan.uses_hubs:
        _estimate_hubs(work)
    work.estimated = True
