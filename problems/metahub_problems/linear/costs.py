"""What a design costs: routing, open hubs, and a function of each hub's load."""

from typing import Any

import numpy as np

from metahub import Encoding, kernel
from metahub.toolkit import TOLERANCE, Flags, Floats, Ints, frozen
from metahub_problems.common.settings import ThreeLegs
from metahub_problems.engine.clusters import Clusters, Tables, cluster_flows, routing_cost
from metahub_problems.engine.compiling import inlined, inner_kernel
from metahub_problems.engine.structs import Struct


class Sites(Struct):
    """The costs and rules of the hub sites."""

    alpha: float
    fixed: Floats  # [k]
    capacity: Floats  # [k]
    service: Floats  # [k]: half the service time
    candidate: Flags  # [k]
    required: Flags  # [k]
    fewest: int
    most: int
    loaded: bool  # whether loads matter at all
    flow: Any  # [i], float32: all that i sends to and receives from others
    rough: Any  # [i, k], float32: `access`, for estimates that read half the memory
    epsilon: float  # gains below this are rounding


class Weights(Struct):
    """What a hub's load costs."""

    overload: float = 0.0
    waiting: float = 0.0


def make_sites(
    tables: Tables,
    encoding: Encoding,
    alpha: float,
    fixed: Floats | None,
    capacity: Floats | None = None,
    service: Floats | None = None,
) -> Sites:
    network, n = encoding.network, encoding.n
    limit = np.full(n, np.inf) if capacity is None else capacity * (1 + TOLERANCE)
    flow = tables.pair.sum(axis=(0, 1))
    scale = tables.access.min(axis=1).sum() + network.outflow @ network.distances.mean(axis=1)
    return Sites(
        alpha=alpha,
        fixed=frozen(np.zeros(n) if fixed is None else fixed),
        capacity=frozen(limit),
        service=frozen(np.zeros(n) if service is None else service / 2),
        candidate=frozen(encoding.candidates & (tables.demand <= limit), np.bool_),
        required=encoding.required,
        fewest=encoding.fewest,
        most=encoding.most,
        loaded=capacity is not None or service is not None,
        flow=frozen(flow, np.float32),
        rough=frozen(tables.access, np.float32),
        epsilon=1e-11 * float(scale + (0 if fixed is None else fixed.mean())) + 1e-300,
    )


@inlined
def burden(sites: Sites, weights: Weights, site: int, load: float) -> float:
    """The weighted overload and waiting time of a hub with this load."""
    overload = max(load - sites.capacity[site], 0.0)
    return float(weights.overload * overload + weights.waiting * waiting(sites, site, load))


@inlined
def waiting(sites: Sites, site: int, load: float) -> float:
    return float(sites.service[site] * (load * load + load))


@inner_kernel
def link_hubs(tables: Tables, sites: Sites, clusters: Clusters) -> None:
    """Set the unit price between each pair of clusters. O(p²)."""
    hubs = clusters.hubs
    for side in range(len(clusters.link)):
        for s in range(clusters.size):
            for t in range(clusters.size):
                clusters.link[side, t, s] = sites.alpha * tables.distance[side, hubs[s], hubs[t]]


@inner_kernel
def totals(sites: Sites, clusters: Clusters) -> tuple[float, float, float]:
    """Cost, waiting time and overload, from the running totals. O(n + p²)."""
    cost, wait, overload = routing_cost(clusters), 0.0, 0.0
    for s in range(clusters.size):
        hub = clusters.hubs[s]
        cost += sites.fixed[hub]
        wait += waiting(sites, hub, clusters.load[s])
        overload += max(clusters.load[s] - sites.capacity[hub], 0.0)
    return cost, wait, overload


@kernel
def price_designs(tables: Tables, sites: Sites, designs: Ints, out: Floats) -> None:
    """Cost, waiting time and overload of each design, from nothing. O(n²) a design."""
    n = len(tables.demand)
    slot, slot_of, hubs = np.zeros(n, np.int64), np.zeros(n, np.int64), np.zeros(n, np.int64)
    load = np.zeros(n)
    for row in range(len(designs)):
        hub_of, p, cost = designs[row], 0, 0.0
        slot_of.fill(-1)
        # Clusters are numbered by their first node, so equal partitions give equal sums.
        for i in range(n):
            if slot_of[hub_of[i]] < 0:
                slot_of[hub_of[i]], hubs[p], load[p] = p, hub_of[i], 0.0
                p += 1
            slot[i] = slot_of[hub_of[i]]
            load[slot[i]] += tables.demand[i]
            cost += tables.access[i, hub_of[i]]
        flows, wait, overload = cluster_flows(tables.pair, slot, p), 0.0, 0.0
        for s in range(p):
            cost += sites.fixed[hubs[s]]
            wait += waiting(sites, hubs[s], load[s])
            overload += max(load[s] - sites.capacity[hubs[s]], 0.0)
            for t in range(p):
                cost += sites.alpha * flows[s, t] * tables.distance[0, hubs[s], hubs[t]]
        out[row, 0], out[row, 1], out[row, 2] = cost, wait, overload


def cost_parts(problem: ThreeLegs, design: Ints, fixed: float) -> dict[str, float]:
    """The legs of a design's cost, each added up by itself so that none drowns another."""
    network, nodes = problem.network, np.arange(len(design))
    (collection, alpha, distribution), d = problem.factors, network.distances
    hubs = problem.encoding.hubs(design)
    members = (design == hubs[:, None]).astype(float)
    between = members @ network.flows @ members.T
    parts = {
        "collection": collection * float(network.outflow @ d[nodes, design]),
        "transfer": alpha * float(np.vdot(between, d[np.ix_(hubs, hubs)])),
        "distribution": distribution * float(network.inflow @ d[design, nodes]),
    }
    return parts | ({"fixed costs": fixed} if fixed else {})
