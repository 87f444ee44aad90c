"""`solve` and `evaluate`: from a problem to a result."""

import dataclasses
import math
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from metahub.algorithms.bounding import check_bound, tighten
from metahub.base.arrays import Ints
from metahub.base.errors import InputError, MetahubError, PluginError, one_line
from metahub.base.fields import keywords, plain, values_of
from metahub.base.files import PathLike
from metahub.base.text import number, unknown
from metahub.core import registry
from metahub.core.algorithm import Algorithm
from metahub.core.interrupts import catching_ctrl_c
from metahub.core.limits import Limits
from metahub.core.operator import Operator, find_operator
from metahub.core.problem import Nodes, Problem
from metahub.core.progress import showing
from metahub.core.run import Run
from metahub.networks.geometry import sketch
from metahub.results.result import Result
from metahub.results.solution import to_design, to_solution


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended `solve`; `result` holds the best that it had found."""

    def __init__(self, result: Result) -> None:
        super().__init__("the best design so far is in this exception's `result`")
        self.result = result


def solve(
    problem: Problem,
    algorithm: str | None = None,
    *,
    preset: str | None = None,
    settings: Mapping[str, Any] | None = None,
    operators: Sequence[str | Operator] = (),
    seed: int = 0,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    target: float | None = None,
    threads: int = 1,
    bound: bool = False,
    start: Result | PathLike | None = None,
    progress: bool = False,
) -> Result:
    """Search for the best design, or the front; by default with `vns`, or `mopsa`.

    `operators` replace the algorithm's own of the same sort. `start` is an earlier result.
    With neither `time_limit` nor `max_evaluations`, the search ends when it stalls.
    """
    limits = Limits(
        seed=seed,
        time_limit=time_limit,
        max_evaluations=max_evaluations,
        target=target,
        threads=threads,
    )
    method, chosen = configure(problem, algorithm, preset, settings, operators, bound)
    designs = [] if start is None else stored_designs(problem, start)
    impossible = problem.impossible()
    if not impossible:
        _prepare(problem)
    run = Run(problem, limits, chosen, designs)
    if impossible:
        run.prove(math.inf * run.signs[0])
    else:
        with catching_ctrl_c(run.reasons), showing(run, progress and sys.stderr.isatty()):
            _search(method, run, bound)
    result = _result(run, method.name, values_of(method), impossible)
    if result.stopped == "interrupt":
        raise Interrupted(result)
    return result


def configure(
    problem: Problem,
    name: str | None,
    preset: str | None,
    settings: Mapping[str, Any] | None,
    operators: Sequence[str | Operator],
    bound: bool,
) -> tuple[Algorithm, list[Operator]]:
    """The algorithm and operators asked for, checked against each other and the problem."""
    if not isinstance(problem, Problem):
        raise InputError(f"solve needs a problem, such as Median(network, p=4), not {problem!r}")
    cls = registry.algorithms.get(name or default_algorithm(problem))
    presets = {"default": {}, **cls.presets(problem)}
    if preset is not None and preset not in presets:
        raise unknown(f"{cls.name} preset", preset, presets)
    values = {**presets[preset or "default"], **(settings or {})}
    method: Algorithm = cls(**keywords(cls, values, f"{cls.name} setting"))
    method.check(problem)
    if bound:
        check_bound(problem)
    listed = [operators] if isinstance(operators, str | Operator) else operators
    chosen = [find_operator(operator, problem) for operator in listed]
    for operator in (operator for operator in chosen if not method.uses(operator)):
        raise InputError(
            f"the algorithm '{cls.name}' with these settings has no use for '{operator.name}', "
            f"a {operator.kind} on {'keys' if operator.on_keys else 'designs'}"
        )
    return method, chosen


def default_algorithm(problem: Problem) -> str:
    return "vns" if len(problem.objectives) == 1 else "mopsa"


def _prepare(problem: Problem) -> None:
    """Build the problem's tables and load its kernels before the clock starts."""
    rng = np.random.default_rng(0)
    design = problem.encoding.random(rng)
    problem.evaluate_batch(design)
    if descent := problem.descent(rng):
        descent(design, 1)


def _search(method: Algorithm, run: Run, bound: bool) -> None:
    if bound and run.limits.time_limit:
        run.deadline, run.stops_on_stall = run.limits.time_limit / 2, True
    try:
        if run.start:
            run.evaluate_batch(np.array(run.start[: run.remaining]))
        if not run.done():
            method.search(run)
    except MetahubError:
        raise
    except Exception as error:
        raise PluginError(
            f"the algorithm '{method.name}' on the problem '{run.problem.name}' "
            f"raised {one_line(error)}"
        ) from error
    if bound:
        tighten(run)


