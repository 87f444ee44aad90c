"""What a picture shows, apart from how it is drawn; Matplotlib and the HTML report share it."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from metahub.base.arrays import Floats
from metahub.base.errors import InputError
from metahub.base.files import PathLike

COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a4fb5", "#8c564b"),
    *("#7f9a1b", "#17a2a8", "#b03060", "#5f6b7a"),
)
#: Of the flow that bypasses the hubs, and of the lines that differ from today's.
MARK_COLOURS = {
    "direct": "#4c1d95",
    "unserved": "#e11d48",
    "added": "#22c55e",
    "dropped": "#e11d48",
}

FORMATS = ("png", "svg", "pdf")


def figure_format(path: PathLike) -> str:
    ending = Path(path).suffix.lower()[1:]
    if ending not in FORMATS:
        raise InputError(f"cannot draw {path}: a figure is saved as .png, .svg or .pdf")
    return ending


@dataclass
class Series:
    label: str
    points: list[list[float]]
    style: str = "line"  # or step, path (a line without marks), dots
    designs: list[Any] = field(default_factory=list)  # the design behind each point, if any


@dataclass
class Chart:
    title: str
    x: str
    y: str
    series: list[Series]
    log_x: bool = False

    def units(self) -> list[tuple[float, str]]:
        """For each axis, what its ticks are multiples of, and its label with that."""
        points = np.reshape([point for series in self.series for point in series.points], (-1, 2))
        x, y = (unit_of(*pair) for pair in zip(points.T, (self.x, self.y), strict=True))
        return [(1.0, self.x) if self.log_x else x, y]


@dataclass
class RankDiagram:
    """Mean ranks on a line. Those that a bar joins differ by less than the critical difference."""

    title: str
    ranks: dict[str, float]  # best first
    critical: float
    bars: list[tuple[float, float]]


def unit_of(values: Floats, label: str) -> tuple[float, str]:
    """A power of 1,000 that keeps ticks short, and the label with it."""
    largest = float(np.abs(values).max(initial=0))
    if largest == 0 or 1e-3 <= largest < 1e6:
        return 1.0, label
    power = 3 * math.floor(math.log10(largest) / 3)
    words = {6: "millions", 9: "billions", 12: "trillions"}
    return 10.0**power, f"{label} ({words.get(power, f'× 1e{power}')})"
