"""A hub term: each hub is built in the cheapest size that holds its load.

metahub solve general cab25 --plugin problems/examples/capacity_levels.py \
    --alpha 0.4 --objective routing+capacity-levels --level-size 1e6 --level-cost 4e8
"""

import math
from typing import Annotated

import metahub


@metahub.term("capacity-levels", over="hubs")
def capacity_levels(
    load: float,
    *,
    level_size: Annotated[float, "The load that each level adds.", metahub.Range(1e-9)],
    level_cost: Annotated[float, "The cost of a hub with one level.", metahub.Range(0)],
    economy: Annotated[float, "Cost grows as levels ^ economy.", metahub.Range(0, 1)] = 0.7,
) -> float:
    """The cost of building each hub large enough."""
    return level_cost * max(math.ceil(load / level_size), 1) ** economy
