"""Mutations and crossovers on keys in [0, 1], after Tavakkoli-Moghaddam et al. (2014)."""

import numpy as np

from metahub import Keys, Problem, crossover, mutation
from metahub.toolkit import Flags, Floats, Rng, pick


def _two_places(count: int, rng: Rng) -> list[int]:
    """Two places below `count`, in order; different ones if there are two."""
    first = pick(rng, range(count))
    return sorted((first, (first + pick(rng, range(1, max(count, 2)))) % count))


@mutation("swap-keys", on=Keys)
def swap_keys(keys: Floats, problem: Problem, rng: Rng) -> Floats:
    """Swap two entries."""
    first, second = _two_places(len(keys), rng)
    keys[first], keys[second] = keys[second], keys[first]
    return keys


@mutation("reverse-keys", on=Keys)
def reverse_keys(keys: Floats, problem: Problem, rng: Rng) -> Floats:
    """Reverse a segment."""
    first, last = _two_places(len(keys), rng)
    keys[first : last + 1] = keys[first : last + 1][::-1].copy()
    return keys


@mutation("redraw-key", on=Keys)
def redraw_key(keys: Floats, problem: Problem, rng: Rng) -> Floats:
    """Redraw one entry."""
    keys[pick(rng, range(len(keys)))] = rng.random()
    return keys


def _mixed(first: Floats, second: Floats, exchanged: Flags) -> tuple[Floats, Floats]:
    return np.where(exchanged, second, first), np.where(exchanged, first, second)


@crossover("one-point", on=Keys)
def one_point(first: Floats, second: Floats, problem: Problem, rng: Rng) -> tuple[Floats, Floats]:
    """Exchange the keys after a random cut."""
    return _mixed(first, second, np.arange(len(first)) >= pick(rng, range(1, max(len(first), 2))))


@crossover("two-point", on=Keys)
def two_point(first: Floats, second: Floats, problem: Problem, rng: Rng) -> tuple[Floats, Floats]:
    """Exchange the keys between two random cuts."""
    start, stop = _two_places(len(first), rng)
    places = np.arange(len(first))
    return _mixed(first, second, (places >= start) & (places < stop))


@crossover("uniform", on=Keys)
def uniform(first: Floats, second: Floats, problem: Problem, rng: Rng) -> tuple[Floats, Floats]:
    """Exchange each key with a chance of one half."""
    return _mixed(first, second, rng.random(len(first)) < 0.5)
