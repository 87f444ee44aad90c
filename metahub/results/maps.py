"""A design's map in Matplotlib."""

import math
from typing import Any

import numpy as np
import textalloc
from matplotlib import patheffects, ticker
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from metahub.base.text import printable, rounded
from metahub.results.bypassing import WAYS
from metahub.results.canvas import ALERT, INK, legend
from metahub.results.changes import changed_lines, changes_of
from metahub.results.colours import HubColours
from metahub.results.findings import Findings
from metahub.results.lanes import bypassing_shares, direct_label, direct_lines
from metahub.results.map_marks import arrowhead, beside, sector
from metahub.results.scene import MARK_COLOURS
from metahub.results.solution import Solution
from metahub.results.units import amount_of
from metahub.results.view import BASE_COLOURS, View, node_sizes

_OPENS = "#15803d"
#: The kinds of line that the legend explains.
_KEYS: dict[str, tuple[str, dict[str, Any]]] = {
    "further": ("to a further hub", {"color": "#7b8794", "linestyle": (0, (4, 3)), "lw": 0.8}),
    "feeder": ("to a central hub", {"color": INK, "linestyle": "--"}),
    "one-way": ("one-way link", {"color": INK, "marker": ">"}),
}
_CHANGES: dict[str, dict[str, Any]] = {
    "added": {"alpha": 0.25, "zorder": 0.6},
    "dropped": {"alpha": 0.7, "linestyle": (0, (5, 2, 1, 2)), "zorder": 0.7},
}
_CHANGE_WIDTHS = {"added": (4.0, 11.0), "dropped": (0.7, 1.5)}  # of a connection, and of a link
#: Up to so many nodes, all are named; and a map has no more names than this, but for its hubs.
_ALL_NAMED, _MOST_NAMES = 40, 60
#: A name that is farther from its mark than so many pixels gets a line to it.
_NEAR = 9


