"""Annealing on a weighted sum of the objectives, and Pareto local search.

Each move is evaluated and offered to the buffer. At a positive temperature it may then be made.
"""

from typing import NamedTuple

import numpy as np

from metahub.jit import Ints1, Struct, entry_kernel, inlined, inner_kernel
from metahub_problems.engine.backbones.routes import move_hub
from metahub_problems.engine.evaluation.evaluation import (
    Evaluation,
    apply_reallocation,
    evaluate_reallocation,
    reallocate,
)
from metahub_problems.engine.evaluation.objective import penalised_cost
from metahub_problems.engine.fronts.buffer import ROOM, Buffer, gains_in_one, offer
from metahub_problems.engine.fronts.jumps import Jumps, draw_jump, may_move
from metahub_problems.engine.search.parameters import PENALTY
from metahub_problems.primitives.arrays import copy
from metahub_problems.primitives.rng import Random, below, uniform
from metahub_problems.primitives.work_limit import EFFORT, begin, charge, is_spent


class MoveShares(NamedTuple):
    """How often each move is drawn. The rest are reallocations, which take least time."""

    relocation: float = 0.02  # it takes as long as fifty reallocations
    exchange: float = 0.1  # times p / n, as it tries a whole cluster
    jump: float = 0.3  # it takes as long as hundreds
    most_jumps: float = 250.0  # so a long walk has no more than this many


SHARES = MoveShares()


class Annealing(Struct):
    evaluation: Evaluation
    jumps: Jumps
    buffer: Buffer
    rng: Random
    kept: Ints1  # the design before a jump
    temperature: float = 0.0


@inlined
def _current(chain: Annealing) -> float:
    return penalised_cost(chain.evaluation.state.objective, chain.evaluation.state.now)


@inlined
def _is_hub(chain: Annealing, i: int) -> bool:
    clusters = chain.evaluation.state.clusters
    return bool(clusters.hubs[clusters.slot[i]] == i)


@inlined
def accepts(rng: Random, temperature: float, loss: float) -> bool:
    """The Metropolis rule; but at a temperature of 0 or less, not even a gain is accepted.

    A loss of 30 temperatures has no chance worth a random number.
    """
    if temperature <= 0 or loss >= 30 * temperature:
        return False
    return loss <= 0 or uniform(rng) < np.exp(-loss / temperature)


@inner_kernel
def _keeps_changed_hubs(chain: Annealing, before: float) -> bool:
    """Evaluate and offer the design as it stands, and return whether it is accepted."""
    evaluation, hub = chain.evaluation, chain.evaluation.state.clusters.hubs[0]
    evaluation.evaluate(True)
    offer(chain.buffer, evaluation, evaluation.state.now, hub, hub)  # no node moves
    return accepts(chain.rng, chain.temperature, _current(chain) - before)


@inlined
def _relocate(chain: Annealing, site: int) -> None:
    """A node becomes the hub of its cluster."""
    state, before = chain.evaluation.state, _current(chain)
    s = state.clusters.slot[site]
    hub = state.clusters.hubs[s]
    if may_move(state, chain.jumps.fit.surrogate.costs.sites, hub, site):
        move_hub(state.routes, s, site)
        if not _keeps_changed_hubs(chain, before):
            move_hub(state.routes, s, hub)
            chain.evaluation.evaluate(True)


@inlined
def _jump(chain: Annealing) -> None:
    evaluation, before = chain.evaluation, _current(chain)
    if draw_jump(chain.jumps):
        evaluation.state.work_limit.effort -= (
            4 * len(chain.jumps.slot) ** 2 / evaluation.state.clusters.size
        )
        evaluation.store(chain.kept)
        evaluation.load(chain.jumps.design)
        if not _keeps_changed_hubs(chain, before):
            evaluation.load(chain.kept)
            evaluation.evaluate(True)


