"""The most that an item can earn from pairs (Caprara, Pisinger and Toth, 1999)."""

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.numeric.arrays import Floats, Ints, Items

_HALVINGS = 8


@jit
def pair_planes(
    starts: Ints, partners: Items, profits: Ints, weights: Floats, room: float
) -> Floats:
    """For each item, more than half the profits of any partners that fit beside it.

    Any price for the room gives such a bound, so a rough search for the best will do.
    """
    planes = np.zeros(len(weights))
    for item in range(len(weights)):
        left, pairs = max(room - weights[item], 0.0), range(starts[item], starts[item + 1])
        for pair in pairs:
            planes[item] += max(profits[pair], 0) / 2
        low, high = 0.0, planes[item] / max(left, 1e-9)
        for _ in range(_HALVINGS if planes[item] else 0):
            price = (low + high) / 2
            bound, load = price * left, 0.0
            for pair in pairs:
                weight = weights[np.uint32(partners[np.uint64(pair)])]
                surplus = profits[np.uint64(pair)] / 2 - price * weight
                bound += max(surplus, 0.0)
                load += weight * (surplus > 0)
            planes[item] = min(planes[item], bound)
            low, high = (price, high) if load > left else (low, price)
    return planes
