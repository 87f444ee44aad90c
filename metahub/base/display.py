"""What notebooks get: HTML in which users' text stays text, and pandas frames."""

import html
from collections.abc import Collection, Sequence
from typing import Any

from metahub.base.errors import InputError
from metahub.base.text import printable


def escaped(text: str) -> str:
    return "\n".join(html.escape(printable(line)) for line in text.split("\n"))


def html_table(
    rows: Sequence[Sequence[str]], numeric: Sequence[bool], bold: Collection[tuple[int, int]] = ()
) -> str:
    """The first row is the header; `bold` has (row, column) below it."""

    def cell(row: int, column: int) -> str:
        tag, text = "td" if row else "th", escaped(rows[row][column])
        text = f"<b>{text}</b>" if (row - 1, column) in bold else text
        look = "right; white-space: nowrap" if numeric[column] else "left"
        return f'<{tag} style="text-align: {look}">{text}</{tag}>'

    lines = ("".join(cell(row, at) for at in range(len(numeric))) for row in range(len(rows)))
    return "<table>" + "".join(f"<tr>{line}</tr>\n" for line in lines) + "</table>"


def frame(rows: Any, columns: Sequence[str] | None = None) -> Any:
    try:
        import pandas
    except ImportError:
        raise InputError("to_frame needs pandas; install it with: pip install pandas") from None
    return pandas.DataFrame(rows, columns=columns)
