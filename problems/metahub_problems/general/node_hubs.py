"""Reading `allowed` and `today`, the two settings that pair nodes with hubs."""

import os
import warnings
from collections.abc import Mapping
from typing import Any, Protocol, runtime_checkable

import numpy as np

from metahub import InputError, Network, Notice, Result
from metahub.toolkit import Ints, design_table, node_hub_pairs


@runtime_checkable
class _Frame(Protocol):
    """A data frame, known without importing pandas."""

    columns: Any


Pairs = str | os.PathLike | Result | Mapping | _Frame | np.ndarray | None


def positions_or_table(source: Any, network: Network) -> Any:
    """A data frame of two columns of numbers holds positions, as an array does."""
    if not isinstance(source, _Frame) or len(source.columns) != 2:
        return source
    if not np.issubdtype((pairs := np.asarray(source)).dtype, np.number):
        return source
    if any(name.isdecimal() and int(name) != at for at, name in enumerate(network.names)):
        message = "The numbers in the data frame are taken as positions from 0, and not as names"
        warnings.warn(f"{message}; for names, pass frame.astype(str).", Notice, stacklevel=4)
    return pairs.astype(float)


def read_pairs(name: str, source: Any, network: Network) -> Ints:
    """The setting `name` as rows of (node, hub)."""
    if not isinstance(source, np.ndarray):
        pairs = node_hub_pairs(source, network)
    elif source.ndim != 2 or source.shape[1] != 2 or (source % 1).any():
        raise InputError(f"{name} must be a file, a mapping, or pairs of node indices")
    else:
        pairs = [(network.index(node), network.index(hub)) for node, hub in source.astype(int)]
    if not pairs:
        raise InputError(f"{name} lists no node")
    return np.array(pairs)


def read_today(source: Any, network: Network, is_single: bool) -> tuple[Ints, Any]:
    """Today's design as pairs of a node and its first hub, and as a table of all that is known.

    There is no table if the pairs say it all. `is_single` means that a node may use only one hub.
    """
    pairs = read_pairs("today", source, network)
    if isinstance(source, np.ndarray):
        hubs_of: dict[int, list[int]] = {}
        for node, hub in pairs.tolist():
            hubs_of.setdefault(node, []).append(hub)
        if is_single or len(hubs_of) == len(pairs):
            return pairs, None
        table = design_table(hubs_of, network)
    else:
        table = design_table(source, network)
    is_mistaken = is_single and table.repeated  # the problem reports that
    if table.further and not is_mistaken:
        pairs = np.array(list(table.allocation.items()))
    return pairs, table
