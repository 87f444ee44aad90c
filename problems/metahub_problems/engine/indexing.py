"""Numba's type of the arrays in a Struct: like any other, but an index is never negative.

Numba tests each signed index for counting from the end, which in scalar loops costs about as much
as the work itself. Its code for an index is also long, and so slow to compile.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils


class Unsigned(types.Array):
    def __init__(self, dtype: Any, ndim: int, layout: str = "C") -> None:
        super().__init__(dtype, ndim, layout, name=f"unsigned({dtype}, {ndim}d, {layout})")

    def copy(self, dtype: Any = None, ndim: Any = None, layout: Any = None, **_: Any) -> "Unsigned":
        """The type of its rows and slices."""
        return Unsigned(
            dtype or self.dtype, self.ndim if ndim is None else ndim, layout or self.layout
        )


extending.register_model(Unsigned)(extending.models.ArrayModel)


WORD = ir.IntType(64)
#: Places in Numba's record of an array.
_COUNT, _ITEM_SIZE, _DATA, _SHAPE, _STRIDES = range(2, 7)


def array_at(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any]) -> Any:
    """A contiguous array on memory that someone else keeps alive."""
    stride = WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
    array = builder.insert_value(context.get_value_type(kind)(None), data, _DATA)
    array, count = builder.insert_value(array, stride, _ITEM_SIZE), WORD(1)
    for axis in reversed(range(len(shape))):
        array = builder.insert_value(array, shape[axis], [_SHAPE, axis])
        array = builder.insert_value(array, builder.mul(count, stride), [_STRIDES, axis])
        count = builder.mul(count, shape[axis])
    return builder.insert_value(array, count, _COUNT)


def _locate(
    context: Any, builder: Any, signature: Any, values: Any
) -> tuple[Any, list[Any]] | None:
    """Where whole numbers point in a contiguous array, and the shape of what is there."""
    (kind, index), (array, given) = signature.args[:2], values[:2]
    kinds = list(index) if isinstance(index, types.BaseTuple) else [index]
    if kind.layout != "C" or not all(isinstance(it, types.Integer) for it in kinds):
        return None
    shape = [builder.extract_value(array, [_SHAPE, axis]) for axis in range(kind.ndim)]
    offset = None
    for axis, length in enumerate(shape):
        offset = offset and builder.mul(offset, length, flags=["nsw"])
        if axis < len(kinds):
            place = given if kinds[0] is index else builder.extract_value(given, axis)
            place = context.cast(builder, place, kinds[axis], types.intp)
            offset = builder.add(offset, place, flags=["nsw"]) if offset else place
    data = builder.extract_value(array, _DATA)
    return builder.gep(data, [offset], inbounds=True), shape[len(kinds) :]


def _as_usual(operation: Any, context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, *more = signature.args
    usual = signature.return_type(types.Array(array.dtype, array.ndim, array.layout), *more)
    return context.get_function(operation, usual)(builder, values)


@extending.lower_builtin(operator.getitem, Unsigned, types.Integer)
@extending.lower_builtin(operator.getitem, Unsigned, types.BaseTuple)
def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    if not (found := _locate(context, builder, signature, values)):
        return _as_usual(operator.getitem, context, builder, signature, values)
    pointer, shape = found
    if shape:
        return array_at(context, builder, signature.return_type, pointer, shape)
    return context.unpack_value(builder, signature.return_type, pointer)


@extending.lower_builtin(operator.setitem, Unsigned, types.Integer, types.Any)
@extending.lower_builtin(operator.setitem, Unsigned, types.BaseTuple, types.Any)
def _set(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    found = _locate(context, builder, signature, values)
    if not found or found[1]:
        return _as_usual(operator.setitem, context, builder, signature, values)
    dtype = signature.args[0].dtype
    value = context.cast(builder, values[2], signature.args[2], dtype)
    context.pack_value(builder, dtype, value, found[0])
    return context.get_dummy_value()


@extending.lower_builtin(len, Unsigned)
def _length(_: Any, builder: Any, __: Any, values: Any) -> Any:
    return builder.extract_value(values[0], [_SHAPE, 0])


@extending.intrinsic
def fill(_: Any, array: Any, value: Any) -> Any:
    """As `array.fill(value)`, which takes a tenth of a second to compile for each type."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        item = context.cast(builder, values[1], value, array.dtype)
        data = builder.extract_value(values[0], _DATA)
        with cgutils.for_range(builder, builder.extract_value(values[0], _COUNT)) as loop:
            context.pack_value(builder, array.dtype, item, builder.gep(data, [loop.index]))
        return context.get_dummy_value()

    return (types.none(array, value), generate) if array.layout == "C" else None
