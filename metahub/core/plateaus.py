"""For an evaluator whose value many reallocations leave as it is, such as a longest trip.

There no single node shows the way. So hubs move at random, and all nodes follow a rule: each goes
to a near hub, but rather to one that lies in the middle of the network.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

from metahub.base.arrays import Ints, pick
from metahub.core.scores import WORST, Score

if TYPE_CHECKING:
    from metahub.core.run import Run

_STEPS = 300
_WARMTH = 0.005  # the mean loss that is accepted, as a share of the value


class Roamer:
    def __init__(self, run: "Run", price: Callable[[Ints], Score]) -> None:
        self._run, self._price = run, price
        self._remoteness = run.problem.network.distances.max(axis=1)
        self._pull = 0.5  # of the middle, against nearness

    def __call__(self, design: Ints) -> Ints:
        """The best design of a short walk from this one's hubs."""
        run, rng, encoding = self._run, self._run.rng, self._run.problem.encoding
        score, best = WORST, (WORST, design)
        for _ in range(_STEPS):
            if run.done():
                break
            trial, pull = design.copy(), self._pull
            if rng.random() < 0.2 or not len(hubs := encoding.closable(design)):
                pull = rng.random()
            elif len(sites := encoding.openable(design, old := pick(rng, hubs))):
                encoding.swap(trial, old, pick(rng, sites))
            found = self._price(self._regrouped(trial, pull))
            if found <= (score[0], score[1] + _WARMTH * abs(score[1]) * rng.exponential()):
                design = trial
                score = found
                self._pull = pull
                best = (found, trial) if found < best[0] else best
        return best[1]

    def _regrouped(self, design: Ints, pull: float) -> Ints:
        encoding = self._run.problem.encoding
        hubs, hub_of = encoding.hubs(design), encoding.allocation(design)
        ways = encoding.network.distances[:, hubs] + pull * self._remoteness[hubs]
        hub_of[:] = hubs[ways.argmin(axis=1)]
        hub_of[hubs] = hubs
        return design
