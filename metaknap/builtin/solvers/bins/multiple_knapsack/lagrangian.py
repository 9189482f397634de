"""A bound for bins that hold only a few parcels each, where one large bin says little.

Let every bin take its own best parcels, even those that another has taken, but pay a *multiplier*
for each. The bins' gains and all the multipliers together bound the profit (a Lagrangian
relaxation). The multiplier of a parcel that several bins want is then raised, and that of one
which none wants is lowered.
"""

import numpy as np

from metaknap import Colony
from metaknap.kernels import Flags, Floats, Ints, jit
from metaknap.problem.bin_model import BinModel

_WIDEST, _MOST_CELLS = 4000, 2_000_000
_WORK, _MOST_ROUNDS, _PATIENCE = 300_000_000, 1500, 12
_FEW_PARCELS = 8  # For each bin.
_EXACT_BITS = 52  # Floats add whole numbers exactly up to here, and vectorise better than ints.


def bound_by_multipliers(colony: Colony, bins: BinModel) -> None:
    """Only the first limit counts, in coarser units if it is large. That loosens the bound."""
    profits, n, count = colony.instance.profits, colony.instance.n_items, len(bins.as_knapsacks[1])
    unit = int(bins.as_knapsacks[1][:, 0].max()) // _WIDEST + 1
    sizes, capacities = bins.as_knapsacks[0][:n, 0] // unit, bins.as_knapsacks[1][:, 0] // unit
    cells = n * (int(capacities.max()) + 1 + count)
    if (
        not n
        or bins.bins.is_complemented[:n].any()
        or cells > _MOST_CELLS
        or n > _FEW_PARCELS * count
    ):
        return
    # Profits count in units of 2**-shift, rounded up, so that every sum stays a whole number.
    shift = _EXACT_BITS - ((int(profits.sum()) + n) * (count + 2)).bit_length()
    scaled = profits << shift if shift >= 0 else -(-profits >> -shift)
    multipliers = np.clip(colony.relaxation.reduced_costs * 2.0**shift, 0, scaled)
    least = _least_bound(
        scaled.astype(float),
        sizes,
        capacities,
        multipliers,
        max(colony.to_beat, 0) * 2.0**shift,
        2.0**shift,
        min(_WORK // cells, _MOST_ROUNDS),
        colony.stop_flag,
    )
    bound = least >> shift if shift >= 0 else least << -shift
    colony.tighten(max(bound, colony.to_beat))


@jit
def _least_bound(
    profits: Floats,
    sizes: Ints,
    capacities: Ints,
    multipliers: Floats,
    reached: float,
    one_profit: float,
    rounds: int,
    stop_flag: Flags,
) -> int:
    """Subgradient steps, smoothed, since many bins want the same parcel at once."""
    n = len(profits)
    table, takers, drift = np.zeros((n + 1, capacities.max() + 1)), np.empty(n), np.zeros(n)
    least, stride, idle = np.inf, 0.1, 0
    for _ in range(rounds):
        bound = _bound_at(multipliers, profits, sizes, capacities, table, takers)
        idle = 0 if bound < least else idle + 1
        least = min(least, bound)
        if idle and idle % _PATIENCE == 0:
            stride *= 0.7
        length = 0.0
        for item in range(n):
            drift[item] = 0.9 * drift[item] + 0.1 * (takers[item] - 1)
            if multipliers[item] > 0 or drift[item] > 0:
                length += drift[item] ** 2
        if least < reached + one_profit or not length or stop_flag[0]:
            break
        step = stride * (least - reached) / length
        for item in range(n):
            moved = multipliers[item] + step * drift[item]
            multipliers[item] = min(max(moved, 0.0), 2 * profits[item])
    return int(least)


@jit
def _bound_at(
    multipliers: Floats,
    profits: Floats,
    sizes: Ints,
    capacities: Ints,
    table: Floats,
    takers: Floats,
) -> float:
    """`table[i, room]` gets the most that i parcels gain, and `takers` how many bins want each."""
    n, width, bound = len(profits), table.shape[1], 0.0
    for item in range(n):
        before, after, size = table[item], table[item + 1], min(sizes[item], width)
        paid = np.floor(multipliers[item])
        bound += paid
        takers[item], gain = 0, profits[item] - paid
        for room in range(size):
            after[room] = before[room]
        for room in range(np.uint64(size), np.uint64(width)):
            after[room] = max(before[room], before[room - np.uint64(size)] + gain)
    for capacity in capacities:
        bound += table[n, capacity]
        left = capacity
        for item in range(n - 1, -1, -1):
            if table[item + 1, left] > table[item, left]:
                takers[item] += 1
                left -= sizes[item]
    return bound
