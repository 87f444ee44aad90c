"""From tables to one network: nodes are matched by name, and gaps are filled or refused."""

from typing import Any

import numpy as np

from metahub.base.arrays import Floats, Ints, frozen
from metahub.base.errors import InputError
from metahub.base.text import fold, some, suggestion
from metahub.networks.geometry import distances_between
from metahub.networks.network import NODE_HEADERS
from metahub.reading.benchmark import flow_comes_first
from metahub.reading.options import Context
from metahub.reading.sources import VALUE, in_words
from metahub.reading.tables import Matrix, NodeTable, PairList, Table


def _size(table: Table) -> int:
    if isinstance(table, Matrix):
        return len(table.values)
    return table.count if isinstance(table, NodeTable) else len(table.names or ())


class _Roster:
    """The network's nodes, in the order of the table that is most likely to be complete."""

    def __init__(self, tables: dict[str, Table], context: Context) -> None:
        order = [
            tables[role] for role in ("nodes", "flows", "distances", "times") if role in tables
        ]
        order.sort(key=lambda table: (table.names is None, isinstance(table, PairList)))
        lead, self.context = order[0], context
        if isinstance(lead, PairList):  # a list of flows may leave nodes out
            lead = max((table for table in order if table.names), key=_size)
        size = _size(lead) if lead.names else max(map(_size, order))
        self.label, self.names = lead.label, lead.names or [str(at + 1) for at in range(size)]
        self.ordered = not isinstance(lead, PairList)
        if not self.ordered and all(name.isdecimal() for name in self.names):
            self.names, self.ordered = sorted(self.names, key=int), True
        self.index = {fold(name): at for at, name in enumerate(self.names)}
        ids = lead.ids if isinstance(lead, NodeTable) else None
        self.ids = {fold(key): at for at, key in enumerate(ids or ())}

    def positions(self, table: Table) -> Ints:
        """The node of each of a table's entries."""
        n = len(self.names)
        if table.names is None:
            if not self.ordered:
                raise InputError(
                    f"{table.label} has no names, and {self.label} has no order; "
                    "add names or --nodes"
                )
            if _size(table) != n:
                raise InputError(
                    f"{table.label} has {_size(table)} nodes, but {self.label} has {n}"
                )
            return np.arange(n)
        keys = [fold(name) for name in table.names]
        by_id = (
            len(self.ids) == n and not set(keys) <= set(self.index) and set(keys) <= set(self.ids)
        )
        index, seen = self.ids if by_id else self.index, set()
        for node, key in enumerate(keys):
            name = table.names[node]
            if not key or key in seen:
                cause = f"'{name}' is listed twice" if key else "the name is blank"
                raise InputError(f"{table.where(node)}: {cause}")
            if key not in index:
                hint = suggestion(name, self.names)
                raise InputError(
                    f"{table.where(node)}: '{name}' is not a node of {self.label}{hint}"
                )
            seen.add(key)
        missing = [self.names[at] for key, at in index.items() if key not in seen]
        if missing and not isinstance(table, PairList):
            raise InputError(f"{table.label} lacks {some(missing)}, which {self.label} has")
        if missing:
            self.context.note(f"{table.label} does not mention {some(missing)}")
        return np.array([index[key] for key in keys])


def _from_list(table: PairList, value: str, roster: _Roster, context: Context) -> Floats:
    n, nodes, entries = len(roster.names), roster.positions(table), table.values[value]
    cells, given = nodes[table.origins] * n + nodes[table.destinations], ~np.isnan(entries)
    if value == "flow":
        blank = np.flatnonzero(~given & (table.origins != table.destinations))
        if len(blank):
            context.note(
                f"{len(blank)} blank flow(s) count as 0, "
                f"first at {table.cell(int(blank[0]), value)}"
            )
        seen = np.zeros(n * n, np.bool_)
        seen[cells] = True
        if repeats := len(cells) - np.count_nonzero(seen):
            context.note(
                f"{table.label}: {repeats:,} row(s) repeat a pair; their flows were added up"
            )
        return (
            np.bincount(cells[given], entries[given], n * n).reshape(n, n).astype(float, copy=False)
        )
    values = np.full(n * n, np.nan)
    values[cells[given][::-1]] = entries[given][::-1]
    for row in np.flatnonzero(
        given & ~np.isclose(values[cells], entries, rtol=1e-9, atol=0)
    ).tolist():
        cause = f"this pair's {value} is {entries[row]:g} here, but {values[cells[row]]:g} above"
        raise InputError(f"{table.cell(row, value)}: {cause}")
    return values.reshape(n, n)


def _triangle(values: Floats, zeros_too: bool) -> bool:
    """Whether all is blank on one side of the diagonal."""
    empty = np.isnan(values) | ((values == 0) & zeros_too)
    lower = np.tri(len(values), k=-1, dtype=np.bool_)
    return bool(empty[lower].all() != empty.T[lower].all())


def _with_diagonal(table: Table) -> Table:
    """A bare triangle that lacks its diagonal is one node larger than it looks."""
    if not isinstance(table, Matrix) or table.names or not table.values.diagonal().all():
        return table
    if not _triangle(table.values, False):
        return table
    values = np.full(np.add(table.values.shape, 1), np.nan)
    upper = np.isnan(table.values[-1, 0])
    values[(slice(-1), slice(1, None)) if upper else (slice(1, None), slice(-1))] = table.values
    return Matrix(label=table.label, values=values)


