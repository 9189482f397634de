"""What each row under the header looks like. Positions count from the first of them."""

import functools
import re

import numpy as np

from metaknap.formats.tables import vocabulary
from metaknap.formats.tables.cells import blocks
from metaknap.formats.tables.cells.grid import cell, filled, is_empty
from metaknap.formats.tables.detect.columns import Layout
from metaknap.formats.tables.detect.statements import SIGNED_LIMIT
from metaknap.formats.tables.values.numerals import is_amount, is_numeric, is_year
from metaknap.formats.tables.vocabulary import MEANS, SUMS
from metaknap.kernels.numeric.arrays import Floats, Ints

_SIGN = re.compile(r"\s*(<=?|>=?|=<|[≤≥=])\s*")
_STEMS_OF_SUMS = (
    "tota",
    "sum",
    "somm",
    "gesamt",
    "ergebnis",
    "bertrag",
    "итог",
    "合",
    *sorted(MEANS),
)
_ENDS_IN_NUMBERS = re.compile(r"^[^:#*]*( +\W?\d[\d.,]*){2}$")
_BEGINS_WITH_A_NUMBER = re.compile(r"\W*(?!(19|20)\d\d\b|\d+(st|nd|rd|th)\b|000)\d")
_PROSE = re.compile(r":|^[#*(]|\S+ \S+ \S+ ")


