"""What the scripts of a page draw from: networks, designs and charts, as plain data."""

from pathlib import Path
from typing import Any

import numpy as np

from metahub.base.text import printable
from metahub.base.version import __version__
from metahub.results.changes import changed_lines, changes_of
from metahub.results.colours import HubColours
from metahub.results.findings import Findings
from metahub.results.lanes import bypassing_shares, direct_label, direct_lines, map_lines
from metahub.results.scene import COLOURS, MARK_COLOURS, Chart, RankDiagram
from metahub.results.solution import Solution, further_hubs
from metahub.results.view import BASE_COLOURS, View, node_sizes

_ASSETS = Path(__file__).with_name("assets")


def short(values: Any, digits: int = 6) -> Any:
    return np.vectorize(lambda value: float(f"{value:.{digits}g}"), [float])(values).tolist()


def _base_paths(view: View) -> dict[str, str]:
    """Each layer as an SVG path, in tenths of the map's 600 units. It reaches past the frame."""
    base, paths = view.base(view.box + np.outer((-0.1, 0.1), view.size)), {}
    for name, parts in base._asdict().items() if base else ():
        corner, scale = view.box[[0, 1], [0, 1]], np.array([6000, -6000]) / view.size[0]
        steps = (
            np.diff(np.round((it - corner) * scale).astype(int), axis=0, prepend=0) for it in parts
        )
        paths[name] = "".join("M0 0m" + " ".join(map(str, it.ravel())) for it in steps)
    return paths


def _network(result: Findings, solution: Solution) -> dict[str, Any]:
    view = View(result, solution)
    return {
        "names": list(map(printable, result.nodes)),
        "places": short(result.coordinates, 9),
        "far": {int(node): view.places[node].tolist() for node in np.flatnonzero(view.far)},
        "volumes": result.volumes and short(np.sum(result.volumes, axis=0)),
        "sizes": short(node_sizes(result) ** 0.5, 2),
        "projection": view.projection and vars(view.projection),
        "box": view.box.tolist(),
        "base": _base_paths(view),
        "sketch": result.layout == "schematic",
        "units": result.units or {},
    }


def _design(result: Findings, solution: Solution) -> dict[str, Any]:
    lines, notes = map_lines(result, solution)
    # With one hub a node, the page finds the spokes and their flows by itself.
    lines = [line for line in lines if solution.links or line.kind != "access"]
    direct, changes = direct_lines(solution), changes_of(result, solution)
    shown = ("hubs", "allocation", "parents", "route", "shares")
    return {name: getattr(solution, name) for name in shown} | {
        "lines": [[*it[:3], it.flow and short(it.flow)] for it in lines + direct],
        "thinned": notes,
        "spokes": not solution.links,
        "changes": changes and [changes.opened, changes.closed, changes.moved],
        "changed": changed_lines(solution, changes) if changes else [],
        "further": further_hubs(solution),
        "direct": direct and direct_label(solution),
        "bypassing": {way: short(it, 3) for way, it in bypassing_shares(result, solution).items()},
    }


class PageData:
    """Networks and designs, each stored once and referred to by number."""

    def __init__(self) -> None:
        self.networks: list[dict[str, Any]] = []
        self.designs: list[dict[str, Any]] = []
        self._colours: list[HubColours] = []  # for each network
        self._network_numbers: dict[str, int] = {}  # by their contents
        self._numbers: dict[int, int] = {}  # by the id of a result, its network's; else a design's
        self._kept: list[Any] = []  # so that no other object gets the id of one in `_numbers`

    def _network_number(self, result: Findings, solution: Solution) -> int:
        """It is framed for the first of its designs."""
        if id(result) not in self._numbers:
            key = str((result.nodes, result.coordinates, result.volumes))
            if key not in self._network_numbers:
                self._network_numbers[key] = len(self.networks)
                self.networks.append(_network(result, solution))
                self._colours.append(HubColours(result))
            self._numbers[id(result)] = self._network_numbers[key]
        return self._numbers[id(result)]

    def design(self, result: Findings, solution: Solution) -> int | None:
        """Its number; None if the result has no map."""
        if result.coordinates is None:
            return None
        if id(solution) not in self._numbers:
            self._kept += [result, solution]
            network = self._network_number(result, solution)
            own = {"network": network, "tints": self._colours[network].of(solution.hubs)}
            self._numbers[id(solution)] = len(self.designs)
            self.designs.append(_design(result, solution) | own)
        return self._numbers[id(solution)]

    def chart(self, chart: Chart | RankDiagram) -> dict[str, Any]:
        """The designs of its series are (result, solution) pairs."""
        if isinstance(chart, RankDiagram):
            return vars(chart) | {"ranks": [(printable(k), v) for k, v in chart.ranks.items()]}
        series = []
        for line in chart.series:
            designs = [self.design(*pair) for pair in line.designs]
            is_front = line.style == "dots" and line.designs
            solutions = [solution for _, solution in line.designs]
            knee = solutions.index(line.designs[0][0].best) if is_front else None
            series.append(
                vars(line) | {"label": printable(line.label), "designs": designs, "knee": knee}
            )
        return vars(chart) | {"series": series, "units": chart.units()}

    def rendered(self, template: Path, data: dict[str, Any], **values: Any) -> str:
        """The page. The scripts get `data` beside the designs, and the template gets `values`."""
        import jinja2

        loader = jinja2.FileSystemLoader([template.parent, _ASSETS])
        environment = jinja2.Environment(loader=loader, autoescape=True)
        environment.filters["printable"] = printable
        environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
        data = data | {"networks": self.networks, "designs": self.designs}
        data |= {"colours": COLOURS, "marks": MARK_COLOURS, "base": BASE_COLOURS}
        return environment.get_template(template.name).render(
            version=__version__, data=data, **values
        )
