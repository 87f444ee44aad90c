"""Hub-and-spoke network design with metaheuristics and pluggable operators."""

import importlib
from typing import TYPE_CHECKING, Any

from metahub import metrics
from metahub.base.conversion import Range
from metahub.base.errors import InputError, MetahubError, Notice, PluginError
from metahub.base.version import __version__
from metahub.core.operators.operator import (
    acceptance,
    construction,
    crossover,
    local_search,
    mutation,
    neighbourhood,
    selection,
)
from metahub.core.problems.interfaces import Descent, Description, Prover, Walk
from metahub.core.problems.problem import Problem, register_problem
from metahub.core.registry import load_plugin
from metahub.core.runs.algorithm import Algorithm, register_algorithm
from metahub.core.runs.operator_check import check_operator
from metahub.core.runs.run import Run
from metahub.core.runs.watching import Improvement
from metahub.core.terms.term import term
from metahub.encodings import (
    Allocation,
    Backbone,
    Connections,
    Encoding,
    FreeLinks,
    Gene,
    Genes,
    HubSet,
    Keys,
    Tiers,
)
from metahub.exact.model import Model
from metahub.jit.kernels import kernel
from metahub.networks.generator import generate
from metahub.networks.network import Network
from metahub.reading.load import load
from metahub.results.result import Result
from metahub.results.solution import Solution
from metahub.solving.evaluating import evaluate
from metahub.solving.solve import Interrupted, solve

if TYPE_CHECKING:
    from metahub.algorithms.evolution import register_pymoo
    from metahub.experiments.compare import compare
    from metahub.experiments.reporting.report import Report
    from metahub.experiments.tuning.tune import tune
    from metahub.solving.deap_toolbox import to_deap

#: Names that a plain solve does not need, by the module that they are loaded from when first used.
_LATER = {
    "compare": "metahub.experiments.compare",
    "tune": "metahub.experiments.tuning.tune",
    "Report": "metahub.experiments.reporting.report",
    "register_pymoo": "metahub.algorithms.evolution",
    "to_deap": "metahub.solving.deap_toolbox",
}


def __getattr__(name: str) -> Any:
    if name not in _LATER:
        raise AttributeError(f"module 'metahub' has no attribute '{name}'")
    return getattr(importlib.import_module(_LATER[name]), name)


def __dir__() -> list[str]:
    return [*globals(), *_LATER]


__all__ = [
    "Algorithm",
    "Allocation",
    "Backbone",
    "Connections",
    "Descent",
    "Description",
    "Encoding",
    "FreeLinks",
    "Gene",
    "Genes",
    "HubSet",
    "Improvement",
    "InputError",
    "Interrupted",
    "Keys",
    "MetahubError",
    "Model",
    "Network",
    "Notice",
    "PluginError",
    "Problem",
    "Prover",
    "Range",
    "Report",
    "Result",
    "Run",
    "Solution",
    "Tiers",
    "Walk",
    "__version__",
    "acceptance",
    "check_operator",
    "compare",
    "construction",
    "crossover",
    "evaluate",
    "generate",
    "kernel",
    "load",
    "load_plugin",
    "local_search",
    "metrics",
    "mutation",
    "neighbourhood",
    "register_algorithm",
    "register_problem",
    "register_pymoo",
    "selection",
    "solve",
    "term",
    "to_deap",
    "tune",
]