@inner_kernel
def _try_reallocation(chain: Annealing, i: int, b: int, before: float) -> bool:
    """Node i may go to slot b; True if it did. `before` is the penalised cost to compare with."""
    evaluation, state = chain.evaluation, chain.evaluation.state
    if b == state.clusters.slot[i] or _is_hub(chain, i) or not charge(state.work_limit, 1):
        return False
    loss = evaluate_reallocation(evaluation, i, b) - before
    offer(chain.buffer, evaluation, state.after, i, state.clusters.hubs[b])
    is_accepted = accepts(chain.rng, chain.temperature, loss)
    if is_accepted:
        apply_reallocation(evaluation, i, b)
    return is_accepted


@inlined
def _exchange(chain: Annealing, i: int, b: int) -> None:
    """Node i goes to slot b, and one of b's nodes takes its place. Each of them is tried."""
    slot, before = chain.evaluation.state.clusters.slot, _current(chain)
    a, first = slot[i], below(chain.rng, len(slot))
    if a == b or _is_hub(chain, i):
        return
    reallocate(chain.evaluation, i, b)
    for step in range(len(slot)):
        j = first + step - (len(slot) if first + step >= len(slot) else 0)
        if slot[j] == b and j != i and _try_reallocation(chain, j, a, before):
            return
    reallocate(chain.evaluation, i, a)


@inlined
def _near_slot(chain: Annealing, i: int) -> int:
    """The nearest of three random hubs, other than the node's own if any is."""
    clusters, distance = chain.evaluation.state.clusters, chain.evaluation.state.routes.distance[i]
    best = own = clusters.slot[i]
    for _ in range(3):
        s = below(chain.rng, clusters.size)
        if s != own and (best == own or distance[clusters.hubs[s]] < distance[clusters.hubs[best]]):
            best = s
    return int(best)


@inlined
def _must_stop(chain: Annealing) -> bool:
    limit = chain.evaluation.state.work_limit
    return is_spent(limit) or limit.effort <= 0 or chain.buffer.size == ROOM


@inner_kernel
def _look_around(chain: Annealing) -> None:
    """Offer each node's relocation and reallocations, and make none of them.

    Exchanges are many, so only those are tried whose first half gains in some objective.
    """
    state = chain.evaluation.state
    slot, current = state.clusters.slot, _current(chain)
    first = below(chain.rng, len(slot))
    for turn in range(len(slot)):
        i = (first + turn) % len(slot)
        if _must_stop(chain):
            break
        _relocate(chain, i)
        for b in range(0 if _is_hub(chain, i) else state.clusters.size):
            if b != slot[i]:
                _try_reallocation(chain, i, b, current)
                if gains_in_one(chain.buffer, state.now, state.after):
                    _exchange(chain, i, b)


@inner_kernel
def _walk(chain: Annealing, steps: int) -> None:
    n, p = len(chain.jumps.slot), chain.evaluation.state.clusters.size
    for _ in range(3 * steps):  # some draws are no valid move, and cost no evaluation
        if _must_stop(chain):
            break
        if uniform(chain.rng) < min(SHARES.jump, SHARES.most_jumps / steps):
            _jump(chain)
            continue
        i, draw = below(chain.rng, n), uniform(chain.rng)
        if draw < SHARES.relocation:
            _relocate(chain, i)
        elif draw > 1 - SHARES.exchange * p / n:
            _exchange(chain, i, _near_slot(chain, i))
        else:
            _try_reallocation(chain, i, _near_slot(chain, i), _current(chain))


@entry_kernel
def anneal(chain: Annealing, design: Ints1, temperature: float, steps: int) -> int:
    """Move a design in place, or at a negative temperature only look around it.

    Return the evaluations used.
    """
    evaluation, limit = chain.evaluation, chain.evaluation.state.work_limit
    begin(limit, steps, EFFORT)
    chain.temperature, chain.buffer.size = temperature, 0
    evaluation.penalties.penalty, evaluation.penalties.smoothing = PENALTY.maximum, 0.0
    copy(design, chain.kept)
    evaluation.load(chain.kept)
    evaluation.update()
    if temperature < 0:
        _look_around(chain)
    else:
        _walk(chain, steps)
    evaluation.store(chain.kept)
    copy(chain.kept, design)
    return limit.used
