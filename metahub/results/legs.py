"""The distances and times that a result keeps, so that routes can be traced without the network."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from metahub.base.arrays import Ints
from metahub.networks.network import Network
from metahub.results.findings import Findings
from metahub.results.lanes import trunk_lines
from metahub.results.solution import Solution, runners_up, solution_from


def all_designs(result: Findings) -> list[Solution]:
    """With the runners-up, the alternatives and today's."""
    others = [it for solution in result.solutions for it in runners_up(solution).values()]
    today = [solution_from(result.today)] if result.today else []
    return [*result.solutions, *others, *result.alternatives, *today]


def pairs_used(designs: Iterable[Solution], n: int) -> Ints:
    """Rows of two nodes, the lower one first, that a connection or a link joins in some design."""
    nodes, parts = np.arange(n), [np.empty((0, 2), np.int64)]
    for it in designs:
        parts += [np.column_stack([nodes, hubs]) for hubs in (it.allocation, it.backups) if hubs]
        links = [*(it.links or ()), *(line[1:] for line in trunk_lines(it))]
        parts.append(np.array(links, np.int64).reshape(-1, 2))
    first, second = np.vstack(parts).T
    codes = np.unique((np.minimum(first, second) * n + np.maximum(first, second))[first != second])
    return np.column_stack(np.divmod(codes, n))


def legs_of(result: Findings, network: Network) -> dict[str, Any]:
    """For `Result.legs`."""
    low, high = pairs_used(all_designs(result), network.n).T
    matrices = {"distance": network.distances}
    matrices |= {} if network.times is None else {"time": network.times}
    differs = np.any([it[low, high] != it[high, low] for it in matrices.values()], axis=0)
    start, end = np.r_[low, high[differs]], np.r_[high, low[differs]]
    legs = {"from": start.tolist(), "to": end.tolist(), "hub_time": network.hub_time or 0.0}
    return legs | {name: matrix[start, end].tolist() for name, matrix in matrices.items()}
