"""Exact solving: the problem's own model on HiGHS, started from the VNS's design."""

import contextlib
import math
from pathlib import Path
from typing import Annotated, Any, Literal

from metahub.algorithms.vns import VNS
from metahub.base.errors import InputError, MetahubError, PluginError
from metahub.base.files import check_writable
from metahub.base.text import unknown
from metahub.core.algorithm import Algorithm, register_algorithm
from metahub.core.operator import Operator
from metahub.core.problem import Problem
from metahub.core.run import Run
from metahub.exact import highs
from metahub.exact.model import Model

#: How far HiGHS's objective may be from the evaluator's, given its tolerances.
_AGREEMENT = 1e-6


@register_algorithm("milp")
class MILP(Algorithm):
    """The problem's exact model on HiGHS, which proves a design optimal or gives a bound."""

    formulation: Annotated[str | None, "One of the problem's (default: its first)."] = None
    lp: Annotated[Literal["choose", "simplex", "ipm"], "Method for the relaxation."] = "choose"
    start: Annotated[bool, "Begin with a design from the VNS."] = True
    reduce: Annotated[bool, "Leave out what cannot beat that design."] = True
    write: Annotated[str | None, "Also save the model, to a .mps or .lp file."] = None

    @classmethod
    def presets(cls, problem: Problem) -> dict[str, dict[str, Any]]:
        return {"paper": {"start": False, "reduce": False}}

    def uses(self, operator: Operator) -> bool:
        return self.start and VNS().uses(operator)

    def check(self, problem: Problem) -> None:
        super().check(problem)
        if not problem.formulations:
            raise InputError(f"the problem '{problem.name}' has no exact model; use vns or ga")
        if self.formulation not in (None, *problem.formulations):
            raise unknown(
                f"{problem.name} formulation", str(self.formulation), problem.formulations
            )
        if self.write is not None:
            if Path(self.write).suffix not in highs.SUFFIXES:
                raise InputError(f"cannot write {self.write}: a model is saved as .mps or .lp")
            check_writable(self.write)

    def search(self, run: Run) -> None:
        deadline, problem = run.deadline, run.problem
        if self.start:
            run.deadline, run.stops_on_stall = min(deadline / 4, 10.0), True
            VNS().search(run)
        run.deadline = deadline
        run.lift_budget()
        if run.done() and not self.write:
            return
        formulation = self.formulation or problem.formulations[0]
        model = problem.model(formulation, run if self.reduce and not self.write else None)
        if self.write:
            highs.write_model(model, self.write)
        if not run.done():
            run.details["model"] = {"variables": model.column_count, "rows": model.row_count}
        solve_model(run, model, self.lp)


def solve_model(run: Run, model: Model, lp: str = "choose") -> None:
    """Pass HiGHS's designs and bounds on to the run, until one of the two is done."""
    if run.done():
        return
    options = {"mip_rel_gap": 1e-9, "threads": run.threads, "mip_lp_solver": lp}
    # The run ends HiGHS itself. But HiGHS scales the effort of its LP presolve to its own limit,
    # and without one it can spend minutes there.
    options["time_limit"] = max(run.deadline - run.seconds(), 0.0) + 10
    options["random_seed"] = run.limits.seed % 2**31
    start = None if run.best is None else model.encode(run.best)
    if start is not None and min(start) < 0:  # it uses what the model has left out
        start = None
    job, sign = model.arrays() | {"options": options, "start": start}, run.signs[0]
    with contextlib.closing(highs.messages(job, run.done)) as messages:
        for kind, *content in messages:
            if kind == "solution":
                run.evaluate(model.decode(content[0]))
            elif kind == "bound" and model.exact:
                _prove(run, content[0] - sign * 1e-8 * abs(content[0]), False)
            elif kind == "end":
                _conclude(run, model, *content)


def _conclude(run: Run, model: Model, status: str, bound: float) -> None:
    infeasible = status in ("kInfeasible", "kUnboundedOrInfeasible")
    if status != "kOptimal" and not infeasible:
        raise MetahubError(f"HiGHS gave up on the model, with the status {status[1:]}")
    if model.exact:
        _prove(run, math.inf * run.signs[0] if infeasible else bound, True)
    else:
        run.details["notice"] = "The model had only some of the candidates, so it proves nothing."
    run.reasons.append("the end of the model's search")


def _prove(run: Run, bound: float, final: bool) -> None:
    if run.best is None:
        return run.prove(bound)
    sign, value = run.signs[0], run.leader[0][1]
    slack = _AGREEMENT * abs(value) + 1e-9
    if sign * bound > value + slack:
        raise PluginError(
            f"the exact model of '{run.problem.name}' disagrees with its evaluator: "
            f"a design has the value {sign * value:g}, beyond the model's bound of {bound:g}"
        )
    met = final and sign * bound >= value - slack
    run.prove(sign * (value if met else min(sign * bound, value)))
