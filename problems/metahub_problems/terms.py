"""The built-in terms. They come through the same decorator as anyone's."""

from typing import Annotated, Any, Literal

import numpy as np

from metahub import InputError, Range, term
from metahub.toolkit import TOLERANCE, Floats, TermSum, frozen

Price = Range(0, 1e100)
Size = Range(1e-300)
Rate = Range(1e-6, 1e12)  # at a rate of 0, even a missing link would be free
PerNode = float | np.ndarray | None


def _column(setting: str, default: float | None = None) -> Any:
    """Prepare a setting as one number a node: as given, else the node table's, else `default`."""

    def prepare(problem: Any, settings: dict[str, Any]) -> dict[str, Any]:
        network = problem.network
        flag = setting.replace("_", "-")
        value = settings[setting]
        value = network.node_values().get(setting, default) if value is None else value
        if value is None:
            raise InputError(f"it needs --{flag}, or a column {setting} in the node table")
        if np.shape(value) not in ((), (network.n,)):
            raise InputError(f"{flag} must be one number, or one for each node")
        return settings | {setting: np.broadcast_to(value, network.n)}

    return prepare


@term("access", over="spokes")
def access(
    distance: float,
    distance_back: float,
    outflow: float,
    inflow: float,
    *,
    collection: float,
    distribution: float,
) -> float:
    """The cost of the flow between the nodes and their hubs."""
    return collection * outflow * distance + distribution * inflow * distance_back


@term("transfer", over="links")
def transfer(flow: float, distance: float, *, alpha: float) -> float:
    """The cost of the flow between hubs."""
    return alpha * distance * flow


routing = TermSum(
    "routing",
    "access",
    "transfer",
    about="access + transfer: the total transport cost, as in the problem median.",
    module=__name__,
)


@term("trucks", over="links")
def trucks(
    flow: float,
    distance: float,
    *,
    truck_size: Annotated[float, "The flow that one truck carries.", Size],
    truck_cost: Annotated[float, "A truck's cost for a unit of distance.", Price],
) -> float:
    """The cost of the whole trucks that carry the flow between hubs."""
    return truck_cost * distance * np.ceil(flow / truck_size - 1e-9)


@term("vans", over="spokes")
def vans(
    distance: float,
    distance_back: float,
    outflow: float,
    inflow: float,
    *,
    van_size: Annotated[float, "The flow that one van carries.", Size],
    van_cost: Annotated[float, "A van's cost for a unit of distance.", Price],
) -> float:
    """The cost of the whole vans that carry the flow to and from the hubs."""
    out, back = np.ceil(outflow / van_size - 1e-9), np.ceil(inflow / van_size - 1e-9)
    return van_cost * (distance * out + distance_back * back)


@term("concave", over="links")
def concave(
    flow: float,
    distance: float,
    *,
    concave_cost: Annotated[float, "A link costs this factor × distance × flow ^ exponent.", Price],
    exponent: Annotated[
        float, "The exponent on a link's flow. Below 1, there are economies of scale.", Range(0)
    ],
) -> float:
    """A cost between hubs with economies of scale."""
    return concave_cost * distance * flow**exponent


@term("fixed", over="hubs")
def fixed(fixed_cost: float) -> float:
    """The fixed costs of the open hubs."""
    return fixed_cost


@term("hubs", over="hubs")
def hubs() -> float:
    """The number of hubs."""
    return 1.0


@term("congestion", over="hubs")
def congestion(
    load: float,
    *,
    toll: Annotated[float, "A hub costs this factor × load ^ power.", Price],
    power: Annotated[
        float, "The exponent on a hub's load. Above 1, busy hubs cost more for each unit.", Range(0)
    ],
) -> float:
    """A cost that grows with each hub's load."""
    return toll * load**power


@term("handling", over="hubs", prepare=_column("handling_cost"))
def handling(
    hub: int,
    throughput: float,
    *,
    handling_cost: Annotated[
        PerNode, "The cost of one unit that passes a hub (default: the node table's).", Price
    ] = None,
) -> float:
    """A cost for each unit that passes a hub."""
    return handling_cost[hub] * throughput  # type: ignore[index]


@term("waiting", over="hubs", prepare=_column("service_time", 1.0))
def waiting(
    hub: int,
    load: float,
    load_in: float,
    *,
    service_time: Annotated[
        PerNode,
        "A hub's service time for one unit of flow (default: the node table's, else 1).",
        Price,
    ] = None,
) -> float:
    """The waiting time at the hubs, as in the problem queue."""
    both = load + load_in
    return service_time[hub] / 2 * (both * both + both)  # type: ignore[index]


@term("load", over="hubs", combine="max")
def load(load: float) -> float:
    """The largest load of a hub, which is the outflow of its nodes."""
    return load


@term("longest-spoke", over="spokes", combine="max")
def longest_spoke(distance: float) -> float:
    """The longest distance from a node to its hub."""
    return distance


@term("longest-trip", over="trips", combine="max")
def longest_trip(length: float) -> float:
    """The length of the longest trip, as in the problem center."""
    return length


@term("longest-time", over="trips", combine="max")
def longest_time(time: float) -> float:
    """The longest trip in travel time."""
    return time


