"""Ant System (Dorigo, Maniezzo and Colorni, 1996)."""

from typing import ClassVar

import attrs

from metaknap import Colony, hookimpl, setting
from metaknap.kernels import Floats, deposit, evaporate


@attrs.define
class AntSystem:
    """Ant System: every ant lays pheromone in proportion to its profit.

    τ ← ρ·τ, and then each ant of profit V adds V / B to its items. B is the best profit so far.
    """

    defaults: ClassVar[dict[str, float]] = {"beta": 2.0}

    persistence: float = setting(0.95, "ρ, the share of pheromone kept.", minimum=0, maximum=1)

    @hookimpl
    def metaknap_pheromone_update(self, colony: Colony) -> Floats:
        tours, pheromone = colony.tours, evaporate(colony.pheromone, self.persistence)
        deposit(pheromone, tours.items, tours.lengths, tours.profits / max(colony.best.profit, 1))
        return pheromone
