"""The longest trip, priced from each cluster's radius to and from its hub."""

import numpy as np

from metahub import kernel
from metahub.toolkit import Flags, Floats, Ints
from metahub_problems.common.trips import list_hubs, measure_radii
from metahub_problems.engine.compiling import inlined, lean_kernel
from metahub_problems.engine.meter import EFFORT, Meter, afford, begin

_GAIN = 1 - 1e-12


@inlined
def worst_trip(
    d: Floats,
    alpha: float,
    hubs: Ints,
    radii: Floats,
    site: int,
    out: float,
    back: float,
    skip: int,
) -> float:
    """The longest trip that starts or ends in a group with these radii around `site`. O(p).

    The group's own trips count, and those with every cluster but `skip`.
    """
    worst = out + back
    for t in range(len(hubs)):
        if t != skip:
            worst = max(worst, out + alpha * d[site, hubs[t]] + radii[1, t])
            worst = max(worst, radii[0, t] + alpha * d[hubs[t], site] + back)
    return worst


@lean_kernel
def _longest(d: Floats, alpha: float, hubs: Ints, radii: Floats) -> float:
    worst = 0.0
    for s in range(len(hubs)):
        for t in range(len(hubs)):
            worst = max(worst, radii[0, s] + alpha * d[hubs[s], hubs[t]] + radii[1, t])
    return worst


@kernel
def price_designs(d: Floats, alpha: float, p: int, designs: Ints, out: Floats) -> None:
    """The longest trip of each design. O(n + p²) a design."""
    hubs, slot, radii = np.empty(p, np.int64), np.empty(len(d), np.int64), np.empty((3, p))
    for row in range(len(designs)):
        list_hubs(designs[row], hubs, slot)
        measure_radii(d, hubs, slot, radii)
        out[row] = _longest(d, alpha, hubs, radii)


@lean_kernel
def _evict(
    d: Floats, alpha: float, hubs: Ints, slot: Ints, radii: Floats, s: int, side: int
) -> bool:
    """Move the farthest node of slot s, if its own longest trip gets shorter. O(n + p²)."""
    hub, node, farthest = hubs[s], -1, 0.0
    for i in range(len(slot)):
        if slot[i] == s and (length := d[hub, i] if side else d[i, hub]) > farthest:
            node, farthest = i, length
    if node < 0:
        return False
    radii[0, s] = radii[1, s] = 0.0
    for i in range(len(slot)):
        if slot[i] == s and i != node:
            radii[0, s], radii[1, s] = max(radii[0, s], d[i, hub]), max(radii[1, s], d[hub, i])
    best, least = s, _GAIN * worst_trip(d, alpha, hubs, radii, hub, d[node, hub], d[hub, node], -1)
    for t in range(len(hubs)):
        k = hubs[t]
        if d[node, k] + d[k, node] < least:
            trip = worst_trip(d, alpha, hubs, radii, k, d[node, k], d[k, node], -1)
            if trip < least:
                best, least = t, trip
    slot[node] = best
    radii[0, best] = max(radii[0, best], d[node, hubs[best]])
    radii[1, best] = max(radii[1, best], d[hubs[best], node])
    return bool(best != s)


@lean_kernel
def _recentre(
    d: Floats, alpha: float, candidate: Flags, hubs: Ints, members: Ints, radii: Floats, s: int
) -> bool:
    """Move hub s to the member that makes its cluster's longest trip shortest. O(size²)."""
    before = hubs[s]
    least = _GAIN * worst_trip(d, alpha, hubs, radii, before, radii[0, s], radii[1, s], s)
    for site in members:
        out = back = 0.0
        for i in members:
            out, back = max(out, d[i, site]), max(back, d[site, i])
            if out + back >= least:
                break
        trip = worst_trip(d, alpha, hubs, radii, site, out, back, s)
        if candidate[site] and trip < least:
            hubs[s], radii[0, s], radii[1, s], least = site, out, back, _GAIN * trip
    return bool(hubs[s] != before)


@kernel
def descend(
    d: Floats,
    alpha: float,
    p: int,
    candidate: Flags,
    required: Flags,
    design: Ints,
    meter: Meter,
    limit: int,
) -> tuple[float, float, int, bool]:
    """Shorten the longest trips of every cluster, not only the longest of all; see `Descent`.

    Each move lowers the sorted list of all trips, so the descent crosses the objective's plateaus.
    """
    n = len(d)
    hubs, slot, members = np.empty(p, np.int64), np.empty(n, np.int64), np.empty(n, np.int64)
    radii = np.empty((3, p))
    begin(meter, limit, EFFORT)
    list_hubs(design, hubs, slot)
    measure_radii(d, hubs, slot, radii)
    improved = True
    while improved and meter.effort > 0:
        improved = False
        meter.effort -= 10 * n * n / p
        for s in range(p):
            for side in range(2):
                while afford(meter, p - 1) and _evict(d, alpha, hubs, slot, radii, s, side):
                    improved = True
            size = 0
            for i in range(n):
                if slot[i] == s:
                    members[size] = i
                    size += 1
            if not required[hubs[s]] and afford(meter, size - 1):
                improved |= _recentre(d, alpha, candidate, hubs, members[:size], radii, s)
    for i in range(n):
        design[i] = hubs[slot[i]]
    return _longest(d, alpha, hubs, radii), 0.0, meter.used, not improved
