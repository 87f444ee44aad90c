"""The HTML report: one file with its data, styles and script inside."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from metahub.base.text import printable
from metahub.base.version import __version__
from metahub.experiments.table import Table
from metahub.results.scene import COLOURS, Chart, RankDiagram, projected, trunk_lines
from metahub.results.summary import design_text

_ASSETS = Path(__file__).with_name("assets")


class Section(NamedTuple):
    """Charts beside a map, which first shows `design` and then whatever point is clicked."""

    title: str
    charts: list[Any]
    design: Any  # (result, solution), or None


class _Data:
    """Networks and designs, each stored once and referred to by number."""

    def __init__(self) -> None:
        self.networks: list[dict[str, Any]] = []
        self.designs: list[dict[str, Any]] = []
        self._numbers: dict[Any, int] = {}

    def _network(self, result: Any) -> int:
        key = (tuple(result.nodes), tuple(map(tuple, result.coordinates)))
        if key not in self._numbers:
            self._numbers[key] = len(self.networks)
            places = [[float(f"{axis:.7g}") for axis in place] for place in projected(result)]
            names = list(map(printable, result.nodes))
            self.networks.append(
                {"names": names, "places": places, "sketch": result.layout == "schematic"}
            )
        return self._numbers[key]

    def design(self, pair: Any) -> int | None:
        if pair is None or pair[0].coordinates is None:
            return None
        result, solution = pair
        if id(solution) not in self._numbers:
            if id(result) not in self._numbers:
                self._numbers[id(result)] = self._network(result)
            self._numbers[id(solution)] = len(self.designs)
            shown = ("hubs", "allocation", "parents", "links", "route", "shares")
            self.designs.append(
                {name: getattr(solution, name) for name in shown}
                | {"network": self._numbers[id(result)], "trunks": trunk_lines(solution)}
                | {"text": design_text(result, solution)}
            )
        return self._numbers[id(solution)]

    def chart(self, chart: Chart | RankDiagram) -> dict[str, Any]:
        if isinstance(chart, RankDiagram):
            return vars(chart) | {"ranks": [(printable(k), v) for k, v in chart.ranks.items()]}
        series = []
        for line in chart.series:
            designs = [self.design(pair) for pair in line.designs]
            front = line.style == "dots" and line.designs
            knee = (
                [solution for _, solution in line.designs].index(line.designs[0][0].best)
                if front
                else None
            )
            series.append(
                vars(line) | {"label": printable(line.label), "designs": designs, "knee": knee}
            )
        return vars(chart) | {"series": series, "units": chart.units()}


def html(
    title: str,
    tables: Mapping[str, Table],
    verdict: Sequence[Section],
    sections: Sequence[Section],
    remark: str,
) -> str:
    import jinja2

    data = _Data()
    panels = [
        {
            "charts": [data.chart(chart) for chart in section.charts],
            "design": data.design(section.design),
        }
        for section in (*verdict, *sections)
    ]
    environment = jinja2.Environment(loader=jinja2.FileSystemLoader(_ASSETS), autoescape=True)
    environment.filters["printable"] = printable
    return environment.get_template("report.html").render(
        title=title,
        tables=tables,
        verdict=verdict,
        sections=sections,
        remark=remark,
        version=__version__,
        data={
            "panels": panels,
            "networks": data.networks,
            "designs": data.designs,
            "colours": COLOURS,
        },
    )
