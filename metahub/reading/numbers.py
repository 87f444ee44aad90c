"""Numbers as people spell them: decimal commas, thousands separators, blanks and dashes."""

import contextlib
import math
import re
import unicodedata
from collections.abc import Callable, Iterable

import numpy as np

from metahub.base.arrays import Floats
from metahub.base.errors import InputError
from metahub.reading.options import Context
from metahub.reading.sheet import DASHES, Cell, Row, Sheet, text_of

_SPACES = " '’\xa0\u202f\u2009"
_STRIPPED = " \t\xa0\u202f\u200b$€£¥₺"
_OTHER = {".": ",", ",": "."}


def _spelling(mark: str) -> re.Pattern[str]:
    group = f"[{_OTHER[mark]}{_SPACES}]"
    whole = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}|\d*"
    return re.compile(rf"([-+]?)({whole})(?:[{mark}](\d*))?([eE][-+]?\d+)?")


_SPELLINGS = {mark: _spelling(mark) for mark in ".,"}


def parse(cell: Cell, mark: str) -> float | None:
    """A cell's number with this decimal mark: NaN if blank or a dash, None if it is no number."""
    if not isinstance(cell, str):
        return cell
    text = unicodedata.normalize("NFKC", cell).strip(_STRIPPED).replace("−", "-")
    if not text or text in DASHES:
        return math.nan
    match = _SPELLINGS[mark].fullmatch(text)
    if not match or not (match[2] or match[3]):
        return None
    return float(
        f"{match[1]}0{re.sub(r'[^0-9٠-٩۰-۹]', '', match[2])}.{match[3] or 0}{match[4] or ''}"
    )


def is_number(cell: Cell) -> bool:
    return any((value := parse(cell, mark)) is not None and value == value for mark in ".,")


def _evidence(groups: Iterable[Row]) -> tuple[str | None, str | None]:
    """The decimal mark that some cell proves; and else the first cell that could be either."""
    doubtful, ungrouped = None, False
    for cells in groups:
        texts = [cell for cell in cells if isinstance(cell, str)]
        joined = "\n".join(texts)
        ungrouped = ungrouped or bool(re.search(r"(?m)^\s*\d{4,}\s*$", joined))
        for text in texts if "." in joined or "," in joined else ():
            if "." in text or "," in text:
                marks = [mark for mark in ".," if parse(text, mark) is not None]
                if len(marks) == 1:
                    return marks[0], None
                doubtful = doubtful or (text.strip() if marks else None)
    if doubtful and ungrouped:  # who writes 1234 does not group thousands
        return "." if "." in doubtful else ",", None
    return None, doubtful


def decimal_mark(
    sheet: Sheet, context: Context, groups: Iterable[Row], others: Iterable[Row] = ()
) -> str:
    """The decimal mark of some cells; the sheet's `others` decide where these do not."""
    if context.options.decimal:
        return context.options.decimal
    mark, doubtful = _evidence(groups)
    mark = mark or (_evidence(others)[0] if doubtful else ".")
    if mark or not doubtful:
        return mark or "."
    if "." in doubtful and sheet.delimiter in (",", " "):
        return "."
    if sheet.delimiter == ",":
        context.note(
            f"{sheet.label}: the comma in '{doubtful}' separates thousands; else give --decimal ,"
        )
        return "."
    row, column = next(
        (number, column)
        for number, cells in enumerate(sheet.rows)
        for column, cell in enumerate(cells)
        if isinstance(cell, str) and cell.strip() == doubtful
    )
    raise sheet.error(
        row, column, f"'{doubtful}' may have decimals or thousands; give --decimal . or --decimal ,"
    )


def to_numbers(
    cells: Row, mark: str, error: Callable[[int, str], InputError], signed: bool = False
) -> Floats:
    """The cells as numbers, NaN where blank. `error(index, cause)` is raised for a bad one."""
    values = None
    with contextlib.suppress(ValueError, TypeError):
        if mark == ".":
            values = np.array(cells, np.float64)
        elif "." not in (joined := "\0".join(cells)):  # type: ignore[arg-type]
            values = np.array(joined.replace(",", ".").split("\0"), np.float64)
    if values is None or not np.isfinite(values).all():
        known = {cell: parse(cell, mark) for cell in set(cells)}
        for index, cell in enumerate(cells):
            if (value := known[cell]) is None or abs(value) == math.inf:
                hint = f" with the decimal mark '{mark}' (see --decimal)" if is_number(cell) else ""
                raise error(index, f"'{text_of(cell)[:40]}' is not a finite number{hint}")
        values = np.array([known[cell] for cell in cells], np.float64)
    if not signed and (values < 0).any():
        index = int((values < 0).argmax())
        raise error(index, f"{values[index]:g} is negative")
    return values
