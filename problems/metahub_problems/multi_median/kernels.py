"""Cheapest routes through a set of hubs."""

import numpy as np

from metahub import kernel
from metahub.toolkit import Floats, Ints
from metahub_problems.engine.compiling import inlined

Factors = tuple[float, float, float]


@inlined
def _arrival(d: Floats, factors: Factors, hubs: Ints, i: int, last: int) -> float:
    """The cheapest way from node i to site `last`, entering at it or at one of the hubs. O(p)."""
    best = factors[0] * d[i, last]
    for k in hubs:
        best = min(best, factors[0] * d[i, k] + factors[1] * d[k, last])
    return float(best)


@inlined
def _lower(row: Floats, lead: float, factor: float, tail: Floats) -> None:
    for j in range(len(row)):
        price = lead + factor * tail[j]
        row[j] = price if price < row[j] else row[j]


@inlined
def _unit_costs(d: Floats, factors: Factors, hubs: Ints, i: int, row: Floats) -> None:
    """The cheapest route from node i to every node. O(np)."""
    row.fill(np.inf)
    for m in hubs:
        _lower(row, _arrival(d, factors, hubs, i, m), factors[2], d[m])


@kernel
def price_designs(w: Floats, d: Floats, factors: Factors, designs: Ints, out: Floats) -> None:
    """The cost of each hub set. O(n²p) a design."""
    row = np.empty(len(d))
    for at in range(len(designs)):
        total = 0.0
        for i in range(len(d)):
            _unit_costs(d, factors, designs[at], i, row)
            flows = w[i]
            for j in range(len(row)):
                total += flows[j] * row[j]
        out[at] = total


@kernel
def price_additions(
    w: Floats, d: Floats, factors: Factors, hubs: Ints, sites: Ints, out: Floats
) -> None:
    """The cost of `hubs` with each one of `sites` added. O(n²p) once, then O(n²) a site."""
    row, onward = np.empty(len(d)), np.full((len(sites), len(d)), np.inf)
    for at in range(len(sites)):
        out[at] = 0.0
        for m in hubs:
            _lower(onward[at], factors[1] * d[sites[at], m], factors[2], d[m])
    for i in range(len(d)):
        _unit_costs(d, factors, hubs, i, row)
        flows = w[i]
        for at in range(len(sites)):
            site, total = sites[at], 0.0
            enter, arrive = factors[0] * d[i, site], _arrival(d, factors, hubs, i, site)
            via, leave = onward[at], d[site]
            for j in range(len(row)):
                first, last = enter + via[j], arrive + factors[2] * leave[j]
                price = first if first < last else last
                total += flows[j] * (price if price < row[j] else row[j])
            out[at] += total
