"""Skewed variable neighbourhood search."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

import numpy as np

from metahub.algorithms.patience import descents_worth_waiting
from metahub.base.arrays import Ints
from metahub.base.fields import Range
from metahub.core import registry
from metahub.core.algorithm import Algorithm, register_algorithm
from metahub.core.operator import Operator, Step
from metahub.core.problem import Problem
from metahub.core.run import Run
from metahub.core.scores import WORST, Score, improves
from metahub.core.shakes import SHAKES
from metahub.core.threads import on_each_thread

#: The most shakes that descend in one call, on several threads.
_BATCH = 6


@register_algorithm("vns")
class VNS(Algorithm):
    """Skewed variable neighbourhood search: shake, descend, and accept small losses."""

    delta: Annotated[float, "Largest relative loss that is accepted.", Range(0)] = 0.001
    loss_from: Annotated[
        Literal["best", "current"],
        "Measure a loss from the best since the restart, or the current.",
    ] = "best"
    neighbourhoods: Annotated[Literal["all", "paper"], "The built-in shakes to use."] = "all"
    local_search: Annotated[
        Literal["descent", "sample"], "The problem's descent, or random draws from `reallocate`."
    ] = "descent"
    strength: Annotated[int, "Most moves in one shake.", Range(1)] = 4
    samples: Annotated[int, "Random designs, of which the best is the start.", Range(1)] = 1
    restart: Annotated[int, "Idle shakes before a restart; 0 for never.", Range(0)] = 400
    patience: Annotated[
        int | None, "With no limit, idle shakes before the end (default: by size).", Range(1)
    ] = None

    @classmethod
    def presets(cls, problem: Problem) -> dict[str, dict[str, Any]]:
        method = {"loss_from": "current", "neighbourhoods": "paper", "local_search": "sample"}
        numbers = {"delta": 0.002, "strength": 1, "samples": 1000, "restart": 0, "patience": 500}
        return {"paper": method | numbers}

    def uses(self, operator: Operator) -> bool:
        return operator.parents == 1 and not operator.on_keys

    def search(self, run: Run) -> None:
        on_each_thread(run, self._search)

    def _search(self, run: Run) -> None:
        improve = run.descents.one if self.local_search == "descent" else _sampler(run)
        design = run.start[0].copy() if run.start else self._start(run)
        score = record = best = improve(design)
        if run.done():
            return
        batched = self.local_search == "descent" and run.descents.batched
        shakes = run.operators(SHAKES[self.neighbourhoods])
        patience = self.patience or descents_worth_waiting(run)
        idle = stalled = 0
        while not run.done() and not (run.stops_on_stall and stalled >= patience):
            for found, leader in (peer.leader for peer in run.peers):
                if leader is not None and improves(found, best):  # join the thread that leads
                    design, score, record, best = leader, found, found, found
                    idle = stalled = 0
            if idle * max(len(run.peers), 1) >= self.restart > 0 or not shakes:
                design = self._start(run)
                score = record = improve(design)
                idle, stalled = 0, stalled + 1
            else:
                # Once improvements are rare, several shakes can start from the same design.
                turns = range(idle, idle + (min(1 + idle, _BATCH) if batched else 1))
                shaken = [self._shake(design, shakes, turn) for turn in turns]
                scores = (
                    run.descents.many(shaken, record) if len(shaken) > 1 else [improve(*shaken)]
                )
                for turn, candidate, found in zip(turns, shaken, scores, strict=False):
                    idle, stalled = idle + 1, stalled + 1
                    if improves(found, score):
                        shakes[turn % len(shakes)].improved()
                    anchor = record if self.loss_from == "best" else score
                    if improves(found, anchor):
                        design, score, record, idle = candidate, found, found, 0
                    elif self._tolerable(found, anchor):
                        design, score = candidate, found
            if improves(score, best):
                best, stalled = score, 0

    def _shake(self, design: Ints, shakes: list[Step], turn: int) -> Ints:
        """The neighbourhoods take turns, and each lap through them makes one move more."""
        lap, place = divmod(turn, len(shakes))
        for _ in range(1 + lap % self.strength):
            design = shakes[place](design)
        return design

    def _tolerable(self, found: Score, anchor: Score) -> bool:
        level = 0 if found[0] > 0 else 1  # among infeasible designs, the loss is in violation
        return found[level] <= anchor[level] + self.delta * abs(anchor[level])

    def _start(self, run: Run) -> Ints:
        design, best = run.problem.encoding.random(run.rng), WORST
        for _ in range(self.samples if self.samples > 1 else 0):
            if run.remaining <= 1 or run.done():
                break
            sample = run.problem.encoding.random(run.rng)
            if (score := run.evaluate(sample)) < best:
                design, best = sample, score
        return design


def _sampler(run: Run) -> Callable[[Ints], Score]:
    """The paper's local search: draw from N1 until 5n draws in a row fail."""
    operator, batch = registry.operators.get("reallocate"), 5
    step = run.step(operator) if operator.supports(run.problem) else None

    def improve(design: Ints) -> Score:
        score, failures = run.evaluate(design), 0
        while step and failures < run.problem.network.n and not run.done():
            drawn = np.array([step(design) for _ in range(batch)])
            failures += 1
            row, found = run.best_of(drawn)
            if improves(found, score):
                design[:], score, failures = drawn[row], found, 0
                step.improved()
        return score

    return improve
