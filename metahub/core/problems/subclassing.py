"""Checking a subclass of `Problem`, and dropping inherited methods that no longer fit it."""

import difflib
import inspect
import warnings
from typing import Any

import numpy as np

from metahub.base.arrays import Floats
from metahub.base.errors import InputError, Notice, PluginError
from metahub.core.problems.counting import counted
from metahub.encodings import Encoding, Gene

#: A parent's versions of these would still go by the parent's formula, or by its limits.
_BY_FORMULA = {
    "price",
    "descent",
    "walk",
    "formulations",
    "bound",
    "describe",
    "_evaluation_work",
    "_descent_within",
    "_solution_fields",
    "_with_hub_down",
    "_risk",
}
_BY_LIMITS = {"impossible", "explain", "_limited"}
_OPTIONAL = ("violation", "objectives", "maximise")


def adopt(cls: Any, base: Any) -> None:
    """Spell out a new class's objectives, and drop the shortcuts that no longer hold for it."""
    own: dict[str, Any] = {}
    for owner in cls.__mro__:  # the class itself, and the mixins before its parent
        if owner is not cls and issubclass(owner, base):
            break
        own = dict(vars(owner)) | own
    _spell_out(cls, own)
    for name in ("evaluate", "price"):
        if inspect.isfunction(own.get(name)):
            setattr(cls, name, counted(own[name]))
    if "price" in own:
        cls._batched = cls.price
    stale: set[str] = set()
    if own.keys() & {"evaluate", "violation", "price"}:
        stale |= _BY_FORMULA
    if any(type(item) is Gene for item in own.values()):
        stale |= _BY_FORMULA - {"price"}
    if own.keys() & {"violation", "price"}:
        stale |= _BY_LIMITS
    if isinstance(cls.maximise, tuple) and bool(cls.maximise) != bool(owner.maximise):
        stale |= _BY_FORMULA - {"price", "describe"}
    for name in stale - own.keys():
        setattr(cls, name, vars(base)[name])
    _warn_of_misspellings(cls, own)


def _spell_out(cls: Any, own: dict[str, Any]) -> None:
    if isinstance(own.get("objectives"), str):
        cls.objectives = (own["objectives"],)
    for spelling in ("maximize", "maximise"):
        value = own.get(spelling)
        hint = str(inspect.get_annotations(cls).get(spelling, "ClassVar"))
        if isinstance(value, bool) and "ClassVar" in hint:
            cls.maximise = tuple(cls.objectives) if value else ()
        elif isinstance(value, str) and value in cls.objectives:
            cls.maximise = (value,)
        elif isinstance(value, tuple | list | set):
            cls.maximise = tuple(value)


def _warn_of_misspellings(cls: Any, own: dict[str, Any]) -> None:
    written = [name for name in own if name not in inspect.get_annotations(cls) and name[0] != "_"]
    for hook in _OPTIONAL:
        alike = [name for name in written if callable(own[name]) == callable(getattr(cls, hook))]
        close = difflib.get_close_matches(hook, alike, n=1, cutoff=0.9)
        if close and hook not in vars(cls):
            message = f"{cls.__name__} has `{close[0]}`, but metahub looks only for `{hook}`"
            warnings.warn(message, Notice, stacklevel=4)


def check(problem: Any) -> None:
    """Refuse a new problem whose objectives or encoding cannot be understood."""
    name, objectives, maximise = type(problem).__name__, problem.objectives, problem.maximise
    if not isinstance(objectives, tuple | list) or not objectives:
        raise InputError(f'{name}.objectives must be names, as in objectives = ("cost", "time")')
    if not isinstance(maximise, tuple | list | set) or not set(maximise) <= set(objectives):
        raise InputError(
            f"{name} maximises {maximise!r}, not among its objectives {tuple(objectives)}; write "
            'objectives = ("profit",) and maximise = ("profit",), without types'
        )
    if getattr(problem, "maximize", None) is True and not maximise:
        message = f"{name}.maximize has a type, so it is a setting of its own, and the objective "
        warnings.warn(f"{message}is minimised; else write maximize = True", Notice, stacklevel=5)
    if not isinstance(problem.encoding, Encoding):
        raise InputError(
            f"{name}.encoding must be a metahub.Encoding, not {type(problem.encoding).__name__}; "
            "return one from a method with @functools.cached_property above it"
        )


def checked_values(problem: Any, returned: Any, count: int) -> tuple[Floats, Floats]:
    """What `price` returned for `count` designs, as arrays of the right shapes."""
    shape = (count, len(problem.objectives))
    try:
        values, violations = returned if isinstance(returned, tuple | list) else ()
        values, violations = np.asarray(values, float), np.asarray(violations, float).reshape(count)
        values = values.reshape(shape) if values.shape == (count,) else values
        if values.shape != shape:
            raise ValueError
    except (TypeError, ValueError):
        raise PluginError(
            f"price(designs) of the problem '{problem.name}' must return (objectives, violations), "
            f"here of the shapes {shape} and ({count},)"
        ) from None
    if not np.isfinite(values).all() or np.isnan(violations).any():
        raise PluginError(
            f"the problem '{problem.name}' returned no finite number for a design; "
            "report a broken limit through violation(design)"
        )
    return values, np.maximum(violations, 0)
