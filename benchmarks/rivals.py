"""Plug-ins for what a user might pick instead of metahub's searches.

The two GAs are written as their libraries' manuals suggest, with a NumPy evaluator and the usual
encoding for this problem: a set of hubs, each node at its nearest or, by a gene, its second
nearest. They hand their best designs to the run, which keeps the clock.
"""

import random
import shlex
import subprocess
from typing import Any

import numpy as np

import metahub
from metahub import Algorithm, Run, register_algorithm
from metahub.experiments.suites import suite


def numpy_cost(problem: Any, design: Any) -> float:
    """The median cost in vectorised NumPy."""
    network, nodes = problem.network, np.arange(len(design))
    d, (collection, alpha, distribution) = network.distances, problem.factors
    legs = (
        collection * network.outflow @ d[nodes, design]
        + distribution * network.inflow @ d[design, nodes]
    )
    return float(legs + alpha * np.vdot(network.flows, d.take(design, 0).take(design, 1)))


class _Decoder:
    def __init__(self, run: Run) -> None:
        self.run, self.best = run, np.inf

    def __call__(self, hubs: Any, second: Any) -> float:
        hubs, network = np.asarray(hubs), self.run.problem.network
        order = network.distances[:, hubs].argsort(axis=1)
        design = hubs[order[np.arange(network.n), np.asarray(second, int)]]
        design[hubs] = hubs
        if (cost := numpy_cost(self.run.problem, design)) < self.best:
            self.best = cost
            self.run.evaluate(design)
        return cost


@register_algorithm("plain-deap")
class PlainDeap(Algorithm):
    """(mu + lambda) with tournaments, from DEAP's own algorithms."""

    def search(self, run: Run) -> None:
        from deap import algorithms, base, tools

        class Fitness(base.Fitness):
            weights = (-1.0,)

        class Member:
            def __init__(self, hubs: list[int], second: Any) -> None:
                self.hubs, self.second, self.fitness = hubs, second, Fitness()

        n, p, cost = run.problem.network.n, run.problem.encoding.most, _Decoder(run)
        random.seed(run.limits.seed)

        def mate(first: Member, second: Member) -> tuple[Member, Member]:
            shared = set(first.hubs) & set(second.hubs)
            rest = sorted({*first.hubs, *second.hubs} - shared)
            first.hubs = [*shared, *random.sample(rest, p - len(shared))]
            first.second = np.where(run.rng.random(n) < 0.5, first.second, second.second)
            return first, second

        def mutate(member: Member) -> tuple[Member]:
            if random.random() < 0.5:
                member.second[random.randrange(n)] ^= True
            elif (site := random.randrange(n)) not in member.hubs:
                member.hubs[random.randrange(p)] = site
            return (member,)

        toolbox = base.Toolbox()
        toolbox.register("clone", lambda member: Member(list(member.hubs), member.second.copy()))
        toolbox.register("mate", mate)
        toolbox.register("mutate", mutate)
        population: list[Member] = []
        children = [Member(random.sample(range(n), p), np.zeros(n, bool)) for _ in range(100)]
        while not run.done():
            for child in children:
                child.fitness.values = (cost(child.hubs, child.second),)
            pool = list(
                {member.fitness.values: member for member in population + children}.values()
            )
            population = tools.selBest(pool, 2) + tools.selTournament(pool, 98, 2)
            children = algorithms.varOr(population, toolbox, 100, 0.4, 0.6)


