"""From a finished run to its result."""

import math
from collections import Counter
from typing import Any

import numpy as np

from metahub.base.arrays import Ints
from metahub.base.blas import one_blas_thread
from metahub.base.dominance import efficient_rows
from metahub.base.fields import plain, values_of
from metahub.base.text import number, some
from metahub.core.operators.bound_operator import BoundOperator
from metahub.core.problems.missing_links import missing_link
from metahub.core.problems.problem import Problem
from metahub.core.runs.algorithm import Algorithm
from metahub.core.runs.dual_bound import AGREEMENT
from metahub.core.runs.run import Run
from metahub.core.terms.term import WithTerms
from metahub.metrics import knee
from metahub.networks.geometry import sketch
from metahub.results.result import Result
from metahub.results.solution import Solution, to_solution, with_accounts
from metahub.solving.ties import break_ties

#: The most designs of a result on which compiled terms are checked against their functions.
_VERIFIED = 20


@one_blas_thread()
def solutions_of(problem: Problem, designs: Ints) -> list[Solution]:
    """The feasible and non-dominated ones, evaluated afresh, whatever a search believed of them.

    Only the one that is shown first gets its accounts, which would swell a front fivefold.
    """
    if not len(designs):
        return []
    if isinstance(problem, WithTerms):  # of a large front, some from end to end
        problem._verify_terms(designs[:: len(designs) // _VERIFIED + 1])
    values, violations = problem.evaluate_batch(designs)
    kept = np.flatnonzero(violations <= 0)
    kept = kept[efficient_rows(values[kept] * problem.signs)]
    solutions = [to_solution(problem, designs[at], values[at]) for at in kept]
    if solutions:
        best = knee(values[kept] * problem.signs) if len(kept) > 1 else 0
        solutions[best] = with_accounts(problem, designs[kept[best]], solutions[best])
    return solutions


def fault_of(problem: Problem, design: Ints) -> str:
    """Why a design is not feasible; empty if it is."""
    values, violations = problem.evaluate_batch(design)
    gap = missing_link(problem, design, values[0])
    return gap or (problem.explain(design) if violations[0] > 0 else "")


def new_result(problem: Problem, **fields: Any) -> Result:
    """A result with these fields, and with what it holds of the problem and its network."""
    network, places = problem.network, problem.network.coordinates
    return Result(
        problem=problem.name,
        parameters=problem.parameters(),
        nodes=list(network.names),
        network=network.name,
        objective_names=list(problem.objectives),
        maximise=(problem.signs < 0).tolist(),
        coordinates=(sketch(network.distances) if places is None else places).tolist(),
        layout=network.layout,
        volumes=[network.outflow.tolist(), network.inflow.tolist()],
        **fields,
    )


def result_of(run: Run, method: Algorithm, impossible: str | None, **fields: Any) -> Result:
    """It adds to the run's notices what only the end shows."""
    problem = run.problem
    seconds = run.seconds()
    cpu_seconds = run.cpu_seconds()
    stopped = run.stop_reason() or ("stall" if run.stops_on_stall else "the algorithm")
    designs = (
        run.best[None] if len(run.signs) == 1 and run.best is not None else run.archive.designs
    )
    solutions = solutions_of(problem, break_ties(problem, designs))
    status = run.status() if solutions or run.best is None else "unknown"
    bound = run.dual_bound.value * run.signs[0] if math.isfinite(run.dual_bound.value) else None
    bound = bound if solutions or not problem.network._lacks_links else None
    trace = [
        [record.seconds, record.evaluations, record.score[1] * run.signs[0]]
        for record in run.trace
        if record.score[0] == 0
    ]
    if not impossible:
        run.notices += _run_notes(run, method.name, solutions, stopped)
    message = run.notices if solutions else [_why_none(run, status, impossible), *run.notices]
    return new_result(
        problem,
        algorithm=method.name,
        seed=run.limits.seed,
        status=status,
        bound=plain(solutions[0].objectives[0] if status == "optimal" else bound),
        evaluations=int(run.evaluations),
        search_seconds=seconds,
        cpu_seconds=cpu_seconds,
        incremental=bool(run.incremental),
        seconds_to_best=(run.history or trace or [[0.0]])[-1][0],
        solutions=solutions,
        settings=values_of(method) | _operator_settings(run),
        limits={key: value for key, value in values_of(run.limits).items() if key != "seed"},
        stopped="" if impossible else stopped,
        message=" ".join(message),
        operators=_operator_counts(run),
        trace=plain(trace),
        front_trace=[
            [it.seconds, int(it.evaluations), (it.outline() * run.signs).tolist()]
            for it in run.history
        ],
        details=plain(run.details),
        **fields,
    )


def _reported_operators(run: Run) -> list[BoundOperator]:
    """The operators that vary designs, and those of other kinds that the user has named."""
    return [
        it
        for it in run.bound_operators
        if it.operator.parents or it.operator in run.configuration.named
    ]


def _operator_settings(run: Run) -> dict[str, Any]:
    operators = dict.fromkeys(
        [*run.configuration.named, *(step.operator for step in run.bound_operators)]
    )
    return {
        f"{operator.name}.{name}": plain(
            run.configuration.settings(operator).get(name, field.default)
        )
        for operator in operators
        for name, field in operator.settings.items()
    }


def _operator_counts(run: Run) -> dict[str, dict[str, int]]:
    counts: dict[str, Counter[str]] = {}
    for step in _reported_operators(run):
        count = counts.setdefault(step.operator.name, Counter())
        count.update(calls=step.calls, improvements=step.improvements)
    return {name: dict(count) for name, count in counts.items()}


def _why_none(run: Run, status: str, impossible: str | None) -> str:
    verdict = "No design exists" if status == "infeasible" else "No feasible design was found"
    if impossible:
        return f"{verdict}: {impossible}."
    closest = run.archive.designs[0] if len(run.archive.designs) else run.incumbent[1]
    if closest is not None:
        return f"{verdict}. The closest one fails: {fault_of(run.problem, closest)}."
    if not run.done():
        return f"{verdict}: the algorithm evaluated none with run.evaluate or run.descend."
    return f"{verdict}."


def _run_notes(run: Run, algorithm: str, solutions: list[Solution], stopped: str) -> list[str]:
    """What happened otherwise than the user will assume."""
    notes = run._idle_notices()
    if run.dual_bound.failure:
        notes.append(f"The bound failed, so nothing is proved: {run.dual_bound.failure}.")
    called = {step.operator.name for step in _reported_operators(run) if step.calls}
    idle = [operator.name for operator in run.configuration.named if operator.name not in called]
    spent = stopped in ("evaluation limit", "time limit")
    if spent and not called:
        idle = idle or list(_operator_counts(run))
    if idle and stopped != "interrupt":
        cause = f"it was stopped by {stopped} first" + ("; give it a larger budget" * spent)
        cause = "it reached the target first" if stopped == "target" else cause
        if not run.done() or (spent and run.evaluations and not _reported_operators(run)):
            cause = f"an algorithm gets its operators from run.operators([...]), or {cause}"
        notes.append(f"'{algorithm}' never called the operator(s) {some(idle)}: {cause}.")
    if solutions and len(run.signs) == 1:
        believed, true = run.incumbent[0][1] * run.signs[0], solutions[0].objectives[0]
        if not math.isclose(believed, true, rel_tol=AGREEMENT, abs_tol=1e-9 * _first_value(run)):
            notes.append(
                f"The search valued this design at {number(believed)}, but a fresh evaluation "
                f"gives {number(true)}: "
                "the problem's descent and evaluator disagree, or its evaluator is not "
                "deterministic."
            )
    return notes


def _first_value(run: Run) -> float:
    """The size of the values that the search came from, and so of its rounding."""
    return abs(run.trace[0].score[1])
