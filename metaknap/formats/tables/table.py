"""From a grid of cells to an instance."""

import re
from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np

from metaknap.formats.files import FORMULA
from metaknap.formats.options import Options, Origin, Reading
from metaknap.formats.tables import vocabulary
from metaknap.formats.tables.body import find_body
from metaknap.formats.tables.capacity import find_capacities
from metaknap.formats.tables.columns import PERCENT_HINT, ColumnReader, Numbers
from metaknap.formats.tables.grid import Grid, cell, filled
from metaknap.formats.tables.layout import Layout, find_layout
from metaknap.formats.tables.numerals import UNITS, is_currency
from metaknap.formats.tables.totals import ends_with_totals, find_subtotals
from metaknap.model.amounts import EXACT, to_decimal
from metaknap.model.errors import InputError
from metaknap.model.instance import Instance
from metaknap.model.limits import check_size

# The apostrophe that keeps a spreadsheet from taking a name for a formula.
_GUARD = re.compile(f"^'(?={FORMULA.pattern})")


def read_table(grid: Grid, name: str, options: Options, notes: list[str]) -> Reading:
    layout = find_layout(grid, options)
    notes.append(_describe(layout, options))
    body = find_body(grid, layout, options, notes)
    check_size(len(body.items), len(layout.weights))
    _check_headings(grid, layout, body.items, options)
    reader = ColumnReader(grid, layout, body.items, options)
    columns = [reader.read(column) for column in layout.amounts]
    names = _names(grid, layout, body.items)

    keep = np.ones(len(body.items), bool)
    faults = _faults(grid, layout, body.items, columns)
    subtotals = [] if options.totals_row is False else find_subtotals(names or [], columns[1])
    faults |= dict.fromkeys(
        subtotals, ": it looks like a subtotal (--no-totals-row if it is an item)"
    )
    if ends_with_totals(grid, layout, body.items, columns, subtotals, options):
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


def _check_headings(grid: Grid, layout: Layout, items: Sequence[int], options: Options) -> None:
    """Refuse what the cells alone would not show: percentages, and a column of mixed units."""
    if "%" in cell(layout.header, layout.profit) and options.profit_percent is None:
        raise InputError(f"{layout.title(layout.profit)} is in percent; {PERCENT_HINT}")
    for column, heading in enumerate(layout.header):
        if {"unit", "units", "uom", "currency"} & set(vocabulary.words(heading)):
            found = {str(value).strip().lower() for value in grid.column(items, column)}
            if len(units := sorted(found & UNITS)) < 2:
                units = sorted(filter(is_currency, found))
            if len({unit.removesuffix("s") for unit in units}) > 1:
                raise InputError(
                    f"{layout.title(column)} holds both {units[0]!r} and {units[-1]!r}; convert "
                    "the amounts to one unit, or rename it if it is about another column"
                )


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
    if len(faults) == len(items) > 1:
        raise InputError(f"{first}; no other row can be used either")
    if options.skip_invalid:
        return f"Left out {len(faults):,} invalid row{'s' * (len(faults) > 1)}, first {first}."
    if len(faults) == 1:
        raise InputError(f"{first}; --skip-invalid leaves it out")
    more = f"{len(faults) - 1:,} more {'row is' if len(faults) == 2 else 'rows are'} invalid"
    raise InputError(f"{first}; {more}; --skip-invalid leaves them out")


def _percent(rate: Any, weight: Any) -> Any:
    return EXACT.multiply(to_decimal(rate), to_decimal(weight)).scaleb(-2, EXACT)
