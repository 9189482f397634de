"""Which parcel is in which bin, kept so that a move costs the same however many there are."""

from typing import NamedTuple

import numpy as np

from metaknap.kernels import Floats, Ints, jit
from metaknap.problem.bin_model import BinModel

OUT = -1  # As a bin: the parcels that are left out. As a parcel: none.


class Packing(NamedTuple):
    """Each bin's parcels are a linked ring, through a head that is numbered `parcels + bin`."""

    homes: Ints
    after: Ints
    before: Ints
    held: Ints  # How many parcels each bin holds.
    excess: Ints  # (bins, d): each load, less its capacity.
    sizes: Ints
    prices: Floats  # Of overfilling, in each of the d limits.


def empty_packing(bins: BinModel, prices: Floats) -> Packing:
    parcels, count = len(bins.as_knapsacks[0]), len(bins.as_knapsacks[1])
    after, before = np.arange(parcels + count), np.arange(parcels + count)
    held = np.zeros(count, np.int64)
    return Packing(
        np.full(parcels, OUT),
        after,
        before,
        held,
        -bins.as_knapsacks[1],
        bins.as_knapsacks[0],
        prices,
    )


@jit(allocates=False)
def move(packing: Packing, parcel: int, target: int) -> None:
    homes, after, before, held, excess, sizes, _ = packing
    source, homes[parcel] = homes[parcel], target
    if source != OUT:
        after[before[parcel]], before[after[parcel]] = after[parcel], before[parcel]
        held[source] -= 1
        for k in range(sizes.shape[1]):
            excess[source, k] -= sizes[parcel, k]
    if target != OUT:
        head = len(homes) + target
        before[parcel], after[parcel] = before[head], head
        after[before[head]] = parcel
        before[head] = parcel
        held[target] += 1
        for k in range(sizes.shape[1]):
            excess[target, k] += sizes[parcel, k]


@jit(allocates=False)
def overfill(packing: Packing, home: int) -> float:
    """The price of what the bin holds too much."""
    total = 0.0
    if home != OUT:
        for k in range(len(packing.prices)):
            total += packing.prices[k] * max(packing.excess[home, k], 0)
    return total
