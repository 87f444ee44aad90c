"""The risk in a `general` model: its flags, and the searches that regret and a result need."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from metahub import Allocation, InputError, Network
from metahub.toolkit import Floats, Ints, Term, frozen, short_search, some
from metahub_problems import terms
from metahub_problems.engine.model.definition import HubModel, Measure, Sum, Use
from metahub_problems.engine.problem import OnEngine
from metahub_problems.engine.risk.uncertainty import Uncertainty, has_measure, without_risk

#: These terms describe the design, so a hub that is down still counts in them.
_OF_DESIGN = (terms.fixed, terms.hubs, terms.closed, terms.moved)


def failure_probabilities(given: Any, network: Network) -> Floats:
    """[k]: from one number, a number for each node, or the name of a column of the node table."""
    source = ""
    if isinstance(given, str):
        try:
            given = float(given)
        except ValueError:
            source, given = f" in the column '{given}'", _column(given, network)
    if np.shape(given) not in ((), (network.n,)):
        raise InputError("failures must be one probability, or one for each node")
    values = np.broadcast_to(given, network.n)
    if len(wrong := np.flatnonzero(~((values >= 0) & (values <= 1)))):
        where = f" for {network.names[wrong[0]]}{source}" * bool(np.ndim(given))
        raise InputError(
            f"--failures is {values[wrong[0]]:g}{where}, but a probability is from 0 to 1; write "
            "5 % as 0.05"
        )
    return frozen(values)


def _column(name: str, network: Network) -> Floats:
    def key(text: str) -> str:
        return "".join(filter(str.isalnum, text.partition("(")[0].casefold()))

    for header, values in network.columns.items():
        if key(header) == key(name):
            return values
    if name.lstrip()[:1].isdecimal():
        raise InputError(f"--failures {name} is no plain number; write 5 % as 0.05")
    known = f"; such columns are {some(list(network.columns))}" if network.columns else ""
    raise InputError(
        f"--failures {name} is neither a number nor a column of the node table with a plain number "
        f"for every node{known}"
    )


def allow_for_failures(encoding: Allocation, failure: Floats, backbone: str) -> None:
    """Refuse a model in which failures have no meaning. Where p is free, two hubs must open."""
    if backbone in ("tree", "tiers", "ring"):
        raise InputError(
            f"--failures cannot go with --backbone {backbone}, which is not defined without one of "
            "its hubs; choose complete, graph or directed"
        )
    if encoding.most < 2:
        raise InputError("--failures needs two hubs or more, so that one is left when one is down")
    free = np.sort(failure[encoding.candidates & ~encoding.required])[::-1]
    total = failure[encoding.required].sum() + free[: encoding.most - encoding.required.sum()].sum()
    if total > 1 + 1e-12:
        cure = "fewer hubs" if encoding.p else "their number with --p"
        raise InputError(
            f"with {encoding.most} hubs, the probabilities of --failures can add up to {total:g}, "
            f"but only one hub is down at a time; give lower ones, or {cure}"
        )
    encoding.fewest = max(encoding.fewest, 2)


def lacks_backup(encoding: Allocation, failure: Floats | None, barred: Any) -> str | None:
    """In words, a node with flow that is allowed only one hub, which may fail."""
    if failure is None:
        return None
    network, usable = encoding.network, ~barred & encoding.candidates
    stranded = (usable.sum(axis=1) == 1) & (usable @ failure > 0)
    stranded &= network.outflow + network.inflow > 0
    if not stranded.any():
        return None
    node, hub = stranded.argmax(), usable[stranded.argmax()].argmax()
    return f"--allowed leaves {network.names[node]} no hub while {network.names[hub]} is down"


def uncertainty(
    network: Network, failure: Floats | None, barred: Any, uses: Mapping[Term, Use]
) -> Uncertainty | None:
    if not network.scenarios and failure is None:
        return None
    of_design = frozenset(uses[term] for term in _OF_DESIGN if term in uses)
    return Uncertainty(bool(network.scenarios), failure, barred, of_design)


@dataclass(frozen=True, kw_only=True, eq=False)
class _Variant(OnEngine):
    """A model that is derived from a problem's own, with one objective that is minimised."""

    stated: Any

    @cached_property
    def encoding(self) -> Allocation:
        return self.stated.encoding

    @cached_property
    def _hub_model(self) -> HubModel:
        return replace(self.stated, network=self.network)


def _variant(problem: OnEngine, model: HubModel, objective: Sum, sign: float) -> _Variant:
    minimised = [(sign * weight, use) for weight, use in objective]
    variant = _Variant(model.network, p=problem.p, stated=replace(model, objectives=[minimised]))
    vars(variant)["allows_missing_links"] = problem.allows_missing_links
    return variant


def best_ignoring_risk(problem: OnEngine, start: Ints, time_limit: float | None) -> Ints:
    """The best design in the first objective, on the expected flow and with no failures."""
    model = without_risk(problem._hub_model)
    variant = _variant(problem, model, model.objectives[0], problem.signs[0])
    return short_search(variant, start, time_limit=time_limit)


def scenario_bests(problem: OnEngine, measure: Measure) -> list[float]:
    """The best value of a measure's sum in each scenario, under the limits on every situation."""
    model, network = problem._hub_model, problem.network
    risk: Any = model.risk
    risk = replace(risk, has_scenarios=False) if risk.has_failures else None
    model = replace(model, risk=risk, limits=[it for it in model.limits if not has_measure(it)])
    bests, design = [], None
    for flows in network.scenarios.values():
        alone = replace(model, network=network.replace(flows=flows))
        variant = _variant(problem, alone, measure.parts, measure.sign)
        design = short_search(variant, design)
        bests.append(measure.sign * variant.evaluate(design))
    return bests
