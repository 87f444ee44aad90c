"""Maps and charts in Matplotlib."""

import contextlib
import functools
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager, patheffects, ticker
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from metahub.base.arrays import Floats
from metahub.base.files import PathLike, replacing
from metahub.base.text import number, printable
from metahub.results.findings import Findings
from metahub.results.scene import COLOURS, Chart, Series, figure_format, lines_of, projected
from metahub.results.solution import Solution

_INK, _ALERT = "#1f2933", "#e11d48"
#: Fonts for the scripts that Matplotlib's own lacks, used where they are installed.
_FALLBACKS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Microsoft YaHei",
    "Arial Unicode MS",
    "Nirmala UI",
)


@contextlib.contextmanager
def _style() -> Iterator[None]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    fonts = ["DejaVu Sans", *(name for name in _FALLBACKS if name in installed)]
    # A name is text, even if it has dollar signs.
    plain: Any = {
        "text.parse_math": False,
        "text.usetex": False,
        "font.family": fonts,
        "font.size": 9,
    }
    with mpl.rc_context(plain), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "(Glyph|Matplotlib currently does not support)")
        yield


def _save(figure: Any, path: PathLike) -> None:
    with replacing(path) as draft:
        figure.savefig(Path(draft), format=figure_format(path), dpi=150)


def _shown_figure(size: tuple[float, float]) -> Any:
    from matplotlib import pyplot

    figure: Any = pyplot.figure(figsize=size, layout="constrained")
    if "inline" in pyplot.get_backend():
        figure._ipython_display_ = functools.partial(_show_once, figure)
    return figure


def _show_once(figure: Any) -> None:
    """A notebook shows a cell's value, and then all open figures; so close it on showing."""
    from IPython.display import display
    from matplotlib import pyplot

    del figure._ipython_display_
    pyplot.close(figure)
    display(figure)


def draw_result(result: Findings, solution: Solution, path: PathLike | None) -> Any:
    places, front = projected(result), len(result.objective_names) > 1
    width, height = np.ptp(places, axis=0)
    size = (
        13 if front else 8.5,
        5.5 if front else float(np.clip(8 * height / (width or 1), 3.5, 7.5)) + 1,
    )
    # Not within the style: it would undo, on leaving, what pyplot sets up with its first figure.
    figure = _shown_figure(size) if path is None else Figure(figsize=size, layout="constrained")
    with _style():
        widths = [2, 3] if front else [1]
        axes: Any = figure.subplots(1, len(widths), squeeze=False, width_ratios=widths)[0]
        if front:
            _front(axes[0], result, solution)
        _map(axes[-1], result, solution, places, (size[0] * (0.6 if front else 1), size[1] - 1))
        if path is not None:
            _save(figure, path)
    return figure


def save_chart(chart: Chart, path: PathLike) -> None:
    with _style():
        figure = Figure(figsize=(7, 4.5), layout="constrained")
        axes = figure.subplots()
        _legend(axes, _chart(axes, chart))
        _save(figure, path)


def _legend(axes: Any, entries: list[tuple[Any, str]], **place: Any) -> None:
    handles, labels = zip(*entries, strict=True)
    legend = axes.legend(handles, ["-"] * len(labels), frameon=False, **place)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(printable(label))  # given directly, a leading underscore would hide it


def _chart(axes: Any, chart: Chart) -> list[tuple[Any, str]]:
    styles: dict[str, Any] = {
        "dots": {"marker": "o", "markersize": 3.5, "linestyle": "", "alpha": 0.8},
        "step": {"drawstyle": "steps-post"},
        "line": {"marker": "o", "markersize": 4},
    }
    entries = []
    for index, series in enumerate(chart.series):
        x, y = np.reshape(series.points, (-1, 2)).T
        (line,) = axes.plot(x, y, color=COLOURS[index % len(COLOURS)], **styles[series.style])
        entries.append((line, series.label))
    axes.set(title=printable(chart.title), xlabel=printable(chart.x), ylabel=printable(chart.y))
    axes.set_xscale("log" if chart.log_x else "linear")
    if not chart.log_x:
        whole = all(
            point[0] == round(point[0]) for series in chart.series for point in series.points
        )
        axes.xaxis.set_major_locator(ticker.MaxNLocator(5, integer=whole))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:,.12g}"))
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    return entries


def _front(axes: Any, result: Findings, solution: Solution) -> None:
    series = Series(f"{len(result.solutions)} designs", result.front[:, :2].tolist(), "dots")
    x, y = result.objective_names[:2]
    entries, knee = _chart(axes, Chart(f"Front by {result.algorithm}", x, y, [series])), result.best
    if len(result.objective_names) > 2:
        entries[0][0].set(color="#9aa5b1", markersize=2, zorder=0)
        dots = axes.scatter(*result.front[:, :2].T, 16, result.front[:, 2], cmap="viridis")
        ticks = ticker.FuncFormatter(lambda value, _: f"{value:,.12g}")
        axes.figure.colorbar(
            dots, ax=axes, label=printable(result.objective_names[2]), format=ticks
        )
    marks = [(knee, "knee", "*")] + ([] if solution is knee else [(solution, "picked", "D")])
    for design, label, marker in marks:
        style = {"marker": marker, "markersize": 14 if marker == "*" else 8, "linestyle": ""}
        (mark,) = axes.plot(
            *design.objectives[:2], color=_ALERT if design is solution else _INK, **style
        )
        entries.append((mark, f"{label}, on the map" if design is solution else label))
    _legend(axes, entries, loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=3)


