"""Two Lagrangian relaxations: one prices the bins' room, and the other the parcels."""

import numpy as np

from metaknap.builtin.solvers.bins.best_load import best_load
from metaknap.builtin.solvers.bins.ejection_chains.table import CostTable
from metaknap.kernels import Flags, Floats

_ROUNDS, _CELLS = 300, 10**7
_MOST_KNAPSACKS, _STATES = 600, 20_000
_PATIENCE = 4


def room_prices(table: CostTable, stop_flag: Flags) -> Floats:
    """`(bins, limits)`: about the dual values of the linear relaxation, by subgradient steps."""
    costs, sizes, capacities = table.costs, table.sizes.astype(float), table.capacities
    every, prices = np.arange(len(costs)), np.zeros(capacities.shape)
    spread = float(costs[np.isfinite(costs)].std()) or 1.0
    step, rounds = 0.5 * spread / max(sizes.mean(), 1e-9), min(_ROUNDS, 20 + _CELLS // sizes.size)
    direction = np.zeros(capacities.shape)
    for _ in range(rounds):
        homes = (costs + np.einsum("pbk,bk->pb", sizes, prices)).argmin(axis=1)
        excess = -capacities.astype(float)
        np.add.at(excess, homes, sizes[every, homes])
        excess[(prices <= 0) & (excess < 0)] = 0
        if not excess.any() or stop_flag[0]:
            break
        # Momentum carries all prices up together, along a valley that single steps only cross.
        direction = 0.85 * direction + excess / np.abs(excess).max()
        prices = np.maximum(prices + step * direction / 3, 0)
        step *= 0.003 ** (1 / rounds)
    return prices


def lower_bound(table: CostTable, prices: Floats, known: int, stop_flag: Flags) -> int:
    """On the cost, in exact arithmetic. `known` is that of some answer.

    Each parcel is paid a price wherever it goes, and may go in any number of bins. Each bin then
    takes its best knapsack. Only the limit with the dearest room counts in it.
    """
    is_allowed = np.isfinite(table.costs)
    largest = int(np.abs(table.whole_costs).max()) + 1
    unit = min(2**20, 2**59 // (largest * table.costs.size))
    if unit < 1 or not is_allowed.any(axis=1).all():
        return 0
    pay = (table.costs + np.einsum("pbk,bk->pb", table.sizes, prices)).min(axis=1)
    limits = (prices * table.capacities).argmax(axis=1)
    best, share, stalled = 0, 0.5, 0
    for _ in range(max(_MOST_KNAPSACKS // len(limits), 3)):
        whole_pay = np.rint(unit * pay.clip(0, 4 * largest)).astype(np.int64)
        bound, homes = int(whole_pay.sum()), np.zeros(len(pay))
        for home, limit in enumerate(limits.tolist()):
            gains = (whole_pay - unit * table.whole_costs[:, home]) * is_allowed[:, home]
            capacity = int(table.capacities[home, limit])
            chosen, most = best_load(
                gains, table.sizes[:, home, limit], capacity, _STATES, stop_flag
            )
            bound, homes = bound - most, homes + chosen
        stalled, best = 0 if bound > best else stalled + 1, max(best, bound)
        share /= 2 if stalled % _PATIENCE == _PATIENCE - 1 else 1
        if stop_flag[0] or (homes == 1).all() or best > unit * (known - 1):
            break
        pay = pay + share * (known - bound / unit) * (1 - homes) / np.square(1 - homes).sum()
    return -(-best // unit)
