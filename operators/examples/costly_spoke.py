"""An operator: move a hub to a node whose way to its own hub costs much.

metahub solve median cab25 --p 4 --alpha 0.4 \
    --plugin operators/examples/costly_spoke.py --operator costly-spoke
"""

import numpy as np

import metahub


@metahub.neighbourhood("costly-spoke", on=metahub.Allocation)
def costly_spoke(design: np.ndarray, problem: metahub.Problem, rng: np.random.Generator):
    """Move a random hub to a site drawn in proportion to its flow times its way to its hub."""
    encoding, network = problem.encoding, problem.network
    if len(hubs := encoding.closable(design)):
        old = rng.choice(hubs)
        if len(sites := encoding.openable(design, old)):
            cost = network.outflow[sites] * network.distances[sites, design[sites]] + 1e-9
            encoding.move(design, old, rng.choice(sites, p=cost / cost.sum()))
    return design
