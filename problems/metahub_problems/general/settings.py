"""Each term's settings, from the problem's flags; and no flag that no term uses."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from metahub import FreeLinks, InputError, Notice, Tiers
from metahub.toolkit import Ints, Term
from metahub_problems.common.settings import missing
from metahub_problems.engine.model.definition import Factors, Use

#: The problem's own fields that exist for the sake of terms.
_FOR_TERMS = (
    "alpha",
    "collection",
    "distribution",
    "alpha_hub",
    "alpha_central",
    "time_alpha",
    "today",
)
#: The problem's fields that a term gets by naming a setting after them.
_SHAPE = ("p", "links", "central")


class Settings:
    def __init__(self, problem: Any, terms: Iterable[Term], shown: Iterable[Term]) -> None:
        """The terms that are only `shown` have no say in how pairs choose their routes."""
        self._problem, self._tiered = problem, isinstance(problem.encoding, Tiers)
        own = {name: getattr(problem, name) for name in _FOR_TERMS}
        self._given = {name: value for name, value in own.items() if value is not None}
        self._given |= problem.term_settings
        self._read = {"today"}  # the result is set against it
        #: For the result: what the terms were given, with the defaults filled in.
        self.recorded: dict[str, Any] = {}
        self._in_use: dict[str, float] = {}  # the cost factors, whether given or the network's
        self.length = self.time = Factors()
        self.uses = {term: self._use(term) for term in terms}
        several_hubs = getattr(problem.encoding, "hubs_a_node", 1) != 1
        self.route_by_cost(several_hubs, isinstance(problem.encoding, FreeLinks))
        #: The factors of collection and distribution. They are 1 unless a term uses them.
        self.legs = self._in_use.get("collection", 1.0), self._in_use.get("distribution", 1.0)
        self.uses |= {term: self._use(term) for term in shown if term not in self.uses}
        if unused := [name for name in self._given if name not in self._read]:
            flag, owners = unused[0].replace("_", "-"), problem.terms_with(unused[0])
            whose = f"; it is for {', '.join(term.name for term in owners)}" if owners else ""
            raise InputError(f"no term in the objectives or limits uses --{flag}{whose}")
        for term in self.uses:
            self._note_replaced_defaults(term)

    def route_by_cost(self, several_hubs: bool, free_links: bool) -> None:
        """Take the factors on links where the engine needs each pair's cost, whatever the terms."""
        if several_hubs or (free_links and "alpha" in self._in_use):
            self.recorded, self._in_use = dict(self.recorded), dict(self._in_use)  # of a copy
            self.length = self._link_factors("--allocation")

    def _note_replaced_defaults(self, term: Term) -> None:
        """A term's own `p=2.0` or `alpha=1.5` may be meant as an exponent, and not as the flag."""
        for name, field in term.settings.items():
            factor = self._in_use.get(name) if name in self._given else None
            value = getattr(self._problem, name) if name in _SHAPE else factor
            if value is not None and field.default not in (..., None, value):
                warnings.warn(
                    f"The setting {name} of the term '{term.name}' and the problem's --{name} are "
                    f"one setting, so the term gets {value:g} and not its default, "
                    f"{field.default}. If it is meant to be another, rename it.",
                    Notice,
                    stacklevel=2,
                )

    def _factor(self, name: str, asker: str) -> float:
        """As given; else for the three legs the network's, and 1 to and from the hub."""
        self._read.add(name)
        legs = ("collection", "alpha", "distribution")
        defaults = dict(zip(legs, self._problem.network.factors or (1.0, None, 1.0), strict=True))
        value = self._given.get(name, defaults.get(name))
        if value is None and name in ("alpha_hub", "alpha_central"):
            known = "alpha" in self._given or defaults["alpha"] is not None
            value = self._factor("alpha", asker) if known else None
        if value is None:
            raise missing(asker, name)
        self.recorded[name] = self._in_use[name] = value
        return float(value)

    def _link_factors(self, asker: str) -> Factors:
        names = ("alpha_hub", "alpha_central") if self._tiered else ("alpha", "alpha")
        return Factors(*(self._factor(name, asker) for name in names))

    def _time_factors(self, asker: str) -> Factors:
        if "time_alpha" in self._given:
            return Factors(*[self._factor("time_alpha", asker)] * 2)
        return self._link_factors(asker) if self._problem.network.hub_time is None else Factors()

    def _use(self, term: Term) -> Use:
        term.check(term.columns_in(self._problem.network))
        asker = f"the term '{term.name}'"
        by_link = self._tiered and term.over == "links" and "alpha" in term.settings
        if by_link or term.needs_factors("cost"):
            self.length = self._link_factors(asker)
        if term.needs_factors("time"):
            self.time = self._time_factors(asker)
        given: dict[str, Any] = {}
        for name, field in term.settings.items():
            if name == "alpha" and by_link:
                given[name] = self.length.trunk
            elif name in ("alpha", "collection", "distribution") and field.default is ...:
                given[name] = self._factor(name, asker)
            elif name == "today" and name in self._given:
                given[name] = self._today()
            elif name in self._given:
                given[name] = self._given[name]
            elif name in _SHAPE and getattr(self._problem, name) is not None:
                given[name] = getattr(self._problem, name)
        self._read |= given.keys() - ({"alpha"} if by_link else set())
        settings = term.chosen(given)
        prepared = self._prepared(term, settings)
        for name, value in settings.items():
            shown = (
                prepared.get(name) if value is None and np.isscalar(prepared.get(name)) else value
            )
            if name != "today" and not (name == "alpha" and by_link):
                self.recorded.setdefault(name, np.asarray(shown).tolist())
        if by_link:
            del prepared["alpha"]
        return Use(term, prepared)

    def _prepared(self, term: Term, settings: dict[str, Any]) -> dict[str, Any]:
        try:
            return dict(term.prepare(self._problem, dict(settings)) if term.prepare else settings)
        except InputError as error:
            raise InputError(f"the term '{term.name}': {error}") from error

    def _today(self) -> Ints:
        """The hub of each node; one that is not listed is on the nearest."""
        network, pairs = self._problem.network, self._given["today"]
        hubs = np.unique(pairs[:, 1])
        hub_of = hubs[network.distances[:, hubs].argmin(axis=1)]
        hub_of[pairs[:, 0]] = pairs[:, 1]
        hub_of[hubs] = hubs
        if len(clashes := pairs[hub_of[pairs[:, 0]] != pairs[:, 1]]):
            node, hub = (network.names[at] for at in clashes[0])
            other = network.names[hub_of[clashes[0, 0]]]
            raise InputError(f"today's design allocates {node} to both {hub} and {other}; keep one")
        return np.asarray(hub_of)
