"""A design's objective while one of its hubs is down, and nothing replaces it."""

from metahub.base.errors import InputError
from metahub.core.problems.missing_links import missing_link
from metahub.core.problems.problem import Problem
from metahub.encodings import Allocation, HubSet
from metahub.results.solution import Solution, to_design
from metahub.solving.given import given_designs
from metahub.solving.outcome import fault_of
from metahub.solving.questions.pool import freeing
from metahub.solving.restating import restated


def while_down(problem: Problem, solution: Solution, hub: int) -> tuple[float | None, str]:
    """The objective, or None if the design has no meaning then; and any limit that it breaks.

    The nodes that are left without a hub use the nearest working one. The hub's fixed cost counts.
    """
    others, fixed_cost = [it for it in solution.hubs if it != hub], 0.0
    try:
        if changes := problem._with_hub_down(hub):
            failing = restated(problem, changes)
            (design,) = given_designs(failing, solution)
        elif others and type(problem.encoding) in (Allocation, HubSet):
            failing = restated(problem, freeing(problem, hub) | {"p": len(others)})
            allocation = [-1 if own == hub else own for own in solution.allocation]
            design = to_design(failing, others, allocation)
            if "fixed costs" in solution.facts and problem.network.fixed_costs is not None:
                fixed_cost = problem.network.fixed_costs[hub]
        else:
            return None, ""
    except InputError:  # the problem does not allow for one hub less
        return None, ""
    values = failing.evaluate_batch(design)[0][0]
    value = None if missing_link(failing, design, values) else float(values[0] + fixed_cost)
    implied = f", in the situation '{problem.network.names[hub]} down'"
    return value, fault_of(failing, design).replace(implied, "")
