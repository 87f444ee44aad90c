"""The options of `load`, and the context in which readers collect their notices."""

import codecs
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from metahub.base.conversion import Field, Range
from metahub.base.errors import InputError
from metahub.base.fields import convert_fields, fields_of, options_of
from metahub.base.text import fold, unknown
from metahub.reading.places.matching import Match
from metahub.reading.vocabulary import COLUMNS, ON_REQUEST, SOURCES

Source = str | Any | None
#: The options that name a file.
FILE_OPTIONS = (*SOURCES, "growth")
#: As the header in `column`: this role is not in the table, whatever its headers suggest.
NO_COLUMN = "none"
#: The options that leave their flag to a problem's own field of the same name.
_LEFT_TO_PROBLEMS = ("layout", "shortest_paths", "drop_idle")
#: Those that leave it to a setting of the problem or of one of its terms.
_LEFT_TO_PROBLEMS_AND_TERMS = (
    "country",
    "detour",
    "drop_unknown",
    "growth",
    "hub_time",
    "locate",
    "probabilities",
    "speed",
    "total_flow",
    "where",
    "zero_diagonal",
)


class TooManyNodes(InputError):
    """A network past the size limit."""


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keyword arguments of `load`, which are also the network's flags and study keys."""

    flows: Annotated[Source, "A file with the flows. Name a sheet as in book.xlsx:SHEET."] = None
    distances: Annotated[Source, "A file or sheet with the distances."] = None
    times: Annotated[Source, "A file or sheet with the travel times."] = None
    nodes: Annotated[
        Source, "A file or sheet with the node table: names, coordinates, costs and so on."
    ] = None
    fixed_cost_file: Annotated[Source, "A file or sheet with a fixed cost for each node."] = None
    capacity_file: Annotated[Source, "A file or sheet with a capacity for each node."] = None
    growth: Annotated[
        Source,
        "Demand scenarios: a file or sheet with a column of nodes, and a column of growth factors "
        "for each scenario.",
    ] = None
    probabilities: Annotated[
        Sequence[float | str],
        "The probability of each scenario, in order, as in 0.5,0.3,0.2 (default: equal).",
    ] = ()
    column: Annotated[
        Sequence[str],
        "Which column holds what, by header (flow=Tonnes) or by number (origin=1). time=none says "
        "that no column holds times.",
    ] = ()
    where: Annotated[
        Sequence[str],
        "Read only the rows with this value in a column, by header (Year=2024) or by number "
        "(1=2024).",
    ] = ()
    encoding: Annotated[
        str | None, "The encoding of text files, such as cp1254 (default: detected)."
    ] = None
    decimal: Annotated[
        Literal[".", ","] | None, "The decimal mark, a point or a comma (default: detected)."
    ] = None
    labels: Annotated[
        Literal["yes", "no"] | None,
        "Whether a matrix's first row holds node numbers, and not values (default: detected).",
    ] = None
    order: Annotated[
        Literal["flow,distance", "distance,flow"] | None,
        "Whether flows or distances come first in a benchmark file that does not say.",
    ] = None
    layout: Annotated[
        Literal["ap", "two-matrices", "pairs", "hlp"] | None,
        "The layout of a benchmark text file (default: detected).",
    ] = None
    shortest_paths: Annotated[
        bool, "Read the distances as road links, and use the shortest paths over them."
    ] = False
    drop_idle: Annotated[bool, "Leave out the nodes that have no flow."] = False
    drop_unknown: Annotated[
        bool, "Leave out the places in the flows that another table lacks, with their flow."
    ] = False
    zero_diagonal: Annotated[
        bool, "Set the distance and the time from each node to itself to 0."
    ] = False
    first: Annotated[
        int | None, "Keep only this many nodes, from the start of the list.", Range(1)
    ] = None
    distance_scale: Annotated[
        float | None,
        "Multiply all distances by this (default: 0.001 for files in the Australia Post layout, "
        "else 1).",
        Range(1e-300),
    ] = None
    total_flow: Annotated[
        float | None, "Scale all flows so that they add up to this, over the nodes that are kept."
    ] = None
    locate: Annotated[
        Literal["cities", "airports"] | None,
        "Look up the coordinates that no table gives, by the nodes' names or airport codes. Needs "
        "the extra 'places'.",
    ] = None
    country: Annotated[
        Sequence[str], "Locate the nodes only in this country, given by its name or its code."
    ] = ()
    detour: Annotated[
        float | None,
        "Multiply the distances that are measured between coordinates by this, such as 1.3 for "
        "roads.",
        Range(1, 100),
    ] = None
    speed: Annotated[
        float | None,
        "Make travel times in hours from the distances, at so much distance an hour. Alpha does "
        "not discount them.",
        Range(0.001),
    ] = None
    hub_time: Annotated[
        float | None, "Add a stop of this time at each hub that a trip passes.", Range(0, 1e100)
    ] = None
    no_self_flows: Annotated[bool, "Drop the flow from each node to itself."] = False
    max_nodes: Annotated[
        int, "Refuse a network with more nodes than this, to protect the memory.", Range(1)
    ] = 10_000

    def __post_init__(self) -> None:
        convert_fields(self)
        if self.total_flow is not None and not 1e-100 <= self.total_flow <= 1e100:
            wanted = "from 1e-100 to 1e100" if self.total_flow > 0 else "positive"
            raise InputError(f"total-flow must be {wanted}, not {self.total_flow:g}")
        if self.country and not self.locate:
            raise InputError("--country only narrows the search of --locate; add that, or drop it")
        try:
            codecs.lookup(self.encoding or "utf-8")
            b"a".decode(self.encoding or "utf-8", "ignore")
        except LookupError:
            raise InputError(f"unknown encoding '{self.encoding}'; try cp1252 or utf-8") from None
        for role, header in self.columns.items():
            if role not in (*COLUMNS, *ON_REQUEST):
                raise unknown("column role", role, (*COLUMNS, *ON_REQUEST))
            if not header:
                raise InputError(f"--column needs ROLE=HEADER, as in {role}=Tonnes")
        for text in self.where:
            if "=" not in text or not text.partition("=")[0].strip():
                raise InputError(f"--where needs COLUMN=VALUE, as in Year=2024, not '{text}'")

    @property
    def conditions(self) -> dict[str, list[str]]:
        """For each column of `where`, the values of which it must hold one."""
        found: dict[str, list[str]] = {}
        for column, _, value in (text.partition("=") for text in self.where):
            found.setdefault(fold(column), []).append(value.strip())
        return found

    @property
    def columns(self) -> dict[str, str]:
        pairs = (text.partition("=") for text in self.column)
        return {role.strip().replace("-", "_"): header.strip() for role, _, header in pairs}


