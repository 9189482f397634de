"""Titles and notes that bear on the numbers, though they state no limit."""

from collections.abc import Iterator, Sequence

from metaknap.errors import quoted
from metaknap.formats.options import Caution
from metaknap.formats.tables import vocabulary
from metaknap.formats.tables.cells.grid import Grid, filled
from metaknap.formats.tables.detect.statements import StatedLimit
from metaknap.formats.tables.values import units

_MOST_CELLS = 20
_LONGEST = 500


class Remarks:
    def __init__(
        self, grid: Grid, indices: Sequence[int], statements: Sequence[StatedLimit]
    ) -> None:
        self._labels = " ".join(each.label for each in statements)
        self._texts = {
            grid.place(index): " ".join(map(str, filled(grid.rows[index])[:_MOST_CELLS]))[:_LONGEST]
            for index in indices
        }

    def scale(self) -> str:
        """Such as `the 'thousands' of row 1`, if one of them gives a scale."""
        scales = ((place, units.scale_in(text)) for place, text in self._texts.items())
        said = (f"the {quoted(word)} of {at}" for at, word in scales if word not in self._labels)
        return next(said, "")

    def on_what_is_taken(self) -> Iterator[str]:
        """Such as `Already spent: 5000`, for a table whose own capacity is used."""
        for place, text in self._texts.items():
            words = vocabulary.stems(text.replace("(", " "))
            is_unused = words & vocabulary.TAKEN - vocabulary.stems(self._labels)
            if is_unused and any(map(str.isdigit, words)):
                yield Caution(
                    f"In {place}, {quoted(text)} takes nothing off the capacity; "
                    "--capacity gives another."
                )
