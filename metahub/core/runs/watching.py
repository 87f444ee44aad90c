"""Telling the user's callback of each new best design or front."""

import dataclasses
import math
import threading
from collections.abc import Callable
from typing import Any

from metahub.base.arrays import Floats, Ints
from metahub.base.errors import PluginError, one_line
from metahub.core.problems.counting import charged_to


@dataclasses.dataclass(frozen=True)
class Improvement:
    """What the `callback` of `solve` gets: a new best feasible design, or the front as it now is.

    Parameters
    ----------
    designs
        One design in each row, in the problem's encoding. With one objective, there is one row.
    objectives
        A row for each design, and a column for each objective. Maximised ones are not negated.
    seconds
        The time that the search has taken so far.
    """

    designs: Ints
    objectives: Floats
    seconds: float


class Watcher:
    """The threads of a run share it, so the callback gets one call at a time, and no step back."""

    def __init__(self, callback: Callable[[Improvement], Any]) -> None:
        self._callback, self._lock, self._best = callback, threading.Lock(), math.inf

    def tell(self, run: Any, designs: Ints, values: Floats) -> None:
        """`values` are as minimised."""
        with self._lock:
            if "callback" in run.reasons or (values.shape[1] == 1 and values[0, 0] >= self._best):
                return
            self._best = values[0, 0]
            news = Improvement(designs.copy(), values * run.signs, run.seconds())
            try:
                stops = charged_to(None, self._callback, news)
            except Exception as error:
                raise PluginError(f"the callback raised {one_line(error)}") from error
            if stops:
                run.reasons.append("callback")
