"""Named arrays and numbers that kernels take as one pointer.

Numba passes a named tuple member by member, at seven words an array, which makes a wide one slow
to call with and slow to compile. Unlike Numba's own StructRef, this needs no reference counts.
"""

import array
import ctypes
import functools
import hashlib
import typing
from struct import Struct as Packing
from typing import Any, ClassVar, Self

import numba
import numpy as np
from numba import extending, types
from numba.core.typing.templates import AttributeTemplate

from metahub_problems.engine.indexing import WORD, Unsigned, array_at

_NUMBERS = {int: types.int64, float: types.float64, bool: types.boolean}


class _Pointer(types.Type):
    """Numba's type of a Struct. Each member takes a word, and an array one more for each axis."""

    def __init__(self, label: str, members: tuple[tuple[str, Any], ...]) -> None:
        self.members = dict(members)
        self.places = {}
        self.words = 0
        for name, kind in members:
            self.places[name] = self.words
            self.words += 1 + getattr(kind, "ndim", 0)
        super().__init__(f"{label}_{hashlib.sha256(repr(members).encode()).hexdigest()[:8]}")


@typing.dataclass_transform(kw_only_default=True)
class Struct:
    """Declare members as in a dataclass. Numbers can be assigned, in Python and in kernels.

    Arrays must be contiguous, and keep their type and number of axes from instance to instance.
    In kernels they take no negative index.
    """

    _kinds: ClassVar[dict[str, Any]]
    _defaults: ClassVar[dict[str, Any]]
    _numbers: ClassVar[list[str]]
    _held: ClassVar[list[str]]  # the arrays and other Structs
    _address: ClassVar[int]

    def __init_subclass__(cls) -> None:
        # Numbers come last, so that the constructor can take the two sorts in turn.
        cls._kinds = dict(sorted(cls.__annotations__.items(), key=lambda it: it[1] in _NUMBERS))
        cls._defaults = {name: vars(cls)[name] for name in cls._kinds if name in vars(cls)}
        cls._numbers = [name for name, kind in cls._kinds.items() if kind in _NUMBERS]
        cls._held = list(cls._kinds)[: len(cls._kinds) - len(cls._numbers)]
        for place, name in enumerate(cls._numbers):
            setattr(cls, name, _Number(place - len(cls._numbers), cls._kinds[name]))

    def __init__(self, **given: Any) -> None:
        cls: Any = type(self)
        given = self._defaults | given
        if given.keys() != self._kinds.keys():
            raise TypeError(f"{cls.__name__}: {given.keys() ^ self._kinds.keys()}")
        entries: list[Any] = []
        signatures: list[Any] = []
        for name in self._held:
            item = given[name]
            if isinstance(item, np.ndarray):
                entries += (_address(item), *item.shape)
                signatures += (item.dtype.char, item.ndim)
            else:
                entries.append(item._address)
                signatures += (item._numba_type_, None)
        entries += map(given.pop, self._numbers)
        pointer, packing = _layout(cls, *signatures)
        words = array.array("q", packing.pack(*entries))
        vars(self).update(
            given, _numba_type_=pointer, _address=words.buffer_info()[0], _words=words
        )

    def __setattr__(self, name: str, value: Any) -> None:
        if self._kinds.get(name) not in _NUMBERS:
            raise AttributeError(f"{name} cannot be replaced, as kernels hold its address")
        super().__setattr__(name, value)

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._kinds}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Struct.__init__(self, **state)

    def replace(self, **changes: Any) -> Self:
        return type(self)(**self.__getstate__() | changes)


class _Number:
    """A member that lives in the words, where kernels see it."""

    def __init__(self, place: int, kind: type) -> None:
        self.place, self.kind = place, kind

    def _view(self, owner: Any) -> Any:
        return memoryview(owner._words).cast("B").cast("d") if self.kind is float else owner._words

    def __get__(self, owner: Any, _: Any = None) -> Any:
        return self if owner is None else self.kind(self._view(owner)[self.place])

    def __set__(self, owner: Any, value: Any) -> None:
        self._view(owner)[self.place] = self.kind(value)


def _address(values: Any) -> int:
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(values))  # the quickest way
    except (TypeError, ValueError):  # read-only, empty, or with gaps
        if not values.flags.c_contiguous:
            raise ValueError("the arrays of a Struct must be contiguous") from None
        return int(values.ctypes.data)


@functools.cache
def _layout(cls: Any, *signatures: Any) -> tuple[_Pointer, Any]:
    """Numba's type, and how the words are packed. Each member gives a type and its axes."""
    kinds = [
        kind if axes is None else Unsigned(numba.from_dtype(np.dtype(kind)), axes)
        for kind, axes in zip(signatures[::2], signatures[1::2], strict=True)
    ]
    numbers = [cls._kinds[name] for name in cls._numbers]
    members = zip(cls._kinds, kinds + [_NUMBERS[kind] for kind in numbers], strict=True)
    pointer = _Pointer(cls.__name__, tuple(members))
    codes = "".join("d" if kind is float else "q" for kind in numbers)
    return pointer, Packing(f"{pointer.words - len(codes)}q{codes}")


extending.register_model(_Pointer)(extending.models.OpaqueModel)


@extending.unbox(_Pointer)
def _unbox(pointer: _Pointer, struct: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(struct, "_address")
    value = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return extending.NativeValue(value)


@extending.infer_getattr
class _Members(AttributeTemplate):
    key = _Pointer

    def generic_resolve(self, pointer: _Pointer, name: str) -> Any:
        return pointer.members.get(name)


def _word(builder: Any, struct: Any, place: int, kind: Any) -> Any:
    words = builder.bitcast(struct, WORD.as_pointer())
    return builder.bitcast(builder.gep(words, [WORD(place)], inbounds=True), kind.as_pointer())


def _fixed(builder: Any, struct: Any, place: int, kind: Any) -> Any:
    """A word that never changes, which the compiler may therefore read outside of loops."""
    value = builder.load(_word(builder, struct, place, kind))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@extending.lower_getattr_generic(_Pointer)
def _get(context: Any, builder: Any, pointer: _Pointer, struct: Any, name: str) -> Any:
    kind, place = pointer.members[name], pointer.places[name]
    if isinstance(kind, _Pointer):
        return _fixed(builder, struct, place, context.get_value_type(kind))
    if not isinstance(kind, types.Array):
        stored = types.int64 if kind == types.boolean else kind
        value = builder.load(_word(builder, struct, place, context.get_value_type(stored)))
        return context.cast(builder, value, stored, kind)
    item = context.get_data_type(kind.dtype)
    shape = [_fixed(builder, struct, place + 1 + axis, WORD) for axis in range(kind.ndim)]
    return array_at(
        context, builder, kind, _fixed(builder, struct, place, item.as_pointer()), shape
    )


@extending.lower_setattr_generic(_Pointer)
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (pointer, given), (struct, value) = signature.args, arguments
    stored = types.int64 if pointer.members[name] == types.boolean else pointer.members[name]
    place = _word(builder, struct, pointer.places[name], context.get_value_type(stored))
    builder.store(context.cast(builder, value, given, stored), place)
