"""The longest trip, priced from each cluster's radius to and from its hub; and its descent."""

from typing import Any

import numpy as np

from metahub import Encoding, kernel
from metahub.toolkit import Flags, Floats, Ints, Rng
from metahub_problems.common.trips import list_hubs, measure_radii
from metahub_problems.engine.chance import seed, uniform
from metahub_problems.engine.compiling import inner_kernel, lean_kernel
from metahub_problems.engine.meter import EFFORT, Meter, afford, begin
from metahub_problems.engine.radii import (
    SHORTER,
    Radii,
    admits,
    choose,
    learn,
    longest,
    make_radii,
    meet,
    narrow,
    promising_site,
    set_hub,
    set_hubs,
    tighten,
)
from metahub_problems.engine.structs import Struct


@inner_kernel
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


class Work(Struct):
    lengths: Floats  # [side, i, k]
    alpha: float
    candidate: Flags
    required: Flags
    hubs: Ints
    corners: Radii
    everyone: Radii
    meter: Meter
    state: Any  # of the random numbers
    idle: int = 0  # swaps that have failed in a row


def make_work(encoding: Encoding, alpha: float, lengths: Floats, corners: Ints, rng: Rng) -> Work:
    p = encoding.most
    return Work(
        lengths=lengths,
        alpha=alpha,
        candidate=encoding.candidates,
        required=encoding.required,
        hubs=np.empty(p, np.int64),
        corners=make_radii(corners, p, len(lengths)),
        everyone=make_radii(np.arange(encoding.n), p, len(lengths)),
        meter=Meter(),
        state=seed(np.empty(1, np.uint64), rng),
    )


@inner_kernel
def _swap(work: Work, s: int, site: int, goal: float) -> bool:
    """Move hub s to a site if the goal can then be met. The corners alone rule out most."""
    hubs, corners, everyone = work.hubs, work.corners, work.everyone
    work.meter.effort -= 10 * len(corners.nodes) * len(hubs) ** 2
    if not admits(corners, work.lengths, work.alpha, hubs, s, site, goal):
        return False
    work.meter.effort -= 4 * len(everyone.nodes) * len(hubs) ** 2
    set_hub(everyone, work.lengths, work.alpha, hubs, s, site)
    if meet(everyone, goal):
        set_hub(corners, work.lengths, work.alpha, hubs, s, site)
        hubs[s] = site
        return True
    set_hub(everyone, work.lengths, work.alpha, hubs, s, hubs[s])
    learn(corners, everyone, work.state)
    return False


@lean_kernel
def descend(work: Work, design: Ints, limit: int) -> tuple[float, float, int, bool]:
    """Allocate as well as the hubs allow, and swap hubs at random; see `Descent`."""
    hubs, everyone, meter = work.hubs, work.everyone, work.meter
    n, p = len(design), len(hubs)
    begin(meter, limit, EFFORT)
    list_hubs(design, hubs, everyone.slot)
    set_hubs(work.corners, work.lengths, work.alpha, hubs, p)
    set_hubs(everyone, work.lengths, work.alpha, hubs, p)
    if not afford(meter, (n - p) * p):
        return longest(everyone, everyone.slot)[0], 0.0, meter.used, True
    trip = tighten(everyone)
    while work.idle < n and trip > 0 and meter.effort > 0 and meter.used < limit:
        work.idle += 1
        s = int(uniform(work.state) * p)
        site = promising_site(work.corners, work.lengths, hubs[s], work.state)
        free = work.candidate[site] and hubs[everyone.slot[site]] != site
        movable = free and not work.required[hubs[s]]
        if movable and afford(meter, 1) and _swap(work, s, site, trip * SHORTER):
            trip, work.idle = tighten(everyone), 0
    finished = meter.effort > 0
    if finished:
        work.idle = 0
        if narrow(everyone, trip * (1 + 1e-13)):  # of the equal allocations, one with short legs
            choose(everyone, everyone.legs[0], trip, np.inf)
    for i in range(n):
        design[i] = hubs[everyone.slot[i]]
    return trip, 0.0, meter.used, finished
