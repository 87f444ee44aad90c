"""One design as people and files see it."""

import csv
import dataclasses
import io
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from metahub.base.arrays import Floats, Ints
from metahub.base.display import frame
from metahub.base.errors import InputError
from metahub.base.fields import plain
from metahub.core.problems.problem import Problem
from metahub.core.problems.traffic import Traffic
from metahub.encodings import Allocation, Connections
from metahub.results.bypassing import WAYS, by_node, largest_pairs, routes_pairs


@dataclasses.dataclass(frozen=True, kw_only=True)
class Solution:
    """One feasible design. Nodes are indices from 0 into the result's `nodes`.

    Attributes that do not apply to the problem are None.

    Attributes
    ----------
    objectives
        The value of each objective.
    hubs
        The open hubs, in ascending order.
    allocation
        The hub of each node, or its first if it has several. With multiple allocation, its nearest.
    parents
        With two tiers, the central hub of each entry of `hubs`.
    ring
        The central hubs in their order around the ring.
    loads
        The flow that each entry of `hubs` handles.
    facts
        Labelled values for the summary, such as the parts of the cost.
    route
        A label and a path of nodes, which the map highlights.
    shares
        A label and a value from 0 to 1 for each node, which the map shows.
    links
        The (node, hub) connections, first hubs included. With multiple allocation, those in use.
    hubs_a_node
        Where each pair of nodes chooses its route: the most hubs that a node may use, or
        "multiple".
    terms
        The value of each term of the problem `general`.
    backbone
        The pairs of hubs that are linked.
    directed
        True if the links run one way. Each pair in `backbone` is then (from, to).
    direct, unserved
        Each node's outflow that ships directly, and that which is not served. None if there is no
        such flow.
    bypassing
        For "direct" and "unserved", the `count` of such pairs, and the 2,000 `largest` of them as
        [from, to, flow, distance]. Only a solution that has `accounts` has it.
    genes
        For each `Gene`, its value at each node, or at each entry of `hubs`.
    design
        The encoding's own array, if the other attributes do not describe the design in full.
    lanes
        [from, to, flow, distance] for each direction between hubs that has flow, and for the
        `links` too.
    accounts
        Lists with one value for each node: the `distance` to its hub, the `distance_back`, its flow
        × distance as `work`, and its part of the `cost`. With `backups`, also the `backup_distance`
        and the `backup_distance_back`.
    situations
        With demand scenarios or failures: for each situation its `name`, its `probability`, its
        `scenario`, the hub that is `down`, and the values of the `terms` in it. The solution's own
        `terms`, `loads` and `lanes` are then expected values.
    backups
        With failures and single allocation, the hub that each node uses while its own is down.
    fleet
        For the terms "trucks" and "vans", if they are in use: a vehicle's size, and its cost for a
        unit of distance.
    explanation
        With `explain`, one entry for each `hub`. `without` is the objective of the best design
        without that site, and `runner_up` that design, in the stored form of a solution. `down` is
        the objective while the hub is down, and `down_fault` names any limit that is broken then.
        A value is None if there is no such design.
    steps
        With `explain` and `today`, the changes one at a time. Each has the hubs to `close` and to
        `open`, the `objective` after it, and any limit that is broken then as its `fault`.
    """

    objectives: list[float]
    hubs: list[int]
    allocation: list[int]
    parents: list[int] | None = None
    ring: list[int] | None = None
    loads: list[float] = dataclasses.field(default_factory=list)
    facts: dict[str, float | str] = dataclasses.field(default_factory=dict)
    route: list[Any] | None = None
    shares: list[Any] | None = None
    links: list[list[int]] | None = None
    terms: dict[str, float] | None = None
    backbone: list[list[int]] | None = None
    directed: bool | None = None
    hubs_a_node: int | str | None = None
    direct: list[float] | None = None
    unserved: list[float] | None = None
    bypassing: dict[str, dict[str, Any]] | None = None
    genes: dict[str, list[Any]] | None = None
    design: list[int] | None = None
    lanes: list[list[float]] | None = None
    accounts: dict[str, list[float]] | None = None
    situations: list[dict[str, Any]] | None = None
    backups: list[int] | None = None
    fleet: dict[str, list[float]] | None = None
    explanation: list[dict[str, Any]] | None = None
    steps: list[dict[str, Any]] | None = None

    _names: ClassVar[Sequence[str] | None] = None  # of the nodes; its result sets them

    def to_frame(self) -> Any:
        """Return a pandas frame with one row for each node, as in the design's CSV file."""
        return frame(node_rows(self, self._names or range(len(self.allocation))))

    def _stored(self) -> dict[str, Any]:
        """The fields that every result has, and the others where they hold something."""
        values = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return {key: it for key, it in values.items() if it is not None or key not in _OPTIONAL}


