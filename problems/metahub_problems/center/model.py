"""The exact model of `center`, on each hub's radii."""

import numpy as np

from metahub import Encoding, Model
from metahub.toolkit import TOLERANCE
from metahub_problems.common.modelling import open_to, single_allocation


def center_model(encoding: Encoding, alpha: float, longest: float) -> Model:
    """Allocations whose round trip alone exceeds `longest` are left out."""
    model, d = Model(8 * encoding.n**2), encoding.network.distances
    allowed = open_to(encoding) & (d + d.T <= longest * (1 + TOLERANCE))
    z, sites = single_allocation(model, encoding, allowed), encoding.candidates
    # A leg of more than twice `longest` rules a design out no better than one of twice.
    ceiling = 2 * longest or d.max()
    across, d = np.minimum(alpha * d, ceiling), np.minimum(d, ceiling)
    unit = max(d.max(), across.max()) or 1.0
    across, d = across / unit, d / unit
    worst = model.variables(True, unit, name="longest")
    out, back = model.variables(sites, name="to_hub"), model.variables(sites, name="from_hub")
    for radius, lengths in ((out, d), (back, d.T)):
        rows = model.rows(allowed, low=0)
        model.add(rows, radius)
        model.add(rows, z, -lengths)
    # worst ≥ out[k] + alpha d[k, m] + back[m], where the middle term holds only if both are open
    rows = model.rows(sites[:, None] & sites, low=-across)
    model.add(rows, worst)
    model.add(rows, out[:, None], -1.0)
    model.add(rows, back, -1.0)
    model.add(rows, z.diagonal()[:, None], -across)
    model.add(rows, z.diagonal(), -across)
    trips = model.rows(np.ones((encoding.n, 1)), low=0)  # redundant, but it tightens the relaxation
    model.add(trips, worst)
    model.add(trips, z, -(d + d.T))
    return model
