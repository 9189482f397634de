"""Items that cannot be used as they stand, and what to do about them."""

import re
from collections.abc import Sequence

import numpy as np

from metaknap.errors import InputError
from metaknap.formats.options import Caution, Options
from metaknap.formats.tables import vocabulary
from metaknap.formats.tables.cells.column import Fault
from metaknap.formats.tables.cells.grid import cell, filled
from metaknap.formats.tables.detect.columns import Layout
from metaknap.formats.tables.values.numbers import Style
from metaknap.formats.tables.values.numerals import is_numeric
from metaknap.kernels.numeric.arrays import Ints

_SPLIT_NUMBER = re.compile(r"(?:^|,)\D?\d{1,3},\d{3}(?:\.\d+)?(?:,|$)")


def cell_faults(
    layout: Layout, items: Ints, summed: dict[int, str], style: Style, unsigned: Sequence[int]
) -> dict[int, Fault]:
    """Why each unusable row is so, in words that follow its number."""
    faults: dict[int, Fault] = {}
    for index, role in summed.items():
        column = layout.column(index)
        found = column.faults(items, style) | column.merged(items)
        if index in unsigned:
            for position in items[column.approximate[items] < 0].tolist():
                shown = str(column.cells[position]).strip()
                found[position] = Fault(f"is negative ({shown}; --capacity COLUMN=C allows that)")
        for position, fault in found.items():
            faults[position] = fault._replace(words=f", {column.title}: the {role} {fault}")
    return faults


def shifted_rows(layout: Layout, items: Ints, last_used: int, spared: set[int]) -> dict[int, Fault]:
    """A stray delimiter, as in an unquoted 1,234, shifts the cells after it."""
    delimiter = layout.grid.delimiter
    if not delimiter or not len(items):
        return {}
    rows = layout.grid.rows[layout.first_row :]
    widths = np.fromiter(map(len, rows), int, len(rows))[items]
    usual = int(np.bincount(widths).argmax())
    width = len(layout.header) or usual
    hint = f"a name or number may hold an unquoted {delimiter!r}"
    causes = {}
    if delimiter == " ":
        for position in items[widths < width].tolist():
            count = f"{len(rows[position])} of the {width} cells"
            causes[position] = f"it has {count}, and which cell is empty is unclear"
    for position in items[widths > width].tolist():
        row = rows[position]
        may_hide_a_shift = len(row) > usual and last_used < width - 1
        if (may_hide_a_shift or filled(row[width:])) and position not in spared:
            causes[position] = f"it has {len(row)} cells where the table has {width}; {hint}"
    if delimiter == "," and last_used < width - 1:
        for position in _spilled(layout, items, last_used + 1):
            causes[position] = f"a number has spilled into {layout.title(last_used + 1)}; {hint}"
    return {position: Fault(f": {cause}", is_mendable=True) for position, cause in causes.items()}


def _spilled(layout: Layout, items: Ints, column: int) -> list[int]:
    """The rows with a number in a column of words, if each, and no other, has a number in two."""
    sample = {p: layout.grid.rows[layout.first_row + p] for p in items[:1000].tolist()}
    spilled = []
    for position, row in sample.items():
        has_split_number = bool(_SPLIT_NUMBER.search(",".join(row[: column + 1])))
        if has_split_number != is_numeric(cell(row, column)):
            return []
        if has_split_number:
            spilled.append(position)
    is_for_words = vocabulary.stems(cell(layout.header, column)) & vocabulary.NOTES
    # Where no row leaves out its last cells, one that has spilled is too wide.
    has_short_rows = any(len(row) <= column for row in sample.values())
    return spilled if is_for_words or has_short_rows else []


def skip_or_refuse(layout: Layout, faults: dict[int, Fault], count: int, options: Options) -> str:
    indices = sorted(layout.first_row + position for position in faults)
    first = layout.grid.place(indices[0]) + faults[min(faults)].words
    n_more = len(faults) - 1
    if n_more and len(faults) == count:
        raise InputError(f"{first}; no other row can be used either")
    if options.skip_invalid:
        rows = f"rows ({layout.grid.place(*indices)})" if n_more else "row"
        return Caution(f"Left out {len(faults):,} invalid {rows}, first {first}.")
    if n_more:
        first += f"; {n_more:,} more {'row is' if n_more == 1 else 'rows are'} invalid"
    if any(fault.is_mendable for fault in faults.values()):
        raise InputError(f"{first}; correct the file")
    raise InputError(f"{first}; --skip-invalid leaves {'them' if n_more else 'it'} out")
