"""The `general` problem."""

import copy
import dataclasses
import itertools
import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np

from metahub import (
    Allocation,
    Backbone,
    Connections,
    Description,
    FreeLinks,
    InputError,
    Notice,
    Problem,
    Range,
    register_problem,
)
from metahub.toolkit import (
    Floats,
    Ints,
    Nodes,
    Term,
    WithTerms,
    find_terms,
    some,
)
from metahub_problems.common import capacity, inputs
from metahub_problems.common.settings import (
    Alpha,
    Collection,
    Distribution,
    Factor,
    tiers_of,
)
from metahub_problems.engine.model.definition import HubModel, Limit, Sum, Use
from metahub_problems.engine.problem import OnEngine
from metahub_problems.general import node_hubs, risk
from metahub_problems.general.node_hubs import Pairs
from metahub_problems.general.report import Report
from metahub_problems.general.routing import counted_twice, route_choice
from metahub_problems.general.settings import Settings
from metahub_problems.general.sums import Sums, Written, read_limit, read_sum
from metahub_problems.terms import trucks, vans

Shape = Literal["complete", "tree", "graph", "directed", "tiers", "ring"]


def _barred(node: int, hub: int, *, barred: Any) -> float:
    return float(barred[node, hub])


_NOT_ALLOWED = Term("allowed", _barred, "spokes")
_RISK_LEVEL = 0.9
#: The cached properties that depend on what the terms compute.
_COMPILED = (
    "_engine",
    "_search_engine",
    "_bounded_engines",
    "_big_m_copy",
    "_scenario_bests",
    "_engine_model",
    "_full_model",
)


def _redefined(name: str, terms: list[Term]) -> bool:
    """Whether the name now stands for other terms. In another process, it may stand for none."""
    try:
        return find_terms(name) != terms
    except InputError:
        return False


