"""What a design changes against today's."""

from typing import NamedTuple

from metahub.results.findings import Findings
from metahub.results.solution import Solution


class Saving(NamedTuple):
    objective: str
    today: float
    amount: float  # positive if the design is better
    maximised: bool

    @property
    def share(self) -> float | None:
        return self.amount / abs(self.today) if self.today else None


class Changes(NamedTuple):
    savings: list[Saving]
    opened: list[int]
    closed: list[int]
    moved: dict[int, int]  # each node that moves, with its hub of today
    fault: str  # the limits that today's design breaks


def changes_of(result: Findings, solution: Solution) -> Changes | None:
    if not (today := result.today):
        return None
    values = zip(
        result.objective_names,
        today["objectives"],
        solution.objectives,
        result.maximise,
        strict=True,
    )
    pairs = enumerate(zip(today["allocation"], solution.allocation, strict=True))
    return Changes(
        savings=[
            Saving(name, old, new - old if up else old - new, up) for name, old, new, up in values
        ],
        opened=sorted(set(solution.hubs) - set(today["hubs"])),
        closed=sorted(set(today["hubs"]) - set(solution.hubs)),
        moved={node: old for node, (old, new) in pairs if old != new},
        fault=today["fault"],
    )
