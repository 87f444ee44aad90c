"""Annealing and Pareto local search for several objectives; see `Walk`.

Each move is priced, offered to the finds, and at a positive temperature perhaps made.
"""

import numpy as np

from metahub.toolkit import Floats, Ints
from metahub_problems.engine.chance import accepts, other_site, uniform
from metahub_problems.engine.clusters import copy, place_hub
from metahub_problems.engine.compiling import inlined, inner_kernel, lean_kernel
from metahub_problems.engine.descent import PROHIBITIVE, take, write
from metahub_problems.engine.finds import ROOM, Finds, consider
from metahub_problems.engine.measuring import measure, merit
from metahub_problems.engine.meter import EFFORT, afford, begin
from metahub_problems.engine.relocating import may_replace, put_hub, rename
from metahub_problems.engine.shifting import apply_shift, price_shift
from metahub_problems.engine.standin import estimate
from metahub_problems.engine.state import LOAD, LOAD_IN, Work

#: The shares of the moves. A relocation takes as long as fifty shifts, and an exchange as five.
_RELOCATING, _EXCHANGING = 0.02, 0.1
#: A jump takes as long as hundreds of shifts, so a long walk has no more than a short one.
_JUMPS, _JUMPING = 250.0, 0.3
#: A jump is the likeliest of up to so many. Estimates miss some terms, so at times it is the only.
_DRAWS = 5
_SWEEPS = 2  # over the nodes in a jump, with the loads counting more each time


@inlined
def _is_hub(work: Work, i: int) -> bool:
    return bool(work.clusters.hubs[work.clusters.slot[i]] == i)


@inlined
def _may_move(work: Work, hub: int, site: int) -> bool:
    free = not (work.plan.required[hub] or _is_hub(work, site))
    return free and may_replace(work, hub, site) and afford(work.meter, 1)


@inlined
def _takes(work: Work, loss: float, temperature: float) -> bool:
    return temperature > 0 and accepts(loss, temperature, work.state)


@inner_kernel
def _relocate(work: Work, finds: Finds, front: Floats, site: int, temperature: float) -> None:
    """A node becomes the hub of its cluster."""
    s = work.clusters.slot[site]
    hub, before = work.clusters.hubs[s], merit(work, work.now)
    if not _may_move(work, hub, site):
        return
    put_hub(work, s, site)
    measure(work)
    consider(work, finds, front, work.now, site, site)
    if _takes(work, merit(work, work.now) - before, temperature):
        place_hub(work.tables, work.clusters, s, site)
    else:
        put_hub(work, s, hub)
        measure(work)


@inner_kernel
def _shift(
    work: Work, finds: Finds, front: Floats, i: int, b: int, before: float, temperature: float
) -> bool:
    """Spoke i goes to slot b; True if it did. `before` is the merit to compare with."""
    if b == work.clusters.slot[i] or _is_hub(work, i) or not afford(work.meter, 1):
        return False
    loss = price_shift(work, i, b) - before
    consider(work, finds, front, work.next, i, work.clusters.hubs[b])
    taken = _takes(work, loss, temperature)
    if taken:
        apply_shift(work, i, b)
    return taken


@inner_kernel
def _exchange(work: Work, finds: Finds, front: Floats, i: int, b: int, temperature: float) -> None:
    """Spoke i goes to slot b, and one of b's nodes takes its place. Each of them is tried."""
    slot, before = work.clusters.slot, merit(work, work.now)
    a, first = slot[i], int(uniform(work.state) * len(slot))
    if a == b or _is_hub(work, i):
        return
    price_shift(work, i, b)
    apply_shift(work, i, b)
    for step in range(len(slot)):
        j = first + step - (len(slot) if first + step >= len(slot) else 0)
        if slot[j] == b and j != i and _shift(work, finds, front, j, a, before, temperature):
            return
    price_shift(work, i, a)
    apply_shift(work, i, a)


