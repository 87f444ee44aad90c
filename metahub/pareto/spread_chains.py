"""The default method of `mopsa`: annealing chains, each aimed at its own part of the front.

In a round, every chain works alone from the same archive, with its own generator and its own
share of the evaluations. Their finds are merged in the chains' order, so the front does not depend
on how many threads ran them.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from metahub.base.arrays import Flags, Floats, Ints, pick
from metahub.core.archive import Archive
from metahub.core.run import Run
from metahub.core.scores import WORST, Score
from metahub.core.shakes import SHAKES
from metahub.core.steps import Step, choose
from metahub.pareto.generic_walk import GenericWalk, walk_of

#: Inner chains weigh the two objectives from 1 : 10 to 10 : 1, on the scale of the front.
_SPREAD = math.log(10)
#: A chain is heated again when it has cooled to this share of the first temperature.
_COLD = 1e-3
#: The chance that a chain starts a round from the archive's best design for its weights.
_REJOIN = 0.3
#: The share of the evaluations for Pareto local search.
_LOOKING = 0.3


class Task(NamedTuple):
    archive: Archive
    weights: Floats
    quota: int  # evaluations
    unexplored: Ints  # archive members whose neighbours are to be priced
    looks: int  # evaluations for each of them
    moves: int  # of the operators, priced as they are


def _core(values: Floats) -> Flags:
    """A front without its tails, which pay much in one objective for next to nothing."""
    near_best = values - values.min(axis=0) < 0.002 * np.ptp(values, axis=0)
    core: Flags = ~near_best.any(axis=1)
    return core if core.sum() >= 3 else np.ones(len(values), np.bool_)


def _covered(front: Floats, point: Floats) -> bool:
    return bool((front <= point).all(axis=1).any())


class Chain:
    def __init__(
        self, run: Run, temperature: float, cooling: float, heat: float, adaptive: bool
    ) -> None:
        self.run, self.problem, self.rng = run, run.problem, run.rng
        self.walk = walk_of(run)
        self.shakes = run.steps_for(SHAKES["hubs"])
        self.design = choose(run.steps_for(["random-hubs"]), run.rng)()
        (self._accepts,), self._adaptive = run.steps_for(["annealing"]), adaptive
        self._hottest, self._cooling, self._heat = temperature, cooling, heat
        self._finds: list[Ints] = []
        self.seconds = 0.0  # that its last task took

    def work(self, task: Task) -> tuple[Ints, Floats, Floats]:
        """Spend a quota on Pareto local search and annealing; return the priced finds."""
        run, encoding, archive = self.run, self.problem.encoding, task.archive
        run.budget, self._finds, began = run.evaluations + task.quota, [], run.seconds()
        size = encoding.n * len(encoding.hubs(self.design))  # of a design's neighbourhood
        self._apply_operators(task)
        for design in task.unexplored:
            self._walk(design, task, -1.0, task.looks)
        if len(archive.values) and self.rng.random() < _REJOIN:
            self.design = archive.designs[(archive.values @ task.weights).argmin()].copy()
        score, shake = WORST, None
        while run.remaining > 4 and not run.done():
            temperature = self._hottest * self._heat / encoding.n
            self._heat = self._heat * self._cooling if self._heat > _COLD else 1.0
            if task.quota < 30 * size and not isinstance(self.walk, GenericWalk):
                # A descent prices whole neighbourhoods; a small quota goes further on single moves.
                self._walk(self.design, task, temperature * 0.1, max(task.quota // 4, 50))
                continue
            candidate = self.design.copy()
            for _ in range(pick(self.rng, (1, 2, 3)) if shake else 0):
                candidate = shake(candidate) if shake else candidate
            self._walk(candidate, task, 0.0, run.remaining)
            found = self._score(candidate, task)
            if shake and found < (score[0], score[1] - 1e-9):
                shake.improved()
            if self._goes_on(found, score, task, temperature):
                self.design, score = candidate.copy(), found
            self._walk(candidate, task, temperature, max(size, min(task.quota // 16, 20 * size)))
            shake = choose(self.shakes, self.rng, self._adaptive)
        designs = np.vstack(self._finds or [self.design[None]])
        run.evaluations += not self._finds
        values, violations = self.problem.evaluate_batch(designs)
        self.seconds = run.seconds() - began
        return designs, values * run.signs, violations

    def _apply_operators(self, task: Task) -> None:
        """Price what the operators make of the front's designs, as it is."""
        run, designs = self.run, task.archive.designs
        for _ in range(task.moves):
            if run.remaining <= 4 or run.done():
                break
            step, known = choose(self.shakes, self.rng, self._adaptive), len(self._finds)
            self._score(step(pick(self.rng, designs) if len(designs) else self.design), task)
            if len(self._finds) > known:
                step.improved()

    def _goes_on(self, found: Score, score: Score, task: Task, temperature: float) -> bool:
        if found[0] != score[0] or found < score:
            return found < score
        best = float((task.archive.values @ task.weights).min(initial=score[1]))
        values = {"candidate": found[1], "current": score[1], "best": best}
        if accepted := self._accepts(**values, temperature=temperature, idle=0):
            self._accepts.improved()
        return bool(accepted)

    def _keep(self, designs: Ints) -> None:
        """Set designs aside, and with them the evaluations that pricing them afresh will take."""
        if len(designs := designs[: self.run.remaining]):
            self._finds.append(designs)
            self.run.evaluations += len(designs)

    def _walk(self, design: Ints, task: Task, temperature: float, steps: int) -> None:
        steps = min(steps, self.run.remaining * 9 // 10 - 2)
        if steps > 0 and not self.run.done():
            finds, used = self.walk(design, task.weights, temperature, steps, task.archive.values)
            self.run.evaluations += used
            self._keep(finds)

    def _score(self, design: Ints, task: Task) -> Score:
        values, violations = self.problem.price(design[None])
        values, front = values[0] * self.run.signs, task.archive.values
        self.run.evaluations += 1
        if not len(front) or (violations[0] <= 0 and not _covered(front, values)):
            self._keep(design[None].copy())
        return float(violations[0]), float(values @ task.weights)


class SpreadChains:
    def __init__(
        self,
        run: Run,
        chains: int,
        temperature: float,
        cooling: float,
        adaptive: bool,
        share: float,
    ) -> None:
        self.run, self._credit, self._share = run, 0.0, share
        self._explored: set[bytes] = set()
        self.chains = [
            Chain(run.branch(seed), temperature, cooling, _COLD ** run.rng.random(), adaptive)
            for seed in run.rng.integers(2**63, size=chains)
        ]
        for chain in self.chains:
            run.steps += chain.run.steps
        run.evaluations += sum(chain.run.evaluations for chain in self.chains)  # of constructions
        self._mutations = run.steps_for(["hub-swap"])
        self._makers, self._front = list[Step](), run.archive.values
        self._compiled = not isinstance(self.chains[0].walk, GenericWalk)

    def propose(self, allowance: int) -> Ints:
        """Run a round within `allowance` evaluations; return some designs for pymoo to price."""
        run, archive = self.run, self.run.archive
        chains, encoding = self.chains, run.problem.encoding
        size = encoding.n * len(encoding.hubs(chains[0].design))
        # On a small budget, rounds are short, so that chains soon learn from each other.
        shortest = min(max((run.evaluations + allowance) // (20 * len(chains)), 600), 40 * size)
        quota = max(shortest, run.evaluations // (8 * len(chains)))
        quota = min(
            quota,
            400_000 if self._compiled and not self._share else 2000,
            allowance // len(chains) - 2,
        )
        if quota > 4:
            # Pareto local search waits until the front has a shape.
            looks = max(2 * size, quota // 50)
            self._credit += _LOOKING * quota * len(chains) * (run.evaluations > 100 * size)
            count = min(int(self._credit // looks), len(chains) * max(quota // looks // 2, 1))
            waiting = self._unexplored(archive, count)
            self._credit = min(self._credit - len(waiting) * looks, quota * len(chains))
            moves = int(self._share * quota)
            tasks = [
                Task(archive, weights, quota, waiting[place :: len(chains)].copy(), looks, moves)
                for place, weights in enumerate(self._weights(len(chains)))
            ]
            self._work(chains, tasks)
        pool = run.archive.designs if len(run.archive.designs) else [chains[0].design]
        self._makers = [pick(run.rng, self._mutations) for _ in chains][:allowance]
        self._front = run.archive.values
        return np.array([step(pick(run.rng, pool)) for step in self._makers])

    def accept(self, values: Floats, violations: Floats) -> None:
        """The proposals only feed the archive; an operator has succeeded if its design did."""
        for step, value, violation in zip(self._makers, values, violations, strict=False):
            if violation <= 0 and not _covered(self._front, value):
                step.improved()

    def _work(self, chains: list[Chain], tasks: list[Task]) -> None:
        before = sum(chain.run.evaluations for chain in chains)
        if self.run.threads == 1:
            finds = list(map(Chain.work, chains, tasks))
        else:
            with ThreadPoolExecutor(self.run.threads) as pool:
                # The slowest chains start first, so that no thread is left waiting for one.
                order = sorted(zip(chains, tasks, strict=True), key=lambda pair: -pair[0].seconds)
                started = {chain: pool.submit(chain.work, task) for chain, task in order}
                finds = [started[chain].result() for chain in chains]
        self.run.evaluations += sum(chain.run.evaluations for chain in chains) - before
        self.run.record(*(np.concatenate(parts) for parts in zip(*finds, strict=True)))

    def _weights(self, count: int) -> Floats:
        """One chain for each objective alone; the others between, in bands of their own."""
        run, values = self.run, self.run.archive.values
        objectives = len(run.signs)
        if not len(values):
            values = run.problem.evaluate_batch(self.chains[0].design)[0]
            run.evaluations += 1
        span, level = np.ptp(values[_core(values)], axis=0), np.abs(values).max(axis=0)
        scale = np.maximum(span, (0.1 if len(values) < 3 else 1e-9) * level)
        ends = min(objectives, count)
        bands = np.array([run.rng.permutation(count - ends) for _ in range(objectives)]).T
        logs = _SPREAD * (bands + run.rng.random(bands.shape)) / max(count - ends, 1)
        if objectives == 2:
            logs[:, 1] = _SPREAD - logs[:, 0]
        weights = np.vstack([np.eye(ends, objectives) + 1e-6, np.exp(logs)])
        return np.asarray(weights / weights.sum(axis=1)[:, None] / np.where(scale > 0, scale, 1))

    def _unexplored(self, archive: Archive, count: int) -> Ints:
        marks = [values.tobytes() for values in archive.values]
        waiting = [place for place, mark in enumerate(marks) if mark not in self._explored]
        chosen = self.run.rng.permutation(np.array(waiting, np.int64))
        if len(chosen):
            chosen = chosen[np.argsort(~_core(archive.values)[chosen], kind="stable")][:count]
        self._explored = self._explored.intersection(marks) | {marks[place] for place in chosen}
        return archive.designs[chosen]
