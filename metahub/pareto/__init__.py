"""metahub's problems and multi-objective algorithms as pymoo objects."""

from metahub.pareto.adapter import to_pymoo
from metahub.pareto.mopsa import MOPSA
from metahub.pareto.mopso import MOPSO

__all__ = ["MOPSA", "MOPSO", "to_pymoo"]
