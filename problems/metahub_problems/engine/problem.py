"""A problem that is defined by a recipe."""

from dataclasses import dataclass
from functools import cached_property

from metahub import Descent, Problem
from metahub.toolkit import Floats, Ints, Rng
from metahub_problems.engine.engine import Engine, Search
from metahub_problems.engine.recipe import Recipe


@dataclass(frozen=True, kw_only=True, eq=False)
class OnEngine(Problem):
    """A subclass gives `_recipe`, and gets its evaluator and its descent."""

    @cached_property
    def _recipe(self) -> Recipe:
        raise NotImplementedError

    @cached_property
    def _engine(self) -> Engine:
        return Engine(self._recipe)

    @property
    def _limited(self) -> bool:
        return bool(self._recipe.limits)

    @property
    def _pricing_work(self) -> int:
        return self.network.n * (self.network.n if self._engine.plan.uses_links else 20)

    def price(self, designs: Ints) -> tuple[Floats, Floats]:
        return self._engine.price(designs)

    def descent(self, rng: Rng) -> Descent | None:
        return Search(self._engine, rng, self.signs) if len(self.objectives) == 1 else None
