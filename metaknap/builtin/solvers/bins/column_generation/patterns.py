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
    def sizes(self) -> Ints:
        """How many entries each has."""
        return self.starts[1:] - self.starts[:-1]

    @property
    def pattern_of_entries(self) -> Ints:
        return np.arange(self.size).repeat(self.sizes)

    def only(self, kept: Ints) -> "PatternList":
        _, entries = members_of(self.starts, kept)
        starts = np.append(0, self.sizes[kept].cumsum())
        return PatternList(self.types[kept], starts, self.columns[entries], self.counts[entries])

    def hashes(self) -> list[int]:
        """The same for equal patterns, and almost never for others."""
        terms = _mixed(self.columns) * self.counts.astype(np.uint64)
        hashes = _mixed(-1 - self.types)
        np.add.at(hashes, self.pattern_of_entries, terms)
        return list(hashes.tolist())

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


def _mixed(numbers: Ints) -> np.ndarray:
    """Scrambled, so that no simple sum of some equals that of others."""
    bits = (numbers.astype(np.uint64) + np.uint64(2**32)) * np.uint64(0x9E3779B97F4A7C15)
    return np.asarray((bits ^ (bits >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9))


def joined(lists: Sequence[PatternList]) -> PatternList:
    nothing = np.arange(0)
    sizes = np.concatenate([[0], *(each.sizes for each in lists)])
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
