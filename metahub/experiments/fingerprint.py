"""Hashes that change whenever a setting, a datum or a plug-in's code does."""

import functools
import hashlib
import pickle
import sys
import types
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from metahub.base.cache import names_in
from metahub.base.version import __version__
from metahub.core import registry
from metahub.core.registry import is_installed

#: What Python, dataclasses and metahub write into a class; the rest is the author's.
_DERIVED = (
    "_settings",
    "_abc_impl",
    "__dataclass_fields__",
    "__dataclass_params__",
    "__firstlineno__",
    "__slotnames__",
)
_DECORATED = ("function", "members", "over", "combine", "maximise", "prepare")


def digest(value: Any) -> str:
    """A hash of plain data, arrays, and the code of functions and classes, alike in any process."""
    return hashlib.sha256(ascii(_described(value, set(), set())).encode()).hexdigest()


def code_hash(item: Any) -> str:
    """A hash of a plug-in: of its file or package, and of its code as it is loaded."""
    module = item.__module__
    if module in registry.plugin_sources:  # named after the file's content
        return digest([__version__, module])
    if is_installed(module):
        return digest([__version__, _package_hash(module.partition(".")[0])])
    if not isinstance(item, type):  # a function, with the options of its decorator
        item = {name: value for name, value in vars(item).items() if name in _DECORATED}
    return digest([__version__, _described(item, {module}, set())])


@functools.cache
def _package_hash(package: str) -> str:
    path = Path(sys.modules[package].__file__ or "")
    files = sorted(path.parent.rglob("*.py")) if path.name == "__init__.py" else [path]
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).hexdigest()


@functools.cache
def _is_library(module: str | None) -> bool:
    if (
        module is None
        or module.partition(".")[0] in sys.stdlib_module_names
        or is_installed(module)
    ):
        return module != "__main__"
    return (
        "site-packages" in (getattr(sys.modules.get(module), "__file__", None) or "")
        and module != "__main__"
    )


def _described(value: Any, own: set[str], seen: set[int]) -> Any:
    """`value` as nested plain data. The user's functions count with all that they refer to."""
    if value is None or isinstance(value, str | bytes | int | float | complex):
        return value.item() if isinstance(value, np.generic) else value
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value.shape, str(value.dtype), hashlib.sha256(value.tobytes()).hexdigest()
    if id(value) in seen:
        return "again"
    inner = functools.partial(_described, own=own, seen=seen | {id(value)})
    if isinstance(value, Mapping):
        return sorted((str(key), ascii(inner(item))) for key, item in value.items())
    if isinstance(value, list | tuple):
        return list(map(inner, value))
    if isinstance(value, set | frozenset):
        return sorted(ascii(inner(item)) for item in value)
    if isinstance(value, types.CodeType):
        return value.co_code, value.co_names, inner(value.co_consts)
    if isinstance(value, types.ModuleType):
        file = None if _is_library(value.__name__) else getattr(value, "__file__", None)
        return value.__name__, file and hashlib.sha256(Path(file).read_bytes()).hexdigest()
    if isinstance(value, type | types.FunctionType):
        if value.__module__ not in own and _is_library(value.__module__):
            return value.__module__, value.__qualname__
        if isinstance(value, type):
            members = {key: item for key, item in vars(value).items() if key not in _DERIVED}
            written = {
                key: item
                for key, item in members.items()
                if not key.startswith("__") or key == "__call__"
            }
            return inner(value.__bases__), inner(written)
        used = {
            name: value.__globals__[name]
            for name in names_in(value.__code__)
            if name in value.__globals__
        }
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        return inner([value.__code__, value.__defaults__, value.__kwdefaults__, cells, used])
    for wrapped in ("py_func", "__wrapped__", "__func__", "fget", "func"):
        if callable(function := getattr(value, wrapped, None)):
            return inner([function, getattr(value, "args", None), getattr(value, "keywords", None)])
    if hasattr(value, "digest") and isinstance(value.digest, str):  # a Network
        return value.digest
    if not _is_library(type(value).__module__):
        return inner([type(value), getattr(value, "__dict__", None)])
    try:
        return hashlib.sha256(pickle.dumps(value)).hexdigest()
    except Exception:
        return repr(value)
