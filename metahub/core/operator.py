"""Operators: plain functions, registered by a decorator and checked on every call."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from metahub.base.arrays import Rng
from metahub.base.errors import InputError, PluginError, one_line
from metahub.core import registry
from metahub.core.problem import Problem
from metahub.encodings import Encoding, Keys

Encodings = type | tuple[type, ...]
Supports = Callable[[Any], bool] | None


class Operator:
    """A registered function. Calling it calls the function."""

    def __init__(
        self, function: Callable[..., Any], name: str, kind: str, on: Encodings, when: Supports
    ) -> None:
        functools.update_wrapper(self, function, updated=())
        self.function, self.name, self.kind, self.when = function, name, kind, when
        self.encodings = on if isinstance(on, tuple) else (on,)
        self.on_keys = Keys in self.encodings
        self.parents = 2 if kind == "crossover" else 1

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return registry.operators.reduced(self) or super().__reduce_ex__(protocol)

    def supports(self, problem: Problem) -> bool:
        fits = self.on_keys or isinstance(problem.encoding, self.encodings)
        return fits and (self.when is None or bool(self.when(problem)))


class Step:
    """An operator at work in one run: it gets copies, its output is checked, its use counted.

    Call it with one design (two for a crossover); it returns one design (a pair for a crossover).
    """

    def __init__(self, operator: Operator, problem: Problem, rng: Rng) -> None:
        self.operator, self.calls, self.improvements = operator, 0, 0
        self._problem, self._rng, self._fault = problem, rng, problem.encoding.fault

    def __call__(self, *parents: Any) -> Any:
        self.calls += 1
        operator, like = self.operator, parents[0]
        try:
            made = operator.function(*[p.copy() for p in parents], self._problem, self._rng)
        except Exception as error:
            raise PluginError(f"the operator '{operator.name}' raised {one_line(error)}") from error
        if operator.parents == 1:
            return self._checked(made, like)
        if not isinstance(made, tuple | list) or len(made) != 2:
            raise PluginError(f"the crossover '{operator.name}' must return two children")
        return self._checked(made[0], like), self._checked(made[1], like)

    def improved(self) -> None:
        """Credit the operator with an improvement."""
        self.improvements += 1

    def _checked(self, made: Any, like: Any) -> Any:
        if isinstance(made, list):
            made = np.array(made)
        fault = Keys.fault(made, len(like)) if self.operator.on_keys else self._fault(made)
        if fault is None and made.ndim == 1:
            return np.array(made, like.dtype)  # a copy, as the operator may keep its own
        raise PluginError(
            f"the operator '{self.operator.name}' returned a broken design: "
            f"{fault or 'it must be one-dimensional'}"
        )


def _decorator(kind: str, name: str, on: Encodings, when: Supports) -> Callable[..., Operator]:
    def register(function: Callable[..., Any]) -> Operator:
        operator = Operator(function, name, kind, on, when)
        registry.operators.add(name, operator)
        return operator

    registry.operators.check_name(name, kind)
    return register


def neighbourhood(
    name: str, *, on: Encodings = Encoding, when: Supports = None
) -> Callable[..., Operator]:
    """Register `f(design, problem, rng) -> design` for the encodings `on`.

    `when(problem)`, if given, says which problems it supports.
    """
    return _decorator("neighbourhood", name, on, when)


def mutation(
    name: str, *, on: Encodings = Encoding, when: Supports = None
) -> Callable[..., Operator]:
    """As `neighbourhood`; each may stand in for the other."""
    return _decorator("mutation", name, on, when)


def crossover(
    name: str, *, on: Encodings = Encoding, when: Supports = None
) -> Callable[..., Operator]:
    """Register `f(first, second, problem, rng) -> (child, child)`."""
    return _decorator("crossover", name, on, when)


def find_operator(operator: str | Operator, problem: Problem) -> Operator:
    """The operator of that name, if it supports the problem."""
    found: Operator = (
        operator if isinstance(operator, Operator) else registry.operators.get(operator)
    )
    if not found.supports(problem):
        raise InputError(
            f"the operator '{found.name}' does not support the problem '{problem.name}' with "
            f"these settings, whose encoding is {type(problem.encoding).__name__}"
        )
    return found


def check_operator(
    operator: str | Operator, problem: Problem, *, trials: int = 200, seed: int = 0
) -> None:
    """Try an operator on random designs of a problem.

    Raise PluginError if it fails, breaks a design, never changes one, or draws random numbers
    from anywhere but the generator that it is given.
    """
    found, encoding = find_operator(operator, problem), problem.encoding
    rng, changed = np.random.default_rng(seed), False
    for trial in range(trials):
        parents: list[Any] = [
            rng.random(encoding.n) if found.on_keys else encoding.random(rng)
            for _ in range(found.parents)
        ]
        if trial % 2 and not found.on_keys:
            parents = [encoding.scatter(parent, rng) for parent in parents]
        made, again = (
            np.ravel(Step(found, problem, np.random.default_rng([seed, trial]))(*parents))
            for _ in range(2)
        )
        if not np.array_equal(made, again):
            raise PluginError(f"the operator '{found.name}' is not repeatable: draw only from rng")
        changed = changed or not np.array_equal(made, np.ravel(parents))
    if not changed:
        raise PluginError(f"the operator '{found.name}' changed nothing in {trials} trials")
