"""A design that a user brings: a saved result, or a table of nodes and their hubs."""

from pathlib import Path
from typing import Any

from metahub.base.errors import InputError
from metahub.base.text import fold
from metahub.networks.network import Network
from metahub.reading import sources
from metahub.reading.options import Context, Options
from metahub.reading.sheet import split_text, text_of
from metahub.reading.words import COLUMNS, fit
from metahub.results.result import Result

_HEADERS = {
    "central_hub": frozenset(("centralhub", "central", "parent")),
    "ring_place": frozenset(("ringplace", "ring")),
    "hub": frozenset(("hub", "allocation")),
    "node": COLUMNS["name"],
}


def read_design(path: Path, network: Network, options: dict[str, Any]) -> dict[str, Any]:
    """The keyword arguments of `evaluate` for the design in a file."""
    if path.suffix.lower() == ".json":
        result = Result.load(path)
        names, best = result.nodes, result.best
        allocation = {names[node]: names[hub] for node, hub in enumerate(best.allocation)}
        parents = {
            names[hub]: names[top] for hub, top in zip(best.hubs, best.parents or (), strict=False)
        }
        return _arguments(allocation, parents, [names[hub] for hub in best.ring or ()])
    context = Context(Options(encoding=options.get("encoding")))
    if sources.is_workbook(path):
        sheet = next(iter(sources.worksheets(path).values()))()
    else:
        sheet = split_text(sources.read_text(path, "nodes", context), str(path))
    for header, cells in sheet.top():  # noqa: B007
        columns = {
            match[0]: at
            for at, cell in reversed(list(enumerate(cells)))
            if (match := fit(cell, _HEADERS))
        }
        if "node" in columns and "hub" in columns:
            break
    else:
        raise InputError(f"{path} has no header with the columns node and hub")
    allocation, parents, places = {}, {}, {}
    for row in range(header + 1, len(sheet.rows)):
        cells = [*map(text_of, sheet.rows[row]), *[""] * len(cells)]
        entry: dict[str, Any] = {role: cells[at] for role, at in columns.items() if cells[at]}
        for role in (role for role in entry if role != "ring_place"):
            try:
                entry[role] = network.names[network.index(entry[role])]
            except InputError as error:
                raise sheet.error(row, columns[role], str(error)) from error
        if entry and not ("node" in entry and "hub" in entry):
            raise sheet.error(row, None, "a node and its hub are both needed")
        if entry and allocation.setdefault(entry["node"], entry["hub"]) != entry["hub"]:
            raise sheet.error(row, None, f"{entry['node']} is given two hubs")
        if (
            "central_hub" in entry
            and parents.setdefault(entry["hub"], entry["central_hub"]) != entry["central_hub"]
        ):
            raise sheet.error(row, None, f"{entry['hub']} is given two central hubs")
        if "ring_place" in entry:
            places[entry["node"]] = fold(entry["ring_place"]).zfill(9)
    return _arguments(allocation, parents, sorted(places, key=places.__getitem__))


def _arguments(
    allocation: dict[str, str], parents: dict[str, str], ring: list[str]
) -> dict[str, Any]:
    hubs, central = (list(dict.fromkeys(names.values())) for names in (allocation, parents))
    return {"hubs": hubs, "allocation": allocation, "parents": parents, "central": ring or central}
