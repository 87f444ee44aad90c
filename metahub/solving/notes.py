"""Notes for the user: inputs that a problem ignores, and defaults that may surprise.

Only built-in problems get them, because a plug-in may read any input in any way.
"""

import warnings
from collections.abc import Iterable

import numpy as np

from metahub.base.errors import Notice
from metahub.core import registry
from metahub.core.problems.problem import Problem
from metahub.core.runs.run import Run
from metahub.core.terms.term import WithTerms

_INPUTS = {
    "times": "travel times",
    "fixed_costs": "fixed costs",
    "capacities": "capacities",
    "service_times": "service times",
    "radii": "radii",
}
#: 'Nearly all sites open' means this share of at least so many optional sites.
_NEARLY_ALL, _FEWEST_SITES = 0.9, 5


def announce(notes: Iterable[str]) -> None:
    """Issue them as warnings at the line that called `solve` or `evaluate`."""
    for note in notes:
        warnings.warn(note, Notice, stacklevel=5)


def input_notes(problem: Problem) -> list[str]:
    """What can be said before the search."""
    if not registry.problems.is_ours(type(problem)):
        return []
    network, (ignored, on_defaults) = problem.network, problem._input_notes()
    if network.hub_time is not None:  # real times, which the page shows for each route
        ignored = {name: cure for name, cure in ignored.items() if name != "times"}
    if network.scenarios and not isinstance(problem, WithTerms):
        on_defaults = [
            f"'{problem.name}' uses only the expected flow of the {len(network.scenarios)} "
            "scenario(s); to plan for each, solve general with a risk measure such as "
            "worst(routing).",
            *on_defaults,
        ]
    return [
        f"The network's {words} do not affect the objectives or limits of '{problem.name}'; "
        f"{ignored[name]}."
        for name, words in _INPUTS.items()
        if name in ignored and network._supplied(name)
    ] + on_defaults


def design_notes(run: Run) -> list[str]:
    """What is suspicious about the best design, or about all designs of a front."""
    problem, encoding = run.problem, run.problem.encoding
    if not registry.problems.is_ours(type(problem)) or problem.p is not None or run.best is None:
        return []
    designs = [run.best, *run.archive.designs]
    sites, required = np.count_nonzero(encoding.candidates), np.count_nonzero(encoding.required)
    hubs = min(len(encoding.hubs(design)) for design in designs)
    if sites - required < _FEWEST_SITES or hubs - required < _NEARLY_ALL * (sites - required):
        return []
    cure = "Check that the fixed costs are in the same units as the other costs"
    if problem.network.fixed_costs is None or "fixed_costs" in problem._input_notes()[0]:
        cure = "Check that the objective charges enough for a hub"
    return [f"{hubs} of the {sites} possible sites are hubs. {cure}, or set their number with --p."]
