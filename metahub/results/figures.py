"""A result in Matplotlib: its map, beside its front if it has one."""

import functools
import io
from typing import Any

import numpy as np
from matplotlib import patheffects, ticker
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from metahub.base.arrays import Floats
from metahub.base.files import PathLike
from metahub.base.text import number, printable
from metahub.results.canvas import ALERT, INK, legend, save, styled
from metahub.results.findings import Findings
from metahub.results.plots import draw_front
from metahub.results.scene import COLOURS, lines_of, projected
from metahub.results.solution import Solution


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
    figure = _drawn(result, solution, shown=path is None)
    if path is not None:
        with styled():
            save(figure, path)
    return figure


def png_of(result: Findings, solution: Solution) -> bytes:
    with styled():
        _drawn(result, solution, shown=False).savefig(picture := io.BytesIO(), format="png", dpi=80)
    return picture.getvalue()


def _drawn(result: Findings, solution: Solution, shown: bool) -> Any:
    places, front = projected(result), len(result.objective_names) > 1
    width, height = np.ptp(places, axis=0)
    size = (
        13 if front else 8.5,
        5.5 if front else float(np.clip(8 * height / (width or 1), 3.5, 7.5)) + 1,
    )
    # Not within the style: it would undo, on leaving, what pyplot sets up with its first figure.
    figure = _shown_figure(size) if shown else Figure(figsize=size, layout="constrained")
    with styled():
        widths = [2, 3] if front else [1]
        axes: Any = figure.subplots(1, len(widths), squeeze=False, width_ratios=widths)[0]
        if front:
            draw_front(axes[0], result, solution)
        _map(axes[-1], result, solution, places, (size[0] * (0.6 if front else 1), size[1] - 1))
    return figure


def _map(axes: Any, result: Findings, solution: Solution, places: Floats, inches: Any) -> None:
    colour = {hub: COLOURS[place % len(COLOURS)] for place, hub in enumerate(solution.hubs)}
    small, lines = min(1.0, (60 / len(places)) ** 0.5), lines_of(solution)
    crowded = sum(kind == "trunk" for kind, *_ in lines) > max(28, 2 * len(solution.hubs))
    looks: dict[str, Any] = {
        "access": {"linewidths": 0.9 * small, "alpha": 0.55},
        "feeder": {"linewidths": 1.6, "linestyles": "dashed", "colors": INK},
        "trunk": {
            "linewidths": 0.6 if crowded else 2,
            "colors": INK,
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
            entries.append((Line2D([], [], color=INK, linestyle=style), names[kind]))
    if solution.route:
        label, path = solution.route
        (line,) = axes.plot(*places[path].T, color=ALERT, linewidth=7, alpha=0.35, zorder=0.5)
        entries.append((line, label))
    if solution.shares:
        label, shares = solution.shares
        low = min(min(shares), 0.9)
        dots = axes.scatter(
            *places.T, 60 * small, shares, cmap="viridis", vmin=low, vmax=1, zorder=4
        )
        dots.set(edgecolor=INK, linewidth=0.4)
        percent = ticker.PercentFormatter(1, decimals=0)
        axes.figure.colorbar(dots, ax=axes, label=label, shrink=0.6, format=percent)
    else:
        axes.scatter(
            *places.T, 22 * small**2, [colour[hub] for hub in solution.allocation], zorder=2
        )
    for place, hub in enumerate(solution.hubs):
        central = solution.parents is not None and solution.parents[place] == hub
        axes.scatter(
            *places[hub], 170, colour[hub], marker="s" if central else "o", edgecolor=INK, zorder=3
        )
    for marker, label in [("s", "central hub")] * bool(solution.parents) + [("o", "hub")]:
        mark = Line2D(
            [], [], marker=marker, markersize=9, linestyle="", color=INK, fillstyle="none"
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
    legend(axes, entries, loc="upper center", bbox_to_anchor=(0.5, 0.02), ncols=3)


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
        look = {"size": size, "weight": "bold" if is_hub else "normal", "color": INK, "zorder": 5}
        position = {"textcoords": "offset points", "ha": "center", "va": "center"}
        axes.annotate(name, places[node], offset, path_effects=halo, **position, **look)
