"""The exact model of `center`, on each hub's radii."""

import numpy as np

from metahub import Encoding, Model
from metahub.base.arrays import TOLERANCE
from metahub_problems.common.modelling import open_to, single_allocation


def center_model(encoding: Encoding, alpha: float, longest: float) -> Model:
    """Allocations whose round trip alone exceeds `longest` are left out."""
    model, d = Model(8 * encoding.n**2), encoding.network.distances
    allowed = open_to(encoding) & (d + d.T <= longest * (1 + TOLERANCE))
    z, sites = single_allocation(model, encoding, allowed), encoding.candidates
    unit = d.max() or 1.0
    d = d / unit
    worst, out, back = model.variables(True, unit), model.variables(sites), model.variables(sites)
    for radius, lengths in ((out, d), (back, d.T)):
        rows = model.rows(allowed, low=0)
        model.add(rows, radius)
        model.add(rows, z, -lengths)
    # worst ≥ out[k] + alpha d[k, m] + back[m], where the middle term holds only if both are open
    rows = model.rows(sites[:, None] & sites, low=-alpha * d)
    model.add(rows, worst)
    model.add(rows, out[:, None], -1.0)
    model.add(rows, back, -1.0)
    model.add(rows, z.diagonal()[:, None], -alpha * d)
    model.add(rows, z.diagonal(), -alpha * d)
    trips = model.rows(np.ones((encoding.n, 1)), low=0)  # redundant, but it tightens the relaxation
    model.add(trips, worst)
    model.add(trips, z, -(d + d.T))
    return model
