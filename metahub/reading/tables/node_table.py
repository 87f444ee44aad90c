"""Node tables. Which column identifies the nodes is settled by the names that the flows use."""

import contextlib
import shlex

import numpy as np

from metahub.base.arrays import Flags, Floats
from metahub.base.errors import InputError
from metahub.base.text import some
from metahub.networks.columns import identifier
from metahub.reading.cells.numbers import is_number
from metahub.reading.cells.sheet import BadCell, Sheet, key_of, text_of
from metahub.reading.options import Context
from metahub.reading.tables.columns import Body
from metahub.reading.tables.contents import NodeTable, told_apart
from metahub.reading.tables.headers import Found, by_number, is_guess, match_header, numbered_titles
from metahub.reading.tables.node_values import read_bare_names
from metahub.reading.tables.selection import chosen_rows
from metahub.reading.vocabulary import AXES, NODE_COLUMNS, TRUTH, YES_OR_NO, words_of

#: What a blank cell means; in the other columns it is an error.
_BLANK = {"capacity": np.inf, "radius": np.inf}
_REQUIRED = frozenset(("required", "require", "mandatory", "must", "forced"))


def read_node_table(sheet: Sheet, context: Context) -> NodeTable:
    if _has_only_names(sheet):
        sheet = Sheet(sheet.label, [[" ".join(map(str, row))] for row in sheet.rows])
    if not (header := _header(sheet, context)):
        return read_bare_names(sheet, context)
    row, titles, found = header
    found |= match_header(titles, ("required",), context)
    _choose_names(sheet, row, titles, found, context)
    body = Body(sheet, row, titles, found, context, chosen_rows(sheet, row, titles, False, context))
    table = NodeTable(label=sheet.label, count=len(body.numbers))
    if not context.options.drop_idle:
        cure = ", or keep only those with flow by --drop-idle" * bool(context.mentioned)
        context.check_size(table.count, sheet.label, cure)
    if "name" in body.at:
        table.names = [text_of(cell) for cell in body.cells("name")]
        table.place = lambda node: body.place(node, "name")
    if "id" in body.at:
        table.ids = [text_of(cell) for cell in body.cells("id")]
    if table.names and table.ids:
        by_name, by_id = (
            len(context.mentioned.intersection(map(key_of, it))) for it in (table.names, table.ids)
        )
        if by_name <= by_id and (names := told_apart(table.names, table.ids)) != table.names:
            table.written, table.names = table.names, names
    needed = _needed(table, context)
    for role in [role for role in body.at if role not in ("name", "id")]:
        try:
            values = _values(body, role, needed)
        except InputError as error:
            if isinstance(error, BadCell) or not _is_bad_guess(body, role):
                raise
            body.leave_out(role, error)
        else:
            table.values |= {} if values is None else {role: values}
    _pair_axes(table, body, row, found)
    table.headers = {role: titles[at] for role, at in body.at.items()}
    _other_columns(table, body, {columns[0] for columns in found.values()})
    _leave_out_unusable(table, body, needed)
    return table


def _has_only_names(sheet: Sheet) -> bool:
    """Whether the spaces that seem to separate columns stand within names, as in "Depot 7"."""
    if sheet.delimiter != " ":
        return False
    rows = [cells for _, cells in sheet.top()]
    is_headed = bool(rows) and list(map(key_of, rows[0])) == ["name"]
    return is_headed or not any(is_number(cells[-1]) for cells in rows)


