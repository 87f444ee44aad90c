"""The three algorithms for fronts, driven through pymoo's ask and tell.

All three return the run's archive of every non-dominated design that they priced.
"""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pymoo.core.termination import NoTermination

from metahub import metrics
from metahub.base.fields import Range, fields_of
from metahub.core.algorithm import Algorithm, register_algorithm
from metahub.core.operator import Operator
from metahub.core.problem import Problem
from metahub.core.run import Run
from metahub.core.shakes import SHAKES
from metahub.pareto.adapter import (
    KEY_CROSSOVERS,
    KEY_MUTATIONS,
    KeyCrossover,
    KeyMutation,
    Makers,
    to_pymoo,
)
from metahub.pareto.mopsa import MOPSA, SMALL, ChainSettings
from metahub.pareto.mopso import MOPSO

Budget = Annotated[int | None, "Evaluations, where the run has no limit of its own.", Range(1)]


def _paper_budget(problem: Problem) -> int:
    return 30_000 if problem.network.n <= SMALL else 100_000


def _drive(run: Run, method: Any, budget: int | None, first_check: int = 10_000) -> None:
    """Ask and tell. Stalled means: twice the evaluations gave under 0.2 % more hypervolume."""
    if run.stops_on_stall and budget:
        run.budget = min(run.budget, budget)
    problem = to_pymoo(run)
    method.setup(problem, termination=NoTermination(), seed=int(run.rng.integers(2**63)))
    check, earlier, start = first_check, None, run.start
    while not run.done() and (asked := method.ask()) is not None:
        if start and not isinstance(method, MOPSA):  # which starts from the run's archive
            places = np.linspace(0, len(start) - 1, min(len(start), len(asked))).astype(int)
            asked[: len(places)].set("X", problem.keys.encode(np.array(start)[places]))
            start = []
        if len(priced := asked[: run.remaining]):
            method.evaluator.eval(problem, priced)
        if not run.done():
            method.tell(infills=asked)
        if run.stops_on_stall and not budget and run.evaluations >= check:
            now = run.archive.values if len(run.archive.values) else np.array([run.leader[0]])
            if earlier is not None and earlier.shape[1] == now.shape[1]:
                before, after = metrics.hypervolume([earlier, now])
                if after <= before * 1.002 or check >= 64 * first_check:
                    return
            check, earlier = 2 * check, now


@register_algorithm("mopsa")
class Annealing(ChainSettings):
    """Parallel simulated annealing chains that feed one non-dominated archive."""

    evaluations: Budget = None

    multi_objective = True

    @classmethod
    def presets(cls, problem: Problem) -> dict[str, dict[str, Any]]:
        return {
            "paper": super().presets(problem)["paper"] | {"evaluations": _paper_budget(problem)}
        }

    def uses(self, operator: Operator) -> bool:
        if self.method == "paper":
            return operator.on_keys or operator.kind == "acceptance"
        return operator.sort[0] in self._default_operators() and not operator.on_keys

    def _default_operators(self) -> dict[str, Sequence[str]]:
        if self.method == "paper":
            return {
                "mutation": KEY_MUTATIONS,
                "crossover": KEY_CROSSOVERS,
                "acceptance": ["annealing"],
            }
        shakes = [*SHAKES["hubs"], "hub-swap"]
        return {"construction": ["random-hubs"], "mutation": shakes, "acceptance": ["annealing"]}

    def search(self, run: Run) -> None:
        settings = {name: getattr(self, name) for name in fields_of(ChainSettings)}
        fast = self.method == "spread" and type(run.problem).walk is not Problem.walk
        _drive(run, MOPSA(settings=settings), self.evaluations, 2_000_000 if fast else 10_000)


@register_algorithm("nsga2")
class NSGA2(Algorithm):
    """pymoo's NSGA-II, on keys."""

    population: Annotated[int, "Individuals.", Range(4)] = 100
    crossover: Annotated[float, "Chance that a pair of parents is crossed.", Range(0, 1)] = 0.9
    mutation: Annotated[float, "Chance that a child mutates.", Range(0, 1)] = 0.8
    evaluations: Budget = None

    multi_objective = True

    @classmethod
    def presets(cls, problem: Problem) -> dict[str, dict[str, Any]]:
        rates = {"crossover": 0.8, "mutation": 0.2, "evaluations": _paper_budget(problem)}
        return {"paper": rates | {"population": 200 if problem.network.n <= SMALL else 300}}

    def uses(self, operator: Operator) -> bool:
        return operator.on_keys

    def _default_operators(self) -> dict[str, Sequence[str]]:
        return {"mutation": KEY_MUTATIONS, "crossover": KEY_CROSSOVERS}

    def search(self, run: Run) -> None:
        from pymoo.algorithms.moo import nsga2

        makers: Makers = {}

        def credit(algorithm: Any) -> None:
            """An operator has succeeded if its child is a new point of the first front."""
            points = {tuple(member.F): member for member in reversed(algorithm.opt)}
            for point in points.keys() - earlier:
                for step in makers.get(points[point].X.tobytes(), ()):
                    step.improved()
            earlier.update(points)
            makers.clear()

        earlier: set[tuple[float, ...]] = set()
        method = nsga2.NSGA2(
            self.population,
            crossover=KeyCrossover(run, self.crossover, makers),
            mutation=KeyMutation(run, self.mutation, makers),
            callback=credit,
        )
        _drive(run, method, self.evaluations)


@register_algorithm("mopso")
class Swarm(Algorithm):
    """pymoo's particle swarm with crowding distance, on keys, with constraints."""

    inertia: Annotated[float, "Share of its speed that a particle keeps.", Range(0, 2)] = 0.6
    c1: Annotated[float, "Pull of its own best.", Range(0)] = 2.0
    c2: Annotated[float, "Pull of its leader.", Range(0)] = 2.0
    swarm: Annotated[int, "Particles.", Range(2)] = 100
    archive: Annotated[int, "Most leaders.", Range(1)] = 200
    evaluations: Budget = None

    multi_objective = True

    @classmethod
    def presets(cls, problem: Problem) -> dict[str, dict[str, Any]]:
        names, small = ("inertia", "c1", "c2", "swarm", "evaluations"), problem.network.n <= SMALL
        values = (0.62, 1.2, 1.5, 50, 50 * 200) if small else (0.84, 1.4, 1.8, 120, 120 * 500)
        return {"paper": dict(zip(names, values, strict=True))}

    def uses(self, operator: Operator) -> bool:
        return False

    def search(self, run: Run) -> None:
        method = MOPSO(self.swarm, self.inertia, self.c1, self.c2, archive_size=self.archive)
        _drive(run, method, self.evaluations)
