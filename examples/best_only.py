import attrs

import metaknap


@attrs.define
class BestOnly:
    """Only the best solution so far lays pheromone."""

    persistence: float = 0.9

    @metaknap.hookimpl
    def metaknap_pheromone_update(self, colony):
        pheromone = self.persistence * colony.pheromone
        pheromone[colony.best.items] += 1 - self.persistence
        return pheromone
