"""The `general` problem as plain-Python formulas. Nothing here calls the engine.

A design is (allocation, links, parent of each hub), with links as pairs of hubs.
"""

import itertools
import math
from collections import defaultdict

import truth


def plain(problem, design):
    n, design = problem.network.n, [int(entry) for entry in design]
    h, tail, hubs = design[:n], design[n:], sorted(set(design[:n]))
    if problem.backbone == "complete":
        return h, list(itertools.combinations(hubs, 2)), None
    if problem.backbone in ("tree", "graph"):
        return h, [pair for pair in zip(tail[::2], tail[1::2], strict=True) if pair[0] >= 0], None
    _, _, parents, ring = truth.plain(problem, design)
    return h, _tier_links(problem, parents, ring), parents


def _tier_links(problem, parents, ring):
    top = itertools.pairwise([*ring, ring[0]])
    if problem.backbone == "tiers":
        top = itertools.combinations(ring, 2)
    return [*top, *((hub, parent) for hub, parent in parents.items() if hub != parent)]


def _paths(arcs, path, end):
    if path[-1] == end:
        yield path
        return
    for first, second in arcs:
        if first == path[-1] and second not in path:
            yield from _paths(arcs, [*path, second], end)


def _route(problem, arcs, parents, lengths, k, m):
    """The links from hub k to hub m."""
    path = [k, m]
    if problem.backbone == "tiers" and k != m:
        path = [k, parents[k], parents[m], m]
    elif problem.backbone != "complete":
        paths = _paths(arcs, [k], m)
        path = min(paths, key=lambda it: sum(lengths[a][b] for a, b in itertools.pairwise(it)))
    return [(a, b) for a, b in itertools.pairwise(path) if a != b]


def terms(problem, design, s):
    """Every term's value, with the settings `s`."""
    (h, links, parents), network = design, problem.network
    w, d, t = network.flows.tolist(), network.distances.tolist(), network.times.tolist()
    nodes, hubs = range(network.n), sorted({h[i] for i in range(network.n)})
    pairs, arcs = list(itertools.product(nodes, nodes)), [*links, *(link[::-1] for link in links)]
    out, into = [sum(row) for row in w], [sum(column) for column in zip(*w, strict=True)]

    def alpha(a, b):
        if not parents:
            return s["alpha"]
        return s["alpha_central"] if (parents[a], parents[b]) == (a, b) else s["alpha_hub"]

    ends = list(itertools.product(hubs, hubs))
    routes = {(k, m): _route(problem, arcs, parents, d, k, m) for k, m in ends}
    quickest = {(k, m): _route(problem, arcs, parents, t, k, m) for k, m in ends}
    x, through, trip, time = dict.fromkeys(arcs, 0.0), defaultdict(float), {}, {}
    for i, j in pairs:
        route = routes[h[i], h[j]]
        for arc in route:
            x[arc] += w[i][j]
        for hub in {h[i], *(b for _, b in route)}:
            through[hub] += w[i][j]
        trip[i, j] = d[i][h[i]] + sum(alpha(a, b) * d[a][b] for a, b in route) + d[h[j]][j]
        among = sum(t[a][b] for a, b in quickest[h[i], h[j]])
        time[i, j] = t[i][h[i]] + s["time_alpha"] * among + t[h[j]][j]
    load = {k: sum(out[i] for i in nodes if h[i] == k) for k in hubs}
    both = {k: load[k] + sum(into[i] for i in nodes if h[i] == k) for k in hubs}
    count = {k: sum(h[i] == k for i in nodes) for k in hubs}

    def spokes(there, back):
        return sum(there(out[i]) * d[i][h[i]] + back(into[i]) * d[h[i]][i] for i in nodes)

    def vans(amount):
        return s["van_cost"] * math.ceil(amount / s["van_size"] - 1e-9)

    def on_links(price):
        return sum(d[a][b] * price(flow) for (a, b), flow in x.items())

    coverage = type("Coverage", (), s)
    values = {
        "access": spokes(lambda it: s["collection"] * it, lambda it: s["distribution"] * it),
        "transfer": sum(alpha(a, b) * d[a][b] * flow for (a, b), flow in x.items()),
        "trucks": on_links(lambda it: s["truck_cost"] * math.ceil(it / s["truck_size"] - 1e-9)),
        "vans": spokes(vans, vans),
        "concave": on_links(lambda it: s["concave_cost"] * it ** s["exponent"]),
        "fixed": sum(network.fixed_costs[k] for k in hubs),
        "hubs": len(hubs),
        "congestion": sum(s["toll"] * load[k] ** s["power"] for k in hubs),
        "handling": sum(network.columns["handling_cost"][k] * through[k] for k in hubs),
        "waiting": sum(network.service_times[k] / 2 * (both[k] ** 2 + both[k]) for k in hubs),
        "load": max(load.values()),
        "longest-spoke": max(d[i][h[i]] for i in nodes),
        "longest-trip": max(trip.values()),
        "longest-time": max(time.values()),
        "covered": sum(w[i][j] * truth.share(coverage, trip[i, j], d[i][j]) for i, j in pairs),
        "closed": len(set(s["today"].values()) - set(hubs)),
        "moved": sum(h[i] != s["today"][i] for i in nodes),
        # The tests' own terms, for the kinds and quantities that no built-in one has.
        "in-use": sum(10.0 * (a + 2 * b) for (a, b), flow in x.items() if flow > 0),
        "busiest-link": max(x.values(), default=0),
        "detour": max((trip[i, j] - d[i][j]) * (w[i][j] > 0) + i - j / 2 for i, j in pairs),
        "late": sum(w[i][j] * max(time[i, j] - 90, 0) for i, j in pairs),
        "desks": sum(count[k] ** 2 * network.columns["handling_cost"][k] for k in hubs),
    }
    return values | {"routing": values["access"] + values["transfer"]}, load


def total(text, values):
    parts = (part.rpartition("*") for part in text.split("+"))
    return sum(float(weight or 1) * values[name] for weight, _, name in parts)


def price(problem, design, settings):
    """The objectives, whether the design is feasible, and all terms."""
    values, load = terms(problem, design, settings)
    feasible = not problem.capacitated or all(
        load[k] <= problem.network.capacities[k] for k in load
    )
    for text, _, bound in (limit.partition("=") for limit in problem.limit):
        sign = -1 if "covered" in text else 1
        feasible &= sign * (total(text, values) - float(bound)) <= 1e-9 * float(bound)
    if problem.allowed is not None:
        listed = problem.allowed.tolist()
        feasible &= all([node, design[0][node]] in listed for node, _ in listed)
    return [total(text, values) for text in problem.objective], feasible, values


def designs(problem):
    tiered = problem.backbone in ("tiers", "ring")
    shape = {name: getattr(problem, name) for name in ("network", "p", "forbid", "require")}
    if tiered:
        shape |= {"central": problem.central, "central_candidates": problem.central_candidates}
    for hubs, h, parents, ring in truth.designs(
        type("Shape", (), shape | {"name": problem.backbone})
    ):
        every = list(itertools.combinations(hubs, 2))
        if tiered or problem.backbone == "complete":
            yield h, _tier_links(problem, parents, ring) if tiered else every, parents
            continue
        for links in itertools.combinations(every, problem.links or len(hubs) - 1):
            arcs = [*links, *(link[::-1] for link in links)]
            if all(any(_paths(arcs, [hubs[0]], hub)) for hub in hubs):
                yield h, list(links), None
