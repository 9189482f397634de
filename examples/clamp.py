import attrs

import metaknap


@attrs.define
class Clamp:
    """Keep the pheromone of any other rule between two limits."""

    low: float = 0.05
    high: float = 5.0

    @metaknap.hookimpl(wrapper=True)
    def metaknap_pheromone_update(self, colony):
        pheromone = yield
        return pheromone.clip(self.low, self.high)
