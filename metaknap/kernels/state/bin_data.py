"""The bins of a problem as arrays: where each copy may go, and what it adds there."""

from typing import NamedTuple

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints
from metaknap.kernels.state.bin_assignment import NO_BIN

BARRED = -1  # As a loss: the item may not go there.
NO_INDICATOR = -1
NO_LIMIT = -1


class BinData(NamedTuple):
    """Copy i is the model's item i. Any further copies are packed in every solution.

    The bins of one type stand together. A tour's profit is that of its items, plus `offset`, less
    the losses of its copies and the costs of its bins.
    """

    user_items: Ints  # What each copy is a copy of, or −1 if it needs no room.
    is_complemented: Flags  # Whether it is packed unless its item is taken.
    is_required: Flags  # Whether every solution packs it.
    largest_first: Ints  # The copies by falling size.
    type_starts: Ints  # Type t has the bins from `type_starts[t]` up to `type_starts[t + 1]`.
    type_of: Ints  # For each bin.
    costs: Ints  # Of using a bin of each type.
    opening_costs: Floats  # The same, for equal room.
    is_always_used: Flags  # For each type: whether its limits hold even in an empty bin.
    is_violated_when_empty: Flags
    # (types, user's items): how much less an item gains there than in its best bin.
    # Plain knapsacks have one row for all types.
    losses: Ints
    at_least: Ints  # (types, limits). The first `n_per_bin` are on each bin, and the others on all.
    at_most: Ints
    units: Floats  # One item's worth of each limit.
    # Cell c of `losses` adds `amounts[starts[c] : starts[c + 1]]` to those of `limits`.
    starts: Ints
    limits: Ints
    amounts: Ints
    n_per_bin: int
    offset: int
    # For each of `amounts`. If it has an indicator, only the first copy to set that adds it.
    indicators: Ints
    n_indicators_per_bin: int  # They are numbered before those of the limits on all bins.
    n_joint_indicators: int
    peak_limit: int  # Unless it is `NO_LIMIT`, its largest total in any bin is lost too.

    def is_packed(self, items: Ints) -> Flags:
        """Which copies a tour of these items packs."""
        is_taken = np.zeros(len(self.user_items), bool)
        is_taken[items] = True
        return np.asarray((is_taken != self.is_complemented) | self.is_required)

    def items_in(self, bin_of: Ints, n_items: int) -> Ints:
        """The tour that an assignment stands for."""
        is_packed = bin_of[:n_items] != NO_BIN
        return np.flatnonzero(is_packed != self.is_complemented[:n_items])


@jit(allocates=False)
def entries_in(bins: BinData, bin_type: int, copy: int) -> range:
    """The places in `limits` and `amounts` of what a copy adds in a bin of that type."""
    n_tables, n_user_items = bins.losses.shape
    cell = np.uint64(min(bin_type, n_tables - 1) * n_user_items + bins.user_items[copy])
    return range(np.uint64(bins.starts[cell]), np.uint64(bins.starts[cell + np.uint64(1)]))


@jit(allocates=False)
def loss_in(bins: BinData, bin: int, copy: int) -> int:
    if bin == NO_BIN or bins.user_items[copy] < 0:
        return 0
    table = min(bins.type_of[bin], len(bins.losses) - 1)
    return int(bins.losses[np.uint64(table), np.uint64(bins.user_items[copy])])


@jit(allocates=False)
def violation(bins: BinData, bin_type: int, limit: int, total: int) -> int:
    """By how much that total is outside the limit."""
    at = np.uint64(bin_type), np.uint64(limit)
    return int(max(total - bins.at_most[at], 0) + max(bins.at_least[at] - total, 0))
