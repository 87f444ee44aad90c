"""A base class for the problems that state a `HubModel` and leave the rest to the engine."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from metahub import Descent, Problem, Walk
from metahub.toolkit import Floats, Ints, Rng
from metahub_problems.engine.engine import Engine
from metahub_problems.engine.model import missing_links
from metahub_problems.engine.model.definition import HubModel, Limit, Sum
from metahub_problems.engine.pairs.engine import PairEngine, route_limits
from metahub_problems.engine.risk.uncertainty import guided, without_scenarios
from metahub_problems.engine.single import ClusterEngine


@dataclass(frozen=True, kw_only=True, eq=False)
class OnEngine(Problem):
    """A subclass gives `_hub_model`, and gets its evaluator, its descent and its walk."""

    @cached_property
    def _hub_model(self) -> HubModel:
        raise NotImplementedError

    @property
    def _engine_model(self) -> HubModel:
        """`_hub_model`, with anything in it that takes long to work out."""
        return self._hub_model

    @cached_property
    def _full_model(self) -> HubModel:
        """With the limits that no user writes."""
        model, no_link = self._engine_model, self._no_link
        if not no_link and model.risk and model.risk.has_failures and self._avoids_missing_links:
            no_link = missing_links.NO_LINK  # a run's own check sees only the nominal flows
        more = missing_links.limits(no_link) if no_link else []
        return replace(model, limits=[*model.limits, *route_limits(model), *more])

    @property
    def _shown(self) -> list[Sum]:
        """The sums that a result reports, and that the search does not need."""
        return []

    @cached_property
    def _engine(self) -> Engine:
        model = replace(self._full_model, objectives=[*self._full_model.objectives, *self._shown])
        return (PairEngine if model.choice else ClusterEngine)(guided(model))

    @cached_property
    def _search_engine(self) -> Engine:
        """Without `_shown`, and without scenarios where their expected flow gives the same."""
        simpler = self._hub_model.risk and without_scenarios(self._full_model)
        if simpler or self._shown:
            return type(self._engine)(guided(simpler or self._full_model), like=self._engine)
        return self._engine

    @property
    def _limited(self) -> bool:
        return bool(self._hub_model.limits or route_limits(self._hub_model))

    @property
    def _evaluation_work(self) -> int:
        n, engine = self.network.n, self._search_engine
        risk: Any = engine.plan.model.risk
        situations = risk.situations(engine.plan.model) if risk else 1
        return int(situations * n * (n if engine.counts_flows else 20))

    def price(self, designs: Ints) -> tuple[Floats, Floats]:
        return self._search_engine.evaluate(designs)

    def descent(self, rng: Rng) -> Descent | None:
        is_single = len(self.objectives) == 1
        return self._search_engine.descent(rng, self.signs[0]) if is_single else None

    def walk(self, rng: Rng) -> Walk | None:
        return self._search_engine.walk(rng, self.signs) if len(self.objectives) > 1 else None

    def _traffic(self, design: Ints) -> Any:
        engine: Any = self._engine
        if self._hub_model.choice:
            return engine.traffic(design)
        traffic = super()._traffic(design)
        traffic.before = engine.routes(design)
        return traffic

    def _node_costs(self, design: Ints, traffic: Any) -> Floats | None:
        plan = self._engine.plan
        is_cost = self.signs[0] > 0 and not plan.largest[plan.objectives[0] != 0].all()
        is_cost &= not any(it.name == "regret" for it in plan.measures)
        return self._engine.node_costs(design, traffic) if is_cost else None

    def _descent_within(self, rng: Rng, index: int, bounds: Floats) -> Descent:
        model = self._search_engine.plan.model
        minimised = [
            [(sign * weight, use) for weight, use in parts]
            for sign, parts in zip(self.signs.tolist(), model.objectives, strict=True)
        ]
        more = [Limit(*pair) for pair in zip(minimised, bounds, strict=True) if pair[1] < math.inf]
        bounded = replace(model, objectives=[minimised[index]], limits=[*model.limits, *more])
        if (shape := (index, *(bounds < math.inf).tolist())) not in self._bounded_engines:
            self._bounded_engines[shape] = type(self._engine)(bounded, like=self._engine)
        return self._bounded_engines[shape].descent(rng, 1.0, bounded)

    @cached_property
    def _bounded_engines(self) -> dict[tuple[int, ...], Engine]:
        """For ε-constraint subproblems: by the objective that is minimised, and those bounded."""
        return {}