def _square(table: Table, value: str, roster: _Roster, context: Context) -> Floats:
    """A whole matrix of flows, distances or times, in the roster's order."""
    order = None
    if isinstance(table, PairList):
        values = _from_list(table, value, roster, context)
    else:
        assert isinstance(table, Matrix)
        if _size(table) == len(roster.names) - 1:
            table = _with_diagonal(table)
        values, order = table.values, np.argsort(roster.positions(table))  # type: ignore[attr-defined]
        if (value != "flow" or np.isnan(values.sum())) and _triangle(values, value != "flow"):
            context.note(f"{table.label} is triangular; each {value} counts for both directions")
            values = np.fmax(values, values.T)
        if (order != np.arange(len(order))).any():
            values = values[np.ix_(order, order)]
    if not np.isnan(values.sum()):
        return values
    np.fill_diagonal(values, np.nan_to_num(values.diagonal()))
    blank = np.isnan(values)
    if value != "flow":
        values = np.where(blank, values.T, values)
    for i, j in np.argwhere(np.isnan(values))[:1].tolist():
        cell = table.cell if isinstance(table, Matrix) else None
        where = cell(order[i], order[j]) if cell and order is not None else table.label
        if value != "flow":
            hint = "; give every pair, or coordinates with --nodes" if value == "distance" else ""
            raise InputError(
                f"{where}: no {value} between {roster.names[i]} and {roster.names[j]}{hint}"
            )
        if not cell:
            raise InputError(
                f"{where}: the flow from {roster.names[i]} to {roster.names[j]} is NaN"
            )
        context.note(f"{blank.sum():,} blank flow(s) count as 0, first at {where}")
    if value != "flow" and blank.any():
        context.note(
            f"{table.label}: {blank.sum():,} missing {value}(s) were taken from the reverse pair"
        )
    return np.nan_to_num(values, copy=False)


def assemble(tables: dict[str, Table], context: Context, scale: float) -> dict[str, Any]:
    """The arguments of the Network that the tables describe."""
    if "distances" in tables:
        tables["distances"] = _with_diagonal(tables["distances"])
    roster = _Roster(tables, context)
    for listed in [table for table in tables.values() if isinstance(table, PairList)]:
        if "unnamed-1" in listed.values:
            _name_columns(listed, roster, context)
        for role in ("distances", "times"):
            if VALUE[role] in listed.values and not np.isnan(listed.values[VALUE[role]]).all():
                tables.setdefault(role, listed)
    arguments: dict[str, Any] = {"names": roster.names, "columns": {}}
    columns: dict[str, Floats] = {}
    for role, table in sorted(tables.items(), key=lambda item: item[0] != "nodes"):
        context.sources[in_words(role)] = table.label
        if isinstance(table, PairList) and VALUE[role] in table.headers:
            context.sources[role] += f", column '{table.headers[VALUE[role]]}'"
        if isinstance(table, NodeTable):
            order = np.argsort(roster.positions(table))
            arguments["columns"] |= {name: values[order] for name, values in table.others.items()}
            columns |= {name: values[order] for name, values in table.values.items()}
        else:
            arguments[role] = _square(table, VALUE[role], roster, context)
    arguments |= {name: columns[role] for role, name in NODE_HEADERS.items() if role in columns}
    for across, up in (("x", "y"), ("longitude", "latitude")):
        if across in columns:
            arguments["coordinates"] = np.column_stack([columns[across], columns[up]])
            arguments["geographic"] = up == "latitude"
    if "distances" not in arguments:
        if "coordinates" not in arguments:
            raise InputError(
                f"{tables['flows'].label} gives flows but no distances; add a distance column, "
                "--distances FILE, or coordinates with --nodes FILE"
            )
        with np.errstate(all="ignore"):  # the Network names a coordinate that is out of range
            arguments["distances"] = distances_between(
                arguments["coordinates"], arguments["geographic"]
            )
        kind = "great-circle kilometres" if arguments["geographic"] else "straight lines"
        context.sources["distances"] = f"{kind} between the coordinates"
    if scale != 1:
        arguments["distances"] *= scale
        context.sources["distances"] += f", times {scale:g}"
    if context.options.no_self_flows:
        np.fill_diagonal(arguments["flows"], 0)
    return arguments | {role: frozen(arguments[role]) for role in VALUE if role in arguments}


def _name_columns(table: PairList, roster: _Roster, context: Context) -> None:
    """Tell the flow from the distance in rows without a header."""
    columns, nodes = [table.values[f"unnamed-{at}"] for at in (1, 2)], roster.positions(table)
    squares = np.zeros((2, len(roster.names), len(roster.names)))
    squares[:, nodes[table.origins], nodes[table.destinations]] = columns
    ordered = (
        columns if flow_comes_first(squares[0], squares[1], table.label, context) else columns[::-1]
    )
    cell, roles = table.cell, ("flow", "distance")
    original = dict(
        zip(roles if ordered is columns else roles[::-1], ("unnamed-1", "unnamed-2"), strict=True)
    )
    table.values = dict(zip(roles, ordered, strict=True))
    table.cell = lambda row, role: cell(row, original[role])
