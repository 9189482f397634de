import attrs

import metaknap
from metaknap.kernels import evaporate, jit


@jit
def lay(pheromone, items, lengths, amounts):
    for ant in range(len(lengths)):
        for step in range(lengths[ant]):
            pheromone[items[ant, step]] += amounts[ant] * (1 - step / lengths[ant])


@attrs.define
class EarlyPicks:
    """An ant lays more on the items that it picked first."""

    persistence: float = metaknap.setting(0.9, "The share of pheromone kept.", minimum=0, maximum=1)

    @metaknap.hookimpl
    def metaknap_pheromone_update(self, colony):
        tours, pheromone = colony.tours, evaporate(colony.pheromone, self.persistence)
        lay(pheromone, tours.items, tours.lengths, tours.profits / colony.best.profit)
        return pheromone
