"""The built-in problems."""

from metahub_problems.center.problem import Center
from metahub_problems.cover.problem import Cover
from metahub_problems.general.problem import General
from metahub_problems.hierarchy.problem import Hierarchy, Ring
from metahub_problems.median.problem import Median
from metahub_problems.multi_median.problem import MultiMedian
from metahub_problems.queue import Queue

__all__ = ["Center", "Cover", "General", "Hierarchy", "Median", "MultiMedian", "Queue", "Ring"]
