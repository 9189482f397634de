"""Tell a table's items from its other rows: blanks, units, notes and capacities."""

import re

import attrs

from metaknap.formats.options import Options, Row
from metaknap.formats.tables import vocabulary
from metaknap.formats.tables.grid import Grid, cell, filled
from metaknap.formats.tables.layout import Layout
from metaknap.formats.tables.numerals import UNITS, is_currency, is_numeric

_FOOTER_ROWS = 10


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
    for _ in range(_rows_under_totals(grid, layout, items)):
        asides.append(items.pop())
        notes.append(f"Left out {grid.place(asides[-1])}: under the totals, and not an item.")
    while items:
        row, follows_gap = rows[items[-1]], len(items) > 1 and items[-1] - items[-2] > 1
        has_amounts = bool(filled([cell(row, column) for column in layout.amounts]))
        is_remark = not has_amounts or (len(filled(row)) == 1 and not is_numeric(filled(row)[0]))
        if _states_capacity(row, layout):
            asides.append(items.pop())
        elif options.totals_row is not False and vocabulary.STATISTIC.fullmatch(label_of(row)):
            notes.append(f"Left out {grid.place(items.pop())}: a statistic, not an item.")
        elif is_remark and (follows_gap or vocabulary.TOTAL.fullmatch(label_of(row))):
            notes.append(f"Left out {grid.place(items.pop())}: a note under the table.")
        else:
            break
    return Body(items, asides)


def _rows_under_totals(grid: Grid, layout: Layout, items: list[int]) -> int:
    """How many rows such as `Budget` and `Over budget` follow a totals row."""
    for count, index in enumerate(reversed(items[-_FOOTER_ROWS:])):
        if vocabulary.TOTAL.fullmatch(label_of(grid.rows[index])):
            return count
        if _is_complete(grid.rows[index], layout):
            break
    return 0


def _is_complete(row: Row, layout: Layout) -> bool:
    return all(is_numeric(cell(row, column)) for column in layout.amounts)


def _has_content(row: Row) -> bool:
    values = filled(row)
    return bool(values) and not (len(values) == 1 and str(values[0]).startswith("# "))


def _gives_units(row: Row, layout: Layout) -> bool:
    units = {str(cell(row, column)).strip(" ([-])").lower() for column in layout.amounts} - {""}
    return bool(units) and all(unit in UNITS or is_currency(unit) for unit in units)


def label_of(row: Row) -> str:
    return next((str(value).strip() for value in filled(row) if not is_numeric(value)), "")


def _states_capacity(row: Row, layout: Layout) -> bool:
    """A row `Budget, 500` is no item, because an item has both a profit and a weight."""
    label = re.split(r"[:=]", label_of(row))[0]
    return not _is_complete(row, layout) and vocabulary.is_capacity_label(label)