@inner_kernel
def _regroup(work: Work, design: Ints) -> float:
    """Allocate by the nodes' own legs and the hubs' loads, and return what those cost. O(np)."""
    plan = work.plan
    clusters = work.clusters
    loads = work.routes.gathered
    rates = work.estimate
    inward = 1.0 if plan.uses_load_in else 0.0
    for t in range(clusters.size):  # a unit's price is taken to be in proportion to the load
        load = work.hubs.now[LOAD, t] + inward * work.hubs.now[LOAD_IN, t]
        price = (work.crowding[0, t] + work.crowding[1, t]) / (1 + inward)
        loads[t], rates[t] = load, price / load if price > 0 else 0.0
    copy(clusters.slot, design)
    for sweep in range(_SWEEPS):
        for i in range(len(clusters.slot)):
            best = design[i]
            least = np.inf
            demand = plan.outflow[i] + inward * plan.inflow[i]
            share = demand * (sweep + 1) / _SWEEPS
            loads[best] -= demand
            for t in range(clusters.size):
                price = clusters.near[t, i] + share * rates[t] * (loads[t] + demand / 2)
                price = -np.inf if clusters.hubs[t] == i else price
                if price < least:
                    best, least = t, price
            design[i] = best
            loads[best] += demand
    total = 0.0
    for t in range(clusters.size):
        total += rates[t] * loads[t] ** 2 / 2
    for i in range(len(clusters.slot)):
        total += clusters.near[design[i], i]
        design[i] = clusters.hubs[design[i]]
    return total


@inner_kernel
def _likely_jump(work: Work) -> tuple[int, int]:
    """The slot and the site that promise most among a few random ones; site -1 if none may be."""
    clusters, fixed = work.clusters, work.scan.fixed
    least, best = np.inf, (0, -1)
    for _ in range(1 + int(uniform(work.state) * _DRAWS)):
        s = int(uniform(work.state) * clusters.size)
        hub = clusters.hubs[s]
        site = other_site(work.plan.distance[0, hub], hub, clusters.size, work.state)
        if _may_move(work, hub, site):
            place_hub(work.tables, clusters, s, site)
            price = _regroup(work, work.trial) + fixed[site] - fixed[hub]
            place_hub(work.tables, clusters, s, hub)
            if price < least:
                least, best = price, (s, site)
    return best


@inner_kernel
def _jump(work: Work, finds: Finds, front: Floats, temperature: float) -> None:
    """A hub moves to another site, and the nodes regroup."""
    clusters = work.clusters
    n = len(work.clusters.slot)
    before = merit(work, work.now)
    estimate(work)
    s, site = _likely_jump(work)
    if site < 0:
        return
    hub = clusters.hubs[s]
    write(work, work.best)
    place_hub(work.tables, clusters, s, site)
    _regroup(work, work.trial)
    copy(work.routes.wiring, work.trial[n:])
    rename(work, work.trial[n:], hub, site)
    take(work, work.trial)
    measure(work)
    work.meter.effort -= 4 * n * n / clusters.size
    consider(work, finds, front, work.now, site, site)
    if not _takes(work, merit(work, work.now) - before, temperature):
        take(work, work.best)
        measure(work)


@inlined
def _near_slot(work: Work, i: int) -> int:
    """The nearest of three random hubs, but not the node's own."""
    hubs = work.clusters.hubs
    ways = work.plan.distance[0, i]
    best = work.clusters.slot[i]
    for _ in range(3):
        s, own = int(uniform(work.state) * work.clusters.size), work.clusters.slot[i]
        if s != own and (best == own or ways[hubs[s]] < ways[hubs[best]]):
            best = s
    return best


@lean_kernel
def walk(
    work: Work, finds: Finds, front: Floats, design: Ints, temperature: float, steps: int
) -> int:
    """Anneal on the weighted objectives, or at a negative temperature only look around."""
    meter, n = work.meter, len(work.clusters.slot)
    begin(meter, steps, EFFORT)
    copy(design, work.best)
    take(work, work.best)
    work.price = PROHIBITIVE * work.size
    work.softness = 0.0
    work.paused = False
    measure(work)
    p, jumping = work.clusters.size, min(_JUMPING, _JUMPS / steps)
    finds.size, first = 0, int(uniform(work.state) * n)
    for step in range(n * (2 * p + 1) if temperature < 0 else 3 * steps):
        if meter.used >= meter.limit or meter.effort <= 0 or finds.size == ROOM:
            break
        if temperature > 0 and uniform(work.state) < jumping:
            _jump(work, finds, front, temperature)
            continue
        if temperature < 0:  # for each node, its p shifts and its relocation; then the exchanges
            exchanging = step >= n * (p + 1)
            turn, b = divmod(step - n * (p + 1), p) if exchanging else divmod(step, p + 1)
            i = (first + turn) % n
        else:
            i, kind = int(uniform(work.state) * n), uniform(work.state)
            exchanging = kind > 1 - _EXCHANGING * p / n
            b = p if kind < _RELOCATING else _near_slot(work, i)
        if b == p:
            _relocate(work, finds, front, i, temperature)
        elif exchanging:
            _exchange(work, finds, front, i, b, temperature)
        else:
            _shift(work, finds, front, i, b, merit(work, work.now), temperature)
    write(work, work.best)
    copy(work.best, design)
    return meter.used
