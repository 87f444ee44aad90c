"""Which nodes a map frames. A few that lie far from the bulk of the flow are drawn at its edge."""

import numpy as np

from metahub.base.arrays import Flags, Floats

#: The core of a network leaves out this share of its weight on each side.
_TAIL = 0.075
#: A node is far if it lies outside the core by this share of the core's longer side.
_REACH = 0.35
#: Far nodes are framed all the same if they have more than this share of the flow, if the network
#: has fewer nodes than this, or if leaving them out would enlarge the map by less than this factor.
_MOST_FLOW, _FEWEST_NODES, _LEAST_GAIN = 0.15, 8, 1.4


def far_nodes(places: Floats, volumes: Floats) -> Flags:
    """A node's weight comes half from its flow, so that neither hamlets nor one city decide."""
    shares = volumes / (volumes.sum() or 1)
    weights = (shares + 1 / len(places)) / (shares.sum() + 1)
    order = np.argsort(places, axis=0)
    ends = [np.searchsorted(weights[it].cumsum(), (_TAIL, 1 - _TAIL)) for it in order.T]
    low, high = np.transpose([places[order[at, axis], axis] for axis, at in enumerate(ends)])
    reach = _REACH * (high - low).max()
    far = ((places < low - reach) | (places > high + reach)).any(axis=1)
    whole, bulk = np.ptp(places, axis=0).max(), np.ptp(places[~far], axis=0).max()
    is_worth_it = len(places) >= _FEWEST_NODES and whole >= _LEAST_GAIN * bulk > 0
    return np.asarray(far & (is_worth_it and shares[far].sum() <= _MOST_FLOW))


def at_edge(places: Floats, box: Floats) -> Floats:
    """Just inside the box, in the direction in which each place lies from its middle."""
    middle, half = box.mean(axis=0), (box[1] - box[0]) / 2
    half -= 0.035 * half.max()
    steps = places - middle
    return np.asarray(middle + steps / np.abs(steps / half).max(axis=1, keepdims=True).clip(1))
