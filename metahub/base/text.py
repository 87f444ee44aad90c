"""Matching, suggesting and printing users' text and numbers."""

import difflib
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

from metahub.base.errors import InputError

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def fold(name: str) -> str:
    """A name without its letter case and stray spaces. Turkish İ and ı both fold to i."""
    plain = unicodedata.normalize("NFKC", name).replace("İ", "i").replace("ı", "i")
    return " ".join(plain.casefold().replace("i\u0307", "i").replace("\u200b", "").split())


def printable(text: str) -> str:
    """Text with control characters spelled out, so that it cannot steer a terminal."""
    return _CONTROL.sub(lambda match: ascii(match.group())[1:-1], text)


def suggestion(name: str, known: Iterable[str]) -> str:
    """'; did you mean X?' for the nearest known name, or nothing if none is near."""
    by_fold = {fold(item): item for item in known}
    close = difflib.get_close_matches(fold(name), by_fold, n=1, cutoff=0.6)
    return f"; did you mean '{by_fold[close[0]]}'?" if close else ""


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not among the known ones."""
    names = list(known)
    hint = suggestion(name, names)
    if not hint and 0 < len(names) <= 30:
        hint = f"; choose from {', '.join(names)}"
    return InputError(f"unknown {kind} '{name}'{hint}")


def number(value: float) -> str:
    """Format a number as messages do, with thousands separators and few decimals.

    Parameters
    ----------
    value
        The number. For example, 1234.567 gives "1,234.57".
    """
    if not math.isfinite(value) or 0 < abs(value) < 10 or abs(value) >= 1e18:
        return f"{value:.5g}"
    return (
        f"{value:,.0f}" if round(value, 2) == round(value) or abs(value) >= 1e8 else f"{value:,.2f}"
    )


def rounded(value: float) -> str:
    """A large number to three digits and in words, as in "8.57 billion"; others as `number`."""
    short = float(f"{value:.3g}")
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if size <= abs(short) < 1000 * size:
            return f"{short / size:g} {word}"
    return number(round(value) if 1000 <= abs(value) < 1e6 else value)


def percent(share: float) -> str:
    """With enough decimals to tell a small share from none."""
    size = abs(100 * share)
    if 1e-9 < size < 0.005:
        return "under 0.01 %"
    return f"{100 * share:z.{2 if 1e-9 < size < 1 else 1}f} %"


def some(names: Sequence[str], most: int = 5) -> str:
    """Shorten a list of names for a message, as in "Bonn, Kiel and 7 more".

    Parameters
    ----------
    names
        All the names.
    most
        How many of them to show at most.
    """
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def columns(rows: Sequence[Sequence[str]], right: Iterable[int] = ()) -> list[str]:
    """Rows as aligned lines; the columns in `right` are aligned to the right."""
    from rich.cells import cell_len

    cells, flush = [[printable(cell) for cell in row] for row in rows], set(right)
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]

    def padded(index: int, cell: str) -> str:
        gap = " " * (widths[index] - cell_len(cell))
        return gap + cell if index in flush else cell + gap

    return ["  ".join(padded(*item) for item in enumerate(row)).rstrip() for row in cells]
