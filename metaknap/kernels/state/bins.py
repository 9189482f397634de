"""Several knapsacks, as plugins see them."""

from typing import Any, NamedTuple

import numpy as np

from metaknap.kernels.numeric.arrays import Flags, Ints


class Bins(NamedTuple):
    """Several knapsacks, and the parcels that may go into them.

    Parcel i is the problem's item i. Any further parcels must be packed in every choice. Where
    bins differ, these are the least sizes and the greatest capacities, and `Placing` says the rest.

    Attributes:
        capacities: `(k, d)` int64.
        sizes: `(parcels, d)` int64.
        is_flipped: `(parcels,)`: whether it is packed unless its item is taken, and not if it is.
        largest_first: `(parcels,)`: their numbers, by falling size.
    """

    capacities: Ints
    sizes: Ints
    is_flipped: Flags
    largest_first: Ints


def new_bins(capacities: Ints, sizes: Ints, is_flipped: Flags) -> Bins:
    shares = (sizes / np.maximum(capacities.max(axis=0), 1)).sum(axis=1)
    parts = capacities, sizes, is_flipped, np.argsort(-shares, kind="stable")
    arrays: list[Any] = [np.array(part, order="C") for part in parts]
    for array in arrays:
        array.setflags(write=False)
    return Bins(*arrays)
