"""The compiled descent: settle by exact moves, then try the hub moves that look best."""

import numpy as np

from metahub.toolkit import Floats, Ints, Rng
from metahub_problems.engine.clusters import (
    Clusters,
    Tables,
    adopt,
    copy,
    fingerprint,
    make_clusters,
    write_allocation,
)
from metahub_problems.engine.compiling import inner_kernel, lean_kernel
from metahub_problems.engine.meter import EFFORT, Meter, afford, begin
from metahub_problems.engine.scan import Scan, apply_move, best_proposal, make_scan, propose
from metahub_problems.engine.structs import Struct
from metahub_problems.median.costs import Sites, link_hubs, totals
from metahub_problems.median.moves import exchange, reallocate, relocate

#: Hub moves that are tried, best estimate first, before a design counts as a local optimum.
_TRIALS = 4
#: A move is not tried if it is estimated to lose more than this share of the cost.
_SLACK = 0.005
#: An overloaded design is settled again this often, each time with a higher price on overload.
_REPAIRS = 4
#: Passes of one settling. It is a last guard against rounding that goes in circles.
_PASSES = 1000


class Work(Struct):
    tables: Tables
    sites: Sites
    clusters: Clusters
    scan: Scan
    meter: Meter
    trial: Ints  # [i]
    scratch: Floats  # [i]


class LinearDescent:
    """The workspace of one search. It remembers its last design, so a shake costs little."""

    def __init__(self, tables: Tables, sites: Sites, rng: Rng, overload_price: float) -> None:
        shared = ("alpha", "flow", "rough", "fixed", "candidate", "required", "fewest", "most")
        self.work = Work(
            tables=tables,
            sites=sites,
            clusters=make_clusters(tables, sites.most),
            scan=make_scan(**{name: getattr(sites, name) for name in shared}),
            meter=Meter(),
            trial=np.zeros(len(tables.demand), np.int64),
            scratch=np.empty(len(tables.demand)),
        )
        self._rng, self._overload_price = rng, overload_price

    def __call__(self, design: Ints, limit: int) -> tuple[float, float, int, bool]:
        return descend(self.work, design, self._price(), limit, EFFORT)

    def many(self, designs: Ints, limit: int, bar: float) -> tuple[Floats, int]:
        scores = np.empty((len(designs), 2))
        count, used = descend_many(self.work, designs, self._price(), limit, bar, scores)
        return scores[:count], used

    def _price(self) -> float | None:
        """A random price on overload makes descents cross the capacities in different places."""
        if not self._overload_price:
            return None
        return float(self._overload_price * 30 ** (self._rng.random() - 1))


@inner_kernel
def _settle(work: Work, design: Ints, price: float | None) -> tuple[float, float]:
    """Go to `design`, and on to a local optimum of the exact moves. Return overload and cost."""
    tables = work.tables
    sites = work.sites
    clusters = work.clusters
    meter = work.meter
    adopt(tables, clusters, design)
    link_hubs(tables, sites, clusters)
    cost = overload = 0.0
    toll = 0.0 if price is None else price
    for _ in range(_REPAIRS):
        for _ in range(_PASSES):
            meter.effort -= len(design) ** 2
            improved = relocate(tables, sites, clusters, toll, work.scratch, meter)
            improved |= reallocate(tables, sites, clusters, toll, work.scratch, meter)
            if price is not None and not improved:
                improved = exchange(tables, sites, clusters, toll, meter)
            if not improved:
                break
        overload, cost = totals(sites, clusters)
        if overload == 0:
            break
        toll *= 6
    write_allocation(clusters, design)
    return overload, cost


@lean_kernel
def descend(
    work: Work, design: Ints, price: float | None, limit: int, effort: float
) -> tuple[float, float, int, bool]:
    """Improve `design` in place; see `Descent`. `price` is the first price on overload.

    It is None without capacities, and Numba then compiles nothing of `exchange`.
    """
    tables, sites, clusters = work.tables, work.sites, work.clusters
    meter, scan, trial = work.meter, work.scan, work.trial
    begin(meter, limit, effort)
    copy(design, trial)
    adopt(tables, clusters, trial)
    link_hubs(tables, sites, clusters)
    overload, cost = totals(sites, clusters)
    scanned, tries, mark = False, 0, 0
    while True:
        found_overload, found = _settle(work, trial, price)
        gained = found < cost - sites.epsilon - 1e-12 * abs(cost)
        if found_overload < overload * (1 - 1e-9) or (found_overload <= overload and gained):
            copy(trial, design)
            overload, cost = found_overload, found
            scanned = False
            if meter.effort <= 0:
                return cost, overload, meter.used, False
        else:
            copy(design, trial)
            adopt(tables, clusters, trial)
        p = clusters.size
        if not scanned:
            mark = fingerprint(design)
            if scan.exhausted[mark & 1023] == mark or not afford(meter, (len(design) - p) * p):
                break
            propose(tables, clusters, scan)
            scanned, tries = True, _TRIALS
        best = best_proposal(scan, p)
        hopeless = overload == 0 and scan.gain[best] < -_SLACK * cost
        if tries == 0 or hopeless or scan.gain[best] == -np.inf or not afford(meter, 1):
            scan.exhausted[mark & 1023] = mark
            break
        apply_move(tables, clusters, scan.old[best], scan.new[best], trial)
        scan.gain[best] = -np.inf
        tries -= 1
    return cost, overload, meter.used, True


@lean_kernel
def descend_many(
    work: Work, designs: Ints, price: float | None, limit: int, bar: float, scores: Floats
) -> tuple[int, int]:
    """`descend` on each row while effort is left; return the rows finished and the evaluations."""
    count, used, effort = 0, 0, EFFORT
    while count < len(designs) and used < limit and effort > 0:
        cost, overload, spent, finished = descend(work, designs[count], price, limit - used, effort)
        scores[count, 0], scores[count, 1] = overload, cost
        count += finished
        used += spent
        effort = work.meter.effort
        if not finished or (overload == 0 and cost < bar):
            break
    return count, used
