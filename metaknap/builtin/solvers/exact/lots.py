"""Merge items that are exactly alike into lots of 1, 2, 4…, so that no choice is tried twice."""

import numpy as np

from metaknap.kernels import Flags, Ints


class Lots:
    """`profits` and `weights` are the lots', in the order of the items: by falling ratio."""

    def __init__(self, profits: Ints, weights: Ints) -> None:
        by_kind = np.lexsort((profits, weights))
        is_new = np.append(True, np.diff(profits[by_kind]) | np.diff(weights[by_kind])) != 0
        starts = np.flatnonzero(is_new)
        # The k-th of a kind, from 1, joins the lot of k's leading bit, and the last lot is short.
        place = np.arange(1, len(profits) + 1) - starts[is_new.cumsum() - 1]
        opens = place & (place - 1) == 0
        heads = by_kind[opens]
        order = np.argsort(heads)
        self._lot_of = np.empty_like(by_kind)
        self._lot_of[by_kind] = np.argsort(order)[opens.cumsum() - 1]
        sizes = np.bincount(self._lot_of)
        self.profits, self.weights = profits[heads[order]] * sizes, weights[heads[order]] * sizes

    def items_of(self, packed: Flags) -> Flags:
        return packed[self._lot_of]
