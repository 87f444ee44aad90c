"""Today's design, priced as the problem would price it, for a result to be set against."""

import dataclasses
import warnings
from typing import Any

import numpy as np

from metahub.base.errors import InputError, Notice
from metahub.base.fields import fields_of
from metahub.base.text import some
from metahub.core.problem import Problem
from metahub.solving.given import Described
from metahub.solving.outcome import fault_of, missing_link


def _freed(problem: Problem, today: Described) -> Problem:
    """The problem without its rules on how many hubs there are, and where."""
    known, network = fields_of(type(problem)), problem.network
    changes: dict[str, Any] = {"candidates": None, "require": (), "forbid": ()}
    changes |= {"central_candidates": None} | today.counts()
    if getattr(problem, "central", None) is None:
        changes.pop("central", None)
    if getattr(problem, "backbone", None) == "graph":
        links = today.stored.best.backbone if today.stored else today.table.backbone
        count, p = len({frozenset(link) for link in links or ()}), changes["p"]
        changes["links"] = count or int(np.clip(problem.links, p - 1, p * (p - 1) // 2))  # type: ignore[attr-defined]
    free = network if network.candidates is None else network.replace(candidates=None)
    return dataclasses.replace(
        problem, network=free, **{k: it for k, it in changes.items() if k in known}
    )


def priced_today(problem: Problem, source: Any) -> dict[str, Any] | None:
    """What a result stores of it."""
    if (source := problem._today if source is None else source) is None:
        return None
    network = problem.network
    today = source if isinstance(source, Described) else Described.read(source, network)
    try:
        try:
            design = today.design(problem)
        except InputError:
            design = today.design(problem := _freed(problem, today))
        values = problem.evaluate_batch(design)[0][0]
        if gap := missing_link(problem, design, values[0]):
            raise InputError(f"{gap}; give its distance, or another hub")
    except InputError as error:
        raise InputError(f"today's design in {today.label}: {error}") from error
    listed = {*today.table.allocation, *today.table.allocation.values()}
    others = [name for node, name in enumerate(network.names) if node not in listed]
    if others and not today.stored:
        told = (
            f"{today.label} does not list {some(others)}; today, each counts as on its nearest hub"
        )
        warnings.warn(told, Notice, stacklevel=3)
    return {
        "objectives": values.tolist(),
        "hubs": sorted(problem.encoding.hubs(design).tolist()),
        "allocation": problem.encoding.allocation(design).tolist(),
        "fault": fault_of(problem, design),
    }
