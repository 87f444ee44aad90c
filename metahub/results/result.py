"""What a run returns, and its stored form."""

import base64
import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from metahub.base.display import escaped, frame
from metahub.base.errors import InputError
from metahub.base.files import PathLike, read_stored, write_text
from metahub.results import exports, summary
from metahub.results.findings import Findings
from metahub.results.solution import Solution

FORMAT_VERSION = 1


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False)
class Result(Findings):
    """The best design, or the front, with all that is needed to print, draw and repeat it."""

    def __post_init__(self) -> None:
        for solution in self.solutions:
            object.__setattr__(solution, "_names", self.nodes)

    def __str__(self) -> str:
        return summary.summarise(self)

    def __repr__(self) -> str:
        return f"<Result: {self.problem}, {self.status}, {len(self.solutions)} design(s)>"

    def _repr_html_(self) -> str:
        from metahub.results import figures

        text = f"<pre>{escaped(str(self))}</pre>"
        if not self.solutions or self.coordinates is None:
            return text
        picture = base64.b64encode(figures.png_of(self, self.best)).decode()
        return (
            f'{text}<img alt="map" style="max-width: 100%" src="data:image/png;base64,{picture}">'
        )

    def to_frame(self) -> Any:
        """A pandas frame: of the front, one row a design; with one objective, of the design."""
        if len(self.objective_names) == 1:
            return self.best.to_frame()
        rows = [[*it.objectives, [self.nodes[hub] for hub in it.hubs]] for it in self.solutions]
        hubs = "hub names" if "hubs" in self.objective_names else "hubs"
        return frame(rows, [*self.objective_names, hubs])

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
        """Write the whole result as JSON; or one design, to a .csv, .geojson or .xlsx path."""
        if write := exports.WRITERS.get(Path(path).suffix.lower()):
            write(self, solution or self.best, path)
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
            if any(len(lane) != 4 or not set(lane[:2]) <= nodes for lane in found.lanes or ()):
                raise ValueError("a lane does not join two nodes")
        per_node = [
            *(result.volumes or ()),
            *(v for it in solutions for v in (it.accounts or {}).values()),
        ]
        if today := result.today:
            per_node.append(today["allocation"])
            if not set(today["allocation"]) <= set(today["hubs"]) <= nodes:
                raise ValueError("today's design names a hub that does not exist")
        if any(len(values) != len(nodes) for values in per_node):
            raise ValueError("a list of values does not match the nodes")
    except (KeyError, TypeError, ValueError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{source} is not a whole metahub result: {cause}") from error
    return result
