"""The bins of a model in whole numbers, for each of the user's items and not for each copy."""

from typing import Any, NamedTuple

import numpy as np

from metaknap.instance.amounts import read_only
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints
from metaknap.kernels.state.bin_data import BARRED, NO_INDICATOR, NO_LIMIT, BinData
from metaknap.kernels.state.rows import grouped


class Indicators(NamedTuple):
    """Amounts that count once if any of some items is there, however many are.

    In a limit on each bin, one counts in each bin. In a limit on all together, it has the same
    amount in every type that counts, and 0 in the others.
    """

    members: Ints  # With `owners`, an item and an indicator that it sets.
    owners: Ints
    amounts: Ints  # (types, indicators)

    @property
    def size(self) -> int:
        return int(self.amounts.shape[1])


_NO_INDICATORS = Indicators(np.arange(0), np.arange(0), np.empty((1, 0), np.int64))


class BinLimit(NamedTuple):
    """On a total in each bin, or in all together."""

    items: Ints
    amounts: Ints  # (types, items), or one row for all types.
    at_least: list[Any]  # For each type. Only before it is in a layout may one be None.
    at_most: list[Any]
    is_per_bin: bool
    indicators: Indicators = _NO_INDICATORS
    places: int = 0  # Its amounts are in units of 10**-places.

    @property
    def only_rises(self) -> bool:
        """Whether no copy lowers the total."""
        return bool((self.amounts >= 0).all() and (self.indicators.amounts >= 0).all())

    def reach(self, copies: Ints) -> tuple[int, int]:
        """The least and the greatest total that so many copies of each item can come to."""
        least = 0
        most = 0
        once = np.ones(self.indicators.size, np.int64)
        for amounts, counts in (
            (self.amounts, copies[self.items]),
            (self.indicators.amounts, once),
        ):
            least += int(np.minimum(amounts, 0).min(axis=0).astype(object) @ counts.astype(object))
            most += int(np.maximum(amounts, 0).max(axis=0).astype(object) @ counts.astype(object))
        return least, most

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
    is_unlimited: Flags  # Whether a type's number is only what can be of use.
    costs: Ints
    losses: Ints  # (types, items), or one row for all types. It is `BARRED` where one may not go.
    limits: list[BinLimit]  # The capacities, the other limits on each bin, and then the rest.
    n_capacities: int
    copies: Ints  # The most of each item.
    offset: int  # No choice loses more than this to its bins.
    is_plain: bool  # Whether they are no more than knapsacks.
    # For a min-max objective, the limit whose largest total in any bin is lost.
    peak_limit: int = NO_LIMIT

    @property
    def has_indicators(self) -> bool:
        return any(limit.indicators.size for limit in self.limits)

    @property
    def is_min_max(self) -> bool:
        return self.peak_limit != NO_LIMIT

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

    def most_in_one_bin(self) -> Ints:
        """`(types, items)`: the copies that a bin can hold of each item."""
        shape = len(self.numbers), len(self.copies)
        most = np.broadcast_to(np.where(self.losses == BARRED, 0, self.copies), shape).copy()
        for limit in self.limits[: self.n_per_bin]:
            if limit.only_rises:
                room = np.array(limit.at_most, np.int64).clip(0)[:, None]
                before = most[:, limit.items]
                fitting = np.where(limit.amounts > 0, room // limit.amounts.clip(1), before)
                most[:, limit.items] = np.minimum(before, fitting)
        return most

    def as_knapsacks(self, user_items: Ints) -> tuple[Ints, Ints]:
        """Plain bins that hold no less: these copies' sizes, and each bin's capacities."""
        capacities = self.limits[: self.n_capacities]
        if self.is_min_max and not capacities:  # The longest jobs are then packed first.
            capacities = [self.limits[self.peak_limit]]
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
        starts, limits, amounts, indicators = self.entries()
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
            "indicators": indicators,
        }
        frozen = {name: read_only(np.ascontiguousarray(array)) for name, array in arrays.items()}
        sizes = [limit.indicators.size for limit in self.limits]
        return BinData(
            **frozen,
            n_per_bin=self.n_per_bin,
            offset=self.offset,
            n_indicators_per_bin=sum(sizes[: self.n_per_bin]),
            n_joint_indicators=sum(sizes[self.n_per_bin :]),
            peak_limit=self.peak_limit,
        )

    def entries(self) -> tuple[Ints, Ints, Ints, Ints]:
        """The amounts that are not 0, grouped by their cell of `losses`, as `BinData` has them."""
        n_tables, n_items = self.losses.shape
        parts = [np.empty((4, 0), np.int64)]
        first_indicator = 0
        for number, limit in enumerate(self.limits):
            members, owners, of_indicators = limit.indicators
            items = np.append(limit.items, members)
            indicators = np.append(
                np.full_like(limit.items, NO_INDICATOR), first_indicator + owners
            )
            own = np.broadcast_to(limit.amounts, (n_tables, len(limit.items)))
            table = np.hstack(
                [own, np.broadcast_to(of_indicators[:, owners], (n_tables, len(owners)))]
            )
            rows, places = np.nonzero(table)
            cells = rows * n_items + items[places]
            numbers = np.full(len(places), number)
            parts.append(np.array([cells, numbers, table[rows, places], indicators[places]]))
            first_indicator += limit.indicators.size
        cells, numbers, amounts, indicators = np.hstack(parts)
        starts, order = grouped(cells, n_tables * n_items)
        return starts, numbers[order], amounts[order], indicators[order]


def _opening_costs(costs: Ints, capacities: Ints) -> Floats:
    """A small bin is dearer than its cost says, since more of them are needed."""
    if not capacities.size:
        return costs.astype(float)
    shares = (capacities / np.maximum(capacities.max(axis=0), 1)).clip(0.01)
    opening_costs: Floats = costs / shares.min(axis=1)
    return opening_costs


def _mean_amount(limit: BinLimit) -> float:
    amounts = np.append(limit.amounts, limit.indicators.amounts)
    sizes = np.abs(amounts[amounts != 0])
    return float(sizes.mean()) if len(sizes) else 1.0
