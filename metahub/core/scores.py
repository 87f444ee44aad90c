"""How designs are ranked, and the record of the best."""

import math
from typing import NamedTuple

import numpy as np

from metahub.base.arrays import Floats

#: (violation, first objective as minimised). Smaller is better, so less violation beats more.
Score = tuple[float, float]
WORST: Score = (math.inf, math.inf)


def improves(new: Score, old: Score) -> bool:
    """Whether `new` is better than `old` by more than rounding."""
    if new[0] != old[0] and not math.isclose(new[0], old[0], rel_tol=1e-11):
        return new[0] < old[0]
    return new[1] + 1e-11 * abs(new[1]) < old[1]


def best_row(values: Floats, violations: Floats) -> tuple[int, Score]:
    row = int(np.lexsort((values[:, 0], violations))[0])
    return row, (float(violations[row]), float(values[row, 0]))


class Record(NamedTuple):
    """A design that was the best of its run, and when."""

    score: Score
    seconds: float
    evaluations: int
