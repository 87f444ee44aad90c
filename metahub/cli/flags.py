"""Commands whose flags come from typed fields, so that a plug-in gets flags and help for free."""

import dataclasses
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, NamedTuple

from cyclopts import Group, Parameter

from metahub.base.conversion import Field
from metahub.base.docstrings import summary
from metahub.base.errors import InputError
from metahub.base.fields import fields_of, options_of
from metahub.cli import help_pages
from metahub.reading.options import options_beside
from metahub.solving.showing import term_options

Values = dict[str, Any]
#: These flags came after a release, so a setting of the same name keeps its flag.
_LEFT_TO_PROBLEMS_AND_TERMS = {"alternatives", "explain", "save_model", "show", "unit"}


@dataclasses.dataclass(frozen=True)
class Command:
    """`run` gets the positional words and, for each group of flags, the values that were given."""

    run: Callable[..., int]
    usage: str
    flags: Any  # a dataclass
    takes_problem: bool = False
    takes_network: bool = False
    grids: bool = False  # the problem's flags may be repeated
    takes_model: bool = False  # `run` also gets each flag that was given, in order to save it


class GivenFlag(NamedTuple):
    field: Field
    value: Any
    is_problem_setting: bool


def _parameter(field: Field, group: Group, repeatable: bool) -> inspect.Parameter:
    """Values stay text here; the field's own conversion checks them, as it does in Python."""
    is_switch = field.kinds == (bool,)
    kind: Any = list[str] if field.is_list or repeatable else str
    kind = bool if is_switch else kind
    negative = f"--no-{field.flag}" if is_switch and field.default is not False else ""
    settings = Parameter(
        name=f"--{field.flag}",
        help=help_pages.flag_text(field),
        group=group,
        negative=negative,
        show_default=False,
        metavar=None if is_switch else help_pages.placeholder(field),
    )
    return inspect.Parameter(
        field.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[kind | None, settings],
    )


def _problem_flags(problem: Any, taken: set[str]) -> dict[str, Field]:
    """By the name of the flag. A term's setting whose flag is taken gets --term-NAME."""
    flags = {}
    for name, field in options_of(problem).items() if problem else ():
        if name in taken and name in fields_of(problem):
            raise InputError(
                f"the problem '{problem.name}' has a field '{name}', "
                f"but the flag --{field.flag} is taken"
            )
        flags[f"term_{name}" if name in taken else name] = field
    return flags


def as_function(command: Command, problem: Any, shows_terms: bool = False) -> Callable[..., int]:
    """The command as a function with a signature that Cyclopts can read.

    With `shows_terms`, it has the flags of all terms, whatever the problem is.
    """
    theirs = {"today"} & fields_of(problem).keys() if problem else set()
    theirs |= _LEFT_TO_PROBLEMS_AND_TERMS & options_of(problem).keys() if problem else set()
    flags = fields_of(command.flags).items()
    groups = {"Options": {name: field for name, field in flags if name not in theirs}}
    if command.takes_network:
        groups["Network"] = options_beside(problem)
    taken = {name for group in groups.values() for name in group}
    own = _problem_flags(problem, taken)
    if problem and shows_terms and "show" in taken:
        terms = term_options().items()
        own = {f"term_{name}" if name in taken else name: it for name, it in terms} | own
    if problem:
        groups = {f"Problem '{problem.name}'": own} | groups
    words = Annotated[str, Parameter(show=False)]
    parameters = {
        "_words": inspect.Parameter("_words", inspect.Parameter.VAR_POSITIONAL, annotation=words)
    }
    panels = {title: Group(title, sort_key=rank) for rank, title in enumerate(help_pages.PANELS, 1)}
    for title, fields in groups.items():
        for name, field in fields.items():
            if fields is own:
                panel = help_pages.problem_panel(problem, field.name) or title
            else:
                panel = help_pages.panel(name, title)
            group = panels.setdefault(panel, Group(panel, sort_key=0))
            repeatable = command.grids and fields is own
            parameters[name] = _parameter(field._replace(name=name), group, repeatable)

    def function(*positional: str, **given: Any) -> int:
        def of(fields: Mapping[str, Field]) -> Values:
            return {fields[key].name: given[key] for key in fields if given.get(key) is not None}

        values = [of(own)] * command.takes_problem
        values += [of(groups["Network"])] if command.takes_network else []
        if command.takes_model:
            values.append(
                {
                    name: GivenFlag(field, given[name], fields is own)
                    for fields in groups.values()
                    for name, field in fields.items()
                    if given.get(name) is not None
                }
            )
        return command.run(list(positional), command.flags(**of(groups["Options"])), *values)

    function.__signature__ = inspect.Signature(list(parameters.values()))  # type: ignore[attr-defined]
    function.__annotations__ = {name: item.annotation for name, item in parameters.items()}
    function.__doc__ = summary(command.run)
    return function


def assignments(texts: Sequence[str], flag: str) -> Mapping[str, str]:
    """NAME=VALUE words as a mapping."""
    if bad := [text for text in texts if "=" not in text]:
        raise InputError(f"{flag} needs NAME=VALUE, not '{bad[0]}'")
    return {
        name.strip(): value.strip() for name, _, value in (text.partition("=") for text in texts)
    }


def expect(words: list[str], fewest: int, most: int, wanted: str) -> None:
    if not fewest <= len(words) <= most:
        found = f"unexpected '{words[most]}'" if len(words) > most else "too few arguments"
        raise InputError(f"{found}; give {wanted}")
