"""The colony inside `guided` and `auto` where items overlap."""

import attrs
import numpy as np

from metaknap import Colony, hookimpl, stepwise_heuristic
from metaknap.builtin.colonies.reduced_costs import ReducedCostColony
from metaknap.builtin.solvers.search.greedy import gain_per_weight_beside
from metaknap.kernels import profit_per_share_of_remaining

_MOST_LOOKS = 50_000  # Items × picks.
_SHARPNESS = 3


@attrs.define
class OverlapColony(ReducedCostColony):
    """The relaxation says little here, so the ants go by what each item would add just then.

    Long tours would make that slow. They go by what each item adds to the first solution.
    """

    @hookimpl
    def metaknap_heuristic(self, colony: Colony) -> object:
        if colony.instance.n_items * len(colony.best.items) <= _MOST_LOOKS:
            return stepwise_heuristic(profit_per_share_of_remaining)
        ratios = np.maximum(gain_per_weight_beside(colony.instance, colony.best.items), 0)
        usual = np.median(ratios[colony.best.items]) or ratios.mean() or 1.0
        return np.clip(ratios / usual, 1e-3, 1e3) ** _SHARPNESS
