"""Bins that are no more than knapsacks, whose weights may have been rounded."""

from typing import NamedTuple

import numpy as np

from metaknap.instance.bin_types import BinTypes
from metaknap.instance.constraint import Constraint, derived_constraint
from metaknap.instance.data import InstanceData
from metaknap.instance.size_limits import MAX_COPIES, MAX_TOTAL
from metaknap.kernels.numeric.arrays import Ints
from metaknap.problem.bin_layout import BinLayout, BinLimit

_SUBSET_SUM_WORK = 1e9  # Bits.


class PlainBins(NamedTuple):
    numbers: Ints  # Of each type.
    sizes: Ints  # (items, d)
    capacities: Ints  # (bins, d)
    is_exact: bool
    places: list[int]  # Of each row of sizes.

    def copies_that_fit(self) -> Ints:
        """Of each item, if it had all the bins to itself."""
        sizes = self.sizes
        most = np.zeros(len(sizes), np.int64)
        distinct, counts = np.unique(self.capacities, axis=0, return_counts=True)
        for capacity, count in zip(distinct, counts, strict=True):
            by_each_limit = np.where(sizes, capacity // np.maximum(sizes, 1), MAX_COPIES)
            most += count * by_each_limit.min(axis=1).clip(0, MAX_COPIES)
        return most

    def totals(self, upper: Ints) -> list[Constraint] | None:
        """Tighter than the sums of the capacities. None if they could pass 64 bits."""
        if (self.sizes.T @ upper.astype(float)).max() >= 0.99 * MAX_TOTAL:
            return None
        items = np.arange(len(upper))
        totals = []
        for sizes, limits, places in zip(self.sizes.T, self.capacities.T, self.places, strict=True):
            most = _fullest(sizes, upper, limits)
            totals.append(derived_constraint(items, sizes, at_most=most, places=places))
        return totals

    def layout(self, upper: Ints) -> BinLayout:
        items, n_types = np.arange(len(upper)), len(self.numbers)
        of_types = self.capacities[self.numbers.cumsum() - self.numbers]
        limits = [
            BinLimit(items, sizes[None], [0] * n_types, capacities.tolist(), True)
            for sizes, capacities in zip(self.sizes.T, of_types.T, strict=True)
        ]
        return BinLayout(
            numbers=self.numbers,
            is_always_used=np.ones(n_types, bool),
            is_unlimited=np.zeros(n_types, bool),
            costs=np.zeros(n_types, np.int64),
            losses=np.zeros((1, len(upper)), np.int64),
            limits=limits,
            n_capacities=len(limits),
            copies=upper,
            offset=0,
            is_plain=True,
        )


def plain_bins(data: InstanceData, bins: BinTypes, loosened: bool) -> PlainBins:
    weights = data.search_columns[1:]
    sizes = np.column_stack([row.rounded_down() if loosened else row.units for row in weights])
    capacities = []
    for limits in bins.plain_capacities():
        in_units = [row.floor(limit) for row, limit in zip(weights, limits, strict=True)]
        capacities.append([min(limit, MAX_TOTAL) for limit in in_units])
    numbers = np.array([each.number for each in bins.types], np.int64)
    is_exact = not any(row.unrounded for row in weights)
    places = [row.places for row in weights]
    return PlainBins(numbers, sizes, np.array(capacities, np.int64), is_exact, places)


def _fullest(sizes: Ints, upper: Ints, capacities: Ints) -> int:
    """The bins' total, once each is cut to the most that any subset of the items can fill."""
    largest = int(capacities.max())
    copies = np.minimum(upper, largest)
    if largest * (copies.sum(dtype=float) + 200) > _SUBSET_SUM_WORK:
        return sum(capacities.tolist())
    copies[(sizes <= 0) | (sizes > largest)] = 0

    def up_to(weight: int) -> int:
        return (2 << weight) - 1

    reachable = 1  # Bit s is set if some subset weighs s.
    within_the_largest = up_to(largest)
    for size in np.repeat(sizes, copies).tolist():
        reachable |= (reachable << size) & within_the_largest
    return sum((reachable & up_to(capacity)).bit_length() - 1 for capacity in capacities.tolist())
