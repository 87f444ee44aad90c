"""The ways of a two-tier design, for its description."""

import numpy as np

from metahub import Tiers
from metahub.toolkit import Floats, Ints


def across(encoding: Tiers, design: Ints, lengths: Floats, first: int, last: int) -> Ints:
    """The central hubs that are passed from one place of the list to another."""
    hubs, central = encoding.hubs(design), encoding.central
    if not encoding.ring:
        return hubs[[first, last]]
    steps = ((turn, (last - first) * turn % central) for turn in (1, -1))
    ways = [hubs[(first + turn * np.arange(count + 1)) % central] for turn, count in steps]
    return min(ways, key=lambda way: lengths[way[:-1], way[1:]].sum())


def among(encoding: Tiers, design: Ints, lengths: Floats) -> tuple[Floats, Floats]:
    """From each place of the list to each: the length up and down, and that across."""
    hubs, links = encoding.hubs(design), encoding.links(design)
    top = np.zeros((encoding.central, encoding.central))
    for first, last in np.ndindex(top.shape):
        way = across(encoding, design, lengths, first, last)
        top[first, last] = lengths[way[:-1], way[1:]].sum()
    feeders = lengths[hubs, hubs[links]][:, None] + lengths[hubs[links], hubs]
    return feeders, top[np.ix_(links, links)]
