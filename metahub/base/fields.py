"""Typed dataclass fields as settings: one conversion for Python, flags and study files."""

import dataclasses
import functools
import inspect
import math
import types
import typing
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np

from metahub.base.arrays import frozen
from metahub.base.errors import InputError, PluginError
from metahub.base.text import unknown

T = typing.TypeVar("T", bound=type)
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclasses.dataclass(frozen=True)
class Range:
    """The values that a numeric field may take: `Annotated[float, "help", Range(0, 1)]`."""

    low: float = -math.inf
    high: float = math.inf


class Field(NamedTuple):
    name: str
    kinds: tuple[Any, ...]  # the members of its union type
    help: str
    range: Range | None
    default: Any  # Ellipsis if it must be given; unlike MISSING, it survives pickling
    overridden: bool = False  # by a class attribute that `dataclass` did not take for the field

    @property
    def flag(self) -> str:
        return self.name.replace("_", "-")

    @property
    def is_list(self) -> bool:
        return any(_origin(kind) in (Sequence, list, tuple) for kind in self.kinds)


def _origin(kind: Any) -> Any:
    return typing.get_origin(kind) or kind


def _members(kind: Any) -> tuple[Any, ...]:
    return typing.get_args(kind) if _origin(kind) in (typing.Union, types.UnionType) else (kind,)


def field_from(name: str, hint: Any, default: Any) -> Field:
    kind, *extras = typing.get_args(hint) if _origin(hint) is Annotated else (hint,)
    text = next((extra for extra in extras if isinstance(extra, str)), "")
    limits = next((extra for extra in extras if isinstance(extra, Range)), None)
    return Field(name, _members(kind), text, limits, default)


def keyword_fields(function: Any, whole: type = int) -> dict[str, Field]:
    """A function's keyword-only arguments. One without a type has its default's, or is a float.

    `whole` is the type that a default such as 3 stands for.
    """
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # not every callable has a signature
        return {}
    found = {}
    for item in (item for item in parameters if item.kind is item.KEYWORD_ONLY):
        default, hint = ... if item.default is item.empty else item.default, item.annotation
        if isinstance(hint, str):
            try:
                hint = eval(hint, getattr(inspect.unwrap(function), "__globals__", {}))
            except Exception:  # a name that only type checkers know
                hint = item.empty
        if hint is item.empty:
            usual = {bool: bool, str: str, int: whole, float: float, type(...): float}
            hint = usual.get(type(default), float | None if default is None else Any)
        found[item.name] = field_from(item.name, hint, default)
    return found


def _override(cls: type, name: str) -> Any:
    """The value that a subclass or mixin sets above the dataclass that declares the field."""
    for owner in cls.__mro__:
        if "__dataclass_fields__" in vars(owner) and name in inspect.get_annotations(owner):
            break
        if name in vars(owner):
            if isinstance(vars(owner)[name], property | functools.cached_property):
                raise PluginError(
                    f"{owner.__name__}.{name} is a setting, so it cannot be a property; "
                    f"give it a value, as in `{name} = ...`, or pass it to the constructor"
                )
            return getattr(owner, name)
    return ...


def honour_overrides(cls: type) -> None:
    """Make the constructors of a class and its parents take overridden fields as defaults."""
    for owner in cls.__mro__:
        init = vars(owner).get("__init__")
        if "__dataclass_fields__" in vars(owner) and init and not hasattr(init, "__wrapped__"):
            owner.__init__ = _with_overrides(init)  # type: ignore[misc]


def _with_overrides(init: Any) -> Any:
    parameters = inspect.signature(init).parameters
    names = {name for name, item in parameters.items() if item.kind is item.KEYWORD_ONLY}

    @functools.wraps(init)
    def construct(self: Any, *arguments: Any, **given: Any) -> None:
        cls = type(self)
        fields = fields_of(cls)
        if hasattr(cls, "_term_arguments") and "term_settings" in names:
            given = cls._term_arguments(given)
        strays = [name for name in given if name not in fields and hasattr(cls, name)]
        if (
            strays
            and not parameters.keys() >= set(strays)
            and "__dataclass_fields__" not in vars(cls)
        ):
            raise PluginError(
                f"'{strays[0]}' is no setting of {cls.__name__} yet; give it a type, and write "
                '@metahub.register_problem("my-name"), or register_algorithm, above the class'
            )
        own = {f.name: f.default for f in fields.values() if f.overridden and f.name in names}
        init(self, *arguments, **own | given)

    return construct


def fields_of(cls: Any) -> dict[str, Field]:
    """The keyword fields of a dataclass. Kept on the class, so they travel with it to workers."""
    if "_settings" not in vars(cls):
        hints, found = typing.get_type_hints(cls, include_extras=True), {}
        for field in dataclasses.fields(cls):
            if field.name == "network" or not field.init:
                continue
            factory = field.default_factory
            default = field.default if factory is dataclasses.MISSING else factory()
            default = ... if default is dataclasses.MISSING else default
            found[field.name] = field_from(field.name, hints[field.name], default)
            if (override := _override(cls, field.name)) is not ...:
                found[field.name] = found[field.name]._replace(default=override, overridden=True)
        cls._settings = found
    return dict(cls._settings)


