"""The descent's moves for a longest trip that is limited or minimised; see `radii`."""

import numpy as np

from metahub.toolkit import Floats, Ints
from metahub_problems.engine.chance import uniform
from metahub_problems.engine.clusters import copy, price_all_nodes
from metahub_problems.engine.compiling import inlined, inner_kernel
from metahub_problems.engine.meter import afford
from metahub_problems.engine.radii import (
    SHORTER,
    admits,
    choose,
    meet,
    narrow,
    promising_site,
    set_hubs,
    set_legs_of,
    tighten,
)
from metahub_problems.engine.scan import swap_gain
from metahub_problems.engine.state import RADII, Work


@inlined
def fitted_measure(work: Work) -> int:
    """The longest trip that is minimised, or else limited; -1 if there is none."""
    plan, found = work.plan, -1
    for m in range(len(plan.over)):
        if plan.over[m] == RADII and plan.line[m, 0] > 0:
            if work.weight[m] > 0:
                return m
            found = m if plan.threshold[m] < np.inf else found
    return found


@inlined
def _length(work: Work, m: int, value: float) -> float:
    return float((value - work.plan.line[m, 1]) / work.plan.line[m, 0])


@inlined
def _total(prices: Floats, slot: Ints) -> float:
    total = 0.0
    for i in range(len(slot)):
        total += prices[slot[i], i]
    return total


@inner_kernel
def refit(work: Work, m: int, design: Ints) -> bool:
    """Write an allocation to the same hubs that looks better; False if there is none.

    It is the cheapest that keeps the limit, or else the cheapest with the shortest longest trip.
    """
    plan, radii, clusters = work.plan, work.everyone, work.clusters
    metric = plan.table_of[m]
    n = len(clusters.slot)
    p = clusters.size
    if not afford(work.meter, (n - p) * p):
        return False
    work.meter.effort -= 20 * n * p * p
    radii.size = p
    for s in range(p):
        set_legs_of(radii, plan.times if metric else plan.distance, s, clusters.hubs[s])
        copy(work.routes.ways[metric, s, :p], radii.ways[s])
    copy(clusters.slot, radii.slot)
    trip, goal = _length(work, m, work.now.value[m]), _length(work, m, plan.threshold[m])
    minimised = work.weight[m] > 0
    if minimised or (trip > goal and not meet(radii, goal)):
        goal = tighten(radii) * (1 + 1e-12)
        if goal >= trip:
            return False
    price_all_nodes(clusters)
    before, after = _total(clusters.table, clusters.slot), _total(clusters.table, radii.slot)
    if narrow(radii, goal):
        after = choose(radii, clusters.table, goal, after)
    if minimised:
        after -= work.weight[m] * plan.line[m, 0] * (trip - goal)
    if after >= before - 1e-9 * abs(before) and (minimised or trip <= goal):
        return False
    for i in range(n):
        design[i] = clusters.hubs[radii.slot[i]]
    copy(work.routes.wiring, design[n:])
    return True


@inner_kernel
def _allows(work: Work, m: int, s: int, site: int, gain: float) -> bool:
    """Whether a hub swap leaves room for a longest trip that would make it a gain."""
    plan = work.plan
    hubs = work.clusters.hubs
    metric = work.plan.table_of[m]
    lengths, factor = plan.times if metric else plan.distance, plan.factors[metric, 1]
    goal = _length(work, m, work.now.value[m]) * SHORTER
    if work.weight[m] > 0:
        goal += gain / (work.weight[m] * plan.line[m, 0])
    else:
        goal = max(goal, _length(work, m, plan.threshold[m]))
    possible = afford(work.meter, 1)
    for turn in range(2):  # the corners alone rule out most
        radii = work.everyone if turn else work.corners
        if possible:
            work.meter.effort -= 4 * len(radii.nodes) * radii.size**2
            possible = admits(radii, lengths, factor, hubs, s, site, goal)
    return possible


@inner_kernel
def screen(work: Work, m: int, floor: float) -> None:
    """After `propose`: keep the swaps that the trips allow, and draw others in place of the rest.

    A swap that is estimated to gain less than `floor` is of no use under a limit.
    """
    plan = work.plan
    scan = work.scan
    hubs = work.clusters.hubs
    p = work.clusters.size
    n = len(work.clusters.slot)
    metric = plan.table_of[m]
    minimised = work.weight[m] > 0
    lengths = plan.times if metric else plan.distance
    set_hubs(work.corners, lengths, plan.factors[metric, 1], hubs, p)
    set_hubs(work.everyone, lengths, plan.factors[metric, 1], hubs, p)
    for s in range(p):
        hopeful = scan.new[s] >= 0 and (minimised or scan.gain[s] >= floor)
        if not (hopeful and _allows(work, m, s, scan.new[s], scan.gain[s])):
            scan.gain[s] = -np.inf
    for _ in range(n):
        s = int(uniform(work.state) * p)
        site = promising_site(work.corners, lengths, hubs[s], work.state)
        if plan.required[hubs[s]] or not plan.candidate[site]:
            continue
        gain = swap_gain(scan, s, hubs[s], site)
        listed = max(gain, 0.0) if minimised else gain  # the shorter trip pays for a loss
        hopeful = listed > scan.gain[s] and listed >= floor
        if hopeful and hubs[work.clusters.slot[site]] != site and _allows(work, m, s, site, gain):
            scan.gain[s], scan.new[s] = listed, site
