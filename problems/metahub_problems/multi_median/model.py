"""The exact model of `multi-median`, with one commodity for each origin."""

import numpy as np

from metahub import HubSet, Model
from metahub.toolkit import Floats
from metahub_problems.common.modelling import at_most, count, values_of


def multi_median_model(encoding: HubSet, factors: tuple[float, ...], fixed: Floats) -> Model:
    network, sites = encoding.network, encoding.candidates
    w, d, sent = network.flows, network.distances, network.outflow
    model = Model(float(encoding.n) * sites.sum() * (4 * encoding.n + 2 * sites.sum()))
    meaning = "hub_k is 1 if node k is a hub."
    hub = model.variables(
        sites, fixed, low=encoding.required, high=1, whole=True, name="hub", meaning=meaning
    )
    count(model, hub, encoding.fewest, encoding.most)
    used = (sent > 0)[:, None] & sites
    # Shares of origin i's flow: collected at k, moved from k to m, and (of w[i, j]) sent from m.
    collected = model.variables(used, factors[0] * sent[:, None] * d, name="collected")
    moved = model.variables(
        used[:, :, None] & sites, factors[1] * sent[:, None, None] * d, name="moved"
    )
    delivered = model.variables(
        used[:, :, None] & (w > 0)[:, None], factors[2] * w[:, None] * d, name="delivered"
    )
    entering, leaving = model.rows(used, 0, 0), model.rows(used, 0, 0)
    model.add(entering, collected)
    model.add(entering[:, :, None], moved, -1.0)
    model.add(leaving[:, None], moved)
    model.add(leaving[:, :, None], delivered, -(w / np.where(sent > 0, sent, 1)[:, None])[:, None])
    model.add(model.rows(w > 0, 1, 1)[:, None], delivered)
    at_most(model, collected, hub)
    at_most(model, delivered, hub[:, None])
    model.encode = lambda design: hub[encoding.hubs(design)]
    model.decode = lambda values: encoding.build(np.flatnonzero(values_of(hub, values) > 0.5))
    return model
