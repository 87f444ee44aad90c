"""What a compiled search may do in one call."""

from metahub_problems.engine.compiling import inlined
from metahub_problems.engine.structs import Struct

#: Array entries that vector loops visit in about ten milliseconds. Then Python gets to look at
#: the clock and at Ctrl-C.
EFFORT = 4e7


class Meter(Struct):
    used: int = 0  # evaluations
    limit: int = 0
    effort: float = 0.0  # array entries left to visit


@inlined
def begin(meter: Meter, limit: int, effort: float) -> None:
    """The design that a call starts from is its first evaluation."""
    meter.used = 1
    meter.limit = limit
    meter.effort = effort


@inlined
def afford(meter: Meter, evaluations: int) -> bool:
    """Charge a step. One that does not fit forfeits the rest."""
    fits = meter.used + evaluations <= meter.limit
    meter.used = meter.used + evaluations if fits else meter.limit
    return fits
