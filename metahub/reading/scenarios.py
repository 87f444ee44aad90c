"""The growth table and the probabilities of demand scenarios."""

import dataclasses
import os
import re
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from metahub.base.arrays import Floats
from metahub.base.errors import InputError
from metahub.base.files import read_stored
from metahub.base.text import some, suggestion, unknown
from metahub.networks.network import Network
from metahub.networks.writing import FOLDER_FILE, FOLDER_VERSION, GROWTH_FILE
from metahub.reading.cells.numbers import is_number
from metahub.reading.cells.sheet import Sheet, frame_sheet, key_of, split_text, text_of
from metahub.reading.options import Context, Options
from metahub.reading.sources import opening
from metahub.reading.tables.columns import Body
from metahub.reading.tables.periods import is_period, is_year
from metahub.reading.vocabulary import COLUMNS, NODE_COLUMNS, fit

#: A growth factor from here on is more likely a percentage, an index or a misread decimal comma.
_SUSPECT_FACTOR = 50
_FACTOR_CURE = "write 1 for no change, or 0.9 for a fall of 10 %"
#: What `--where` may call the column of scenarios in a network folder's flow list.
_STORED_COLUMN = {"scenario", "3"}


def with_stored_scenarios(source: Any, options: Options) -> Options:
    """A network folder gives the options for its scenarios, unless the user gives others."""
    is_folder = isinstance(source, str | os.PathLike) and os.path.isfile(Path(source, FOLDER_FILE))
    if not is_folder or options.flows is not None:
        return options
    stored = read_stored(Path(source, FOLDER_FILE), "network", FOLDER_VERSION)
    picks_scenarios = not _STORED_COLUMN.isdisjoint(map(key_of, options.conditions))
    if options.growth is not None:
        if stored.get("scenarios") == "column" and not picks_scenarios:
            raise InputError(
                f"{source} has scenarios already; drop --growth, or choose the one that grows "
                "with --where scenario=NAME"
            )
        return options
    changes: dict[str, Any] = {}
    if stored.get("scenarios") == "growth":
        changes["growth"] = Path(source, GROWTH_FILE)
    elif stored.get("scenarios") == "column":
        changes["column"] = ("scenario=scenario", *options.column)
    if changes and not (options.probabilities or picks_scenarios):
        changes["probabilities"] = stored.get("probabilities", ())
    return dataclasses.replace(options, **changes)


def with_scenarios(network: Network, context: Context) -> Network:
    """The network with the options' growth factors and probabilities."""
    options, changes = context.options, dict[str, Any]()
    if options.growth is not None:
        if network.scenarios:
            raise InputError("scenarios are given twice; drop --growth, or --column scenario")
        changes["growth"] = _read_growth(_sheet(options.growth, context), network, context)
    if options.probabilities:
        changes["probabilities"] = _numbers(options.probabilities)
    return network.replace(**changes) if changes else network


def _numbers(given: Any) -> list[float]:
    """Each may be a number, or text such as "0.5,0.25,0.25" or "1/3"."""
    numbers = []
    for item in given:
        for word in re.findall(r"[^\s,;]+", item) if isinstance(item, str) else [item]:
            try:
                numbers.append(float(Fraction(word)))
            except (ArithmeticError, TypeError, ValueError):
                cure = "write them as in 0.5,0.3,0.2"
                raise InputError(f"'{word}' in --probabilities is no number; {cure}") from None
    return numbers


def _sheet(spec: Any, context: Context) -> Sheet:
    if hasattr(spec, "columns"):
        return frame_sheet(spec, "the data frame of growth")
    if not isinstance(spec, str | os.PathLike):
        raise InputError("growth must be a file or a data frame; give arrays to network.replace")
    path, name = opening.split_spec(spec)
    if (parts := opening.parts_of(path, context)) is None:
        if name is not None:
            raise InputError(f"{path} has no sheets; give it without ':{name}'")
        return split_text(opening.read_text(path, "nodes", context), str(path))
    shown = [it for it in parts if not parts[it].hidden]
    names = [it for it in parts if key_of(it) == key_of(name or "growth")]
    if name is not None and not names:
        raise InputError(f"{path}: {unknown('sheet', name, parts)}")
    if len(names or shown) != 1:
        raise InputError(f"{path} has several sheets; name one, as in --growth {path}:SHEET")
    return parts[(names or shown)[0]].open(context)


def _node_numbers(network: Network) -> dict[str, int]:
    """By the key of a node's name, or else of its id."""
    keys = (network.ids or (), network.names)
    return {key_of(key): node for names in keys for node, key in enumerate(names)}


def _role(title: str) -> str | None:
    """The column of a node table that has this very header, if any."""
    match = fit(title, {role: COLUMNS[role] for role in NODE_COLUMNS})
    return match[0] if match and match[1] > 1 else None


