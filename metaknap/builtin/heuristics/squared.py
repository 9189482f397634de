"""The heuristic of Schiff (2013)."""

import attrs

from metaknap import Colony, hookimpl, setting
from metaknap.builtin.heuristics.static import relative_weights
from metaknap.kernels import Floats


@attrs.define
class Squared:
    """Desirability is profit squared over weight squared.

    η = p^exponent / w², after Schiff (2013), whose abstract has the exponent 2 and whose
    equation has 1. With several constraints, w is Σₖ (wₖ / capacityₖ).
    """

    exponent: float = setting(2.0, "The power of the profit.", minimum=0, maximum=10)

    @hookimpl
    def metaknap_heuristic(self, colony: Colony) -> Floats:
        powers: Floats = colony.instance.profits.astype(float) ** self.exponent
        return powers / relative_weights(colony.instance) ** 2
