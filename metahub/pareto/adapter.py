"""A problem as pymoo sees it, and the key operators as pymoo's."""

from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem as PymooProblem

from metahub.base.arrays import Floats, Ints, pick
from metahub.base.errors import InputError
from metahub.core.problem import Problem
from metahub.core.run import Run
from metahub.core.steps import Step
from metahub.encodings import Keys

KEY_MUTATIONS = ("swap-keys", "reverse-keys", "redraw-key")
KEY_CROSSOVERS = ("one-point", "two-point", "uniform")
#: The operators that made a child, by the bytes of its keys.
Makers = dict[bytes, list[Step]]


class KeyProblem(PymooProblem):
    """Keys in [0, 1]; objectives negated where maximised; the violation as one constraint."""

    def __init__(self, problem: Problem, run: Run | None) -> None:
        self.source, self.run, self.keys = problem, run, Keys(problem.encoding)
        count = len(problem.objectives)
        super().__init__(n_var=self.keys.size, n_obj=count, n_ieq_constr=1, xl=0.0, xu=1.0)

    def has_constraints(self) -> bool:
        """Without limits the constraint is always 0, and algorithms such as MOEA/D may run."""
        return self.source._limited

    def decode(self, keys: Floats) -> Ints:
        """The design of each row of keys."""
        return self.keys.decode(np.atleast_2d(keys))

    def _evaluate(self, keys: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        values, violations = (self.run or self.source).evaluate_batch(self.decode(keys))
        out["F"] = values if self.run else values * self.source.signs
        out["G"] = violations[:, None]


def to_pymoo(problem: Problem | Run, run: Run | None = None) -> KeyProblem:
    """Any problem as a vectorised pymoo Problem; its `decode(X)` gives the designs.

    Within an algorithm plug-in, pass the `run`, which then counts and keeps what pymoo evaluates.
    """
    if isinstance(problem, Run):
        return KeyProblem(problem.problem, problem)
    if not isinstance(problem, Problem) or not isinstance(run, Run | None):
        raise InputError("write to_pymoo(problem), or within an algorithm's search to_pymoo(run)")
    return KeyProblem(problem, run)


class KeyCrossover(Crossover):
    """One of the run's key crossovers, drawn for each mating, on each part of the keys."""

    def __init__(self, run: Run, chance: float, makers: Makers) -> None:
        super().__init__(2, 2, prob=chance)
        self.steps, self.makers = run.steps_for(KEY_CROSSOVERS), makers

    def _do(self, problem: KeyProblem, parents: Floats, random_state: Any, **_: Any) -> Floats:
        children = parents.copy()
        for first, second in zip(*children, strict=True):
            step = pick(random_state, self.steps)
            for part in problem.keys.parts:
                first[part], second[part] = step(first[part], second[part])
            self.makers[first.tobytes()] = self.makers[second.tobytes()] = [step]
        return children


class KeyMutation(Mutation):
    """One of the run's key mutations, drawn for each part of the keys."""

    def __init__(self, run: Run, chance: float, makers: Makers) -> None:
        super().__init__(prob=1.0)
        self.steps, self.chance, self.makers = run.steps_for(KEY_MUTATIONS), chance, makers

    def _do(self, problem: KeyProblem, keys: Floats, random_state: Any, **_: Any) -> Floats:
        keys = keys.copy()
        for row in np.flatnonzero(random_state.random(len(keys)) < self.chance):
            steps = list(self.makers.get(keys[row].tobytes(), ()))
            for part in problem.keys.parts:
                steps.append(pick(random_state, self.steps))
                keys[row, part] = steps[-1](keys[row, part])
            self.makers[keys[row].tobytes()] = steps
        return keys
