"""The cases of a study: from tables of keys, or from problems that are already made."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

from metahub.base.arrays import Ints
from metahub.base.conversion import Field, Range, convert
from metahub.base.errors import InputError
from metahub.base.fields import Settings, as_settings, fields_of, keywords, options_of, plain
from metahub.base.text import unknown
from metahub.core import registry
from metahub.core.problems.node_lists import node_list, node_list_fields
from metahub.core.problems.problem import Problem
from metahub.experiments.planning.fingerprint import digest
from metahub.experiments.planning.grids import grid, table_of
from metahub.experiments.suites.suite import cases_of
from metahub.networks.bundled import is_network_name
from metahub.networks.network import Network
from metahub.reading.load import load
from metahub.reading.options import FILE_OPTIONS, options_beside
from metahub.reading.vocabulary import SOURCES
from metahub.results.summary import setting_text
from metahub.solving.given import given_designs


@as_settings
class _CaseKeys(Settings):
    problem: Any
    start: Any = None
    label: str | None = None
    reference: float | None = None
    tolerance: Annotated[float | None, Range(0)] = None


@dataclass
class Case:
    """One problem on one network."""

    label: str
    problem: Problem
    parameters: dict[str, Any]  # as given
    reference: float | None
    tolerance: float | None
    start: list[Ints] | None = None
    entry: dict[str, Any] | None = None  # the keys that list this case alone

    @property
    def is_listed(self) -> bool:
        """By its keys, and not given as a Problem that was already made."""
        return self.entry is not None

    @property
    def target(self) -> float | None:
        if self.reference is None:
            return None
        margin = 1e-9 * abs(self.reference) if self.tolerance is None else self.tolerance
        return float(self.reference + self.problem.signs[0] * margin)

    def stored(self) -> dict[str, Any]:
        about = {"problem": self.problem.name, "network": self.problem.network.name}
        own = {"reference": self.reference, "tolerance": self.tolerance}
        return {"label": self.label, **about, "parameters": plain(self.parameters), **own}


def read_cases(given: Any, home: Path, networks: dict[str, Network]) -> list[Case]:
    """One entry of a study, which may name a suite. `networks` keeps those that have been read."""
    if isinstance(given, Mapping) and given.keys() == {"suite"}:
        given = str(given["suite"])
    if isinstance(given, str):
        return [case for entry in cases_of(given) for case in read_cases(entry, home, networks)]
    entry: Any = {"problem": given} if isinstance(given, Problem) else table_of(given)
    if "problem" not in entry:
        if "suite" in entry:
            raise InputError("a suite runs as it is, so its entry takes no other key")
        raise InputError("a case needs a problem")
    made = isinstance(entry["problem"], Problem)
    theirs = () if made else options_of(registry.problems.get(entry["problem"])).keys() & {"start"}
    own = {it: entry.pop(it) for it in fields_of(_CaseKeys) if it in entry and it not in theirs}
    if isinstance(own.get("start"), str | os.PathLike):
        own["start"] = home / own["start"]
    keys = _CaseKeys(**own)
    cases = [_made_case(keys, entry)] if made else _listed_cases(keys, entry, home, networks)
    for case in cases:
        if keys.reference is not None and (len(cases) > 1 or len(case.problem.objectives) > 1):
            raise InputError(
                "a reference belongs to a single case with one objective; remove it, or list each "
                "case of the grid by itself"
            )
        if keys.start is not None:
            case.start = given_designs(case.problem, keys.start, is_start=True)
        if case.entry is not None:
            case.entry = own | case.entry | {"label": case.label}
    return cases


def _made_case(keys: _CaseKeys, entry: dict[str, Any]) -> Case:
    if entry:
        raise InputError(
            f"{', '.join(entry)} cannot apply to a Problem that is already made; pass it to the "
            "problem's constructor"
        )
    problem = rebuilt(type(keys.problem), keys.problem.network, own_state(keys.problem))
    fields = options_of(type(problem))
    values = plain(own_state(problem) | getattr(problem, "term_settings", {}))
    shown = {name: it for name, it in values.items() if name in fields}
    shown = {name: it for name, it in shown.items() if it != plain(fields[name].default)}
    label = f"{problem.name} {problem.network.name} {setting_text(shown)}".strip()
    return Case(keys.label or label, problem, shown, keys.reference, keys.tolerance)


def is_registered(problem: Problem) -> bool:
    """Whether its name stands for its very class; a subclass inherits the name."""
    return registry.problems.loaded.get(problem.name) is type(problem)


def own_state(problem: Problem) -> dict[str, Any]:
    """All that a problem holds but its network, and the tables that it can make again."""
    cls = type(problem)
    return {
        name: value
        for name, value in vars(problem).items()
        if name != "network" and not isinstance(getattr(cls, name, None), cached_property)
    }


def rebuilt(cls: type[Problem], network: Network, state: dict[str, Any]) -> Problem:
    """A problem from its `own_state`. Its terms and tables are those of the code as it is now."""
    problem = object.__new__(cls)
    vars(problem).update(state, network=network)
    Problem.__post_init__(problem)
    return problem


def _listed_cases(
    keys: _CaseKeys, entry: dict[str, Any], home: Path, networks: dict[str, Network]
) -> list[Case]:
    cls = registry.problems.get(keys.problem)
    own_fields, reading = options_of(cls), options_beside(cls)
    known = own_fields | reading | fields_of(cls)
    if strays := [name for name in entry if name not in ("network", *known)]:
        if owners := registry.problems.having(strays[0]):
            raise InputError(f"the problem '{keys.problem}' has no {strays[0]}; {owners}")
        raise unknown("key", strays[0], ["network", *fields_of(_CaseKeys), *known])
    points, cases = grid(entry, known), []
    for point in points:
        source = _located(point.pop("network", None), home)
        options = {
            name: _located(value, home) if name in FILE_OPTIONS else value
            for name, value in point.items()
            if known[name] is reading.get(name)
        }
        network = _network(source, options, networks)
        for name, field in node_list_fields(cls).items():
            if name in point:
                point[name] = node_list(field.flag, point[name], network)
        settings = {
            name: home / value if _is_file(known[name], value) else value
            for name, value in point.items()
            if name not in options
        }
        problem = cls(network, **keywords(cls, settings, f"{keys.problem} setting"))
        shown = {name: convert(known[name], point[name]) for name in point if name not in SOURCES}
        shown |= {name: "table" for name, it in shown.items() if hasattr(it, "to_numpy")}
        label = f"{keys.label or f'{keys.problem} {network.name}'} {setting_text(plain(shown))}"
        label = keys.label if keys.label and len(points) == 1 else label.strip()
        alone = options | settings | {"network": source}
        cases.append(Case(label, problem, shown, keys.reference, keys.tolerance, entry=alone))
    return cases


def _is_file(setting: Field, value: Any) -> bool:
    return os.PathLike in setting.kinds and isinstance(value, str | os.PathLike)


def _located(spec: Any, home: Path) -> Any:
    is_path = isinstance(spec, str | os.PathLike) and not is_network_name(str(spec), home)
    return home / spec if is_path else spec


def _network(source: Any, options: dict[str, Any], known: dict[str, Network]) -> Network:
    if isinstance(source, Network):
        if options:
            raise InputError(
                f"{', '.join(options)} cannot apply to a Network that is already loaded; pass it "
                "to metahub.load"
            )
        return source
    if (mark := digest([source, options])) not in known:
        known[mark] = load(source, **options)
    return known[mark]
