"""A design's links, and the flow on them."""

import itertools
import math
from collections import Counter
from typing import Any, NamedTuple

from metahub.networks.geometry import NO_LINK
from metahub.results.bypassing import WAYS
from metahub.results.findings import Findings
from metahub.results.solution import Solution, further_hubs

#: The most lines of each kind on a map. It has room for two links a hub in any case.
_LINKS, _FURTHER_LINES, _DIRECT_LINES = 28, 1500, 30


class Lane(NamedTuple):
    """One direction of a link."""

    start: int
    end: int
    flow: float
    distance: float | None


class Line(NamedTuple):
    """'access' from a node to its first hub, and 'further' to another of its hubs.

    Between hubs: 'feeder' up to a central hub, 'trunk', or 'one-way'.
    """

    kind: str
    start: int
    end: int
    flow: float | None  # in both directions together, unless it is one-way


def lanes_of(result: Findings, solution: Solution) -> list[Lane] | None:
    """Those with flow, under risk the expected one; None if the result does not hold flows."""
    if solution.lanes is None or result.volumes is None:
        return None
    lanes = [Lane(int(start), int(end), *rest) for start, end, *rest in solution.lanes]
    unknown, accounts, down = [None] * len(result.nodes), solution.accounts or {}, Counter[Any]()
    for situation in solution.situations or ():
        down[situation["down"]] += situation["probability"]
    outflow, inflow = result.volumes
    ways = [("", solution.allocation), ("backup_", solution.backups or [])]
    for prefix, hubs in ways if solution.links is None else ():
        out, back = (accounts.get(prefix + it, unknown) for it in ("distance", "distance_back"))
        for node, hub in enumerate(hubs):
            share = down[solution.allocation[node]]
            share = share if prefix else 1 - share
            lanes += [
                Lane(node, hub, share * outflow[node], out[node]),
                Lane(hub, node, share * inflow[node], back[node]),
            ]
    return [lane for lane in lanes if lane.flow > 0 and lane.start != lane.end]


class Vehicles(NamedTuple):
    kind: str  # trucks or vans
    number: int
    fill: float
    cost: float | None


def vehicles(solution: Solution, lane: Lane) -> Vehicles | None:
    """As the terms count them: trucks between hubs, and vans to and from them."""
    between_hubs = all(solution.allocation[node] == node for node in lane[:2])
    kind = "trucks" if between_hubs else "vans"
    if kind not in (fleet := solution.fleet or {}):
        return None
    size, rate = fleet[kind]
    number = math.ceil(lane.flow / size - 1e-9)
    cost = None if lane.distance is None else rate * lane.distance * number
    return Vehicles(kind, number, lane.flow / (size * (number or 1)), cost)


def trunk_lines(solution: Solution) -> list[tuple[str, int, int]]:
    parents = dict(zip(solution.hubs, solution.parents or solution.hubs, strict=True))
    ring, top = solution.ring, sorted(set(parents.values()))
    pairs = itertools.pairwise([*ring, ring[0]]) if ring else itertools.combinations(top, 2)
    if solution.backbone is not None and not solution.parents:
        kind = "one-way" if solution.directed else "trunk"
        return [(kind, first, second) for first, second in solution.backbone]
    feeders = [("feeder", hub, parent) for hub, parent in parents.items() if hub != parent]
    return feeders + [("trunk", first, second) for first, second in pairs]


def directions(kind: str, start: int, end: int) -> set[tuple[int, int]]:
    return {(start, end)} if kind == "one-way" else {(start, end), (end, start)}


def lines_of(result: Findings, solution: Solution) -> list[Line]:
    """All links of a design, but for those that the network lacks.

    Where a hub's connection to another hub runs along their link, its flow counts with the link.
    """
    further, lanes = further_hubs(solution), lanes_of(result, solution)
    links = [(link, directions(*link)) for link in trunk_lines(solution)]
    taken, spokes = {way for _, ways in links for way in ways}, []
    for node, hub in solution.links or enumerate(solution.allocation):
        link = ("further" if hub in further.get(node, ()) else "access", node, hub)
        ways = directions(*link) - (taken if link[0] == "further" else set())
        if node != hub and ways:
            spokes.append((link, ways))
            taken |= ways
    flows: dict[tuple[int, int], float] = {}
    for start, end, flow, _ in lanes or ():
        flows[start, end] = flows.get((start, end), 0.0) + flow
    missing = {lane[:2] for lane in lanes or () if lane.distance == NO_LINK}
    return [
        Line(*link, None if lanes is None else sum(flows.get(way, 0.0) for way in ways))
        for link, ways in spokes + links
        if not ways & missing
    ]


def map_lines(result: Findings, solution: Solution) -> tuple[list[Line], list[str]]:
    """The lines that a map has room for, and in words which were kept where it has not."""
    lines, notes = lines_of(result, solution), []
    most_links = max(_LINKS, 2 * len(solution.hubs))
    for kinds, most, what in (
        (("trunk", "one-way"), most_links, "links between hubs"),
        (("further",), _FURTHER_LINES, "lines to further hubs"),
    ):
        ranked = sorted((it for it in lines if it.kind in kinds), key=lambda it: -(it.flow or 0))
        if len(ranked) > most and ranked[0].flow is not None:
            left_out = set(ranked[most:])
            lines = [line for line in lines if line not in left_out]
            notes.append(f"the {most:,} largest of {len(ranked):,} {what}")
    return lines, notes


def direct_lines(solution: Solution) -> list[Line]:
    """The direct shipments that a map has room for: the largest, with both ways together."""
    flows = Counter[tuple[int, int]]()
    for start, end, flow, _ in (solution.bypassing or {}).get("direct", {}).get("largest", ()):
        flows[min(start, end), max(start, end)] += flow
    return [Line("direct", *ends, flow) for ends, flow in flows.most_common(_DIRECT_LINES)]


def direct_label(solution: Solution) -> str:
    """What `direct_lines` are."""
    pairs, lines = (solution.bypassing or {})["direct"], direct_lines(solution)
    shown = {way for line in lines for way in directions(*line[:3])}
    is_all = sum((start, end) in shown for start, end, *_ in pairs["largest"]) == pairs["count"]
    return "direct shipments" if is_all else f"the {len(lines)} largest direct lanes"


def bypassing_shares(result: Findings, solution: Solution) -> dict[str, list[float]]:
    """For each way past the hubs that has flow, the share of each node's outflow that takes it."""
    return {
        way: [flow / (total or 1) for flow, total in zip(flows, result.volumes[0], strict=True)]
        for way in WAYS
        if (flows := getattr(solution, way)) and result.volumes
    }
