"""Telling the user's callback of each new best design or front."""

import dataclasses
import math
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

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
    """The threads of a run share it, so the callback gets one call at a time."""

    def __init__(self, callback: Callable[[Improvement], Any]) -> None:
        self._callback, self._lock = callback, threading.Lock()
        self._best = math.inf  # of a single objective, where one thread may lag behind another

    def tell(self, run: Any, designs: Ints, values: Floats) -> None:
        """`values` are as minimised."""
        with self._lock:
            if "callback" in run.reasons:
                return
            if len(run.signs) == 1:
                if values.item() >= self._best:
                    return
                self._best = values.item()
            news = Improvement(designs.copy(), values * run.signs, run.seconds())
            try:
                answer = charged_to(None, self._callback, news)
            except Exception as error:
                raise PluginError(f"the callback raised {one_line(error)}") from error
            if isinstance(answer, np.ndarray) and answer.dtype == np.bool_ and answer.size == 1:
                answer = answer.item()  # as from `news.objectives < 100`
            if answer is True or answer is np.True_:
                run.reasons.append("callback")
