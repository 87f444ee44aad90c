"""A study's description, checked and unfolded into its runs."""

import contextlib
import itertools
import os
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from metahub.base.errors import InputError
from metahub.base.fields import (
    Field,
    Range,
    Settings,
    as_settings,
    convert,
    fields_of,
    keywords,
    options_of,
    plain,
)
from metahub.base.files import PathLike, os_errors
from metahub.base.text import unknown
from metahub.core import registry
from metahub.core.limits import Limits
from metahub.core.lineup import flattened
from metahub.core.problem import Problem
from metahub.core.term import WithTerms
from metahub.experiments.fingerprint import code_hash, digest
from metahub.networks.bundled import BUNDLED
from metahub.networks.network import Network
from metahub.reading.load import load
from metahub.reading.options import Options
from metahub.reading.words import SOURCES
from metahub.results.summary import setting_text
from metahub.solving.configuring import configure, default_algorithm


@as_settings
class _StudyKeys(Settings):
    cases: Sequence[Any]
    algorithms: Sequence[Any] = ()
    seeds: Annotated[int | Sequence[int], Range(1)] = 5
    time_limit: float | None = None
    max_evaluations: int | None = None
    threads: int = 1
    stop_at_reference: bool = False
    plugins: Sequence[Any] = ()


@as_settings
class _CaseKeys(Settings):
    problem: str
    label: str | None = None
    reference: float | None = None
    tolerance: Annotated[float | None, Range(0)] = None


@as_settings
class _AlgorithmKeys(Settings):
    name: str
    label: str | None = None
    preset: str | None = None
    operators: Sequence[Any] = ()
    settings: Any = None
    bound: bool = False


@dataclass
class Case:
    """One problem on one network."""

    label: str
    problem: Problem
    parameters: dict[str, Any]  # as given
    reference: float | None
    tolerance: float | None

    def stored(self) -> dict[str, Any]:
        about = {"problem": self.problem.name, "network": self.problem.network.name}
        own = {"reference": self.reference, "tolerance": self.tolerance}
        return {"label": self.label, **about, "parameters": plain(self.parameters), **own}


@dataclass
class Task:
    """One run. `key` is a hash of all that its result depends on."""

    key: str
    case: int
    label: str
    options: dict[str, Any]  # for solve
    code: str


@dataclass
class Study:
    cases: list[Case]
    tasks: list[Task] = field(default_factory=list)
    plugins: list[Any] = field(default_factory=list)  # (registry kind, name) of all that it uses


@contextlib.contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from error


def _table(value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"expected a table of keys and values, not {value!r}")
    return {str(key).replace("-", "_"): item for key, item in value.items()}


