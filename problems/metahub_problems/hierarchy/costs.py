"""The cost of a two-tier design, and how far it breaks the service limits."""

from typing import NamedTuple

import numpy as np

from metahub.base.arrays import TOLERANCE, Flags, Floats, Ints
from metahub.base.compiled import inlined, kernel, lean_kernel
from metahub_problems.common.clusters import Tables, cluster_flows
from metahub_problems.common.trips import measure_radii


class Rules(NamedTuple):
    """The settings of a two-tier problem. A limit that is not set is infinite."""

    central: int
    ring: bool
    alpha_hub: float
    alpha_central: float
    hub_radius: float
    central_radius: float
    deadline: float
    time_alpha_hub: float
    time_alpha_central: float
    times: Floats
    candidate: Flags
    required: Flags
    eligible: Flags  # may be a central hub


class Scratch(NamedTuple):
    among: Floats  # [a, b]: from the hub at place a of the list to that at place b
    top: Floats  # the same among central hubs
    radii: Floats


def make_scratch(p: int) -> Scratch:
    return Scratch(np.empty((p, p)), np.empty((p, p)), np.empty((3, p)))


@lean_kernel
def route_hubs(
    rules: Rules, lengths: Floats, up: float, across: float, tiers: Ints, scratch: Scratch
) -> None:
    """Fill `among` with the way up, across and down, at these factors. O(p²).

    `tiers` is the end of a design: its list of hubs, then their links.
    """
    p, central, top = len(tiers) // 2, rules.central, scratch.top
    hubs, links = tiers[:p], tiers[p:]
    for a in range(central):
        for b in range(central):
            top[a, b] = np.inf if rules.ring and a != b else lengths[hubs[a], hubs[b]]
        for turn in (1, central - 1):
            at, way = a, 0.0
            for _ in range(central - 1 if rules.ring else 0):
                b = at + turn - (central if at + turn >= central else 0)
                at, way = b, way + lengths[hubs[at], hubs[b]]
                top[a, b] = min(top[a, b], way)
    for a in range(p):
        rise = lengths[hubs[a], hubs[links[a]]]
        for b in range(p):
            descent = lengths[hubs[links[b]], hubs[b]]
            scratch.among[a, b] = up * (rise + descent) + across * top[links[a], links[b]]


@inlined
def beyond(value: float, limit: float) -> float:
    return value - limit if value > limit * (1 + TOLERANCE) else 0.0


@lean_kernel
def violation(rules: Rules, d: Floats, tiers: Ints, slot: Ints, scratch: Scratch) -> float:
    """The summed excess over the radii, plus the delay of the slowest delivery. O(n + p²)."""
    p, total = len(tiers) // 2, 0.0
    hubs, radii = tiers[:p], scratch.radii
    if rules.central_radius < np.inf:
        for a in range(p):
            total += beyond(d[hubs[a], hubs[tiers[p + a]]], rules.central_radius)
    if rules.hub_radius < np.inf:
        for hub in hubs:
            radii[2, slot[hub]] = hub
        for i in range(len(slot)):
            total += beyond(d[i, np.int64(radii[2, slot[i]])], rules.hub_radius)
    if rules.deadline < np.inf:
        route_hubs(
            rules, rules.times, rules.time_alpha_hub, rules.time_alpha_central, tiers, scratch
        )
        measure_radii(rules.times, hubs, slot, radii)
        worst = summed = 0.0
        for a in range(p):
            for b in range(p):
                trip = radii[0, slot[hubs[a]]] + scratch.among[a, b] + radii[1, slot[hubs[b]]]
                delay = beyond(trip, rules.deadline)
                worst, summed = max(worst, delay), summed + delay
        total += worst + 0.01 * summed / p**2  # the mean delay leads off plateaus of the worst
    return total


@kernel
def price_designs(
    tables: Tables, rules: Rules, scratch: Scratch, designs: Ints, out: Floats
) -> None:
    """Cost and violation of each design, from nothing. O(n²) a design."""
    d, n, p = tables.distance[0], len(tables.demand), len(scratch.among)
    slot = np.empty(n, np.int64)
    for row in range(len(designs)):
        design, tiers, cost = designs[row], designs[row, n:], 0.0
        for a in range(p):
            slot[tiers[a]] = a
        for i in range(n):
            slot[i] = slot[design[i]]
            cost += tables.access[i, design[i]]
        flows = cluster_flows(tables.pair, slot, p)
        route_hubs(rules, d, rules.alpha_hub, rules.alpha_central, tiers, scratch)
        for a in range(p):
            for b in range(p):
                if a != b:  # flow within a cluster does not go up to the central hub
                    cost += flows[a, b] * scratch.among[a, b]
        out[row, 0], out[row, 1] = cost, violation(rules, d, tiers, slot, scratch)
