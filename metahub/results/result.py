"""What a run returns, and its stored form."""

import dataclasses
import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from metahub.base.arrays import Floats
from metahub.base.errors import InputError
from metahub.base.files import PathLike, read_stored, write_text
from metahub.base.text import number, unknown
from metahub.base.version import __version__
from metahub.metrics import knee
from metahub.results import exports, summary
from metahub.results.solution import Solution

FORMAT_VERSION = 1


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """The best design, or the front, with all that is needed to print, draw and repeat it."""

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
    details: dict[str, Any] = dataclasses.field(default_factory=dict)
    coordinates: list[list[float]] | None = None
    layout: str = "schematic"  # or planar, or geographic
    metahub_version: str = __version__

    @property
    def best(self) -> Solution:
        """The best design; of a front, its knee."""
        return self.pick()

    @property
    def objective(self) -> float:
        """The first objective of `best`."""
        return self.best.objectives[0]

    @property
    def front(self) -> Floats:
        """The objectives of all solutions, one row each."""
        rows = [solution.objectives for solution in self.solutions]
        return np.array(rows, float).reshape(-1, len(self.objective_names))

    @property
    def gap(self) -> float | None:
        """The largest share of the optimum by which the design can miss it, given a bound."""
        if self.bound is None or not self.solutions:
            return None
        distance = abs(self.objective - self.bound)
        least = min(abs(self.objective), abs(self.bound)) if self.objective * self.bound > 0 else 0
        return distance / least if least else math.inf if distance else 0.0

    def pick(self, budget: float | Mapping[str, float] | None = None) -> Solution:
        """The knee of the front, or the best design within a budget.

        A number limits the first objective; a mapping limits objectives by name. Among the
        designs within it, the knee of the other objectives wins: with two, the best in the other.
        """
        if not self.solutions:
            raise InputError(f"the result holds no design: {self.message or self.status}")
        if len(self.solutions) == 1 and budget is None:
            return self.solutions[0]
        names, signs = self.objective_names, np.where(self.maximise, -1, 1)
        if budget is not None and not isinstance(budget, Mapping):
            budget = {names[0]: budget}
        values, within = self.front * signs, np.ones(len(self.solutions), np.bool_)
        for name, limit in (budget or {}).items():
            if name not in names:
                raise unknown("objective", name, names)
            axis = names.index(name)
            nearest = values[within, axis].min() * signs[axis]
            within &= values[:, axis] <= limit * signs[axis]
            if not within.any():
                raise InputError(
                    f"no design is within the budget of {number(limit)} for {name}; "
                    f"the nearest has {number(nearest)}"
                )
        free = [axis for axis, name in enumerate(names) if name not in (budget or {})]
        chosen = knee(values[within][:, free or slice(None)])
        return self.solutions[np.flatnonzero(within)[chosen]]

    def __str__(self) -> str:
        return summary.summarise(self)

    def __repr__(self) -> str:
        return f"<Result: {self.problem}, {self.status}, {len(self.solutions)} design(s)>"

    def plot(self, path: PathLike | None = None, solution: Solution | None = None) -> Any:
        """Draw the map of a design, beside the front if there is one; return the figure.

        With a `path` (.png, .svg or .pdf) the figure is saved. Without one it belongs to pyplot,
        so a notebook shows it, and `matplotlib.pyplot.show()` does in a script.
        """
        from metahub.results import figures

        return figures.draw_result(self, solution or self.best, path)

    def to_dict(self) -> dict[str, Any]:
        """The object that `save` writes as JSON."""
        solutions = [solution._stored() for solution in self.solutions]
        return {"format_version": FORMAT_VERSION} | vars(self) | {"solutions": solutions}

    def save(self, path: PathLike, solution: Solution | None = None) -> None:
        """Write the whole result as JSON; or one design, to a .csv or .geojson path."""
        export = exports.BY_SUFFIX.get(Path(path).suffix.lower())
        if export:
            write_text(path, export(self, solution or self.best))
        else:
            write_text(path, json.dumps(self.to_dict(), ensure_ascii=False) + "\n")

    @classmethod
    def load(cls, path: PathLike) -> "Result":
        """Read a saved result, or one run of a study."""
        data = read_stored(path, "result", FORMAT_VERSION)
        return from_dict(data.get("result") or data, str(path))


def from_dict(data: Mapping[str, Any], source: str) -> Result:
    """The result of a stored object, checked as far as printing and drawing rely on it."""

    def build(cls: Any, values: Mapping[str, Any]) -> Any:
        return cls(**{key: values[key] for key in cls.__dataclass_fields__ if key in values})

    try:
        solutions = [build(Solution, values) for values in data["solutions"]]
        result: Result = build(Result, {**data, "solutions": solutions})
        nodes = set(range(len(result.nodes)))
        for found in solutions:
            named = {*found.allocation, *(found.parents or ()), *(found.ring or ())}
            named.update(*found.backbone or ())
            sizes = (len(found.allocation), len([float(value) for value in found.objectives]))
            if sizes != (len(nodes), len(result.objective_names)):
                raise ValueError("a design does not match the nodes or objectives")
            if not named <= set(found.hubs) <= nodes:
                raise ValueError("a design names a hub that does not exist")
    except (KeyError, TypeError, ValueError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{source} is not a whole metahub result: {cause}") from error
    return result
