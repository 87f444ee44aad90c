"""`load`: one entry for every kind of source."""

import contextlib
import dataclasses
import gc
import itertools
import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from metahub.base.arrays import frozen
from metahub.base.docstrings import add_parameters
from metahub.base.errors import InputError, Notice
from metahub.base.fields import fields_of, keywords
from metahub.base.files import os_errors, read_stored
from metahub.networks.bundled import BUNDLED
from metahub.networks.network import MATRICES, NODE_HEADERS, PAIR_VALUES, Network
from metahub.networks.writing import AP_SCALE, COLUMN_FILES, FOLDER_FILE, FOLDER_VERSION
from metahub.reading.assembly import plausibility
from metahub.reading.assembly.arguments import DISTANCE_CURE, assemble
from metahub.reading.assembly.places import check_located
from metahub.reading.assembly.travel_times import with_travel_times
from metahub.reading.cells.decoding import decode
from metahub.reading.cells.sheet import key_of, split_text
from metahub.reading.formats.benchmark import announced_size, read_benchmark
from metahub.reading.formats.compression import plain_name
from metahub.reading.formats.detection import kind_of
from metahub.reading.formats.hlp import is_hlp, read_hlp
from metahub.reading.formats.opl import is_opl, read_opl
from metahub.reading.formats.stacked import read_stacked
from metahub.reading.options import NO_COLUMN, Context, Options
from metahub.reading.scenarios import with_scenarios, with_stored_scenarios
from metahub.reading.sources import choosing, downloads, opening
from metahub.reading.tables.contents import Matrix, NodeTable, PairList, Table
from metahub.reading.tables.pair_list import read_stored_columns
from metahub.reading.vocabulary import SOURCES, fit


@dataclasses.dataclass
class _Held:
    """What a source holds: tables by role, or files or sheets to choose from."""

    tables: dict[str, Table]
    stored: dict[str, Any] = dataclasses.field(default_factory=dict)
    prefix: str = ""  # of the entries' labels
    entries: dict[str, choosing.Entry] = dataclasses.field(default_factory=dict)


def load(source: Any = None, **options: Any) -> Network:
    """Read a network from a file, a folder, a workbook, a data frame or an array.

    Parameters
    ----------
    source
        The network: a path, a data frame or array of flows, the bundled "cab25", or a standard
        network such as "ap200ll", which is downloaded once. It may be left out if `flows` is given.
    **options
        The keyword arguments below, which are also flags of the command line. Those that name a
        file also take a data frame or an array, and have precedence over `source`.

    Raises
    ------
    InputError
        If the data cannot be understood. The message names the file and the place in it.

    Warns
    -----
    Notice
        For each assumption that was made in reading.
    """
    network, context = read(source, options)
    for notice in context.notices:
        warnings.warn(notice, Notice, stacklevel=2)
    return network


add_parameters(load, fields_of(Options).values())


def read(source: Any, options: dict[str, Any], partial: bool = False) -> tuple[Network, Context]:
    """The network, with its sources and notices. If `partial`, lacking distances are all 0."""
    options, name = keywords(Options, options, "network option"), None
    if downloads.is_standard(source):
        source, files = downloads.located(name := source.lower())
        options |= {role: file for role, file in files.items() if options.get(role) is None}
    context = Context(Options(**options))
    with _no_collection():
        return _network(source, name, context, partial), context


def _name_of(origin: Any) -> str:
    return Path(origin).name or str(origin) if isinstance(origin, str | os.PathLike) else "network"


