"""The exact models of `cover`: P1 of Peker and Kara, and P2 of Moeen Moghadas and Roobin."""

from collections.abc import Callable

import numpy as np

from metahub import Encoding, Model
from metahub.toolkit import Flags, Floats
from metahub_problems.common.modelling import open_to, single_allocation


def cover_model(
    encoding: Encoding, sites: Flags, alpha: float, shares: Callable[[Floats], Floats], name: str
) -> Model:
    """Every node is allocated exactly once: with the printed '≤ 1', P1 covers unallocated nodes."""
    hubs = np.flatnonzero(sites)
    w = encoding.network.flows
    d = encoding.network.distances
    model = Model((1.0 if name == "p1" else 3.0) * (encoding.n * len(hubs)) ** 2, maximise=True)
    z = single_allocation(model, encoding, open_to(encoding, sites))[:, hubs].T
    origin, destination = z[:, None, :, None], z[None, :, None, :]  # the axes are k, m, i, j
    trips = d[:, hubs].T[:, None, :, None] + alpha * d[np.ix_(hubs, hubs)][:, :, None, None]
    covered = shares(trips + d[hubs][None, :, None, :]) * (w > 0)
    if name == "p1":
        most = covered.max(axis=(0, 1))
        y = model.variables(most > 0, w, high=most, name="covered")
        rows = model.rows(np.broadcast_to(most > 0, covered.shape[1:]), high=most)
        model.add(rows, y)
        model.add(rows, origin, -covered)
        model.add(rows, destination[0], most)
        return model
    y = model.variables(covered > 0, w * covered, name="route")
    model.add(model.rows((covered > 0).any(axis=(0, 1)), high=1), y)
    for axis, allocated in ((1, origin), (0, destination)):
        rows = model.rows((covered > 0).any(axis=axis, keepdims=True), high=0)
        model.add(rows, y)
        model.add(rows, allocated, -1.0)
    return model
