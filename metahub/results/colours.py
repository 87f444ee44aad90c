"""The colours of hubs, which stay the same from map to map."""

from collections.abc import Sequence

import numpy as np

from metahub.results.findings import Findings
from metahub.results.scene import COLOURS
from metahub.results.view import volumes_of


class HubColours:
    """Each node has a colour of its own, by the rank of its flow.

    If a larger hub of its design has that colour, it gets the one whose hubs are farthest from it.
    It then keeps its colour in all further designs.
    """

    def __init__(self, result: Findings) -> None:
        self._ranks = np.argsort(np.argsort(-volumes_of(result), kind="stable"))
        self._places = np.array(result.coordinates)
        self._chosen: dict[int, int] = {}

    def of(self, hubs: Sequence[int]) -> list[str]:
        chosen = self._chosen
        for hub in sorted(set(hubs) - chosen.keys(), key=self._ranks.item):
            if (own := self._ranks[hub] % len(COLOURS)) not in map(chosen.get, hubs):
                chosen[hub] = own
        for hub in sorted(set(hubs) - chosen.keys(), key=self._ranks.item):
            others = [it for it in hubs if it in chosen]
            nearest = np.full(len(COLOURS), np.inf)
            distances = np.hypot(*(self._places[others] - self._places[hub]).T)
            np.minimum.at(nearest, [chosen[it] for it in others], distances)
            uses = np.bincount(list(chosen.values()), minlength=len(COLOURS))
            chosen[hub] = int(np.lexsort([uses, -nearest])[0])
        return [COLOURS[chosen[hub]] for hub in hubs]
