"""What one side of an exchange can give: none, one or two of a few parcels drawn at random."""

from typing import NamedTuple

import numpy as np

from metaknap.builtin.solvers.bins.multiple_knapsack.packing import OUT, Packing
from metaknap.kernels import Floats, Ints, jit, uniform

_DRAWN = 6
MOST_BUNDLES = 1 + _DRAWN * (_DRAWN + 1) // 2


class Bundles(NamedTuple):
    """The last of them is the empty one."""

    drawn: Ints
    parcels: Ints  # (bundles, 2)
    gains: Floats
    sizes: Floats  # (d, bundles)


def new_bundles(d: int) -> Bundles:
    drawn, parcels = np.empty(_DRAWN + 1, np.int64), np.empty((MOST_BUNDLES, 2), np.int64)
    return Bundles(drawn, parcels, np.empty(MOST_BUNDLES), np.empty((d, MOST_BUNDLES)))


@jit(allocates=False)
def draw_from_bin(packing: Packing, home: int, below: int, dice: int, drawn: Ints) -> int:
    """Draw from its parcels whose numbers are under `below`, and return how many."""
    held, size = packing.held[home], 0
    parcel = packing.after[len(packing.homes) + home]
    for turn in range(held):
        is_drawn = held <= _DRAWN or uniform(dice, turn) * (held - turn) < _DRAWN - size
        if is_drawn and parcel < below:
            drawn[size] = parcel
            size += 1
            if size == _DRAWN:
                break
        parcel = packing.after[parcel]
    return size


@jit(allocates=False)
def draw_left_out(packing: Packing, by_promise: Ints, largest: int, dice: int, drawn: Ints) -> int:
    """Draw mostly from the front of `by_promise`, and return how many."""
    size = 0
    for turn in range(4 * _DRAWN):
        chance = uniform(dice, turn)
        parcel = by_promise[int(len(by_promise) * chance * np.sqrt(chance))]
        is_drawn = packing.homes[parcel] == OUT and packing.sizes[parcel, 0] <= largest
        for earlier in range(size):
            is_drawn &= drawn[earlier] != parcel
        if is_drawn:
            drawn[size] = parcel
            size += 1
            if size == _DRAWN:
                break
    return size


@jit(allocates=False)
def bundle(bundles: Bundles, size: int, sizes: Ints, gains: Ints, gain_factor: float) -> int:
    """Make every bundle of the `size` parcels drawn, and return how many."""
    drawn, made = bundles.drawn, 0
    drawn[size] = OUT
    for first in range(size + 1):
        for second in range(min(first + 1, size), size + 1):
            one, other = drawn[first], drawn[second]
            has_one, has_other = one != OUT, other != OUT  # As factors, they spare a branch.
            bundles.parcels[made, 0], bundles.parcels[made, 1] = one, other
            bundles.gains[made] = gain_factor * (gains[one] * has_one + gains[other] * has_other)
            for k in range(sizes.shape[1]):
                bundles.sizes[k, made] = sizes[one, k] * has_one + sizes[other, k] * has_other
            made += 1
    return made
