"""The user's names for units, and which of a result's numbers they belong to."""

import re
from collections.abc import Callable

from metahub.base.text import number
from metahub.results.findings import Findings
from metahub.results.rows import Rows, is_numeric, titles_of

#: For each kind of unit, the built-in objectives, terms and titles of columns that are in it.
_NAMES = {
    "cost": "cost|costs|routing|access|transfer|collection|distribution|fixed|trucks|vans|concave|"
    "congestion|handling|direct-shipping|profit",
    "flow": "flow|outflow|inflow|direct_outflow|unserved_outflow|load|covered|on-time",
    "distance": "distance|longest[ -]trip|longest-spoke|link-length",
    "time": "longest[ -]time|latest arrival",
}
KINDS = tuple(_NAMES)
_ANY = "|".join(f"(?P<{kind}>{names})" for kind, names in _NAMES.items())
_KNOWN = re.compile(rf"(?<![\w-])(?:{_ANY})(?![\w-])")
_WITHOUT_UNIT = re.compile("share|×")


def unit_for(result: Findings, name: str) -> str:
    """By the first known word, so a sum has the unit of its terms. Empty if there is none."""
    found = None if _WITHOUT_UNIT.search(name) else _KNOWN.search(name)
    return (result.units or {}).get(found.lastgroup or "", "") if found else ""


def labelled(result: Findings, name: str) -> str:
    """As in "cost (EUR)"."""
    return f"{name} ({unit})" if (unit := unit_for(result, name)) else name


def amount_of(
    result: Findings, name: str, value: float, as_text: Callable[[float], str] = number
) -> str:
    """As in "1,200 EUR"."""
    return f"{as_text(value)} {unit_for(result, name)}".rstrip()


def with_units(result: Findings, rows: Rows) -> Rows:
    """With the units in the titles of the columns of numbers."""
    if not result.units:
        return rows
    titles = {it: labelled(result, it) if is_numeric(rows, it) else it for it in titles_of(rows)}
    return [{titles[title]: cell for title, cell in row.items()} for row in rows]
