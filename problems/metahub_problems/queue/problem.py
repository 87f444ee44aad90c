"""The `queue` problem."""

from functools import cached_property
from typing import Annotated

import numpy as np

from metahub import Allocation, Description, InputError, Range, Walk, register_problem
from metahub.toolkit import TOLERANCE, Floats, Ints, Rng, frozen, number
from metahub_problems.common.settings import ThreeLegs, given
from metahub_problems.engine.clusters import Tables, make_tables
from metahub_problems.linear.costs import Sites, cost_parts, make_sites, price_designs
from metahub_problems.queue.walk import QueueWalk

PerNode = float | np.ndarray | None


@register_problem("queue")
class Queue(ThreeLegs):
    """Two objectives: the median cost with fixed costs, and the waiting time at the hubs."""

    service_time: Annotated[PerNode, "At each hub (default: the network's, or 1).", Range(0)] = None
    radius: Annotated[PerNode, "Longest way to a hub (default: the network's).", Range(0)] = None

    objectives = ("cost", "waiting time")

    def validate(self) -> None:
        super().validate()
        given(self, "p")
        for flag, value in (("service-time", self.service_time), ("radius", self.radius)):
            if getattr(value, "shape", ()) not in ((), (self.network.n,)):
                raise InputError(f"{flag} must be one number, or one for each node")

    def _per_node(self, *choices: PerNode) -> Floats:
        chosen = next(choice for choice in choices if choice is not None)
        return frozen(np.broadcast_to(chosen, self.network.n))

    @cached_property
    def encoding(self) -> Allocation:
        reach = self._per_node(self.radius, self.network.radii, np.inf)
        return Allocation(self.network, self.p, *self.sites(), reach=reach)

    @cached_property
    def _tables(self) -> Tables:
        network, (collection, _, distribution) = self.network, self.factors
        demand = network.outflow + network.inflow
        return make_tables(network, collection, distribution, demand)

    @cached_property
    def _sites(self) -> Sites:
        service = self._per_node(self.service_time, self.network.service_times, 1.0)
        fixed = self.network.fixed_costs
        return make_sites(self._tables, self.encoding, self.factors[1], fixed, service=service)

    def _excess(self, nodes: Ints, hubs: Ints) -> Floats:
        way, reach = self.network.distances[nodes, hubs], self.encoding.reach[hubs]
        return np.where(way > reach * (1 + TOLERANCE), way - reach, 0.0)

    @cached_property
    def _has_radii(self) -> bool:
        return bool(self.encoding.reach.min() < np.inf)

    @property
    def _limited(self) -> bool:
        return self._has_radii

    def price(self, designs: Ints) -> tuple[Floats, Floats]:
        out = np.empty((len(designs), 3))
        price_designs(self._tables, self._sites, designs, out)
        if self._has_radii:
            out[:, 2] = self._excess(np.arange(self.network.n), designs[:, : self.network.n]).sum(
                axis=1
            )
        return out[:, :2], out[:, 2]

    @cached_property
    def _walking(self) -> tuple[Tables, Sites, float, float]:
        """Tables with a barrier at the radii, its height, and the most weight on waiting."""
        tables, sites, network = self._tables, self._sites, self.network
        longest, total = network.distances.max(), tables.demand.sum()
        dearest = sum(self.factors) * longest * total + sites.fixed.max() * self.encoding.most + 1
        slowest = sites.service.max() * (total**2 + total) + 1
        if not self._has_radii:
            return tables, sites, np.inf, 1e6 * dearest / slowest
        nodes, barrier = np.arange(network.n), 100 * dearest
        excess = self._excess(nodes[:, None], nodes)
        access = tables.access + barrier * np.where(excess > 0, 1 + excess / (longest or 1), 0)
        sites = sites.replace(rough=frozen(access, np.float32), epsilon=1e-13 * barrier)
        return tables.replace(access=frozen(access)), sites, barrier, barrier / slowest

    def walk(self, rng: Rng) -> Walk:
        return QueueWalk(*self._walking, rng)

    def describe(self, design: Ints) -> Description:
        fixed = self._sites.fixed[self.encoding.hubs(design)].sum()
        facts = cost_parts(self, design, fixed)
        loads = np.bincount(design, self._tables.demand, self.network.n)
        return Description(facts, loads=loads.tolist())

    def explain(self, design: Ints) -> str:
        excess, names = self._excess(np.arange(self.network.n), design), self.network.names
        node = excess.argmax()
        return (
            f"the radius is exceeded at {np.count_nonzero(excess)} node(s), most by "
            f"{number(excess[node])} ({names[node]} to {names[design[node]]})"
        )
