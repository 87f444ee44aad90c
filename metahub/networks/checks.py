"""The checks of a network's arguments. Each returns its argument as the network stores it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from metahub.base.arrays import Floats, frozen
from metahub.base.errors import InputError
from metahub.networks.columns import MatrixColumn, PairColumns, identifier
from metahub.networks.geometry import NO_LINK
from metahub.networks.scenarios import Scenarios

#: The names of the nodes, by which an error says where a wrong value is.
Names = tuple[str, ...]
_UNBOUNDED = ("capacities", "radii")  # infinity means 'no limit'


def numbers(what: str, values: Any) -> Floats:
    shareable = isinstance(values, np.ndarray) and not values.flags.writeable
    try:
        return frozen(values if shareable else np.array(values, dtype=np.float64, order="C"))
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be an array of numbers: {error}") from error


def node_names(names: Sequence[str] | None, n: int) -> tuple[str, ...]:
    result = tuple(map(str, range(1, n + 1) if names is None else names))
    if len(result) != n:
        raise InputError(f"there are {len(result)} names for {n} nodes")
    seen: set[str] = set()
    for name in result:
        if name in seen:
            raise InputError(f"two nodes are called '{name}'")
        seen.add(name)
    return result


def scenarios(
    names: Names, flows: Floats, given: Any, growth: Any, probabilities: Any
) -> Scenarios:
    if given and growth:
        raise InputError("scenarios are given twice, as growth factors and as flows; drop one")
    if isinstance(given, Scenarios) and len(given.matrices[0]) == len(names):
        return given if probabilities is None else given.with_probabilities(probabilities)
    what, shape = ("growth factors", (len(names),)) if growth else ("flows", flows.shape)
    arrays = {
        str(name): amounts(names, f"the {what} of the scenario '{name}'", values, shape)
        for name, values in (growth or given or {}).items()
    }
    made = Scenarios(tuple(arrays), matrices=tuple(arrays.values()))
    if growth:
        base = amounts(names, "flows", flows, flows.shape)
        made = Scenarios(made.names, matrices=(base,), growth=frozen(made.matrices))
    return made.with_probabilities(probabilities)


def pair_values(names: Names, what: str, given: Mapping[str, Any]) -> PairColumns:
    if isinstance(given, PairColumns) and given.n == len(names):
        return given
    if not isinstance(given, Mapping):
        raise InputError(f"{what} must map names to matrices, as in {{'price': matrix}}")
    columns, shape = {}, (len(names), len(names))
    for key, values in given.items():
        label = f"the {what.removesuffix('_columns')} column '{key}'"
        name = key if str(key).isidentifier() else identifier(str(key))
        if not name or name in columns:
            raise InputError(f"{label} needs a name of its own that starts with a letter")
        if hasattr(values, "columns"):
            raise InputError(f"{label} must be an array in the nodes' order, not a data frame")
        matrix = numbers(label, values)
        if matrix.shape != shape:
            raise InputError(f"{label} must have shape {shape}, not {matrix.shape}")
        if len(bad := np.argwhere(~np.isfinite(matrix))):
            i, j = bad[0]
            raise InputError(
                f"{label} must be finite, but from {names[i]} to {names[j]} it is {matrix[i, j]:g}"
            )
        columns[name] = MatrixColumn(matrix)
    return PairColumns(len(names), columns)


def places(names: Names, coordinates: Any, geographic: bool) -> Floats:
    points = numbers("coordinates", coordinates)
    if points.shape != (len(names), 2):
        raise InputError(f"coordinates must have shape {(len(names), 2)}, not {points.shape}")
    limits = (360, 90) if geographic else (1e150, 1e150)
    if len(outside := np.argwhere(~(np.abs(points) <= limits))):
        node, axis = outside[0]
        what = ("longitude", "latitude")[axis] if geographic else "xy"[axis]
        raise InputError(f"the {what} of {names[node]} cannot be {points[node, axis]:g}")
    return points


def amounts(names: Names, what: str, values: Any, shape: tuple[int, ...]) -> Floats:
    """Numbers for each node or each pair, none of them negative."""
    array = numbers(what, values)
    if array.shape != shape:
        raise InputError(f"{what} must have shape {shape}, not {array.shape}")
    if what in ("distances", "times") and array.max() == np.inf:
        array = frozen(np.where(array == np.inf, NO_LINK, array))
    high = np.inf if what in _UNBOUNDED else 1e100
    if not (array.min() >= 0 and array.max() <= high):
        place = tuple(np.argwhere(~((array >= 0) & (array <= high)))[0])
        where = " to ".join(names[node] for node in place)
        raise InputError(
            f"{what} must be finite and not negative, but that "
            f"{'from' if len(place) == 2 else 'of'} {where} is {array[place]:g}"
        )
    if what in ("distances", "times") and array.diagonal().any():
        node = np.flatnonzero(array.diagonal())[0]
        raise InputError(
            f"{what} from a node to itself must be 0, "
            f"but that of {names[node]} is {array[node, node]:g}"
        )
    return array
