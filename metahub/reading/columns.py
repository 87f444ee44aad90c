"""A table with a header: which column is which, and the cells below."""

import itertools
import operator
from collections.abc import Sequence

import numpy as np

from metahub.base.arrays import Floats
from metahub.base.errors import InputError
from metahub.base.text import fold
from metahub.reading.numbers import decimal_mark, is_number, to_numbers
from metahub.reading.options import NO_COLUMN, Context
from metahub.reading.sheet import Row, Sheet, text_of
from metahub.reading.words import COLUMNS, TOTALS, fit


def match_header(
    cells: Sequence[str], roles: Sequence[str], context: Context
) -> dict[str, list[int]]:
    """For each role, the columns that fit it best. The user's own naming comes first."""
    found: dict[str, list[int]] = {}
    for role, header in context.options.columns.items():
        columns = [at for at, cell in enumerate(cells) if fold(cell) == fold(header)]
        if header.isdecimal() and 1 <= int(header) <= len(cells) and not columns:
            columns = [int(header) - 1]
        if role in roles and columns:
            found[role] = columns
    taken, ranked = set(itertools.chain(*found.values())), {}
    vocabulary = {role: COLUMNS[role] for role in roles}
    beside = {role: COLUMNS[role] for role in ("latitude", "longitude") if role not in roles}
    for at, cell in enumerate(cells):
        if at not in taken and (match := fit(cell, vocabulary)) and not fit(cell, beside):
            ranked[at] = match
    for role in roles:
        ranks = {at: rank for at, (fitting, rank) in ranked.items() if fitting == role}
        if ranks and role not in found and context.options.columns.get(role) != NO_COLUMN:
            found[role] = [at for at, rank in ranks.items() if rank == max(ranks.values())]
    return found


class Body:
    """The rows below a header, by column. Blank rows, repeated headers and totals are left out.

    `header` is the header's row, or the row above the first where there is no header.
    """

    def __init__(
        self,
        sheet: Sheet,
        header: int,
        titles: Sequence[str],
        found: dict[str, list[int]],
        context: Context,
    ) -> None:
        self.sheet, self.context, self.titles = sheet, context, titles
        for role, columns in found.items():
            if len(columns) > 1:
                choices = " and ".join(f"'{titles[column]}'" for column in columns)
                cause = f"{choices} could each be the {role}; choose with --column {role}=HEADER"
                raise sheet.error(header, None, cause)
        self.at = {role: columns[0] for role, columns in found.items()}
        context.named_columns |= set(self.at)
        self.width = len(titles)
        rows = list(sheet.rows[header + 1 :])
        lengths = np.fromiter(map(len, rows), np.int64, len(rows))
        self.numbers = np.arange(len(rows)) + header + 1
        keys = [
            self.at[role] for role in ("origin", "destination", "name", "id") if role in self.at
        ][:2]
        for index in np.flatnonzero(lengths != self.width).tolist():
            rows[index] = self._fitted(rows[index], index)
        odd = np.zeros(len(rows), np.bool_)
        for column in keys or self.at.values():
            cells = list(map(operator.itemgetter(column), rows))
            special = {"", fold(titles[column]), *TOTALS}
            if strange := {cell for cell in set(cells) if fold(text_of(cell)) in special}:
                odd |= np.fromiter(map(strange.__contains__, cells), np.bool_, len(rows))
        odd[-5:] = True  # notes stand at the end
        kept = np.ones(len(rows), np.bool_)
        for index in np.flatnonzero(odd).tolist():
            kept[index] = self._is_data(rows[index], index, keys)
        self._rows, self.numbers = list(itertools.compress(rows, kept)), self.numbers[kept]
        if not self._rows:
            raise InputError(f"{sheet.label} has no rows below its header")
        if (short := lengths[kept] <= min(self._values(), default=-1)).any():
            raise self.error(int(short.argmax()), None, "the row ends before its values")

    def _values(self) -> list[int]:
        return [self.at[role] for role in ("flow", "distance", "time") if role in self.at]

    def _fitted(self, row: Row, index: int) -> Row:
        for column in range(self.width, len(row)):
            if text_of(row[column]) and sum(bool(text_of(cell)) for cell in row) > 1:
                cause = (
                    "a cell beyond the header's columns; is there a separator in a name or number?"
                )
                raise self.sheet.error(int(self.numbers[index]), column, cause)
        return [*row[: self.width], *[""] * (self.width - len(row))]

    def _is_data(self, row: Row, index: int, keys: list[int]) -> bool:
        texts = [text_of(cell) for cell in row]
        filled, named = [text for text in texts if text], {fold(texts[key]) for key in keys}
        if not filled or list(map(fold, texts)) == list(map(fold, self.titles)):
            return False
        alone = len(filled) == 1 and len(self.at) > 1 and not is_number(filled[0])
        # A lone cell in a node table is a node, unless it reads like a sentence.
        remark = alone and ("origin" in self.at or ":" in filled[0] or filled[0].count(" ") > 3)
        if remark or (named & TOTALS and named <= {"", *TOTALS}):
            where = self.sheet.place(int(self.numbers[index]))
            self.context.note(f"{where} ('{filled[0][:40]}') was left out as a note or total")
            return False
        return True

    def error(self, index: int, role: str | None, cause: str) -> InputError:
        return InputError(f"{self.place(index, role)}: {cause}")

    def place(self, index: int, role: str | None) -> str:
        return self.sheet.place(int(self.numbers[index]), self.at[role] if role else None)

    def cells(self, role: str) -> Row:
        return list(map(operator.itemgetter(self.at[role]), self._rows))

    def values(self, role: str) -> Floats:
        degrees = role in ("latitude", "longitude")
        return self.numbers_in(self.at[role], degrees or role in ("x", "y"), degrees)

    def numbers_in(self, column: int, signed: bool, degrees: bool = False) -> Floats:
        cells = list(map(operator.itemgetter(column), self._rows))
        others = (self.cells(other) for other in self.at if other not in _NAMING)
        if degrees and not self.context.options.decimal:  # which have no thousands
            mark = "," if any("," in str(cell) for cell in cells) else "."
        else:
            mark = decimal_mark(self.sheet, self.context, [cells], others)

        def error(index: int, cause: str) -> InputError:
            return self.sheet.error(int(self.numbers[index]), column, cause)

        return to_numbers(cells, mark, error, signed)


_NAMING = ("origin", "destination", "name", "id", "candidate")
