"""Bounds on how many items a solution holds (Martello and Toth, 1997).

The relaxation packs b items and part of one more, but a solution packs at most b or at least
b + 1. Relaxing each case on its own closes most of the gap on strongly correlated instances.
"""

import math

import numpy as np

from metaknap.builtin.solvers.exact.states import Knapsack, Planes
from metaknap.kernels import Flags, priced_bound, shadow_prices


def no_planes(n: int) -> Planes:
    return Planes(np.empty(0), np.empty(0), np.empty(0), np.empty((0, n)), np.full(n, np.inf))


def cardinality_planes(knapsack: Knapsack, best: int, stop_flag: Flags) -> tuple[Planes, int]:
    """A plane for each case that could beat `best`, and the bound that they give together."""
    profits, weights, capacity, b = knapsack
    n, bound = len(profits), best
    cases = [(1, b)]
    if np.partition(weights, b)[: b + 1].sum() <= capacity:
        cases.append((-1, b + 1))
    planes, flipped = [], np.full(n, -np.inf)
    for sign, count in cases:
        if sign == 1 and np.partition(profits, n - b)[n - b :].sum() <= best:
            continue
        relaxed = profits, np.array([weights, np.full(n, sign)]), np.array([capacity, sign * count])
        prices = shadow_prices(*relaxed, stop_flag)
        reach, reduced_costs = priced_bound(*relaxed, prices)
        if math.floor(reach) <= best:
            continue
        bound = max(bound, math.floor(reach))
        gains = np.where(np.arange(n) < b, -reduced_costs, reduced_costs)
        upside = np.maximum(gains, 0)
        # More than the rounding error of any sum that the kernel forms from these.
        size = profits.sum(dtype=float) + prices[0] * weights.sum(dtype=float) + prices[1] * n
        margin = (64 * size + n * upside.sum()) * 2.0**-50
        toll = sign * prices[1]
        planes.append((prices[0], toll, toll * count + margin, upside))
        flipped = np.maximum(flipped, reach + np.minimum(gains, 0) + margin)
    if not planes:
        return no_planes(n), bound
    price, tolls, offset, upsides = map(np.array, zip(*planes, strict=True))
    return Planes(price, tolls, offset, upsides, flipped), bound
