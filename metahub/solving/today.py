"""Today's design, evaluated by the problem's own model, for a result to be compared with."""

import math
from typing import Any

import numpy as np

from metahub.base.arrays import Floats, Ints
from metahub.base.errors import InputError, one_line
from metahub.base.text import some
from metahub.core import registry
from metahub.core.problems.missing_links import missing_link
from metahub.core.problems.problem import Problem
from metahub.core.terms.term import WithTerms
from metahub.encodings import Allocation, Backbone, Connections, FreeLinks, Tiers
from metahub.reading.design import DesignTable
from metahub.results.bypassing import WAYS, routes_pairs
from metahub.results.solution import to_solution
from metahub.solving.fitting import (
    allocation_field,
    check_links,
    is_directed,
    most_hubs,
    without_return,
)
from metahub.solving.given import Described
from metahub.solving.outcome import fault_of
from metahub.solving.reallocation import reallocated
from metahub.solving.restating import any_sites, restated


def evaluate_today(problem: Problem, source: Any, notes: list[str]) -> dict[str, Any] | None:
    """What a result stores of today's design. What had to be assumed is added to `notes`."""
    if (source := problem._today if source is None else source) is None:
        return None
    today = source if isinstance(source, Described) else Described.read(source, problem.network)
    # Terms can use today's allocation, even if it is too little to make a whole design.
    has_links = isinstance(problem.encoding, Backbone | Tiers | FreeLinks)
    optional = isinstance(problem, WithTerms) and has_links
    if today.table.repeated and most_hubs(problem.encoding) == 1:
        raise InputError(today.table.repeated)
    try:
        table = today.as_table(problem.network)
        if not table.directed:
            check_links(problem, {*table.allocation.values()}, table.backbone, one_way=False)
        problem, design = _relaxed_to_fit(problem, today)
        if optional and _lacks_central_hubs(problem, table):
            raise InputError("it does not say which of the hubs are central")
        values = problem.evaluate_batch(design)[0][0]
        if gap := missing_link(problem, design, values):
            raise InputError(f"{gap}; give its distance, or another hub")
    except InputError as error:
        if not optional:
            raise InputError(f"today's design in {today.label}: {error}") from error
        notes.append(f"There is no comparison with today's design in {today.label}: {error}.")
        return None
    encoding, names = problem.encoding, problem.network.names
    notes += [f"Today's design {text}." for text in _assumptions(problem, design, table)]
    stored = {
        "objectives": values.tolist(),
        "hubs": sorted(encoding.hubs(design).tolist()),
        "allocation": encoding.allocation(design).tolist(),
        "fault": fault_of(problem, design),
    }
    stored |= _routes(problem, design, values)
    listed = {*table.allocation, *stored["hubs"]}
    others = [name for node, name in enumerate(names) if node not in listed]
    if is_multiple := stored.get("hubs_a_node") == "multiple":
        given = {*table.allocation.items(), *table.further}
        if others or not given.issuperset(map(tuple, stored.get("links", ()))):
            notes.append("In today's design too, each node is taken to use any of the hubs.")
    elif others:
        notes.append(f"Today's design does not list {some(others)}; each is on its nearest hub.")
    may_add_hubs = isinstance(stored.get("hubs_a_node"), int) and stored["hubs_a_node"] > 1
    if may_add_hubs or (others and (has_links or not is_multiple)):
        stored |= _best_allocation(problem, design, notes)
    return stored


def _routes(problem: Problem, design: Ints, values: Floats) -> dict[str, Any]:
    """Where pairs choose their routes: the keys of a solution that say how."""
    has_routes = isinstance(problem.encoding, Connections | FreeLinks) or (
        isinstance(problem, WithTerms) and routes_pairs(problem._traffic(design))
    )
    fields = vars(to_solution(problem, design, values)) if has_routes else {}
    keys = ("hubs_a_node", "links", "backbone", "directed", *WAYS)
    return {key: fields[key] for key in keys if fields.get(key) is not None}