def _header(sheet: Sheet, context: Context) -> tuple[int, list[str], Found] | None:
    """Its row, its titles and their roles. Without one, columns can be named by number."""
    top = sheet.top()
    plain = [(row, cells) for row, cells in top[:20] if not any(map(is_number, cells))]
    widest = max((sum(map(bool, cells)) for _, cells in top), default=0)
    if by_number(NODE_COLUMNS, context) and top:
        row, cells = next(it for it in top if 2 * sum(map(bool, it[1])) > widest)
        if (row, cells) not in plain or context.mentioned & set(map(key_of, cells)):
            titles = numbered_titles(max(len(cells) for _, cells in top))
            return row - 1, titles, match_header(titles, NODE_COLUMNS, context)
        plain = [(row, cells)]
    matches = [(row, cells, match_header(cells, NODE_COLUMNS, context)) for row, cells in plain]
    row, cells, found = max(matches, key=lambda match: len(match[2]), default=(0, [], {}))
    if not found:  # but names that the flows use may stand under an unknown title
        row, cells = next((it for it in plain if sum(map(bool, it[1])) == widest > 1), (0, []))
        below = {key_of(cell) for later, texts in top if later > row for cell in texts}
        is_header = cells and not context.mentioned & set(map(key_of, cells))
        return (row, cells, {}) if is_header and context.mentioned & below and widest > 2 else None
    return None if sum(map(bool, cells)) == 1 < widest else (row, cells, found)


def _choose_names(
    sheet: Sheet, header: int, titles: list[str], found: Found, context: Context
) -> None:
    """Settle the columns of the name and the id. One of them is what the flows refer to."""
    names, ids = found.pop("name", []), found.pop("id", [])
    taken = {column for columns in found.values() for column in columns}
    rows = [row for row in sheet.rows[header + 1 :] if sum(cell != "" for cell in row) > 1]
    rows = rows or list(sheet.rows[header + 1 :])
    free = [at for at in dict.fromkeys([*names, *ids, *range(len(titles))]) if at not in taken]
    texts = {at: [key_of(text_of(row[at])) for row in rows if at < len(row)] for at in free}
    wordy = [at for at in free if any(texts[at]) and not any(map(is_number, texts[at][:5]))]
    shown = names or wordy[:1]
    known = {at: len(context.mentioned.intersection(texts[at])) for at in free}
    key = max(free, key=known.__getitem__, default=None)
    if key is None or 2 * known[key] <= len(context.mentioned):
        key = ids[0] if len(ids) == 1 else None
    elif key in names or (key not in ids and "name" not in context.options.columns):
        shown, key = [key], ids[0] if len(ids) == 1 else None
    if key is not None and "name" not in context.options.columns:
        fitting = [at for at in shown if known[at] > known[key] or _names(texts[at], titles[at])]
        shown = (fitting or [at for at in names if at != key and _mostly_names(texts[at])])[:1]
    if shown:
        found["name"] = shown
    if key is not None and [key] != shown:
        found["id" if shown else "name"] = [key]


def _names(texts: list[str], title: str) -> bool:
    """Whether a column can name the nodes, though the flows refer to another."""
    return (
        all(texts)
        and len(set(texts)) == len(texts)
        and (key_of(title) == "name" or not all(map(is_number, texts)))
    )


def _mostly_names(texts: list[str]) -> bool:
    """Whether it can, once the few names that repeat or are blank get their id."""
    return 2 * len(set(texts) - {""}) > len(texts) and not all(map(is_number, filter(None, texts)))


def _needed(table: NodeTable, context: Context) -> Flags:
    """The rows that the flows refer to; all, if that is not known."""
    for keys in (table.names, table.ids):
        known = [key_of(key) for key in keys or ()]
        if 2 * len(context.mentioned.intersection(known)) > len(context.mentioned):
            return np.array([key in context.mentioned for key in known])
    return np.ones(table.count, np.bool_)


