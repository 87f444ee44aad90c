"""The algorithm and the operators that were asked for."""

from collections.abc import Mapping, Sequence
from typing import Any

from metahub.algorithms.bounding import check_bound
from metahub.base.errors import InputError
from metahub.core import registry
from metahub.core.algorithm import Algorithm, configured
from metahub.core.operator import Operator, find_operator
from metahub.core.problem import Problem


def default_algorithm(problem: Problem) -> str:
    return "vns" if len(problem.objectives) == 1 else "mopsa"


def check_problem(problem: Any) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"a problem is needed, such as Median(network, p=4), not {problem!r}")


def configure(
    problem: Problem,
    name: str | None,
    preset: str | None,
    settings: Mapping[str, Any] | None,
    operators: Sequence[str | Operator],
    bound: bool,
) -> tuple[Algorithm, list[Operator]]:
    """Both are checked against each other and the problem."""
    check_problem(problem)
    cls = registry.algorithms.get(name or default_algorithm(problem))
    method = configured(cls, problem, preset, settings)
    method.check(problem)
    if bound:
        check_bound(problem)
    listed: Any = [operators] if isinstance(operators, str) or callable(operators) else operators
    chosen = [find_operator(operator, problem) for operator in listed]
    if unused := next((operator for operator in chosen if not method.uses(operator)), None):
        raise InputError(
            f"the algorithm '{cls.name}' with these settings has no use for '{unused.name}', "
            f"a {unused.kind} on {'keys' if unused.on_keys else 'designs'}"
        )
    return method, chosen
