"""Elitist Ant System (Dorigo, Maniezzo and Colorni, 1996)."""

from typing import ClassVar

import attrs

from metaknap import Colony, hookimpl, setting
from metaknap.kernels import Floats, deposit, evaporate


@attrs.define
class ElitistAntSystem:
    """Elitist Ant System: as Ant System, and the best solution so far lays extra.

    τ ← ρ·τ. Each ant of profit V adds V / B to its items, and the best so far, of profit B,
    adds e to its own.
    """

    defaults: ClassVar[dict[str, float]] = {"beta": 5.0}

    persistence: float = setting(0.95, "ρ, the share of pheromone kept.", minimum=0, maximum=1)
    elite: float = setting(5.0, "e, how many ants the best counts as.", minimum=0, maximum=1e9)

    @hookimpl
    def metaknap_pheromone_update(self, colony: Colony) -> Floats:
        tours, pheromone = colony.tours, evaporate(colony.pheromone, self.persistence)
        deposit(pheromone, tours.items, tours.lengths, tours.profits / max(colony.best.profit, 1))
        pheromone[colony.best.items] += self.elite
        return pheromone
