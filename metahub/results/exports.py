"""One design as a table of nodes, as GeoJSON, as a workbook, or as a page."""

import json
import math
from collections.abc import Callable
from typing import Any

from metahub.base.errors import InputError
from metahub.base.files import PathLike, write_text
from metahub.base.spreadsheet import csv_text
from metahub.results.bypassing import extent
from metahub.results.findings import Findings
from metahub.results.lanes import lines_of
from metahub.results.solution import Solution, node_rows
from metahub.results.units import with_units
from metahub.results.workbook import write_workbook


def design_csv(result: Findings, solution: Solution) -> str:
    rows = with_units(result, node_rows(solution, result.nodes))
    return csv_text([list(rows[0]), *(row.values() for row in rows)])


def check_geojson(layout: str, network: str) -> None:
    if layout != "geographic":
        has = "coordinates on a plane" if layout == "planar" else "no coordinates"
        raise InputError(
            f"GeoJSON needs longitudes and latitudes, and {network} has {has}; save a .csv, or if "
            "they are degrees, name them with --column longitude=HEADER --column latitude=HEADER"
        )


def _wrapped(longitude: float) -> float:
    return longitude if abs(longitude) <= 180 else round((longitude + 180) % 360 - 180, 12)


def _line(start: list[float], end: list[float]) -> tuple[str, Any]:
    """The short way between two places, cut at the antimeridian as RFC 7946 asks."""
    if abs(end[0] - start[0]) <= 180:
        return "LineString", [start, end]
    edge = math.copysign(180, start[0])
    if start[0] == edge:
        return "LineString", [[-edge, start[1]], end]
    if end[0] == -edge:
        return "LineString", [start, [edge, end[1]]]
    share = (edge - start[0]) / (end[0] + 2 * edge - start[0])
    latitude = start[1] + share * (end[1] - start[1])
    return "MultiLineString", [[start, [edge, latitude]], [[-edge, latitude], end]]


def design_geojson(result: Findings, solution: Solution) -> str:
    check_geojson(result.layout, result.network)
    places = [[_wrapped(longitude), latitude] for longitude, latitude in result.coordinates or ()]

    def feature(shape: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
        geometry = {"type": shape, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    features = [
        feature("Point", *pair)
        for pair in zip(places, node_rows(solution, result.nodes), strict=True)
    ]
    lines: list[tuple[Any, dict[str, str]]] = [(line, {}) for line in lines_of(result, solution)]
    for way, pairs in (solution.bypassing or {}).items():
        note = {"among": extent(pairs)} if len(pairs["largest"]) < pairs["count"] else {}
        lines += [((way, *pair[:3]), note) for pair in pairs["largest"]]
    for (kind, first, second, flow), note in lines:
        ends = {"kind": kind, "from": result.nodes[first], "to": result.nodes[second], "flow": flow}
        features.append(feature(*_line(places[first], places[second]), ends | note))
    units = {"units": result.units} if result.units else {}
    collection = {"type": "FeatureCollection", **units, "features": features}
    return json.dumps(collection, ensure_ascii=False)


def _write_page(result: Findings, solution: Solution, path: PathLike) -> None:
    from metahub.results.pages.decision import decision_page

    write_text(path, decision_page(result, solution))


#: By ending: the function that writes a result's design to a path.
WRITERS: dict[str, Callable[[Findings, Solution, PathLike], None]] = {
    ".csv": lambda result, solution, path: write_text(path, design_csv(result, solution)),
    ".geojson": lambda result, solution, path: write_text(path, design_geojson(result, solution)),
    ".xlsx": write_workbook,
    ".html": _write_page,
}