_OPTIONAL = (
    *("terms", "backbone", "directed", "genes", "design", "lanes", "accounts"),
    *("hubs_a_node", "direct", "unserved", "bypassing", "situations", "backups"),
    *("fleet", "explanation", "steps"),
)


def solution_from(stored: Mapping[str, Any]) -> Solution:
    """Keys that are no fields of a solution are skipped."""
    return Solution(**{key: stored[key] for key in Solution.__dataclass_fields__ if key in stored})


def runners_up(solution: Solution) -> dict[int, Solution]:
    """For each hub, the best design without it, as far as one is known."""
    entries = solution.explanation or ()
    return {it["hub"]: solution_from(it["runner_up"]) for it in entries if it["runner_up"]}


def further_hubs(solution: Solution) -> dict[int, list[int]]:
    """Where pairs choose their routes: the nodes with several hubs, and those after the first."""
    return hubs_after_the_first(solution) if solution.hubs_a_node else {}


def hubs_after_the_first(solution: Solution) -> dict[int, list[int]]:
    """As `further_hubs`, but also for problems such as multi-median, which only list `links`."""
    further: dict[int, list[int]] = {}
    for node, hub in solution.links or ():
        if hub != solution.allocation[node]:
            further.setdefault(node, []).append(hub)
    return further


def allows_several_hubs(solution: Solution) -> bool:
    return solution.hubs_a_node not in (None, 1)


def _listed(names: list[str]) -> str:
    """Several names in one cell; one that has a semicolon is quoted."""
    text = io.StringIO()
    csv.writer(text, delimiter=";", lineterminator="").writerow(names)
    return text.getvalue()


def node_rows(solution: Solution, names: Sequence[Any]) -> list[dict[str, Any]]:
    ring = solution.ring or []
    parents = dict(zip(solution.hubs, solution.parents or (), strict=False))
    loads = dict(zip(solution.hubs, solution.loads, strict=False))
    rows, further = [], further_hubs(solution)
    for node, hub in enumerate(solution.allocation):
        role = "central hub" if parents.get(node) == node else "hub" if hub == node else "node"
        row = {"node": names[node], "hub": names[hub], "role": role, "load": loads.get(node)}
        if allows_several_hubs(solution):
            row["further_hubs"] = _listed([names[other] for other in further.get(node, ())])
        if solution.backups:
            row["backup"] = names[solution.backups[node]]
        if parents:
            row["central_hub"] = names[parents[hub]]
        if ring:
            row["ring_place"] = ring.index(node) + 1 if node in ring else None
        if solution.directed:
            ahead = [names[end] for start, end in solution.backbone or () if start == node]
            row["one_way_to"] = _listed(ahead)
        elif solution.backbone and not parents:
            ends = (pair for link in solution.backbone for pair in (link, link[::-1]))
            row["linked_to"] = _listed([names[far] for near, far in ends if near == node])
        row |= {f"{way}_outflow": it[node] for way in WAYS if (it := getattr(solution, way))}
        if solution.design:  # dealt out to the rows in turn
            row["genes"] = " ".join(map(str, solution.design[node :: len(names)]))
        rows.append(row)
    return rows


