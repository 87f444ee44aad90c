"""Numba's disk cache, made to notice every edit and to survive damage.

This leans on private names of Numba's; tests/metahub/test_cache.py fails if they stop working.
"""

import contextlib
import functools
import hashlib
import pickle
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numba.core import caching, dispatcher


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]


@functools.cache
def _file_hash(path: str) -> str:
    return _hash(Path(path).read_bytes())


def names_in(code: types.CodeType) -> set[str]:
    """The globals and attributes that some code, or a function within it, refers to."""
    inner = (names_in(const) for const in code.co_consts if isinstance(const, types.CodeType))
    return set(code.co_names).union(*inner)


def _used(function: Any) -> Iterator[tuple[str, Any]]:
    """The globals that a function reads, also as attributes of modules."""
    names = sorted(names_in(function.__code__))
    spaces = [function.__globals__]
    seen = set()
    for space in spaces:
        for name in filter(space.__contains__, names):
            value = space[name]
            if not isinstance(value, types.ModuleType):
                yield name, value
            elif value not in seen and value is not np:
                seen.add(value)
                spaces.append(vars(value))


def _constant(value: Any) -> Any:
    """What Numba freezes into compiled code of a global; None for what it does not."""
    if isinstance(value, np.ndarray):
        return value.shape, str(value.dtype), _hash(value.tobytes())
    if isinstance(value, tuple):
        return [_constant(item) for item in value]
    if isinstance(value, str | bytes | int | float | complex | np.generic):
        return repr(value)
    return getattr(value, "_fields", None) if isinstance(value, type) else None


def constants_of(function: Any) -> str:
    """The values from outside a function that its compiled code would hold."""
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    values = [value for _, value in _used(function)] + cells
    return repr([_constant(value) or id(value) for value in values])


def stamp(function: Any) -> str:
    """A hash of the files of a kernel and of all that it calls, and of the constants they read."""
    functions, parts = [function], []
    for caller in functions:
        parts.append(_file_hash(caller.__code__.co_filename))
        for name, value in _used(caller):
            if not isinstance(value, dispatcher.Dispatcher):
                parts.append(f"{name}={_constant(value)}")
            elif value.py_func not in functions:
                functions.append(value.py_func)
    return _hash(" ".join(parts).encode())


def _layout(kinds: Any) -> tuple[Any, ...]:
    """The field names of the named tuples among some Numba types, which their keys leave out."""
    return tuple((kind.fields, _layout(kind.types)) for kind in kinds if hasattr(kind, "fields"))


class _Files(caching.IndexDataCacheFile):
    """Code is stored under the hash of its bytes, and before the index that names it.

    So neither a failed write nor two processes at once can leave a key with the wrong code.
    """

    def save(self, key: Any, data: Any) -> None:
        content, stem = self._dump(data), self._index_name.removesuffix(".nbi")
        name = f"{stem}.{_hash(content)}.nbc"
        with self._open_for_write(self._data_path(name)) as file:
            file.write(content)
        index = self._load_index() | {key: name}
        self._save_index(index)
        for path in Path(self._cache_path).glob(f"{stem}.*.nbc"):
            if path.name not in index.values():
                path.unlink(missing_ok=True)

    def _load_index(self) -> dict[Any, str]:
        try:
            return dict(super()._load_index())
        except Exception:  # a damaged pickle can raise anything
            return {}

    def load(self, key: Any) -> Any:
        name = self._load_index().get(key, "")
        with contextlib.suppress(OSError, TypeError, ValueError):  # no such name, or no such file
            content = Path(self._cache_path, name).read_bytes()
            if name.endswith(f".{_hash(content)}.nbc"):
                return pickle.loads(content)
        return None


class Cache(caching.FunctionCache):
    """What cannot be read is compiled again, and what cannot be written is only not kept."""

    def __init__(self, function: Any, options: dict[str, Any], variant: str = "") -> None:
        """`variant` tells apart several kinds of code that are made of one function."""
        super().__init__(function)
        self._variant = variant
        _file_hash(function.__code__.co_filename)  # as it was loaded, and not after a later edit
        flags = {name: sorted(on) if isinstance(on, set) else on for name, on in options.items()}
        self._options = repr(flags)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Only now are all globals defined. Numba always tries to load before it saves.
        with contextlib.suppress(OSError):
            fresh = (stamp(self._py_func), self._options)
            self._cache_file = _Files(self._cache_path, self._impl.filename_base, fresh)
            return super().load_overload(sig, target_context)
        self.disable()
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return (
            *super()._index_key(sig, codegen),
            self._variant,
            _layout(getattr(sig, "args", sig)),
        )