def _map(axes: Any, result: Findings, solution: Solution, places: Floats, inches: Any) -> None:
    colour = {hub: COLOURS[place % len(COLOURS)] for place, hub in enumerate(solution.hubs)}
    small, lines = min(1.0, (60 / len(places)) ** 0.5), lines_of(solution)
    crowded = sum(kind == "trunk" for kind, *_ in lines) > max(28, 2 * len(solution.hubs))
    looks: dict[str, Any] = {
        "access": {"linewidths": 0.9 * small, "alpha": 0.55},
        "feeder": {"linewidths": 1.6, "linestyles": "dashed", "colors": _INK},
        "trunk": {
            "linewidths": 0.6 if crowded else 2,
            "colors": _INK,
            "alpha": 0.25 if crowded else 0.7,
        },
    }
    names = {"feeder": "to a central hub", "trunk": "ring" if solution.ring else "between hubs"}
    entries = []
    for kind, look in looks.items():
        ends = [(first, second) for line, first, second in lines if line == kind]
        if ends:
            look = {"colors": [colour[hub] for _, hub in ends]} | look
            axes.add_collection(LineCollection(list(places[np.array(ends)]), zorder=1, **look))
        if ends and kind in names:
            style: Any = "--" if kind == "feeder" else "-"
            entries.append((Line2D([], [], color=_INK, linestyle=style), names[kind]))
    if solution.route:
        label, path = solution.route
        (line,) = axes.plot(*places[path].T, color=_ALERT, linewidth=7, alpha=0.35, zorder=0.5)
        entries.append((line, label))
    if solution.shares:
        label, shares = solution.shares
        low = min(min(shares), 0.9)
        dots = axes.scatter(
            *places.T, 60 * small, shares, cmap="viridis", vmin=low, vmax=1, zorder=4
        )
        dots.set(edgecolor=_INK, linewidth=0.4)
        percent = ticker.PercentFormatter(1, decimals=0)
        axes.figure.colorbar(dots, ax=axes, label=label, shrink=0.6, format=percent)
    else:
        axes.scatter(
            *places.T, 22 * small**2, [colour[hub] for hub in solution.allocation], zorder=2
        )
    for place, hub in enumerate(solution.hubs):
        central = solution.parents is not None and solution.parents[place] == hub
        axes.scatter(
            *places[hub], 170, colour[hub], marker="s" if central else "o", edgecolor=_INK, zorder=3
        )
    for marker, label in [("s", "central hub")] * bool(solution.parents) + [("o", "hub")]:
        mark = Line2D(
            [], [], marker=marker, markersize=9, linestyle="", color=_INK, fillstyle="none"
        )
        entries.insert(0, (mark, label))
    _labels(axes, result, solution, places, inches)
    pairs = zip(result.objective_names, solution.objectives, strict=True)
    values = ", ".join(f"{name} {number(value)}" for name, value in pairs)
    sketched = "\n(positions estimated from the distances)" if result.layout == "schematic" else ""
    axes.set_title(printable(f"{result.problem} on {result.network}: {values}") + sketched)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.09)
    axes.set_axis_off()
    _legend(axes, entries, loc="upper center", bbox_to_anchor=(0.5, 0.02), ncols=3)


def _labels(axes: Any, result: Findings, solution: Solution, places: Floats, inches: Any) -> None:
    """Name the hubs, and the nodes if they are few, each on the side with the most room."""
    points = places * 72 * 0.82 * min(inches / np.maximum(np.ptp(places, axis=0), 1e-300))
    named = [*solution.hubs, *(solution.route[1] if solution.route else ())]
    named += range(len(places)) if len(places) <= 40 else ()
    named = list(dict.fromkeys(named))[:60]
    boxes = [np.array([*points[node], 6.0, 6.0]) for node in named]
    halo = [patheffects.withStroke(linewidth=2.5, foreground="white")]
    for node in named:
        is_hub, name = node in solution.hubs, printable(result.nodes[node])[:32]
        size = 9.5 if is_hub else 7.5
        half, gap = (
            np.array([(0.34 if is_hub else 0.29) * size * len(name), 0.6 * size]),
            9 if is_hub else 5,
        )
        sides = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, -1), (1, -1), (-1, 1)])
        offsets, taken = (
            sides * (half + gap / np.abs(sides).sum(axis=1)[:, None] ** 2),
            np.array(boxes),
        )
        apart = np.abs((points[node] + offsets)[:, None] - taken[:, :2])
        overlap = np.maximum(half + taken[:, 2:] - apart, 0).prod(axis=2).sum(axis=1)
        offset = offsets[overlap.round().argmin()]
        boxes.append(np.array([*(points[node] + offset), *half]))
        look = {"size": size, "weight": "bold" if is_hub else "normal", "color": _INK, "zorder": 5}
        position = {"textcoords": "offset points", "ha": "center", "va": "center"}
        axes.annotate(name, places[node], offset, path_effects=halo, **position, **look)
