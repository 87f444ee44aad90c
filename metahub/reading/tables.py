"""What a sheet turns out to hold, before it is matched with the others."""

from collections.abc import Callable
from dataclasses import dataclass, field

from metahub.base.arrays import Floats, Ints


@dataclass(kw_only=True)
class Table:
    label: str
    names: list[str] | None = None  # None: the nodes are known by position only
    place: Callable[[int], str] | None = None  # where a name stands

    def where(self, node: int) -> str:
        return self.place(node) if self.place else self.label


@dataclass(kw_only=True)
class Matrix(Table):
    values: Floats  # NaN where blank
    cell: Callable[[int, int], str] | None = None  # where a value stands


@dataclass(kw_only=True)
class PairList(Table):
    origins: Ints
    destinations: Ints
    values: dict[str, Floats]  # flow, distance, time; NaN where blank
    cell: Callable[[int, str], str]
    headers: dict[str, str]  # of the values


@dataclass(kw_only=True)
class NodeTable(Table):
    count: int
    ids: list[str] | None = None
    values: dict[str, Floats] = field(default_factory=dict)  # by column role
    others: dict[str, Floats] = field(default_factory=dict)  # numeric columns, by their own names
