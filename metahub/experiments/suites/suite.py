"""Reading a suite. Its file has one JSON object on each line, with the fields of a `Row`."""

import json
import shlex
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

from metahub.base.text import unknown

FOLDER = Path(__file__).with_name("data")
SUITES = {
    "median-cab": "p-hub median on the CAB network.",
    "median": "p-hub median on the Australia Post networks.",
    "median-fixed-costs": "Hub location with fixed costs, on up to 600 nodes.",
    "median-capacitated": "Hubs with capacities, with and without fixed costs.",
    "multi-median": "p-hub median with multiple allocation.",
    "center": "p-hub center.",
    "cover": "p-hub maximal covering, with binary and gradual coverage.",
    "hierarchy": "Two tiers of hubs.",
    "ring": "Two tiers of hubs, with the central ones in a ring.",
    "terms": "Trucks, concave costs, congestion, trees of hubs and limits on trips.",
    "routes": "Several hubs a node, direct shipments, profit and free links.",
    "risk": "Demand scenarios and hub failures.",
    "queue-fronts": "Fronts of cost against waiting time.",
    "trip-fronts": "Fronts of cost against the longest trip.",
}


class Row(NamedTuple):
    """`metahub solve PROBLEM NETWORK OPTIONS` solves it."""

    problem: str
    network: str
    options: str
    status: str  # optimal, best known or infeasible
    source: str
    value: float | None = None  # None for a front, and if there is no design
    tolerance: float | None = None
    solutions: tuple[dict[str, Any], ...] = ()  # the best known design or front, in stored form

    @property
    def label(self) -> str:
        return f"{self.problem} {self.network} {self.options}"

    def case(self) -> dict[str, Any]:
        """As a study lists it."""
        case: dict[str, Any] = {
            "problem": self.problem,
            "network": self.network,
            "label": self.label,
        }
        given = defaultdict[str, list[Any]](list)
        for part in f" {self.options}".split(" --")[1:]:
            flag, *values = shlex.split(part)
            given[flag.replace("-", "_")] += values or [True]
        case |= {key: values[0] if len(values) == 1 else values for key, values in given.items()}
        if "growth" in case:  # a file that is installed with the suites
            case["growth"] = str(FOLDER / case["growth"])
        if self.value is not None:
            case |= {"reference": self.value, "tolerance": self.tolerance}
        return case


def rows_of(suite: str) -> list[Row]:
    if suite not in SUITES:
        raise unknown("suite", suite, SUITES)
    lines = (FOLDER / f"{suite}.jsonl").read_text(encoding="utf-8").splitlines()
    return [Row(**json.loads(line)) for line in lines]


def cases_of(suite: str) -> list[dict[str, Any]]:
    """For a study: those that have a design."""
    return [row.case() for row in rows_of(suite) if row.status != "infeasible"]
