"""Hub-and-spoke network design with metaheuristics and pluggable operators."""

from metahub import metrics
from metahub.base.errors import InputError, MetahubError, Notice, PluginError
from metahub.base.fields import Range
from metahub.base.version import __version__
from metahub.core.algorithm import Algorithm, register_algorithm
from metahub.core.operator import check_operator, crossover, mutation, neighbourhood
from metahub.core.problem import Descent, Description, Problem, Prover, Walk, register_problem
from metahub.core.registry import load_plugin
from metahub.core.run import Run
from metahub.encodings import Allocation, Encoding, HubSet, Keys, Tiers
from metahub.exact.model import Model
from metahub.experiments.compare import compare
from metahub.experiments.report import Report
from metahub.networks.generator import generate
from metahub.networks.network import Network
from metahub.reading.load import load
from metahub.results.result import Result
from metahub.results.solution import Solution
from metahub.solving.given import evaluate
from metahub.solving.solve import Interrupted, solve

__all__ = [
    "Algorithm",
    "Allocation",
    "Descent",
    "Description",
    "Encoding",
    "HubSet",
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
    "check_operator",
    "compare",
    "crossover",
    "evaluate",
    "generate",
    "load",
    "load_plugin",
    "metrics",
    "mutation",
    "neighbourhood",
    "register_algorithm",
    "register_problem",
    "solve",
]
