"""A custom problem with two objectives: the cost against the longest trip.

metahub solve cost-and-trip cab25 --plugin problems/examples/cost_and_trip.py --p 3 --alpha 0.4
"""

from typing import Annotated

import numpy as np

import metahub


@metahub.register_problem("cost-and-trip")
class CostAndTrip(metahub.Problem):
    """The cost of all flow against the longest trip."""

    alpha: Annotated[float, "Factor on distances between hubs.", metahub.Range(0)] = 0.75

    objectives = ("cost", "longest trip")

    def evaluate(self, design: np.ndarray) -> tuple[float, float]:
        nodes, distances = np.arange(self.network.n), self.network.distances
        trips = self.alpha * distances[design][:, design]
        trips += distances[nodes, design][:, None] + distances[design, nodes]
        return float(np.vdot(self.network.flows, trips)), float(trips.max())
