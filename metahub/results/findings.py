"""The fields of a result, apart from how they are printed, drawn and stored."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from metahub.base.arrays import TOLERANCE, Floats
from metahub.base.dominance import efficient_rows
from metahub.base.errors import InputError
from metahub.base.text import number, unknown
from metahub.base.version import __version__
from metahub.metrics import knee
from metahub.results.solution import Solution


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False)
class Findings:
    """The data of a `Result`."""

    problem: str
    algorithm: str
    seed: int
    parameters: dict[str, Any]
    nodes: list[str]
    status: str  # optimal, feasible, infeasible or unknown
    bound: float | None = None
    evaluations: int = 0
    search_seconds: float = 0.0
    seconds_to_best: float = 0.0
    cpu_seconds: float | None = None
    incremental: bool | None = None  # whether the evaluations include delta evaluations
    solutions: list[Solution]
    network: str = "network"
    objective_names: list[str] = dataclasses.field(default_factory=lambda: ["cost"])
    maximise: list[bool] = dataclasses.field(default_factory=lambda: [False])
    settings: dict[str, Any] = dataclasses.field(default_factory=dict)
    limits: dict[str, Any] = dataclasses.field(default_factory=dict)
    stopped: str = ""
    message: str = ""
    operators: dict[str, dict[str, int]] = dataclasses.field(default_factory=dict)
    trace: list[list[float]] = dataclasses.field(default_factory=list)
    front_trace: list[list[Any]] = dataclasses.field(default_factory=list)
    details: dict[str, Any] = dataclasses.field(default_factory=dict)
    coordinates: list[list[float]] | None = None
    layout: str = "schematic"  # or planar, or geographic
    volumes: list[list[float]] | None = None  # each node's outflow, and each node's inflow
    today: dict[str, Any] | None = None  # objectives, hubs, allocation, and any fault
    risk: dict[str, Any] | None = None
    alternatives: list[Solution] = dataclasses.field(default_factory=list)
    units: dict[str, str] | None = None
    legs: dict[str, Any] | None = None
    metahub_version: str = __version__

    @property
    def best(self) -> Solution:
        """The best design, or the knee of a front. Raises `InputError` if there is no design."""
        return self.pick()

    @property
    def objective(self) -> float:
        """The first objective of `best`."""
        return self.best.objectives[0]

    @property
    def front(self) -> Floats:
        """The objectives of all solutions, with one row for each solution."""
        rows = [solution.objectives for solution in self.solutions]
        return np.array(rows, float).reshape(-1, len(self.objective_names))

    @property
    def gap(self) -> float | None:
        """How far the design can be from the optimum, as a share; None without a bound.

        It is the difference between the objective and the bound, divided by the smaller of them.
        """
        if self.bound is None or not self.solutions:
            return None
        distance = abs(self.objective - self.bound)
        least = min(abs(self.objective), abs(self.bound)) if self.objective * self.bound > 0 else 0
        return distance / least if least else math.inf if distance else 0.0

    def pick(self, budget: float | Mapping[str, float] | None = None) -> Solution:
        """Choose one design from a front: the knee, or the best design within a budget.

        The knee is the design with the least sum of scaled objectives. With a budget, it is taken
        among the designs within the budget, on the objectives that the budget leaves free. With two
        objectives, that is simply the design that is best in the other one.

        Parameters
        ----------
        budget
            A limit on the first objective, or a mapping from names of objectives to their limits.

        Raises
        ------
        InputError
            If no design is within the budget.
        """
        if not self.solutions:
            raise InputError(f"the result holds no design: {self.message or self.status}")
        if len(self.solutions) == 1 and budget is None:
            return self.solutions[0]
        names, signs = self.objective_names, np.where(self.maximise, -1, 1)
        if budget is not None and not isinstance(budget, Mapping):
            budget = {names[0]: budget}
        values = self.front * signs
        within = np.isin(np.arange(len(values)), efficient_rows(values))
        for name, limit in (budget or {}).items():
            if name not in names:
                raise unknown("objective", name, names)
            axis = names.index(name)
            nearest = values[within, axis].min() * signs[axis]
            within &= values[:, axis] <= limit * signs[axis] + TOLERANCE * abs(limit)
            if not within.any():
                raise InputError(
                    f"no design is within the budget of {number(limit)} for {name}; "
                    f"the nearest has {number(nearest)}"
                )
        free = [axis for axis, name in enumerate(names) if name not in (budget or {})]
        chosen = knee(values[within][:, free or slice(None)])
        return self.solutions[np.flatnonzero(within)[chosen]]
