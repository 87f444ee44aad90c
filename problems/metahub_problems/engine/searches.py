"""The engine's descent and walk, as the algorithms call them."""

import numpy as np

from metahub.toolkit import Floats, Ints, Rng
from metahub_problems.engine.chance import seed
from metahub_problems.engine.descent import PROHIBITIVE, descend
from metahub_problems.engine.engine import Engine, weigh
from metahub_problems.engine.finds import make_finds
from metahub_problems.engine.standin import gather, steer
from metahub_problems.engine.state import COMPLETE, RADII, Work, make_work
from metahub_problems.engine.walk import walk

#: Every so many descents trust no estimate, and so learn afresh how far they can be trusted.
_DOUBT = 32


class Search:
    """The workspace of one search. It remembers its last design, so a shake costs little."""

    def __init__(self, engine: Engine, rng: Rng, sign: float, work: Work | None = None) -> None:
        """It minimises the only objective times `sign`, or what a given workspace is set to."""
        self.engine = engine
        self.rng = rng
        self._sign = sign
        self._calls = 0
        self.work = work or make_work(engine.plan, engine.steered(sign))
        seed(self.work.state, rng)
        # On direct links, the descent meets a limit on trips by refitting, and need not cross it.
        plan = engine.plan
        fitted = (plan.alone >= 0) & (plan.over[plan.alone] == RADII) & (plan.backbone == COMPLETE)
        self._limited = not fitted.all()
        self._plateaus = bool(engine.plan.objectives[:, engine.plan.largest].any())

    def __call__(self, design: Ints, limit: int) -> tuple[float, float, int, bool]:
        if self._calls % _DOUBT == 0:
            self.work.slack[:] = np.inf
        self._calls += 1
        self.work.nodes_first = self.rng.random() < 0.5  # hubs first would undo some shakes
        # Random prices make descents cross the limits, and leave plateaus, in different places.
        price = PROHIBITIVE
        if self._limited and self.rng.random() < 0.5:
            price = 0.02 * 100 ** self.rng.random()
        softness = 0.01 * 100 ** self.rng.random() if self._plateaus else 0.0
        value, violation, used, finished = descend(self.work, design, limit, price, softness)
        self.engine.check(self.work)
        return self._sign * value, violation, used, finished


class Walker:
    """See `Walk`. `signs` turn the objectives into minimised ones."""

    def __init__(self, engine: Engine, rng: Rng, signs: Floats) -> None:
        self._search = Search(engine, rng, 1.0, engine.lodged(make_work(engine.plan)))
        self._signs = signs
        self._finds = make_finds(self._search.work, signs)
        self._weights = b""

    def __call__(
        self, design: Ints, weights: Floats, temperature: float, steps: int, front: Floats
    ) -> tuple[Ints, int]:
        search, finds = self._search, self._finds
        before, search.work = search.work, search.engine.lodged(search.work)
        if weights.tobytes() != self._weights:
            weigh(search.work, weights * self._signs)
            gather(search.work)
            self._weights = weights.tobytes()
        elif search.work is not before:
            steer(search.work)
        if temperature == 0:
            return finds.designs[:0], search(design, steps)[2]
        used = walk(search.work, finds, front, design, temperature, steps)
        search.engine.check(search.work)
        return finds.designs[: finds.size].copy(), used
