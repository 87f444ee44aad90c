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
from metahub.results.bypassing import WAYS
from metahub.results.findings import Findings
from metahub.results.solution import Solution, runners_up, solution_from

FORMAT_VERSION = 1
_DESIGNS = ("solutions", "alternatives")


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False)
class Result(Findings):
    """What `solve` and `evaluate` return: the best design, or the front, and how it was found.

    Print it for a summary. `best` is the design itself, and `objective` its value.

    Attributes
    ----------
    problem, network, algorithm
        The names of the problem, the network and the algorithm.
    parameters
        The problem's settings, with the defaults filled in.
    settings
        The settings of the algorithm and its operators.
    seed
        The seed of the random numbers.
    limits
        The run's time limit, evaluation limit, target and number of threads.
    nodes
        The names of the nodes. Everywhere else, a node is an index into this list.
    solutions
        The best feasible design, or the designs of the front. Empty if none was found.
    objective_names
        The name of each objective.
    maximise
        For each objective, whether more is better. Maximised objectives are not negated.
    status
        "optimal" or "infeasible" if that is proved. Otherwise "feasible" if there is a design, and
        "unknown" if there is none.
    bound
        A value that no design can beat, if one was proved.
    stopped
        What ended the run, such as "time limit".
    message
        The run's notices, or the reason why there is no design.
    evaluations
        How many designs and neighbours were evaluated.
    incremental
        Whether neighbours were evaluated by their change in cost alone (delta evaluation).
    search_seconds, seconds_to_best
        The time of the whole search, and the time until it found its best design.
    cpu_seconds
        The processor time of all threads and of the solver.
    trace
        [seconds, evaluations, first objective] at each improvement.
    front_trace
        [seconds, evaluations, up to 60 points of the front] at intervals.
    operators
        For each operator, its numbers of calls and of improvements.
    details
        Whatever else the algorithm recorded, such as the logbook of `ga`.
    coordinates
        The position of each node on the map.
    layout
        The kind of map: "geographic", "planar" or "schematic".
    volumes
        Two lists: each node's outflow, and each node's inflow.
    today
        The `objectives`, `hubs` and `allocation` of today's design, if one was given. Where pairs
        choose their routes, also its `links`, `backbone` and so on, named as in a `Solution`.
    risk
        With demand scenarios or failures, `ignored` is the best design that ignores them: its
        `hubs`, its `allocation`, its `objectives` under the risk, and any limit that it breaks as
        its `fault`. For each sum whose regret counts, `scenario_bests` has its best value in each
        scenario.
    alternatives
        The further designs that `alternatives` asked for, as solutions.
    units
        The names of the units of "cost", "flow", "distance" and "time", as far as they were given.
    legs
        What is needed to trace routes. The lists `from`, `to`, `distance` and `time` describe each
        connection and link that a design uses. Its opposite direction is listed only if it differs.
        `hub_time` is the stop at a hub.
    metahub_version
        The version that made the result.
    """

    def __post_init__(self) -> None:
        for solution in (*self.solutions, *self.alternatives):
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
        """Return a pandas frame: a row for each node, or of a front, a row for each design."""
        if len(self.objective_names) == 1:
            return self.best.to_frame()
        rows = [[*it.objectives, [self.nodes[hub] for hub in it.hubs]] for it in self.solutions]
        hubs = "hub names" if "hubs" in self.objective_names else "hubs"
        return frame(rows, [*self.objective_names, hubs])

    def plot(self, path: PathLike | None = None, solution: Solution | None = None) -> Any:
        """Draw the map of a design, beside the front if there is one, and return the figure.

        Parameters
        ----------
        path
            A .png, .svg or .pdf file to save it to. Without one, the figure belongs to pyplot: a
            notebook shows it, and in a script `matplotlib.pyplot.show()` does.
        solution
            The design to draw. By default `best`.
        """
        from metahub.results import figures

        return figures.draw_result(self, solution or self.best, path)

    def to_dict(self) -> dict[str, Any]:
        """Return the dictionary that `save` writes as JSON."""
        designs = {key: [it._stored() for it in getattr(self, key)] for key in _DESIGNS}
        return {"format_version": FORMAT_VERSION} | vars(self) | designs

    def save(self, path: PathLike, solution: Solution | None = None) -> None:
        """Save the whole result, or one of its designs.

        Parameters
        ----------
        path
            The file. One that ends in .html gets a page for a decision, and one that ends in .csv,
            .geojson or .xlsx a design. Any other gets the whole result, as JSON.
        solution
            The design to write. By default `best`.
        """
        if write := exports.WRITERS.get(Path(path).suffix.lower()):
            write(self, solution or self.best, path)
        else:
            write_text(path, json.dumps(self.to_dict(), ensure_ascii=False) + "\n")

    @classmethod
    def load(cls, path: PathLike) -> "Result":
        """Read a saved result.

        Parameters
        ----------
        path
            A JSON file from `save`, or one from the runs/ folder of a study.
        """
        data = read_stored(path, "result", FORMAT_VERSION)
        return from_dict(data.get("result") or data, str(path))


def from_dict(data: Mapping[str, Any], source: str) -> Result:
    """The result of a stored object, checked as far as printing and drawing rely on it."""
    try:
        fields = {key: data[key] for key in Result.__dataclass_fields__ if key in data}
        fields |= {key: list(map(solution_from, data[key])) for key in _DESIGNS if key in data}
        solutions = [*fields["solutions"], *fields.get("alternatives", ())]
        solutions += [other for it in solutions for other in runners_up(it).values()]
        result = Result(**fields)
        nodes = set(range(len(result.nodes)))
        for found in solutions:
            named = {*found.allocation, *(found.parents or ()), *(found.ring or ())}
            named.update(*found.backbone or ())
            sizes = (len(found.allocation), len([float(value) for value in found.objectives]))
            if sizes != (len(nodes), len(result.objective_names)):
                raise ValueError("a design does not match the nodes or objectives")
            if not named <= set(found.hubs) <= nodes:
                raise ValueError("a design names a hub that does not exist")
            for situation in found.situations or ():
                float(situation["probability"]), str(situation["name"]), dict(situation["terms"])
            if found.backups and (len(found.backups) != len(nodes) or {*found.backups} - nodes):
                raise ValueError("the backup hubs do not match the nodes")
            lanes = list(found.lanes or ())
            for way in found.bypassing or ():
                pairs = (found.bypassing or {})[way]
                if way not in WAYS or pairs["count"] < len(pairs["largest"]):
                    raise ValueError("the pairs that bypass the hubs are damaged")
                lanes += pairs["largest"]
            if any(len(lane) != 4 or not set(lane[:2]) <= nodes for lane in lanes):
                raise ValueError("a lane does not join two nodes")
        per_node = [
            *(result.volumes or ()),
            *(v for it in solutions for v in (it.accounts or {}).values()),
        ]
        if today := result.today:
            per_node.append(today["allocation"])
            if not set(today["allocation"]) <= set(today["hubs"]) <= nodes:
                raise ValueError("today's design names a hub that does not exist")
        for design in filter(None, [*map(vars, solutions), today]):
            per_node += [design[way] for way in WAYS if design.get(way)]
            links = [*(design.get("links") or ()), *(design.get("backbone") or ())]
            if design.get("hubs_a_node") and not all(
                node in nodes and hub in design["hubs"] for node, hub in links
            ):
                raise ValueError("a connection does not join a node and a hub")
        if any(len(values) != len(nodes) for values in per_node):
            raise ValueError("a list of values does not match the nodes")
    except (KeyError, TypeError, ValueError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{source} is not a complete metahub result: {cause}") from error
    return result