def options_beside(problem: Any) -> dict[str, Field]:
    """The options whose flags and study keys this class of problem, if any, leaves to `load`."""
    theirs: set[str] = set()
    if problem:
        theirs |= fields_of(problem).keys() & _LEFT_TO_PROBLEMS
        theirs |= options_of(problem).keys() & _LEFT_TO_PROBLEMS_AND_TERMS
    return {name: field for name, field in fields_of(Options).items() if name not in theirs}


@dataclass
class Context:
    """One reading: its options, and what it has to report."""

    options: Options
    notices: list[str] = field(default_factory=list)
    sources: dict[str, str] = field(default_factory=dict)  # what came from where
    matches: dict[str, Match] = field(default_factory=dict)  # of `locate`, by the node's name
    credit: str = ""  # for the data of those matches
    named_columns: set[str] = field(default_factory=set)  # the roles of `column` that were found
    met_conditions: set[str] = field(default_factory=set)  # the columns of `where` likewise
    mentioned: frozenset[str] = frozenset()  # the names that the flows use, as keys

    def trial(self) -> "Context":
        """For a guess, of which nothing is reported unless it is adopted."""
        return Context(self.options, mentioned=self.mentioned)

    def adopt(self, trial: "Context") -> None:
        for notice in trial.notices:
            self.note(notice)
        self.named_columns |= trial.named_columns
        self.met_conditions |= trial.met_conditions
        self.sources |= trial.sources

    def note(self, text: str) -> None:
        if text not in self.notices:
            self.notices.append(text)

    def check_size(self, count: int, where: str, cure: str = "") -> None:
        if count > self.options.max_nodes:
            raise TooManyNodes(
                f"{where} has {count:,} nodes or more, and the limit is "
                f"{self.options.max_nodes:,}; raise it with --max-nodes{cure}"
            )