class TableRows:
    """Nearly all are *complete*: they have a profit and a weight. The `odd` ones have not."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.cells = layout.grid.rows[layout.first_row :]
        self._amounts = layout.amount_columns
        self.heading_words = {word for each in layout.header for word in vocabulary.stems(each)}
        has_numbers = [layout.column(column).is_number for column in self._amounts]
        if not has_numbers:
            self.is_complete = np.array([not is_empty(row) for row in self.cells], bool)
        elif len(has_numbers) == 1:
            self.is_complete = has_numbers[0].copy()
        else:
            self.is_complete = has_numbers[0] & np.any(has_numbers[1:], axis=0)
        others = np.flatnonzero(~self.is_complete).tolist()
        self.odd = [position for position in others if not is_empty(self.cells[position])]
        self.is_empty = ~self.is_complete
        self.is_empty[self.odd] = False

    def label(self, position: int) -> str:
        """Its name. Only where that is missing do other words stand in for it."""
        row = self.cells[position]
        named = filled([cell(row, column) for column in self.layout.names])
        cells = [*named, *row[:1]] if named else row
        return next((str(value).strip() for value in cells if blocks.is_word(value)), "")

    def amounts(self, position: int) -> list[object]:
        return filled([cell(self.cells[position], column) for column in self._amounts])

    def figures(self, positions: int | Ints) -> Floats:
        """`(columns, positions)`, roughly, with NaN where there is no number."""
        return np.array(
            [self.layout.column(column).approximate[positions] for column in self._amounts]
        )

    @functools.cached_property
    def nameless_zeros(self) -> list[int]:
        """The rows that have no name, and no amount but 0."""
        if not self._amounts or (self.layout.names and "" not in self.layout.name_cells):
            return []
        figures = np.array([self.layout.column(column).approximate for column in self._amounts])
        is_zero = figures == 0
        has_only_zeros = is_zero.any(axis=0) & (is_zero | np.isnan(figures)).all(axis=0)
        positions = np.flatnonzero(has_only_zeros).tolist()
        if self.layout.names:
            return [position for position in positions if not self._has_name(position)]
        # Where no row has a name, it is the blank cells that set such a row apart.
        width = len(filled(self.layout.header))
        return [position for position in positions if len(filled(self.cells[position])) < width]

    def follows_gap(self, position: int) -> bool:
        return position > 0 and bool(self.is_empty[position - 1])

    def is_limit(self, position: int) -> bool:
        """`Budget, 500` is no item, because an item has both a profit and a weight."""
        if position and self._is_signs(position - 1):
            return True
        if self._is_below_as_a_limit(position):
            return True
        if self.is_complete[position] and not self._lacks_other_numbers(position):
            return False
        row = self.cells[position]
        amounts = self.amounts(position)
        if amounts and all(SIGNED_LIMIT.fullmatch(str(value)) for value in amounts):
            return True
        if not self._has_name(position):
            return any(map(self.names_a_limit, filter(blocks.is_word, row[:50])))
        words = " ".join(str(value) for value in row[:50] if blocks.is_word(value))
        return self.names_a_limit(self.label(position)) or self.names_a_limit(words)

    def _is_below_as_a_limit(self, position: int) -> bool:
        """After a gap, rows with no name but a label such as `Maximum intake` are limits."""
        for above in range(position, max(position - 5, 0), -1):
            is_nameless = self.layout.names and not self._has_name(above)
            if not (is_nameless and vocabulary.is_limit_label(self.label(above))):
                return False
            if self.follows_gap(above):
                return True
        return False

    def _has_name(self, position: int) -> bool:
        return bool(self.layout.names and self.layout.name_cells[position])

    def _lacks_other_numbers(self, position: int) -> bool:
        """Where the problem uses one column, `Budget, 500` lacks only what others would show."""
        others = [column for column in self.layout.numeric if column not in self._amounts]
        cells = [cell(self.cells[position], column) for column in others]
        return len(self._amounts) == 1 and bool(others) and not filled(cells)

    def may_state_limits(self, position: int) -> bool:
        """For a row that the user has ruled out as an item."""
        is_odd = not self.is_complete[position] and self.is_remark(position)
        return is_odd or self.is_limit(position) or self.names_a_limit(self.label(position))

    def names_a_limit(self, label: str) -> bool:
        """Such as `Max hours`, but not the item `Budget hotel`."""
        known = self.heading_words | vocabulary.AT_MOST | vocabulary.AT_LEAST
        label = re.split(r"[:=]\s*\W?\d", label)[0]
        return vocabulary.is_limit_label(label) and not vocabulary.unknown_words(label, known)

    def is_remark(self, position: int) -> bool:
        """Words alone, which are not the name of an item whose amounts are missing."""
        if any(map(is_amount, self.amounts(position))):
            return False
        if _ENDS_IN_NUMBERS.search(self.label(position)):  # Its cells have run together.
            return False
        is_prose = _PROSE.search(self.label(position)) or self.heads_notes(position)
        is_short = len(filled(self.cells[position])) < 3
        return self._is_signs(position) or bool(is_prose and is_short) or self.follows_gap(position)

    def heads_notes(self, position: int) -> bool:
        start = self.label(position).partition(":")[0]
        return bool(vocabulary.stems(start) & vocabulary.NOTES) and len(start.split()) < 3

    def is_header(self, position: int) -> bool:
        """Whether it has words over the next row's numbers. An item may have `n/a` or `~20`."""
        row = self.cells[position]
        merged = self.layout.grid.merged
        if len(filled(row)) < 2 or any(is_amount(v) and not is_year(v) for v in filled(row)):
            return False
        below = next((r for r in self.cells[position + 1 : position + 4] if not is_empty(r)), ())
        headings = (
            vocabulary.stems(row[column])
            for column in self._amounts
            if blocks.is_word(cell(row, column))
            and is_numeric(cell(below, column))
            and not _BEGINS_WITH_A_NUMBER.match(str(row[column]))
        )
        is_merged = any((self.layout.first_row + position, c) in merged for c in self._amounts)
        return (is_merged and not position) or any(said - vocabulary.NO_VALUE for said in headings)

    @functools.cached_property
    def mentioning_sums(self) -> list[int]:
        """The rows whose names have a word for a sum or a mean in them."""
        names = self.layout.name_cells
        if "" in names:
            names = [name or str(cell(row, 0)) for name, row in zip(names, self.cells, strict=True)]
        joined = "\n".join(names).lower()
        possible = (stem for stem in _STEMS_OF_SUMS if all(map(joined.__contains__, stem)))
        stems = [stem for stem in possible if stem in joined]
        if not stems:
            return []
        pattern = re.compile("|".join(stems), re.IGNORECASE)
        suspects = (position for position, name in enumerate(names) if pattern.search(name))
        return [p for p in suspects if vocabulary.stems(names[p]) & (SUMS | MEANS)]

    def _is_signs(self, position: int) -> bool:
        """As between what is used and what is available, in a Solver textbook."""
        values = filled(self.cells[position])
        return bool(values) and all(_SIGN.fullmatch(str(value)) for value in values)
