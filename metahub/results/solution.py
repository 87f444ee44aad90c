"""One design as people and files see it."""

import dataclasses
from typing import Any

import numpy as np

from metahub.base.arrays import Floats, Ints
from metahub.base.errors import InputError
from metahub.base.fields import plain
from metahub.core.problem import Problem
from metahub.encodings import Allocation, Tiers


@dataclasses.dataclass(frozen=True, kw_only=True)
class Solution:
    """A feasible design. Nodes are indices from 0 into the result's `nodes`."""

    objectives: list[float]
    hubs: list[int]
    allocation: list[int]
    parents: list[int] | None = None  # the central hub of each entry of `hubs`
    ring: list[int] | None = None  # the central hubs in cycle order
    loads: list[float] = dataclasses.field(default_factory=list)  # of each entry of `hubs`
    facts: dict[str, float | str] = dataclasses.field(default_factory=dict)
    route: list[Any] | None = None  # see Description for these three
    shares: list[Any] | None = None
    links: list[list[int]] | None = None


def to_solution(problem: Problem, design: Ints, objectives: Floats) -> Solution:
    encoding, about = problem.encoding, problem.describe(design)
    listed, allocation = encoding.hubs(design), encoding.allocation(design)
    hubs, parents, ring = np.sort(listed), None, None
    if isinstance(encoding, Tiers):
        parents = listed[encoding.links(design)][np.argsort(listed)].tolist()
        ring = listed[: encoding.central].tolist() if encoding.ring else None
    loads = about.loads or np.bincount(allocation, problem.network.outflow)
    return Solution(
        objectives=objectives.tolist(),
        hubs=hubs.tolist(),
        allocation=allocation.tolist(),
        parents=parents,
        ring=ring,
        loads=np.asarray(loads)[hubs].tolist(),
        facts=plain(about.facts),
        route=plain(about.route),
        shares=plain(about.shares),
        links=plain(about.links),
    )


def to_design(
    problem: Problem,
    hubs: list[int] | None = None,
    allocation: list[int] | None = None,
    parents: list[int] | None = None,
    ring: list[int] | None = None,
) -> Ints:
    """The problem's design for hubs and allocation as a Solution holds them.

    An entry of -1 in `allocation` or `parents` goes to its nearest hub.
    """
    encoding, network = problem.encoding, problem.network
    names = network.names
    if allocation is not None and len(allocation) != network.n:
        raise InputError(f"the allocation has {len(allocation)} entries for {network.n} nodes")
    listed = list(hubs or sorted({hub for hub in allocation or () if hub >= 0}))
    if fault := encoding.hub_fault(np.array(listed, np.int64)):
        raise InputError(f"the design does not fit the problem: {fault}")
    hub_of = Allocation(network, None).build(np.array(listed))
    if allocation is not None:
        hub_of = np.where(np.array(allocation) < 0, hub_of, allocation)
        for node in np.flatnonzero(~np.isin(hub_of, listed)):
            raise InputError(
                f"{names[node]} is allocated to {names[hub_of[node]]}, which is no hub"
            )
        for hub in (hub for hub in listed if hub_of[hub] != hub):
            raise InputError(f"{names[hub]} is a hub, but is allocated to {names[hub_of[hub]]}")
    if isinstance(encoding, Tiers) and (parents or ring):
        above = dict(zip(listed, parents or [-1] * len(listed), strict=True))
        top = list(dict.fromkeys(ring or [hub for hub in above.values() if hub >= 0]))
        if len(top) != encoding.central or not {*above.values(), *top} <= {*listed, -1}:
            raise InputError(f"the design must have {encoding.central} central hubs among its hubs")
        listed = top + [hub for hub in listed if hub not in top]
        for hub in (hub for hub in listed if above[hub] not in (*top, -1)):
            raise InputError(f"{names[hub]} links to {names[above[hub]]}, which is not central")
        nearest = network.distances[listed][:, top].argmin(axis=1)
        nearest[: len(top)] = range(len(top))
        links = [top.index(above[h]) if above[h] >= 0 else nearest[s] for s, h in enumerate(listed)]
        design = np.concatenate([hub_of, listed, links])
    else:
        design = encoding.build(np.array(listed), hub_of)
    if fault := encoding.fault(design):
        raise InputError(f"the design does not fit the problem: {fault}")
    return design
