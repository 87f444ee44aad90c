"""A study's tables of keys, in which lists make a grid."""

import itertools
from collections.abc import Mapping
from typing import Any

from metahub.base.errors import InputError


def table_of(value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"expected a table of keys and values, not {value!r}")
    return {str(key).replace("-", "_"): item for key, item in value.items()}


def grid(values: Mapping[str, Any], known: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Every combination. A list is a choice of values, but for a setting that is itself a list."""
    axes = []
    for name, value in values.items():
        choice = isinstance(value, list | tuple | range)
        if choice and name in known and known[name].is_list:
            choice = bool(value) and all(isinstance(item, list | tuple) for item in value)
        if choice and not value:
            raise InputError(f"{name} is an empty list")
        axes.append(value if choice else [value])
    return [dict(zip(values, chosen, strict=True)) for chosen in itertools.product(*axes)]