def _radii(problem: Any, settings: dict[str, Any]) -> dict[str, Any]:
    from metahub_problems.cover.radii import cover_radii

    given = (settings[name] for name in ("radius", "outer_radius", "relative"))
    inner, outer = cover_radii(problem, *given)
    return settings | {"radius": float(inner), "outer_radius": float(outer)}


@term("covered", over="trips", maximise=True, prepare=_radii)
def covered(
    flow: float,
    length: float,
    direct: float,
    served: int,
    *,
    coverage: Annotated[
        Literal["binary", "step", "linear"],
        "How a trip between the radius and the outer radius counts: not at all (binary), or with "
        "a falling share (step, linear).",
    ] = "binary",
    radius: Annotated[
        float | None,
        "A trip up to this length is fully covered (default: 0.75 × the outer radius).",
        Price,
    ] = None,
    outer_radius: Annotated[
        float | None,
        "A longer trip is not covered at all (default: as in the problem cover).",
        Price,
    ] = None,
    relative: Annotated[
        bool, "Take the radii as multiples of each pair's direct distance."
    ] = False,
) -> float:
    """The flow on trips no longer than a radius, as in the problem cover."""
    scale: Any = direct if relative else 1.0
    inner, outer, trip = radius * scale, outer_radius * scale, length * (1 - TOLERANCE)
    beyond, width = trip - inner, outer - inner
    share = 0.0
    if coverage == "step":
        steps = int(beyond <= 0.2 * width) + int(beyond <= 0.4 * width) + int(beyond <= 0.6 * width)
        share = 0.25 * steps
    elif coverage == "linear":
        share = max(outer - length, 0.0) / max(width, 1e-150)
    return served * (flow if beyond <= 0 else flow * share)


def _needs_times(problem: Any, settings: dict[str, Any]) -> dict[str, Any]:
    if problem.network.times is None:
        raise InputError(f"{problem.network.name} has no travel times; give --speed or --times")
    return settings


@term("on-time", over="trips", maximise=True, prepare=_needs_times)
def on_time(
    flow: float,
    time: float,
    served: int,
    *,
    promise: Annotated[float, "The time within which a trip should arrive, in hours.", Price],
) -> float:
    """The flow that arrives within a promised time."""
    return served * flow if time * (1 - TOLERANCE) <= promise else 0.0


_DIRECT_RATE = "The cost of shipping a unit of flow directly, for a unit of distance."


# The next two terms name the settings by which pairs choose their ways; see `general.routing`.
@term("direct-shipping", over="trips")
def direct_shipping(
    flow: float,
    cost: float,
    first_hub: int,
    *,
    direct_rate: Annotated[float, _DIRECT_RATE, Rate],
    collection: float,
    distribution: float,
) -> float:
    """The cost of the pairs that ship directly, which they do where that is cheaper."""
    return flow * cost if first_hub < 0 else 0.0


def _revenues(problem: Any, settings: dict[str, Any]) -> dict[str, Any]:
    """As a matrix, from a number, a matrix, or the name of a column of the flow list."""
    network, revenue = problem.network, settings["revenue"]
    if isinstance(revenue, str):
        try:
            revenue = float(revenue)
        except ValueError:
            revenue = network.pair_column(revenue)
    if np.shape(revenue) not in ((), network.flows.shape):
        raise InputError("revenue must be one number, or a matrix with one for each pair")
    matrix = frozen(np.broadcast_to(revenue, network.flows.shape))
    if len(wrong := np.argwhere(~((matrix >= 0) & (matrix <= Price.high)))):
        i, j = wrong[0]
        where = f" from {network.names[i]} to {network.names[j]}" * bool(np.ndim(revenue))
        raise InputError(f"revenue must be finite and not negative, but is {matrix[i, j]:g}{where}")
    return settings | {"revenue": matrix}


@term("profit", over="trips", maximise=True, prepare=_revenues)
def profit(
    flow: float,
    cost: float,
    served: int,
    origin: int,
    destination: int,
    *,
    revenue: Annotated[
        float | np.ndarray | str, "For a unit of flow: a number, or a column of the flow list."
    ],
    direct_rate: Annotated[float | None, _DIRECT_RATE, Rate] = None,
    collection: float,
    distribution: float,
) -> float:
    """Revenue less cost. A pair is served only if its cost is at most its revenue."""
    return served * flow * (revenue[origin, destination] - cost)  # type: ignore[index, operator]


@term("links", over="links")
def links(share: float) -> float:
    """The number of links between hubs. A two-way link counts once."""
    return share


@term("link-length", over="links")
def link_length(share: float, distance: float) -> float:
    """The length of all links between hubs. A two-way link counts once."""
    return share * distance


@term("closed", over="spokes")
def closed(node: int, hub: int, is_first: int, *, today: Floats) -> float:
    """The number of today's hubs that close."""
    return 1.0 if is_first and today[node] == node and hub != node else 0.0


@term("moved", over="spokes")
def moved(node: int, hub: int, is_first: int, *, today: Floats) -> float:
    """The number of nodes whose hub differs from today's."""
    return 1.0 if is_first and today[node] != hub else 0.0
