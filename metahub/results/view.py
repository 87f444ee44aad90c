"""A design laid out in a plane, as Matplotlib and the HTML pages both draw it."""

import itertools
from collections.abc import Sequence

import numpy as np

from metahub.base.arrays import Floats
from metahub.base.errors import InputError
from metahub.results.basemap import BaseMap, base_map
from metahub.results.findings import Findings
from metahub.results.framing import at_edge, far_nodes
from metahub.results.lanes import map_lines
from metahub.results.projection import Projection, great_circle
from metahub.results.solution import Solution

#: The coasts are too coarse for a map of less than about 60 km; in radii of the earth.
_SMALLEST = 0.01
#: The fills and strokes of the base map's layers.
BASE_COLOURS = {"sea": "#e6f0f7", "land": "#fbfaf6", "coasts": "#a9bccb", "borders": "#c9c4b8"}


def volumes_of(result: Findings) -> Floats:
    """Each node's outflow and inflow together; all alike if the result does not hold them."""
    return np.sum(result.volumes, axis=0) if result.volumes else np.ones(len(result.nodes))


def node_sizes(result: Findings) -> Floats:
    """The area of each node's mark, by its flow, where 1 is the usual one."""
    volumes = volumes_of(result)
    return np.asarray(np.clip(volumes / (volumes.mean() or 1), 0.25, 4))


class View:
    """`box` has the lower left and upper right corner of what is shown.

    The nodes that are `far` outside it have their `places` at its edge.
    """

    def __init__(self, result: Findings, solution: Solution) -> None:
        if result.coordinates is None:
            raise InputError("the result holds no coordinates, so it has no map")
        self._given, self._is_globe = (
            np.array(result.coordinates, float),
            result.layout == "geographic",
        )
        self._project(self._given)
        self.far = far_nodes(self.places, volumes_of(result))
        self._project(self._given[~self.far])
        self.lines, self.line_notes = map_lines(result, solution)
        framed = [it[1:3] for it in self.lines if not self.far[[it.start, it.end]].any()]
        paths = dict(zip(framed, map(self.path, framed), strict=True))
        self.box = self._around(np.vstack([self.places[~self.far], *paths.values()]))
        self.size = self.box[1] - self.box[0]
        self.places[self.far] = at_edge(self.places[self.far], self.box)
        ends = (line[1:3] for line in self.lines)
        self.paths = [paths[it] if it in paths else self.path(it) for it in ends]

    def _project(self, framed: Floats) -> None:
        self.projection = Projection.fitting(framed) if self._is_globe else None
        self.places = self.projection(self._given) if self.projection else self._given.copy()

    def _around(self, points: Floats) -> Floats:
        low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
        longer = (high - low).max() or 1e-3
        half = np.maximum(high - low, (0.7 * longer, 0.3 * longer)) / 2 + 0.08 * longer
        box = np.array([(low + high) / 2 - half, (low + high) / 2 + half])
        is_world = self.projection and self.projection.world
        return box.clip((-2.75, -1.36), (2.75, 1.36)) if is_world else box

    def path(self, nodes: Sequence[int]) -> Floats:
        """Along great circles, where there is a globe. NaN breaks it at the edge of the world."""
        if not self.projection or len(nodes) < 2:
            return np.asarray(self.places[list(nodes)])
        return np.vstack(
            [
                self.places[ends]
                if self.far[ends].any()
                else self.projection.line(great_circle(*self._given[ends]))
                for ends in map(list, itertools.pairwise(nodes))
            ]
        )

    def base(self, box: Floats | None = None) -> BaseMap | None:
        if not self.projection or self.size.max() < _SMALLEST:
            return None
        return base_map(self.projection, self.box if box is None else box, self.size.max() / 2000)
