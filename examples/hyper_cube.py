import attrs
import numpy as np

import metaknap
from metaknap.kernels import deposit, evaporate


@attrs.define
class HyperCube:
    """The trail moves towards a weighted mean of the tours, and so stays between 0 and 1."""

    persistence: float = metaknap.setting(0.9, "The share of pheromone kept.", minimum=0, maximum=1)

    @metaknap.hookimpl
    def metaknap_initial_pheromone(self, colony):
        return np.full(colony.instance.n_items, 0.5)

    @metaknap.hookimpl
    def metaknap_pheromone_update(self, colony):
        tours, pheromone = colony.tours, evaporate(colony.pheromone, self.persistence)
        shares = tours.profits / max(tours.profits.sum(dtype=float), 1)
        deposit(pheromone, tours.items, tours.lengths, (1 - self.persistence) * shares)
        return pheromone
