"""The links and routes of a design, and the interface of the backbones that lay them."""

import numpy as np

from metahub.jit import (
    Flags1,
    Floats1,
    Floats2,
    Floats3,
    Ints1,
    Ints2,
    Struct,
    inlined,
    inner_kernel,
    virtual,
)
from metahub.toolkit import Floats, Ints
from metahub_problems.engine.model.plan import Plan
from metahub_problems.primitives.clusters import Clusters

#: The two ways to measure a route.
LENGTH, TIME = range(2)


class Routes(Struct):
    clusters: Clusters
    distance: Floats2
    times: Floats2
    hub_time: float  # the stop at each hub of a route, its two ends included
    factors: Floats2  # [metric, 0 on a secondary hub's link and 1 on others]
    metrics: int  # those that terms need: none, the length, or both
    time_by_central_hub: bool
    are_direct: bool = False  # each route is one link
    is_directed: bool = False  # links are one-way
    may_lack_routes: bool = False  # some hubs may have no route to others

    wiring: Ints1  # the entries of a design after its allocation
    are_bits: bool = False  # they hold a bit for each possible link; see `free`
    listed: int = 0  # so many of the first of them are hubs
    central: int = 0  # so many of the first are central hubs
    candidate: Flags1  # [k]
    central_candidate: Flags1  # [k]

    count: int = 0  # of links, each direction counted
    tail: Ints1  # [e]: the slot where it starts
    head: Ints1  # [e]
    rise: Ints1  # [e]: 1 up to a central hub, -1 down from one, else 0
    link_of: Ints2  # [s, t], where there is one
    degree: Ints1  # [s]
    leaving: Ints2  # [s, place]: the links that start at s

    reached: Ints1  # [s]: the number of other hubs that it has a route to
    order: Ints2  # [s, place]: the links of the routes from s, each after the one before it
    last: Ints2  # [s, t]: the last link of the route, unless routes are direct
    link_length: Floats1  # [e]: in the metric in hand, with its factor
    length: Floats3  # [metric, s, t]: of the route


def make_routes(plan: Plan, clusters: Clusters) -> Routes:
    model, network, encoding, slots = plan.model, plan.network, plan.encoding, plan.encoding.most
    timed, measured = (
        any(it.term.needs_factors(kind) for it in plan.uses) for kind in ("time", "cost")
    )
    tail, head, rise = np.empty((3, slots * (slots - 1)), np.int64)
    link_of, leaving, order, last = np.empty((4, slots, slots), np.int64)
    return Routes(
        clusters=clusters,
        distance=network.distances,
        times=network.distances if network.times is None else network.times,
        hub_time=network.hub_time or 0.0,
        factors=np.array([[it.feeder, it.trunk] for it in (model.length, model.time)], float),
        metrics=2 if timed else int(measured or model.choice is not None),
        time_by_central_hub=model.time_by_central_hub,
        wiring=np.zeros(0, np.int64),
        candidate=encoding.candidates,
        central_candidate=encoding.candidates,
        tail=tail,
        head=head,
        rise=rise,
        link_of=link_of,
        degree=np.zeros(slots, np.int64),
        leaving=leaving,
        reached=np.empty(slots, np.int64),
        order=order,
        last=last,
        link_length=np.empty(len(tail)),
        length=np.zeros((2, slots, slots)),
    )


class Backbone(Struct):
    """A shape of the network between hubs."""

    routes: Routes

    @virtual
    def lay_links(self) -> None:
        """Call `add_link` for each pair of hubs that `routes.wiring` links.

        Go by the order of the slots, so that sums over links do not depend on that of the wiring.
        """
        raise NotImplementedError

    @virtual
    def find_routes(self, lengths: Floats2) -> bool:
        """Fill `routes.order` and `routes.last`; False if some hubs are not connected."""
        raise NotImplementedError


@inlined
def add_direction(routes: Routes, s: int, t: int, rise: int) -> None:
    """Add a one-way link."""
    e = routes.count
    routes.tail[e], routes.head[e], routes.rise[e] = s, t, rise
    routes.link_of[s, t] = routes.leaving[s, routes.degree[s]] = e
    routes.degree[s] += 1
    routes.count += 1


@inlined
def add_link(routes: Routes, s: int, t: int, rise: int) -> None:
    """Link two hubs, both ways. `rise` is that from s to t."""
    add_direction(routes, s, t, rise)
    add_direction(routes, t, s, -rise)


@inlined
def link_factor(routes: Routes, metric: int, e: int) -> float:
    return float(routes.factors[metric, 0 if routes.rise[e] else 1])


@inner_kernel
def add_along(routes: Routes, of_link: Floats, of_route: Floats) -> None:
    """of_route[s, t] = the sum of of_link[e] over the links from s to t. O(p²)."""
    p = routes.clusters.size
    for s in range(p):
        for t in range(p if routes.may_lack_routes else 0):
            of_route[s, t] = np.inf
        of_route[s, s] = 0.0
        for place in range(routes.reached[s]):
            e = routes.order[s, place]
            of_route[s, routes.head[e]] = of_route[s, routes.tail[e]] + of_link[e]


@inner_kernel
def route(backbone: Backbone) -> bool:
    """Lay the links, and find and measure the routes; False if some hubs are not connected."""
    routes, hubs = backbone.routes, backbone.routes.clusters.hubs
    routes.count = 0
    for s in range(routes.clusters.size):
        routes.degree[s], routes.reached[s] = 0, routes.clusters.size - 1
    backbone.lay_links()
    for metric in range(max(routes.metrics, 1) - 1, -1, -1):  # flow takes the routes found last
        lengths = routes.times if metric == TIME else routes.distance
        if not backbone.find_routes(lengths):
            return False
        if routes.metrics:
            stop = routes.hub_time if metric == TIME else 0.0
            for e in range(routes.count):
                length = lengths[hubs[routes.tail[e]], hubs[routes.head[e]]]
                routes.link_length[e] = link_factor(routes, metric, e) * length + stop
            add_along(routes, routes.link_length, routes.length[metric])
            for s in range(routes.clusters.size if stop else 0):
                for t in range(routes.clusters.size):
                    routes.length[metric, s, t] += stop
    for e in range(routes.count if routes.time_by_central_hub and routes.metrics > TIME else 0):
        if routes.rise[e] > 0:
            s, t, time = routes.tail[e], routes.head[e], routes.length[TIME]
            time[s, s] = time[s, t] + time[t, s]
    return True


@inlined
def may_replace(routes: Routes, hub: int, site: int) -> bool:
    """Whether a site may take over a hub's role."""
    for place in range(routes.central):
        if routes.wiring[place] == hub:
            return bool(routes.central_candidate[site])
    return bool(routes.candidate[site])


@inlined
def replace_in_wiring(routes: Routes, wiring: Ints, hub: int, site: int) -> None:
    for place in range(routes.listed):
        if wiring[place] == hub:
            wiring[place] = site


@inlined
def move_hub(routes: Routes, s: int, site: int) -> None:
    """Put the hub of slot s at another node of its cluster. It keeps its links."""
    replace_in_wiring(routes, routes.wiring, routes.clusters.hubs[s], site)
    routes.clusters.hubs[s] = site
