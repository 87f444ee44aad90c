"""One run of a search, as an algorithm sees it."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from metahub.base.arrays import Floats, Ints
from metahub.base.errors import InputError
from metahub.core import registry
from metahub.core.operators.bound_operator import BoundOperator
from metahub.core.operators.configuration import OperatorConfiguration
from metahub.core.operators.operator import Operator, find_operator
from metahub.core.operators.statistics import SuccessTracker
from metahub.core.problems.counting import uncounted
from metahub.core.problems.problem import Problem
from metahub.core.runs.archive import Archive, Snapshot, remember
from metahub.core.runs.budget import Budget
from metahub.core.runs.descents import Descents
from metahub.core.runs.dual_bound import DualBound
from metahub.core.runs.limits import Limits
from metahub.core.runs.watching import Watcher
from metahub.core.scores import WORST, Score, TracePoint, best_row, improves

#: The most scores that `known` remembers.
_REMEMBERED = 1000


class Run(Budget):
    """One run of an algorithm. It counts the evaluations, keeps the best designs, and ends on time.

    `solve` makes the run and passes it to `Algorithm.search`. Its methods rate a design by a
    *score*: the pair (violation, first objective), with a maximised objective negated. A smaller
    score is better, so a feasible design beats every infeasible one.

    Parameters
    ----------
    problem
        The problem to solve.
    limits
        The time limit, evaluation limit, target, number of threads and seed.
    configuration
        The operators that the user has chosen, with their settings.
    start
        Designs to start from.

    Attributes
    ----------
    problem
        The problem to solve.
    rng
        The random generator. Draw only from it, so that a seed repeats the run.
    start
        The designs that the user gave to start from, if any.
    details
        A dictionary for the algorithm's own records, which becomes `Result.details`.
    """

    def __init__(
        self,
        problem: Problem,
        limits: Limits,
        configuration: OperatorConfiguration | None = None,
        start: Sequence[Ints] = (),
    ) -> None:
        self.problem, self.signs = problem, problem.signs
        self.threads, self.start = limits.threads, list(start)
        self.rng = np.random.default_rng(limits.seed)
        self.details: dict[str, Any] = {}
        self.notices: list[str] = []
        self.configuration = configuration or OperatorConfiguration()
        self.bound_operators: list[BoundOperator] = []
        self.branches: list[Run] = []
        self.peers: list[Run] = []  # whose incumbents this run may use, itself included
        self.incumbent: tuple[Score, Ints | None] = (WORST, None)  # it may be infeasible
        self.trace: list[TracePoint] = []  # of the incumbent
        designs = np.empty((0, problem.encoding.size), np.int64)
        self.archive = Archive(designs, np.empty((0, len(self.signs))))
        self.history: list[Snapshot] = []  # of the archive, ever more sparsely
        self.dual_bound = DualBound()
        self._tracker: SuccessTracker | None = None
        self._watcher: Watcher | None = None
        self._lately: dict[bytes, Score] = {}
        self._sign = float(self.signs[0])
        self._target = -math.inf if limits.target is None else self._sign * limits.target
        super().__init__(limits)

    @property
    def best(self) -> Ints | None:
        """The best feasible design so far, by the first objective; None if there is none yet."""
        score, design = self.incumbent
        return design if score[0] == 0 else None

    def operators(self, defaults: Sequence[str]) -> list[BoundOperator]:
        """Return the operators of one kind that the algorithm should use, ready to be called.

        These are the ones that the user has named, or else the defaults that support the problem.
        Call a mutation as `operator(design)`. The run counts a success when the child, evaluated or
        descended through the run, beats its best parent or enters the front.

        Parameters
        ----------
        defaults
            The names of the algorithm's own operators, all of one kind, such as `["hub-swap"]`.
        """
        self._tracker = self._tracker or SuccessTracker()
        return self.bind_all([defaults] if isinstance(defaults, str) else defaults, self._tracker)

    def bind_all(
        self, defaults: Sequence[str], tracker: SuccessTracker | None = None
    ) -> list[BoundOperator]:
        """As `operators`, for an algorithm that calls `improved` itself."""
        if not defaults:
            raise InputError('run.operators needs a default, as in run.operators(["hub-swap"])')
        chosen = self.configuration.chosen([registry.operators.own(name) for name in defaults])
        return [self.bind(item, tracker) for item in chosen if item.supports(self.problem)]

    def operator(self, name: str) -> BoundOperator:
        """Return the operator called `name`, ready to be called, whichever ones the user chose."""
        known = (op for op in self.bound_operators if op.operator.name == name)
        return next(known, None) or self.bind(find_operator(name, self.problem))

    def bind(self, operator: Operator, tracker: SuccessTracker | None = None) -> BoundOperator:
        op = BoundOperator(operator, self.configuration.settings(operator), self, tracker)
        self.bound_operators.append(op)
        return op

    def _idle_notices(self) -> list[str]:
        """One for each operator that the user has named, and that never changed a design."""
        called = [op for op in self.bound_operators if op.calls]
        idle = {op.operator for op in called} - {op.operator for op in called if not op.is_idle}
        named = (operator.name for operator in self.configuration.named if operator in idle)
        return [f"The operator '{name}' never changed a design." for name in named]

    def evaluate(self, design: Ints) -> Score:
        """Evaluate `design`, keep it if it is the best so far, and return its score."""
        return self.best_of(np.asarray(design)[None])[1]

    def best_of(self, designs: Ints) -> tuple[int, Score]:
        """Evaluate several designs, and return the row and the score of the best.

        Parameters
        ----------
        designs
            One design in each row. Rows beyond the remaining budget are skipped.
        """
        row, score = best_row(*self.evaluate_batch(designs[: max(self.remaining, 1)]))
        self._note(designs[row], score)
        return row, score

    def _note(self, design: Ints, score: Score) -> None:
        if len(self._lately) >= _REMEMBERED:
            self._lately.clear()
        self._lately[np.asarray(design, np.int64).tobytes()] = score

    def known(self, design: Ints) -> Score | None:
        """Return the score of `design` at no cost if it was evaluated recently; else None."""
        return self._lately.get(design.tobytes())

    @uncounted
    def evaluate_batch(self, designs: Ints) -> tuple[Floats, Floats]:
        """Evaluate several designs in all objectives, and keep the best.

        Parameters
        ----------
        designs
            One design in each row.

        Returns
        -------
        objectives : numpy.ndarray
            One row for each design, negated where an objective is maximised.
        violations : numpy.ndarray
            One value for each design, which is 0 if it is feasible.
        """
        designs = np.atleast_2d(designs)
        values, violations = self.problem.evaluate_batch(designs)
        values = values * self.signs
        self.evaluations += len(designs)
        front = self.archive.values
        self.record(designs, values, violations)
        if self._tracker:
            self._tracker.evaluated_batch(designs, values, violations, front)
        return values, violations

    def record(self, designs: Ints, values: Floats, violations: Floats) -> None:
        """Take note of designs that are already evaluated."""
        if len(designs):
            row, score = best_row(values, violations)
            self.offer(designs[row], score)
        if len(self.signs) > 1 and (feasible := violations <= 0).any():
            archive = self.archive.merged(designs[feasible], values[feasible])
            if archive is not self.archive:
                self.archive = archive
                remember(self.history, Snapshot(self.seconds(), self.evaluations, archive.values))
                if self._watcher:
                    self._watcher.tell(self, *archive)

    def offer(self, design: Ints, score: Score) -> None:
        """Keep a design if it is the best so far."""
        if score < self.incumbent[0] and improves(score, self.incumbent[0]):
            self.incumbent = (score, design.astype(np.int64))
            self.trace.append(TracePoint(score, self.seconds(), self.evaluations))
            if score[0] == 0 and score[1] - 1e-12 * abs(score[1]) <= self._target:
                self.reasons.append("target")
                self._target = -math.inf  # once only, as a bound may follow
            if self._watcher and score[0] == 0 and len(self.signs) == 1:
                self._watcher.tell(self, design[None], np.array([score[1:]]))

    @cached_property
    def descents(self) -> Descents:
        """`descend` for designs that are known to be valid."""
        return Descents(self, self.limits.threads)

    @uncounted
    def descend(self, design: Ints) -> Score:
        """Improve `design` in place by local search, and return its new score.

        This uses the problem's own `descent`, or else a generic search that needs only `evaluate`.
        """
        before = self.problem._valid(design)[0]
        score = self.descents.one(after := before.copy())
        if self._tracker:
            self._tracker.evaluated(after, score, was=before)
        self._note(after, score)
        design[:] = after
        return score

    def prove(self, bound: float) -> None:
        """Report a `bound` that no design can beat. A maximised objective is not negated here."""
        self.dual_bound.tighten(self._sign * bound)
        if self.status() in ("optimal", "infeasible"):
            self.reasons.append("proof")
        elif self.dual_bound.failure:
            self.reasons.append("the bound's failure")

    def status(self) -> str:
        """What is known now. Optimality is first checked by a fresh evaluation."""
        value = None if self.best is None else self.incumbent[0][1]
        if self.best is not None and self.dual_bound.status(value) == "optimal":
            values, violations = self.problem.evaluate_batch(self.best)
            value = self._sign * values[0, 0]
            if violations[0] > 0:
                return "unknown"
            if self.dual_bound.refuted_by(value):
                claimed = self._sign * self.dual_bound.value
                self.dual_bound.fail(
                    f"it claimed that no design beats {claimed:g}, but one has {values[0, 0]:g}"
                )
        return self.dual_bound.status(value)

    def branch(self, seed: int) -> "Run":
        """A run with its own generator and counts, on the same clock."""
        branch = Run(self.problem, self.limits, self.configuration, self.start)
        branch.rng, branch.threads = np.random.default_rng(seed), 1
        branch.share_clock(self)
        return branch
