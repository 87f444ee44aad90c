"""A design laid out in a plane, as Matplotlib and the HTML report both draw it."""

import itertools
from collections.abc import Sequence

import numpy as np

from metahub.base.arrays import Floats
from metahub.base.errors import InputError
from metahub.results.basemap import BaseMap, base_map
from metahub.results.findings import Findings
from metahub.results.lanes import lines_of
from metahub.results.projection import Projection, great_circle
from metahub.results.solution import Solution

#: The coasts are too coarse for a map of less than about 60 km; in radii of the earth.
_SMALLEST = 0.01
#: The fills and strokes of the base map's layers.
BASE_COLOURS = {"sea": "#e6f0f7", "land": "#fbfaf6", "coasts": "#a9bccb", "borders": "#c9c4b8"}


class View:
    """`box` has the lower left and upper right corner of what is shown."""

    def __init__(self, result: Findings, solution: Solution) -> None:
        if result.coordinates is None:
            raise InputError("the result holds no coordinates, so it has no map")
        self._given = np.array(result.coordinates, float)
        geographic = result.layout == "geographic"
        self.projection = Projection.fitting(self._given) if geographic else None
        self.places = self.projection(self._given) if self.projection else self._given
        self.lines = lines_of(result, solution)
        self.paths = [self.path([line.start, line.end]) for line in self.lines]
        points = np.vstack([self.places, *self.paths])
        low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
        longer = (high - low).max() or 1e-3
        half = np.maximum(high - low, (0.7 * longer, 0.3 * longer)) / 2 + 0.08 * longer
        self.box = np.array([(low + high) / 2 - half, (low + high) / 2 + half])
        if self.projection and self.projection.world:
            self.box = self.box.clip((-2.75, -1.36), (2.75, 1.36))
        self.size = self.box[1] - self.box[0]

    def path(self, nodes: Sequence[int]) -> Floats:
        """Along great circles, where there is a globe. NaN breaks it at the edge of the world."""
        if not self.projection:
            return np.asarray(self.places[list(nodes)])
        legs = [great_circle(*self._given[[a, b]]) for a, b in itertools.pairwise(nodes)]
        return self.projection.line(np.vstack(legs or [self._given[list(nodes)]]))

    def base(self, box: Floats | None = None) -> BaseMap | None:
        if not self.projection or self.size.max() < _SMALLEST:
            return None
        return base_map(self.projection, self.box if box is None else box, self.size.max() / 2000)
