"""`list`."""

import functools
from typing import Any

from metahub.base.conversion import Field
from metahub.base.docstrings import summary
from metahub.base.fields import Settings, as_settings, fields_of
from metahub.base.text import columns, printable, unknown
from metahub.cli.flags import Command
from metahub.cli.help_pages import choices_of
from metahub.cli.output import Plugins
from metahub.core import registry
from metahub.core.terms.term import Term
from metahub.experiments.suites.suite import SUITES, rows_of
from metahub.networks.bundled import BUNDLED
from metahub.networks.standard import description, standard_networks

_HEADINGS = {
    "problems": "Problems (`metahub solve NAME --help` describes each)",
    "terms": "Terms (for --objective and --limit of the problem general; each with its flags)",
    "algorithms": "Algorithms (for --algorithm; each with its settings and their defaults)",
    "operators": "Operators (for --operator; each with its kind, encodings and settings)",
    "networks": "Networks (give the name in place of a file; all but cab25 are downloaded once)",
    "suites": "Suites (for `metahub benchmark`)",
}


@as_settings
class ListFlags(Settings):
    plugin: Plugins = ()


def _settings(fields: dict[str, Field], owner: str = "") -> list[list[str]]:
    rows = []
    for name, field in fields.items():
        value = "VALUE" if field.default is ... or field.default is None else field.default
        rows.append(["", f"  --set {owner}{name}={value}  {field.help}{choices_of(field)}"])
    return rows


@functools.cache
def _defaults() -> dict[Any, list[str]]:
    """For each operator, the built-in algorithms that use it unless told otherwise."""
    users: dict[Any, list[str]] = {}
    for name, cls in registry.algorithms.all().items():
        if registry.algorithms.is_ours(cls):
            for operator in {it for names in cls()._default_operators().values() for it in names}:
                users.setdefault(registry.operators.own(operator), []).append(name)
    return users


def _rows(kind: str, name: str, item: Any) -> list[list[str]]:
    if kind == "operators":
        on = ", ".join(encoding.__name__ for encoding in item.encodings).replace("Encoding", "any")
        users = ", ".join(_defaults().get(item, ()))
        mark = f" [default of {users}]" if users else ""
        on = f" on {on}" if item.parents or on != "any" else ""
        return [
            [name, f"{item.kind}{on}: {summary(item)}{mark}"],
            *_settings(item.settings, f"{name}."),
        ]
    if kind == "algorithms":
        return [[name, summary(item)], *_settings(fields_of(item))]
    if isinstance(item, Term):
        how = f"{item.combine} over {item.over}" + ", maximised" * item.maximise
        flags = " ".join(f"--{field.flag}" for field in item.settings.values())
        return [[name, f"{how}: {summary(item)}"], *([["", f"  {flags}"]] if flags else [])]
    return [[name, summary(item)]]


def _suite_row(name: str) -> list[str]:
    rows = rows_of(name)
    is_bundled = all(row.network in BUNDLED for row in rows)
    return [name, f"{len(rows)} cases", SUITES[name] + " It needs no download." * is_bundled]


def _list(words: list[str], _: ListFlags) -> int:
    """List the problems, terms, algorithms, operators, standard networks and benchmark suites.

    Name one or more of these kinds to see only those.
    """
    kinds = (*registry.KINDS, "networks", "suites")
    if strays := [word for word in words if word not in kinds]:
        raise unknown("list", strays[0], kinds)
    for kind in words or kinds:
        if kind == "networks":
            rows = [
                [name, "The CAB data: air passengers between 25 US cities in 1970."]
                for name in BUNDLED
            ]
            rows += [[name, description(name)] for name in standard_networks()]
        elif kind == "suites":
            rows = list(map(_suite_row, SUITES))
        else:
            items = registry.KINDS[kind].all().items()
            rows = [row for name, item in items for row in _rows(kind, name, item)]
        print(_HEADINGS[kind], *(f"  {printable(line)}" for line in columns(rows)), "", sep="\n")
    return 0


LIST = Command(_list, "[problems|terms|algorithms|operators|networks|suites]", ListFlags)
