"""The `multi-median` problem."""

from functools import cached_property

import numpy as np

from metahub import Descent, Description, HubSet, Model, Prover, register_problem
from metahub.toolkit import Floats, Ints, Rng
from metahub_problems.common.settings import ThreeLegs, given
from metahub_problems.multi_median.kernels import price_additions, price_designs
from metahub_problems.multi_median.model import multi_median_model
from metahub_problems.multi_median.routing import Routing

#: The descent tries a hub at this many sites, the nearest.
_SITES = 12


@register_problem("multi-median")
class MultiMedian(ThreeLegs):
    """Least cost, where each pair takes its cheapest route through the open hubs."""

    formulations = ("flow",)
    _limited = False

    @cached_property
    def encoding(self) -> HubSet:
        return HubSet(self.network, given(self, "p"), *self.sites())

    def price(self, designs: Ints) -> tuple[Floats, Floats]:
        designs = np.ascontiguousarray(designs[:, : self.p])  # a subclass may add genes
        out = np.empty(len(designs))
        price_designs(self.network.flows, self.network.distances, self.factors, designs, out)
        return out[:, None], np.zeros(len(designs))

    def descent(self, rng: Rng) -> Descent:
        encoding, w, d = self.encoding, self.network.flows, self.network.distances
        factors, place, idle = self.factors, 0, 0

        def descend(design: Ints, limit: int) -> tuple[float, float, int, bool]:
            """Move one hub a call, in turn, until none of them moves."""
            nonlocal place, idle
            place = (place + 1) % len(design)
            hub, sites = design[place], encoding.openable(design)
            count = 0 if encoding.required[hub] else min(_SITES, limit - 1)
            sites = np.append(hub, sites[d[hub, sites].argsort(kind="stable")[:count]])
            costs = np.empty(len(sites))
            price_additions(w, d, factors, design[design != hub], sites, costs)
            best = costs.argmin() if costs.min() < costs[0] * (1 - 1e-11) else 0
            design[place], idle = sites[best], 1 if best else idle + 1
            finished = idle >= len(design)
            idle = 0 if finished else idle
            return costs[best], 0.0, len(sites), finished

        return descend

    def _traffic(self, design: Ints) -> Routing:
        return Routing(self.network, self.factors, design[: self.p])

    def _node_costs(self, design: Ints, traffic: Routing) -> Floats:
        return np.asarray(self.factors @ traffic.hauls)

    def describe(self, design: Ints) -> Description:
        routing, loads = self._traffic(design), np.zeros(self.network.n)
        hubs, legs = routing.hubs, self.factors * routing.hauls.sum(axis=1)
        facts = dict(zip(("collection", "transfer", "distribution"), legs.tolist(), strict=True))
        used = np.argwhere(routing.sent + routing.received).tolist()
        loads[hubs] = routing.sent.sum(axis=0)
        links = [(i, hubs[s]) for i, s in used if i not in hubs]
        return Description(facts, links=links, loads=loads.tolist())

    def model(self, formulation: str, prover: Prover | None = None) -> Model:
        return multi_median_model(self.encoding, self.factors)
