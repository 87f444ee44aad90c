"""The compiled descent: settle by exact moves, then try the hub moves that look best."""

from typing import NamedTuple

import numpy as np

from metahub.base.arrays import Floats, Ints, Rng
from metahub.base.compiled import afford, inlined, lean_kernel
from metahub_problems.common.clusters import (
    Clusters,
    Tables,
    adopt,
    make_clusters,
    write_allocation,
)
from metahub_problems.common.pacing import passes_per_call
from metahub_problems.median.costs import OVERLOAD, WAITING, Sites, link_hubs, totals
from metahub_problems.median.moves import exchange, reallocate, relocate
from metahub_problems.median.scan import Scan, apply_move, make_scan, propose

#: Hub moves that are tried, best estimate first, before a design counts as a local optimum.
_TRIALS = 4
#: A move is not tried if it is estimated to lose more than this share of the cost.
_SLACK = 0.005
#: An overloaded design is settled again this often, each time with a higher price on overload.
_REPAIRS = 4
#: Passes beyond a call's allowance. It is a last guard against rounding that goes in circles.
_PASSES = 1000


class Work(NamedTuple):
    weights: Floats  # on overload and on waiting time
    meter: Ints  # evaluations used and allowed; then the passes left in this call
    trial: Ints  # [i]
    scratch: Floats  # [i]
    exhausted: Ints  # hashes of designs whose hub moves have all failed


class MedianDescent:
    """The workspace of one search. It remembers its last design, so a shake costs little."""

    def __init__(self, tables: Tables, sites: Sites, rng: Rng, overload_price: float = 0.0) -> None:
        n = len(tables.demand)
        self.tables, self.sites, self.rng = tables, sites, rng
        self.clusters = make_clusters(tables, sites.most)
        self.scan = make_scan(n, sites.most)
        meter, trial, exhausted = (np.zeros(size, np.int64) for size in (3, n, 1024))
        self.work = Work(np.zeros(2), meter, trial, np.empty(n), exhausted)
        self._state = (tables, sites, self.clusters, self.scan, self.work)
        self._overload_price, self._passes = overload_price, passes_per_call(n * n)

    def __call__(self, design: Ints, limit: int) -> tuple[float, float, int, bool]:
        return descend(*self._state, design, self._price(), limit, self._passes)

    def many(self, designs: Ints, limit: int, bar: float) -> tuple[Floats, int]:
        scores = np.empty((len(designs), 2))
        count, used = descend_many(
            *self._state, designs, self._price(), limit, self._passes, bar, scores
        )
        return scores[:count], used

    def _price(self) -> float:
        """A random price on overload makes descents cross the capacities in different places."""
        return self._overload_price and self._overload_price * 30 ** (self.rng.random() - 1)


@lean_kernel
def _settle(
    tables: Tables, sites: Sites, clusters: Clusters, work: Work, design: Ints, price: float
) -> tuple[float, float]:
    """Go to `design`, and on to a local optimum of the exact moves. Return overload and cost."""
    weights, meter = work.weights, work.meter
    adopt(tables, clusters, design)
    link_hubs(tables, sites, clusters)
    cost = wait = overload = 0.0
    for _ in range(_REPAIRS):
        weights[OVERLOAD], improved = price, True
        while improved and meter[2] > -_PASSES:
            meter[2] -= 1
            improved = relocate(tables, sites, clusters, weights, work.scratch, meter)
            if reallocate(tables, sites, clusters, weights, work.scratch, meter):
                improved = True
            elif sites.loaded and not improved:
                improved = exchange(tables, sites, clusters, weights, meter)
        cost, wait, overload = totals(sites, clusters)
        if overload == 0:
            break
        price *= 6
    write_allocation(clusters, design)
    return overload, cost + weights[WAITING] * wait


@inlined
def _fingerprint(design: Ints, weight: float) -> int:
    mixed = np.int64(weight * 1e15 % 1e15) + 1
    for hub in design:
        mixed = (mixed ^ hub) * 1099511628211 + (mixed >> 29)
    return int(mixed)


@inlined
def _copy(source: Ints, target: Ints) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@lean_kernel
def descend(
    tables: Tables,
    sites: Sites,
    clusters: Clusters,
    scan: Scan,
    work: Work,
    design: Ints,
    price: float,
    limit: int,
    passes: int,
) -> tuple[float, float, int, bool]:
    """Improve `design` in place; see `Descent`. `price` is the first price on overload."""
    meter, trial, n = work.meter, work.trial, len(design)
    meter[0], meter[1], meter[2] = 1, limit, passes
    adopt(tables, clusters, design)
    link_hubs(tables, sites, clusters)
    cost, wait, overload = totals(sites, clusters)
    cost += work.weights[WAITING] * wait
    _copy(design, trial)
    rows = tries = 0
    scanned, mark = False, 0
    while True:
        found_overload, found = _settle(tables, sites, clusters, work, trial, price)
        gained = found < cost - sites.epsilon - 1e-12 * abs(cost)
        if found_overload < overload * (1 - 1e-9) or (found_overload <= overload and gained):
            _copy(trial, design)
            overload, cost, scanned = found_overload, found, False
            if meter[2] <= 0:
                return cost, overload, meter[0], False
        else:
            adopt(tables, clusters, design)
        if not scanned:
            mark = _fingerprint(design, work.weights[WAITING])
            p = clusters.size[0]
            if work.exhausted[mark & 1023] == mark or not afford(meter, (n - p) * p):
                break
            rows, tries, scanned = propose(tables, sites, clusters, scan), _TRIALS, True
        best = 0
        for row in range(rows):
            if scan.gain[row] > scan.gain[best]:
                best = row
        hopeless = overload == 0 and scan.gain[best] < -_SLACK * cost
        if tries == 0 or hopeless or scan.gain[best] == -np.inf or not afford(meter, 1):
            work.exhausted[mark & 1023] = mark
            break
        apply_move(tables, clusters, scan.old[best], scan.new[best], trial)
        scan.gain[best], tries = -np.inf, tries - 1
    return cost, overload, meter[0], True


@lean_kernel
def descend_many(
    tables: Tables,
    sites: Sites,
    clusters: Clusters,
    scan: Scan,
    work: Work,
    designs: Ints,
    price: float,
    limit: int,
    passes: int,
    bar: float,
    scores: Floats,
) -> tuple[int, int]:
    """`descend` on each row while the passes last; return the rows finished and the evaluations."""
    count = used = 0
    while count < len(designs) and used < limit and passes > 0:
        cost, overload, spent, finished = descend(
            tables, sites, clusters, scan, work, designs[count], price, limit - used, passes
        )
        scores[count, 0], scores[count, 1] = overload, cost
        count, used, passes = count + finished, used + spent, work.meter[2]
        if not finished or (overload == 0 and cost < bar):
            break
    return count, used
