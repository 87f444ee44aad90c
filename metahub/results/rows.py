"""Tables as lists of rows, each of which maps the titles of its columns to its cells."""

from typing import Any

from metahub.base.text import columns, number, percent

Rows = list[dict[str, Any]]


class Share(float):
    """Shown in per cent."""


class FineShare(Share):
    """With more digits, as it may be tiny."""


def titles_of(rows: Rows) -> list[str]:
    return list(dict.fromkeys(title for row in rows for title in row))


def is_numeric(rows: Rows, title: str) -> bool:
    return any(isinstance(row.get(title), int | float) for row in rows)


def cell_text(cell: Any) -> str:
    if isinstance(cell, int | float):
        return percent(cell) if isinstance(cell, Share) else number(cell)
    return "" if cell is None else str(cell)


def as_lines(rows: Rows) -> list[str]:
    titles = titles_of(rows)
    cells = [[cell_text(row.get(title)) or "-" for title in titles] for row in rows]
    return columns([titles, *cells], [at for at, it in enumerate(titles) if is_numeric(rows, it)])
