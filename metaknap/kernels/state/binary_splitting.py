"""Binary splitting: copies in lots, so that a 0/1 search can choose any number of them."""

from typing import NamedTuple

import numpy as np

from metaknap.kernels.numeric.arrays import Flags, Ints, Items


class Lots(NamedTuple):
    """Lots of 1, 2, 4 and the rest, 3, make up any number of copies up to 10.

    Attributes:
        columns: What each lot holds copies of. The lots of one column stand together.
        sizes: How many copies each lot holds.
        n_columns: The number of columns, some of which may have no lot.
    """

    columns: Ints
    sizes: Ints
    n_columns: int

    @classmethod
    def of(cls, upper: Ints) -> "Lots":
        """The fewest lots for up to `upper` copies of each column."""
        counts = count_lots(upper)
        columns = np.repeat(np.arange(len(upper)), counts)
        first_lots = np.repeat(counts.cumsum() - counts, counts)
        powers = 1 << (np.arange(len(columns)) - first_lots)
        in_earlier_lots = powers - 1
        return cls(columns, np.minimum(powers, upper[columns] - in_earlier_lots), len(upper))

    def copies_of(self, lots: Ints | Items | Flags) -> Ints:
        """The copies of each column that these lots hold."""
        copies = np.zeros(self.n_columns, np.int64)
        np.add.at(copies, self.columns[lots], self.sizes[lots])
        return copies

    def lots_for(self, copies: Ints) -> Ints:
        """Lots that hold just so many copies of each column."""
        wanted = np.flatnonzero(copies[self.columns])
        if self.sizes[wanted].sum() == copies.sum():
            return wanted
        missing = copies.tolist()
        lots = []
        for lot in wanted[np.argsort(-self.sizes[wanted], kind="stable")].tolist():
            column = self.columns[lot]
            size = int(self.sizes[lot])
            if missing[column] >= size:
                missing[column] -= size
                lots.append(lot)
        return np.array(lots, np.int64)


def count_lots(upper: Ints) -> Ints:
    """How many lots each column needs: one for each binary digit of its `upper`."""
    counts: Ints = np.frexp(upper)[1].astype(np.int64)
    return counts