@register_algorithm("plain-pymoo")
class PlainPymoo(Algorithm):
    """pymoo's GA with the subset operators that its manual describes for such problems."""

    def search(self, run: Run) -> None:
        from pymoo.algorithms.soo.nonconvex.ga import GA
        from pymoo.core.problem import Problem
        from pymoo.core.repair import Repair
        from pymoo.core.termination import NoTermination
        from pymoo.operators.crossover.ux import UniformCrossover
        from pymoo.operators.mutation.bitflip import BitflipMutation

        n, p, cost = run.problem.network.n, run.problem.encoding.most, _Decoder(run)

        class Hubs(Problem):
            def _evaluate(self, bits: Any, out: Any, *args: Any, **kwargs: Any) -> None:
                out["F"] = np.array([cost(np.flatnonzero(row[:n]), row[n:]) for row in bits])

        class KeepCount(Repair):
            def _do(self, problem: Any, bits: Any, **kwargs: Any) -> Any:
                ranks = (-(bits[:, :n] + run.rng.random((len(bits), n)))).argsort(1).argsort(1)
                return np.hstack([ranks < p, bits[:, n:]]).astype(bool)

        start = np.hstack([run.rng.random((100, n)).argsort(1) < p, np.zeros((100, n), bool)])
        method = GA(
            100, start, crossover=UniformCrossover(), mutation=BitflipMutation(), repair=KeepCount()
        )
        method.setup(
            Hubs(2 * n, xl=0, xu=1, vtype=bool), termination=NoTermination(), seed=run.limits.seed
        )
        while not run.done():
            method.next()


@register_algorithm("textbook-milp")
class TextbookMilp(Algorithm):
    """The flow model of Ernst and Krishnamoorthy (1996), given to HiGHS cold."""

    def search(self, run: Run) -> None:
        from metahub.algorithms.proving import solve_model
        from metahub_problems.common.modelling import open_to, single_allocation

        problem: Any = run.problem
        network, (collection, alpha, distribution) = problem.network, problem.factors
        n, d, sent = network.n, network.distances, network.outflow[:, None]
        model = metahub.Model(3 * n**3)
        access = collection * sent * d + distribution * network.inflow[:, None] * d.T
        z = single_allocation(model, problem.encoding, open_to(problem.encoding), access)
        y = model.variables(np.broadcast_to(1 - np.eye(n), (n, n, n)), alpha * d)
        balance = model.rows(np.ones((n, n)), 0, 0)
        model.add(balance[:, :, None], y)
        model.add(balance[:, None], y, -1.0)
        model.add(balance, z, -sent)
        model.add(balance[:, None], z, network.flows[:, :, None])
        solve_model(run, lambda _: model)


def _model(problem: Any) -> list[str]:
    """A `general` problem as NAME=VALUE words: its settings, allocation=R, tree=1 and so on."""
    if problem.name != "general":
        return []
    words = [f"{name.replace('_', '-')}={value}" for name, value in problem.term_settings.items()]
    hubs_a_node = problem.p if problem.allocation == "multiple" else problem.allocation
    words += [f"allocation={hubs_a_node}"] * (hubs_a_node != 1)
    if problem.network.scenarios:
        growth = suite.FOLDER / "growth" / f"ap{problem.network.n}.csv"
        words.append(f"growth={growth}")
    words += [f"failures={problem.failures}"] * bool(problem.failures)
    levels = {"mean": 0, "worst": 1, "cvar": problem.risk_level}
    if (measure := problem.objective[0].partition("(")[0]) in levels:
        words.append(f"risk-level={levels[measure]}")
    words += ["tree=1"] * (problem.backbone == "tree")
    return words + [limit.removeprefix("longest-") for limit in problem.limit]


@register_algorithm("outside")
class Outside(Algorithm):
    """Any solver as a command, which prints its best cost and the seconds at which it found it."""

    command: str = ""  # with {file} {scale} {p} {seed} {seconds} {target}; p is 0 if it is free
    files: Any = None  # for each network's name, its (file, distance scale)

    def search(self, run: Run) -> None:
        file, scale = self.files[run.problem.network.name]
        limits = {
            "seed": run.limits.seed,
            "seconds": run.limits.time_limit,
            "target": run.limits.target or 0,
        }
        words = [
            word.format(file=file, scale=scale, p=run.problem.p or 0, **limits)
            for word in shlex.split(self.command)
        ]
        cost, seconds = subprocess.check_output(words + _model(run.problem), text=True).split()[:2]
        run.details.update(cost=float(cost), seconds=float(seconds))
