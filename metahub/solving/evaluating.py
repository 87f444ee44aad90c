"""`evaluate`: a given design as a result."""

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from metahub.base.arrays import Ints
from metahub.base.errors import InputError, Notice
from metahub.base.fields import values_of
from metahub.base.text import number
from metahub.core.problems.node_lists import node_list
from metahub.core.problems.problem import Nodes, Problem
from metahub.core.runs.limits import Limits
from metahub.reading.design import node_hub_pairs
from metahub.results.result import Result
from metahub.solving.configuring import check_problem
from metahub.solving.fitting import is_directed, most_hubs
from metahub.solving.given import Given, given_designs, named_design
from metahub.solving.notes import announce, input_notes
from metahub.solving.outcome import fault_of, new_result, solutions_of
from metahub.solving.questions.asking import Questions
from metahub.solving.recompiling import retry_if_miscompiled
from metahub.solving.solve import Interrupted
from metahub.solving.today import evaluate_today


def evaluate(
    problem: Problem,
    design: Given | None = None,
    *,
    hubs: Nodes = (),
    allocation: Mapping[Any, Any] | Nodes | None = None,
    central: Nodes = (),
    parents: Mapping[Any, Any] | None = None,
    backbone: Sequence[Nodes] | None = None,
    further_hubs: Mapping[Any, Any] | None = None,
    today: Any = None,
    explain: bool = False,
    alternatives: int = 0,
    units: Mapping[str, str] | None = None,
    progress: bool = False,
) -> Result:
    """Evaluate a given design, without searching.

    Give either `design`, or the hubs and what is allocated to them. Nodes are names, or indices
    from 0.

    Parameters
    ----------
    problem
        The problem whose objectives and limits apply.
    design
        An earlier `Result` or its file, a `Solution`, a file or data frame with the columns node
        and hub, or an array in the problem's encoding. Of a front, the knee is taken.
    hubs
        The hubs, as a list or a boolean mask.
    allocation
        A mapping from nodes to hubs, or a list with the hub of each node. A node that is left out
        goes to its nearest hub.
    central
        With two tiers of hubs: the central hubs, as a list in ring order or as a boolean mask.
    parents
        With two tiers of hubs: a mapping from secondary hubs to their central hubs. By default each
        takes the nearest.
    backbone
        The pairs of hubs that are linked, if the problem lets you choose them. By default the
        shortest links that connect the hubs. If the problem's links run one way, each pair is
        (from, to), and an empty list means that there are none.
    further_hubs
        If a node may use several hubs: a mapping from nodes to the hub, or the list of hubs, that
        they use besides their first. By default each node has one hub.
    today
        A design to compare with, as for `solve`.
    explain, alternatives, units, progress
        As for `solve`.

    Returns
    -------
    Result
        If the design breaks a limit, its `solutions` are empty and its `message` says which.
    """
    check_problem(problem)
    questions = Questions(explain=explain, alternatives=alternatives, units=units)
    questions.check(problem)
    hubs = node_list("hubs", hubs, problem.network)
    central = node_list("central", central, problem.network)
    if not isinstance(further_hubs, Mapping | None):
        raise InputError("further_hubs must be a mapping from nodes to a hub or a list of hubs")
    further = node_hub_pairs(further_hubs or {}, problem.network)
    links = () if backbone is None else backbone
    if design is None:
        one_way = backbone is not None and is_directed(problem.encoding)
        parts = allocation, central, parents or {}, links
        given = named_design(problem, hubs, *parts, one_way=one_way, further=further)
        if 1 < most_hubs(problem.encoding) < math.inf and further_hubs is None:
            message = "No further hubs are given, so each node is evaluated with one hub; give them"
            warnings.warn(
                f"{message} in a design's table, or as further_hubs.", Notice, stacklevel=2
            )
    elif len(hubs) or len(central) or allocation is not None or parents or len(links) or further:
        raise InputError("give either a stored design or hubs and allocation, not both")
    else:
        given, *others = given_designs(problem, design, knee=True)
        if others:
            raise InputError("evaluate takes one design; for many, use problem.evaluate_batch")
    result = retry_if_miscompiled(problem, lambda: _result(problem, given, today))
    result = questions.answered(result, problem, progress)
    if result.stopped == "interrupt":
        raise Interrupted(result)
    return result


def _result(problem: Problem, given: Ints, today: Any) -> Result:
    notes = input_notes(problem)
    before = evaluate_today(problem, today, notes)
    announce(notes)
    solutions = solutions_of(problem, given[None])
    if not solutions:
        values = zip(problem.objectives, problem.evaluate_batch(given)[0][0], strict=True)
        shown = ", ".join(f"{name} {number(value)}" for name, value in values)
        notes.insert(0, f"The design ({shown}) is not feasible: {fault_of(problem, given)}.")
    return new_result(
        problem,
        algorithm="given",
        seed=0,
        status="feasible" if solutions else "unknown",
        evaluations=1,
        solutions=solutions,
        limits={key: value for key, value in values_of(Limits()).items() if key != "seed"},
        message=" ".join(notes),
        today=before,
        risk=problem._risk(None, None) or None,
        trace=[[0.0, 1, solution.objectives[0]] for solution in solutions],
    )
