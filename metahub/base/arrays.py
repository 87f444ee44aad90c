"""Array types and the few array helpers that every layer needs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Rng = np.random.Generator

#: Two numbers this close, relative to their size, count as equal in every limit and radius.
TOLERANCE = 1e-9


def frozen(values: Any, dtype: type = np.float64) -> NDArray[Any]:
    """A read-only, contiguous view. Numba compiles anew for each mix of these two properties."""
    view: NDArray[Any] = np.ascontiguousarray(values, dtype).view()
    view.flags.writeable = False
    return view


def pick(rng: Rng, items: Any) -> Any:
    """One item at random; ten times as fast as `rng.choice`."""
    return items[int(rng.random() * len(items))]
