"""Node tables, and files with one number a node."""

import contextlib

import numpy as np

from metahub.base.errors import InputError
from metahub.base.text import fold
from metahub.reading.columns import Body, match_header
from metahub.reading.numbers import decimal_mark, is_number, to_numbers
from metahub.reading.options import Context
from metahub.reading.sheet import Cell, Sheet, text_of
from metahub.reading.tables import NodeTable
from metahub.reading.words import NODE_COLUMNS, TOTALS, TRUTH, identifier

#: What a blank cell means; in the other columns it is an error.
_BLANK = {"capacity": np.inf, "radius": np.inf}


def read_node_table(sheet: Sheet, context: Context) -> NodeTable:
    if sheet.delimiter == " " and not any(is_number(cells[-1]) for _, cells in sheet.top()):
        sheet = Sheet(sheet.label, [[" ".join(map(str, row))] for row in sheet.rows])  # only names
    top = sheet.top()
    matches = [(row, cells, match_header(cells, NODE_COLUMNS, context)) for row, cells in top[:20]]
    matches = [match for match in matches if not any(map(is_number, match[1]))]
    row, cells, found = max(matches, key=lambda match: len(match[2]), default=(0, [], {}))
    widest = max((sum(map(bool, cells)) for _, cells in top), default=0)
    if not found or (sum(map(bool, cells)) == 1 < widest):
        return _bare_names(sheet, context)
    if "name" not in found:
        below = next((later for number, later in top if number > row), [])
        used = {column for columns in found.values() for column in columns}
        texts = [
            at for at, cell in enumerate(below) if cell and not is_number(cell) and at not in used
        ]
        if texts or "id" in found:
            found["name"] = texts[:1] or found.pop("id")
    found.pop("id") if len(found.get("id", ())) > 1 else None
    for first, second in (("latitude", "longitude"), ("x", "y")):
        if (first in found) != (second in found):
            missing = second if first in found else first
            raise sheet.error(
                row, None, f"there is no {missing}; name it with --column {missing}=HEADER"
            )
    body = Body(sheet, row, cells, found, context)
    context.check_size(len(body.numbers), sheet.label)
    table = NodeTable(label=sheet.label, count=len(body.numbers))
    for column, title in enumerate(cells):
        name, role = identifier(title), next((r for r, at in body.at.items() if at == column), "")
        if name and role not in ("name", "id", name) and name not in NODE_COLUMNS:
            with contextlib.suppress(InputError):
                if np.isfinite(values := body.numbers_in(column, signed=True)).all():
                    table.others.setdefault(name, values)
        if title and not role:
            unless = f", unless a term asks for {name}" if name in table.others else ""
            context.note(f"{sheet.label}: the column '{title}' is not used{unless} (see --column)")
    for role in body.at:
        if role == "name":
            table.names = [text_of(cell) for cell in body.cells(role)]
            table.place = lambda node: body.place(node, "name")
        elif role == "id":
            table.ids = [text_of(cell) for cell in body.cells(role)]
        elif role == "candidate":
            words = [fold(text_of(cell)) for cell in body.cells(role)]
            if odd := [index for index, word in enumerate(words) if word not in TRUTH]:
                raise body.error(odd[0], role, f"'{words[odd[0]]}' is neither yes nor no")
            table.values[role] = np.array([TRUTH[word] for word in words])
        elif not np.isnan(values := body.values(role)).all():
            values[np.isnan(values)] = _BLANK.get(role, np.nan)
            if blank := np.flatnonzero(np.isnan(values)).tolist():
                raise body.error(blank[0], role, f"the {role.replace('_', ' ')} is blank")
            if role == "latitude" and np.abs(values).max() > 90:
                raise body.error(
                    int(np.abs(values).argmax()), role, "a latitude must be within ±90"
                )
            table.values[role] = values
    return table


