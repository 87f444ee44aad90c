"""A buffer for the neighbours that neither the known front nor another of them dominates."""

from typing import Any

import numpy as np

from metahub.jit import Floats2, Ints2, Struct, inlined, inner_kernel
from metahub.toolkit import Floats
from metahub_problems.engine.evaluation.evaluation import Evaluation
from metahub_problems.engine.evaluation.objective import Values, violation
from metahub_problems.primitives.arrays import copy

ROOM = 256  # the designs that one call can bring back
_ROUNDING = 1e-12


class Buffer(Struct):
    objectives: Floats2  # [objective, m], as minimised
    front: Floats2  # the known points, sorted by the first objective
    size: int = 0
    designs: Ints2
    points: Floats2  # one row more, for the neighbour in hand


def make_buffer(objectives: Floats, design_size: int) -> Buffer:
    return Buffer(
        objectives=objectives,
        front=np.empty((0, len(objectives))),
        designs=np.empty((ROOM, design_size), np.int64),
        points=np.empty((ROOM + 1, len(objectives))),
    )


@inlined
def _is_dominated(front: Floats, point: Any) -> bool:
    """O(log size) with two objectives, else O(size)."""
    low, high, first = 0, len(front), point[0] + _ROUNDING * abs(point[0])
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if front[middle, 0] <= first else (low, middle)
    for row in range(low - 1, max(low - 2, -1) if len(point) == 2 else -1, -1):
        covers = True
        for objective in range(1, len(point)):
            covers &= front[row, objective] <= point[objective] + _ROUNDING * abs(point[objective])
        if covers:
            return True
    return False


@inlined
def gains_in_one(buffer: Buffer, before: Values, after: Values) -> bool:
    """Whether a move improves any objective."""
    is_gain = False
    for weights in buffer.objectives:
        change = 0.0
        for m in range(len(weights)):
            change += weights[m] * (after.value[m] - before.value[m])
        is_gain |= change < 0
    return is_gain


@inner_kernel
def offer(buffer: Buffer, evaluation: Evaluation, values: Values, i: int, hub: int) -> None:
    """Keep the design with node i on this hub, which has these values, if it is worth keeping."""
    point, row = buffer.points[ROOM], buffer.size
    for objective in range(len(point)):
        point[objective] = 0.0
        for m in range(len(values.value)):
            point[objective] += buffer.objectives[objective, m] * values.value[m]
    if (
        row == ROOM
        or _is_dominated(buffer.front, point)
        or violation(evaluation.state.objective, values) > 0
    ):
        return
    for at in range(buffer.size):
        is_no_better = is_no_worse = True
        for objective in range(len(point)):
            ours, theirs = point[objective], buffer.points[at, objective]
            is_no_better &= theirs <= ours + _ROUNDING * abs(ours)
            is_no_worse &= theirs >= ours
        if is_no_better:
            return
        row = at if is_no_worse else row
    buffer.size = max(buffer.size, row + 1)
    copy(point, buffer.points[row])
    evaluation.store(buffer.designs[row])
    buffer.designs[row, i] = hub
