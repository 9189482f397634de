"""Begin a run with the pheromone that another has left."""

from collections.abc import Generator
from typing import Any

import attrs

from metaknap.core.colony import Colony
from metaknap.core.hookspecs import hookimpl
from metaknap.errors import InputError
from metaknap.instance.instance import Instance
from metaknap.kernels.numeric.arrays import Floats
from metaknap.recipes.recipe import Recipe
from metaknap.results.pheromone import ItemPheromone, checked_pheromone


@attrs.frozen
class WarmStart:
    """Lays the given pheromone over the colony's first."""

    _given: Floats

    @hookimpl(wrapper=True)
    def metaknap_initial_pheromone(self, colony: Colony) -> Generator[None, Floats, Floats]:
        first = yield
        problem = colony.instance
        trail = ItemPheromone(first, problem.user_items, problem.copies, len(self._given))
        return trail.overlaid(self._given)


def warm_start(pheromone: Any, instance: Instance, recipe: Recipe) -> WarmStart:
    if not recipe.uses_pheromone:
        raise InputError(f"{recipe.text} follows no pheromone, so it cannot start from any")
    return WarmStart(checked_pheromone(pheromone, instance.n_items))
