"""The members of the GA's population, as DEAP's tools expect them."""

from typing import Any

from deap import base

from metahub.base.arrays import Ints
from metahub.core.scores import improves
from metahub.core.steps import Step


class Fitness(base.Fitness):
    """Violation, then objective. Defined here, as the classes of DEAP's `creator` are global."""

    weights = (-1.0, -1.0)


class Individual:
    def __init__(self, design: Ints) -> None:
        self.design, self.fitness = design, Fitness()
        self.hubs: frozenset[int] = frozenset()
        self.place = 0  # in the population; for a child, its parent's
        self.makers: tuple[Step, ...] = ()

    def __deepcopy__(self, memo: Any) -> "Individual":
        """Operators get copies, so the design can be shared."""
        twin = Individual(self.design)
        twin.fitness.wvalues, twin.hubs, twin.place = self.fitness.wvalues, self.hubs, self.place
        return twin

    def beats(self, other: "Individual") -> bool:
        return improves(self.fitness.values, other.fitness.values)
