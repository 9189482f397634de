import attrs
import numpy as np

import metaknap
from metaknap.kernels import evaporate


@attrs.define
class BestWorst:
    """The best solution lays pheromone, and what only the worst ant took evaporates twice."""

    persistence: float = metaknap.setting(0.9, "The share of pheromone kept.", minimum=0, maximum=1)
    mutation: float = metaknap.setting(0.02, "The share of trails shaken.", minimum=0, maximum=1)

    @metaknap.hookimpl
    def metaknap_pheromone_update(self, colony):
        pheromone, best = evaporate(colony.pheromone, self.persistence), colony.best.items
        worst = colony.tours[colony.tours.profits.argmin()]
        pheromone[best] += 1 - self.persistence
        pheromone[np.setdiff1d(worst, best)] *= self.persistence
        shaken = colony.rng.random(len(pheromone)) < self.mutation
        pheromone[shaken] += colony.progress * colony.rng.normal(0, 0.5, shaken.sum())
        return pheromone.clip(1e-3)
