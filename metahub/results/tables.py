"""A design as tables, which the workbook and the page share."""

from typing import Any

import numpy as np

from metahub.networks.geometry import NO_LINK
from metahub.results.bypassing import WAYS, extent
from metahub.results.changes import changes_of
from metahub.results.findings import Findings
from metahub.results.lanes import Lane, directions, lanes_of, lines_of, trunk_lines, vehicles
from metahub.results.risk import worth_rows
from metahub.results.rows import FineShare, Rows, Share
from metahub.results.solution import Solution, allows_several_hubs, further_hubs, node_rows
from metahub.results.summary import setting_text
from metahub.results.units import labelled

_SHARING = (
    "A node has the cost of its way to and from the hub, half of the cost between hubs of what it "
    "sends and receives, and a part of its hub's cost by its flow. Any other cost is shared by "
    "flow × distance."
)


def summary_rows(result: Findings, solution: Solution) -> Rows:
    def listed(nodes: Any) -> str:
        return ", ".join(result.nodes[node] for node in nodes)

    rows: list[tuple[str, Any]] = [
        ("problem", result.problem),
        ("settings", setting_text(result.parameters)),
        ("network", result.network),
        *zip(result.objective_names, solution.objectives, strict=True),
        *solution.facts.items(),
        ("hub names" if "hubs" in (solution.terms or ()) else "hubs", listed(solution.hubs)),
    ]
    if allows_several_hubs(solution):
        rows.append(("nodes with several hubs", len(further_hubs(solution))))
    if solution.directed:
        links = (" → ".join(result.nodes[hub] for hub in it) for it in solution.backbone or ())
        rows.append(("one-way links", ", ".join(links) or "none"))
    for way, pairs in (solution.bypassing or {}).items():
        rows.append((f"pairs {WAYS[way]}", f"The sheet {way.title()} lists {extent(pairs)}."))
    if changes := changes_of(result, solution):
        for saving in changes.savings:
            word = f"{'gain' if saving.maximised else 'saving'} in {saving.objective}"
            rows.append((f"{saving.objective} today", saving.today))
            parts = ((f"{word} {cause}", part) for cause, part in saving.parts.items())
            for label, amount in ((word, saving.amount), *parts):
                share = saving.share_of(amount)
                rows.append((label, amount))
                rows += [] if share is None else [(f"{label}, share", Share(share))]
        rows += [("today's design breaks a limit", changes.fault)] if changes.fault else []
        rows += [
            ("hubs that open", listed(changes.opened)),
            ("hubs that close", listed(changes.closed)),
        ]
        rows.append(("nodes that move", len(changes.moved)))
        for what, it in (("connections", changes.connections), ("links", changes.links)):
            if it:
                rows += [(f"{what} added", len(it.added)), (f"{what} dropped", len(it.dropped))]
        rows += [(f"flow {WAYS[way]} today", Share(it)) for way, it in changes.bypassing.items()]
    rows += [(label.strip(), value) for label, value in worth_rows(result, solution)]
    rows.append(("status", result.status))
    rows += [] if result.bound is None else [("bound", result.bound)]
    rows.append(
        ("found by", f"{result.algorithm}, seed {result.seed}, metahub {result.metahub_version}")
    )
    rows += [("notes", result.message)] if result.message else []
    rows += [("how cost is shared", _SHARING)] if "cost" in (solution.accounts or ()) else []
    return [
        {"item": labelled(result, name) if isinstance(value, float) else name, "value": value}
        for name, value in rows
    ]


def _amounts(result: Findings, solution: Solution) -> dict[str, Any]:
    """What can be added up over nodes, by title."""
    amounts: dict[str, Any] = dict(zip(("outflow", "inflow"), result.volumes or (), strict=False))
    for key, title in (("cost", "cost"), ("work", "flow × distance")):
        if key in (accounts := solution.accounts or {}) and max(accounts[key]) < NO_LINK / 1e3:
            amounts[title] = np.array(accounts[key])
            amounts[f"share of {title}"] = amounts[title] / (amounts[title].sum() or 1)
    return amounts


def _typed(title: str, value: float) -> float:
    return Share(value) if title.startswith("share") else float(value)