def _filled(sheet: Sheet) -> list[list[tuple[int, int, Cell]]]:
    """The cells that are not blank, with their places, row by row."""
    rows = (
        [(row, column, cell) for column, cell in enumerate(cells) if text_of(cell)]
        for row, cells in enumerate(sheet.rows)
    )
    return [row for row in rows if row]


def _counts(cells: list[tuple[int, int, Cell]]) -> bool:
    texts = [text_of(cell) for *_, cell in cells]
    return any(texts == [str(first + at) for at in range(len(texts))] for first in (0, 1))


def _bare_names(sheet: Sheet, context: Context) -> NodeTable:
    """Names without a header, perhaps each with its number."""
    rows = _filled(sheet)
    numbered = (
        bool(rows) and all(len(row) == 2 for row in rows) and _counts([row[0] for row in rows])
    )
    if not rows or not (numbered or all(len(row) == 1 for row in rows)):
        raise InputError(
            f"{sheet.label} has no header that is known for a node table, such as name, latitude, "
            "longitude; name its columns with --column name=HEADER and so on"
        )
    context.check_size(len(rows), sheet.label)
    return NodeTable(
        label=sheet.label,
        count=len(rows),
        names=[text_of(row[-1][2]) for row in rows],
        ids=[text_of(row[0][2]) for row in rows] if numbered else None,
        place=lambda node: sheet.place(*rows[node][-1][:2]),
    )


def read_node_values(sheet: Sheet, context: Context, role: str) -> NodeTable:
    """One number a node, down a column or along a row, perhaps beside names or node numbers."""
    rows = [row for row in _filled(sheet) if fold(text_of(row[0][2])) not in TOTALS]
    numeric = [row for row in rows if is_number(row[-1][2])]
    if not numeric:
        raise InputError(f"{sheet.label} holds no numbers")
    count = sum(is_number(cell) for *_, cell in numeric[-1])
    plain = all(is_number(cell) for row in rows for *_, cell in row)
    if sheet.delimiter == "," and plain and len(rows) > 2 and not _counts([row[0] for row in rows]):
        whole = [[",".join(map(str, row))] for row in sheet.rows]  # the commas are within numbers
        return read_node_values(Sheet(sheet.label, whole, ";", sheet.skipped), context, role)
    if sheet.delimiter == " " and plain and not (count == 2 and _counts([row[0] for row in rows])):
        entries = [[cell] for row in rows for cell in row]
    elif count > 2 or len(numeric) == 1:  # along a row, with its labels above
        above = [{cell[1]: cell for cell in row} for row in rows[: rows.index(numeric[-1])][-2:]]
        values = numeric[-1][-count:]
        above = [row for row in above if all(cell[1] in row for cell in values)]
        entries = [[*(row[cell[1]] for row in above), cell] for cell in values]
    else:
        entries = rows[rows.index(numeric[0]) :]
    if (
        any(sum(is_number(cell) for *_, cell in entry) > 2 for entry in entries)
        or len(numeric) > 2 < count
    ):
        raise InputError(
            f"{sheet.label} must hold one number for each node; give a table as --nodes"
        )
    context.check_size(len(entries), sheet.label)
    cells = [entry[-1][2] for entry in entries]
    values_ = to_numbers(
        cells,
        decimal_mark(sheet, context, [cells]),
        lambda index, cause: sheet.error(*entries[index][-1][:2], cause),
    )
    if uneven := [entry for entry in entries if len(entry) != len(entries[0])]:
        raise sheet.error(
            uneven[0][0][0], None, "this entry has more or fewer cells than the first"
        )
    table = NodeTable(label=sheet.label, count=len(entries), values={role: values_})
    labels = [list(side) for side in zip(*entries, strict=True)][:-1]
    if named := [side for side in labels if not _counts(side)]:
        table.names = [text_of(cell) for *_, cell in named[0]]
        table.place = lambda node: sheet.place(*named[0][node][:2])
    return table
