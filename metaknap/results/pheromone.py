"""Pheromone in the user's item numbers, which outlast any one presolved problem."""

from typing import Any, NamedTuple

import numpy as np

from metaknap.errors import InputError
from metaknap.kernels.numeric.arrays import Floats, Ints


class ItemPheromone(NamedTuple):
    """A colony's pheromone, and which of the user's items each of its items stands for."""

    pheromone: Floats
    user_items: Ints
    copies: Ints  # 0 for an item that only helps to state a requirement.
    n_user_items: int

    @property
    def _is_on_pairs(self) -> bool:
        return self.pheromone.shape == (len(self.copies), len(self.copies))

    def for_the_user(self) -> Floats:
        """The mean over an item's columns, and NaN for an item that the ants never saw."""
        values = self._mean_by_item(self.pheromone)
        return self._mean_by_item(values.T).T if self._is_on_pairs else values

    def overlaid(self, given: Floats) -> Floats:
        """This pheromone, with the user's wherever that is not NaN."""
        n = self.n_user_items
        shape = (n, n) if self._is_on_pairs else (n, *self.pheromone.shape[1:])
        if given.shape != shape:
            raise InputError(f"the pheromone has the shape {given.shape}; this colony's is {shape}")
        rows = np.flatnonzero(self.copies)
        cells: Any = np.ix_(rows, rows) if self._is_on_pairs else rows
        items = self.user_items[rows]
        theirs = given[np.ix_(items, items)] if self._is_on_pairs else given[items]
        pheromone = self.pheromone.copy()
        pheromone[cells] = np.where(np.isnan(theirs), pheromone[cells], theirs)
        return pheromone

    def _mean_by_item(self, values: Floats) -> Floats:
        rows = np.flatnonzero(self.copies)
        totals = np.zeros((self.n_user_items, *values.shape[1:]))
        np.add.at(totals, self.user_items[rows], values[rows])
        n_columns = np.bincount(self.user_items[rows], minlength=self.n_user_items)
        means: Floats = (totals.T / np.where(n_columns, n_columns, np.nan)).T
        return means


def checked_pheromone(given: Any, n_items: int) -> Floats:
    try:
        values = np.array(given, float)
    except (TypeError, ValueError):
        raise InputError("the pheromone must be an array, as result.pheromone is") from None
    if values.ndim not in (1, 2) or len(values) != n_items:
        raise InputError(f"the pheromone has the shape {values.shape}, for {n_items:,} items")
    if (values < 0).any() or np.isinf(values).any():
        raise InputError("the pheromone must be finite and at least 0, or NaN where it is unknown")
    return values
