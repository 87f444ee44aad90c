"""What the commands print and save of a result."""

import dataclasses
import json
import sys
from collections.abc import Sequence
from typing import Annotated, Any

from metahub.base.conversion import Range
from metahub.base.errors import InputError
from metahub.base.fields import Settings, as_settings
from metahub.base.files import attempts, check_writable
from metahub.base.text import printable, unknown
from metahub.cli.flags import assignments
from metahub.core.problems.problem import Problem
from metahub.networks.network import Network
from metahub.results.exports import WRITERS, check_geojson
from metahub.results.result import Result
from metahub.results.scene import figure_format
from metahub.results.solution import with_accounts
from metahub.results.summary import summarise
from metahub.solving.given import given_designs
from metahub.solving.questions.asking import MOST_ALTERNATIVES

BAD_INPUT, NO_DESIGN, INTERRUPTED = 2, 3, 130
Plugins = Annotated[
    Sequence[str], "Load a Python file with your own terms, operators, problems or algorithms."
]


def say(text: str) -> None:
    """One line on standard error."""
    print(printable(text), file=sys.stderr, flush=True)


@as_settings
class Picking(Settings):
    plot: Annotated[str | None, "Draw the map to a .png, .svg or .pdf file."] = None
    pick_budget: Annotated[
        Sequence[str],
        "With several objectives, show the best design whose first objective is within this "
        "limit; OBJECTIVE=LIMIT limits another. By default a balanced design, the knee of the "
        "front, is shown.",
    ] = ()

    def budget(self, objectives: Sequence[str]) -> dict[str, float]:
        texts = [text if "=" in text else f"{objectives[0]}={text}" for text in self.pick_budget]
        limits = {}
        for name, text in assignments(texts, "--pick-budget").items():
            name = name if name in objectives else name.replace("-", " ").replace("_", " ")
            if name not in objectives:
                raise unknown("objective", name, objectives)
            try:
                limits[name] = float(text)
            except ValueError:
                raise InputError(f"--pick-budget needs a number, not '{text}'") from None
        return limits


@as_settings
class Output(Picking):
    json: Annotated[bool, "Print the result as one JSON object."] = False
    out: Annotated[
        Sequence[str],
        "Save a page for a decision (.html), the result (.json), or its design (.xlsx, .csv, "
        ".geojson).",
    ] = ()
    today: Annotated[
        str | None,
        "Compare with the design in use today: a table with the columns node and hub, or a saved "
        "result.",
    ] = None
    explain: Annotated[
        bool,
        "For each hub, also find the best design without it, and the objective while it is down. "
        "With --today, also list the changes one at a time.",
    ] = False
    alternatives: Annotated[
        int,
        "Find this many further designs. Each differs from all before it in at least two hubs.",
        Range(0, MOST_ALTERNATIVES),
    ] = 0
    show: Annotated[
        Sequence[str],
        "Also report this term, without optimising it. It brings the term's flags, which `metahub "
        "list terms` shows.",
    ] = ()
    unit: Annotated[
        Sequence[str], "Label the outputs with a unit of cost, flow, distance or time: cost=EUR."
    ] = ()
    plugin: Plugins = ()

    def questions(self) -> dict[str, Any]:
        """As arguments for `solve` and `evaluate`."""
        units = assignments(self.unit, "--unit")
        return {"explain": self.explain, "alternatives": self.alternatives, "units": units}

    def check(self, objectives: Sequence[str], network: Network) -> None:
        """Fail before the search, and not after it."""
        self.budget(objectives)
        for path in (*self.out, *filter(None, [self.plot])):
            check_writable(path)
            if path.lower().endswith(".geojson"):
                check_geojson(network.layout, network.name)
        if self.plot:
            figure_format(self.plot)

    def deliver(self, result: Result, problem: Problem) -> int:
        """Print first, so that the result is not lost to a disk that has filled up meanwhile."""
        code, solution = 0 if result.solutions else NO_DESIGN, None
        try:
            solution = result.pick(self.budget(result.objective_names) or None)
        except InputError as error:
            code = NO_DESIGN
            say(str(error) if result.solutions else result.message)
        if solution and not solution.accounts:
            place, (design,) = result.solutions.index(solution), given_designs(problem, solution)
            result.solutions[place] = solution = with_accounts(problem, design, solution)
        with attempts() as attempt:
            try:
                if self.json:
                    print(json.dumps(result.to_dict()), flush=True)
                elif result.solutions:  # its notices have been shown as they came
                    print(summarise(dataclasses.replace(result, message=""), solution), flush=True)
            finally:
                for path in self.out:
                    if solution or not path.lower().endswith(tuple(WRITERS)):
                        attempt(result.save, path, solution)
            if result.stopped == "interrupt":
                later = "; `metahub report --plot` draws a saved result." if self.plot else "."
                say(f"Interrupted{later}")
                code = INTERRUPTED
            elif self.plot and solution:
                attempt(result.plot, self.plot, solution)
        return code
