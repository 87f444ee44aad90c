"""A genetic algorithm on DEAP's toolbox, fitness, hall of fame and logbook."""

import math
from typing import Annotated, Any

from deap import base, tools

from metahub.algorithms.patience import descents_worth_waiting
from metahub.base.arrays import Ints, pick
from metahub.base.errors import InputError
from metahub.base.fields import Range
from metahub.core.algorithm import Algorithm, register_algorithm
from metahub.core.operator import Operator, Step
from metahub.core.problem import Problem
from metahub.core.run import Run
from metahub.core.scores import improves
from metahub.core.threads import on_each_thread

_LOGGED = 200  # generations kept in the result, evenly spaced


class Fitness(base.Fitness):
    """Violation, then objective. Defined here, as the classes of DEAP's `creator` are global."""

    weights = (-1.0, -1.0)


class Individual:
    def __init__(self, design: Ints, makers: tuple[Step, ...] = ()) -> None:
        self.design, self.makers, self.fitness = design, makers, Fitness()
        self.hubs: frozenset[int] = frozenset()

    def __deepcopy__(self, memo: Any) -> "Individual":
        twin = Individual(self.design.copy())
        twin.fitness.values, twin.hubs = self.fitness.values, self.hubs
        return twin

    def beats(self, other: "Individual") -> bool:
        return improves(self.fitness.values, other.fitness.values)


@register_algorithm("ga")
class GA(Algorithm):
    """Genetic algorithm with hub-preserving crossover and hub-swap mutation."""

    population: Annotated[int, "Individuals.", Range(2)] = 20
    crossover: Annotated[float, "Chance that a pair of parents is crossed.", Range(0, 1)] = 0.8
    mutation: Annotated[float, "Chance that a child mutates.", Range(0, 1)] = 0.5
    descent: Annotated[bool, "Improve every child with the descent."] = True
    diversity: Annotated[bool, "Let a child compete with the member that has its hubs."] = True
    restart: Annotated[int, "Idle generations before a restart; 0 for never.", Range(0)] = 30
    generations: Annotated[int | None, "Most generations.", Range(1)] = None

    @classmethod
    def presets(cls, problem: Problem) -> dict[str, dict[str, Any]]:
        rates = {"population": 100, "crossover": 0.25, "mutation": 0.25, "generations": 100}
        return {"paper": rates | {"descent": False, "diversity": False, "restart": 0}}

    def check(self, problem: Problem) -> None:
        super().check(problem)
        if self.crossover == self.mutation == 0:
            raise InputError("ga needs a crossover or a mutation rate above 0")

    def uses(self, operator: Operator) -> bool:
        return not operator.on_keys

    def search(self, run: Run) -> None:
        on_each_thread(run, self._search)

    def _search(self, run: Run) -> None:
        toolbox, logbook = self._toolbox(run), tools.Logbook()
        fame = tools.HallOfFame(1, similar=lambda a, b: not (a.beats(b) or b.beats(a)))
        patience = descents_worth_waiting(run) * (1 if self.descent else 20) / self.population
        population: list[Individual] = []
        generation = idle = stalled = 0
        try:
            while not run.done() and generation <= (self.generations or math.inf):
                if not population or idle >= self.restart > 0:
                    population, idle = toolbox.population([] if population else run.start), 0
                else:
                    idle = 0 if self._generation(run, toolbox, population) else idle + 1
                if not population:
                    break
                leader = max(population, key=lambda member: member.fitness)
                stalled = 0 if not fame or leader.beats(fame[0]) else stalled + 1
                fame.update([leader])
                values = [member.fitness.values[1] * run.signs[0] for member in population]
                logbook.record(
                    generation=generation,
                    evaluations=run.evaluations,
                    best=fame[0].fitness.values[1] * run.signs[0],
                    mean=sum(values) / len(values),
                )
                generation += 1
                if run.stops_on_stall and self.generations is None and stalled > patience:
                    break
        finally:
            stride = len(logbook) // _LOGGED + 1
            run.details["logbook"] = list(logbook)[::-stride][::-1]

    def _toolbox(self, run: Run) -> Any:
        encoding, rng = run.problem.encoding, run.rng
        crossovers, mutations = run.operators(["hub-preserving"]), run.operators(["hub-swap"])
        improve = run.descents.one if self.descent else run.evaluate

        def evaluate(member: Individual) -> Individual:
            member.fitness.values = improve(member.design)
            member.hubs = frozenset(encoding.hubs(member.design).tolist())
            return member

        def populate(start: list[Ints]) -> list[Individual]:
            members: list[Individual] = []
            while len(members) < self.population and not run.done():
                if len(members) < len(start):
                    design = start[len(members)].copy()
                else:
                    design = encoding.random(rng)
                    design = design if self.descent else encoding.scatter(design, rng)
                members.append(evaluate(Individual(design)))
            return members

        def mate(first: Individual, second: Individual) -> list[Individual]:
            step = pick(rng, crossovers)
            return [Individual(child, (step,)) for child in step(first.design, second.design)]

        def mutate(member: Individual) -> Individual:
            step = pick(rng, mutations)
            makers = () if member.fitness.valid else member.makers
            return Individual(step(member.design), (*makers, step))

        toolbox = base.Toolbox()
        toolbox.register("population", populate)
        toolbox.register("evaluate", evaluate)
        toolbox.register("mate", mate)
        toolbox.register("mutate", mutate)
        # DEAP's own selections draw from the global `random`, which a run must not touch.
        toolbox.register("select", lambda count: rng.permutation(count).tolist())
        return toolbox

    def _generation(self, run: Run, toolbox: Any, population: list[Individual]) -> bool:
        """Breed random pairs once; a better child replaces its parent. True on a new best."""
        best = max(population, key=lambda member: member.fitness)
        order = toolbox.select(len(population))
        for places in zip(order[::2], order[1::2], strict=False):
            children = [population[place] for place in places]
            if run.rng.random() < self.crossover:
                children = toolbox.mate(*children)
            for place, child in zip(places, children, strict=True):
                if run.done():
                    return False
                if run.rng.random() < self.mutation:
                    child = toolbox.mutate(child)
                if not child.fitness.valid:
                    self._replace(population, place, toolbox.evaluate(child))
        return any(member.beats(best) for member in population)

    def _replace(self, population: list[Individual], place: int, child: Individual) -> None:
        if self.diversity:
            twins = (at for at, member in enumerate(population) if member.hubs == child.hubs)
            place = next(twins, place)
        if child.beats(population[place]):
            population[place] = child
            for step in child.makers:
                step.improved()