def hub_rows(result: Findings, solution: Solution) -> Rows:
    names = result.nodes
    changes = changes_of(result, solution)
    n = len(result.nodes)
    amounts = {"served": None} | _amounts(result, solution)
    sums = {title: np.bincount(solution.allocation, it, n) for title, it in amounts.items()}
    genes = {name: it for name, it in (solution.genes or {}).items() if len(it) < n}
    further = further_hubs(solution).values()
    rows: Rows = []
    for at, hub in enumerate(solution.hubs):
        row: dict[str, Any] = {"hub": names[hub]}
        row |= {"change": "opens" if hub in changes.opened else "stays"} if changes else {}
        row |= {"central hub": names[solution.parents[at]]} if solution.parents else {}
        row |= {"load": solution.loads[at]} if solution.loads else {}
        row |= {title: _typed(title, values[hub]) for title, values in sums.items()}
        if allows_several_hubs(solution):
            row["further nodes"] = sum(hub in hubs for hubs in further)
        rows.append(row | {f"{name} (chosen)": values[at] for name, values in genes.items()})
    return rows + [
        {"hub": names[hub], "change": "closes"} for hub in (changes.closed if changes else ())
    ]


def node_rows_in_full(result: Findings, solution: Solution) -> Rows:
    rows, amounts = node_rows(solution, result.nodes), _amounts(result, solution)
    distances = (solution.accounts or {}).get("distance")
    for node, row in enumerate(rows):
        del row["load"]
        if result.today:
            old = result.today["allocation"][node]
            row["today's hub"] = result.nodes[old]
            row["moves"] = "no" if old == solution.allocation[node] else "yes"
        row |= {"distance to hub": distances[node]} if distances else {}
        row |= {title: _typed(title, values[node]) for title, values in amounts.items()}
    return rows


def lane_rows(result: Findings, solution: Solution) -> Rows:
    names = result.nodes
    hubs = set(solution.hubs)
    lanes = lanes_of(result, solution)
    if lanes is None:
        lines = lines_of(result, solution)
        return [{"from": names[it.start], "to": names[it.end], "kind": it.kind} for it in lines]
    kinds = {(True, True): "transfer", (False, True): "collection", (True, False): "distribution"}
    linked = {way for link in trunk_lines(solution) for way in directions(*link)}

    def kind(start: int, end: int) -> str:
        if solution.hubs_a_node and {start, end} <= hubs and (start, end) not in linked:
            return "a hub's further connection"
        return kinds[start in hubs, end in hubs]

    def row(lane: Lane) -> dict[str, Any]:
        start, end, flow, distance = lane
        cells: dict[str, Any] = {"from": names[start], "to": names[end], "kind": kind(start, end)}
        cells |= {"flow": flow, "distance": distance}
        if used := vehicles(solution, lane):
            cells |= {"vehicles": used.number, "fill": Share(used.fill), "cost": used.cost}
        return cells

    return [row(it) for it in sorted(lanes, key=lambda it: -it.flow) if it.distance != NO_LINK]


def bypassing_rows(way: str, result: Findings, solution: Solution) -> Rows:
    pairs, names = (solution.bypassing or {})[way], result.nodes
    rows = [
        {"from": names[start], "to": names[end], "flow": flow, "distance": distance}
        for start, end, flow, distance in pairs["largest"]
    ]
    if len(rows) < pairs["count"]:
        rows[0]["note"] = f"These are {extent(pairs)}."
    return rows


def link_change_rows(result: Findings, solution: Solution) -> Rows:
    if not (changes := changes_of(result, solution)):
        return []
    link = "one-way link" if changes.links and changes.links.directed else "link"
    return [
        {"kind": kind, "change": change, "from": result.nodes[start], "to": result.nodes[end]}
        for kind, difference in ((link, changes.links), ("connection", changes.connections))
        for change in ("added", "dropped")
        for start, end in getattr(difference, change, ())
    ]


def situation_rows(result: Findings, solution: Solution) -> Rows:
    bests = (result.risk or {}).get("scenario_bests", {})
    return [
        {"situation": it["name"], "probability": FineShare(it["probability"])}
        | it["terms"]
        | {f"the scenario's best {text}": best[it["scenario"]] for text, best in bests.items()}
        for it in solution.situations or ()
    ]


def front_rows(result: Findings, solution: Solution) -> Rows:
    return [
        {"shown": "yes" if other is solution else None}
        | dict(zip(result.objective_names, other.objectives, strict=True))
        | {"hub names": ", ".join(result.nodes[hub] for hub in other.hubs)}
        for other in result.solutions
    ]
