"""Passes of changes to the backbone, each priced in O(p²). See `moves` for how a pass pauses."""

from metahub_problems.engine.clusters import copy
from metahub_problems.engine.compiling import inlined, inner_kernel
from metahub_problems.engine.indexing import fill
from metahub_problems.engine.measuring import measure_tallied, merit
from metahub_problems.engine.meter import afford
from metahub_problems.engine.moves import better, radii_matter
from metahub_problems.engine.state import RING, TIERS, TREE, Work

#: Among more hubs than this, a link gives way only to those that share an end with it, and are
#: at most so many times as long.
_FEW, _LONGER = 5, 2.0


@inner_kernel
def _try(work: Work, current: float) -> float:
    """Keep the changed wiring if it is better, else go back to the saved one. Return the merit."""
    work.stale = True
    if afford(work.meter, 1) and measure_tallied(work):
        found = merit(work, work.now)
        if better(work, found, current):
            copy(work.routes.wiring, work.saved)
            work.gained = True
            return found
    copy(work.saved, work.routes.wiring)
    return current


@inner_kernel
def _mark_side(work: Work, without: int) -> None:
    """In `trial`, mark the slots that a tree's other links join to the first end of this one."""
    wiring, slot, marks = work.routes.wiring, work.clusters.slot, work.trial
    fill(marks[: work.clusters.size], 0)
    marks[slot[wiring[without]]], grown = 1, True
    while grown:
        grown = False
        for at in range(0, 2 * work.clusters.size - 2, 2):
            s, t = slot[wiring[at]], slot[wiring[at + 1]]
            if at != without and marks[s] != marks[t]:
                marks[s] = marks[t] = 1
                grown = True


@inlined
def _is_linked(work: Work, first: int, second: int) -> bool:
    wiring, found = work.routes.wiring, False
    for at in range(0, len(wiring), 2):
        found |= wiring[at] == first and wiring[at + 1] == second
        found |= wiring[at] == second and wiring[at + 1] == first
    return found


@inner_kernel
def _replace_link(work: Work, at: int, current: float, picky: bool) -> float:
    wiring = work.routes.wiring
    hubs = work.clusters.hubs
    d = work.plan.distance[0]
    is_tree = work.plan.backbone == TREE
    first = wiring[at]
    second = wiring[at + 1]
    if is_tree:
        _mark_side(work, at)
    for s in range(work.clusters.size):
        for t in range(s):
            k, m = hubs[s], hubs[t]
            if is_tree and work.trial[s] == work.trial[t]:
                continue
            if work.clusters.size > _FEW:
                touches = k in (first, second) or m in (first, second)
                if not touches or (picky and d[k, m] > _LONGER * d[first, second]):
                    continue
            if not _is_linked(work, k, m):
                wiring[at], wiring[at + 1] = k, m
                current = _try(work, current)
    return current


@inner_kernel
def _change_place(work: Work, a: int, current: float) -> float:
    """Relink a secondary hub or let it rise; or reverse the ring from a central one on."""
    p, central = work.clusters.size, work.plan.central
    hubs, above = work.routes.wiring[:p], work.routes.wiring[p:]
    if a >= central:
        for c in range(central):
            if above[a] != c:
                above[a] = c
                current = _try(work, current)
            if work.plan.eligible[hubs[a]]:
                hubs[a], hubs[c] = hubs[c], hubs[a]
                current = _try(work, current)
    elif work.plan.backbone == RING and a > 0 and central > 3:
        for last in range(a + 1, central - (a == 1)):
            for place in range(a, last + 1):
                hubs[place] = work.saved[a + last - place]
            for b in range(central, p):
                if a <= above[b] <= last:
                    above[b] = a + last - above[b]
            current = _try(work, current)
    return current


@inner_kernel
def rewire(work: Work) -> bool:
    wiring, tiered = work.routes.wiring, work.plan.backbone >= TIERS
    current, picky = merit(work, work.now), not (work.blind or radii_matter(work))
    copy(wiring, work.saved)
    for place in range(work.cursor, len(wiring) // 2):
        if tiered:
            current = _change_place(work, place, current)
        elif wiring[2 * place] >= 0:
            current = _replace_link(work, 2 * place, current, picky)
        if work.meter.effort <= 0:
            work.cursor = place + 1
            return False
    return True
