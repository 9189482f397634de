import attrs
import numpy as np

import metaknap


@attrs.define
class Islands:
    """Each island has its own ants and trail. Now and then it learns from its neighbour's best."""

    islands: int = metaknap.setting(2, "Islands, which share the ants.", minimum=1)
    period: int = metaknap.setting(20, "Cycles between migrations.", minimum=1)
    persistence: float = metaknap.setting(0.9, "The share of pheromone kept.", minimum=0, maximum=1)
    _trails: np.ndarray = attrs.field(default=None, init=False)

    def _ants_by_island(self, colony):
        return np.array_split(range(colony.budget.ants), len(self._trails))

    @metaknap.hookimpl
    def metaknap_initial_pheromone(self, colony):
        self._trails = np.ones((min(self.islands, colony.budget.ants), colony.instance.n_items))
        return self._trails.mean(axis=0)

    @metaknap.hookimpl
    def metaknap_selection(self, colony):
        tours = []
        for trail, ants in zip(self._trails, self._ants_by_island(colony), strict=True):
            tours += metaknap.sample_tours(colony, pheromone=trail, ants=len(ants))
        return tours

    @metaknap.hookimpl
    def metaknap_pheromone_update(self, colony):
        leaders = [
            ants[colony.tours.profits[ants].argmax()] for ants in self._ants_by_island(colony)
        ]
        migrates = (colony.cycle + 1) % self.period == 0
        self._trails = (self.persistence * self._trails).clip(0.01)
        for island, trail in enumerate(self._trails):
            teacher = leaders[island - 1] if migrates else leaders[island]
            trail[colony.tours[teacher]] += 1 - self.persistence
        return self._trails.mean(axis=0)  # What observers see.
