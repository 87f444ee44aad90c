"""`load`: one entry for every kind of source."""

import contextlib
import gc
import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from metahub.base.errors import InputError, Notice
from metahub.base.fields import keywords
from metahub.base.files import read_stored
from metahub.networks.bundled import BUNDLED
from metahub.networks.network import Network
from metahub.networks.writing import AP_SCALE, FOLDER_FILE, FOLDER_VERSION
from metahub.reading import sources
from metahub.reading.assembly import assemble
from metahub.reading.benchmark import announced_size, read_benchmark
from metahub.reading.options import NO_COLUMN, Context, Options
from metahub.reading.sheet import split_text
from metahub.reading.tables import Matrix, PairList, Table
from metahub.reading.words import SOURCES, fit


def load(source: Any = None, **options: Any) -> Network:
    """Read a network: a bundled name, a file, a folder, a workbook, a data frame or an array.

    The options are the command line's network flags with underscores: `flows`, `distances`,
    `times`, `nodes`, `fixed_cost_file` and `capacity_file` name separate sources of any of these
    kinds; then `column`, `encoding`, `decimal`, `labels`, `order`, `first`, `distance_scale`,
    `no_self_flows` and `max_nodes`. What the reader assumes is reported as a `Notice` warning.
    """
    network, context = read(source, options)
    for notice in context.notices:
        warnings.warn(notice, Notice, stacklevel=2)
    return network


def read(source: Any, options: dict[str, Any]) -> tuple[Network, Context]:
    """The network, with its sources and notices."""
    context = Context(Options(**keywords(Options, options, "network option")))
    chosen = context.options
    with _no_collection():
        given = {role: spec for role in SOURCES if (spec := getattr(chosen, role)) is not None}
        tables = {role: sources.read_source(spec, role, context) for role, spec in given.items()}
        extra = {} if source is None else _discover(source, tables, context)
        if "flows" not in tables:
            raise InputError("there is no network: give its name, file or folder, or --flows FILE")
        for role, header in chosen.columns.items():
            if role not in context.named_columns and header != NO_COLUMN:
                raise InputError(f"no table has the column '{header}' of --column {role}={header}")
        scale = chosen.distance_scale or (AP_SCALE if "layout" in context.sources else 1.0)
        if "distances" in given and not chosen.distance_scale:
            scale = 1.0
        arguments = assemble(tables, context, scale)
    origin = chosen.flows if source is None else source
    name = Path(origin).name or str(origin) if isinstance(origin, str | os.PathLike) else "network"
    try:
        network = Network(**arguments, **extra, name=name)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    return network.first(chosen.first) if chosen.first else network, context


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


def _discover(source: Any, tables: dict[str, Table], context: Context) -> dict[str, Any]:
    """Add the tables that `source` holds, where the user gave none; return further arguments."""
    if isinstance(source, str) and source.lower() in BUNDLED and not os.path.isfile(source):
        rows, cities = BUNDLED[source.lower()]
        network = read(rows, {"nodes": cities, "order": "flow,distance"})[0]
        found: dict[str, Table] = {
            "nodes": sources.read_source(cities, "nodes", Context(Options()))
        }
        for role in ("flows", "distances"):
            found[role] = Matrix(
                label="", names=list(network.names), values=getattr(network, role).copy()
            )
        for role, table in found.items():
            table.label = f"the bundled {source.lower()}"
            tables.setdefault(role, table)
        return {}
    path, sheet = (
        sources.split_spec(source) if isinstance(source, str | os.PathLike) else (None, "")
    )
    if path and not sheet and (path.is_dir() or sources.is_workbook(path)):
        return _collection(path, tables, context)
    if "flows" in tables and (path is None or sheet):
        raise InputError("the flows are given twice: as the network and by --flows")
    if path is None or sheet:
        tables["flows"] = sources.read_source(source, "flows", context)
        return {}
    text, factors = sources.read_text(path, "flows", context), None
    if n := announced_size(text):
        found, factors = read_benchmark(text, n, str(path), context)
    else:
        found = {"flows": sources.interpret(split_text(text, str(path)), "flows", context)}
    role = (fit(path.stem, SOURCES) or ("flows", 0))[0]
    if (
        role in ("distances", "times")
        and len(found) == 1
        and not isinstance(found["flows"], PairList)
    ):
        raise InputError(f"{path} is named like {role}; if it holds the flows, give it as --flows")
    if "nodes" in found and "nodes" in tables:  # the AP layout's values, under the user's names
        tables["benchmark nodes"] = found["nodes"]
    for role, table in found.items():
        tables.setdefault(role, table)
    return {"factors": factors}


def _collection(path: Path, tables: dict[str, Table], context: Context) -> dict[str, Any]:
    folder = path.is_dir()
    entries = sources.files_in(path, context) if folder else sources.worksheets(path)
    prefix = f"{path}{os.sep if folder else ':'}"
    for role in (role for role in SOURCES if role not in tables):
        used = {table.label for table in tables.values()}
        free = {name: opener for name, opener in entries.items() if prefix + name not in used}
        if table := sources.choose(free, role, prefix, context, needed=role == "flows"):
            tables[role] = table
    if folder and (path / FOLDER_FILE).is_file():
        return {
            "factors": read_stored(path / FOLDER_FILE, "network", FOLDER_VERSION).get("factors")
        }
    return {}
