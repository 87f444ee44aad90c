"""The `hierarchy` and `ring` problems."""

import math
from functools import cached_property
from itertools import compress
from typing import Annotated, Any, ClassVar, Literal

import numpy as np

from metahub import (
    Description,
    InputError,
    Model,
    Prover,
    Range,
    Tiers,
    register_problem,
)
from metahub.toolkit import TOLERANCE, Floats, Ints, Nodes, Term, number
from metahub_problems import terms
from metahub_problems.common import inputs
from metahub_problems.common.settings import Factor, given, tiers_of
from metahub_problems.common.trips import longest_trip
from metahub_problems.engine.model.definition import Factors, HubModel, Limit, Use
from metahub_problems.engine.problem import OnEngine
from metahub_problems.hierarchy import fuzzy, ways
from metahub_problems.hierarchy.model import Rules, tier_model

Radius = float | Literal["auto"] | None
Spread = float | np.ndarray | None


def _feeder(distance: float, rise: int) -> float:
    return distance if rise > 0 else 0.0


_LONGEST_FEEDER = Term("central-radius", _feeder, "links", "max")


@register_problem("hierarchy")
class Hierarchy(OnEngine):
    r"""Least total cost, with two tiers of hubs.

    Choose p hubs, of which some are central. Every node is allocated to a hub, and every other hub
    to a central hub. The central hubs are all linked to each other, and flow between two hubs goes
    through their central hubs. You can limit the distances and the delivery time. You can also make
    the flows uncertain, as triangular fuzzy numbers, and minimise the expected cost.

    Examples
    --------
    .. code-block:: sh

        metahub solve hierarchy cab25 --p 5 --central 2 \
            --alpha-hub 0.9 --alpha-central 0.6
    """

    central: Annotated[int, "How many of the p hubs are central.", Range(1)]
    alpha_hub: Annotated[
        float, "The discount factor between a hub and its central hub, such as 0.9.", Factor
    ]
    alpha_central: Annotated[
        float, "The discount factor between central hubs, such as 0.6.", Factor
    ]
    central_candidates: Annotated[Nodes | None, "Only these nodes may be central hubs."] = None
    hub_radius: Annotated[
        Radius,
        "The longest distance allowed from a node to its hub. With auto, it is the largest "
        "distance from any node to its nearest neighbour.",
        Range(0),
    ] = None
    central_radius: Annotated[
        Radius,
        "The longest distance allowed from a hub to its central hub. With auto, it is the "
        "smallest radius within which one node reaches all others.",
        Range(0),
    ] = None
    deadline: Annotated[
        float | None,
        "The longest travel time allowed from any origin to any destination.",
        Range(0),
    ] = None
    time_alpha_hub: Annotated[
        float | None,
        "The factor on travel times between a hub and its central hub (default: alpha-hub).",
        Factor,
    ] = None
    time_alpha_central: Annotated[
        float | None,
        "The factor on travel times between central hubs (default: alpha-central).",
        Factor,
    ] = None
    fuzzy_low: Annotated[
        Spread, "Make the flows uncertain: each may be lower by this share, such as 0.1.", Range(0)
    ] = None
    fuzzy_high: Annotated[
        Spread, "Make the flows uncertain: each may be higher by this share, such as 0.2.", Range(0)
    ] = None
    fuzzy_method: Annotated[
        Literal["exact", "simulation"], "How the expected cost of uncertain flows is computed."
    ] = "exact"
    fuzzy_samples: Annotated[
        int, "The number of samples, if the expected cost is simulated.", Range(4, 1e7)
    ] = 10_000
    budget: Annotated[
        float | None,
        "Report the possibility, necessity and credibility that the cost stays within this "
        "amount. It does not constrain the design.",
        Range(0),
    ] = None

    formulations: ClassVar[tuple[str, ...]] = ("flow",)
    _ring: ClassVar[bool] = False
    _samples = ({"p": 4, "central": 3, "alpha_hub": 0.9, "alpha_central": 0.5},)

    def validate(self) -> None:
        if self.deadline is not None and self.network.hub_time:
            raise InputError(
                "--deadline does not count --hub-time; for that, solve general with --backbone "
                f"{'ring' if self._ring else 'tiers'} --limit longest-time={self.deadline:g}"
            )
        given(self, "p")
        d = self.network.distances
        if self.hub_radius == "auto":
            nearest = np.partition(d, min(1, len(d) - 1), axis=1)[:, :2].max(axis=1)
            object.__setattr__(self, "hub_radius", float(nearest.max()))
        if self.central_radius == "auto":
            object.__setattr__(self, "central_radius", float(d.max(axis=1).min()))
        for name, sign in (("fuzzy_low", -1), ("fuzzy_high", 1)):
            spread, flag = getattr(self, name), name.replace("_", "-")
            if isinstance(spread, np.ndarray):
                if spread.shape != d.shape or not np.isfinite(spread).all():
                    raise InputError(
                        f"{flag} must be a share or a finite {len(d)} × {len(d)} matrix"
                    )
                if len(wrong := np.argwhere(sign * (spread - self.network.flows) < 0)):
                    i, j = wrong[0]
                    side = "above" if sign < 0 else "below"
                    pair = f"{self.network.names[i]} to {self.network.names[j]}"
                    raise InputError(
                        f"{flag} is {side} the flow from {pair}; a matrix must hold the extreme "
                        "flows themselves, and not shares"
                    )
            elif sign < 0 and spread is not None and spread > 1:
                raise InputError(f"{flag} is a share of the flow, from 0 to 1, not {spread:g}")

    @cached_property
    def encoding(self) -> Tiers:
        return tiers_of(self, self._ring)

    def parameters(self) -> dict[str, Any]:
        values = super().parameters()
        if not self._fuzzy:
            values["fuzzy_method"] = None
        if values["fuzzy_method"] != "simulation":
            values["fuzzy_samples"] = None
        return values

    def _input_notes(self) -> inputs.Notes:
        way = "to limit them, add --deadline"
        return inputs.notes(*self._time_notes(), times=way if self.deadline is None else None)

    def _time_notes(self) -> list[str]:
        if self.deadline is None or self.network.hub_time is not None:
            return []
        factors = (
            ("time-alpha-hub", self.time_alpha_hub, self.alpha_hub),
            ("time-alpha-central", self.time_alpha_central, self.alpha_central),
        )
        # Every hub is central, or only one is: there are then no links of the other kind.
        occurs = (self.central != self.p, self.central > 1)
        borrowed = {flag: [cost] for flag, own, cost in compress(factors, occurs) if own is None}
        return inputs.time_notes(self.network, "the deadline", borrowed)

    @property
    def _fuzzy(self) -> bool:
        return self.fuzzy_low is not None or self.fuzzy_high is not None

    def _corners(self) -> tuple[Floats, Floats, Floats]:
        """The low, likely and high flows."""
        flows, low, high = self.network.flows, self.fuzzy_low, self.fuzzy_high
        return (
            low if isinstance(low, np.ndarray) else flows * (1 - (low or 0)),
            flows,
            high if isinstance(high, np.ndarray) else flows * (1 + (high or 0)),
        )

    @cached_property
    def _flows(self) -> Floats:
        """The crisp flows whose cost is the expected cost."""
        if not self._fuzzy:
            return self.network.flows
        exact = self.fuzzy_method == "exact"
        weights = fuzzy.EXACT_WEIGHTS if exact else fuzzy.simulated_weights(self.fuzzy_samples)
        return np.asarray(sum(w * part for w, part in zip(weights, self._corners(), strict=True)))

    @cached_property
    def _hub_model(self) -> HubModel:
        rules = self._rules
        cost = [Use(terms.access, {"collection": 1.0, "distribution": 1.0}), Use(terms.transfer)]
        limits = (
            (terms.longest_spoke, rules.hub_radius),
            (_LONGEST_FEEDER, rules.central_radius),
            (terms.longest_time, rules.deadline),
        )
        return HubModel(
            self.network.replace(flows=self._flows) if self._fuzzy else self.network,
            self.encoding,
            objectives=[[(1.0, use) for use in cost]],
            limits=[Limit([(1.0, Use(term))], most) for term, most in limits if most < np.inf],
            length=Factors(self.alpha_hub, self.alpha_central),
            time=Factors(rules.time_alpha_hub, rules.time_alpha_central),
            time_by_central_hub=True,
        )

    @cached_property
    def _rules(self) -> Rules:
        def otherwise(value: Any, default: float) -> float:
            return float(default if value is None else value)

        network = self.network
        is_discounted = network.hub_time is None
        return Rules(
            alpha_hub=self.alpha_hub,
            alpha_central=self.alpha_central,
            hub_radius=otherwise(self.hub_radius, np.inf),
            central_radius=otherwise(self.central_radius, np.inf),
            deadline=otherwise(self.deadline, np.inf),
            time_alpha_hub=otherwise(self.time_alpha_hub, self.alpha_hub if is_discounted else 1),
            time_alpha_central=otherwise(
                self.time_alpha_central, self.alpha_central if is_discounted else 1
            ),
            times=network.distances if network.times is None else network.times,
        )

    def model(self, formulation: str, prover: Prover | None = None) -> Model:
        return tier_model(self.encoding, self._flows, self._rules, formulation)

    def bound(self, prover: Prover) -> bool:
        from metahub_problems.hierarchy.bound import enumerate_hubs

        return enumerate_hubs(self.encoding, self._flows, self._rules, prover)

    def _slowest(self, design: Ints) -> tuple[float, str, list[int]]:
        """The slowest delivery: its time, its ends in words, and its path."""
        rules, encoding, names = self._rules, self.encoding, self.network.names
        hubs, links = encoding.hubs(design), encoding.links(design)
        feeders, top = ways.among(encoding, design, rules.times)
        among = rules.time_alpha_hub * feeders + rules.time_alpha_central * top
        time, first, last = longest_trip(rules.times, hubs, encoding.allocation(design), among)
        a, b = (links[hubs.tolist().index(design[node])] for node in (first, last))
        across = ways.across(encoding, design, rules.times, a, b)
        path = [first, design[first], *across, design[last], last]
        ends = f"{names[first]} to {'its central hub and back' if first == last else names[last]}"
        return time, ends, path

    def _parts(self, design: Ints, flows: Floats) -> dict[str, float]:
        d, hub_of = self.network.distances, self.encoding.allocation(design)
        nodes, members = np.arange(len(d)), hub_of == self.encoding.hubs(design)[:, None]
        between = members @ flows @ members.T
        np.fill_diagonal(between, 0)
        feeders, top = ways.among(self.encoding, design, d)
        return {
            "to and from hubs": flows.sum(1) @ d[nodes, hub_of] + flows.sum(0) @ d[hub_of, nodes],
            "to and from central hubs": self.alpha_hub * math.fsum((between * feeders).flat),
            "between central hubs": self.alpha_central * math.fsum((between * top).flat),
        }

    def describe(self, design: Ints) -> Description:
        facts: dict[str, float | str] = {**self._parts(design, self._flows)}
        time, ends, path = self._slowest(design)
        facts["slowest delivery"] = f"{number(time)}, {ends}"
        if self._fuzzy or self.budget is not None:
            low, likely, high = (
                sum(self._parts(design, part).values()) for part in self._corners()
            )
            facts |= {"lowest cost": low, "likeliest cost": likely, "highest cost": high}
            if self.budget is not None:
                measures = fuzzy.budget_measures(low, likely, high, self.budget)
                facts |= {f"{name} of staying in budget": value for name, value in measures.items()}
        return Description(facts, route=(f"slowest delivery: {ends}", path))

    def explain(self, design: Ints) -> str:
        rules, encoding, names = self._rules, self.encoding, self.network.names
        hubs, d = encoding.hubs(design), self.network.distances
        time, ends, _ = self._slowest(design)
        measured = [("deadline", rules.deadline, time, ends)]
        for what, limit, below, above in (
            ("hub radius", rules.hub_radius, np.arange(len(d)), encoding.allocation(design)),
            ("central radius", rules.central_radius, hubs, hubs[encoding.links(design)]),
        ):
            at = d[below, above].argmax()
            pair = f"{names[below[at]]} to {names[above[at]]}"
            measured.append((what, limit, d[below[at], above[at]], pair))
        return "; ".join(
            f"the {what} of {number(limit)} is exceeded by {number(value - limit)} ({where})"
            for what, limit, value, where in measured
            if value > limit * (1 + TOLERANCE)
        )


@register_problem("ring")
class Ring(Hierarchy):
    r"""Least total cost, with two tiers of hubs and a central ring.

    Choose p hubs, of which three or more are central. Every node is allocated to a hub, and every
    other hub to a central hub. The central hubs form one ring, whose order is also chosen, and flow
    takes the shorter way around it. Limits and uncertain flows are as in the problem `hierarchy`.

    Examples
    --------
    .. code-block:: sh

        metahub solve ring cab25 --p 6 --central 4 \
            --alpha-hub 0.9 --alpha-central 0.6
    """

    formulations = ("flow", "path")
    _ring = True