def _network(source: Any, name: str | None, context: Context, partial: bool) -> Network:
    context.options = chosen = with_stored_scenarios(source, context.options)
    tables, stored = _tables(source, context)
    for role, header in chosen.columns.items():
        if role not in context.named_columns and header != NO_COLUMN:
            raise InputError(
                f"no table has the column '{header}' of --column {role}={header}; give its "
                "header as written, or its number"
            )
    for column in chosen.conditions:
        if column not in context.met_conditions:
            raise InputError(
                f"no table has the column '{column}' of --where; give its header as written, or "
                "its number in the flows"
            )
    is_stored = "format_version" in stored
    arguments = assemble(tables, _stored_columns(source, context) if is_stored else {}, context)
    if not partial:
        check_located(tables["flows"].label, context)
    if "distances" not in arguments:
        if not partial:
            raise InputError(
                f"{tables['flows'].label} gives flows but no distances; {DISTANCE_CURE}"
            )
        arguments["distances"] = np.zeros((len(arguments["names"]),) * 2)
    in_ap_units = "layout" in context.sources and chosen.distances is None
    scale = chosen.distance_scale or (AP_SCALE if in_ap_units else 1.0)
    if scale != 1 and "distances" in context.sources:
        arguments["distances"] *= scale
        context.sources["distances"] += f", times {scale:g}"
    arguments |= {role: frozen(arguments[role]) for role in MATRICES if role in arguments}
    name = name or _name_of(chosen.flows if source is None else source)
    try:
        network = Network(**arguments, factors=stored.get("factors"), name=name)
    except InputError as error:
        raise InputError(f"{name}: {error}; correct it") from error
    network = with_scenarios(network, context)
    if stored:  # benchmark text, or a folder from `metahub generate`
        network._with_incidental(_incidental(tables, chosen))
    if in_ap_units and not chosen.distance_scale:
        plausibility.check_scale(network, context)
    nodes = tables.get("nodes")
    if isinstance(nodes, NodeTable) and "x" in nodes.headers and not is_stored:
        plausibility.check_plane(network, [nodes.headers[axis] for axis in "xy"], context)
    network = network.first(chosen.first) if chosen.first else network
    plausibility.check_names(network, context)
    plausibility.check_zeros(network, context)
    network = with_travel_times(network, context)
    return _with_total(network, chosen.total_flow, context) if chosen.total_flow else network


def _with_total(network: Network, total: float, context: Context) -> Network:
    if not (present := network.flows.sum()):
        among = f" among its first {network.n} node(s)" * bool(context.options.first)
        raise InputError(
            f"{network.name} has no flow{among}, so --total-flow has nothing to scale; drop it"
        )
    context.sources["flows"] += f", scaled to a total of {total:g}"
    if network.scenarios:
        return network.replace(scenarios=network.scenarios.changed(lambda it: it / present * total))
    return network.replace(flows=frozen(network.flows / present * total))


def _stored_columns(folder: Any, context: Context) -> dict[str, PairList]:
    """Those of a network folder, unless an option replaces the matrix that they go with."""
    lists = {}
    for argument, role in PAIR_VALUES.items():
        path = Path(folder, COLUMN_FILES[argument])
        if getattr(context.options, role) is None and path.is_file():
            with os_errors("read", path):
                text = decode(path.read_bytes(), str(path), context)
            lists[argument] = read_stored_columns(split_text(text, str(path)), context)
    return lists


def _incidental(tables: dict[str, Table], chosen: Options) -> list[str]:
    """Of the node values that a benchmark can have, those that no option has given."""
    given = [tables[role] for role in SOURCES if getattr(chosen, role) is not None]
    own = {header for table in given if isinstance(table, NodeTable) for header in table.values}
    return [NODE_HEADERS[header] for header in ("fixed_cost", "capacity") if header not in own]


