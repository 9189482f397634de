import attrs
import numpy as np

import metaknap


@attrs.define
class Population:
    """Nothing evaporates: the trail counts the items of the last few cycles' best tours."""

    size: int = metaknap.setting(5, "Tours in the population.", minimum=1)
    floor: float = metaknap.setting(0.02, "An unused item's trail.", minimum=0, maximum=1)
    _members: list = attrs.field(factory=list, init=False)

    @metaknap.hookimpl
    def metaknap_pheromone_update(self, colony):
        leader = colony.tours[colony.tours.profits.argmax()]
        self._members = [*self._members, leader][-self.size :]
        counts = np.bincount(np.concatenate(self._members), minlength=colony.instance.n_items)
        return self.floor + (1 - self.floor) * counts / self.size
