"""The same model with other rules on how many hubs there are, and where."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from metahub.core.problems.problem import Problem

IGNORES_SITES = (
    "the problem's encoding ignores required and forbidden hubs; pass *self.sites() to it"
)


def any_sites(problem: Problem) -> dict[str, Any]:
    """The changes by which every node may be a hub, and none must."""
    changes: dict[str, Any] = {"candidates": None, "central_candidates": None}
    changes |= {"require": (), "forbid": ()}
    if problem.network.candidates is not None or problem.network.required is not None:
        changes["network"] = problem.network.replace(candidates=None, required=None)
    return changes


def restated(problem: Problem, changes: Mapping[str, Any]) -> Problem:
    """Like `dataclasses.replace`, but defaults that were derived from the old rules are kept.

    A change to a field that the problem does not have is skipped.
    """
    names = [field.name for field in dataclasses.fields(problem) if field.init]
    copy = object.__new__(type(problem))
    vars(copy).update(problem._derived_defaults(changes))
    type(copy).__init__(copy, **{name: changes.get(name, getattr(problem, name)) for name in names})
    return copy
