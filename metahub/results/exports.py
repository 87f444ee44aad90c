"""One design as a table of nodes, or as GeoJSON."""

import json
from typing import TYPE_CHECKING, Any

from metahub.base.errors import InputError
from metahub.base.spreadsheet import csv_text
from metahub.results.scene import lines_of
from metahub.results.solution import Solution

if TYPE_CHECKING:
    from metahub.results.result import Result


def _nodes(result: "Result", solution: Solution) -> list[dict[str, Any]]:
    names, ring = result.nodes, solution.ring or []
    parents = dict(zip(solution.hubs, solution.parents or (), strict=False))
    loads = dict(zip(solution.hubs, solution.loads, strict=False))
    rows = []
    for node, hub in enumerate(solution.allocation):
        role = "central hub" if parents.get(node) == node else "hub" if hub == node else "node"
        row = {"node": names[node], "hub": names[hub], "role": role, "load": loads.get(node)}
        if parents:
            row["central_hub"] = names[parents[hub]]
        if ring:
            row["ring_place"] = ring.index(node) + 1 if node in ring else None
        rows.append(row)
    return rows


def design_csv(result: "Result", solution: Solution) -> str:
    rows = _nodes(result, solution)
    return csv_text([list(rows[0]), *(row.values() for row in rows)])


def design_geojson(result: "Result", solution: Solution) -> str:
    places = result.coordinates
    if places is None or result.layout == "schematic":
        raise InputError(f"GeoJSON needs coordinates, and {result.network} has none")

    def feature(shape: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
        geometry = {"type": shape, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    features = [
        feature("Point", *pair) for pair in zip(places, _nodes(result, solution), strict=True)
    ]
    for kind, first, second in lines_of(solution):
        ends = {"kind": kind, "from": result.nodes[first], "to": result.nodes[second]}
        features.append(feature("LineString", [places[first], places[second]], ends))
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False)


BY_SUFFIX = {".csv": design_csv, ".geojson": design_geojson}
