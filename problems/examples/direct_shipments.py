"""A trip term: each pair ships through the hubs or directly, whichever is cheaper.

metahub solve general cab25 --plugin problems/examples/direct_shipments.py \
    --p 3 --alpha 0.4 --objective hub-or-direct --direct-rate 1.2
"""

from typing import Annotated

import metahub


@metahub.term("hub-or-direct", over="trips")
def hub_or_direct(
    flow: float,
    length: float,
    direct: float,
    *,
    direct_rate: Annotated[float, "Price of a direct unit of distance.", metahub.Range(0)] = 1.2,
) -> float:
    """The cost of all flow, where a pair may bypass the hubs."""
    return flow * min(length, direct_rate * direct)
