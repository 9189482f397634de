"""Tell a table's items from its other rows: blanks, notes, capacities and totals."""

import math
import re
from collections.abc import Sequence

import attrs

from metaknap.formats.options import Options, Row
from metaknap.formats.tables import vocabulary
from metaknap.formats.tables.columns import Numbers
from metaknap.formats.tables.grid import Grid, cell, filled, is_blank
from metaknap.formats.tables.layout import Layout
from metaknap.formats.tables.numerals import UNITS, is_currency, is_numeric
from metaknap.model.errors import InputError

# From this many rows on, a last row that equals their sums is no coincidence.
_ENOUGH_ROWS = 4
_SUBTOTAL = re.compile(rf"^ *(?:{vocabulary.TOTAL.pattern}) *$", re.IGNORECASE | re.MULTILINE)


@attrs.frozen
class Body:
    items: list[int]
    asides: list[int]  # Rows above and below the items, which may state a capacity.


def find_body(grid: Grid, layout: Layout, options: Options, notes: list[str]) -> Body:
    rows, items = grid.rows, list(range(layout.first_row, len(grid.rows)))
    # A row with a profit has content, so only the others need a closer look.
    profits = list(map(str.strip, map(str, grid.column(items, layout.profit))))
    if not all(profits):
        items = [
            i for i, profit in zip(items, profits, strict=True) if profit or _has_content(rows[i])
        ]
    if items and _gives_units(rows[items[0]], layout):
        notes.append(f"Left out {grid.place(items.pop(0))}: units, not an item.")
    asides = list(range(layout.first_row - bool(layout.header)))
    if items and _states_capacity(rows[items[0]], layout):
        asides.append(items.pop(0))
    while items:
        row, follows_gap = rows[items[-1]], len(items) > 1 and items[-1] - items[-2] > 1
        has_amounts = bool(filled([cell(row, column) for column in layout.amounts]))
        is_remark = not has_amounts or (len(filled(row)) == 1 and not is_numeric(filled(row)[0]))
        if _states_capacity(row, layout):
            asides.append(items.pop())
        elif options.totals_row is not False and vocabulary.STATISTIC.fullmatch(_label(row)):
            notes.append(f"Left out {grid.place(items.pop())}: a statistic, not an item.")
        elif is_remark and (follows_gap or vocabulary.TOTAL.fullmatch(_label(row))):
            notes.append(f"Left out {grid.place(items.pop())}: a note under the table.")
        else:
            break
    return Body(items, asides)


def _has_content(row: Row) -> bool:
    values = filled(row)
    return bool(values) and not (len(values) == 1 and str(values[0]).startswith("# "))


def _gives_units(row: Row, layout: Layout) -> bool:
    units = {str(cell(row, column)).strip(" ([-])").lower() for column in layout.amounts} - {""}
    return bool(units) and all(unit in UNITS or is_currency(unit) for unit in units)


def _label(row: Row) -> str:
    return next((str(value).strip() for value in filled(row) if not is_numeric(value)), "")


def _states_capacity(row: Row, layout: Layout) -> bool:
    """A row `Budget, 500` is no item, because an item has both a profit and a weight."""
    label = re.split(r"[:=]", _label(row))[0]
    is_complete = all(is_numeric(cell(row, column)) for column in layout.amounts)
    return not is_complete and vocabulary.is_capacity_label(label)


def ends_with_totals(
    grid: Grid, layout: Layout, items: Sequence[int], columns: list[Numbers], options: Options
) -> bool:
    if options.totals_row is not None or len(items) < 2:
        return bool(options.totals_row and items)
    row, last = grid.rows[items[-1]], len(items) - 1
    stated = [column for column in columns if last not in column.faults]
    sums = [(float(c.values[:-1].sum()), float(c.values[-1])) for c in stated]
    if vocabulary.TOTAL.fullmatch(_label(row)):
        # Shown figures are often rounded, and a column of percentages has no sum.
        if len(stated) < len(columns) or any(math.isclose(*pair, rel_tol=0.01) for pair in sums):
            return True
        if any(total < value for total, value in sums) or _has_subtotals(grid, layout, items):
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


def _has_subtotals(grid: Grid, layout: Layout, items: Sequence[int]) -> bool:
    return any(vocabulary.TOTAL.fullmatch(_label(grid.rows[index])) for index in items[:-1])


def subtotals(names: Sequence[str]) -> list[int]:
    """The positions of names such as `Subtotal`."""
    joined = "\n".join(names).lower()
    if not any(stem in joined for stem in ("tota", "sum", "gesamt", "итого", "合")):
        return []
    if not _SUBTOTAL.search(joined):
        return []
    return [position for position, name in enumerate(names) if _SUBTOTAL.fullmatch(name)]
