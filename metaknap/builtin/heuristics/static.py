"""The classic heuristic: profit per weight."""

import attrs
import numpy as np

from metaknap import Colony, Problem, hookimpl
from metaknap.kernels import Floats


def relative_weights(problem: Problem) -> Floats:
    """Σₖ wₖ / capacityₖ for each item. Where a capacity is 0, so are all its weights."""
    shares = problem.weights / np.maximum(problem.capacities, 1)[:, None]
    return np.asarray(shares.sum(axis=0))


@attrs.define
class Static:
    """Desirability is profit per share of the capacity, fixed for the whole run.

    η = p / Σₖ (wₖ / capacityₖ)
    """

    @hookimpl
    def metaknap_heuristic(self, colony: Colony) -> Floats:
        return colony.instance.profits / relative_weights(colony.instance)
