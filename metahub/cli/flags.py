"""Commands whose flags come from typed fields, so that a plug-in gets flags and help for free."""

import dataclasses
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Literal, get_args, get_origin

from cyclopts import Group, Parameter

from metahub.base.errors import InputError
from metahub.base.fields import Field, fields_of
from metahub.reading.options import Options

Values = dict[str, Any]


@dataclasses.dataclass(frozen=True)
class Command:
    """`run` gets the positional words and, for each group of flags, the values that were given."""

    run: Callable[..., int]
    usage: str
    flags: Any  # a dataclass
    takes_problem: bool = False
    takes_network: bool = False
    grids: bool = False  # the problem's flags may be repeated


def _parameter(field: Field, group: Group, repeatable: bool) -> inspect.Parameter:
    """Values stay text here; the field's own conversion checks them, as it does in Python."""
    choices = [c for kind in field.kinds if get_origin(kind) is Literal for c in get_args(kind)]
    text = field.help
    if choices and float not in field.kinds:
        text += f" One of: {' | '.join(choices)}."
    if field.default is ...:
        text += " Required."
    elif field.default not in (None, (), []) and field.default is not False:
        text += f" Default: {field.default}."
    metavar = "N" if int in field.kinds else "X" if float in field.kinds else "TEXT"
    is_switch = field.kinds == (bool,)
    kind: Any = (
        bool | None
        if is_switch
        else list[str] | None
        if field.is_list or repeatable
        else str | None
    )
    negative = f"--no-{field.flag}" if is_switch and field.default is not False else ""
    settings = Parameter(
        name=f"--{field.flag}",
        help=text,
        group=group,
        negative=negative,
        show_default=False,
        metavar=None if is_switch else metavar,
    )
    return inspect.Parameter(
        field.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[kind, settings],
    )


def as_function(command: Command, problem: Any) -> Callable[..., int]:
    """The command as a function with a signature that Cyclopts can read."""
    owners = {"Options": command.flags}
    if problem:
        owners = {f"Problem '{problem.name}'": problem} | owners
    if command.takes_network:
        owners["Network"] = Options
    words = Annotated[str, Parameter(show=False)]
    parameters = {
        "_words": inspect.Parameter("_words", inspect.Parameter.VAR_POSITIONAL, annotation=words)
    }
    for rank, (title, owner) in enumerate(owners.items()):
        group = Group(title, sort_key=rank)
        for name, field in fields_of(owner).items():
            if name in parameters:
                raise InputError(
                    f"the problem '{problem.name}' has a field '{name}', "
                    f"but the flag --{field.flag} is taken"
                )
            parameters[name] = _parameter(field, group, command.grids and owner is problem)

    def function(*positional: str, **given: Any) -> int:
        def of(owner: Any) -> Values:
            return {name: given[name] for name in fields_of(owner) if given.get(name) is not None}

        groups = [of(problem) if problem else {}] * command.takes_problem
        groups += [of(Options)] * command.takes_network
        return command.run(list(positional), command.flags(**of(command.flags)), *groups)

    function.__signature__ = inspect.Signature(list(parameters.values()))  # type: ignore[attr-defined]
    function.__annotations__ = {name: item.annotation for name, item in parameters.items()}
    function.__doc__ = command.run.__doc__
    return function


def assignments(texts: Sequence[str], flag: str) -> Mapping[str, str]:
    """NAME=VALUE words as a mapping."""
    for text in (text for text in texts if "=" not in text):
        raise InputError(f"{flag} needs NAME=VALUE, not '{text}'")
    return {
        name.strip(): value.strip() for name, _, value in (text.partition("=") for text in texts)
    }


def expect(words: list[str], fewest: int, most: int, wanted: str) -> None:
    if not fewest <= len(words) <= most:
        found = f"unexpected '{words[most]}'" if len(words) > most else "too few arguments"
        raise InputError(f"{found}; give {wanted}")
