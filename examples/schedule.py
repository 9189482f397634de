import attrs

import metaknap


@attrs.define
class Schedule:
    """Ants explore at first, and pick ever more greedily as the cycles or the time run out."""

    first: float = metaknap.setting(0.1, "q₀ at the start.", minimum=0, maximum=1)
    last: float = metaknap.setting(0.9, "q₀ at the end.", minimum=0, maximum=1)

    @metaknap.hookimpl
    def metaknap_selection(self, colony):
        q0 = self.first + (self.last - self.first) * colony.progress
        colony.record(q0=q0)
        return metaknap.sample_tours(colony, beta=2, q0=min(q0, 1))
