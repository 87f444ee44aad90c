"""The standard benchmark networks, which may not be bundled, and their published files."""

import csv
import functools
import re
from pathlib import Path
from typing import NamedTuple

_TABLE = Path(__file__).with_name("data") / "standard.csv"
#: By the letters with which a name starts.
_FAMILIES = {
    "ap": "Australia Post, {} postal districts (Ernst and Krishnamoorthy 1996, 1999).",
    "i": "{} nodes, as distributed by Zetina, Contreras and Jayaswal.",
    "tr": "Cargo between the {} provinces of Turkey (Tan and Kara 2007).",
}
_TIGHTNESS = {"l": "loose", "t": "tight"}
#: The networks that are in a workbook, and their sheets by role.
SHEETS = {"tr81": {"flows": "TR81 Flow", "distances": "TR81 Cost"}}


class Part(NamedTuple):
    address: str
    sha256: str


@functools.cache
def standard_networks() -> dict[str, list[Part]]:
    """By name. A network's text is that of its parts, one after the other."""
    networks: dict[str, list[Part]] = {}
    with _TABLE.open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            networks.setdefault(row["network"], []).append(Part(row["address"], row["sha256"]))
    return networks


def completed(name: str) -> str:
    """The first standard name that begins with this one, as ap100ll for ap100; else itself."""
    return next((it for it in standard_networks() if it.startswith(name.lower())), name)


def description(name: str) -> str:
    family, size, letters = re.split(r"(\d+)", name)
    text = _FAMILIES[family].format(size)
    if letters:
        costs, capacities = (_TIGHTNESS[letter] for letter in letters)
        text += f" Fixed costs are {costs}, and capacities {capacities}."
    return text
