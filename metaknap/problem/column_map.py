"""From the columns of a model, which are taken or left, back to the copies of the user's items.

A quantity is split in binary, into columns of 1, 2, 4… copies. An item that counts against the
objective is complemented, so that taking its column means leaving those copies out.
"""

import math
from decimal import Decimal

import attrs
import numpy as np

from metaknap.instance.amounts import EXACT, Number, read_only
from metaknap.kernels.numeric.arrays import Flags, Ints
from metaknap.kernels.state.binary_splitting import Lots


@attrs.frozen(eq=False)
class ColumnMap:
    user_items: Ints = attrs.field(converter=read_only)
    # How many copies each column adds, or if negative, leaves out. It is 0 for an indicator.
    copies: Ints = attrs.field(converter=read_only)
    base_counts: Ints  # The copies of each of the user's items, where no column is taken.
    base_profit: int  # What a tour's profit lacks of the whole solution's.
    places: int  # Profits are in units of 10**-places.
    sign: int  # −1 where the user minimises.
    is_exact: bool  # False if rounding may have hidden some feasible solutions.

    @property
    def is_complemented(self) -> Flags:
        return self.copies < 0

    def restricted(self, kept: Ints, taken: Flags, profit: int) -> "ColumnMap":
        """Only the `kept` columns stay. The `taken` ones join the base, and add that `profit`."""
        return attrs.evolve(
            self,
            user_items=self.user_items[kept],
            copies=self.copies[kept],
            base_counts=self.counts_of(taken),
            base_profit=self.base_profit + profit,
        )

    def counts_of(self, columns: Ints | Flags) -> Ints:
        """The copies of each of the user's items that these columns stand for."""
        counts = self.base_counts.copy()
        np.add.at(counts, self.user_items[columns], self.copies[columns])
        return counts

    def columns_for(self, counts: Ints) -> Ints:
        """The columns that come nearest to standing for `counts`."""
        missing = counts - self.base_counts
        if self._has_one_column_each():
            is_wanted = missing[self.user_items] * self.copies > 0
            is_present = counts[self.user_items] > 0
            return np.flatnonzero(np.where(self.copies, is_wanted, is_present))

        columns = []
        for column in np.argsort(-np.abs(self.copies), kind="stable").tolist():
            item, copies = self.user_items[column], self.copies[column]
            is_taken = missing[item] // copies > 0 if copies else counts[item] > 0
            if is_taken:
                missing[item] -= copies
                columns.append(column)
        return np.array(columns, np.int64)

    def _has_one_column_each(self) -> bool:
        return bool(np.abs(self.copies).max(initial=0) <= 1 and np.diff(self.user_items).all())

    def integer_variables(self) -> tuple[Ints, Lots]:
        """Undo the splitting: the first column of each variable, and how the columns make them up.

        A column joins those before it if together they make up every count, as 1, 2 and 4 do.
        Presolve may have fixed the 2, and then the 4 begins another variable.
        """
        sizes = np.abs(self.copies)
        is_first = np.ones(len(sizes), bool)
        if not self._has_one_column_each():
            last_item = -1
            step = 0
            total = 0
            pairs = zip(self.user_items.tolist(), sizes.tolist(), strict=True)
            for column, (item, size) in enumerate(pairs):
                if item == last_item and step and size % step == 0 and 0 < size <= total + step:
                    is_first[column] = False
                    total += size
                else:
                    last_item, step, total = item, size, size
        firsts = np.flatnonzero(is_first)
        variables = is_first.cumsum() - 1
        sizes = np.maximum(sizes, 1)
        return firsts, Lots(variables, sizes // sizes[firsts][variables], len(firsts))

    def in_user_units(self, total: int) -> Number:
        """The profit of a whole solution."""
        total *= self.sign
        if self.places <= 0:
            return total * int(10**-self.places)
        return total / int(10**self.places)

    def scaled(self, profit: Decimal) -> int:
        """The least total of the search that reaches the user's `profit`."""
        return math.ceil(EXACT.multiply(profit, self.sign).scaleb(self.places, EXACT))
