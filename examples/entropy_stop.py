import attrs
import numpy as np

import metaknap


@attrs.define
class EntropyStop:
    """Stop once the pheromone has made up its mind about nearly every item."""

    bits: float = metaknap.setting(0.2, "The mean doubt at which to stop.", minimum=0, maximum=1)

    @metaknap.hookimpl
    def metaknap_stopping_criterion(self, colony):
        share = (colony.pheromone / colony.pheromone.max()).clip(1e-9, 1 - 1e-9)
        doubt = -(share * np.log2(share) + (1 - share) * np.log2(1 - share)).mean()
        colony.record(doubt=doubt)
        return "settled" if doubt < self.bits else None