@register_problem("general")
class General(OnEngine, WithTerms):
    r"""Your own model: objectives and limits as sums of terms.

    A term is one cost or measure of a design, such as routing, trucks or longest-trip. `metahub
    list terms` shows them all, and a plug-in can add more. `allocation` says how many hubs a node
    may use, and `backbone` how the hubs are linked. With several objectives, the result is a Pareto
    front. With demand scenarios or `failures`, a risk measure such as worst(routing) makes one
    number of a sum's values in all situations. In Python, the settings of the terms are further
    keyword arguments.

    Examples
    --------
    .. code-block:: sh

        metahub solve general cab25 --p 4 --objective access+trucks \
            --truck-size 50000 --truck-cost 20000
    """

    objective: Annotated[
        Sequence[str | Term],
        "What to optimise: a sum of terms, such as routing+0.5*congestion. Give several to get a "
        "Pareto front. Under risk, wrap a sum in mean(), worst(), cvar(), quantile() or regret().",
    ] = ("routing",)
    limit: Annotated[
        Mapping | Sequence[str],
        "A constraint on a sum of terms, such as longest-trip=2600. The value is an upper limit, "
        "or for maximised terms a lower one.",
    ] = ()
    capacitated: Annotated[
        bool, "Respect the hubs' capacities, which limit the total outflow of a hub's nodes."
    ] = False
    allowed: Annotated[
        Pairs,
        "A table with the columns node and hub. A node that it lists may use only the hubs listed "
        "for it.",
    ] = None
    today: Annotated[
        Pairs,
        "The design in use today, as a table of nodes and hubs or a saved result. The result is "
        "compared with it, and the terms closed and moved refer to it.",
    ] = None
    backbone: Annotated[
        Shape,
        "How the hubs are linked: all pairs, a spanning tree, a graph of two-way links, one-way "
        "links (directed), or two tiers whose central hubs are all linked or form a ring.",
    ] = "complete"
    links: Annotated[
        int | None,
        "The number of links, if the backbone is a graph (default: any number).",
        Range(0),
    ] = None
    central: Annotated[
        int | None, "The number of central hubs, if the backbone is tiers or ring.", Range(1)
    ] = None
    central_candidates: Annotated[Nodes | None, "Only these nodes may be central hubs."] = None
    alpha: Alpha = None
    collection: Collection = None
    distribution: Distribution = None
    alpha_hub: Annotated[
        float | None,
        "The discount factor between a hub and its central hub (default: alpha).",
        Factor,
    ] = None
    alpha_central: Annotated[
        float | None, "The discount factor between central hubs (default: alpha).", Factor
    ] = None
    time_alpha: Annotated[
        float | None,
        "The factor on travel times between hubs (default: the factor on their distances).",
        Factor,
    ] = None
    _hubs_a_node: Annotated[
        int | Literal["multiple"],
        "The most hubs that a node may use, or multiple for every open hub. Each pair of nodes "
        "takes its cheapest route through the hubs of its two ends.",
        Range(1),
    ] = dataclasses.field(default=1, metadata={"holds_setting": "allocation"})
    _failures: Annotated[
        float | np.ndarray | str | None,
        "The probability that a given hub is down, or a column of the node table that holds it. "
        "No two hubs are down at once.",
    ] = dataclasses.field(default=None, metadata={"holds_setting": "failures"})
    _risk_level: Annotated[
        float | None,
        "For cvar and quantile: they look at the worst 1 - X of the probability (default: 0.9).",
        Range(0, 1),
    ] = dataclasses.field(default=None, metadata={"holds_setting": "risk_level"})
    _show: Annotated[
        Sequence[str], "Also report this term, without optimising it. See `metahub list terms`."
    ] = dataclasses.field(default=(), metadata={"holds_setting": "show"})
    #: `today` with its links and central hubs. It is a field so that workers and hashes get it.
    _today_table: Any = None

    _samples = (
        {"p": 3, "objective": "routing+fixed+hubs", "backbone": "tree"},
        {"p": 3, "objective": ["routing", "longest-trip"], "limit": "load=1e9"},
        {
            "allocation": 2,
            "objective": "profit - hubs - links",
            "revenue": 999,
            "backbone": "directed",
        },
        {"p": 3, "allocation": 2, "objective": ["routing", "longest-trip"], "limit": "load=1e9"},
        {"p": 3, "failures": 0.1, "objective": ["routing", "cvar(routing)"], "limit": "load=1e9"},
    )

    def validate(self) -> None:
        names = tuple(getattr(item, "name", item) for item in self.objective)
        limits = self.limit
        if isinstance(limits, Mapping):
            limits = tuple(f"{text}={value}" for text, value in limits.items())
        vars(self).update(objective=names, limit=limits)
        texts = tuple(written.text for written in self._objectives)
        if not texts or len(set(texts)) < len(texts):
            raise InputError("general needs at least one --objective, and none twice")
        maximised = tuple(written.text for written in self._objectives if written.maximised)
        vars(self).update(objectives=texts, maximise=maximised)
        allowed = node_hubs.positions_or_table(self.allowed, self.network)
        today = node_hubs.positions_or_table(self.today, self.network)
        # Both are kept as data, so that results and workers need no file.
        if allowed is not None:
            vars(self)["allowed"] = node_hubs.read_pairs("allowed", allowed, self.network)
        if today is not None:
            pairs, table = node_hubs.read_today(today, self.network, self._hubs_a_node == 1)
            vars(self).update(today=pairs, _today_table=table or self._today_table)
        if self.capacitated:
            capacity.check(self.network)
        _ = self._hub_model
        if self._hubs_a_node == 1 and self._today_table and self._today_table.repeated:
            raise InputError(self._today_table.repeated)

    @classmethod
    def _term_options(cls) -> dict[str, Any]:
        return {name: it for name, it in super()._term_options().items() if name != "_today_table"}

    @property
    def _today(self) -> Any:
        if self.today is None:
            return None
        hub_of, table = dict(np.asarray(self.today).tolist()), self._today_table
        # A copy that was given other pairs still has the table of the old ones.
        return table if table and table.allocation == hub_of else hub_of

    def _derived_defaults(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """The terms keep their prepared settings, except the counts that describe the design."""
        counts = [name for name in ("p", "links", "central") if getattr(self, name) is not None]
        kept = copy.copy(self._resolved)
        kept.uses = {}
        for term, use in self._resolved.uses.items():
            new = {it: changes[it] for it in counts if it in changes and it in use.settings}
            kept.uses[term] = dataclasses.replace(use, settings={**use.settings, **new})
        kept.route_by_cost("_hubs_a_node" in changes, changes.get("backbone") == "directed")
        return {"_resolved": kept, "_scenario_bests": self._scenario_bests}

    @cached_property
    def _objectives(self) -> list[Written]:
        return [read_sum(str(text)) for text in self.objective]

    @cached_property
    def _limits(self) -> list[Written]:
        return [read_limit(text) for text in self.limit]

    @cached_property
    def _model_terms(self) -> list[Term]:
        """Those of the objectives and the limits."""
        named = (written.terms.values() for written in (*self._objectives, *self._limits))
        return list(dict.fromkeys(term for members in named for it in members for term in it))

    @cached_property
    def _named(self) -> dict[str, list[Term]]:
        sums = (*self._objectives, *self._limits)
        named = {name: terms for written in sums for name, terms in written.terms.items()}
        return named | {name: find_terms(name) for name in self._show if name not in named}

    @property
    def _shown(self) -> list[Sum]:
        uses = self._resolved.uses
        return [[(1.0, uses[term]) for term in self._named[name]] for name in self._show]

    def term_names(self) -> list[str]:
        members = (term.name for terms in self._named.values() for term in terms)
        return list(dict.fromkeys([*self._named, *members]))

    def _refresh_terms(self) -> None:
        if changed := [name for name, terms in self._named.items() if _redefined(name, terms)]:
            warnings.warn(
                f"This problem keeps the term {some(changed)} as it was before it was defined "
                "again; make a new problem to use the new definition.",
                Notice,
                stacklevel=4,
            )
        if "_engine" in vars(self) and not self._engine.is_current():
            for name in _COMPILED:
                vars(self).pop(name, None)

    def _verify_terms(self, designs: Ints) -> None:
        self._engine.verify(designs)

    @property
    def allows_missing_links(self) -> bool:  # type: ignore[override]
        """Only if all objectives are coverage: maximised terms of the trips' lengths or times."""
        terms = [term for it in self._objectives for named in it.terms.values() for term in named]
        return all(it.maximise and any(map(it.needs_factors, ("cost", "time"))) for it in terms)

    @cached_property
    def encoding(self) -> Allocation:
        encoding = self._backbone_encoding()
        if self._failure is not None:
            risk.allow_for_failures(encoding, self._failure, self.backbone)
        if self._hubs_a_node == 1:
            return encoding
        most = None if self._hubs_a_node == "multiple" else self._hubs_a_node
        return Connections(encoding, most, self._barred)

    @cached_property
    def _failure(self) -> Floats | None:
        given = self._failures
        return None if given is None else risk.failure_probabilities(given, self.network)

    def _backbone_encoding(self) -> Allocation:
        tiered = self.backbone in ("tiers", "ring")
        for name, wanted, owners in (
            ("links", self.backbone == "graph", "graph"),
            ("central", tiered, "tiers or ring"),
            ("central_candidates", tiered, "tiers or ring"),
        ):
            if getattr(self, name) is not None and not wanted:
                raise InputError(f"--{name.replace('_', '-')} needs --backbone {owners}")
        if self.backbone == "complete":
            return Allocation(self.network, self.p, *self.sites())
        if self.backbone == "tree" or self.links is not None:
            return Backbone(self.network, self.p, *self.sites(), links=self.links)
        if not tiered:
            return FreeLinks(
                self.network, self.p, *self.sites(), directed=self.backbone == "directed"
            )
        return tiers_of(self, ring=self.backbone == "ring")

    @cached_property
    def _resolved(self) -> Settings:
        _ = self.encoding
        return Settings(self, self._model_terms, itertools.chain(*self._named.values()))

    @cached_property
    def _sums(self) -> Sums:
        level = _RISK_LEVEL if self._risk_level is None else self._risk_level
        return Sums(self._resolved.uses, level, self.network, self._failure is not None)

    @cached_property
    def _barred(self) -> Any:
        """[i, k]: whether node i may not be on hub k. None if all may."""
        if self.allowed is None:
            return None
        barred = np.zeros(self.network.flows.shape, np.bool_)
        nodes, hubs = np.transpose(self.allowed)  # type: ignore[arg-type]
        barred[nodes] = True
        barred[nodes, hubs] = False
        return barred

    @cached_property
    def _hub_model(self) -> HubModel:
        return self._stated_model(self._sums)

    def _stated_model(self, sums: Sums) -> HubModel:
        network, settings, barred = self.network, self._resolved, self._barred
        limits = list(map(sums.limit, self._limits))
        if self.capacitated:
            limits.append(capacity.limit(network))
        if self.allowed is not None:
            limits.append(Limit([(1.0, Use(_NOT_ALLOWED, {"barred": barred}))], 0.0, scale=1.0))
        objectives = list(map(sums.parts, self._objectives))
        model = HubModel(network, self.encoding, objectives, limits, settings.length, settings.time)
        # A node without flow may be left without a hub, which single allocation cannot hold.
        may_strand = barred is not None and not (network.outflow + network.inflow).all()
        may_lack_routes = self._failure is not None and (self.backbone != "complete" or may_strand)
        uses = {term: settings.uses[term] for term in self._model_terms}
        return dataclasses.replace(
            model,
            legs=settings.legs,
            choice=route_choice(self.encoding, uses, barred, may_lack_routes),
            risk=risk.uncertainty(network, self._failure, barred, settings.uses),
        )

    @cached_property
    def _scenario_bests(self) -> dict[str, list[float]]:
        """For each sum whose regret counts, by its text. It takes a search for each scenario."""
        return {
            inner.text: risk.scenario_bests(self, self._sums.measure(name, inner))
            for written in (*self._objectives, *self._limits)
            for name, inner in written.measures.values()
            if name == "regret"
        }

    @cached_property
    def _engine_model(self) -> HubModel:
        """`_hub_model`, with the best values that regret needs."""
        if not self._scenario_bests:
            return self._hub_model
        return self._stated_model(dataclasses.replace(self._sums, bests=self._scenario_bests))

    @property
    def _for_search(self) -> Problem:
        twin = super()._for_search
        vars(twin).setdefault("_scenario_bests", self._scenario_bests)
        return twin

    def parameters(self) -> dict[str, Any]:
        values = super().parameters()
        del values["term_settings"], values["_today_table"]
        if self._uses_risk_level and "risk_level" in values:
            values["risk_level"] = self._sums.level
        return values | self._resolved.recorded

    @property
    def _uses_risk_level(self) -> bool:
        sums = (*self._objectives, *self._limits)
        return any(name in ("cvar", "quantile") for it in sums for name, _ in it.measures.values())

    def _input_notes(self) -> inputs.Notes:
        terms = self._resolved.uses
        if any(not term.__module__.startswith("metahub_problems.") for term in terms):
            return {}, self._own_notes()  # a user's term may read anything
        asked = {name for term in terms for name in (*term.quantities, *term.settings)}
        ways: dict[str, str | None] = {
            "times": "to limit them, add --limit longest-time=VALUE",
            "fixed_costs": "to count them, add the term fixed, as in --objective routing+fixed",
            "capacities": None if self.capacitated else inputs.ADD_CAPACITATED,
            "service_times": "to count them, add the term waiting, and leave out --service-time",
        }
        if "time" in asked:
            ways["times"] = None
        if "fixed_cost" in asked:
            ways["fixed_costs"] = None
        if "service_time" in asked and self.term_settings.get("service_time") is None:
            ways["service_times"] = None
        return inputs.notes(*self._own_notes(), **ways)

    def _own_notes(self) -> list[str]:
        sums = (*self._objectives, *self._limits)
        notes = [*self._time_notes(), *(note for it in sums for note in counted_twice(it))]
        if self._risk_level is not None and not self._uses_risk_level:
            notes.append("--risk-level has no effect, as only cvar and quantile use it.")
        return notes

    def _time_notes(self) -> list[str]:
        settings = self._resolved
        timed = [it.name for it in settings.uses if it.needs_factors("time")]
        if not timed or self.network.hub_time is not None:
            return []
        factors = (settings.time.feeder, settings.time.trunk)
        borrowed = {"time-alpha": factors} if self.time_alpha is None else {}
        return inputs.time_notes(self.network, some(timed), borrowed)

    def describe(self, design: Ints) -> Description:
        return Report(self, design).description()

    def _solution_fields(self, design: Ints) -> dict[str, Any]:
        uses = self._resolved.uses
        fleet = {it.name: list(uses[it].settings.values()) for it in (trucks, vans) if it in uses}
        fields = Report(self, design).expected() if self._hub_model.risk else {}
        return fields | {"fleet": fleet or None}

    def _with_hub_down(self, hub: int) -> dict[str, Any]:
        return {"_failures": 1.0 * (np.arange(self.network.n) == hub)}

    def _risk(self, found: Ints | None, time_limit: float | None) -> dict[str, Any]:
        about: dict[str, Any] = {}
        for text, values in self._scenario_bests.items():
            by_name = dict(zip(self.network.scenarios, values, strict=True))
            about.setdefault("scenario_bests", {})[text] = by_name
        if self._hub_model.risk and found is not None:
            about["ignored"] = risk.best_ignoring_risk(self, found, time_limit)
        return about

    def impossible(self) -> str | None:
        if self.allowed is not None:
            stranded = (self._barred | ~self.encoding.candidates).all(axis=1)
            stranded |= self.encoding.required & self._barred.diagonal()
            if stranded.any():
                return (
                    f"{self.network.names[stranded.argmax()]} has no possible hub: --allowed, "
                    "--candidates, --require and --forbid together rule out all of them"
                )
            choice = self._hub_model.choice
            if not (choice and choice.has_other_ways) and (
                fault := risk.lacks_backup(self.encoding, self._failure, self._barred)
            ):
                return fault
        is_rigid = self.capacitated and not self._hub_model.choice  # else flow may split or bypass
        return capacity.impossible(self.encoding) if is_rigid else None

    def explain(self, design: Ints) -> str:
        return Report(self, design).faults()
