"""The parameters of the local search. They were tuned on the benchmark instances."""

from typing import NamedTuple


class PenaltyParameters(NamedTuple):
    """A descent minimises cost + penalty × violation, so that it can cross infeasible designs.

    A penalty of 1 makes a violation of 1 cost as much as a typical design.
    """

    mild: float = 0.5  # the share of descents that start with a mild penalty, not the maximum
    least: float = 0.02  # a mild penalty is drawn between these two, evenly on a log scale
    most: float = 2.0
    growth: float = 8.0  # the factor on it when a descent ends on an infeasible design
    repairs: int = 3  # how often that happens; the last time, it becomes the maximum
    maximum: float = 1e7


class SmoothingParameters(NamedTuple):
    """A minimax objective has plateaus, because most moves leave the maximum unchanged.

    A descent therefore also pays for how far each item reaches into a band below the maximum.
    """

    band: float = 0.15  # its width, as a share of the maximum
    least: float = 0.01  # the weight of that payment is drawn between these two, on a log scale
    most: float = 1.0
    final: float = 1e-6  # the weight at the end of a descent, where it only breaks ties


class SearchParameters(NamedTuple):
    proposals: int = 4  # hub moves that are tried before a design counts as a local optimum
    pruning: float = 0.005  # a hub move is skipped if it is estimated to lose this share
    promising: float = 0.005  # costly moves are for designs within this share of the best so far
    ejections: int = 16  # the most nodes that leave a hub to make room for one
    most_passes: int = 2000  # of one descent; a last guard against rounding that goes in circles
    remembered: int = 1024  # local optima whose hub moves are not tried again


PENALTY = PenaltyParameters()
SMOOTHING = SmoothingParameters()
SEARCH = SearchParameters()
