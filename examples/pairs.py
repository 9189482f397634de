import attrs
import numpy as np

import metaknap
from metaknap.kernels import evaporate


@attrs.define
class Pairs:
    """Pheromone on pairs: an item attracts an ant that holds its usual companions."""

    persistence: float = metaknap.setting(0.95, "The share kept.", minimum=0, maximum=1)

    @metaknap.hookimpl
    def metaknap_initial_pheromone(self, colony):
        return np.ones((colony.instance.n_items,) * 2)

    @metaknap.hookimpl
    def metaknap_pheromone_update(self, colony):
        leader = colony.tours[colony.tours.profits.argmax()]
        pheromone = evaporate(colony.pheromone, self.persistence)
        pheromone[np.ix_(leader, leader)] += 1 - self.persistence
        return pheromone.clip(0.01)
