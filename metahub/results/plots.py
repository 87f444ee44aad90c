"""Charts in Matplotlib."""

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from metahub.base.files import PathLike
from metahub.base.text import printable
from metahub.results.canvas import ALERT, INK, legend, save, styled
from metahub.results.findings import Findings
from metahub.results.scene import COLOURS, Chart, RankDiagram, Series, unit_of
from metahub.results.solution import Solution
from metahub.results.units import labelled


def save_chart(chart: Chart | RankDiagram, path: PathLike) -> None:
    with styled():
        height = 4.5 if isinstance(chart, Chart) else 1.5 + 0.25 * len(chart.ranks)
        figure = Figure(figsize=(7, height), layout="constrained")
        axes = figure.subplots()
        if isinstance(chart, Chart):
            legend(axes, _chart(axes, chart))
        else:
            _ranks(axes, chart)
        save(figure, path)


def _in_units(unit: float) -> Any:
    return ticker.FuncFormatter(lambda value, _: f"{value / unit:,.10g}")


def _short(value: float) -> str:
    return ticker.EngFormatter(sep="")(value) if value >= 1e4 else f"{value:,.4g}"


def _ranks(axes: Any, diagram: RankDiagram) -> None:
    count, below = len(diagram.ranks), 0.4 * len(diagram.bars)
    for place, (name, rank) in enumerate(diagram.ranks.items(), 1):
        axes.plot(
            [rank, rank, count + 0.1], [0, *[below + count + 1 - place] * 2], color=INK, lw=0.8
        )
        axes.text(
            count + 0.15, below + count + 1 - place, f"{printable(name)} ({rank:.2f})", va="center"
        )
    for place, ends in enumerate(diagram.bars, 1):
        axes.plot(ends, [0.4 * place] * 2, color=ALERT, lw=3.5, solid_capstyle="round")
    axes.set(xlim=(0.9, count + 0.1), ylim=(below + count + 0.5, 0), yticks=[])
    axes.set(xticks=range(1, count + 1), title=printable(diagram.title))
    axes.xaxis.tick_top()
    axes.spines[["left", "right", "bottom"]].set_visible(False)


def _chart(axes: Any, chart: Chart) -> list[tuple[Any, str]]:
    styles: dict[str, Any] = {
        "dots": {"marker": "o", "markersize": 3.5, "linestyle": "", "alpha": 0.8},
        "step": {"drawstyle": "steps-post"},
        "path": {},
        "line": {"marker": "o", "markersize": 4},
    }
    entries = []
    for index, series in enumerate(chart.series):
        x, y = np.reshape(series.points, (-1, 2)).T
        (line,) = axes.plot(x, y, color=COLOURS[index % len(COLOURS)], **styles[series.style])
        entries.append((line, series.label))
    axes.set_title(printable(chart.title))
    axes.set_xscale("log" if chart.log_x else "linear")
    if not chart.log_x:
        whole = all(
            point[0] == round(point[0]) for series in chart.series for point in series.points
        )
        axes.xaxis.set_major_locator(ticker.MaxNLocator(5, integer=whole))
    for axis, (unit, label) in zip((axes.xaxis, axes.yaxis), chart.units(), strict=True):
        axis.set_label_text(printable(label))
        axis.set_major_formatter(_in_units(unit))
    if chart.log_x:
        axes.xaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: _short(value)))
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    return entries


def draw_front(axes: Any, result: Findings, solution: Solution) -> None:
    series = Series(f"{len(result.solutions)} designs", result.front[:, :2].tolist(), "dots")
    x, y = (labelled(result, name) for name in result.objective_names[:2])
    entries, knee = _chart(axes, Chart(f"Front by {result.algorithm}", x, y, [series])), result.best
    if len(result.objective_names) > 2:
        entries[0][0].set(color="#9aa5b1", markersize=2, zorder=0)
        dots = axes.scatter(*result.front[:, :2].T, 16, result.front[:, 2], cmap="viridis")
        unit, label = unit_of(result.front[:, 2], printable(result.objective_names[2]))
        axes.figure.colorbar(dots, ax=axes, label=label, format=_in_units(unit))
    marks = [(knee, "knee", "*")] + ([] if solution is knee else [(solution, "picked", "D")])
    for design, label, marker in marks:
        style = {"marker": marker, "markersize": 14 if marker == "*" else 8, "linestyle": ""}
        (mark,) = axes.plot(
            *design.objectives[:2], color=ALERT if design is solution else INK, **style
        )
        entries.append((mark, f"{label}, on the map" if design is solution else label))
    legend(axes, entries, loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=3)
