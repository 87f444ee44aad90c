"""What a result says of one design of a `general` model."""

from functools import cached_property
from typing import Any

import numpy as np

from metahub import Description, Problem
from metahub.toolkit import TOLERANCE, Floats, Ints, number, some
from metahub_problems.common import capacity
from metahub_problems.engine.model.definition import Sum
from metahub_problems.engine.pairs.engine import route_limits
from metahub_problems.engine.risk.outcomes import Outcomes
from metahub_problems.engine.risk.uncertainty import has_measure
from metahub_problems.general import situations
from metahub_problems.general.routing import unrouted, with_routes
from metahub_problems.terms import on_time


class Report:
    """Under risk, a term's value is its mean."""

    def __init__(self, problem: Any, design: Ints) -> None:
        self._problem, self._design, self._model = problem, design, problem._full_model
        self._outcomes = Outcomes(problem._engine, design) if self._model.risk else None

    @cached_property
    def _sums(self) -> dict[str, Sum]:
        """For each name in use, and for the terms that it stands for."""
        uses, sums = self._problem._resolved.uses, dict[str, Sum]()
        for name, terms in self._problem._named.items():
            sums[name] = [(1.0, uses[term]) for term in terms]
            sums |= {term.name: [(1.0, uses[term])] for term in terms}
        return sums

    @cached_property
    def _values(self) -> dict[str, float]:
        if self._outcomes:
            return {name: self._outcomes.mean(parts) for name, parts in self._sums.items()}
        by_use = self._problem._engine.by_use(self._design)
        return {name: sum(by_use[use] for _, use in parts) for name, parts in self._sums.items()}

    def _limit_totals(self) -> list[float]:
        """What each of the user's limits is held against."""
        written = self._problem._limits
        if not self._outcomes:
            return [sum(by * self._values[name] for by, name in it.parts) for it in written]
        return [
            (-1 if it.maximised else 1) * self._outcomes.limited(limit)
            for it, limit in zip(written, self._model.limits, strict=False)
        ]

    def _loads(self) -> Floats | None:
        """[k]: the flow that enters the hubs there; None if that is the outflow of its nodes."""
        return self._problem._traffic(self._design).loads if self._model.choice else None

    def description(self) -> Description:
        problem, design, encoding = self._problem, self._design, self._problem.encoding
        facts: dict[str, float | str] = {}
        for name, value in self._values.items():
            label = f"mean({name})" if self._outcomes else name
            facts |= {} if {name, label} & set(problem.objectives) else {label: value}
        if on_time in problem._resolved.uses:
            share = self._values[on_time.name] / (problem.network.outflow.sum() or 1.0)
            facts["share on time"] = f"{share:.1%}"
        for limit, total in zip(problem._limits, self._limit_totals(), strict=True):
            side = "at least" if limit.maximised else "at most"
            label = f"worst({limit.text})" if self._outcomes and not limit.measures else limit.text
            facts[label] = f"{number(total)} ({side} {number(limit.value)})"
        if self._outcomes:
            facts |= self._worst_situations(self._outcomes)
        elif problem.capacitated:
            facts["fullest hub"] = capacity.fullest(encoding, design, self._loads())
        terms = {name: self._values[name] for name in problem._named}
        about = Description(facts, terms=terms, backbone=problem._engine.links(design))
        if choice := self._model.choice:
            return with_routes(about, choice, problem._traffic(design), encoding.allocation(design))
        return about

    def _worst_situations(self, outcomes: Outcomes) -> dict[str, str]:
        """By the first sum of the first objective."""
        written = self._problem._objectives[0]
        written = next((inner for _, inner in written.measures.values()), written)
        parts, sign = self._problem._sums.parts(written), -1.0 if written.maximised else 1.0
        return situations.worst_situations(outcomes, written.text, parts, sign)

    def expected(self) -> dict[str, Any]:
        """The fields of a solution. Without failures, the nominal flows are the expected ones."""
        problem, outcomes = self._problem, self._outcomes
        assert outcomes is not None
        named = {name: self._sums[name] for name in problem._named}
        fields: dict[str, Any] = {"situations": situations.listed(outcomes, named)}
        if any(hub is not None for hub in outcomes.down):
            flows = outcomes.expected_flows(lambda design: Problem._traffic(problem, design))
            fields["loads"], fields["lanes"] = flows
            if not self._model.choice:
                hub_of = outcomes.allocations()
                own = enumerate(self._design[: problem.network.n].tolist())
                fields["backups"] = [int(hub_of[k][i]) if k in hub_of else k for i, k in own]
        return fields

    def faults(self) -> str:
        problem, outcomes, faults = self._problem, self._outcomes, []
        limits = zip(problem._limits, self._limit_totals(), self._model.limits, strict=False)
        for written, total, limit in limits:
            miss = (written.value - total) if written.maximised else (total - written.value)
            if miss > TOLERANCE * abs(written.value):
                how = "missed" if written.maximised else "exceeded"
                wanted = f"the limit {written.text}={written.value:.10g}"
                faults.append(f"{wanted} is {how} by {number(miss)}, at {number(total)}")
                if outcomes and not has_measure(limit):
                    faults[-1] += "," + situations.where_worst(outcomes, limit)
        if outcomes:
            faults += situations.broken_rules(outcomes, self._model.limits[len(problem._limits) :])
        else:
            faults += self._broken_rules()
        return "; ".join(dict.fromkeys(filter(None, faults)))

    def _broken_rules(self) -> list[str]:
        """Of the limits that the user has not written."""
        problem, design, faults = self._problem, self._design, []
        if problem.capacitated:
            faults.append(capacity.explain(problem.encoding, design, self._loads()))
        if route_limits(self._model):
            faults.append(unrouted(problem._traffic(design)))
        if problem.allowed is not None:
            is_stray = problem._barred[
                range(problem.network.n), problem.encoding.allocation(design)
            ]
            if strays := [problem.network.names[i] for i in np.flatnonzero(is_stray)]:
                faults.append(f"--allowed does not permit the hub of {some(strays)}")
        return faults
