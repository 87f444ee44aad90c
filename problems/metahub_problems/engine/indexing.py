"""Numba's type of the arrays in a Struct: like any other, but an index is never negative.

Numba tests each signed index for counting from the end, which in scalar loops costs about as much
as the work itself.
"""

import operator
from typing import Any

from numba import extending, types


class Unsigned(types.Array):
    def __init__(self, dtype: Any, ndim: int, layout: str = "C") -> None:
        super().__init__(dtype, ndim, layout, name=f"unsigned({dtype}, {ndim}d, {layout})")

    def copy(self, dtype: Any = None, ndim: Any = None, layout: Any = None, **_: Any) -> "Unsigned":
        """The type of its rows and slices."""
        return Unsigned(
            dtype or self.dtype, self.ndim if ndim is None else ndim, layout or self.layout
        )


extending.register_model(Unsigned)(extending.models.ArrayModel)


def _unsigned(kind: Any) -> Any:
    if isinstance(kind, types.BaseTuple):
        return types.BaseTuple.from_types([_unsigned(part) for part in kind])
    return types.uintp if isinstance(kind, types.Integer) else kind


def _lower(operation: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array, index, *more = signature.args
        usual = types.Array(array.dtype, array.ndim, array.layout), _unsigned(index), *more
        place = context.cast(builder, values[1], index, usual[1])
        function = context.get_function(operation, signature.return_type(*usual))
        return function(builder, (values[0], place, *values[2:]))

    return lower


for _index in (types.Integer, types.BaseTuple):
    extending.lower_builtin(operator.getitem, Unsigned, _index)(_lower(operator.getitem))
    extending.lower_builtin(operator.setitem, Unsigned, _index, types.Any)(_lower(operator.setitem))
