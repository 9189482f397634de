"""The choices found so far that no other beats."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metaknap.instance.choice import BinContents, Choice
from metaknap.instance.data import InstanceData
from metaknap.instance.size_limits import MAX_POINT_CELLS, MAX_POINTS
from metaknap.kernels.numeric.arrays import Ints
from metaknap.presolve.formulation import formulate_every_objective
from metaknap.results.front import undominated

_FEWEST_POINTS = 20


class Archive:
    """Its arrays have a row for each point, by falling first gain."""

    def __init__(self, data: InstanceData) -> None:
        self._data = data
        self.formulation = formulate_every_objective(data)
        k, n = self.formulation.objectives.shape
        self.limit = int(np.clip(MAX_POINT_CELLS // max(n, 1), _FEWEST_POINTS, MAX_POINTS))
        most_copies = self.formulation.program.upper.max(initial=1)
        narrowest_signed = np.min_scalar_type(-most_copies - 1)
        self.gains = np.empty((0, k), np.int64)
        self.copies = np.empty((0, n), narrowest_signed)
        self.reach = np.empty(0, np.int64)  # How widely its neighbours have been searched.
        self.bins = np.empty(0, object)
        self.is_thinned = False

    def __len__(self) -> int:
        return len(self.gains)

    def add(
        self, gains: Ints, copies_of: Callable[[Ints], Any], bins: BinContents | None = None
    ) -> None:
        """Most candidates are beaten, so `copies_of` is asked only for the rows that are not."""
        every = np.concatenate([self.gains, gains])
        kept = np.flatnonzero(undominated(every))
        if len(kept) > self.limit:
            kept = kept[thin(every[kept], self.limit * 9 // 10)]
            self.is_thinned = True
        old = kept[kept < len(self)]
        new = kept[kept >= len(self)] - len(self)
        new_copies = copies_of(new).astype(self.copies.dtype)
        new_bins = np.empty(len(new), object)
        new_bins.fill(bins)

        order = np.argsort(-every[kept, 0], kind="stable")
        self.gains = every[kept][order]
        self.copies = np.concatenate([self.copies[old], new_copies])[order]
        self.reach = np.concatenate([self.reach[old], np.zeros_like(new)])[order]
        self.bins = np.concatenate([self.bins[old], new_bins])[order]

    def add_copies(self, copies: Ints, bins: BinContents | None = None) -> None:
        self.add(copies @ self.formulation.objectives.T, copies.__getitem__, bins)

    def add_choice(self, choice: Choice) -> Ints:
        """Return its gains."""
        copies = self.columns_for(choice.counts[None])
        self.add_copies(copies, choice.bins)
        gains: Ints = self.formulation.objectives @ copies[0]
        return gains

    def columns_for(self, counts: Ints) -> Ints:
        """Each row of the items' copies, with the elements, pairs or indicators that follow."""
        if self._data.has_overlaps:
            return np.array([self._data.overlaps.terms(row) for row in counts])
        indicated = self.formulation.user_items[self._data.n_items :]
        return np.hstack([counts, np.minimum(counts[:, indicated], 1)])


def in_unit_box(points: NDArray[Any]) -> NDArray[np.float64]:
    moved = points - points.min(axis=0).astype(float)
    return np.asarray(moved / np.maximum(moved.max(axis=0), 1e-300), float)


def thin(points: Ints, most: int) -> Ints:
    """Rising row numbers: the best in each column, and one from each cell of an even grid."""
    box = in_unit_box(points)
    ends = points.argmax(axis=0)
    kept = np.unique(ends)
    codes = np.random.default_rng(0).integers(0, 2**62, points.shape[1])  # Cells to numbers.

    # Bisect for the finest grid that has few enough cells in use.
    low, high = 0.0, 40.0
    for _ in range(14):
        fineness = (low + high) / 2
        cells = (box * 2**fineness).astype(np.int64) @ codes
        rows = np.union1d(ends, np.unique(cells, return_index=True)[1])
        if len(rows) <= most:
            kept = rows
            low = fineness
        else:
            high = fineness
    return kept


def well_spread(points: NDArray[Any], count: int) -> list[int]:
    """Rising row numbers: the first, and then each time the farthest from those before."""
    box = in_unit_box(points)
    chosen = [0]
    distance = np.full(len(points), np.inf)
    while len(chosen) < min(count, len(points)):
        distance = np.minimum(distance, np.square(box - box[chosen[-1]]).sum(axis=1))
        distance[chosen] = -1
        chosen.append(int(distance.argmax()))
    return sorted(chosen)
