"""The GA's crossover and mutation, after Moeen Moghadas and Roobin (2018)."""

import numpy as np

from metahub import Allocation, Encoding, Problem, crossover, mutation
from metahub.toolkit import Ints, Rng, pick
from metahub_operators.choices import closing_and_opening, has_free_p
from metahub_operators.neighbourhoods import close_hub, open_hub


@crossover("hub-preserving")
def hub_preserving(first: Ints, second: Ints, problem: Problem, rng: Rng) -> tuple[Ints, Ints]:
    """Both children keep the hubs that the parents share, and draw the rest from the others."""
    encoding = problem.encoding
    return _child(first, second, encoding, rng), _child(second, first, encoding, rng)


def _child(like: Ints, other: Ints, encoding: Encoding, rng: Rng) -> Ints:
    ours, theirs = encoding.hubs(like), encoding.hubs(other)
    owners = np.bincount(np.concatenate([ours, theirs]), minlength=encoding.n)
    shared = np.flatnonzero(owners == 2)
    fewest, most = sorted((len(ours), len(theirs)))
    drawn = rng.permutation(np.flatnonzero(owners == 1))
    drawn = drawn[: pick(rng, range(fewest, most + 1)) - len(shared)]
    hubs = np.concatenate([shared, drawn])
    if not isinstance(encoding, Allocation):
        return encoding.build(hubs)
    allocation = np.full(encoding.n, -1)
    allocation[hubs] = hubs
    attached = owners[encoding.allocation(like)], owners[encoding.allocation(other)]
    for owned_by, share, targets in ((2, 0.5, shared), (1, 0.75, drawn), (None, 1.0, hubs)):
        pool = allocation < 0
        if owned_by:
            pool &= (attached[0] == owned_by) | (attached[1] == owned_by)
        nodes = rng.permutation(np.flatnonzero(pool))[: int(share * pool.sum())]
        if len(targets):
            allocation[nodes] = targets[rng.integers(len(targets), size=len(nodes))]
    return encoding.build(hubs, allocation, like)


@mutation("hub-swap")
def hub_swap(design: Ints, problem: Problem, rng: Rng) -> Ints:
    """A random hub closes, and a random site opens and inherits its nodes.

    Where the number of hubs is free, half of the time one opens or closes instead.
    """
    if has_free_p(problem) and rng.random() < 0.5:
        return np.asarray(pick(rng, (open_hub, close_hub))(design, problem, rng))
    pair = closing_and_opening(design, problem.encoding, rng)
    return problem.encoding.swap(design, *pair) if pair else design
