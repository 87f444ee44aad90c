"""A design's links, and the flow on them."""

import itertools
from collections import defaultdict
from typing import NamedTuple

from metahub.networks.geometry import NO_LINK
from metahub.results.findings import Findings
from metahub.results.solution import Solution


class Lane(NamedTuple):
    """One direction of a link."""

    start: int
    end: int
    flow: float
    distance: float | None


class Line(NamedTuple):
    """'access' from a node to a hub, 'feeder' up to a central hub, or 'trunk'."""

    kind: str
    start: int
    end: int
    flow: float | None  # in both directions together


def lanes_of(result: Findings, solution: Solution) -> list[Lane] | None:
    """Those with flow; None if the result does not hold the flows."""
    if solution.lanes is None or result.volumes is None:
        return None
    lanes = [Lane(int(start), int(end), *rest) for start, end, *rest in solution.lanes]
    unknown = [None] * len(result.nodes)
    out, back = ((solution.accounts or {}).get(it, unknown) for it in ("distance", "distance_back"))
    outflow, inflow = result.volumes
    for node, hub in enumerate(solution.allocation if solution.links is None else ()):
        lanes += [
            Lane(node, hub, outflow[node], out[node]),
            Lane(hub, node, inflow[node], back[node]),
        ]
    return [lane for lane in lanes if lane.flow > 0 and lane.start != lane.end]


def trunk_lines(solution: Solution) -> list[tuple[str, int, int]]:
    parents = dict(zip(solution.hubs, solution.parents or solution.hubs, strict=True))
    ring, top = solution.ring, sorted(set(parents.values()))
    pairs = itertools.pairwise([*ring, ring[0]]) if ring else itertools.combinations(top, 2)
    if solution.backbone is not None and not solution.parents:
        return [("trunk", first, second) for first, second in solution.backbone]
    feeders = [("feeder", hub, parent) for hub, parent in parents.items() if hub != parent]
    return feeders + [("trunk", first, second) for first, second in pairs]


def lines_of(result: Findings, solution: Solution) -> list[Line]:
    """All links of a design, but for those that the network lacks."""
    access = solution.links or enumerate(solution.allocation)
    links = [("access", node, hub) for node, hub in access if node != hub] + trunk_lines(solution)
    lanes = lanes_of(result, solution)
    flows = defaultdict[frozenset[int], float](float)
    for lane in lanes or ():
        flows[frozenset(lane[:2])] += lane.flow
    missing = {frozenset(lane[:2]) for lane in lanes or () if lane.distance == NO_LINK}
    return [
        Line(kind, start, end, None if lanes is None else flows[frozenset((start, end))])
        for kind, start, end in links
        if frozenset((start, end)) not in missing
    ]
