"""A `Walk` for any problem, on the encoding's neighbours and the problem's evaluator."""

from collections.abc import Callable

import numpy as np

from metahub.base.arrays import Floats, Ints, Rng
from metahub.core.problem import Problem, Walk
from metahub.core.run import Run


class GenericWalk:
    def __init__(self, problem: Problem, rng: Rng, stop: Callable[[], bool]) -> None:
        self._problem, self._rng, self._stop = problem, rng, stop

    def __call__(
        self, design: Ints, weights: Floats, temperature: float, steps: int, front: Floats
    ) -> tuple[Ints, int]:
        problem, signs = self._problem, self._problem.signs
        values, violations = problem.evaluate_batch(design)
        score = (violations[0], values[0] * signs @ weights)
        used = 1
        again = True
        finds = [np.empty((0, len(design)), np.int64)]
        while again:
            again = False
            for batch in problem.encoding.neighbours(design):
                if used >= steps or self._stop():
                    return np.vstack(finds), used
                batch = batch[: steps - used]
                values, violations = problem.evaluate_batch(batch)
                values, used = values * signs, used + len(batch)
                beaten = (front[:, None] <= values).all(axis=2).any(axis=0)
                finds.append(batch[~beaten & (violations <= 0)])
                # The least sum after Gumbel noise is a draw by Boltzmann weights: a heat bath.
                noise = max(temperature, 0) * self._rng.gumbel(size=len(batch) + 1)
                sums = values @ weights
                best = np.lexsort((sums - noise[1:], violations))[0]
                bar = (score[0], score[1] - noise[0] - 1e-12 * abs(score[1]))
                if temperature >= 0 and (violations[best], sums[best] - noise[1 + best]) < bar:
                    design[:], score = batch[best], (violations[best], sums[best])
                    again = temperature == 0
        return np.vstack(finds), used


def walk_of(run: Run) -> Walk:
    """The problem's own walk, or else the generic one."""
    if (walk := run.problem._guide.walk(run.rng)) is None:
        return GenericWalk(run.problem, run.rng, run.done)
    run.incremental.add("walk")
    return walk