def _relaxed_to_fit(problem: Problem, today: Described) -> tuple[Problem, Ints]:
    """The problem and today's design. Rules on hubs, connections and links go if it breaks them."""
    try:
        return problem, today.design(problem)
    except InputError:
        pass
    encoding, network = problem.encoding, problem.network
    changes = any_sites(problem) | today.counts()
    if getattr(problem, "central", None) is None:
        changes.pop("central", None)
    if isinstance(encoding, Backbone) and getattr(problem, "backbone", None) in ("tree", "graph"):
        p, links = changes["p"], today.as_table(network).link_count
        usual = np.clip(encoding.link_count or 0, p - 1, p * (p - 1) // 2)
        changes |= {"backbone": "graph", "links": links or int(usual)}  # a tree is a graph too
    table, needed = today.as_table(network), today.hubs_a_node(problem)
    is_one_way = table.directed and (without_return(table.backbone) or not table.backbone)
    if is_one_way and getattr(problem, "backbone", None) in ("tree", "graph"):
        changes |= {"backbone": "directed", "links": None}
    field = allocation_field(problem)
    if field and (needed if isinstance(needed, int) else math.inf) > most_hubs(encoding):
        changes[field] = needed
    freed = restated(problem, changes)
    return freed, today.design(freed)


def _lacks_central_hubs(problem: Problem, table: DesignTable) -> bool:
    encoding = problem.encoding
    return isinstance(encoding, Tiers) and encoding.central != encoding.p and not table.central


def _assumptions(problem: Problem, design: Ints, table: DesignTable) -> list[str]:
    """Where the links that were evaluated are not those that the table gives."""
    encoding, names = problem.encoding, problem.network.names
    hubs = encoding.hubs(design).tolist()
    pairs = len(hubs) * (len(hubs) - 1) // 2
    is_partial = 0 < table.link_count < pairs or 0 < len(table.central) < len(hubs)
    is_partial |= table.directed and len(set(table.backbone)) < 2 * pairs
    if table.genes:
        return []
    if isinstance(encoding, Backbone | FreeLinks):
        one_way = is_directed(encoding)
        links = [
            f"{names[a]} - {names[b]}" for a, b in encoding.links(design) if a < b or not one_way
        ]
        if not (table.backbone or table.directed) and len(links) < pairs:
            return [
                f"gives no links, so the shortest that connect its hubs are assumed: {some(links)}"
                f"; a column {'one_way_to' if one_way else 'linked_to'} gives others"
            ]
    elif isinstance(encoding, Tiers):
        central, found = some([names[hub] for hub in hubs[: encoding.central]]), []
        loose = [names[hub] for hub in hubs[encoding.central :] if hub not in table.parents]
        if _lacks_central_hubs(problem, table):
            found.append(f"names no central hubs, so these are assumed: {central}")
        if loose and encoding.central > 1:
            found.append(f"gives no central hub for {some(loose)}; each is under its nearest")
        if encoding.ring and encoding.central > 3 and not table.is_ring:
            found.append(
                f"gives no order of the ring, so this is assumed: {central}; a column ring_place "
                "gives another"
            )
        return found
    elif is_partial and registry.problems.is_ours(type(problem)):
        return ["links only some pairs of hubs, but this problem evaluates it with all linked"]
    return []


def _best_allocation(problem: Problem, design: Ints, notes: list[str]) -> dict[str, Any]:
    """The key `reallocated`, where the allocation is a decision and designs have one value."""
    encoding = problem.encoding
    has_choice = isinstance(encoding, Allocation) and len(encoding.hubs(design)) > 1
    if not has_choice or len(problem.objectives) > 1:
        return {}
    try:
        found, cause = reallocated(problem, design), "no feasible allocation was found"
    except Exception as error:  # a plug-in need not allow for fixed hubs, and can still be solved
        found, cause = None, one_line(error)
    if found is None:
        notes.append(f"What can be gained without changing today's hubs is not known: {cause}.")
    return {} if found is None else {"reallocated": found}
