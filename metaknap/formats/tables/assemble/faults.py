"""Items that cannot be used as they stand, and what to do about them."""

import re
from collections.abc import Sequence

import numpy as np

from metaknap.errors import InputError
from metaknap.formats.options import Caution, Options
from metaknap.formats.tables import vocabulary
from metaknap.formats.tables.cells.grid import cell, filled
from metaknap.formats.tables.detect.columns import Layout
from metaknap.formats.tables.values.numbers import Style
from metaknap.formats.tables.values.numerals import is_numeric
from metaknap.kernels.numeric.arrays import Ints

PERCENT_HINT = "pass --profit-percent if that is a share of the weight, or else --no-profit-percent"
_SPLIT_NUMBER = re.compile(r"(?:^|,)\D?\d{1,3},\d{3}(?:\.\d+)?(?:,|$)")
# Skipping such a row would lose an item that only needs mending.
_MENDABLE = re.compile(r"unquoted|which cell|is merged|'[^']*[1-9][^']*', not a number")


def cell_faults(
    layout: Layout, items: Ints, kinds: dict[int, str], style: Style, unsigned: Sequence[int]
) -> dict[int, str]:
    """Why each unusable row is so, in words that follow its number."""
    faults: dict[int, str] = {}
    for index, kind in kinds.items():
        column = layout.column(index)
        found = column.faults(items, style) | column.merged(items)
        for position in items[column.rough[items] < 0].tolist() if index in unsigned else ():
            shown = str(column.cells[position]).strip()
            found[position] = f"is negative ({shown}; --capacity COLUMN=C allows that)"
        faults |= {p: f", {column.title}: the {kind} {why}" for p, why in found.items()}
    return faults


def shifted_rows(layout: Layout, items: Ints, last_used: int, spared: set[int]) -> dict[int, str]:
    """A stray delimiter, as in an unquoted 1,234, shifts the cells after it."""
    rows, delimiter = layout.grid.rows[layout.first_row :], layout.grid.delimiter
    if not delimiter or not len(items):
        return {}
    widths = np.fromiter(map(len, rows), int, len(rows))[items]
    usual = int(np.bincount(widths).argmax())
    width, faults = len(layout.header) or usual, {}
    hint = f"a name or number may hold an unquoted {delimiter!r}"
    for position in items[widths < width].tolist() if delimiter == " " else ():
        count = f"{len(rows[position])} of the {width} cells"
        faults[position] = f": it has {count}, and which cell is empty is unclear"
    for position in items[widths > width].tolist():
        row = rows[position]
        may_hide_a_shift = len(row) > usual and last_used < width - 1
        if (may_hide_a_shift or filled(row[width:])) and position not in spared:
            faults[position] = f": it has {len(row)} cells where the table has {width}; {hint}"
    if delimiter == "," and last_used < width - 1:
        for position in _spilled(layout, items, last_used + 1):
            faults[position] = f": a number has spilled into {layout.title(last_used + 1)}; {hint}"
    return faults


def _spilled(layout: Layout, items: Ints, column: int) -> list[int]:
    """The rows with a number in a column of words, if each, and no other, has a number in two."""
    spilled = []
    for position in items[:1000].tolist():
        row = layout.grid.rows[layout.first_row + position]
        if bool(_SPLIT_NUMBER.search(",".join(row[: column + 1]))) != is_numeric(cell(row, column)):
            return []
        spilled += [position] * is_numeric(cell(row, column))
    is_for_words = vocabulary.stems(cell(layout.header, column)) & vocabulary.NOTES
    rows = (layout.grid.rows[layout.first_row + position] for position in items[:1000].tolist())
    # Where no row leaves out its last cells, one that has spilled is too wide.
    return spilled if is_for_words or any(len(row) <= column for row in rows) else []


def skip_or_refuse(layout: Layout, faults: dict[int, str], count: int, options: Options) -> str:
    indices = sorted(layout.first_row + position for position in faults)
    first = layout.grid.place(indices[0]) + faults[min(faults)]
    if len(faults) == count > 1:
        raise InputError(f"{first}; no other row can be used either")
    if options.skip_invalid:
        plural = "s" * (len(faults) > 1)
        listed = f" ({layout.grid.place(*indices)})" if plural else ""
        return Caution(f"Left out {len(faults):,} invalid row{plural}{listed}, first {first}.")
    if len(faults) > 1:
        first += (
            f"; {len(faults) - 1:,} more {'row is' if len(faults) == 2 else 'rows are'} invalid"
        )
    if any(map(_MENDABLE.search, faults.values())):
        raise InputError(f"{first}; correct the file")
    raise InputError(f"{first}; --skip-invalid leaves {'them' if len(faults) > 1 else 'it'} out")