def _result(run: Run, algorithm: str, settings: dict[str, Any], impossible: str | None) -> Result:
    problem, network = run.problem, run.problem.network
    seconds, stopped = (
        run.seconds(),
        run.stop_reason() or ("stall" if run.stops_on_stall else "the algorithm"),
    )
    designs, closest = run.archive.designs, run.leader[1]
    if len(run.signs) == 1 and closest is not None:
        designs = closest[None]
    values, violations = np.empty((0, 1)), np.empty(0)
    if len(designs):
        values, violations = problem.evaluate_batch(designs)  # fresh, whatever the search believed
    solutions = [
        to_solution(problem, design, value)
        for design, value, violation in zip(designs, values, violations, strict=True)
        if violation <= 0
    ]
    status = run.status() if solutions or run.best is None else "unknown"
    message = ""
    if not solutions:
        message = "No design exists" if status == "infeasible" else "No feasible design was found"
        if impossible:
            message += f": {impossible}"
        elif closest is not None:
            message += f". The closest one fails: {problem.explain(closest)}"
    bound = None
    if math.isfinite(run.proved):
        bound = values[0, 0] if status == "optimal" else run.proved * run.signs[0]
    counts: dict[str, dict[str, int]] = {}
    for step in run.steps:
        count = counts.setdefault(step.operator.name, {"calls": 0, "improvements": 0})
        count["calls"] += step.calls
        count["improvements"] += step.improvements
    trace = [[r.seconds, r.evaluations, r.score[1] * run.signs[0]] for r in run.records]
    trace = [point for point, record in zip(trace, run.records, strict=True) if not record.score[0]]
    places = network.coordinates
    return Result(
        problem=problem.name,
        algorithm=algorithm,
        seed=run.limits.seed,
        parameters=problem.parameters(),
        nodes=list(network.names),
        status=status,
        bound=plain(bound),
        evaluations=int(run.evaluations),
        search_seconds=seconds,
        seconds_to_best=run.archive_seconds or (trace[-1][0] if trace else 0.0),
        solutions=solutions,
        network=network.name,
        objective_names=list(problem.objectives),
        maximise=(run.signs < 0).tolist(),
        settings=settings,
        limits={key: value for key, value in values_of(run.limits).items() if key != "seed"},
        stopped="" if impossible or algorithm == "given" else stopped,
        message=f"{message}." if message else run.details.pop("notice", ""),
        operators=counts,
        trace=plain(trace),
        details=plain(run.details),
        coordinates=(sketch(network.distances) if places is None else places).tolist(),
        layout="schematic" if places is None else "geographic" if network.geographic else "planar",
    )


def stored_designs(problem: Problem, stored: Result | PathLike, knee: bool = False) -> list[Ints]:
    """The designs of an earlier result, with its nodes matched to the problem's by name."""
    result = stored if isinstance(stored, Result) else Result.load(stored)
    if len(result.nodes) != problem.network.n:
        raise InputError(
            f"the stored design has {len(result.nodes)} nodes, the network {problem.network.n}"
        )
    index = np.array([problem.network.index(name) for name in result.nodes])
    designs = []
    for solution in [result.best] if knee or not result.solutions else result.solutions:
        allocation = index[solution.allocation][np.argsort(index)].tolist()
        hubs, parents, ring = (
            None if nodes is None else index[nodes].tolist()
            for nodes in (solution.hubs, solution.parents, solution.ring)
        )
        designs.append(to_design(problem, hubs, allocation, parents, ring))
    return designs


def evaluate(
    problem: Problem,
    design: Result | PathLike | None = None,
    *,
    hubs: Nodes = (),
    allocation: Mapping[Any, Any] | Nodes | None = None,
    central: Nodes = (),
    parents: Mapping[Any, Any] | None = None,
) -> Result:
    """Price a given design: an earlier result, or hubs and who is allocated to them.

    Nodes are names or indices. `allocation` maps nodes to hubs, or lists the hub of each node.
    With two tiers, `central` lists the central hubs, in ring order, and `parents` maps secondary
    hubs to them. Whatever is not allocated goes to its nearest hub.
    """
    index, n = problem.network.index, problem.network.n
    if design is not None:
        if len(hubs) or len(central) or allocation is not None or parents:
            raise InputError("give either a stored design or hubs and allocation, not both")
        given = stored_designs(problem, design, knee=True)[0]
    else:
        if allocation is not None and not isinstance(allocation, Mapping):
            if len(allocation) != n:
                raise InputError(f"the allocation has {len(allocation)} entries for {n} nodes")
            allocation = dict(enumerate(allocation))
        hub_of = {index(node): index(hub) for node, hub in (allocation or {}).items()}
        above = {index(hub): index(parent) for hub, parent in (parents or {}).items()}
        top = [index(hub) for hub in central]
        listed = sorted({*map(index, hubs), *top, *hub_of.values(), *above, *above.values()})
        if not (top or above) and getattr(problem.encoding, "central", len(listed)) < len(listed):
            raise InputError("say which of the hubs are central (--central-hub)")
        given = to_design(
            problem,
            listed,
            [hub_of.get(node, -1) for node in range(n)],
            [above.get(hub, -1) for hub in listed] if above else None,
            top or None,
        )
    problem.evaluate_batch(given)  # builds the tables before the clock starts
    run = Run(problem, Limits())
    run.evaluate(given)
    result = _result(run, "given", {}, None)
    if result.solutions:
        return result
    values = zip(problem.objectives, problem.evaluate_batch(given)[0][0], strict=True)
    priced = ", ".join(f"{name} {number(value)}" for name, value in values)
    message = f"The design ({priced}) is not feasible: {problem.explain(given)}."
    return dataclasses.replace(result, message=message)
