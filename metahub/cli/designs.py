"""`solve` and `evaluate`."""

import contextlib
import sys
from collections.abc import Sequence
from typing import Annotated, Any

from metahub.base.errors import InputError
from metahub.base.fields import as_settings, fields_of, keywords, options_of
from metahub.cli.flags import Command, Values, assignments, expect
from metahub.cli.output import Output
from metahub.cli.saved_model import check_model_path, save_model
from metahub.core import registry
from metahub.core.problems.problem import Problem
from metahub.core.terms.term import WithTerms
from metahub.reading.load import load
from metahub.solving.evaluating import evaluate
from metahub.solving.given import Described, is_table
from metahub.solving.showing import as_general, with_shown
from metahub.solving.solve import Interrupted, solve

_ARGUMENTS = "PROBLEM NETWORK"


@as_settings
class SolveFlags(Output):
    algorithm: Annotated[
        str | None,
        "The search algorithm (default: vns, or mopsa for several objectives). See `metahub list "
        "algorithms`.",
    ] = None
    preset: Annotated[
        str | None, "A named set of the algorithm's settings: paper gives the published ones."
    ] = None
    set: Annotated[
        Sequence[str],
        "Change a setting of the algorithm, or with OPERATOR.NAME=VALUE that of an operator.",
    ] = ()
    operator: Annotated[
        Sequence[str],
        "Use this operator in place of the algorithm's own of the same kind. Add --operator "
        "default to keep those too. See `metahub list operators`.",
    ] = ()
    seed: Annotated[int, "The seed of the random numbers."] = 0
    time_limit: Annotated[float | None, "Stop after this many seconds of search."] = None
    max_evaluations: Annotated[
        int | None,
        "Stop after this many evaluations. Each neighbour that a local search tries counts as one.",
    ] = None
    target: Annotated[
        float | None, "Stop at the first design whose objective is at least this good."
    ] = None
    threads: Annotated[int, "The number of threads to search on."] = 1
    bound: Annotated[bool, "Also prove how far the design can be from the optimum."] = False
    start: Annotated[
        str | None,
        "Start from the design in a saved result, or in a table with the columns node and hub.",
    ] = None
    save_model: Annotated[
        str | None,
        "Save the problem, files and flags in a .toml file. `metahub solve FILE` runs it again.",
    ] = None


@as_settings
class EvaluateFlags(Output):
    design: Annotated[
        str | None,
        "The design to evaluate: a saved result, or a table with the columns node and hub.",
    ] = None
    hub: Annotated[
        Sequence[str], "A hub of the design. Every node is allocated to its nearest hub."
    ] = ()
    central_hub: Annotated[
        Sequence[str],
        "A central hub, if there are two tiers. For a ring, give them in their order.",
    ] = ()


def _network(words: list[str], options: Values) -> Any:
    expect(words, 1, 2, f"{_ARGUMENTS}, as in: median cab25")
    registry.problems.get(words[0])
    return load(words[1] if len(words) > 1 else None, **options)


def _problem(name: str, network: Any, settings: Values, flags: Output) -> Problem:
    cls = registry.problems.get(name)
    own = {key: value for key, value in settings.items() if key in options_of(cls)}
    problem: Problem = cls(network, **keywords(cls, own, f"{name} setting"))
    flags.check(problem.objectives, network)
    return problem


def _showing(problem: Problem, settings: Values, flags: Output) -> Problem | None:
    """The model that evaluates the terms of --show, unless the problem does that itself."""
    of_terms = {key: it for key, it in settings.items() if key not in options_of(type(problem))}
    return as_general(problem, flags.show, of_terms) if flags.show else None


def _today(problem: Problem, flags: Output, settings: Values, options: Values) -> Described | None:
    """A problem of terms has the flag as its own, for `closed` and `moved`."""
    path = settings.get("today", flags.today) if isinstance(problem, WithTerms) else flags.today
    return Described.read(path, problem.network, options.get("encoding")) if path else None


def _solve(
    words: list[str], flags: SolveFlags, settings: Values, options: Values, given: Values
) -> int:
    """Search for the best design of a hub network.

    NETWORK is a file, a folder or a workbook, or cab25 for the bundled data on 25 US cities.
    Without --time-limit or --max-evaluations, the search ends when it stops improving. In place of
    the problem, you can give a file from --save-model; further flags then override its own.

    Examples
    --------
        metahub solve median cab25 --p 4 --alpha 0.4 --plot map.png
    """
    with contextlib.redirect_stdout(sys.stderr):  # what a plug-in prints must not spoil the JSON
        network = _network(words, options)
        problem = _problem(words[0], network, settings, flags)
        showing = _showing(problem, settings, flags)
        today = _today(problem, flags, settings, options)
        if flags.save_model:
            check_model_path(flags.save_model)
        same = (
            "preset",
            "seed",
            "time_limit",
            "max_evaluations",
            "target",
            "threads",
            "bound",
        )
        start: Any = flags.start
        if is_table(start):
            start = Described.read(start, network, options.get("encoding"))
        try:
            result = solve(
                problem,
                flags.algorithm,
                settings=assignments(flags.set, "--set"),
                operators=flags.operator,
                today=today,
                start=start,
                progress=True,
                **flags.questions(),
                **{name: getattr(flags, name) for name in same},
            )
        except Interrupted as interrupt:
            result = interrupt.result
        result = with_shown(result, showing) if showing else result
    try:
        return flags.deliver(result, problem)
    finally:
        if flags.save_model:  # only now, as `solve` may refuse some of the flags
            save_model(flags.save_model, words, given)


def _evaluate(words: list[str], flags: EvaluateFlags, settings: Values, options: Values) -> int:
    """Evaluate a given design, such as today's network, without searching.

    Give the design with --design, or name each of its hubs with --hub. The number of hubs follows
    from it, so --p is not needed. NETWORK is a file, a folder or a workbook, or cab25 for the
    bundled data on 25 US cities.

    Examples
    --------
        metahub evaluate median cab25 --alpha 0.4 --hub Chicago --hub Denver
    """
    network = _network(words, options)
    if bool(flags.design) == bool(flags.hub or flags.central_hub):
        raise InputError("give the design either as --design FILE or as --hub NODE for each hub")
    hubs = {network.index(hub) for hub in (*flags.hub, *flags.central_hub)}
    given = flags.design and Described.read(flags.design, network, options.get("encoding"))
    counts = given.counts() if given else {"p": len(hubs), "central": len(flags.central_hub)}
    known = fields_of(registry.problems.get(words[0]))
    settings = {name: count for name, count in counts.items() if count and name in known} | settings
    with contextlib.redirect_stdout(sys.stderr):
        problem = _problem(words[0], network, settings, flags)
        showing = _showing(problem, settings, flags)
        today = _today(problem, flags, settings, options)
        try:
            result = evaluate(
                problem,
                given.design(problem) if given else None,
                hubs=flags.hub,
                central=flags.central_hub,
                today=today,
                progress=True,
                **flags.questions(),
            )
        except Interrupted as interrupt:
            result = interrupt.result
        result = with_shown(result, showing) if showing else result
    return flags.deliver(result, problem)


SOLVE = Command(
    _solve, _ARGUMENTS, SolveFlags, takes_problem=True, takes_network=True, takes_model=True
)
EVALUATE = Command(_evaluate, _ARGUMENTS, EvaluateFlags, takes_problem=True, takes_network=True)
