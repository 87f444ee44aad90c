"""What a run has spent of its limits, and why it stops."""

import math
import os
import time
from typing import Any

from metahub.core.runs.limits import Limits
from metahub.jit.clock import compiler

#: The evaluations of a run that has no limit on them.
UNLIMITED = 2**62
#: Seconds past the time limit that a run may take to evaluate its first design.
_GRACE = 0.1


def _processor_clock() -> float:
    """Of all threads, and of the solver's processes that have ended; without compiling."""
    times = os.times()
    children = times.children_user + times.children_system
    return time.process_time() + children - compiler.cpu_seconds


class Budget:
    """A clock that stands still while Numba compiles, and a count of evaluations."""

    def __init__(self, limits: Limits) -> None:
        self.limits, self.evaluations = limits, 0
        self.deadline = limits.time_limit or math.inf
        self.budget = limits.max_evaluations or UNLIMITED
        self.stops_on_stall = limits.time_limit is None and limits.max_evaluations is None
        self.reasons: list[str] = []  # why to stop at once
        self.incremental: set[str] = set()  # the problem's own searches that have been used
        self._start_clock()

    def _start_clock(self) -> None:
        """Count the time from now."""
        self._processor_began = _processor_clock()
        self._began = compiler.clock()

    def seconds(self) -> float:
        """Seconds of search so far, without the time spent compiling."""
        return compiler.clock() - self._began

    def cpu_seconds(self) -> float:
        return max(_processor_clock() - self._processor_began, 0.0)

    @property
    def remaining(self) -> int:
        """The number of evaluations left. Without a limit on them, it is huge."""
        return self.budget - self.evaluations

    def stop_reason(self) -> str | None:
        if self.reasons:
            return self.reasons[0]
        if self.evaluations >= self.budget:
            return "evaluation limit"
        return "time limit" if self.out_of_time() else None

    def out_of_time(self) -> bool:
        grace = 0.0 if self.evaluations else _GRACE
        return self.seconds() >= self.deadline + grace

    def done(self) -> bool:
        """Whether the search must stop. An algorithm should ask every few milliseconds."""
        return self.stop_reason() is not None

    def lift_budget(self) -> None:
        """A proof is not counted in evaluations, so it is not held to their limit."""
        self.budget = UNLIMITED

    def share_clock(self, other: "Budget") -> None:
        """Keep the other's time, and stop when it must."""
        self.reasons, self._began = other.reasons, other._began
        self.incremental = other.incremental
        self.deadline, self.stops_on_stall = other.deadline, other.stops_on_stall

    # Each process has a clock of its own, so a pickle holds the seconds spent.
    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_began": -self.seconds()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _began=state["_began"] + compiler.clock())
