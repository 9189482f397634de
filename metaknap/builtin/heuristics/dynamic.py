"""The heuristic of Leguizamón and Michalewicz (1999), which is the paper's Equation 5."""

import attrs
import numpy as np

from metaknap import Colony, hookimpl, stepwise_heuristic
from metaknap.builtin.heuristics.static import Static
from metaknap.kernels import Floats, Ints, jit


@jit
def profit_per_share_of_remaining(
    candidates: Ints, profits: Ints, weights: Ints, remaining: Ints, settings: Floats
) -> Floats:
    shares = np.zeros(len(candidates))
    for constraint in range(len(remaining)):
        # Where nothing remains, every candidate weighs nothing.
        per_unit = 1 / max(remaining[constraint], 1)
        for position, item in enumerate(candidates):
            shares[position] += weights[constraint, item] * per_unit
    for position, item in enumerate(candidates):
        shares[position] = profits[item] / shares[position]
    return shares


@attrs.define
class Dynamic:
    """Desirability is profit per share of the capacity that remains.

    η = p / Σₖ (wₖ / remainingₖ), after Leguizamón and Michalewicz (1999).

    With one constraint the remaining capacity is common to all candidates and cancels, so
    this chooses as `static` does, in O(n). With several it is worked out at each pick.
    """

    @hookimpl
    def metaknap_heuristic(self, colony: Colony) -> object:
        if colony.instance.n_constraints == 1:
            return Static().metaknap_heuristic(colony)
        return stepwise_heuristic(profit_per_share_of_remaining)
