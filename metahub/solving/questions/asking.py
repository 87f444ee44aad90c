"""What `solve` and `evaluate` add to a result once they have its design."""

import dataclasses
import sys
import warnings
from collections.abc import Callable, Mapping
from typing import Annotated, Any

from metahub.base.conversion import Range
from metahub.base.errors import InputError, Notice, one_line
from metahub.base.fields import Settings, as_settings
from metahub.base.text import number, some, unknown
from metahub.core.problems.problem import Problem
from metahub.core.runs.interrupts import catching_ctrl_c
from metahub.core.runs.progress import showing_steps
from metahub.results.legs import legs_of
from metahub.results.result import Result
from metahub.results.units import KINDS
from metahub.solving.questions.alternatives import alternatives_to
from metahub.solving.questions.failure import while_down
from metahub.solving.questions.pool import Pool
from metahub.solving.questions.steps import steps_from_today

MOST_ALTERNATIVES = 100


@as_settings
class Questions(Settings):
    explain: bool
    alternatives: Annotated[int, Range(0, MOST_ALTERNATIVES)]
    units: Any

    def check(self, problem: Problem) -> None:
        if not isinstance(self.units, Mapping | None):
            raise InputError('units must be a mapping, such as {"cost": "EUR"}')
        if strays := [kind for kind in self.units or () if kind not in KINDS]:
            raise unknown("kind of unit", str(strays[0]), KINDS)
        if (self.explain or self.alternatives) and len(problem.objectives) > 1:
            raise InputError(
                f"--{'explain' if self.explain else 'alternatives'} needs a single objective, and "
                f"this problem has {len(problem.objectives)}; its front holds the alternatives"
            )

    def answered(self, result: Result, problem: Problem, progress: bool) -> Result:
        """After Ctrl-C, it has the answers so far, and is `stopped` by "interrupt"."""
        if (
            (self.explain or self.alternatives)
            and result.solutions
            and result.stopped != "interrupt"
        ):
            result = _Answers(self, result, problem).found(progress and sys.stderr.isatty())
        network = problem.network
        units = {} if network.hub_time is None else {"time": "h"}
        units |= {kind: str(name) for kind, name in (self.units or {}).items()}
        return dataclasses.replace(result, units=units or None, legs=legs_of(result, network))


class _Answers:
    def __init__(self, questions: Questions, result: Result, problem: Problem) -> None:
        self._questions, self._result, self._problem = questions, result, problem
        self._reasons: list[str] = []  # to stop
        self._pool = Pool(problem, result.best, self._reasons)
        self._downs: dict[int, tuple[float | None, str]] = {}
        self._steps: list[dict[str, Any]] = []
        self._alternatives: list[Any] = []
        self._notes: list[str] = []

    def found(self, shows_progress: bool) -> Result:
        questions, hubs = self._questions, self._result.best.hubs
        count = (len(hubs) + bool(self._result.today)) * questions.explain + questions.alternatives
        with catching_ctrl_c(self._reasons), showing_steps(count, shows_progress) as begin:
            for what, is_asked, answer in (
                ("explanation", questions.explain, self._explain),
                ("list of steps", questions.explain and self._result.today, self._list_steps),
                ("list of alternatives", questions.alternatives, self._find_alternatives),
            ):
                try:
                    if is_asked:
                        answer(begin)
                except Exception as error:  # a plug-in need not allow for other sites or another p
                    if self._reasons:
                        raise
                    self._notes.append(f"The {what} is incomplete: {one_line(error)}.")
        return self._completed()

    def _explain(self, begin: Callable[[str], None]) -> None:
        for hub in self._result.best.hubs:
            begin(f"the best design without {self._result.nodes[hub]}")
            self._pool.search_without(hub)
            self._downs[hub] = while_down(self._problem, self._result.best, hub)

    def _list_steps(self, begin: Callable[[str], None]) -> None:
        begin("the changes, one at a time")
        for step in steps_from_today(self._problem, self._result):
            self._steps.append(step)
            if self._reasons:
                raise KeyboardInterrupt

    def _find_alternatives(self, begin: Callable[[str], None]) -> None:
        wanted, further = self._questions.alternatives, alternatives_to(self._pool)
        for place in range(1, wanted + 1):
            begin(f"alternative {place} of {wanted}")
            if (solution := next(further, None)) is None:
                self._notes.append(
                    f"Only {place - 1} of {wanted} alternatives turned up: the searches found no "
                    "other feasible design that differs from all earlier ones in two hubs."
                    if self._alternatives
                    else "No alternative turned up: the searches found no feasible design that "
                    "differs from this one in two hubs."
                )
                return
            self._alternatives.append(solution)

    def _completed(self) -> Result:
        result, pool, explanation = self._result, self._pool, []
        for hub, (down, fault) in self._downs.items():
            other = pool.best_without(hub)
            explanation.append(
                {"hub": hub, "without": other and other.objectives[0], "down": down}
                | {"down_fault": fault, "runner_up": other and other._stored()}
            )
        if result.algorithm != "given" and (better := pool.better_than_first()):
            self._notes.append(
                f"A further search found a better design, of {number(better.objectives[0])}, with "
                f"the hubs {some([result.nodes[hub] for hub in better.hubs], 12)}; give the main "
                "search more time, with --time-limit."
            )
        for note in self._notes:
            warnings.warn(note, Notice, stacklevel=5)
        if self._reasons:  # for those who read the result later, so without a warning
            self._notes.append("The further searches were interrupted, so answers are missing.")
        best = dataclasses.replace(
            result.best, explanation=explanation or None, steps=self._steps or None
        )
        return dataclasses.replace(
            result,
            solutions=[best],
            alternatives=self._alternatives,
            message=" ".join(filter(None, [result.message, *self._notes])),
            stopped="interrupt" if self._reasons else result.stopped,
        )
