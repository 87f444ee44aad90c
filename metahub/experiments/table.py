"""A table, and its four forms. Users' text stays text in each."""

import math
import re
from dataclasses import dataclass
from typing import Any

from metahub.base.spreadsheet import csv_text
from metahub.base.text import columns, number, printable

_LATEX = {char: f"\\{char}" for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}
_PLAIN = "% Compile with pdflatex. It needs no package.\n"
_UNICODE = (
    "% Compile with xelatex, and a font that has these letters. For example, in the preamble:\n"
    "% \\usepackage{fontspec} \\setmainfont{DejaVu Serif}\n"
)


def _is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, float) and math.isnan(cell))


@dataclass(frozen=True)
class Table:
    """A title, column names, rows of text and numbers, and a note on how to read them."""

    title: str
    header: list[str]
    rows: list[list[Any]]
    note: str = ""

    def numeric(self) -> list[bool]:
        return [
            not any(isinstance(row[at], str) for row in self.rows) for at in range(len(self.header))
        ]

    def cells(self) -> list[list[str]]:
        """The header and the rows, as people read them."""

        def shown(cell: Any) -> str:
            if _is_blank(cell):
                return "-"
            if isinstance(cell, str):
                return printable(cell)
            return f"{cell:.3g}" if abs(cell) < 0.1 else number(cell)

        return [[shown(cell) for cell in row] for row in (self.header, *self.rows)]

    def __str__(self) -> str:
        right = [at for at, numeric in enumerate(self.numeric()) if numeric]
        return "\n".join([printable(self.title), *columns(self.cells(), right), self.note]).rstrip()

    def csv(self) -> str:
        """At full precision."""
        rows = ([None if _is_blank(cell) else cell for cell in row] for row in self.rows)
        return csv_text([self.header, *rows])

    def markdown(self) -> str:
        def escaped(text: str) -> str:
            return re.sub(
                r"([\\`*_\[\]|$~])", r"\\\1", text.replace("&", "&amp;").replace("<", "&lt;")
            )

        header, *rows = ([escaped(cell) for cell in row] for row in self.cells())
        rule = ["---:" if numeric else "---" for numeric in self.numeric()]
        return "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *rows))

    def latex(self) -> str:
        """A tabular, under a comment that names the engine and preamble that its letters need."""
        escape = str.maketrans(_LATEX)
        header, *rows = (
            " & ".join(cell.translate(escape) for cell in row) + r" \\" for row in self.cells()
        )
        alignment = "".join("r" if numeric else "l" for numeric in self.numeric())
        body = [r"\hline", header, r"\hline", *rows, r"\hline"]
        text = "\n".join([rf"\begin{{tabular}}{{{alignment}}}", *body, r"\end{tabular}", ""])
        return (_PLAIN if text.isascii() else _UNICODE) + text
