"""The choices found so far that no other beats."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metaknap.instance.instance import Instance, terms_of
from metaknap.instance.size_limits import MAX_POINT_CELLS, MAX_POINTS
from metaknap.kernels.numeric.arrays import Ints
from metaknap.presolve.formulation import Formulation
from metaknap.results.front import undominated
from metaknap.results.result import Result

_FEWEST_POINTS = 20


class Archive:
    """Its arrays have a row for each point, by falling first gain."""

    def __init__(self, formulation: Formulation) -> None:
        self.formulation = formulation
        k, n = formulation.objectives.shape
        self.limit = int(np.clip(MAX_POINT_CELLS // max(n, 1), _FEWEST_POINTS, MAX_POINTS))
        self.gains = np.empty((0, k), np.int64)
        self.copies = np.empty(
            (0, n), np.min_scalar_type(-formulation.program.upper.max(initial=1) - 1)
        )
        self.reach = np.empty(0, np.int64)  # How widely its neighbours have been searched.
        self.bins = np.empty(0, object)
        self.is_thinned = False

    def __len__(self) -> int:
        return len(self.gains)

    def add(self, gains: Ints, copies_of: Callable[[Ints], Any], bins: Any = None) -> None:
        """Most candidates are beaten, so `copies_of` is asked only for the rows that are not."""
        every = np.concatenate([self.gains, gains])
        kept = np.flatnonzero(undominated(every))
        if len(kept) > self.limit:
            kept, self.is_thinned = kept[thin(every[kept], self.limit * 9 // 10)], True
        old, new = kept[kept < len(self)], kept[kept >= len(self)] - len(self)
        homes = np.empty(len(new), object)
        homes.fill(bins)
        order = np.argsort(-every[kept, 0], kind="stable")
        copies = np.concatenate([self.copies[old], copies_of(new).astype(self.copies.dtype)])
        self.reach = np.concatenate([self.reach[old], np.zeros_like(new)])[order]
        self.bins = np.concatenate([self.bins[old], homes])[order]
        self.gains, self.copies = every[kept][order], copies[order]

    def add_copies(self, copies: Ints, bins: Any = None) -> None:
        self.add(copies @ self.formulation.objectives.T, copies.__getitem__, bins)

    def add_result(self, result: Result, instance: Instance) -> Ints:
        """Return its gains."""
        counts = np.zeros(instance.n_items, np.int64)
        counts[result.items] = result.counts
        copies = self.columns_for(counts[None], instance)
        self.add_copies(copies, None if result.bins is None else (result.bins, result.bin_names))
        gains: Ints = self.formulation.objectives @ copies[0]
        return gains

    def columns_for(self, counts: Ints, instance: Instance) -> Ints:
        """Each row of the items' copies, with the elements, pairs or switches that follow from it."""
        if self.formulation.links:
            return np.array([terms_of(instance, row) for row in counts])
        switched = self.formulation.owners[instance.n_items :]
        return np.hstack([counts, np.minimum(counts[:, switched], 1)])


def in_unit_box(points: NDArray[Any]) -> NDArray[np.float64]:
    moved = points - points.min(axis=0).astype(float)
    return np.asarray(moved / np.maximum(moved.max(axis=0), 1e-300), float)


def thin(points: Ints, most: int) -> Ints:
    """Rising row numbers: the best in each column, and one from each cell of an even grid."""
    box, ends, (low, high) = in_unit_box(points), points.argmax(axis=0), (0.0, 40.0)
    kept = np.unique(ends)
    codes = np.random.default_rng(0).integers(0, 2**62, points.shape[1])  # Cells to numbers.
    for _ in range(14):
        fineness = (low + high) / 2
        cells = (box * 2**fineness).astype(np.int64) @ codes
        rows = np.union1d(ends, np.unique(cells, return_index=True)[1])
        kept, low, high = (rows, fineness, high) if len(rows) <= most else (kept, low, fineness)
    return kept


def well_spread(points: NDArray[Any], count: int) -> list[int]:
    """Rising row numbers: the first, and then each time the farthest from those before."""
    box, chosen, distance = in_unit_box(points), [0], np.full(len(points), np.inf)
    while len(chosen) < min(count, len(points)):
        distance = np.minimum(distance, np.square(box - box[chosen[-1]]).sum(axis=1))
        distance[chosen] = -1
        chosen.append(int(distance.argmax()))
    return sorted(chosen)
