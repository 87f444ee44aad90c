"""A small builder for mixed-integer models, on whole arrays of variables and rows."""

from collections.abc import Callable
from typing import Any

import numpy as np

from metahub.base.arrays import Floats, Ints
from metahub.base.errors import InputError

#: Memory that building and solving are taken to need for each matrix entry.
BYTES_PER_ENTRY = 500
ABSENT = -1


def available_memory() -> float:
    import psutil

    return float(psutil.virtual_memory().available)


class TooLarge(InputError):
    """A model that does not fit in memory."""


class Model:
    """Variables and rows are arrays of indices, which broadcast as in NumPy.

    An index of -1 stands for a variable or row that does not exist; terms with it are dropped.
    `entries` is an estimate of the nonzeros, and a model too large is refused before it is built.

    The builder sets `decode`, from the variables' values to a design, and `encode`, from a design
    to the integer variables that are 1 in it. `exact` is False if designs may have been left
    out that could be optimal, and then the model proves nothing.
    """

    decode: Callable[[Floats], Ints]
    encode: Callable[[Ints], Any]

    def __init__(self, entries: float, *, maximise: bool = False) -> None:
        needed = entries * BYTES_PER_ENTRY
        if needed > (free := available_memory()):
            raise TooLarge(
                f"the exact model would have about {entries:,.0f} nonzeros and need "
                f"{needed / 1e9:,.1f} GB, but {free / 1e9:.1f} GB are free; use --algorithm vns, "
                "or fewer --candidates"
            )
        self.maximise, self.exact, self.offset = maximise, True, 0.0
        self.column_count = self.row_count = 0
        self._meanings: list[str] = []
        self._blocks: dict[str, Any] = {}
        self._columns: list[list[Any]] = []
        self._rows: list[list[Any]] = []
        self._terms: list[list[Any]] = []

    def variables(
        self,
        where: Any,
        cost: Any = 0.0,
        *,
        low: Any = 0.0,
        high: Any = np.inf,
        whole: bool = False,
        name: str = "",
        meaning: str = "",
    ) -> Ints:
        """One variable for each true entry of the array `where`.

        In a written model they are called `name`_1_1 and so on, and a comment gives `meaning`.
        """
        indices = _numbered(where, self.column_count)
        if not name or name in self._blocks:
            name = f"{name or 'x'}{len(self._blocks) + 1}"
        self._blocks[name] = indices >= 0
        if meaning:
            self._meanings.append(meaning)
        self._columns.append(_picked(indices >= 0, cost, low, high, whole))
        self.column_count += len(self._columns[-1][0])
        return indices

    def rows(self, where: Any, low: Any = -np.inf, high: Any = np.inf) -> Ints:
        """One constraint, low ≤ its terms ≤ high, for each true entry of `where`."""
        indices = _numbered(where, self.row_count)
        self._rows.append(_picked(indices >= 0, low, high))
        self.row_count += len(self._rows[-1][0])
        return indices

    def add(self, rows: Any, variables: Any, coefficients: Any = 1.0) -> None:
        """Add terms to rows. Along an axis where `rows` is broadcast, the terms are summed."""
        present = (np.asarray(rows) >= 0) & (np.asarray(variables) >= 0) & (coefficients != 0)
        self._terms.append(_picked(present, rows, variables, coefficients))

    def names(self) -> list[str]:
        return [
            "_".join([name, *map(str, place)])
            for name, present in self._blocks.items()
            for place in (np.argwhere(present) + 1).tolist()
        ]

    def arrays(self) -> dict[str, Any]:
        """The model in compressed columns."""
        from scipy.sparse import csc_array

        cost, low, high, whole = map(np.concatenate, zip(*self._columns, strict=True))
        row_low, row_high = map(np.concatenate, zip(*self._rows, strict=True))
        rows, columns, values = map(np.concatenate, zip(*self._terms, strict=True))
        shape = (self.row_count, self.column_count)
        matrix = csc_array((values.astype(float), (rows, columns)), shape=shape)
        matrix.eliminate_zeros()
        return {
            "maximise": self.maximise,
            "offset": self.offset,
            "cost": cost.astype(float),
            "low": low.astype(float),
            "high": high.astype(float),
            "whole": whole,
            "row_low": row_low.astype(float),
            "row_high": row_high.astype(float),
            "starts": matrix.indptr,
            "indices": matrix.indices,
            "values": matrix.data,
        }


def _numbered(where: Any, first: int) -> Ints:
    mask = np.asarray(where, np.bool_)
    indices = np.full(mask.shape, ABSENT)
    indices[mask] = np.arange(first, first + np.count_nonzero(mask))
    return indices


def _picked(mask: Any, *arrays: Any) -> list[Any]:
    return [np.broadcast_to(array, np.shape(mask))[mask] for array in arrays]
