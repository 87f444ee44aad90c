"""`solve`: an algorithm at work on a problem."""

import math
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from metahub.algorithms.bounding import tighten
from metahub.base.errors import InputError, MetahubError, PluginError, one_line
from metahub.core.operators.operator import Operator
from metahub.core.problems.problem import Problem
from metahub.core.runs.algorithm import Algorithm
from metahub.core.runs.interrupts import catching_ctrl_c
from metahub.core.runs.limits import Limits
from metahub.core.runs.progress import showing
from metahub.core.runs.run import Run
from metahub.core.runs.watching import Improvement, Watcher
from metahub.results.result import Result
from metahub.solving.configuring import configure
from metahub.solving.given import Given, given_designs
from metahub.solving.notes import announce, design_notes, input_notes
from metahub.solving.outcome import result_of
from metahub.solving.questions.asking import Questions
from metahub.solving.recompiling import retry_if_miscompiled
from metahub.solving.risk import with_risk
from metahub.solving.today import evaluate_today


class Interrupted(KeyboardInterrupt):
    """The `KeyboardInterrupt` that `solve` raises when Ctrl-C ends a search.

    Parameters
    ----------
    result
        The best that the search had found. It is kept as the attribute `result`.
    """

    def __init__(self, result: Result) -> None:
        super().__init__("the best design so far is in this exception's `result`")
        self.result = result


def solve(
    problem: Problem,
    algorithm: str | None = None,
    *,
    preset: str | None = None,
    settings: Mapping[str, Any] | None = None,
    operators: Sequence[str | Operator] = (),
    seed: int = 0,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    target: float | None = None,
    threads: int = 1,
    bound: bool = False,
    start: Given | None = None,
    today: Any = None,
    explain: bool = False,
    alternatives: int = 0,
    units: Mapping[str, str] | None = None,
    callback: Callable[[Improvement], Any] | None = None,
    progress: bool = False,
) -> Result:
    """Search for the best design of a problem, or with several objectives for its Pareto front.

    With neither `time_limit` nor `max_evaluations`, the search ends when it stops improving.

    Parameters
    ----------
    problem
        What to solve, such as `Median(network, p=4, alpha=0.4)`.
    algorithm
        The name of an algorithm. By default "vns" for one objective, and "mopsa" for several.
    preset
        A named set of the algorithm's settings, such as "paper" for the published ones.
    settings
        The algorithm's settings by name, and an operator's as "operator.name". They override the
        preset.
    operators
        Operators, or their names, to use in place of the algorithm's own of the same kind. Include
        "default" to keep those too.
    seed
        The seed of the random numbers.
    time_limit
        The most seconds to search. Time spent compiling does not count.
    max_evaluations
        The most designs to evaluate. Each neighbour that a local search tries counts as one.
    target
        Stop at the first feasible design whose objective is at least this good.
    threads
        The number of threads to search on.
    bound
        Whether to also prove how far the design can be from the optimum; see `Result.gap`. The
        search then gets at most half of the time limit.
    start
        Where to start: an earlier `Result` or its file, a `Solution`, a file or data frame with the
        columns node and hub, or arrays in the problem's encoding.
    today
        The design in use today, to compare the result with: a file or data frame with the columns
        node and hub, a `Result` or its file, or a mapping from nodes to hubs or lists of hubs.
    explain
        Whether to add the `explanation` of each hub to the design, and with `today` the `steps`.
    alternatives
        How many further designs to look for. Each differs from all earlier ones in at least two
        hubs.
    units
        Names for the units of "cost", "flow", "distance" and "time", such as {"cost": "EUR"}. They
        label the outputs, and change no number.
    callback
        A function that gets an `Improvement` for each new best design or front. If it returns True,
        the search stops. Its time counts towards the time limit.
    progress
        Whether to show a progress bar, if there is a terminal.

    Returns
    -------
    Result
        The best feasible design, or the front. If none was found, its `solutions` are empty and its
        `message` says why.

    Raises
    ------
    InputError
        If a name or a setting is wrong.
    PluginError
        If the code of a problem, term, operator or algorithm fails.
    Interrupted
        On Ctrl-C. The exception holds the best result so far.
    """
    limits = Limits(
        seed=seed,
        time_limit=time_limit,
        max_evaluations=max_evaluations,
        target=target,
        threads=threads,
    )
    method, configuration = configure(problem, algorithm, preset, settings, operators, bound)
    questions = Questions(explain=explain, alternatives=alternatives, units=units)
    questions.check(problem)
    if not (callback is None or callable(callback)):
        raise InputError(f"callback must be a function, not {callback!r}")
    designs = [] if start is None else given_designs(problem, start, is_start=True)

    def search() -> Result:
        notes = input_notes(problem)
        before, impossible = evaluate_today(problem, today, notes), problem.impossible()
        announce(notes)
        run = Run(problem, limits, configuration, designs)
        run.notices += notes
        run._watcher = None if callback is None else Watcher(callback)
        if impossible:
            run.prove(math.inf * run.signs[0])
        else:
            _prepare(run)
            with catching_ctrl_c(run.reasons), showing(run, progress and sys.stderr.isatty()):
                run._start_clock()
                _search(method, run, bound)
        run.notices += design_notes(run)
        result = result_of(run, method, impossible, today=before)
        announce(run.notices[len(notes) :])
        return with_risk(result, run)

    result = questions.answered(retry_if_miscompiled(problem, search), problem, progress)
    if result.stopped == "interrupt":
        raise Interrupted(result)
    return result


def _prepare(run: Run) -> None:
    """Build the problem's tables, and the memory that its descent works in."""
    run.problem.evaluate_batch(run.problem.encoding.random(np.random.default_rng(0)))
    _ = run.descents


def _search(method: Algorithm, run: Run, bound: bool) -> None:
    if bound and run.limits.time_limit:
        run.deadline, run.stops_on_stall = run.limits.time_limit / 2, True
    try:
        if run.start:
            run.evaluate_batch(np.array(run.start[: run.remaining]))
        if not run.done():
            method.search(run)
    except MetahubError:
        raise
    except Exception as error:
        raise PluginError(
            f"the algorithm '{method.name}' on the problem '{run.problem.name}' "
            f"raised {one_line(error)}"
        ) from error
    if bound and "callback" not in run.reasons:
        tighten(run)
