"""What a design changes against today's."""

from typing import NamedTuple

from metahub.results.bypassing import WAYS
from metahub.results.findings import Findings
from metahub.results.solution import Solution, allows_several_hubs, solution_from

Pair = tuple[int, int]


class Saving(NamedTuple):
    objective: str
    today: float
    amount: float  # positive if the design is better
    maximised: bool
    parts: dict[str, float]  # of `amount`, by their cause; empty if they are not known

    @property
    def share(self) -> float | None:
        return self.share_of(self.amount)

    def share_of(self, amount: float) -> float | None:
        """An amount as a share of today's value."""
        return amount / abs(self.today) if self.today else None


class Difference(NamedTuple):
    added: list[Pair]
    dropped: list[Pair]
    directed: bool = False  # whether the pairs are one-way links


class Changes(NamedTuple):
    savings: list[Saving]
    opened: list[int]
    closed: list[int]
    moved: dict[int, int]  # each node that moves, with its hub of today
    fault: str  # the limits that today's design breaks
    # Where pairs choose their routes, and as far as the two designs can differ in them:
    connections: Difference | None  # (node, hub)
    links: Difference | None
    bypassing: dict[str, float]  # the share of today's flow that takes each way past the hubs


def _saving(name: str, old: float, new: float, up: bool, reallocated: float | None) -> Saving:
    def gain(before: float, after: float) -> float:
        return after - before if up else before - after

    parts = {}
    if reallocated is not None:
        parts["without changing the hubs"] = gain(old, reallocated)
        parts["by changing the hubs"] = gain(reallocated, new)
    return Saving(name, old, gain(old, new), up, parts)


def _difference(old: set[Pair], new: set[Pair], directed: bool = False) -> Difference:
    return Difference(sorted(new - old), sorted(old - new), directed)


def _connections(old: Solution, new: Solution) -> Difference | None:
    if not (allows_several_hubs(old) or allows_several_hubs(new)):
        return None
    before, after = (
        {(node, hub) for node, hub in it.links or enumerate(it.allocation) if node != hub}
        for it in (old, new)
    )
    return _difference(before, after)


def _links(old: Solution, new: Solution) -> Difference | None:
    """None if both link all of their hubs. Beside one-way links, a two-way link counts as two."""
    directed = bool(old.directed or new.directed)

    def pairs(design: Solution) -> set[Pair]:
        links = {(start, end) for start, end in design.backbone or ()}
        links |= set() if design.directed else {(end, start) for start, end in links}
        return links if directed else {link for link in links if link[0] < link[1]}

    def is_complete(design: Solution) -> bool:
        return 2 * len(pairs(design)) == len(design.hubs) * (len(design.hubs) - 1)

    if old.backbone is None or new.backbone is None:
        return None
    if not directed and is_complete(old) and is_complete(new):
        return None
    return _difference(pairs(old), pairs(new), directed)


def changes_of(result: Findings, solution: Solution) -> Changes | None:
    if not (today := result.today):
        return None
    reallocated = today["reallocated"]["objectives"][0] if "reallocated" in today else None
    if sorted(today["hubs"]) == sorted(solution.hubs):  # no part is due to other hubs
        reallocated = None
    values = zip(
        result.objective_names,
        today["objectives"],
        solution.objectives,
        result.maximise,
        strict=True,
    )
    pairs = enumerate(zip(today["allocation"], solution.allocation, strict=True))
    old = solution_from(today)
    total = sum(result.volumes[0]) if result.volumes else 0
    return Changes(
        savings=[_saving(*row, reallocated) for row in values],
        opened=sorted(set(solution.hubs) - set(today["hubs"])),
        closed=sorted(set(today["hubs"]) - set(solution.hubs)),
        moved={node: before for node, (before, after) in pairs if before != after},
        fault=today["fault"],
        connections=_connections(old, solution),
        links=_links(old, solution),
        bypassing={
            way: sum(getattr(old, way) or ()) / total
            for way in WAYS
            if total and (getattr(old, way) or getattr(solution, way))
        },
    )


def changed_lines(solution: Solution, changes: Changes) -> list[tuple[str, str, int, int]]:
    """For maps: "added" or "dropped", the kind, and the two ends.

    The connections to a hub that opens or closes are left out, since they all change.
    """
    lines, stay = [], set(solution.hubs) - set(changes.opened)
    for change in ("added", "dropped"):
        pairs = getattr(changes.connections, change, ())
        lines += [(change, "connection", node, hub) for node, hub in pairs if hub in stay]
        kind = "one-way" if changes.links and changes.links.directed else "trunk"
        lines += [(change, kind, a, b) for a, b in getattr(changes.links, change, ())]
    return lines