def options_of(cls: Any) -> dict[str, Field]:
    """What users can set: the fields, or for a problem made of terms their settings too."""
    return dict(cls._term_options() if hasattr(cls, "_term_options") else fields_of(cls))


def _as_kind(value: Any, kind: Any) -> Any:
    """`value` as a `kind`, or ValueError."""
    origin, text = _origin(kind), isinstance(value, str)
    is_bool = isinstance(value, bool | np.bool_)
    if origin is Literal:
        return kind.__args__[kind.__args__.index(value)]
    if kind is bool and (is_bool or (text and value.lower() in _TRUTH)):
        return _TRUTH[value.lower()] if text else bool(value)
    if kind is int and not is_bool and (text or isinstance(value, Real)):
        if isinstance(value, Integral) or (text and value.isdecimal()):
            return int(value)
        if float(value).is_integer():
            return int(float(value))
    elif kind is float and not is_bool and (text or isinstance(value, Real)):
        if math.isfinite(float(value)):
            return float(value)
    elif origin is np.ndarray and not text and np.ndim(value) > 0:
        return frozen(np.array(value, dtype=float))
    elif origin in (Sequence, list, tuple):
        items = [value] if text or not hasattr(value, "__iter__") else value
        inner = _members((typing.get_args(kind) or (Any,))[0])
        return tuple(_first_fit(item, inner) for item in items)
    elif kind not in (bool, int, float) and (kind is Any or isinstance(value, origin)):
        return value
    raise ValueError


def _first_fit(value: Any, kinds: tuple[Any, ...]) -> Any:
    if isinstance(value, str) and str in kinds:
        return value
    for kind in kinds:
        try:
            return _as_kind(value, kind)
        except (ValueError, TypeError):
            continue
    raise ValueError


def _wanted(kinds: tuple[Any, ...]) -> str:
    plain = {int: "a whole number", float: "a finite number", bool: "true or false", str: "text"}
    words = []
    for kind in kinds:
        if _origin(kind) is Literal:
            words += [f"'{choice}'" for choice in kind.__args__]
        elif kind in plain:
            words.append(plain[kind])
    return " or ".join(words) or "a list"


def convert(field: Field, value: Any) -> Any:
    """`value` (perhaps text from a flag) in the field's type and range."""
    try:
        result = _first_fit(value, field.kinds)
    except ValueError:
        raise InputError(f"{field.flag} must be {_wanted(field.kinds)}, not {value!r}") from None
    if field.range and isinstance(result, int | float | np.ndarray):
        low, high = field.range.low, field.range.high
        values = np.ravel(result)
        outside = values[~((values >= low) & (values <= high))]
        if len(outside):
            wanted = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
            raise InputError(f"{field.flag} must be {wanted}, not {outside[0]:g}")
    return result


def convert_fields(instance: Any) -> None:
    """Convert and check every field of a frozen dataclass, in place."""
    for name, field in fields_of(type(instance)).items():
        value = getattr(instance, name)
        if value is not field.default or field.overridden:
            object.__setattr__(instance, name, convert(field, value))


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Settings:
    """A dataclass whose fields are converted and checked when it is made."""

    def __new__(cls, *_: Any, **__: Any) -> typing.Self:
        honour_overrides(cls)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        convert_fields(self)


@typing.dataclass_transform(kw_only_default=True, frozen_default=True, eq_default=False)
def as_settings(cls: T) -> T:
    """The class as a frozen dataclass of keyword fields, unless it is a dataclass already."""
    if "__dataclass_fields__" not in vars(cls):
        dataclasses.dataclass(frozen=True, kw_only=True, eq=False)(cls)
    fields_of(cls)
    return cls


def keywords(cls: Any, given: Mapping[str, Any], what: str) -> dict[str, Any]:
    """Settings spelled with dashes or underscores, as checked keyword arguments for `cls`."""
    known = options_of(cls)
    result = {name.replace("-", "_"): value for name, value in given.items()}
    for name in result:
        if name not in known:
            raise unknown(what, name, known)
    for name, field in known.items():
        if field.default is ... and name not in result:
            raise InputError(f"the {what} '{name}' must be given")
    return result


def plain(value: Any) -> Any:
    """A value as JSON can hold it. Functions and other objects are recorded by name."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    return getattr(value, "__name__", None) or str(value)


def values_of(instance: Any) -> dict[str, Any]:
    """The fields of a dataclass as JSON can hold them."""
    return {name: plain(getattr(instance, name)) for name in fields_of(type(instance))}
