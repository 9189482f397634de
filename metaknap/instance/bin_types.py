"""An instance's bins, once they have been checked."""

from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from metaknap.instance.amounts import Amounts
from metaknap.kernels.numeric.arrays import Flags


class BinType(NamedTuple):
    """Each `None` is no limit, or nothing of its own. Fingerprints hash the fields in order."""

    name: str
    number: int | None
    capacities: tuple[Decimal | None, ...]
    cost: Decimal
    profits: Amounts | None
    weights: tuple[Amounts, ...] | None
    takes: Flags | None
    fewest: int  # Items.
    most: int | None
    is_optional: bool  # Whether it may stay empty, whatever a bin that is used must hold.
    kerfs: tuple[Decimal, ...] = ()  # For each capacity, if any has one.

    @property
    def is_plain(self) -> bool:
        """Whether it is no more than so many knapsacks."""
        if self.number is None or self.cost or not self.capacities or None in self.capacities:
            return False
        if self.kerfs:
            return False
        return all(own is None for own in (self.profits, self.weights, self.takes, self.most))


class BinTypes(NamedTuple):
    types: tuple[BinType, ...]
    weights: tuple[Amounts, ...]  # In a bin that has none of its own.
    given: tuple[Any, ...]  # As they were stated.
    is_plain: bool  # Whether they are just knapsacks. The instance's capacities are their totals.
    is_min_max: bool = False  # Whether the objective is the largest total of profits in any bin.

    @property
    def changes_profit(self) -> bool:
        """Whether a choice's worth depends on where its items go."""
        if self.is_min_max:
            return True
        return any(each.cost or each.profits is not None for each in self.types)

    @property
    def n_capacities(self) -> int:
        """Of each bin."""
        return len(self.types[0].capacities)

    def weights_in(self, bin_type: BinType) -> tuple[Amounts, ...]:
        return bin_type.weights or self.weights

    def type_of_each(self) -> list[int]:
        """For each bin, but for the unlimited ones."""
        numbers = [each.number or 0 for each in self.types]
        return list(np.repeat(np.arange(len(numbers)), numbers).tolist())

    def plain_capacities(self) -> list[tuple[Decimal, ...]]:
        """Those of each bin. The list is empty unless the bins are plain."""
        if not self.is_plain:
            return []
        capacities: list[Any] = [self.types[index].capacities for index in self.type_of_each()]
        return capacities

    def allowed(self, n_items: int) -> Flags:
        """`(types, items)`: which may go where."""
        may_go = np.ones((len(self.types), n_items), bool)
        for row, each in zip(may_go, self.types, strict=True):
            if each.takes is not None:
                row[:] = each.takes
        return may_go

    def without_costs_or_profits(self) -> "BinTypes":
        types = [each._replace(cost=Decimal(0), profits=None) for each in self.types]
        return self._replace(types=tuple(types), is_min_max=False)
