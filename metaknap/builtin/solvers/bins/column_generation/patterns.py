"""A *pattern* is one way to fill a bin: so many copies for each of some placements."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from metaknap.kernels import Ints
from metaknap.kernels.state.rows import Rows, members_of


class PatternList(NamedTuple):
    """Pattern p has `counts` of `columns`, from `starts[p]` up to `starts[p + 1]`."""

    types: Ints
    starts: Ints
    columns: Ints  # Placements, as the program numbers them.
    counts: Ints

    @property
    def size(self) -> int:
        return len(self.types)

    @property
    def pattern_of_entries(self) -> Ints:
        return np.repeat(np.arange(self.size), np.diff(self.starts))

    def only(self, kept: Ints) -> "PatternList":
        _, entries = members_of(self.starts, kept)
        starts = np.append(0, np.diff(self.starts)[kept].cumsum())
        return PatternList(self.types[kept], starts, self.columns[entries], self.counts[entries])

    def key(self, pattern: int) -> bytes:
        """The same for equal patterns."""
        span = slice(self.starts[pattern], self.starts[pattern + 1])
        order = np.argsort(self.columns[span])
        parts = self.types[pattern], self.columns[span][order], self.counts[span][order]
        return b"".join(part.tobytes() for part in parts)

    def placed(self, times: Ints, n_columns: int) -> Ints:
        """The copies in each column, with each pattern used so many times."""
        copies = np.zeros(n_columns, np.int64)
        np.add.at(copies, self.columns, self.counts * times[self.pattern_of_entries])
        return copies

    def totals(self, amounts: np.ndarray) -> np.ndarray:
        """For each pattern, of an amount for each column."""
        totals = np.zeros(self.size, amounts.dtype)
        np.add.at(totals, self.pattern_of_entries, amounts[self.columns] * self.counts)
        return totals

    def entries_in(self, rows: Rows) -> tuple[Ints, Ints, Ints]:
        """Each pattern as a column: a pattern, a row and an amount for each entry, by pattern.

        After `rows` comes one for each type, which counts its bins.
        """
        places, entries = members_of(rows.item_starts, self.columns)
        n_rows = len(rows.at_most) + self.types.max(initial=0) + 1
        patterns = np.append(self.pattern_of_entries[places], np.arange(self.size))
        row_of = np.append(rows.item_rows[entries], len(rows.at_most) + self.types)
        terms = np.append(
            rows.item_amounts[entries] * self.counts[places], np.ones_like(self.types)
        )
        cells, cell_of = np.unique(patterns * n_rows + row_of, return_inverse=True)
        amounts = np.zeros_like(cells)
        np.add.at(amounts, cell_of, terms)
        return cells // n_rows, cells % n_rows, amounts


def joined(lists: Sequence[PatternList]) -> PatternList:
    nothing = np.arange(0)
    sizes = np.concatenate([[0], *(np.diff(each.starts) for each in lists)])
    return PatternList(
        np.concatenate([nothing, *(each.types for each in lists)]),
        sizes.cumsum(),
        np.concatenate([nothing, *(each.columns for each in lists)]),
        np.concatenate([nothing, *(each.counts for each in lists)]),
    )


class Packing(NamedTuple):
    """A solution of a pattern program."""

    gain: int
    copies: Ints  # Of each column.
    patterns: PatternList
    times: Ints  # How many bins have each pattern.
