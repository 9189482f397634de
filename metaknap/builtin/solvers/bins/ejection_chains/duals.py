"""About the dual values of the bins' capacities, in the linear relaxation.

They only guide the search, and are needed before any solution is known. So their steps shrink on a
fixed schedule, where those of `subgradient` follow the gap.
"""

import numpy as np

from metaknap.builtin.solvers.bins.ejection_chains.table import CostTable
from metaknap.kernels import Flags, Floats

_LEAST_ROUNDS = 20
_MOST_ROUNDS = 300
_WORK = 10**7  # In cells of the table.
_MOMENTUM = 0.85
_LAST_STEP = 0.003  # Beside the first.


def capacity_duals(table: CostTable, stop_flag: Flags) -> Floats:
    """`(bins, limits)`."""
    costs = table.costs
    sizes = table.sizes.astype(float)
    copies = np.arange(len(costs))
    spread = float(costs[np.isfinite(costs)].std())
    if not spread:
        spread = 1.0
    step = 0.5 * spread / max(sizes.mean(), 1e-9)
    rounds = min(_LEAST_ROUNDS + _WORK // sizes.size, _MOST_ROUNDS)

    duals = np.zeros(table.capacities.shape)
    direction = np.zeros_like(duals)
    for _ in range(rounds):
        bin_of = (costs + np.einsum("cbl,bl->cb", sizes, duals)).argmin(axis=1)
        excess = -table.capacities.astype(float)
        np.add.at(excess, bin_of, sizes[copies, bin_of])
        excess[(duals <= 0) & (excess < 0)] = 0
        if not excess.any() or stop_flag[0]:
            break
        # Momentum carries all duals up together, along a valley that single steps only cross.
        direction = _MOMENTUM * direction + excess / np.abs(excess).max()
        duals = np.maximum(duals + step * direction / 3, 0)
        step *= _LAST_STEP ** (1 / rounds)
    return duals
