"""One design as a workbook: its summary, hubs, nodes and lanes."""

import io
import math
import warnings
from typing import Any

from metahub.base.errors import Notice
from metahub.base.files import PathLike, replacing
from metahub.base.text import some
from metahub.networks.geometry import NO_LINK
from metahub.results import tables, what_if
from metahub.results.findings import Findings
from metahub.results.rows import FineShare, Rows, Share
from metahub.results.solution import Solution
from metahub.results.units import with_units

_WIDEST = 70  # letters in a column
_TALLEST = 409  # points in a row; Excel's limit
#: By the code that XlsxWriter returns.
_LOSSES = {
    -1: "did not fit, as a sheet ends at 1,048,576 rows and 16,384 columns",
    -2: "had to be cut to the 32,767 characters that a cell holds",
}
_CODES = ("@", "0.0%", "0.000%", "#,##0", "#,##0.00##")


def _is_number(cell: Any) -> bool:
    return isinstance(cell, int | float) and math.isfinite(cell) and cell != NO_LINK


def _code(cell: Any, beside: list[Any]) -> str:
    """A cell's number format, which it shares with the numbers `beside` it."""
    if not _is_number(cell):
        return "@"
    whole = max(map(abs, beside)) >= 1e4 or all(it == round(it) for it in beside)
    if isinstance(cell, Share):
        return "0.000%" if isinstance(cell, FineShare) else "0.0%"
    return "#,##0" if whole else "#,##0.00##"


def _write_sheet(book: Any, name: str, rows: Rows) -> list[str]:
    """Return, in words, what did not fit."""
    from xlsxwriter.utility import xl_rowcol_to_cell

    sheet = book.add_worksheet(name)
    failed: dict[int, list[str]] = {}

    def write(row: int, column: int, value: Any, style: Any) -> None:
        method = sheet.write_string if isinstance(value, str) else sheet.write_number
        if code := method(row, column, value, style):
            failed.setdefault(code, []).append(xl_rowcol_to_cell(row, column))

    titles = list(dict.fromkeys(key for row in rows for key in row))
    is_table = name != "Summary"
    side = {} if is_table else {"align": "left", "valign": "top", "text_wrap": True}
    formats = {it: book.add_format({"num_format": it} | side) for it in _CODES}
    for column, title in enumerate(titles):
        cells = [row.get(title) for row in rows]
        numbers = list(filter(_is_number, cells))
        shared = _code(numbers[0], numbers) if numbers and is_table else None
        heading = {"bold": True, "bottom": 1, "align": "center" if shared else "left"}
        write(0, column, title, book.add_format(heading))
        for at, cell in enumerate(cells, 1):
            if _is_number(cell):
                write(at, column, cell, formats[shared or _code(cell, [cell])])
            elif cell is not None and cell != NO_LINK:
                text = str(cell).encode(errors="backslashreplace").decode()
                write(at, column, text, formats["@"])
                if not is_table and len(text) > _WIDEST:
                    sheet.set_row(at, min(15 * math.ceil(len(text) / _WIDEST), _TALLEST))
        lengths = (len(it) if isinstance(it, str) else len(f"{it or 0:,.0f}") + 4 for it in cells)
        sheet.set_column(column, column, min(max(len(title) + 4, *lengths) + 1, _WIDEST))
    sheet.freeze_panes(1, 0)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    if rows and is_table:
        sheet.autofilter(0, 0, len(rows), len(titles) - 1)
    return [
        f"on the sheet {name}, {some(cells)} {_LOSSES.get(code, 'could not be written')}"
        for code, cells in failed.items()
    ]


def _sheets(result: Findings, solution: Solution) -> dict[str, Rows]:
    always = {
        "Summary": tables.summary_rows(result, solution),
        "Hubs": tables.hub_rows(result, solution),
        "Nodes": tables.node_rows_in_full(result, solution),
        "Lanes": tables.lane_rows(result, solution),
    }
    ways = solution.bypassing or ()
    others = {way.title(): tables.bypassing_rows(way, result, solution) for way in ways} | {
        "Changes": tables.link_change_rows(result, solution),
        "Steps": what_if.step_rows(result, solution),
        "Explanation": what_if.explanation_rows(result, solution),
        "Alternatives": what_if.alternative_rows(result, solution),
        "Situations": tables.situation_rows(result, solution),
        "Front": tables.front_rows(result, solution) if len(result.objective_names) > 1 else [],
    }
    return always | {name: rows for name, rows in others.items() if rows}


def write_workbook(result: Findings, solution: Solution, path: PathLike) -> None:
    import xlsxwriter

    if solution.accounts is None:
        warnings.warn(
            f"{path} lacks the nodes' costs, which this design does not hold; for them, pick it "
            "with solve, or save the result of metahub.evaluate(problem, solution)",
            Notice,
            stacklevel=3,
        )
    losses = []
    with xlsxwriter.Workbook(content := io.BytesIO(), {"in_memory": True}) as book:
        for name, rows in _sheets(result, solution).items():
            losses += _write_sheet(book, name, with_units(result, rows))
    with replacing(path) as draft:
        draft.write_bytes(content.getvalue())
    if losses:
        told = f"{path} is incomplete: {'; '.join(losses)}. A .json result holds everything."
        warnings.warn(told, Notice, stacklevel=3)
