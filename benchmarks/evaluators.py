"""Models as a user would write them without terms: a NumPy evaluator, and nothing else."""

from typing import Any

import numpy as np

import metahub


@metahub.register_problem("numpy")
class ByNumpy(metahub.Problem):
    """`access`, with `trucks`, `concave` or else `transfer`; and with a toll, `congestion`."""

    truck_size: float = 0.0
    truck_cost: float = 0.0
    concave_cost: float = 0.0
    exponent: float = 1.0
    toll: float = 0.0
    power: float = 1.0

    def evaluate(self, design: np.ndarray) -> float:
        network: Any = self.network
        (collection, alpha, distribution), d = network.factors, network.distances
        nodes, hubs = np.arange(network.n), np.unique(design)
        members = (design == hubs[:, None]).astype(float)
        flow = members @ network.flows @ members.T
        unit = alpha * flow
        if self.truck_size:
            unit = self.truck_cost * np.ceil(flow / self.truck_size - 1e-9)
        elif self.concave_cost:
            unit = self.concave_cost * flow**self.exponent
        cost = collection * network.outflow @ d[nodes, design]
        cost += distribution * network.inflow @ d[design, nodes]
        cost += self.toll * (flow.sum(axis=1) ** self.power).sum()
        return float(cost + np.vdot(unit, d[np.ix_(hubs, hubs)]))


@metahub.crossover("no-crossover")
def no_crossover(first: Any, second: Any, problem: Any, rng: Any) -> Any:
    return first, second


@metahub.mutation("no-mutation")
def no_mutation(design: Any, problem: Any, rng: Any) -> Any:
    return design
