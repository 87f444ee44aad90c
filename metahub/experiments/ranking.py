"""The verdict of a study: mean ranks, Friedman's test, and Nemenyi's after it."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from metahub.base.arrays import Floats
from metahub.base.text import some
from metahub.experiments import statistics
from metahub.experiments.measures import NEVER, Measured, rounded
from metahub.experiments.statistics import LEVEL
from metahub.experiments.table import Table
from metahub.results.scene import RankDiagram


def _mean(values: Any) -> float:
    known = [value for value in values if value is not None and not math.isnan(value)]
    return sum(known) / len(known) if known else math.nan


def _standing(losses: Floats) -> tuple[float, float]:
    """The share of runs that failed decides first, and then the mean of the others."""
    good = losses[losses < NEVER]
    return 1 - len(good) / len(losses), rounded([good.mean()])[0] if len(good) else 0.0


def _blocks(cases: Sequence[Measured], names: list[str]) -> list[list[Any]]:
    """What is ranked: one row a case; of a single case, one row a seed."""
    if len(cases) > 1:
        return [[_standing(case.losses(name)[1]) for name in names] for case in cases]
    by_seed = [
        dict(zip((it.seed for it in cases[0].results(name)), cases[0].losses(name)[1], strict=True))
        for name in names
    ]
    seeds = [seed for seed in by_seed[0] if all(seed in own for own in by_seed)]
    return [[own[seed] for own in by_seed] for seed in seeds]


class Ranking:
    """Of the cases on which every algorithm has a result. False if there is nothing to rank."""

    def __init__(self, measured: Sequence[Measured]) -> None:
        names = list(dict.fromkeys(name for case in measured for name in case.runs))
        self.cases = [case for case in measured if len(case.runs) == len(names) > 1]
        self._left_out = len(measured) - len(self.cases)
        self._blocks = _blocks(self.cases, names) if self.cases else []
        if not self:
            return
        places = [[sorted(row).index(item) for item in row] for row in self._blocks]
        ranks = statistics.ranks_within(np.array(places))
        order = np.argsort(ranks.mean(axis=0), kind="stable")
        self.names, self.ranks = [names[at] for at in order], ranks[:, order]
        self.means: list[float] = self.ranks.mean(axis=0).tolist()
        self.statistic, self.p, self.exact_p = statistics.friedman_test(ranks)
        self.critical = statistics.critical_difference(*ranks.shape)
        self._unit = "cases" if len(self.cases) > 1 else "seeds"

    def __bool__(self) -> bool:
        return bool(self._blocks)

    def _differ(self, first: int, second: int) -> bool:
        return self.exact_p < LEVEL and abs(self.means[first] - self.means[second]) > self.critical

    def tables(self) -> dict[str, Table]:
        if not self:
            return {name: Table(name, [], []) for name in ("ranks", "friedman", "posthoc")}
        test = [*self.ranks.shape, self.statistic, self.p, self.exact_p, self.critical]
        header = [self._unit, "algorithms", "chi-square", "p", "permutation p"]
        pairs = []
        for a, b in itertools.combinations(range(len(self.names)), 2):
            lead = self.means[b] - self.means[a]
            p = statistics.nemenyi_test(lead, *self.ranks.shape)
            better = self.names[a] if self._differ(a, b) else "neither"
            pairs.append([self.names[a], self.names[b], lead, p, better])
        note = f"'better' needs this p and Friedman's permutation p below {LEVEL}."
        columns = ["first", "second", "lead in mean rank", "p", "better"]
        return {
            "ranks": self._ranks_table(),
            "friedman": Table("Friedman's test", [*header, "critical difference"], [test]),
            "posthoc": Table("Nemenyi's test", columns, pairs, note),
        }

    def _results(self, name: str) -> list[Any]:
        return [result for case in self.cases for result in case.results(name)]

    def _ranks_table(self) -> Table:
        wins = (self.ranks == self.ranks.min(axis=1, keepdims=True)).sum(axis=0).tolist()
        rows = []
        for name, rank, won in zip(self.names, self.means, wins, strict=True):
            results = self._results(name)
            gap = _mean(_mean(case.column(name, "gap_percent")) for case in self.cases)
            spent = ("search_seconds", "cpu_seconds", "evaluations")
            seconds, cpu, evaluations = (_mean(getattr(it, key) for it in results) for key in spent)
            failed = sum(not result.solutions for result in results)
            rows.append([name, rank, gap, won, seconds, cpu, round(evaluations), failed])
        header = ["algorithm", "mean rank", "mean gap %", "wins", "seconds", "CPU seconds"]
        note = " ".join(filter(None, [self._verdict(), self._fairness()]))
        table = Table("Ranking", [*header, "evaluations", "no design"], rows, note)
        return table.with_best({"mean rank": 1, "mean gap %": 1, "wins": -1}, by_case=False)

    def _verdict(self) -> str:
        on = some(list(dict.fromkeys(case.losses(self.names[0])[0] for case in self.cases)), 3)
        text = f"Ranked by {on} on {len(self.ranks)} {self._unit}; a tied win counts for each. "
        text += f"{self._left_out} case(s) lack an algorithm's runs. " * bool(self._left_out)
        p = "p < 0.001" if self.exact_p < 0.001 else f"p = {self.exact_p:.2g}"
        if self.exact_p >= LEVEL:
            return f"{text}Friedman's test finds no difference ({p})."
        close = [name for at, name in enumerate(self.names) if at and not self._differ(0, at)]
        lead = f"but is not shown to beat {some(close, 12)}" if close else "and beats all others"
        return f"{text}{self.names[0]} ranks first {lead} (Friedman: {p}; then Nemenyi)."

    def _fairness(self) -> str:
        """A warning where one budget of evaluations buys very different work."""
        kinds: dict[bool, list[str]] = {True: [], False: []}
        for name in self.names:
            results = self._results(name)
            if all(result.incremental is not None for result in results):
                seconds = _mean(result.search_seconds for result in results)
                kind = any(result.incremental for result in results)
                kinds[kind].append(f"{name} ({seconds:.2g} s a run)")
        if not (all(kinds.values()) and any(case.by_evaluations for case in self.cases)):
            return ""
        return (
            "The budget sets incremental evaluations against full ones. Neighbours are priced "
            f"incrementally by {', '.join(kinds[True])}, and whole designs by "
            f"{', '.join(kinds[False])}. Compare them under a time limit too."
        )

    def diagram(self) -> RankDiagram:
        places = range(len(self.names))
        bars = []
        reached = 0
        for first in places:
            last = max(at for at in places[first:] if not self._differ(first, at))
            if last > max(first, reached):
                bars.append((self.means[first], self.means[last]))
                reached = last
        title = f"Mean ranks; a bar joins those not shown to differ (CD = {self.critical:.2f})"
        return RankDiagram(
            title, dict(zip(self.names, self.means, strict=True)), self.critical, bars
        )
