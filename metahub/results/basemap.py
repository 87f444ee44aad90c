"""Land, coasts and borders from Natural Earth; see data/LICENSE-world-atlas.txt."""

import functools
import gzip
import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from metahub.base.arrays import Floats
from metahub.results.projection import Projection

_FILE = Path(__file__).parent / "data" / "countries-50m.json.gz"
#: Beyond this radius of an azimuthal map, near the far side of the earth, nothing is shown.
_RIM = 1.9
_EVERYWHERE = 1000.0 * np.array([(-1, -1), (-1, 1), (1, 1), (1, -1), (-1, -1)])


class BaseMap(NamedTuple):
    """Projected. A ring of land runs clockwise, and one of a lake the other way."""

    sea: list[Floats]
    land: list[Floats]
    coasts: list[Floats]
    borders: list[Floats]


def _rings(shapes: list[dict[str, Any]]) -> Iterator[list[int]]:
    for shape in shapes:
        for polygon in shape["arcs"] if shape["type"] == "MultiPolygon" else [shape["arcs"]]:
            yield from polygon


@functools.cache
def _world() -> tuple[list[Floats], Floats, Floats]:
    """From TopoJSON: the rings of land; the coasts and the borders, with NaN between lines."""
    data = json.loads(gzip.decompress(_FILE.read_bytes()))
    scale, shift = (data["transform"][key] for key in ("scale", "translate"))
    arcs = [np.cumsum(arc, axis=0) * scale + shift for arc in data["arcs"]]
    land, countries = (
        list(_rings(data["objects"][it]["geometries"])) for it in ("land", "countries")
    )
    rings = [np.vstack([arcs[at] if at >= 0 else arcs[~at][::-1] for at in ring]) for ring in land]
    uses = Counter(max(at, ~at) for ring in countries for at in ring)
    coasts, borders = (
        np.vstack(
            [part for at in uses if (uses[at] > 1) == shared for part in (arcs[at], [np.nan] * 2)]
        )
        for shared in (False, True)
    )
    coasts[coasts[:, 1] < -89] = np.nan  # a ring at the pole closes Antarctica on a flat map
    return [ring for ring in rings if ring[:, 1].max() > -89], coasts, borders


def _on_world_map(ring: Floats, projection: Projection) -> Iterator[Floats]:
    """Its parts on either side of the edge. What lies beyond is pressed flat against that."""
    east, north = np.unwrap(projection.centred(ring)[:, 0], period=360), ring[:, 1]
    if abs(east[-1] - east[0]) > 180:  # round the pole
        east, north = np.r_[east, east[-1], east[0]], np.r_[north, -90, -90]
    for turn in (-360, 0, 360):
        if (np.abs(east + turn) < 180).any():
            yield projection.flat(np.column_stack([np.clip(east + turn, -180, 180), north]))


def _on_regional_map(rings: list[Floats], projection: Projection) -> list[Floats]:
    flat = [projection(ring) for ring in rings]
    for ring in flat:  # points near the far side lie far apart, and their chords must stay clear
        ring[np.hypot(*ring.T) > _RIM] *= 100
    area = sum(ring[:-1, 0] @ ring[1:, 1] - ring[1:, 0] @ ring[:-1, 1] for ring in flat)
    return [*flat, _EVERYWHERE] if area > 0 else flat  # the land on the far side is inside out


def _thinned(points: Floats, step: float) -> Floats:
    cells = np.round(points / step)
    return np.asarray(points[np.r_[True, (cells[1:] != cells[:-1]).any(axis=1)]])


def _filled(rings: list[Floats], box: Floats, step: float) -> list[Floats]:
    from matplotlib.path import Path as Shape
    from matplotlib.transforms import Bbox

    near = (
        it for it in rings if (it.min(axis=0) < box[1]).all() and (it.max(axis=0) > box[0]).all()
    )
    kept = (ring for ring in (_thinned(it, step) for it in near) if len(ring) > 3)
    clipped = (Shape(ring).clip_to_bbox(Bbox(box)) for ring in kept)
    return [np.array(shape.vertices) for shape in clipped if len(shape) > 3]


def _stroked(points: Floats, box: Floats, step: float) -> list[Floats]:
    low, high = np.minimum(points[1:], points[:-1]), np.maximum(points[1:], points[:-1])
    shown = ((low < box[1]) & (high > box[0])).all(axis=1) & (high - low < 0.5).all(axis=1)
    edges = np.flatnonzero(np.diff(shown, prepend=False, append=False)).reshape(-1, 2)
    lines = (_thinned(points[start : end + 1], step) for start, end in edges)
    return [line for line in lines if len(line) > 1]


def base_map(projection: Projection, box: Floats, step: float) -> BaseMap:
    """Within a box of a lower left and an upper right corner, without detail finer than `step`."""
    rings, coasts, borders = _world()
    if projection.world:
        land = [part for ring in rings for part in _on_world_map(ring, projection)]
        side = np.column_stack([np.full(91, -180), np.linspace(-90, 90, 91)])
        sea = projection.flat(np.vstack([side, -side, side[:1]]))
    else:
        land, sea = _on_regional_map(rings, projection), _EVERYWHERE
    lines = (_stroked(projection.line(points), box, step) for points in (coasts, borders))
    return BaseMap(_filled([sea], box, step), _filled(land, box, step), *lines)
