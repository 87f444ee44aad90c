"""Origin-destination lists: one row a pair."""

import numpy as np

from metahub.base.text import fold, some
from metahub.reading.columns import Body, match_header
from metahub.reading.numbers import is_number
from metahub.reading.options import Context
from metahub.reading.sheet import Cell, Sheet, text_of
from metahub.reading.tables import PairList
from metahub.reading.words import LIST_COLUMNS


def read_pair_list(sheet: Sheet, context: Context, value: str) -> PairList | None:
    """The list in a sheet, or None if it holds none. `value` is the column that it must have."""
    top = [] if sheet.labelled else sheet.top()
    for place, (row, cells) in enumerate(top):
        found = match_header(cells, LIST_COLUMNS, context) if len(cells) < 200 else {}
        if (
            "origin" in found
            and "destination" in found
            and not _labels_matrix(cells, top[place + 1 :])
        ):
            if any(is_number(cell) for cell in cells) and _by_number(context):
                break
            if sum(map(bool, cells)) < 3 or (
                sheet.delimiter == " " and len(cells) != len(top[-1][1])
            ):
                continue  # a title
            _find_value(sheet, row, cells, found, value, context)
            return _pairs(Body(sheet, row, cells, found, context), context)
    return _headless(sheet, top, context, value)


def _by_number(context: Context) -> bool:
    return any(header.isdecimal() for header in context.options.columns.values())


def _labels_matrix(header: list[str], below: list[tuple[int, list[str]]]) -> bool:
    """Whether the 'header' is a row of node names, such as A, B, C, D, that recur down the side."""
    names = {fold(cell) for cell in header if cell}
    side = {fold(cell) for _, cells in below if cells != header for cell in cells[:3]}
    return len(names & side) >= min(len(names) - 1, len(below) - 1, 20) and len(names & side) > 1


def _find_value(
    sheet: Sheet,
    row: int,
    cells: list[str],
    found: dict[str, list[int]],
    value: str,
    context: Context,
) -> None:
    if value in found:
        return
    used = {column for columns in found.values() for column in columns}
    spare = [column for column, cell in enumerate(cells) if cell and column not in used]
    if len(spare) != 1 or value in context.options.columns:
        headers = some([f"'{cell}'" for cell in cells if cell], 12)
        cause = f"none of {headers} is known as the {value}; name it with --column {value}=HEADER"
        raise sheet.error(row, None, cause)
    found[value] = spare
    context.note(f"{sheet.label}: the column '{cells[spare[0]]}' was taken as the {value}")


def _headless(
    sheet: Sheet, top: list[tuple[int, list[str]]], context: Context, value: str
) -> PairList | None:
    """Rows of two names or node numbers and then values, under no header that is understood."""
    rows = [(row, cells) for row, cells in top if len(cells) >= 3 and is_number(cells[2])]
    numbered = _by_number(context)
    if not rows and numbered:
        rows = [(row, cells) for row, cells in top if any(map(is_number, cells))]
    if not rows:
        return None
    width = max(at for _, cells in rows for at, cell in enumerate(cells) if cell) + 1
    names = all(cells[0] and cells[1] and not is_number(cells[1]) for _, cells in rows)
    repeats = len({cells[0] for _, cells in rows}) < len(rows)
    counted = all(cells[0].isdecimal() and cells[1].isdecimal() for _, cells in rows)
    if not (
        numbered
        or (names and repeats)
        or (width <= 4 and (names or counted) and len(rows) > width + 2)
    ):
        return None
    if width > 5 and not numbered:
        return None
    first = rows[0][0]
    titles = [f"#{column + 1}" for column in range(width)]
    found = {"origin": [0], "destination": [1]} | match_header(titles, LIST_COLUMNS, context)
    headed = any(row < first and sum(map(bool, cells)) == width for row, cells in top)
    if value not in found and width == 3 and not headed:
        found[value] = [2]
    elif value not in found and width == 4 and counted and not headed:  # the CAB rows
        found |= {"unnamed-1": [2], "unnamed-2": [3]}
    elif value not in found:
        raise sheet.error(
            first - headed,
            None,
            "the columns of this list are not known; name them by header or number, as in "
            f"--column origin=1 --column destination=2 --column {value}=3",
        )
    return _pairs(Body(sheet, first - 1, titles, found, context), context)


def _pairs(body: Body, context: Context) -> PairList:
    names: list[str] = []
    by_fold: dict[str, int] = {}
    first_seen: list[tuple[str, Cell]] = []
    ends = []
    for role in ("origin", "destination"):
        cells, index = body.cells(role), {}
        for cell in dict.fromkeys(cells):
            if not (name := text_of(cell)):
                raise body.error(cells.index(cell), role, f"the {role} is blank")
            index[cell] = node = by_fold.setdefault(fold(name), len(names))
            if node == len(names):
                names.append(name)
                first_seen.append((role, cell))
                context.check_size(len(names), body.sheet.label)
            elif name != names[node]:
                context.note(f"{body.sheet.label}: '{name}' was taken to be '{names[node]}'")
        ends.append(np.fromiter(map(index.__getitem__, cells), np.int64, len(cells)))

    def place(node: int) -> str:
        role, cell = first_seen[node]
        return body.place(body.cells(role).index(cell), role)

    return PairList(
        label=body.sheet.label,
        names=names,
        place=place,
        origins=ends[0],
        destinations=ends[1],
        values={
            role: body.values(role) for role in body.at if role not in ("origin", "destination")
        },
        cell=body.place,
        headers={role: body.titles[column] for role, column in body.at.items()},
    )
