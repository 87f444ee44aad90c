"""The HTML report on a study: one file with its data, styles and scripts inside."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from metahub.experiments.table import Table
from metahub.results.pages.data import PageData
from metahub.results.summary import design_text

_TEMPLATE = Path(__file__).with_name("assets") / "report.html"


class Section(NamedTuple):
    """Charts beside a map, which first shows `design` and then whatever point is clicked."""

    title: str
    charts: list[Any]
    design: Any  # (result, solution), or None


def _panel(data: PageData, section: Section) -> dict[str, Any]:
    series = (line for chart in section.charts for line in getattr(chart, "series", ()))
    for pair in filter(None, [section.design, *(it for line in series for it in line.designs)]):
        if (number := data.design(*pair)) is not None:
            data.designs[number]["text"] = design_text(*pair)
    charts = list(map(data.chart, section.charts))
    return {"charts": charts, "design": section.design and data.design(*section.design)}


def html(
    title: str,
    tables: Mapping[str, Table],
    verdict: Sequence[Section],
    sections: Sequence[Section],
    remark: str,
) -> str:
    data = PageData()
    panels = [_panel(data, section) for section in (*verdict, *sections)]
    values = {"tables": tables, "verdict": verdict, "sections": sections, "remark": remark}
    return data.rendered(_TEMPLATE, {"panels": panels}, title=title, **values)