@contextlib.contextmanager
def _no_collection() -> Iterator[None]:
    """A million rows are a million lists, which the collector would walk again and again."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _tables(source: Any, context: Context) -> tuple[dict[str, Table], dict[str, Any]]:
    """By role; and what else the source stores. The others are tested against the flows."""
    given = {role: spec for role in SOURCES if (spec := getattr(context.options, role)) is not None}
    held = _Held({}) if source is None else _open(source, "flows" in given, context)
    tables: dict[str, Table] = {}
    for role in SOURCES:
        if role in given:
            table: Table | None = choosing.read_source(given[role], role, context)
        elif role in held.tables or not held.prefix:
            table = held.tables.get(role)
        else:
            used = {table.label for table in tables.values()}
            free = {it: entry for it, entry in held.entries.items() if held.prefix + it not in used}
            table = choosing.choose(free, role, held.prefix, context, tables.get("flows"))
        tables |= {role: table} if table else {}
        if role == "flows":
            context.mentioned = _mentioned(table, context)
    own = tables.get("nodes") if "nodes" in given else None
    for role, table in held.tables.items():
        if isinstance(own, NodeTable) and isinstance(table, NodeTable):
            for header in own.values.keys() & NODE_HEADERS:  # the user's columns win
                table.values.pop(header, None)
        if role not in SOURCES or (role == "nodes" and role in given and not table.names):
            tables[f"benchmark {role}"] = table  # its values, under the user's names
    return tables, held.stored


def _mentioned(flows: Table | None, context: Context) -> frozenset[str]:
    if not isinstance(flows, Matrix | PairList):
        raise InputError("there is no network: give its name, file or folder, or --flows FILE")
    names: Any = flows.names or ()
    if names and context.options.drop_idle:
        names = itertools.compress(names, flows.busy(not context.options.no_self_flows))
    return frozenset(map(key_of, names))


def _bundled(name: str) -> dict[str, Table]:
    rows, cities = BUNDLED[name]
    network = read(rows, {"nodes": cities, "order": "flow,distance"})[0]
    tables = {"nodes": choosing.read_source(cities, "nodes", Context(Options()))}
    for role in ("flows", "distances"):
        tables[role] = Matrix(
            label="", names=list(network.names), values=getattr(network, role).copy()
        )
    for table in tables.values():
        table.label = f"the bundled {name}"
    return tables


def _open(source: Any, has_flows: bool, context: Context) -> _Held:
    if isinstance(source, str) and source.lower() in BUNDLED and not os.path.isfile(source):
        return _Held(_bundled(source.lower()))
    is_path = isinstance(source, str | os.PathLike)
    path, sheet = opening.split_spec(source) if is_path else (None, "")
    if path is None or sheet:
        if has_flows:
            raise InputError("the flows are given twice; drop the network, or --flows")
        return _Held({"flows": choosing.read_source(source, "flows", context)})
    if kind_of(path) == "folder":
        about = path / FOLDER_FILE
        stored = read_stored(about, "network", FOLDER_VERSION) if about.is_file() else {}
        return _Held({}, stored, f"{path}{os.sep}", choosing.files_in(path))
    if (parts := opening.parts_of(path, context)) is not None:
        return _Held({}, {}, f"{path}:", choosing.sheets_of(parts))
    return _open_text(path, has_flows, context)


def _open_text(path: Path, has_flows: bool, context: Context) -> _Held:
    text, factors = opening.read_text(path, "flows", context), None
    if is_hlp(text, str(path), context):
        return _Held(read_hlp(text, str(path), context))
    if is_opl(text):
        tables = read_opl(text, str(path), None if has_flows else "flows", context)
    elif n := announced_size(text):
        tables, factors = read_benchmark(text, n, str(path), context)
    elif stacked := read_stacked(text, str(path), context):
        tables = stacked
    elif context.options.layout:
        raise InputError(
            f"{path} does not start with its number of nodes; add it, or drop --layout"
        )
    else:
        tables = {"flows": opening.interpret_text(text, str(path), "flows", context)}
    role = (fit(plain_name(path).stem, SOURCES) or ("flows", 0))[0]
    if (
        role in ("distances", "times")
        and len(tables) == 1
        and isinstance(tables.get("flows"), Matrix)
    ):
        raise InputError(f"{path} is named like {role}; if it holds the flows, give it as --flows")
    return _Held(tables, {"factors": factors})
