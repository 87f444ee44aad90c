"""What a design costs: routing and open hubs; and by how much its hubs are overloaded."""

from typing import Any

import numpy as np

from metahub import Encoding, kernel
from metahub.toolkit import TOLERANCE, Flags, Floats, Ints, frozen
from metahub_problems.engine.clusters import Clusters, Tables, cluster_flows, routing_cost
from metahub_problems.engine.compiling import inlined, inner_kernel
from metahub_problems.engine.indexing import fill
from metahub_problems.engine.structs import Struct


class Sites(Struct):
    """The costs and rules of the hub sites."""

    alpha: float
    fixed: Floats  # [k]
    capacity: Floats  # [k]
    candidate: Flags  # [k]
    required: Flags  # [k]
    fewest: int
    most: int
    loaded: bool  # whether loads matter at all
    flow: Any  # [i], float32: all that i sends to and receives from others
    rough: Any  # [i, k], float32: `access`, for estimates that read half the memory
    epsilon: float  # gains below this are rounding


def make_sites(
    tables: Tables,
    encoding: Encoding,
    alpha: float,
    fixed: Floats | None,
    capacity: Floats | None,
) -> Sites:
    network, n = encoding.network, encoding.n
    limit = np.full(n, np.inf) if capacity is None else capacity * (1 + TOLERANCE)
    flow = tables.pair.sum(axis=(0, 1))
    scale = tables.access.min(axis=1).sum() + network.outflow @ network.distances.mean(axis=1)
    return Sites(
        alpha=alpha,
        fixed=frozen(np.zeros(n) if fixed is None else fixed),
        capacity=frozen(limit),
        candidate=frozen(encoding.candidates & (tables.demand <= limit), np.bool_),
        required=encoding.required,
        fewest=encoding.fewest,
        most=encoding.most,
        loaded=capacity is not None,
        flow=frozen(flow, np.float32),
        rough=frozen(tables.access, np.float32),
        epsilon=1e-11 * float(scale + (0 if fixed is None else fixed.mean())) + 1e-300,
    )


@inlined
def overload(sites: Sites, site: int, load: float) -> float:
    return float(max(load - sites.capacity[site], 0.0))


@inner_kernel
def link_hubs(tables: Tables, sites: Sites, clusters: Clusters) -> None:
    """Set the unit price between each pair of clusters. O(p²)."""
    hubs = clusters.hubs
    for side in range(len(clusters.link)):
        for s in range(clusters.size):
            for t in range(clusters.size):
                clusters.link[side, t, s] = sites.alpha * tables.distance[side, hubs[s], hubs[t]]


@inner_kernel
def totals(sites: Sites, clusters: Clusters) -> tuple[float, float]:
    """Overload and cost, from the running totals. O(n + p²)."""
    cost, excess = routing_cost(clusters), 0.0
    for s in range(clusters.size):
        cost += sites.fixed[clusters.hubs[s]]
        excess += overload(sites, clusters.hubs[s], clusters.load[s])
    return excess, cost


@kernel
def price_designs(tables: Tables, sites: Sites, designs: Ints, out: Floats) -> None:
    """Cost and overload of each design, from nothing. O(n²) a design."""
    n = len(tables.demand)
    slot, slot_of, hubs = np.zeros(n, np.int64), np.zeros(n, np.int64), np.zeros(n, np.int64)
    load = np.zeros(n)
    for row in range(len(designs)):
        hub_of = designs[row]
        p = 0
        cost = 0.0
        fill(slot_of, -1)
        # Clusters are numbered by their first node, so equal partitions give equal sums.
        for i in range(n):
            if slot_of[hub_of[i]] < 0:
                slot_of[hub_of[i]], hubs[p], load[p] = p, hub_of[i], 0.0
                p += 1
            slot[i] = slot_of[hub_of[i]]
            load[slot[i]] += tables.demand[i]
            cost += tables.access[i, hub_of[i]]
        flows, excess = cluster_flows(tables.pair, slot, p), 0.0
        for s in range(p):
            cost += sites.fixed[hubs[s]]
            excess += overload(sites, hubs[s], load[s])
            for t in range(p):
                cost += sites.alpha * flows[s, t] * tables.distance[0, hubs[s], hubs[t]]
        out[row, 0], out[row, 1] = cost, excess
