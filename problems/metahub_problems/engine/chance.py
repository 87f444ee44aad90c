"""Random choices in compiled code."""

from typing import Any

import numpy as np

from metahub.toolkit import Floats, Rng
from metahub_problems.engine.compiling import inlined


def seed(state: Any, rng: Rng) -> Any:
    """Start the random numbers of `state`, which is an array of one uint64."""
    state[0] = rng.integers(2**63)
    return state


@inlined
def uniform(state: Any) -> float:
    """SplitMix64; a NumPy generator would cost more to pass in than a step takes."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    z = (state[0] ^ (state[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((z ^ (z >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inlined
def accepts(loss: float, temperature: float, state: Any) -> bool:
    """The annealing rule."""
    return loss <= 0 or (loss < 30 * temperature and uniform(state) < np.exp(-loss / temperature))


@inlined
def other_site(ways: Floats, hub: int, p: int, state: Any) -> int:
    """Any node; or half of the time the nearest to one of p hubs, by `ways`, among a few."""
    site = int(uniform(state) * len(ways))
    for _ in range(2 * p if uniform(state) < 0.5 else 0):
        other = int(uniform(state) * len(ways))
        if other != hub and ways[other] < ways[site]:
            site = other
    return site
