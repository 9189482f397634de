"""A bound for bins that hold only a few parcels each, where one large bin says little.

Let every bin take its own best parcels, even those that another has taken, but pay a toll for each.
The bins' gains and all the tolls together bound the profit (a Lagrangian relaxation). The toll of a
parcel that several bins want is then raised, and that of one which none wants is lowered.
"""

import math

import numpy as np

from metaknap import Colony
from metaknap.kernels import Bins, Flags, Floats, Ints, jit

_WIDEST, _MOST_CELLS = 4000, 2_000_000
_WORK, _MOST_ROUNDS, _PATIENCE = 300_000_000, 1500, 12
_FEW_PARCELS = 8  # For each bin.


def bound_by_tolls(colony: Colony, bins: Bins) -> None:
    """Only the first limit counts, in coarser units if it is large. That loosens the bound."""
    profits, n = colony.instance.profits, colony.instance.n_items
    unit = int(bins.capacities[:, 0].max()) // _WIDEST + 1
    sizes, capacities = bins.sizes[:n, 0] // unit, bins.capacities[:, 0] // unit
    cells = n * (int(capacities.max()) + 1 + len(capacities))
    if bins.is_flipped[:n].any() or cells > _MOST_CELLS or n > _FEW_PARCELS * len(capacities):
        return
    tolls = np.maximum(colony.relaxation.reduced_costs, 0)
    rounds = min(_WORK // cells, _MOST_ROUNDS)
    given = profits.astype(float), sizes, capacities, tolls, float(max(colony.to_beat, 0)), rounds
    bound = _least_bound(*given, colony.stop_flag)
    if bound < colony.bound:
        margin = 1e-12 * profits.sum(dtype=float) * len(capacities)  # Above any rounding error.
        colony.tighten(max(math.floor(bound + margin), colony.to_beat))


@jit
def _least_bound(
    profits: Floats,
    sizes: Ints,
    capacities: Ints,
    tolls: Floats,
    reached: float,
    rounds: int,
    stop_flag: Flags,
) -> float:
    n, width = len(profits), capacities.max() + 1
    best = np.zeros((n + 1, width))  # The most that the first items gain in so much room.
    excess, drift = np.empty(n), np.zeros(n)
    least, stride, idle = np.inf, 1.0, 0
    for _ in range(rounds):
        bound = 0.0
        for item in range(n):
            before, after, size = best[item], best[item + 1], min(sizes[item], width)
            gain, excess[item] = profits[item] - tolls[item], -1
            for room in range(size):
                after[room] = before[room]
            for room in range(np.uint64(size), np.uint64(width)):
                after[room] = max(before[room], before[room - np.uint64(size)] + gain)
            bound += tolls[item]
        for capacity in capacities:
            bound, left = bound + best[n, capacity], capacity
            for item in range(n - 1, -1, -1):
                if best[item + 1, left] > best[item, left]:
                    excess[item], left = excess[item] + 1, left - sizes[item]
        least, idle = min(least, bound), 0 if bound < least else idle + 1
        stride *= 0.7 if idle and idle % _PATIENCE == 0 else 1
        length = 0.0
        for item in range(n):  # Many bins want the same parcel at once, so the steps are smoothed.
            drift[item] = 0.9 * drift[item] + 0.1 * excess[item]
            length += drift[item] ** 2 * (tolls[item] > 0 or drift[item] > 0)
        if least < reached + 1 or not length or stop_flag[0]:
            break
        for item in range(n):
            step = 0.1 * stride * (least - reached) / length
            tolls[item] = min(max(tolls[item] + step * drift[item], 0.0), profits[item])
    return least
