"""Rows that add up other rows, and must not be packed."""

import math
import re
from collections.abc import Sequence

import numpy as np

from metaknap.formats.options import Options
from metaknap.formats.tables import vocabulary
from metaknap.formats.tables.body import label_of
from metaknap.formats.tables.columns import Numbers
from metaknap.formats.tables.grid import Grid, cell, is_blank
from metaknap.formats.tables.layout import Layout
from metaknap.model.errors import InputError

# From this many rows on, a last row that equals their sums is no coincidence.
_ENOUGH_ROWS = 4
_STEMS = ("tota", "sum", "gesamt", "ergebnis", "итог", "合")
_MENTION = re.compile(r"(?:\b|sub|zwischen)(?:total|sum|summe|ergebnis|итог)\b", re.IGNORECASE)


def ends_with_totals(
    grid: Grid,
    layout: Layout,
    items: Sequence[int],
    columns: list[Numbers],
    subtotals: list[int],
    options: Options,
) -> bool:
    if options.totals_row is not None or len(items) < 2:
        return bool(options.totals_row and items)
    row, last = grid.rows[items[-1]], len(items) - 1
    stated = [column for column in columns if last not in column.faults]
    sums = [
        (float(np.delete(c.values, [*subtotals, last]).sum()), float(c.values[-1])) for c in stated
    ]
    if vocabulary.TOTAL.fullmatch(label_of(row)):
        # Shown figures are often rounded, and a column of percentages has no sum.
        if len(stated) < len(columns) or any(math.isclose(*pair, rel_tol=0.01) for pair in sums):
            return True
        if any(total < value for total, value in sums):
            return True
        doubt = "is labelled as a total, but is not the sum of the rows above"
    else:
        adds_up = all(value and math.isclose(total, value, rel_tol=1e-12) for total, value in sums)
        is_named = layout.name is not None and not is_blank(cell(row, layout.name))
        if not (sums and adds_up) or last < 2 or (is_named and last < _ENOUGH_ROWS):
            return False
        if not is_named and (layout.name is not None or last >= _ENOUGH_ROWS):
            return len(stated) == len(columns) or layout.name is not None
        if len(stated) < len(columns):
            return False
        doubt = "is the sum of the rows above"
    raise InputError(
        f"{grid.place(items[-1])} {doubt}; pass --totals-row to leave it out, "
        "or --no-totals-row if it is an item"
    )


def find_subtotals(names: Sequence[str], weights: Numbers) -> list[int]:
    """Rows named `Subtotal`, or named like `Kitchen total` and weighing what the rows above do."""
    joined = "\n".join(names).lower()
    if not any(stem in joined for stem in _STEMS):
        return []
    before = np.concatenate([[0], np.cumsum(np.abs(weights.values.astype(float)))])

    def adds_up(position: int) -> bool:
        weight = before[position + 1] - before[position]
        start = min(int(before.searchsorted(before[position] - 1.001 * weight)), position)
        return math.isclose(before[position] - before[start], weight, rel_tol=0.001)

    return [
        position
        for position, name in enumerate(names)
        if vocabulary.TOTAL.fullmatch(name) or (_MENTION.search(name) and adds_up(position))
    ]