def to_solution(problem: Problem, design: Ints, objectives: Floats) -> Solution:
    encoding, about = problem.encoding, problem.describe(design)
    hubs, allocation = np.sort(encoding.hubs(design)), encoding.allocation(design)
    parts = encoding._parts(design)
    whole = encoding._built_in
    if whole:  # unless the problem gives a meaning to an order that has none in the encoding
        again = encoding._assemble(hubs.tolist(), allocation, parts)
        whole = np.array_equal(again, design) or np.allclose(
            problem.evaluate_batch(again)[0][0], objectives, rtol=1e-12, atol=0
        )
    traffic, several_hubs = problem._traffic(design), isinstance(encoding, Connections)
    if several_hubs or routes_pairs(traffic):
        parts |= {"hubs_a_node": getattr(encoding, "hubs_a_node", 1) or "multiple"}
        parts |= by_node(traffic)
    loads = about.loads or np.bincount(allocation, problem.network.outflow, problem.network.n)
    own = problem._solution_fields(design)
    loads = own.pop("loads", loads)
    # With several hubs a node, only a problem's own traffic knows which flow takes which hub.
    is_known = not (isinstance(traffic, Traffic) and (several_hubs or about.links is not None))
    lanes = own.pop("lanes") if "lanes" in own else traffic.lanes() if is_known else None
    return Solution(
        objectives=objectives.tolist(),
        hubs=hubs.tolist(),
        allocation=allocation.tolist(),
        loads=np.asarray(loads)[hubs].tolist(),
        facts=plain(about.facts),
        route=plain(about.route),
        shares=plain(about.shares),
        design=None if whole else design.tolist(),
        terms=plain(about.terms),
        lanes=None if lanes is None else _with_distances(lanes, problem.network.distances),
        **{"backbone": plain(about.backbone), "links": plain(about.links)} | parts | own,
    )


def _with_distances(rows: Floats, distances: Floats) -> list[list[float]]:
    ends = rows[:, :2].astype(int)
    lengths = distances[ends[:, 0], ends[:, 1]]
    return [
        [*pair, *rest]
        for pair, *rest in zip(ends.tolist(), rows[:, 2].tolist(), lengths.tolist(), strict=True)
    ]


def with_accounts(problem: Problem, design: Ints, solution: Solution) -> Solution:
    """With each node's distance to and from its hub, its flow times distance, and its cost.

    What the problem cannot trace to a node is shared in proportion to flow times distance.
    """
    nodes, hubs = range(problem.network.n), solution.allocation
    distances = problem.network.distances
    accounts = {"distance": distances[nodes, hubs], "distance_back": distances[hubs, nodes]}
    if backups := solution.backups:
        accounts["backup_distance"] = distances[nodes, backups]
        accounts["backup_distance_back"] = distances[backups, nodes]
    if solution.lanes is not None:
        traffic = problem._traffic(design)
        if pairs := largest_pairs(traffic, problem.network):
            solution = dataclasses.replace(solution, bypassing=pairs)
        accounts["work"] = work = traffic.work()
        if (costs := problem._node_costs(design, traffic)) is not None:
            rest, weights = solution.objectives[0] - costs.sum(), work if work.any() else work + 1
            accounts["cost"] = costs + rest * weights / weights.sum()
    return dataclasses.replace(solution, accounts={k: it.tolist() for k, it in accounts.items()})


def renumbered(solution: Solution, index: Ints) -> Solution:
    """The design of a solution, on a network in which its node i is node index[i]."""
    fields = ("hubs", "parents", "ring", "backbone", "links")
    named = {name: getattr(solution, name) for name in fields}
    changed = {name: index[nodes].tolist() for name, nodes in named.items() if nodes}
    allocation = index[solution.allocation][np.argsort(index)].tolist()
    return dataclasses.replace(solution, allocation=allocation, **changed)


def to_design(problem: Problem, hubs: list[int], allocation: list[int], **parts: Any) -> Ints:
    """The problem's design for the fields of a Solution. An entry of -1 goes to its nearest hub."""
    encoding, network = problem.encoding, problem.network
    names = network.names
    if len(allocation) != network.n:
        raise InputError(f"the allocation has {len(allocation)} entries for {network.n} nodes")
    if fault := encoding.hub_fault(np.array(hubs, np.int64)):
        raise InputError(f"the design does not fit the problem: {fault}")
    nearest = Allocation(network, None).build(np.array(hubs))
    hub_of = np.where(np.array(allocation) < 0, nearest, allocation)
    if len(stray := np.flatnonzero(~np.isin(hub_of, hubs))):
        node = stray[0]
        raise InputError(f"{names[node]} is allocated to {names[hub_of[node]]}, which is no hub")
    if served := [hub for hub in hubs if hub_of[hub] != hub]:
        hub = served[0]
        raise InputError(f"{names[hub]} is a hub, but is allocated to {names[hub_of[hub]]}")
    design = encoding._assemble(hubs, hub_of, parts)
    if fault := encoding.fault(design):
        raise InputError(f"the design does not fit the problem: {fault}")
    return design
