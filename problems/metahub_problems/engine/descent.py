"""The descent: settle by exact moves, then try the hub moves that look best.

All of its state is in the workspace, so it can pause anywhere and go on in the next call.
"""

import numpy as np

from metahub.toolkit import Ints
from metahub_problems.engine.clusters import adopt, copy, fingerprint, write_allocation
from metahub_problems.engine.compiling import inlined, inner_kernel, lean_kernel
from metahub_problems.engine.fitting import fitted_measure, refit, screen
from metahub_problems.engine.indexing import fill
from metahub_problems.engine.measuring import cost, measure, merit, violation
from metahub_problems.engine.meter import EFFORT, afford, begin
from metahub_problems.engine.moves import eject, reallocate
from metahub_problems.engine.relocating import may_replace, relocate, rename
from metahub_problems.engine.rewiring import rewire
from metahub_problems.engine.scan import apply_move, best_proposal, propose
from metahub_problems.engine.standin import estimate
from metahub_problems.engine.state import COMPLETE, Work

#: The phases of settling. A later one runs only when the earlier ones have nothing left to gain.
_RELOCATE, _REALLOCATE, _REWIRE, _EJECT, _SETTLED = range(5)
#: Hub moves that are tried, best estimate first, before a design counts as a local optimum.
_TRIALS = 4
#: A hub move is not tried if it is estimated to lose more than this share of the cost.
_HOPELESS = 0.005
#: Only designs within this share of the best so far are worth ejections.
_PROMISING = 0.005
#: A design that breaks a limit is settled again this often, at a higher price each time.
_REPAIRS = 3
#: The last of these prices, in units of the objective's size.
PROHIBITIVE = 1e7
#: A largest value is under strain from this share of it on.
_STRAINED = 0.85
#: Passes of one settling. It is a last guard against rounding that goes in circles.
_PASSES = 2000


@inner_kernel
def take(work: Work, design: Ints) -> None:
    """Become this design, moving only the nodes that differ."""
    n = len(work.clusters.slot)
    adopt(work.tables, work.clusters, design)
    copy(design[n : n + work.plan.wiring], work.routes.wiring)
    fill(work.wish, -1)
    work.stale = True


@inner_kernel
def write(work: Work, design: Ints) -> None:
    write_allocation(work.clusters, design)
    copy(work.routes.wiring, design[len(work.clusters.slot) :])


@inner_kernel
def _start(work: Work, design: Ints, price: float, softness: float) -> tuple[float, float]:
    """Begin to settle a design. Return its cost and its violation."""
    plan = work.plan
    take(work, design)
    work.price, work.softness = price * work.size, 0.0
    work.phase = _REALLOCATE if work.nodes_first else _RELOCATE
    work.cursor = work.clean = work.passes = 0
    work.repairs = _REPAIRS if price == PROHIBITIVE else 0
    work.gained, work.strict = False, price == PROHIBITIVE and softness == 0
    measure(work)
    found, broken = cost(work, work.now), violation(work, work.now)
    fitted = fitted_measure(work)
    if fitted >= 0:
        estimate(work)
        if refit(work, fitted, work.trial):
            take(work, work.trial)
            measure(work)
    for m in range(len(plan.over)):
        if plan.largest[m] and work.weight[m] > 0:
            top = work.now.value[m]
            work.threshold[m] = top - (1 - _STRAINED) * abs(top)
            work.softness, work.stale = softness, True
    return found, broken


@inner_kernel
def _next_phase(work: Work) -> None:
    work.clean = 0 if work.gained else work.clean | 1 << work.phase
    work.stale |= work.gained
    work.cursor, work.gained = 0, False
    work.passes += 1
    skipped = 1 << _REWIRE if work.plan.backbone == COMPLETE else 0
    broken = violation(work, work.now) > 0
    # A higher price on the limits will only add to what they cost now.
    least = merit(work, work.now) if broken and not work.softness else cost(work, work.now)
    repairable = broken and (work.best_violation > 0 or least < work.best_cost or work.strict)
    if not repairable and least > work.record + _PROMISING * abs(work.record):
        skipped |= 1 << _EJECT
    phase = _REALLOCATE if work.phase == _RELOCATE and not work.clean >> _REALLOCATE & 1 else 0
    while (work.clean | skipped) >> phase & 1:
        phase += 1
    if work.meter.used >= work.meter.limit or work.passes > _PASSES:
        phase = _SETTLED
    elif phase == _SETTLED and (work.softness > 1e-6 or (repairable and work.repairs < _REPAIRS)):
        work.repairs += 1
        work.price = PROHIBITIVE * work.size if work.repairs >= _REPAIRS else 8 * work.price
        work.softness = min(work.softness, 1e-6)
        phase = work.clean = 0
        work.estimated = False
    work.phase = phase


