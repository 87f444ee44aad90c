"""One run of a search: its budget, its random numbers, and the best that it has met."""

import math
import threading
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from metahub.base.arrays import TOLERANCE, Floats, Ints
from metahub.base.compiled import compiler
from metahub.core import registry
from metahub.core.archive import Archive
from metahub.core.limits import Limits
from metahub.core.operator import Operator, Step
from metahub.core.problem import Problem

#: (violation, first objective as minimised). Smaller is better, so less violation beats more.
Score = tuple[float, float]
WORST: Score = (math.inf, math.inf)
_UNLIMITED = 2**62


def improves(new: Score, old: Score) -> bool:
    """Whether `new` is better than `old` by more than rounding."""
    if new[0] != old[0] and not math.isclose(new[0], old[0], rel_tol=1e-11):
        return new[0] < old[0]
    return new[1] + 1e-11 * abs(new[1]) < old[1]


def _best_row(values: Floats, violations: Floats) -> tuple[int, Score]:
    row = int(np.lexsort((values[:, 0], violations))[0])
    return row, (float(violations[row]), float(values[row, 0]))


class Record(NamedTuple):
    """A design that was the best of its run, and when."""

    score: Score
    seconds: float
    evaluations: int


class Run:
    """What an algorithm works with. It counts every evaluation and keeps the best designs."""

    def __init__(
        self,
        problem: Problem,
        limits: Limits,
        operators: Sequence[Operator] = (),
        start: Sequence[Ints] = (),
    ) -> None:
        self.problem, self.limits, self.threads = problem, limits, limits.threads
        self.start = list(start)
        self.rng = np.random.default_rng(limits.seed)
        self.evaluations = 0
        self.details: dict[str, Any] = {}
        self.stops_on_stall = limits.time_limit is None and limits.max_evaluations is None
        self.deadline = limits.time_limit or math.inf
        self.budget = limits.max_evaluations or _UNLIMITED
        self.records: list[Record] = []
        self.leader: tuple[Score, Ints | None] = (WORST, None)
        self.steps: list[Step] = []
        self.branches: list[Run] = []
        self.peers: list[Run] = []  # the searches whose finds this one may use, itself included
        self.proved = -math.inf  # a lower bound on the minimised objective
        self.signs = problem.signs
        size, count = problem.encoding.size, len(self.signs)
        self.archive = Archive(np.empty((0, size), np.int64), np.empty((0, count)))
        self.archive_seconds = 0.0
        self.reasons: list[str] = []  # why to stop at once; shared with the branches
        self._operators, self._sign = list(operators), float(self.signs[0])
        self._target = -math.inf if limits.target is None else self._sign * limits.target
        self._descent: Any = None
        self._began = compiler.clock()

    def seconds(self) -> float:
        """Seconds of search so far, without the time spent compiling."""
        return compiler.clock() - self._began

    @property
    def remaining(self) -> int:
        """Evaluations left."""
        return self.budget - self.evaluations

    def stop_reason(self) -> str | None:
        if self.reasons:
            return self.reasons[0]
        if self.evaluations >= self.budget:
            return "evaluation limit"
        grace = 0.0 if self.evaluations else 0.1  # however short the time, to price one design
        return "time limit" if self.seconds() >= self.deadline + grace else None

    def done(self) -> bool:
        """Whether to stop. An algorithm asks this every few milliseconds."""
        return self.stop_reason() is not None

    @property
    def best(self) -> Ints | None:
        """The best feasible design so far, by the first objective."""
        score, design = self.leader
        return design if score[0] == 0 else None

    def operators(self, defaults: Sequence[str]) -> list[Step]:
        """The user's operators of the same sort as `defaults`; else those of these that apply."""
        usual: list[Operator] = [registry.operators.get(name) for name in defaults]
        sort = (usual[0].parents, usual[0].on_keys)
        chosen = [item for item in self._operators if (item.parents, item.on_keys) == sort]
        return [self.step(item) for item in chosen or usual if item.supports(self.problem)]

    def step(self, operator: Operator) -> Step:
        """An operator bound to this run's problem and random numbers."""
        self.steps.append(Step(operator, self.problem, self.rng))
        return self.steps[-1]

    def evaluate(self, design: Ints) -> Score:
        """Price a design."""
        return self.best_of(design[None])[1]

    def best_of(self, designs: Ints) -> tuple[int, Score]:
        """Price as many of the designs as the budget allows; return the best row and its score."""
        return _best_row(*self.evaluate_batch(designs[: max(self.remaining, 1)]))

    def evaluate_batch(self, designs: Ints) -> tuple[Floats, Floats]:
        """Price designs: their objectives, negated where maximised, and their violations."""
        values, violations = self.problem.evaluate_batch(designs)
        values *= self.signs
        self.evaluations += len(designs)
        self.record(designs, values, violations)
        return values, violations

    def record(self, designs: Ints, values: Floats, violations: Floats) -> None:
        """Take note of designs that are already priced."""
        if len(designs):
            row, score = _best_row(values, violations)
            self._offer(designs[row], score)
        if len(self.signs) > 1 and (feasible := violations <= 0).any():
            archive = self.archive.merged(designs[feasible], values[feasible])
            if archive is not self.archive:
                self.archive, self.archive_seconds = archive, self.seconds()

    def _offer(self, design: Ints, score: Score) -> None:
        if score < self.leader[0] and improves(score, self.leader[0]):
            self.leader = (score, design.copy())
            self.records.append(Record(score, self.seconds(), self.evaluations))
            if score[0] == 0 and score[1] - 1e-12 * abs(score[1]) <= self._target:
                self.reasons.append("target")
                self._target = -math.inf  # once only, as a bound may follow

    def descend(self, design: Ints) -> Score:
        """Improve a design in place, with the problem's own descent or else the generic one."""
        if self._descent is None:
            self._descent = self.problem.descent(self.rng) or False
        if not self._descent:
            return self._generic_descent(design)
        while True:
            value, violation, used, finished = self._descent(design, max(self.remaining, 1))
            self.evaluations += used
            score = (violation, value * self._sign)
            self._offer(design, score)
            if finished or self.done():
                return score

    def descend_many(self, designs: list[Ints], bar: Score) -> list[Score]:
        """Descend from the first design, and from further ones until one improves on `bar`.

        One long call in place of many short ones spares threads the wait for the GIL.
        """
        if len(designs) > 1 and hasattr(self._descent, "many"):
            batch, value = np.array(designs), bar[1] - 1e-11 * abs(bar[1])
            found, used = self._descent.many(batch, self.remaining, value)
            self.evaluations += used
            designs[:], scores = batch, [(row[0], row[1]) for row in found.tolist()]
            for design, score in zip(designs, scores, strict=False):
                self._offer(design, score)
            if scores or self.remaining < 1:
                return scores
        return [self.descend(designs[0])]

    @property
    def batches_descents(self) -> bool:
        """Whether `descend_many` is worth its while."""
        return self.limits.threads > 1 and hasattr(self._descent, "many")

    def _generic_descent(self, design: Ints) -> Score:
        score, improved = self.evaluate(design), True
        while improved:
            improved = False
            for batch in self.problem.encoding.neighbours(design):
                if self.done():
                    return score
                row, found = self.best_of(batch)
                if improves(found, score):
                    design[:], score, improved = batch[row], found, True
        return score

    def prove(self, bound: float) -> None:
        """Report a value, in the objective's natural sign, that no design can beat."""
        self.proved = max(self.proved, self._sign * bound)
        if self.status() in ("optimal", "infeasible"):
            self.reasons.append("proof")

    def status(self) -> str:
        if self.best is None:
            return "infeasible" if self.proved == math.inf else "unknown"
        value = self.leader[0][1]
        return "optimal" if self.proved >= value - TOLERANCE * abs(value) else "feasible"

    def lift_budget(self) -> None:
        """A proof is not counted in evaluations, so it is not held to their limit."""
        self.budget = _UNLIMITED

    def branch(self, seed: int) -> "Run":
        """A run with its own generator and counts, on the same clock."""
        branch = Run(self.problem, self.limits, self._operators, self.start)
        branch.rng, branch.threads = np.random.default_rng(seed), 1
        for shared in ("reasons", "deadline", "stops_on_stall", "_began"):
            setattr(branch, shared, getattr(self, shared))
        return branch

    def on_each_thread(self, search: Callable[["Run"], None]) -> None:
        """Run independent searches side by side, each with a share of the evaluations."""
        count = min(self.threads, self.remaining)
        if count <= 1:
            return search(self)
        self.branches = [self.branch(seed) for seed in self.rng.integers(2**63, size=count)]
        for index, branch in enumerate(self.branches):
            branch.budget = (self.remaining + index) // count
            # Who hears what, and when, depends on timing; only a timed run depends on it anyway.
            if self.limits.time_limit and not self.limits.max_evaluations:
                branch.peers = self.branches
        errors: list[BaseException] = []

        def guarded(branch: Run) -> None:
            try:
                search(branch)
            except BaseException as error:
                errors.append(error)
                self.reasons.append("error")

        # Daemons, so that an operator stuck in one cannot keep Ctrl-C from ending the process.
        threads = [threading.Thread(None, guarded, None, [b], daemon=True) for b in self.branches]
        try:
            for thread in threads[1:]:
                thread.start()
            guarded(self.branches[0])
            for thread in threads[1:]:
                thread.join(0.2 if errors else None)
        finally:
            self._gather()
        if errors:
            raise errors[0]

    def _gather(self) -> None:
        branches, self.branches = self.branches, []
        before = self.evaluations
        records = [record for branch in branches for record in branch.records]
        for score, seconds, evaluations in sorted(records, key=lambda record: record.seconds):
            if not self.records or improves(score, self.records[-1].score):
                self.records.append(Record(score, seconds, before + evaluations * len(branches)))
        for branch in branches:
            self.evaluations += branch.evaluations
            self.steps += branch.steps
            self.details = branch.details | self.details
            if improves(branch.leader[0], self.leader[0]):
                self.leader = branch.leader
