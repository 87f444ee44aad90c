"""The immutable network that every problem is built on."""

import dataclasses
import hashlib
import warnings
from collections.abc import Iterable, Mapping, Sequence, Sized
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from metahub.base.arrays import Flags, Floats, frozen
from metahub.base.display import escaped, html_table
from metahub.base.errors import InputError, Notice
from metahub.base.text import fold, number, unknown
from metahub.networks import checks
from metahub.networks.columns import PairColumns, identifier
from metahub.networks.geometry import NO_LINK, distances_between
from metahub.networks.scenarios import Scenarios

MATRICES = ("flows", "distances", "times")
#: The header of each per-node value in a node table.
NODE_HEADERS = {
    "fixed_cost": "fixed_costs",
    "capacity": "capacities",
    "service_time": "service_times",
    "radius": "radii",
    "candidate": "candidates",
    "required": "required",
}
NODE_VALUES = tuple(NODE_HEADERS.values())
#: The further numbers for two nodes, with the matrix whose list gives them.
PAIR_VALUES = {"pair_columns": "flows", "link_columns": "distances"}


class Network:
    """The nodes, with the flow and the distance from each node to each other.

    A network is checked when it is made, and cannot change afterwards. Each argument becomes an
    attribute of the same name. Arrays are copied, unless they are already read-only. To read a
    network from files or data frames, use `load`.

    Parameters
    ----------
    flows
        An n × n matrix: `flows[i, j]` is the amount to be carried from node i to node j.
        With scenarios, the attribute holds the expected flows.
    distances
        An n × n matrix with a zero diagonal. Infinity means that there is no link, and is stored as
        2⁶⁰. By default, the distances are measured between the coordinates.
    names
        A different name for each node. By default "1", "2" and so on.
    coordinates
        An (x, y) pair for each node.
    geographic
        Whether the coordinates are (longitude, latitude) in degrees. Distances between them are
        then great-circle kilometres.
    times
        An n × n matrix of travel times, in the same form as the distances.
    fixed_costs
        For each node, the cost of opening a hub there.
    capacities
        For each node, the most flow that a hub there may collect. Infinity means no limit.
    service_times
        For each node, the time that a hub there needs for one unit of flow.
    radii
        For each node, the longest distance over which a hub there may serve. Infinity means no
        limit.
    candidates
        For each node, whether it may be a hub.
    factors
        The default cost factors for collection, transfer (alpha) and distribution.
    name
        What summaries and reports call the network.
    columns
        Further numbers for each node, by name. Terms over hubs can ask for them.
    ids
        A second name for each node, such as an airport code.
    pair_columns
        Further n × n matrices by name, with a finite number for each origin and destination, such
        as a price. Terms over trips can ask for them.
    link_columns
        Likewise for the link from each node to each other. Terms over links can ask for them.
    required
        For each node, whether it must be a hub.
    scenarios
        Demand scenarios, as a mapping from names to flow matrices. `flows` may then be left out.
    growth
        Another way to give scenarios: a mapping from their names to a factor g for each node. The
        flow from i to j becomes `flows[i, j] * sqrt(g[i] * g[j])`. This is no attribute; read each
        scenario's flows from `scenarios`.
    probabilities
        One for each scenario, in order or by name. They must add up to 1. By default the scenarios
        are equally likely.
    hub_time
        The time that a trip stops at each hub on its way. If it is given, even as 0, the `times`
        count as they are. Otherwise a problem discounts them between hubs, as it does distances.

    Raises
    ------
    InputError
        If an array has the wrong shape, or a value is negative or not a number.
    """

    flows: Floats
    distances: Floats
    names: tuple[str, ...]
    coordinates: Floats | None
    geographic: bool
    times: Floats | None
    fixed_costs: Floats | None
    capacities: Floats | None
    service_times: Floats | None
    radii: Floats | None
    candidates: Flags | None
    factors: tuple[float, float, float] | None
    name: str
    columns: dict[str, Floats]
    ids: tuple[str, ...] | None
    pair_columns: PairColumns = PairColumns(0, {})
    link_columns: PairColumns = PairColumns(0, {})
    required: Flags | None = None
    scenarios: Scenarios = Scenarios()
    hub_time: float | None = None
    #: The node values that came along with a benchmark file or from the generator, unasked.
    _incidental: frozenset[str] = frozenset()

    def __init__(
        self,
        flows: Any = None,
        distances: Any = None,
        *,
        names: Sequence[str] | None = None,
        coordinates: Any = None,
        geographic: bool = False,
        times: Any = None,
        fixed_costs: Any = None,
        capacities: Any = None,
        service_times: Any = None,
        radii: Any = None,
        candidates: Any = None,
        factors: Sequence[float] | None = None,
        name: str = "network",
        columns: Mapping[str, Any] | None = None,
        ids: Sequence[str] | None = None,
        pair_columns: Mapping[str, Any] | None = None,
        link_columns: Mapping[str, Any] | None = None,
        required: Any = None,
        scenarios: Mapping[Any, Any] | None = None,
        growth: Mapping[Any, Any] | None = None,
        probabilities: Any = None,
        hub_time: float | None = None,
    ) -> None:
        if hasattr(flows, "columns") or hasattr(distances, "columns"):
            raise InputError("give data frames to metahub.load, which matches their labels")
        for what, by_name in (("scenarios", scenarios), ("growth", growth)):
            if not isinstance(by_name, Mapping | None):
                raise InputError(f"{what} must map the names of scenarios to arrays")
        has_flows = flows is not None
        if not (has_flows or scenarios):
            raise InputError("a network needs flows, or scenarios")
        flows = checks.numbers(
            "flows", flows if has_flows else next(iter((scenarios or {}).values()))
        )
        if flows.ndim != 2 or flows.shape[0] != flows.shape[1] or not len(flows):
            raise InputError(f"flows must be a square matrix, not of shape {flows.shape}")
        n = len(flows)
        state = vars(self)
        state.update(names=checks.node_names(names, n), geographic=bool(geographic), name=str(name))
        state["ids"] = None if ids is None else tuple(map(str, ids))
        if self.ids is not None and len(self.ids) != n:
            raise InputError(f"there are {len(self.ids)} ids for {n} nodes")
        state["coordinates"] = (
            None if coordinates is None else checks.places(self.names, coordinates, self.geographic)
        )
        if distances is None:
            if self.coordinates is None:
                raise InputError("a network needs distances or coordinates")
            distances = frozen(distances_between(self.coordinates, self.geographic))
        if scenarios or growth or probabilities is not None:
            state["scenarios"] = checks.scenarios(
                self.names, flows, scenarios, growth, probabilities
            )
            expected = self.scenarios.expected
            if has_flows and scenarios and not (flows is expected or np.allclose(flows, expected)):
                message = "flows is not used, since the scenarios give the flows; leave it out."
                warnings.warn(message, Notice, stacklevel=2)
            flows = expected
        given = (flows, distances, times, fixed_costs, capacities, service_times, radii, candidates)
        for what, values in zip(MATRICES + NODE_VALUES, (*given, required), strict=True):
            shape = (n, n) if what in MATRICES else (n,)
            state[what] = (
                None if values is None else checks.amounts(self.names, what, values, shape)
            )
        for what in ("candidates", "required"):
            state[what] = None if state[what] is None else frozen(state[what], np.bool_)
        if factors is not None:
            factors = tuple(checks.numbers("factors", factors).ravel().tolist())
            if len(factors) != 3 or not all(0 <= factor < np.inf for factor in factors):
                raise InputError(f"factors must be three numbers, none negative, not {factors}")
        state["factors"] = factors
        if hub_time is not None:
            if not (isinstance(hub_time, int | float | np.number) and 0 <= hub_time <= 1e100):
                raise InputError(f"hub_time must be a number that is not negative, not {hub_time}")
            state["hub_time"] = float(hub_time)
        state["columns"] = {key: checks.numbers(key, item) for key, item in (columns or {}).items()}
        if short := [key for key, item in self.columns.items() if item.shape != (n,)]:
            raise InputError(f"the column {short[0]} must have one number for each of {n} nodes")
        for what, matrices in zip(PAIR_VALUES, (pair_columns, link_columns), strict=True):
            state[what] = checks.pair_values(self.names, what, {} if matrices is None else matrices)

    def __setattr__(self, name: str, value: object) -> None:
        raise dataclasses.FrozenInstanceError("a Network cannot change; use replace()")

    def __getstate__(self) -> dict[str, Any]:
        keys = (*MATRICES, *NODE_VALUES, "names", "coordinates", "geographic", "factors", "name")
        optional = ("columns", "ids", "_incidental", *PAIR_VALUES, "scenarios")
        keys += tuple(key for key in optional if getattr(self, key))
        state = {key: getattr(self, key) for key in keys}
        if self.required is None:  # so that stored digests stay valid
            del state["required"]
        return state if self.hub_time is None else state | {"hub_time": self.hub_time}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for value in state.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        vars(self).update({"columns": {}, "ids": None} | state)

    def __repr__(self) -> str:
        return f"<Network {self.name!r} of {self.n} nodes>"

    def _repr_html_(self) -> str:
        shown = range(min(self.n, 10))
        values = {"outflow": self.outflow, "inflow": self.inflow} | self.node_values()
        rows = [[self.names[i], *(number(float(it[i])) for it in values.values())] for i in shown]
        title = f"{self.name}: {self.n:,} nodes, a total flow of {number(self.flows.sum())}"
        table = html_table([["node", *values], *rows], [False, *[True] * len(values)])
        more = f"<p>and {self.n - len(rows):,} more</p>" if self.n > len(rows) else ""
        return f"<p><b>{escaped(title)}</b></p>{table}{more}"

    @property
    def n(self) -> int:
        """The number of nodes."""
        return len(self.names)

    @property
    def probabilities(self) -> tuple[float, ...]:
        """The probability of each scenario, in the order of `scenarios`."""
        return self.scenarios.probabilities

    def node_values(self) -> dict[str, Floats]:
        """Return all per-node arrays by their headers in a node table, such as "fixed_cost"."""
        values = {header: getattr(self, name) for header, name in NODE_HEADERS.items()}
        if self.coordinates is not None:
            axes = ("longitude", "latitude") if self.geographic else "xy"
            values = dict(zip(axes, self.coordinates.T, strict=True)) | values
        return {key: item for key, item in values.items() if item is not None} | self.columns

    def pair_column(self, name: str) -> Floats:
        """Return a column of the flow list as an n × n matrix.

        Parameters
        ----------
        name
            Its name or its header. The header "Price (€)" has the name "price".

        Raises
        ------
        InputError
            If there is no such column, or one of its cells is blank or no number.
        """
        if not self.pair_columns:
            raise InputError(
                f"there is no column '{name}', as the flow list of {self.name} has no further "
                "column of numbers"
            )
        alike = [key for key in self.pair_columns if identifier(key) == identifier(name)]
        if name not in self.pair_columns and len(alike) != 1:
            raise unknown("column of the flow list", name, self.pair_columns)
        return self.pair_columns[name if name in self.pair_columns else alike[0]]

    @property
    def layout(self) -> str:
        """The kind of map: "geographic", "planar", or without coordinates "schematic"."""
        if self.coordinates is None:
            return "schematic"
        return "geographic" if self.geographic else "planar"

    @cached_property
    def outflow(self) -> Floats:
        """The flow out of each node, its flow to itself included."""
        return frozen(self.flows.sum(axis=1))

    @cached_property
    def inflow(self) -> Floats:
        """The flow into each node, its flow to itself included."""
        return frozen(self.flows.sum(axis=0))

    @cached_property
    def symmetric(self) -> bool:
        """Whether every distance is the same in both directions."""
        return bool(np.array_equal(self.distances, self.distances.T))

    @cached_property
    def _inbound(self) -> Floats:
        """The distances by destination: [j, i] is that from i to j."""
        return self.distances if self.symmetric else frozen(self.distances.T)

    @cached_property
    def _lacks_links(self) -> bool:
        return any(NO_LINK in it for it in (self.distances, self.times) if it is not None)

    @cached_property
    def digest(self) -> str:
        """A SHA-256 hash of all the data, which does not depend on the network's name."""
        total = hashlib.sha256()
        for key, value in (*self.__getstate__().items(), *sorted(self.columns.items())):
            if isinstance(value, PairColumns | Scenarios):
                total.update(key.encode() + value.digest())
            elif key not in ("name", "columns", "ids", "_incidental"):
                total.update(key.encode())
                total.update(value.data if isinstance(value, np.ndarray) else ascii(value).encode())
        return total.hexdigest()

    def index(self, node: str | int) -> int:
        """Return the index of a node, counted from 0.

        Parameters
        ----------
        node
            Its name or id, in any letter case. An integer is taken as the index itself.

        Raises
        ------
        InputError
            If there is no such node.
        """
        if isinstance(node, Integral):
            if not 0 <= node < self.n:
                raise InputError(f"there is no node with index {node} among {self.n} nodes")
            return int(node)
        text = str(node)
        if text in self._exact:
            return self._exact[text]
        matches = [index for index, name in enumerate(self.names) if fold(name) == fold(text)]
        matches = matches or [
            at for at, key in enumerate(self.ids or ()) if fold(key) == fold(text)
        ]
        if len(matches) != 1:
            raise unknown("node", text, self.names)
        return matches[0]

    @cached_property
    def _exact(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.names)}

    def replace(self, **changes: Any) -> "Network":
        """Return a copy with some data changed, as in `network.replace(flows=2 * network.flows)`.

        Parameters
        ----------
        **changes
            New values for any arguments of `Network`. If they change the number of nodes, the pair
            and link columns are left out, unless they are given too. New flows, scenarios or growth
            factors take the place of the old scenarios.
        """
        arguments = self.__getstate__() | changes
        arguments.pop("_incidental", None)
        if self.scenarios.growth is not None and changes.keys() & {"growth"}:
            arguments["flows"] = changes.get("flows", self.scenarios.matrices[0])
        if changes.keys() & {"flows", "growth"}:
            arguments["scenarios"] = changes.get("scenarios")
        if arguments.get("scenarios") and "flows" not in changes:
            is_same = arguments["scenarios"] is self.scenarios and "probabilities" not in changes
            arguments["flows"] = self.flows if is_same else None
        if isinstance(arguments["flows"], Sized) and len(arguments["flows"]) != self.n:
            arguments |= dict.fromkeys(PAIR_VALUES.keys() - changes.keys())
        return Network(**arguments)._with_incidental(self._incidental - changes.keys())

    def _with_incidental(self, names: Iterable[str]) -> "Network":
        """Set `_incidental` on a network that has just been made."""
        vars(self)["_incidental"] = frozenset(names)
        return self

    def _supplied(self, name: str) -> bool:
        """Whether it has this optional input, and has it from the user."""
        return getattr(self, name) is not None and name not in self._incidental

    def first(self, count: int) -> "Network":
        """Return the smaller network that has only the first nodes.

        Parameters
        ----------
        count
            How many nodes to keep.
        """
        if not 1 <= count <= self.n:
            raise InputError(f"first must be from 1 to {self.n}, the number of nodes, not {count}")
        changes: dict[str, Any] = {"columns": {k: v[:count] for k, v in self.columns.items()}}
        changes |= {key: getattr(self, key).first(count) for key in PAIR_VALUES}
        for key in (*MATRICES, *NODE_VALUES, "names", "ids", "coordinates"):
            if (value := getattr(self, key)) is not None:
                changes[key] = value[:count, :count] if key in MATRICES else value[:count]
        if self.scenarios:
            changes["scenarios"] = kept = self.scenarios.changed(lambda it: it[:count, :count])
            changes["flows"] = kept.expected
        return self.replace(**changes)._with_incidental(self._incidental)
