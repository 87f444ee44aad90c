"""Designs that a user gives: to start from, or to be priced."""

import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from metahub.base.arrays import Ints
from metahub.base.errors import InputError, Notice
from metahub.base.fields import values_of
from metahub.base.files import PathLike
from metahub.base.text import number
from metahub.core.limits import Limits
from metahub.core.problem import Nodes, Problem
from metahub.results.result import Result
from metahub.results.solution import Solution, renumbered, to_design
from metahub.solving.configuring import check_problem
from metahub.solving.outcome import new_result, solutions_of

#: An earlier result or its file, one of its solutions, or designs as the encoding holds them.
Given = Result | PathLike | Solution | Ints | Sequence[Any]


def given_designs(problem: Problem, given: Given, knee: bool = False) -> list[Ints]:
    """As the problem's designs. A result's nodes are matched to the network's by name."""
    if isinstance(given, Solution):
        return [_design_of(problem, given)]
    if not isinstance(given, Result | str | os.PathLike):
        return list(_checked(problem, given))
    result = given if isinstance(given, Result) else Result.load(given)
    if len(result.nodes) != problem.network.n:
        raise InputError(
            f"the stored design has {len(result.nodes)} nodes, the network {problem.network.n}"
        )
    index = np.array([problem.network.index(name) for name in result.nodes])
    solutions = [result.best] if knee or not result.solutions else result.solutions
    return [_design_of(problem, solution, index) for solution in solutions]


def _checked(problem: Problem, designs: Any) -> Ints:
    try:
        return problem._valid(designs).copy()
    except ValueError as error:
        raise InputError(
            f"{error}; give a Result, its file, a Solution, or an array of the problem's "
            "encoding, such as problem.encoding.build(hubs)"
        ) from error


def _design_of(problem: Problem, solution: Solution, index: Ints | None = None) -> Ints:
    encoding = problem.encoding
    in_order = index is None or np.array_equal(index, np.arange(len(index)))
    if solution.design is not None and len(solution.design) == encoding.size:
        if in_order:
            return _checked(problem, solution.design)[0]
        if not encoding._built_in:
            raise InputError(
                "the stored design has its nodes in another order than the network, and its "
                f"encoding, {type(encoding).__name__}, does not say which entries are nodes"
            )
    if index is not None:
        solution = renumbered(solution, index)
    if not encoding._built_in:
        warnings.warn(
            f"the stored design holds only hubs and allocation; {type(encoding).__name__}.build "
            "chose the rest, so its value can differ from the stored one",
            Notice,
            stacklevel=2,
        )
    parts = {"parents": solution.parents, "ring": solution.ring, "backbone": solution.backbone}
    return to_design(problem, solution.hubs, solution.allocation, **parts)


def _named_design(
    problem: Problem,
    hubs: Nodes,
    allocation: Mapping[Any, Any] | Nodes | None,
    central: Nodes,
    parents: Mapping[Any, Any],
    backbone: Sequence[Nodes],
) -> Ints:
    index, n = problem.network.index, problem.network.n
    if allocation is not None and not isinstance(allocation, Mapping):
        if len(allocation) != n:
            raise InputError(f"the allocation has {len(allocation)} entries for {n} nodes")
        allocation = dict(enumerate(allocation))
    hub_of = {index(node): index(hub) for node, hub in (allocation or {}).items()}
    above = {index(hub): index(parent) for hub, parent in parents.items()}
    top = [index(hub) for hub in central]
    listed = sorted({*map(index, hubs), *top, *hub_of.values(), *above, *above.values()})
    if not (top or above) and getattr(problem.encoding, "central", len(listed)) < len(listed):
        raise InputError("say which of the hubs are central (--central-hub)")
    return to_design(
        problem,
        listed,
        [hub_of.get(node, -1) for node in range(n)],
        parents=[above.get(hub, -1) for hub in listed] if above else None,
        ring=top or None,
        backbone=[[index(node) for node in link] for link in backbone],
    )


def evaluate(
    problem: Problem,
    design: Given | None = None,
    *,
    hubs: Nodes = (),
    allocation: Mapping[Any, Any] | Nodes | None = None,
    central: Nodes = (),
    parents: Mapping[Any, Any] | None = None,
    backbone: Sequence[Nodes] = (),
) -> Result:
    """Price a given design: an earlier result, an array, or hubs and who is allocated to them.

    Nodes are names or indices. `allocation` maps nodes to hubs, or lists the hub of each node.
    With two tiers, `central` lists the central hubs, in ring order, and `parents` maps secondary
    hubs to them. `backbone` lists the pairs of hubs that are linked, where that is a decision.
    Whatever is not allocated goes to its nearest hub, and the default links are the shortest.
    """
    check_problem(problem)
    if design is None:
        given = _named_design(problem, hubs, allocation, central, parents or {}, backbone)
    elif len(hubs) or len(central) or allocation is not None or parents or len(backbone):
        raise InputError("give either a stored design or hubs and allocation, not both")
    else:
        given, *others = given_designs(problem, design, knee=True)
        if others:
            raise InputError("evaluate prices one design; for many, use problem.evaluate_batch")
    solutions, message = solutions_of(problem, given[None]), ""
    if not solutions:
        values = zip(problem.objectives, problem.evaluate_batch(given)[0][0], strict=True)
        priced = ", ".join(f"{name} {number(value)}" for name, value in values)
        message = f"The design ({priced}) is not feasible: {problem.explain(given)}."
    return new_result(
        problem,
        algorithm="given",
        seed=0,
        status="feasible" if solutions else "unknown",
        evaluations=1,
        solutions=solutions,
        limits={key: value for key, value in values_of(Limits()).items() if key != "seed"},
        message=message,
        trace=[[0.0, 1, solution.objectives[0]] for solution in solutions],
    )
