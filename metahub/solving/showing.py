"""`--show` for a problem that is not made of terms: `general` evaluates them on its designs."""

import dataclasses
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from metahub.base.errors import InputError, Notice
from metahub.base.fields import fields_of, options_of, plain
from metahub.core import registry
from metahub.core.problems.problem import Problem
from metahub.core.runs.interrupts import catching_ctrl_c
from metahub.encodings import Backbone, HubSet, Tiers
from metahub.results.result import Result
from metahub.results.solution import Solution
from metahub.solving.given import given_designs

#: The settings of a problem that mean the same in `general`.
_FACTORS = ("alpha", "collection", "distribution", "alpha_hub", "alpha_central")


def term_options() -> dict[str, Any]:
    """The settings of all terms."""
    general = registry.problems.get("general")
    return {name: it for name, it in options_of(general).items() if name not in fields_of(general)}


def as_general(problem: Problem, terms: Sequence[str], settings: Mapping[str, Any]) -> Problem:
    """A model with the problem's kind of network and its cost factors, which shows `terms`."""
    encoding, general = problem.encoding, registry.problems.get("general")
    if not encoding._built_in:
        raise InputError(f"--show does not know the designs of the problem '{problem.name}'")
    known = problem.parameters()
    stated = {name: known[name] for name in _FACTORS if known.get(name) is not None}
    stated["objective"] = "routing" if stated else "hubs"
    if isinstance(encoding, Tiers):
        stated |= {"backbone": "ring" if encoding.ring else "tiers", "central": encoding.central}
    elif isinstance(encoding, Backbone):
        stated |= {"backbone": "graph", "links": encoding.link_count}
    elif isinstance(encoding, HubSet):
        stated["allocation"] = "multiple"
    shared = {name: known[name] for name in term_options() if known.get(name) not in (None, False)}
    used = {name for term in terms for name in getattr(registry.terms.get(term), "settings", ())}
    stated |= {name: value for name, value in shared.items() if name in used}
    model: Problem = general(problem.network, p=problem.p, show=terms, **stated | dict(settings))
    return model


def with_shown(result: Result, model: Any) -> Result:
    """With the terms that `model`, from `as_general`, shows.

    They may take seconds to compile, and Ctrl-C then gives the result without them.
    """
    for note in model._time_notes():
        warnings.warn(note, Notice, stacklevel=2)

    def completed(solution: Solution) -> Solution:
        (design,) = given_designs(model, solution)
        about = model.describe(design)
        terms = {name: about.terms[name] for name in model.show}
        shown = terms | {it: about.facts[it] for it in about.facts if it == "share on time"}
        fleet = model._solution_fields(design).get("fleet")
        return dataclasses.replace(solution, terms=terms, facts=solution.facts | shown, fleet=fleet)

    reasons: list[str] = []
    with catching_ctrl_c(reasons):
        result = dataclasses.replace(
            result,
            parameters=result.parameters | {"show": list(model.show)} | plain(model.term_settings),
            solutions=list(map(completed, result.solutions)),
            alternatives=list(map(completed, result.alternatives)),
        )
    return dataclasses.replace(result, stopped="interrupt") if reasons else result