def _body(sheet: Sheet, nodes: dict[str, int], context: Context) -> Body:
    """The first row with several cells is the header.

    The nodes are in the columns that it calls ids or names, or else in the first. But a later
    column of factors is a scenario, even if it is called "Airports".
    """
    row, titles = next((it for it in sheet.top() if sum(map(bool, it[1])) > 1), (-1, []))
    if sheet.top() and len(sheet.top()[0][1]) == 2 and not sheet.top()[0][1][0]:
        row, titles = sheet.top()[0]  # one scenario, and nothing above the nodes
    filled = [at for at, title in enumerate(titles) if title]
    if not filled or (key_of(titles[0]) in nodes and all(map(is_number, titles[1:]))):
        raise InputError(
            f"{sheet.label} needs a header, as in node,low,high; below it, each row has a node "
            "and its growth factor in each scenario"
        )
    below = [cells for number, cells in sheet.top() if number > row]

    def names_nodes(at: int) -> bool:
        texts = [cells[at] for cells in below if at < len(cells) and cells[at]]
        is_text = not any(map(is_number, texts))
        are_nodes = len({key_of(text) for text in texts} & nodes.keys()) == len(texts)
        are_serial = len(set(filter(str.isdecimal, texts))) == len(texts)
        role = _role(titles[at])
        holds_keys = at == filled[0] or is_text or are_nodes or (role == "id" and are_serial)
        return role in ("name", "id") and holds_keys

    named = list(filter(names_nodes, filled))
    found = {"name": named[:1] or [0]} | ({"id": named[1:2]} if named[1:] else {})
    return Body(sheet, row, titles[: filled[-1] + 1], found, context)


def _read_growth(sheet: Sheet, network: Network, context: Context) -> dict[str, Floats]:
    """Each scenario's factor for each node. A node that is left out has 1."""
    body = _body(sheet, nodes := _node_numbers(network), context)
    _check_one_row_a_node(body)
    rows = _rows_of_nodes(body, nodes, network)
    columns = _scenario_columns(body, rows, network)
    factors = {title: _factors(body, column) for title, column in columns.items()}
    growth = {title: np.ones(network.n) for title in columns}
    for title, values in factors.items():
        growth[title][list(rows)] = values[list(rows.values())]
    if title := next((it for it in factors if factors[it].max() >= _SUSPECT_FACTOR), ""):
        row = int(factors[title].argmax())
        context.note(
            f"{sheet.place(int(body.numbers[row]), columns[title])}: the growth factor "
            f"{factors[title][row]:g} makes a node that many times as large; {_FACTOR_CURE}"
        )
    if not growth:
        raise InputError(
            f"{sheet.label} has no column of growth factors; add one for each scenario"
        )
    if rest := [name for node, name in enumerate(network.names) if node not in rows]:
        context.note(f"{sheet.label} leaves out {some(rest)}; their growth factor is 1")
    context.sources["scenarios"] = sheet.label
    return growth


def _scenario_columns(body: Body, rows: dict[int, int], network: Network) -> dict[str, int]:
    """By their headers. The table may repeat what the node table gives, such as coordinates."""
    columns, others = dict[str, int](), list[str]()
    for column, title in enumerate(body.titles):
        if column in body.at.values() or not (title or body.first_filled(column, 1)):
            continue
        if not title or title in columns:
            raise InputError(
                f"{_header_place(body, column)}: each scenario needs a header of its own"
            )
        if _describes_nodes(body, column, rows, network):
            others.append(f"'{title}'")
        else:
            columns[title] = column
    if others:
        body.context.note(f"{body.sheet.label}: these columns are no scenarios: {some(others)}")
    return columns


def _describes_nodes(body: Body, column: int, rows: dict[int, int], network: Network) -> bool:
    """The header alone does not tell, as a scenario may be called "long" or "fixed"."""
    title = body.titles[column]
    if key_of(title) in ("latitude", "longitude"):
        return True
    if (known := network.node_values().get(_role(title) or "")) is None:
        return False
    return np.allclose(body.numbers_in(column, None)[list(rows.values())], known[list(rows)])


def _header_place(body: Body, column: int) -> str:
    return body.sheet.place(int(body.numbers[0]) - 1, column)


def _check_one_row_a_node(body: Body) -> None:
    """Refuse a column that says which scenario a row belongs to, by a year or by a name."""
    for column, title in enumerate(body.titles):
        if is_period(title) or key_of(title) == "scenario":
            cells = body.first_filled(column, 100)
            if cells and all(is_year(it) or not is_number(text_of(it)) for it in cells):
                raise InputError(
                    f"{_header_place(body, column)}: the column '{title}' holds no growth factors; "
                    "give one row for each node and one column for each scenario, as in "
                    "node,2030,2040"
                )


def _factors(body: Body, column: int) -> Floats:
    values = body.numbers_in(column, None)
    if len(wrong := np.flatnonzero(~(values >= 0))):
        place, value = body.sheet.place(int(body.numbers[wrong[0]]), column), values[wrong[0]]
        fault = "blank" if np.isnan(value) else f"{value:g}, and cannot be negative"
        raise InputError(f"{place}: the growth factor is {fault}; {_FACTOR_CURE}")
    return values


def _rows_of_nodes(body: Body, nodes: dict[str, int], network: Network) -> dict[int, int]:
    """The row of each node that is listed."""
    options, rows = body.context.options, dict[int, int]()
    keys = {role: [key_of(text_of(cell)) for cell in body.cells(role)] for role in body.at}
    role = max(keys, key=lambda role: sum(key in nodes for key in keys[role]))
    names, strangers = list(map(text_of, body.cells(role))), []
    for row, key in enumerate(keys[role]):
        if key not in nodes:
            strangers.append(row)
        elif rows.setdefault(nodes[key], row) != row:
            raise body.error(row, role, f"'{names[row]}' is listed twice; keep one row")
    if strangers and not (rows and (options.drop_idle or options.drop_unknown)):
        name = names[strangers[0]]
        hint = suggestion(name, network.names) or "; correct it, or delete the row"
        raise body.error(strangers[0], role, f"'{name}' is not a node of {network.name}{hint}")
    if strangers:
        left_out = some([names[row] for row in strangers])
        body.context.note(f"{body.sheet.label}: {left_out} were left out, as they are no nodes")
    return rows
