"""Upper planes (Caprara, Pisinger and Toth, 1999): the most that an item can earn from pairs."""

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.numeric.arrays import Floats, Ints, Items

_HALVINGS = 8  # Steps of bisection for each item's dual.


@jit
def pair_planes(
    starts: Ints, partners: Items, profits: Ints, weights: Floats, room: float
) -> Floats:
    """For each item, more than half the profits of any partners that fit beside it.

    Any dual value for the room gives such a bound, so a rough search for the best will do.
    """
    planes = np.zeros(len(weights))
    for item in range(len(weights)):
        left = max(room - weights[item], 0.0)
        pairs = range(starts[item], starts[item + 1])
        for pair in pairs:
            planes[item] += max(profits[pair], 0) / 2
        if not planes[item]:
            continue
        low = 0.0
        high = planes[item] / max(left, 1e-9)
        for _ in range(_HALVINGS):
            dual = (low + high) / 2
            bound = dual * left
            load = 0.0
            for pair in pairs:
                weight = weights[np.uint32(partners[np.uint64(pair)])]
                surplus = profits[np.uint64(pair)] / 2 - dual * weight
                bound += max(surplus, 0.0)
                load += weight * (surplus > 0)  # A branch here would be mispredicted.
            planes[item] = min(planes[item], bound)
            if load > left:
                low = dual
            else:
                high = dual
    return planes
