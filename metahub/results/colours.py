"""The colours of hubs, which stay the same from map to map."""

from collections.abc import Sequence

import numpy as np

from metahub.results.findings import Findings
from metahub.results.scene import COLOURS
from metahub.results.view import volumes_of


class HubColours:
    """Each node has a colour of its own, by the rank of its flow.

    If a larger hub of its design has that colour, it gets the one whose hubs are farthest from it.
    It keeps that in further designs, except where it would again share it with a larger hub.
    """

    def __init__(self, result: Findings) -> None:
        self._ranks = np.argsort(np.argsort(-volumes_of(result), kind="stable"))
        self._places = np.array(result.coordinates)
        self._kept: dict[int, int] = {}  # each hub's colour in the first design that had it

    def of(self, hubs: Sequence[int]) -> list[str]:
        chosen: dict[int, int] = {}
        in_order = sorted(hubs, key=lambda hub: (hub not in self._kept, self._ranks[hub]))
        for hub in in_order:
            own = self._kept.get(hub, self._ranks[hub] % len(COLOURS))
            if own not in chosen.values() or (hub in self._kept and len(hubs) > len(COLOURS)):
                chosen[hub] = own
        for hub in (it for it in in_order if it not in chosen):
            nearest = np.full(len(COLOURS), np.inf)
            distances = np.hypot(*(self._places[list(chosen)] - self._places[hub]).T)
            np.minimum.at(nearest, list(chosen.values()), distances)
            uses = np.bincount([*self._kept.values(), *chosen.values()], minlength=len(COLOURS))
            chosen[hub] = int(np.lexsort([uses, -nearest])[0])
        self._kept = chosen | self._kept
        return [COLOURS[chosen[hub]] for hub in hubs]
