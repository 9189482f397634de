"""From a grid of cells to an instance."""

import re
from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np

from metaknap.formats.options import Options, Origin, Reading
from metaknap.formats.tables import vocabulary
from metaknap.formats.tables.body import ends_with_totals, find_body, subtotals
from metaknap.formats.tables.capacity import find_capacities
from metaknap.formats.tables.columns import ColumnReader, Numbers
from metaknap.formats.tables.grid import Grid, cell, filled
from metaknap.formats.tables.layout import Layout, find_layout
from metaknap.model.amounts import EXACT, to_decimal
from metaknap.model.errors import InputError
from metaknap.model.instance import Instance
from metaknap.model.limits import check_size

# The apostrophe that keeps a spreadsheet from taking a name for a formula.
_GUARD = re.compile(r"^'(?='*[-=+@\t\r])")


def read_table(grid: Grid, name: str, options: Options, notes: list[str]) -> Reading:
    layout = find_layout(grid, options)
    notes.append(_describe(layout, options))
    body = find_body(grid, layout, options, notes)
    check_size(len(body.items), len(layout.weights))
    reader = ColumnReader(grid, layout, body.items, options)
    columns = [reader.read(column) for column in layout.amounts]
    names = _names(grid, layout, body.items)

    keep = np.ones(len(body.items), bool)
    faults = _faults(grid, layout, body.items, columns)
    if options.totals_row is not False:
        hint = "it looks like a subtotal (--no-totals-row if it is an item)"
        faults |= dict.fromkeys(subtotals(names or []), f": {hint}")
    if ends_with_totals(grid, layout, body.items, columns, options):
        notes.append(f"Left out {grid.place(body.items[-1])}: totals, not an item.")
        keep[-1] = False
        faults.pop(len(keep) - 1, None)
    if faults:
        notes.append(_skip_or_refuse(grid, body.items, faults, options))
        keep[list(faults)] = False
    if not keep.any():
        raise InputError("it has no items")

    profits, *weights = (column.values[keep] for column in columns)
    numbers = dict(zip(layout.amounts, [profits, *weights], strict=True))
    if options.profit_percent:
        del numbers[layout.profit]
        profits = [_percent(*pair) for pair in zip(profits, weights[0], strict=True)]
    units = [column.unit for column in columns[1:]]
    capacities = find_capacities(grid, layout, body, reader, units, options, notes)
    indices = body.items
    if not keep.all():
        indices, names = list(compress(indices, keep)), names and list(compress(names, keep))
    origin = Origin(
        header=layout.header,
        rows=grid.rows,
        indices=indices,
        first_number=grid.number(0),
        numbers=numbers,
        constraints=[cell(layout.header, c) or layout.title(c) for c in layout.weights],
        delimiter=";" if "," in {options.decimal, *reader.marks} or grid.delimiter == ";" else ",",
    )
    instance = Instance(profits, weights, capacities, names=names, name=name)
    return Reading(grid.format, [instance], notes, origin)


def _describe(layout: Layout, options: Options) -> str:
    share = " (as a percentage of the weight)" if options.profit_percent else ""
    text = f"Profit is {layout.title(layout.profit)}{share}"
    text += ", weight is " + " and ".join(map(layout.title, layout.weights))
    text += "." if layout.name is None else f", name is {layout.title(layout.name)}."
    for column, heading in enumerate(layout.header):
        if vocabulary.role(heading) == "quantity" and column not in layout.amounts:
            text += f" Each row is one item: {layout.title(column)} is not used."
    return text


def _names(grid: Grid, layout: Layout, items: Sequence[int]) -> list[str] | None:
    if layout.name is None:
        return None
    names = list(map(str.strip, map(str, grid.column(items, layout.name))))
    if grid.format in ("csv", "tsv") and "'" in "".join(names):
        return [_GUARD.sub("", name) for name in names]
    return names


def _faults(
    grid: Grid, layout: Layout, items: Sequence[int], columns: list[Numbers]
) -> dict[int, str]:
    """Why each unusable row is so, in words that follow its number."""
    faults: dict[int, str] = {}
    kinds = ["profit"] + ["weight"] * len(layout.weights)
    for kind, column, numbers in zip(kinds, layout.amounts, columns, strict=True):
        found = dict(numbers.faults)
        for position in np.flatnonzero(numbers.values < 0).tolist() if kind == "weight" else []:
            found[position] = f"is negative ({str(grid.rows[items[position]][column]).strip()})"
        faults |= {p: f", {layout.title(column)}: the {kind} {why}" for p, why in found.items()}
    if grid.format in ("csv", "tsv") and items:
        # A stray delimiter, as in an unquoted 1,234, shifts the cells after it.
        widths = np.fromiter(map(len, map(grid.rows.__getitem__, items)), int, len(items))
        usual = int(np.bincount(widths).argmax())
        width = len(layout.header) or usual
        for position in np.flatnonzero(widths > width).tolist():
            may_hide_a_shift = widths[position] > usual and max(layout.amounts) < width - 1
            if may_hide_a_shift or filled(grid.rows[items[position]][width:]):
                faults[position] = (
                    f": it has {widths[position]} cells where the table has {width}; "
                    f"does a name or number hold an unquoted {grid.delimiter!r}?"
                )
    return faults


def _skip_or_refuse(
    grid: Grid, items: Sequence[int], faults: dict[int, str], options: Options
) -> str:
    first = grid.place(items[min(faults)]) + faults[min(faults)]
    if options.skip_invalid:
        return f"Left out {len(faults):,} invalid row{'s' * (len(faults) > 1)}, first {first}."
    if len(faults) == 1:
        raise InputError(f"{first}; --skip-invalid leaves it out")
    more = f"{len(faults) - 1:,} more {'row is' if len(faults) == 2 else 'rows are'} invalid"
    raise InputError(f"{first}; {more}; --skip-invalid leaves them out")


def _percent(rate: Any, weight: Any) -> Any:
    return EXACT.multiply(to_decimal(rate), to_decimal(weight)).scaleb(-2, EXACT)
