"""Annealing and Pareto local search for several objectives; see `Walk`."""

from typing import Any

import numpy as np

from metahub.toolkit import Floats, Ints
from metahub_problems.engine.clusters import copy, place_hub
from metahub_problems.engine.compiling import inlined, inner_kernel, lean_kernel
from metahub_problems.engine.descent import PROHIBITIVE, take, write
from metahub_problems.engine.fronts import accepts, dominated, uniform
from metahub_problems.engine.measuring import measure, merit, violation
from metahub_problems.engine.meter import EFFORT, afford, begin
from metahub_problems.engine.relocating import may_replace, put_hub
from metahub_problems.engine.shifting import apply_shift, price_shift
from metahub_problems.engine.state import Scores, Work
from metahub_problems.engine.structs import Struct

ROOM = 256  # designs that one call can bring back
_RELOCATING = 0.02  # the share of moves; each takes as long as fifty others


class Finds(Struct):
    """The neighbours that a walk has met, and that neither the front nor one of them dominates."""

    size: int = 0
    designs: Ints
    values: Floats  # one row more, for the neighbour in hand
    objectives: Floats  # [objective, m], as minimised
    state: Any  # of the random numbers


@inner_kernel
def _consider(work: Work, finds: Finds, front: Floats, scores: Scores, i: int, hub: int) -> None:
    """Keep the design with node i on this hub, which has these scores, if it is worth keeping."""
    point, row = finds.values[ROOM], finds.size
    for objective in range(len(point)):
        point[objective] = 0.0
        for m in range(len(scores.value)):
            point[objective] += finds.objectives[objective, m] * scores.value[m]
    if dominated(front, point) or violation(work, scores) > 0:
        return
    for at in range(finds.size):
        no_better = no_worse = True
        for objective in range(len(point)):
            no_better &= finds.values[at, objective] <= point[objective] + 1e-12 * abs(
                point[objective]
            )
            no_worse &= finds.values[at, objective] >= point[objective]
        if no_better:
            return
        row = at if no_worse else row
    finds.size = max(finds.size, row + 1)
    copy(point, finds.values[row])
    write(work, finds.designs[row])
    finds.designs[row, i] = hub


@inner_kernel
def _relocate(work: Work, finds: Finds, front: Floats, site: int, temperature: float) -> None:
    s = work.clusters.slot[site]
    hub, before = work.clusters.hubs[s], merit(work, work.now)
    if work.plan.required[hub] or not may_replace(work, hub, site) or not afford(work.meter, 1):
        return
    put_hub(work, s, site)
    measure(work)
    _consider(work, finds, front, work.now, site, site)
    if temperature > 0 and accepts(merit(work, work.now) - before, temperature, finds.state):
        place_hub(work.tables, work.clusters, s, site)
    else:
        put_hub(work, s, hub)
        measure(work)


@inner_kernel
def _shift(work: Work, finds: Finds, front: Floats, i: int, b: int, temperature: float) -> None:
    if b != work.clusters.slot[i] and afford(work.meter, 1):
        loss = price_shift(work, i, b) - merit(work, work.now)
        _consider(work, finds, front, work.next, i, work.clusters.hubs[b])
        if temperature > 0 and accepts(loss, temperature, finds.state):
            apply_shift(work, i, b)


@inlined
def _near_slot(work: Work, i: int, state: Any) -> int:
    """The nearest of three random hubs, but not the node's own."""
    hubs, ways, best = work.clusters.hubs, work.plan.distance[0, i], work.clusters.slot[i]
    for _ in range(3):
        s, own = int(uniform(state) * work.clusters.size), work.clusters.slot[i]
        if s != own and (best == own or ways[hubs[s]] < ways[hubs[best]]):
            best = s
    return best


@lean_kernel
def walk(
    work: Work, finds: Finds, front: Floats, design: Ints, temperature: float, steps: int
) -> int:
    """Anneal on the weighted objectives, or at a negative temperature only look around."""
    clusters, meter, n = work.clusters, work.meter, len(work.clusters.slot)
    begin(meter, steps, EFFORT)
    copy(design, work.best)
    take(work, work.best)
    work.price, work.softness, work.paused = PROHIBITIVE * work.size, 0.0, False
    measure(work)
    finds.size, first = 0, int(uniform(finds.state) * n)
    for step in range(n * (clusters.size + 1) if temperature < 0 else 3 * steps):
        if meter.used >= meter.limit or meter.effort <= 0 or finds.size == ROOM:
            break
        if temperature < 0:
            i, b = (first + step // (clusters.size + 1)) % n, step % (clusters.size + 1)
        else:
            i = int(uniform(finds.state) * n)
            relocating = uniform(finds.state) < _RELOCATING
            b = clusters.size if relocating else _near_slot(work, i, finds.state)
        if clusters.hubs[clusters.slot[i]] == i:
            continue
        if b == clusters.size:
            _relocate(work, finds, front, i, temperature)
        else:
            _shift(work, finds, front, i, b, temperature)
    write(work, work.best)
    copy(work.best, design)
    return meter.used


def make_finds(work: Work, signs: Floats, seed: int) -> Finds:
    return Finds(
        designs=np.empty((ROOM, len(work.best)), np.int64),
        values=np.empty((ROOM + 1, len(signs))),
        objectives=signs[:, None] * work.plan.objectives,
        state=np.array([seed], np.uint64),
    )