@inner_kernel
def _settle(work: Work) -> bool:
    """Go on to a local optimum of the exact moves, and measure it; False if it has paused."""
    going = True
    while True:
        if work.stale:
            measure(work)
        if work.phase == _SETTLED or not going:
            return work.phase == _SETTLED
        if not work.estimated:
            estimate(work)
        if work.phase == _RELOCATE:
            going = relocate(work)
        elif work.phase == _REALLOCATE:
            going = reallocate(work)
        elif work.phase == _REWIRE:
            going = rewire(work)
        else:
            going = eject(work)
        if work.stale or work.gained:  # running sums of the values drift, and trials overwrite them
            measure(work)
        if going:
            _next_phase(work)
            going = work.meter.effort > 0


@inner_kernel
def _keep_if_better(work: Work) -> bool:
    """Before any hub move, an equal design is kept too: it may be under less strain."""
    found, broken = cost(work, work.now), violation(work, work.now)
    margin = 1e-11 * abs(work.best_cost) * (-0.01 if work.tries < 0 else 1.0)
    cheaper = found < work.best_cost - margin or (work.tries < 0 and found == work.best_cost)
    if not (
        broken < work.best_violation * (1 - 1e-9) or (broken <= work.best_violation and cheaper)
    ):
        return False
    write(work, work.best)
    work.best_cost = found
    work.best_violation = broken
    work.tries = -1
    if broken == 0:
        work.record = min(work.record, found)
    return True


@inner_kernel
def hub_move(work: Work, old: int, new: int, design: Ints) -> bool:
    """Write the design with one hub closed, one site opened, or both; False if there is none."""
    wiring = design[len(work.clusters.slot) :]
    if work.plan.backbone != COMPLETE:  # opening and closing are left to the encoding's shakes
        if old < 0 or new < 0 or not may_replace(work, old, new):
            return False
        copy(work.routes.wiring, wiring)
        rename(work, wiring, old, new)
    apply_move(work.tables, work.clusters, old, new, design)
    return True


@inner_kernel
def _next_trial(work: Work) -> bool:
    """Put the best design, changed by its next hub move, into `trial`; False if none is left."""
    scan, n = work.scan, len(work.clusters.slot)
    mark, m = fingerprint(work.best), fitted_measure(work)
    floor = -_HOPELESS * abs(work.best_cost) if work.best_violation == 0 else -np.inf
    if work.tries < 0 and scan.exhausted[mark & 1023] == mark:
        return False
    take(work, work.best)
    p = work.clusters.size
    if work.tries < 0:
        if not afford(work.meter, (n - p) * p):
            return False
        measure(work)
        estimate(work)
        propose(work.tables, work.clusters, scan)
        work.meter.effort -= 2 * n * n
        work.tries = 1 if work.blind else _TRIALS
        if m >= 0 and work.plan.backbone == COMPLETE:
            screen(work, m, floor)
        if m >= 0 and refit(work, m, work.trial):
            return True
    while work.tries > 0:
        row = best_proposal(scan, p)
        gain, scan.gain[row] = scan.gain[row], -np.inf
        if gain < floor or gain == -np.inf:
            break
        if hub_move(work, scan.old[row], scan.new[row], work.trial):
            work.tries -= 1
            return afford(work.meter, 1)
    if m < 0:  # else the next look draws other swaps
        scan.exhausted[mark & 1023] = mark
    return False


@inlined
def _same(first: Ints, second: Ints) -> bool:
    differ = False
    for place in range(len(first)):
        differ |= first[place] != second[place]
    return not differ


@lean_kernel
def descend(
    work: Work, design: Ints, limit: int, price: float, softness: float
) -> tuple[float, float, int, bool]:
    """Improve `design` in place; see `Descent`. The objective is the weighted cost.

    `price` is the first price on broken limits, and `softness` the first weight of strain.
    """
    begin(work.meter, limit, EFFORT)
    if not (work.paused and _same(work.best, design)):
        copy(design, work.best)
        work.best_cost, work.best_violation = _start(work, work.best, price, softness)
        work.tries = -1
    while True:
        work.paused = not _settle(work)
        kept = _keep_if_better(work)
        if work.paused:
            break
        if not kept and work.tries < 0 and not work.strict:
            # Crossing limits or easing strain has led to a worse design; now do neither.
            _start(work, work.best, PROHIBITIVE, 0.0)
        elif _next_trial(work):
            _start(work, work.trial, price, softness)
        else:
            break
    copy(work.best, design)
    return work.best_cost, work.best_violation, work.meter.used, not work.paused
