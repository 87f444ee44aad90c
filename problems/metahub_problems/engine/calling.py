"""Calling a compiled term by its address."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types

from metahub.toolkit import Floats
from metahub_problems.engine.compiling import inlined, inner_kernel
from metahub_problems.engine.state import Work


@extending.intrinsic
def _call(_: Any, address: Any, rows: Any, count: Any, parameters: Any, out: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        number, whole = ir.DoubleType(), ir.IntType(64)
        numbers = number.as_pointer()
        table, values = (
            context.make_array(signature.args[at])(context, builder, given[at]) for at in (1, 4)
        )
        kind = ir.FunctionType(number, [numbers, whole, whole, numbers, numbers])
        stride = builder.extract_value(table.shape, 1)
        settings = builder.inttoptr(given[3], numbers)
        function = builder.inttoptr(given[0], kind.as_pointer())
        return builder.call(function, [table.data, stride, given[2], settings, values.data])

    return types.float64(types.int64, rows, types.int64, types.int64, out), generate


@inlined
def probe(work: Work, m: int, rows: Floats, count: int, out: Floats) -> float:
    """The term's value for the first `count` columns of `rows`, into `out`; return their sum."""
    return _call(work.plan.address[m, 0], rows, count, work.plan.address[m, 1], out)


@inner_kernel
def _note_fault(work: Work, m: int, rows: Floats, count: int, out: Floats) -> None:
    """Keep the first item that has failed, for Python to name, and end the search."""
    for item in range(count):
        if work.fault < 0 and not (np.isfinite(out[item]) and item < count - 1):
            work.fault = m
            for q in range(len(rows)):
                work.faulty[q] = rows[q, item]
        out[item] = 0.0
    work.meter.limit = 0


@inlined
def apply_term(work: Work, m: int, rows: Floats, count: int, out: Floats) -> float:
    """As `probe`, for items of a real design: there, a term may not fail."""
    total = probe(work, m, rows, count, out)
    if not np.isfinite(total):
        _note_fault(work, m, rows, count, out)
        return 0.0
    return total
