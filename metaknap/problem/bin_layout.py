"""The bins of a model in whole numbers, for each of the user's items and not for each copy."""

from typing import Any, NamedTuple

import numpy as np

from metaknap.instance.amounts import read_only
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints
from metaknap.kernels.state.bin_data import BARRED, BinData
from metaknap.kernels.state.rows import grouped


class BinLimit(NamedTuple):
    """On a total in each bin, or in all together."""

    items: Ints
    amounts: Ints  # (types, items), or one row for all types.
    at_least: list[Any]  # For each type. Only before it is in a layout may one be None.
    at_most: list[Any]
    is_per_bin: bool

    def extremes(self, may_go: Flags) -> tuple[Ints, Ints]:
        """Each item's least and greatest amount, over the types that it may go in."""
        amounts = self.amounts
        if len(amounts) == 1:
            return amounts[0], amounts[0]
        may_go = may_go[:, self.items]
        least = np.where(may_go, amounts, amounts.max(axis=0)).min(axis=0)
        most = np.where(may_go, amounts, amounts.min(axis=0)).max(axis=0)
        return least, most


class BinLayout(NamedTuple):
    """A definite number of each type of bin, and limits in 64 bits."""

    numbers: Ints
    is_always_used: Flags  # Whether a type's lower limits hold even in an empty bin.
    costs: Ints
    losses: Ints  # (types, items), or one row for all types. It is `BARRED` where one may not go.
    limits: list[BinLimit]  # The capacities, the other limits on each bin, and then the rest.
    n_capacities: int
    copies: Ints  # The most of each item.
    offset: int  # No choice loses more than this to its bins.
    is_plain: bool  # Whether they are no more than knapsacks.

    @property
    def n_per_bin(self) -> int:
        return sum(1 for limit in self.limits if limit.is_per_bin)

    @property
    def is_violated_when_empty(self) -> Flags:
        """For each type."""
        is_violated = np.zeros(len(self.numbers), bool)
        for limit in self.limits[: self.n_per_bin]:
            is_violated |= (np.array(limit.at_least) > 0) | (np.array(limit.at_most) < 0)
        return is_violated

    def as_knapsacks(self, user_items: Ints) -> tuple[Ints, Ints]:
        """Plain bins that hold no less: these copies' sizes, and each bin's capacities."""
        capacities = self.limits[: self.n_capacities]
        if capacities:
            may_go = self.losses != BARRED
            sizes = np.column_stack([limit.extremes(may_go)[0] for limit in capacities])
            room = np.array([limit.at_most for limit in capacities], np.int64).T
        else:
            sizes = np.ones((len(self.copies), 1), np.int64)
            room = np.full((len(self.numbers), 1), self.copies.sum())
        of_copies = np.where(user_items[:, None] >= 0, sizes[user_items], 0)
        return of_copies, np.repeat(room, self.numbers, axis=0)

    def for_copies(
        self, user_items: Ints, is_complemented: Flags, is_required: Flags, largest_first: Ints
    ) -> BinData:
        n_types = len(self.numbers)
        at_least = np.array([limit.at_least for limit in self.limits], np.int64)
        at_most = np.array([limit.at_most for limit in self.limits], np.int64)
        at_least, at_most = at_least.reshape(-1, n_types).T, at_most.reshape(-1, n_types).T
        starts, limits, amounts = self._entries()
        arrays: dict[str, Any] = {
            "user_items": user_items,
            "is_complemented": is_complemented,
            "is_required": is_required,
            "largest_first": largest_first,
            "type_starts": np.append(0, self.numbers.cumsum()),
            "type_of": np.repeat(np.arange(n_types), self.numbers),
            "costs": self.costs,
            "opening_costs": _opening_costs(self.costs, at_most[:, : self.n_per_bin]),
            "is_always_used": self.is_always_used,
            "is_violated_when_empty": self.is_violated_when_empty,
            "losses": self.losses,
            "at_least": at_least,
            "at_most": at_most,
            "units": np.array([_mean_amount(limit) for limit in self.limits], float),
            "starts": starts,
            "limits": limits,
            "amounts": amounts,
        }
        frozen = {name: read_only(np.array(array, order="C")) for name, array in arrays.items()}
        return BinData(**frozen, n_per_bin=self.n_per_bin, offset=self.offset)

    def _entries(self) -> tuple[Ints, Ints, Ints]:
        """The limits' amounts that are not 0, grouped by their cell of `losses`."""
        n_tables, n_items = self.losses.shape
        cells, numbers, amounts = [np.arange(0)], [np.arange(0)], [np.arange(0)]
        for number, limit in enumerate(self.limits):
            table = np.broadcast_to(limit.amounts, (n_tables, len(limit.items)))
            rows, places = np.nonzero(table)
            cells.append(rows * n_items + limit.items[places])
            numbers.append(np.full(len(places), number))
            amounts.append(table[rows, places])
        starts, order = grouped(np.concatenate(cells), n_tables * n_items)
        return starts, np.concatenate(numbers)[order], np.concatenate(amounts)[order]


def _opening_costs(costs: Ints, capacities: Ints) -> Floats:
    """A small bin is dearer than its cost says, since more of them are needed."""
    if not capacities.size:
        return costs.astype(float)
    shares = (capacities / np.maximum(capacities.max(axis=0), 1)).clip(0.01)
    opening_costs: Floats = costs / shares.min(axis=1)
    return opening_costs


def _mean_amount(limit: BinLimit) -> float:
    sizes = np.abs(limit.amounts[limit.amounts != 0])
    return float(sizes.mean()) if len(sizes) else 1.0
