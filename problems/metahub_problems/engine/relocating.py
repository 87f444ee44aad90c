"""Moving a hub to another site in its cluster. See `moves` for slack and for how a pass pauses."""

import numpy as np

from metahub.toolkit import Ints
from metahub_problems.engine.compiling import inner_kernel
from metahub_problems.engine.measuring import measure, merit
from metahub_problems.engine.meter import afford
from metahub_problems.engine.moves import SITE, better, blame, faded
from metahub_problems.engine.standin import strict_pull
from metahub_problems.engine.state import RADII, TIERS, Work

_SITES_TRIED = 8  # for a hub, at most


@inner_kernel
def may_replace(work: Work, hub: int, site: int) -> bool:
    """Whether a site may take over a hub's role."""
    for place in range(work.plan.central):
        if work.routes.wiring[place] == hub:
            return work.plan.eligible[site]
    return work.plan.candidate[site]


@inner_kernel
def rename(work: Work, wiring: Ints, hub: int, site: int) -> None:
    for place in range(work.plan.most if work.plan.backbone >= TIERS else len(wiring)):
        if wiring[place] == hub:
            wiring[place] = site


@inner_kernel
def put_hub(work: Work, s: int, site: int) -> None:
    """Move a hub within its cluster, for pricing; `near` is left as it was."""
    rename(work, work.routes.wiring, work.clusters.hubs[s], site)
    work.clusters.hubs[s], work.stale = site, True


@inner_kernel
def _group(work: Work) -> None:
    """List the nodes in `trial` cluster by cluster, from `starts[s]` on. O(n)."""
    slot, starts = work.clusters.slot, work.starts
    for s in range(work.clusters.size + 1):
        starts[s] = 0
    for s in slot:
        starts[s] += 1
    for s in range(work.clusters.size):
        starts[s + 1] += starts[s]
    for i in range(len(slot)):
        starts[slot[i]] -= 1
        work.trial[starts[slot[i]]] = i


@inner_kernel
def _estimate_sums(work: Work, s: int, members: Ints) -> None:
    """The stand-in for cluster s and its links, with its hub at each member. O(size · links)."""
    routes, clusters, prices = work.routes, work.clusters, work.estimate
    gathered, fixed = clusters.gathered[s], work.scan.fixed
    for k in members:
        prices[k] = gathered[k] + fixed[k]
    for place in range(routes.degree[s]):
        t = routes.head[routes.leaving[s, place]]
        back = work.plan.distance[0, clusters.hubs[t]]
        there = work.plan.distance[1, clusters.hubs[t]]
        sending, receiving = work.rate[s, t], work.rate[t, s]
        for k in members:
            prices[k] += sending * there[k] + receiving * back[k]


@inner_kernel
def _estimate_radii(work: Work, s: int, members: Ints, site: int) -> float:
    """What the longest trips of cluster s cost, with its hub at a site. O(size + p).

    It takes each route to change as the direct way does.
    """
    plan, hubs, total = work.plan, work.clusters.hubs, 0.0
    for m in range(len(plan.over)):
        if plan.over[m] != RADII:
            continue
        metric, slope, offset = plan.table_of[m], plan.line[m, 0], plan.line[m, 1]
        d, factor = plan.times if metric else plan.distance, plan.factors[metric, 1]
        radii, ways, threshold = work.radii[metric], work.routes.ways[metric], work.threshold[m]
        out = back = 0.0
        for i in members:
            out, back = max(out, d[1, site, i]), max(back, d[0, site, i])
        worst = slope * (out + ways[s, s] + back) + offset
        strain = max(worst - threshold, 0.0)
        for t in range(work.clusters.size):
            if t != s:
                there = ways[s, t] + factor * (d[0, site, hubs[t]] - d[0, hubs[s], hubs[t]])
                home = ways[t, s] + factor * (d[1, site, hubs[t]] - d[1, hubs[s], hubs[t]])
                for trip in (out + there + radii[1, t], radii[0, t] + home + back):
                    worst = max(worst, slope * trip + offset)
                    strain += max(slope * trip + offset - threshold, 0.0)
        if site == hubs[s]:  # asked first: if another cluster has the longest trip, that stays
            is_longest = worst >= work.now.value[m] - 1e-9 * abs(worst)
            work.next.value[m] = -np.inf if is_longest else work.now.value[m]
        if plan.threshold[m] < np.inf:
            total += strict_pull(work, m, work.price) * strain
        else:
            total += work.pull[m] * max(worst, work.next.value[m])
            total += work.softness * work.weight[m] * strain
    return total


@inner_kernel
def _estimate_losses(work: Work, s: int, members: Ints, margin: float) -> None:
    """For each member, what is lost if it becomes the hub; infinite if it is not worth pricing."""
    hub, losses = work.clusters.hubs[s], work.estimate
    _estimate_sums(work, s, members)
    own, by_radii = losses[hub], 0.0
    if work.plan.metrics:
        by_radii = _estimate_radii(work, s, members, hub)
    for k in members:
        loss = losses[k] - own - by_radii
        if work.plan.metrics and loss < margin:
            loss += _estimate_radii(work, s, members, k)
        worth = loss < margin and k != hub and not work.plan.required[hub]
        losses[k] = loss if worth and may_replace(work, hub, k) else np.inf


@inner_kernel
def relocate(work: Work) -> bool:
    """Move each hub to a better site in its cluster."""
    clusters = work.clusters
    losses = work.estimate
    n = len(work.clusters.slot)
    if work.cursor == 0 and not afford(work.meter, n - clusters.size):
        return True
    current, margin = merit(work, work.now), np.inf if work.blind else faded(work, SITE)
    _group(work)
    for s in range(work.cursor, clusters.size):
        _estimate_losses(work, s, work.trial[work.starts[s] : work.starts[s + 1]], margin)
    for s in range(work.cursor, clusters.size):
        hub = clusters.hubs[s]
        for _ in range(_SITES_TRIED):
            site = hub
            for k in work.trial[work.starts[s] : work.starts[s + 1]]:
                site = k if losses[k] < losses[site] else site
            if site == hub:
                break
            put_hub(work, s, site)
            measure(work)
            found = merit(work, work.now)
            if not work.blind:
                blame(work, SITE, losses[site] - (found - current), 1.0)
            if better(work, found, current):
                for i in range(n):
                    clusters.near[s, i] = work.tables.access[i, site]
                current, work.gained = found, True
                break
            put_hub(work, s, hub)
            losses[site] = np.inf
        if work.meter.effort <= 0:
            work.cursor = s + 1
            return False
    return True
