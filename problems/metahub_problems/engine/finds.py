"""What a walk brings back: the neighbours that neither the front nor one of them dominates."""

from typing import Any

import numpy as np

from metahub.toolkit import Floats, Ints
from metahub_problems.engine.clusters import copy
from metahub_problems.engine.compiling import inlined, inner_kernel
from metahub_problems.engine.descent import write
from metahub_problems.engine.measuring import violation
from metahub_problems.engine.state import Scores, Work
from metahub_problems.engine.structs import Struct

ROOM = 256  # designs that one call can bring back


class Finds(Struct):
    size: int = 0
    designs: Ints
    values: Floats  # one row more, for the neighbour in hand
    objectives: Floats  # [objective, m], as minimised


def make_finds(work: Work, signs: Floats) -> Finds:
    return Finds(
        designs=np.empty((ROOM, len(work.best)), np.int64),
        values=np.empty((ROOM + 1, len(signs))),
        objectives=signs[:, None] * work.plan.objectives,
    )


@inlined
def _dominated(front: Floats, point: Any) -> bool:
    """By a front sorted by its first objective. O(log size) with two objectives, else O(size)."""
    low = 0
    high = len(front)
    first = point[0] + 1e-12 * abs(point[0])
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


@inner_kernel
def consider(work: Work, finds: Finds, front: Floats, scores: Scores, i: int, hub: int) -> None:
    """Keep the design with node i on this hub, which has these scores, if it is worth keeping."""
    point, row = finds.values[ROOM], finds.size
    for objective in range(len(point)):
        point[objective] = 0.0
        for m in range(len(scores.value)):
            point[objective] += finds.objectives[objective, m] * scores.value[m]
    if row == ROOM or _dominated(front, point) or violation(work, scores) > 0:
        return
    for at in range(finds.size):
        no_better = no_worse = True
        for objective in range(len(point)):
            ours, theirs = point[objective], finds.values[at, objective]
            no_better &= theirs <= ours + 1e-12 * abs(ours)
            no_worse &= theirs >= ours
        if no_better:
            return
        row = at if no_worse else row
    finds.size = max(finds.size, row + 1)
    copy(point, finds.values[row])
    write(work, finds.designs[row])
    finds.designs[row, i] = hub
