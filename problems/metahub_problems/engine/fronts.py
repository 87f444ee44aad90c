"""What compiled walks share: random numbers, the annealing rule, and the test against a front."""

from typing import Any

import numpy as np

from metahub.toolkit import Floats
from metahub_problems.engine.compiling import inlined


@inlined
def uniform(state: Any) -> float:
    """SplitMix64; a NumPy generator would cost more to pass in than a step takes."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    z = (state[0] ^ (state[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((z ^ (z >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inlined
def accepts(loss: float, temperature: float, state: Any) -> bool:
    return loss <= 0 or (loss < 30 * temperature and uniform(state) < np.exp(-loss / temperature))


@inlined
def dominated(front: Floats, point: Any) -> bool:
    """By a front sorted by its first objective. O(log size) with two objectives, else O(size)."""
    low, high, first = 0, len(front), point[0] + 1e-12 * abs(point[0])
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if front[middle, 0] <= first else (low, middle)
    for row in range(low - 1, max(low - 2, -1) if len(point) == 2 else -1, -1):
        covers = True
        for objective in range(1, len(point)):
            covers &= front[row, objective] <= point[objective] + 1e-12 * abs(point[objective])
        if covers:
            return True
    return False
