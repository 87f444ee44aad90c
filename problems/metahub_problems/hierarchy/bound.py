"""Bounds for two tiers, by going through all sets of hubs, the most promising first.

For each set it decides which hubs are central, then the link of each other hub, then the
allocations. At each step, the bounds of `screening` rule out what cannot beat the best design.
"""

import itertools
import math

import numpy as np

from metahub import Prover, Tiers
from metahub.toolkit import TOLERANCE, Flags, Floats, Ints, frozen
from metahub_problems.common.relaxation import cutoff
from metahub_problems.hierarchy import screening
from metahub_problems.hierarchy.model import Rules
from metahub_problems.hierarchy.screening import UNDECIDED

#: With more sets of hubs, or more arrangements of one, the exact model is the better hope.
_SETS, _ARRANGEMENTS = 2_000_000, 200_000
#: Entries that a call of a kernel visits, about.
_EFFORT = 1e8


def enumerate_hubs(encoding: Tiers, flows: Floats, rules: Rules, prover: Prover) -> bool:
    """Report bounds. False if there is no design to start from, or too much to go through."""
    p = encoding.most
    central = encoding.central
    needed = int(encoding.required.sum())
    orders = math.factorial(central - 1) // 2 if encoding.ring else 1
    arrangements = math.comb(p, central) * orders * central ** (p - central)
    sets = math.comb(int(encoding.candidates.sum()) - needed, p - needed)
    if prover.best is None or sets > _SETS or arrangements > _ARRANGEMENTS:
        return False
    _Enumeration(encoding, flows, rules, prover).run()
    return True


def _hub_sets(encoding: Tiers) -> Ints:
    required = np.flatnonzero(encoding.required).tolist()
    free = np.flatnonzero(encoding.candidates & ~encoding.required).tolist()
    others = itertools.combinations(free, encoding.most - len(required))
    return np.fromiter(((*required, *it) for it in others), np.dtype((np.int64, encoding.most)))


def _arrangements(encoding: Tiers) -> tuple[Ints, Ints]:
    """A tree of ever more decided arrangements, each before those under it; and where those end.

    [a, 0] has the places of a set's hubs in the order of a design's list, and [a, 1] their links.
    """
    p, central = encoding.most, encoding.central
    tree, ends = [[[UNDECIDED] * p] * 2], [0]

    def grow(order: list[int], links: list[int]) -> None:
        tree.append([order, links + [UNDECIDED] * (p - len(links))])
        ends.append(at := len(ends))
        for link in range(central if len(links) < p else 0):
            grow(order, [*links, link])
        ends[at] = len(tree)

    for first, *rest in itertools.combinations(range(p), central):
        below = [place for place in range(p) if place not in (first, *rest)]
        for order in itertools.permutations(rest) if encoding.ring else [tuple(rest)]:
            if not encoding.ring or order[0] < order[-1]:
                grow([first, *order, *below], list(range(central)) if central > 1 else [0] * p)
    return np.array(tree), np.array([len(tree), *ends[1:]])


class _Enumeration:
    def __init__(self, encoding: Tiers, flows: Floats, rules: Rules, prover: Prover) -> None:
        assert prover.best is not None
        self.encoding = encoding
        self.prover = prover
        self.goal = prover.evaluate(prover.best)[1]
        self.tree, self.ends = _arrangements(encoding)
        self.batch = 1 + int(_EFFORT / encoding.n**2 / encoding.most**2)
        self.weight = flows.sum(axis=0) + flows.sum(axis=1)
        d, slack = encoding.network.distances, 1 + 2 * TOLERANCE
        self.case = screening.make_case(
            encoding.most,
            flows=frozen(flows),
            lengths=d,
            times=frozen(rules.times),
            reaches=frozen(rules.hub_radius * slack >= d.T, np.bool_),
            feeds=frozen(
                (d <= rules.central_radius * slack) & encoding.central_candidates, np.bool_
            ),
            factors=np.array(
                [
                    (rules.alpha_hub, rules.alpha_central),
                    (rules.time_alpha_hub, rules.time_alpha_central),
                ]
            ),
            deadline=rules.deadline * slack,
            central=encoding.central,
            ring=encoding.ring,
        )

    def run(self) -> None:
        prover = self.prover
        batch = self.batch
        sets = _hub_sets(self.encoding)
        bounds = np.empty(len(sets))
        for at in range(0, len(sets), batch):
            if prover.done():
                return
            screening.bound_sets(
                self.case, sets[at : at + batch], cutoff(self.goal), bounds[at : at + batch]
            )
        for at in np.argsort(bounds, kind="stable"):
            if bounds[at] >= cutoff(self.goal):
                break
            prover.prove(max(bounds[at], 0.0))
            self._arrange(sets[at])
            if prover.done():
                return
        prover.prove(self.goal)

    def _arrange(self, hubs: Ints) -> None:
        tree, at = self.tree, 0
        while at < len(tree) and not self.prover.done():
            stop = min(at + self.batch, len(tree))
            at, found = screening.next_open(
                self.case, hubs, tree, self.ends, at, stop, cutoff(self.goal)
            )
            if found:
                order, links = tree[at - 1]
                self._allocate(np.concatenate([hubs[order], links]))

    def _allocate(self, tiers: Ints) -> None:
        """Branch on the allocations to the arrangement that the case holds."""
        case = self.case
        waiting: list[Flags] = [case.belief < np.inf]
        while waiting and not self.prover.done():
            if not screening.narrow_allocations(case, waiting.pop(), cutoff(self.goal)):
                continue
            liked, allowed = case.belief.argmin(axis=1), case.belief < np.inf
            violation, value = self.prover.evaluate(np.concatenate([tiers[liked], tiers]))
            self.goal = min(self.goal, value) if violation == 0 else self.goal
            if (undecided := allowed.sum(axis=1) > 1).any():
                node = np.where(undecided, self.weight, -1).argmax()
                only = allowed.copy()
                only[node] = False
                only[node, liked[node]], allowed[node, liked[node]] = True, False
                waiting += [allowed, only]