class Map:
    def __init__(self, axes: Any, result: Findings, solution: Solution, view: View) -> None:
        self.axes = axes
        self.result = result
        self.solution = solution
        self.view = view
        colours = HubColours(result)
        colours.of(result.best.hubs)
        self.colour = dict(zip(solution.hubs, colours.of(solution.hubs), strict=True))
        self.small = min(1.0, (60 / len(view.places)) ** 0.5)
        self.node_sizes = (28 * self.small**2 + 2) * node_sizes(result)
        self.hub_size = 170 * min(1.0, (10 / len(solution.hubs)) ** 0.7)
        self.changes = changes_of(result, solution)
        self.entries: list[tuple[Any, str]] = []  # of the legend

    def draw(self, inches: float) -> None:
        """So many inches wide."""
        scale = 72 * inches / self.view.size[0]
        self._base()
        self._nodes()
        self._changes()
        self._links(scale)
        self._bypassing(scale)
        self._changed_lines(scale)
        self.axes.set_title(self._title())
        self.axes.set(xlim=self.view.box[:, 0], ylim=self.view.box[:, 1], aspect="equal")
        self.axes.set_axis_off()
        has_long_labels = self.solution.hubs_a_node and len(self.entries) > 3
        columns = 2 if self.solution.route or has_long_labels or self.view.line_notes else 3
        if has_long_labels:  # room for the legend's further rows
            figure = self.axes.figure
            figure.set_figheight(figure.get_figheight() + 0.1 * (len(self.entries) - 3))
        legend(self.axes, self.entries, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=columns)
        self._labels()

    def _title(self) -> str:
        result = self.result
        pairs = zip(result.objective_names, self.solution.objectives, strict=True)
        values = [
            f"{name}{' =' * (' - ' in name)} {amount_of(result, name, value, rounded)}"
            for name, value in pairs
        ]
        for at, saving in enumerate(self.changes.savings if self.changes else ()):
            if saving.share is not None:
                change = 100 * saving.share * (1 if saving.maximised else -1)
                values[at] += f" ({change:+z.{2 if 0 < abs(change) < 1 else 1}f} % on today)"
        sketched = "\n(positions estimated from the distances)" * (result.layout == "schematic")
        parts = [
            printable(it) for it in (f"{result.problem} on {result.network}:", ", ".join(values))
        ]
        return ("\n" if sum(map(len, parts)) > 75 else " ").join(parts) + sketched

    def _base(self) -> None:
        for name, parts in (base._asdict() if (base := self.view.base()) else {}).items():
            colour = BASE_COLOURS[name]
            if name in ("coasts", "borders"):
                self.axes.add_collection(LineCollection(parts, colors=colour, lw=0.5, zorder=0.2))
            elif parts:
                shape = Path.make_compound_path(*(Path(ring, closed=True) for ring in parts))
                self.axes.add_artist(PathPatch(shape, facecolor=colour, lw=0, zorder=0.1))

    def _mark(self, nodes: Any, label: str, sizes: Any, **look: Any) -> None:
        if len(nodes):
            self.axes.scatter(*self.view.places[list(nodes)].T, sizes, **look)
            size = np.median(sizes)
            plain = {key: "#9aa5b1" if isinstance(it, list) else it for key, it in look.items()}
            self.entries.append((self.axes.scatter([], [], min(max(size, 30), 90), **plain), label))

    def _nodes(self) -> None:
        solution, places = self.solution, self.view.places
        if solution.shares:
            label, shares = solution.shares
            scale = {"cmap": "viridis", "vmin": min(min(shares), 0.9), "vmax": 1}
            dots = self.axes.scatter(*places.T, 2 * self.node_sizes, shares, zorder=4, **scale)
            dots.set(edgecolor=INK, linewidth=0.4 * self.small)
            percent = ticker.PercentFormatter(1, decimals=0)
            self.axes.figure.colorbar(dots, ax=self.axes, label=label, shrink=0.6, format=percent)
        else:
            colours = [self.colour[hub] for hub in solution.allocation]
            above_trunks = len(places) < 200
            self.axes.scatter(
                *places.T,
                self.node_sizes,
                colours,
                linewidths=0,
                zorder=2.7 if above_trunks else 2,
            )
        diamond = {"marker": "D", "facecolors": "none", "edgecolors": INK, "lw": 0.7, "zorder": 2.9}
        self._mark(np.flatnonzero(self.view.far), "far outside the map", 70, **diamond)
        central = sorted(set(solution.parents or ()))
        others = [hub for hub in solution.hubs if hub not in central]
        for hubs, marker, label in ((others, "o", "hub"), (central, "s", "central hub")):
            look = {"facecolors": [self.colour[hub] for hub in hubs], "edgecolors": INK}
            self._mark(hubs, label, self.hub_size, marker=marker, zorder=3, **look)

    def _changes(self) -> None:
        if not (changes := self.changes):
            return
        ring = {"facecolors": "none", "zorder": 2.8}
        moved = sorted(changes.moved.keys() - {*changes.opened, *changes.closed})
        sizes = (self.node_sizes[moved] ** 0.5 + 3.5 * self.small) ** 2
        self._mark(moved, "changes its hub", sizes, edgecolors=INK, linewidths=self.small, **ring)
        self._mark(
            changes.opened, "opens", 2.1 * self.hub_size, edgecolors=_OPENS, linewidths=2, **ring
        )
        cross = {"marker": "X", "facecolors": ALERT, "edgecolors": "white", "zorder": 4}
        self._mark(changes.closed, "closes", 0.9 * self.hub_size, **cross)

    def _links(self, scale: float) -> None:
        lines = self.view.lines
        crowded = sum(line.kind in ("trunk", "one-way") for line in lines) > 28
        most, widest = max((line.flow or 0 for line in lines), default=0), 5 if crowded else 8
        looks: dict[str, Any] = {
            "access": {"alpha": 0.35 + 0.35 * self.small, "zorder": 1},
            "further": {
                "alpha": 0.25 + 0.35 * self.small,
                "linestyles": (0, (4, 3)),
                "zorder": 0.9,
            },
            "feeder": {"colors": INK, "alpha": 0.6, "linestyles": (0, (3, 1)), "zorder": 2.5},
            "trunk": {"colors": INK, "alpha": 0.35 if crowded else 0.55, "zorder": 2.5},
        }
        looks["one-way"] = looks["trunk"]
        for kind, look in looks.items():
            chosen = [at for at, line in enumerate(lines) if line.kind == kind]
            if not chosen and kind in ("further", "one-way"):
                continue
            is_spoke = kind in ("access", "further")
            thinnest = 0.6 * self.small**0.7 if is_spoke else 0.2 if crowded else 0.6
            plain = thinnest * (1.5 if is_spoke else 3)  # where the flows are not known
            widths = [widest * (lines[at].flow or 0) / most if most else plain for at in chosen]
            look = {"colors": [self.colour[lines[at].end] for at in chosen]} | look
            paths = [self.view.paths[at] for at in chosen]
            widths = [max(width, thinnest) for width in widths]
            if kind == "one-way":
                added = self.changes.links.added if self.changes and self.changes.links else []
                links = [lines[at][1:3] for at in chosen]
                paths = self._arrows(links, widths, dict.fromkeys(added, _OPENS), scale)
            self.axes.add_collection(LineCollection(paths, lw=widths, **look))
            if chosen and kind in _KEYS:
                label, key = _KEYS[kind]
                self.entries.append((Line2D([], [], **key), label))
        if most:
            flow = 10 ** math.floor(math.log10(most))
            flow *= max(step for step in (1, 2, 5) if step * flow <= most or step == 1)
            sample = Line2D(
                [], [], color=INK, alpha=0.55, lw=widest * flow / most, solid_capstyle="butt"
            )
            ways = "" if self.solution.directed else ", both ways together"
            amount = amount_of(self.result, "flow", flow, rounded)
            self.entries.append((sample, f"a flow of {amount}{ways}"))
        self.entries += [(Line2D([], [], color=INK, alpha=0.35), it) for it in self.view.line_notes]
        if self.solution.route:
            label, nodes = self.solution.route
            look = {"color": ALERT, "linewidth": widest + 4, "alpha": 0.3, "zorder": 0.5}
            self.entries.append((*self.axes.plot(*self.view.path(nodes).T, **look), label))

    def _arrows(
        self, links: list[Any], widths: list[float], colours: dict[Any, str], scale: float
    ) -> list[Any]:
        """Draw the heads of one-way links, and return their paths, with opposite ones apart."""
        paths, heads = [], []
        for link, width in zip(links, widths, strict=True):
            aside = width / 2 + 1 if link[::-1] in links else 0
            paths.append(beside(self.view.path(link), aside, scale))
            heads.append(arrowhead(paths[-1], width, scale))
        look: Any = {"edgecolors": "white", "lw": 0.5, "zorder": 2.75}
        fills = [colours.get(link, INK) for link in links]
        self.axes.add_collection(PolyCollection(heads, facecolors=fills, **look))
        return paths

    def _bypassing(self, scale: float) -> None:
        """Each node's shares as sectors of a disc around it, and the largest direct lanes."""
        places, hubs = self.view.places, set(self.solution.hubs)
        starts = np.zeros(len(places))
        radii = [
            self.hub_size**0.5 / 2 + 4.5 if node in hubs else 7 * self.small + 0.5
            for node in range(len(places))
        ]
        for way, shares in bypassing_shares(self.result, self.solution).items():
            discs = zip(places, starts, shares, radii, strict=True)
            sectors = [sector(*disc, scale) for disc in discs if disc[2]]
            look: Any = {"color": MARK_COLOURS[way], "alpha": 0.5, "lw": 0}
            self.axes.add_collection(PolyCollection(sectors, zorder=1.9, **look))
            starts += shares
            key = Line2D([], [], marker=Path(sector(np.zeros(2), 0, 0.7, 1, 1)), ms=12, **look)
            key.set_markeredgewidth(0)
            self.entries.append((key, f"share of outflow {WAYS[way]}"))
        if lines := direct_lines(self.solution):
            look = {"color": MARK_COLOURS["direct"], "lw": 1.1, "linestyle": (0, (1, 1.5))}
            paths = [self.view.path(line[1:3]) for line in lines]
            self.axes.add_collection(LineCollection(paths, alpha=0.8, zorder=1.5, **look))
            self.entries.append((Line2D([], [], **look), direct_label(self.solution)))

    def _changed_lines(self, scale: float) -> None:
        """What is added glows, and what is dropped is drawn faintly."""
        lines = changed_lines(self.solution, self.changes) if self.changes else []
        for change, look in _CHANGES.items():
            if not (chosen := [line[1:] for line in lines if line[0] == change]):
                continue
            colour, (spoke, link) = MARK_COLOURS[change], _CHANGE_WIDTHS[change]
            widths = [spoke * self.small if kind == "connection" else link for kind, *_ in chosen]
            paths = [self.view.path(ends) for _, *ends in chosen]
            self.axes.add_collection(LineCollection(paths, colors=colour, lw=widths, **look))
            if change == "dropped":
                one_way = [line[1:] for line in chosen if line[0] == "one-way"]
                self._arrows(one_way, [link] * len(one_way), dict.fromkeys(one_way, colour), scale)
            key = Line2D([], [], color=colour, lw=spoke, **look)
            self.entries.append((key, f"{change} link or connection"))

    def _labels(self) -> None:
        """Name the hubs, those that close, and the nodes if they are few, where there is room."""
        solution, places = self.solution, self.view.places
        closed = self.changes.closed if self.changes else []
        large = [*solution.hubs, *closed]
        others = np.flatnonzero(self.view.far | (len(places) <= _ALL_NAMED))
        named = [*large, *(solution.route[1] if solution.route else ())]
        named += sorted(others.tolist(), key=lambda node: -self.node_sizes[node])
        named = list(dict.fromkeys(named))[: max(_MOST_NAMES, len(large))]
        areas = [1.6 * self.hub_size if node in large else self.node_sizes[node] for node in named]
        radii = np.sqrt(areas) / 2 * self.axes.figure.dpi / 72  # in pixels
        hub_font = 9.5 if len(solution.hubs) <= 12 else 7.5
        x, y = places[named].T
        _, leaders, texts, _ = textalloc.allocate(
            self.axes,
            x,
            y,
            [printable(self.result.nodes[node])[:32] for node in named],
            x_scatter=x,
            y_scatter=y,
            scatter_sizes=radii,
            text_scatter_sizes=radii,
            textsize=[hub_font if node in large else 7.5 for node in named],
            fontweight=["bold" if node in solution.hubs else "normal" for node in named],
            textcolor=[ALERT if node in closed else INK for node in named],
            margin=0.002,
            min_distance=0.002,
            max_distance=0.12,
            draw_all=False,
            draw_lines=False,
            path_effects=[patheffects.withStroke(linewidth=2.5, foreground="white")],
            va="bottom",
            zorder=5,
        )
        for text in filter(None, texts):
            text.set_in_layout(False)
        to_pixels = self.axes.transData.transform
        ends = [
            (np.transpose(it[:2]), radius) for it, radius in zip(leaders, radii, strict=True) if it
        ]
        long = [line for line, radius in ends if math.dist(*to_pixels(line)) > radius + _NEAR]
        for line in long:
            self.axes.plot(*line.T, color=INK, lw=0.5, zorder=2.95)