def _values(body: Body, role: str, needed: Flags) -> Floats | None:
    """None for an empty column; minus infinity where a row that is not needed has no value."""
    if role in YES_OR_NO:
        words = [key_of(text_of(cell)) for cell in body.cells(role)]
        values = np.array([TRUTH.get(word, -np.inf) for word in words])
        if len(odd := np.flatnonzero((values < 0) & needed)):
            raise body.error(odd[0], role, f"'{words[odd[0]]}' is neither yes nor no; write either")
        return values
    values = body.numbers_in(body.at[role], role, needed)
    if np.isnan(values).all():
        return None
    if not (body.context.options.locate and role in AXES[0]):  # which fills in the blanks
        values[np.isnan(values)] = _BLANK.get(role, -np.inf)
    if len(blank := np.flatnonzero((values == -np.inf) & needed)):
        lookup = "look it up with --locate cities or --locate airports, " * (role in AXES[0])
        cure = f"fill it in, {lookup}or leave the column out with --column {role}=none"
        raise body.error(blank[0], role, f"the {role.replace('_', ' ')} is blank; {cure}")
    if role == "latitude":
        if len(beyond := np.flatnonzero((np.abs(values) > 90) & needed)):
            cure = "if the columns are swapped or not degrees, name them with --column ROLE=HEADER"
            raise body.error(beyond[0], role, f"a latitude must be within ±90; {cure}")
        values[np.abs(values) > 90] = -np.inf
    return values


def _is_bad_guess(body: Body, role: str) -> bool:
    """Coordinates that are mostly numbers are no bad guess, but have a bad cell."""
    cells = body.cells(role)[:100]
    placing = any(role in axes for axes in AXES) and 2 * sum(map(is_number, cells)) > len(cells)
    return is_guess(role, body.titles[body.at[role]], body.context) and not placing


def _pair_axes(table: NodeTable, body: Body, header: int, found: Found) -> None:
    for axes in AXES:
        present = [axis for axis in axes if axis in table.values]
        if len(present) == 1:
            (axis,), (missing,) = present, set(axes) - set(present)
            error = body.sheet.error(
                header, None, f"there is no {missing}; name it with --column {missing}=HEADER"
            )
            if missing not in found and not is_guess(
                axis, body.titles[body.at[axis]], body.context
            ):
                raise error
            body.leave_out(axis, error)
            del table.values[axis]


def _other_columns(table: NodeTable, body: Body, guessed: set[int]) -> None:
    roles, unused = {at: role for role, at in body.at.items()}, []
    for column, title in enumerate(body.titles):
        name, role = identifier(title), roles.get(column, "")
        if name and role not in ("name", "id", name) and name not in NODE_COLUMNS:
            with contextlib.suppress(InputError):
                if np.isfinite(values := body.numbers_in(column, None)).all():
                    table.others.setdefault(name, values)
        if column not in guessed and column not in roles and _REQUIRED & set(words_of(title)):
            body.context.note(
                f"{table.label}: the column '{title}' makes no node a hub; if it says which must "
                f"be hubs, give --column {shlex.quote(f'required={title}')}"
            )
        elif title and column not in guessed and not title.startswith("#"):
            unused.append(
                f"'{title}'"
                + f" (unless a term or --failures asks for {name})" * (name in table.others)
            )
    if unused:
        body.context.note(
            f"{table.label}: these columns were not used: {some(unused, 8)}; to use one, give "
            "--column ROLE=HEADER"
        )


def _leave_out_unusable(table: NodeTable, body: Body, needed: Flags) -> None:
    """The rows that no flow refers to, and that lack a value or a name of their own."""
    faulty, seen = np.zeros(table.count, np.bool_), set[str]()
    for values in table.values.values():
        faulty |= values == -np.inf
    for row in np.argsort(~needed, kind="stable") if table.names else ():
        name = key_of(table.names[row])  # type: ignore[index]
        faulty[row] |= not needed[row] and (not name or name in seen)
        seen.add(name)
    table.unusable = np.flatnonzero(faulty).tolist()
    if table.unusable and not body.context.options.drop_idle:
        rows = some([body.place(row, None).rpartition(", ")[2] for row in table.unusable])
        names = some([name for row in table.unusable[:5] if (name := table.names[row])])  # type: ignore[index]
        body.context.note(
            f"{table.label}: {rows} ({names or 'unnamed'}) left out, as no flow refers to them "
            "and a name or value is missing or bad"
        )