def _grid(values: Mapping[str, Any], known: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Every combination. A list is a choice of values, but for a setting that is itself a list."""
    axes = []
    for name, value in values.items():
        choice = isinstance(value, list | tuple | range)
        if choice and name in known and known[name].is_list:
            choice = bool(value) and all(isinstance(item, list | tuple) for item in value)
        if choice and not value:
            raise InputError(f"{name} is an empty list")
        axes.append(value if choice else [value])
    return [dict(zip(values, chosen, strict=True)) for chosen in itertools.product(*axes)]


def read_study(source: Mapping[str, Any] | PathLike) -> Study:
    """Check everything that can be checked without running, and list the runs."""
    if isinstance(source, Mapping):
        return _unfold(source, Path())
    with os_errors("read the study", source):
        raw = Path(source).read_bytes()
    with _within(str(source)):
        try:
            data = tomllib.loads(raw.decode("utf-16" if raw[:2] == b"\xff\xfe" else "utf-8-sig"))
        except ValueError as error:
            raise InputError(f"this is not TOML in UTF-8: {error}") from error
        return _unfold(data, Path(source).parent)


def _unfold(data: Mapping[str, Any], home: Path) -> Study:
    top = _StudyKeys(**keywords(_StudyKeys, data, "study key"))
    seeds = list(range(1, top.seeds + 1) if isinstance(top.seeds, int) else top.seeds)
    budget: dict[str, Any] = {
        name: getattr(top, name) for name in ("time_limit", "max_evaluations", "threads")
    }
    if not seeds or len(set(seeds)) < len(seeds) or not top.cases:
        raise InputError("a study needs at least one case and one seed, and no seed twice")
    Limits(seed=min(seeds), **budget)
    for plugin in top.plugins:
        registry.load_plugin(home / str(plugin))
    study, networks = Study([]), dict[str, Network]()
    for number, entry in enumerate(top.cases, 1):
        with _within(f"case {number}" * (len(top.cases) > 1)):
            study.cases += _cases(_table(entry), home, networks)
    entrants: list[tuple[str, dict[str, Any]]] = []
    default = default_algorithm(study.cases[0].problem)
    for number, entry in enumerate(top.algorithms or [default], 1):
        with _within(f"algorithm {number}"):
            table = _table({"name": entry} if isinstance(entry, str) else entry)
            entrants += _entrants(table | {"name": default} if table.get("name") == "" else table)
    for what, labels in (
        ("cases", [c.label for c in study.cases]),
        ("algorithms", [e[0] for e in entrants]),
    ):
        if twice := [label for label in labels if labels.count(label) > 1]:
            raise InputError(f"two {what} are called '{twice[0]}'; give each its own label")
    for index, case in enumerate(study.cases):
        limits = budget | {"target": _target(case) if top.stop_at_reference else None}
        plans = []
        for label, options in entrants:
            with _within(f"{label} on {case.label}"):
                plans.append((label, options | limits, *_identity(study, case, options, limits)))
        # Algorithms take turns, so that a slow spell of the machine hits all of them alike.
        for seed, (label, options, identity, code) in itertools.product(seeds, plans):
            key = digest([identity, seed])[:32]
            study.tasks.append(Task(key, index, label, options | {"seed": seed}, code))
    return study


def _target(case: Case) -> float | None:
    if case.reference is None:
        return None
    slack = 1e-9 * abs(case.reference) if case.tolerance is None else case.tolerance
    return float(case.reference + case.problem.signs[0] * slack)


def _identity(study: Study, case: Case, options: dict[str, Any], limits: Any) -> tuple[str, str]:
    """Hashes of all that a run depends on but its seed, and of the code among that."""
    problem, names = case.problem, ("algorithm", "preset", "settings", "operators", "bound")
    method, lineup = configure(problem, *(options[name] for name in names))
    used = [("problems", problem.name), ("algorithms", method.name)]
    own = [name for names in method._default_operators().values() for name in names]
    loose = [name for name in own if not registry.operators.is_ours(registry.operators.own(name))]
    used += [("operators", name) for name in (*(it.name for it in lineup.named), *loose)]
    if isinstance(problem, WithTerms):
        used += [("terms", name) for name in problem.term_names()]
    study.plugins += [plugin for plugin in used if plugin not in study.plugins]
    code = digest([code_hash(registry.KINDS[kind].get(name)) for kind, name in used])
    fields = [{name: getattr(it, name) for name in fields_of(type(it))} for it in (problem, method)]
    fields += [{"defaults at": lineup.defaults_at, **lineup.given}]
    return digest([used, fields, problem.network.digest, limits, options["bound"], code]), code


def _cases(entry: dict[str, Any], home: Path, networks: dict[str, Network]) -> list[Case]:
    own = {name: entry.pop(name) for name in fields_of(_CaseKeys) if name in entry}
    if "problem" not in own:
        raise InputError("a case needs a problem")
    keys = _CaseKeys(**own)
    cls, reading = registry.problems.get(keys.problem), fields_of(Options)
    own_fields = options_of(cls)
    known = own_fields | reading | fields_of(cls)
    if strays := [name for name in entry if name not in ("network", *known)]:
        if owners := registry.problems.having(strays[0]):
            raise InputError(f"the problem '{keys.problem}' has no {strays[0]}; {owners}")
        raise unknown("key", strays[0], ["network", *fields_of(_CaseKeys), *known])
    points, cases = _grid(entry, known), []
    for point in points:
        source = point.pop("network", None)
        options = {name: point[name] for name in point if known[name] is reading.get(name)}
        settings = {
            name: home / value if _is_file(known[name], value) else value
            for name, value in point.items()
            if name not in options
        }
        network = _network(source, options, home, networks)
        problem = cls(network, **keywords(cls, settings, f"{keys.problem} setting"))
        if keys.reference is not None and (len(points) > 1 or len(problem.objectives) > 1):
            raise InputError("a reference belongs to a single case with one objective")
        shown = {name: convert(known[name], point[name]) for name in point if name not in SOURCES}
        label = f"{keys.label or f'{keys.problem} {network.name}'} {setting_text(plain(shown))}"
        label = keys.label if keys.label and len(points) == 1 else label.strip()
        cases.append(Case(label, problem, shown, keys.reference, keys.tolerance))
    return cases


def _is_file(setting: Field, value: Any) -> bool:
    return os.PathLike in setting.kinds and isinstance(value, str | os.PathLike)


def _network(
    source: Any, options: dict[str, Any], home: Path, known: dict[str, Network]
) -> Network:
    if isinstance(source, Network):
        if options:
            raise InputError(
                f"{', '.join(options)} cannot apply to a Network that is already loaded"
            )
        return source

    def located(spec: Any) -> Any:
        is_path = isinstance(spec, str | os.PathLike) and str(spec).lower() not in BUNDLED
        return str(home / spec) if is_path else spec

    arguments = {
        name: located(value) if name in SOURCES else value for name, value in options.items()
    }
    if (mark := digest([located(source), arguments])) not in known:
        known[mark] = load(located(source), **arguments)
    return known[mark]


def _entrants(entry: dict[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    keys = _AlgorithmKeys(**keywords(_AlgorithmKeys, entry, "key"))
    known = fields_of(registry.algorithms.get(keys.name))
    given = (
        flattened(keys.settings, known)
        if isinstance(keys.settings, Mapping)
        else _table(keys.settings or {})
    )
    points = _grid({k if "." in k else k.replace("-", "_"): v for k, v in given.items()}, known)
    operators = [getattr(operator, "name", operator) for operator in keys.operators]
    options = {
        "algorithm": keys.name,
        "preset": keys.preset,
        "operators": operators,
        "bound": keys.bound,
    }
    entrants = []
    for point in points:
        words = (
            [keys.label] if keys.label else [keys.name, keys.preset, "+".join(map(str, operators))]
        )
        words += [setting_text(plain(point))] if len(points) > 1 or not keys.label else []
        words += [
            f"{name}=false"
            for name in point
            if point[name] is False and (len(points) > 1 or not keys.label)
        ]
        entrants.append((" ".join(filter(None, words)), options | {"settings": point}))
    return entrants
