"""From a grid of cells to an instance."""

from collections.abc import Mapping

import attrs
import numpy as np

from metaknap.errors import InputError
from metaknap.formats.options import Options, Origin, Reading
from metaknap.formats.tables.assemble import faults, summary
from metaknap.formats.tables.assemble.assembly import Assembly, summed_columns
from metaknap.formats.tables.assemble.limits import choose_limits
from metaknap.formats.tables.assemble.quantities import quantity_column
from metaknap.formats.tables.assemble.relations import given_names, relation_columns
from metaknap.formats.tables.assemble.shared_elements import (
    element_files,
    headings_of,
)
from metaknap.formats.tables.cells.blocks import find_block
from metaknap.formats.tables.cells.grid import HEADER_ROWS, Grid, is_empty
from metaknap.formats.tables.detect.body import UNWANTED, Body
from metaknap.formats.tables.detect.columns import Layout
from metaknap.formats.tables.detect.labels import label_column, row_labels
from metaknap.formats.tables.detect.remarks import Remarks
from metaknap.formats.tables.detect.rows import TableRows
from metaknap.formats.tables.detect.statements import StatedLimit, find_stated_limits
from metaknap.formats.tables.query import selection
from metaknap.formats.tables.query.item_table import ItemTable
from metaknap.formats.tables.values.numbers import Numbers, Style
from metaknap.formats.tables.values.units import INCH, MONEY
from metaknap.instance.instance import revised
from metaknap.instance.size_limits import check_size
from metaknap.kernels.numeric.arrays import Ints


def read_table(grid: Grid, name: str, options: Options, notes: list[str]) -> Reading:
    # The header, and the columns.
    grid, block = find_block(grid, options)
    options = options.for_header(grid.headings(block.header))
    files = element_files(options)
    layout = Layout(grid, block, options, headings_of(files))

    # The items, and the limits that the other rows state.
    late_notes: list[str] = []  # They follow the account of the columns and rows.
    rows = TableRows(layout)
    above = range(layout.first_row)
    titles = [index for index in above if index != block.header and not is_empty(grid.rows[index])]
    near_titles = titles[-HEADER_ROWS:]
    body = _find_items(rows, options, late_notes, Remarks(grid, near_titles, ()).scale())
    searched = near_titles + [layout.first_row + p for p in body.searched_for_limits()]
    statements = find_stated_limits(layout, searched, layout.first_row + body.items)
    limited = choose_limits(layout, statements, body.items, options, late_notes)
    weights = limited.weights
    check_size(len(body.items), len(weights))

    # The items that stay.
    summed = summed_columns(layout, limited, options)
    remarks = Remarks(grid, searched, statements)
    style = _style(layout, body.items, list(summed), options, remarks.scale())
    table = ItemTable(layout, body.items, style, late_notes)
    table.unwanted = table.over(body.with_verdict(UNWANTED))
    given = given_names(table, options)
    table = selection.without_given_items(table, given)
    table = _without_invalid_rows(table, body, summed, weights, statements, options)

    assembly = Assembly(table, limited, files, given, options)
    instance = assembly.instance(name)
    in_use = {*summed, quantity_column(layout, options), *relation_columns(layout, options)}
    label = label_column(layout, table.items, instance.names, in_use, options)
    labels = row_labels(layout, table.items, label, options.label_column is not None)
    instance = revised(instance, row_labels=labels, units=_units(layout, assembly, options))

    notes += [
        summary.columns_used(layout, weights, options),
        *summary.label_guessed(layout, label, options),
        *summary.columns_passed_over(layout, weights, options),
        *summary.cells_under_no_heading(table, summed, statements, options),
        *summary.divided_columns(layout, summed),
        *summary.nameless_zeros(rows, table),
        *summary.rows_left_out(rows, body, titles, limited.rows_used()),
        *dict.fromkeys(late_notes),
    ]
    if limited.rows_used():
        notes += remarks.on_what_is_taken()
    origin = _origin(table, assembly, label, options)
    hidden = sorted(grid.hidden.intersection(origin.indices)) if grid.hidden else []
    if hidden:
        notes.append(f"Among the items are hidden ones, in {grid.place(*hidden)}; --rows chooses.")
    return Reading(grid.format, [instance], notes, [origin])


def _find_items(rows: TableRows, options: Options, notes: list[str], scale: str) -> Body:
    layout = rows.layout
    style = _style(layout, np.arange(0), [], options, scale)
    every_row = ItemTable(layout, np.arange(len(rows.cells)), style, notes)
    is_wanted, comparisons = selection.match_texts(every_row, options)
    body = Body(rows, options, is_wanted)
    if comparisons:
        style = _style(layout, body.items, layout.amount_columns, options, scale)
        table = ItemTable(layout, body.items, style, notes)
        body.rule_out(selection.failing(table, comparisons, options))
    if len(body.with_verdict(UNWANTED)) and not len(body.items):
        raise InputError("no item matches --where")
    return body


def _without_invalid_rows(
    table: ItemTable,
    body: Body,
    summed: dict[int, str],
    weights: list[int],
    statements: list[StatedLimit],
    options: Options,
) -> ItemTable:
    """Without --skip-invalid, they are refused."""
    layout = table.layout
    items = table.items
    # Under the only limit, a negative weight is more often a slip than a row that pays back.
    is_named = isinstance(options.capacity, Mapping) and not options.skip_invalid
    is_meant = len(weights) > 1 or is_named
    unsigned = weights if options.has_bin_capacities or not is_meant else []
    beside = {statement.row - layout.first_row for statement in statements}
    unusable = faults.cell_faults(layout, items, summed, table.style, unsigned)
    last_used = max(set(summed) - set(layout.added), default=0)
    unusable |= faults.shifted_rows(layout, items, last_used, beside)
    unusable |= {p: why for p, why in body.faults.items() if p not in body.verdicts}
    if unusable:
        table.notes.append(faults.skip_or_refuse(layout, unusable, len(items), options))
        invalid = np.array(sorted(unusable))
        items = np.setdiff1d(items, invalid, assume_unique=True)
        table = attrs.evolve(table, items=items, invalid=table.over(invalid))
    return table


def _origin(table: ItemTable, assembly: Assembly, label: int | None, options: Options) -> Origin:
    layout = table.layout
    grid = table.layout.grid
    numbers = {
        column: each.amounts
        for column, each in assembly.numbers.items()
        if _is_as_shown(column, each, layout, options)
    }
    numbers |= {column: layout.cells(column, table.items) for column in layout.computed}
    limited = [c for c in table.limited if c not in layout.added or c in layout.computed]
    of_elements = assembly.elements.in_requirements()
    has_decimal_commas = "," in {options.decimal, *table.style.shown}
    return Origin(
        header=layout.header,
        rows=grid.rows,
        indices=(layout.first_row + table.items).tolist(),
        number_of=grid.number,
        numbers=numbers,
        computed={column: layout.label(column) for column in layout.computed},
        delimiter=";" if has_decimal_commas or grid.delimiter == ";" else ",",
        names=layout.names,
        label=label,
        money=frozenset(c for c, each in assembly.numbers.items() if _has_cents(layout, c, each)),
        quantity=quantity_column(layout, options),
        amounts=assembly.amount_columns,
        limited={column: layout.label(column) for column in limited},
        of_elements={layout.label(column): each for column, each in of_elements.items()},
        per_bin=frozenset(map(layout.label, assembly.elements.limited_per_bin)),
        in_bins=assembly.bins.own_values(),
        bin_conditions=assembly.bins.conditions(),
    )


def _units(layout: Layout, assembly: Assembly, options: Options) -> dict[str, str]:
    units = {}
    for column, numbers in assembly.numbers.items():
        is_converted = _is_a_percentage_of_weight(column, layout, options)
        is_in_the_cells = numbers.unit in numbers.shown_in and not numbers.has_stated_unit
        if numbers.unit.name and is_in_the_cells and not (is_converted or numbers.unit.power):
            units[layout.label(column)] = "in" if numbers.unit == INCH else numbers.unit.name
    return units


def _has_cents(layout: Layout, column: int, numbers: Numbers) -> bool:
    # A workbook stores 7.50 as 7.5, so there only the heading tells.
    is_stored = layout.grid.format in ("xlsx", "xls", "ods")
    quantity = layout.column(column).quantity if is_stored else numbers.unit.quantity
    return quantity == MONEY and not numbers.has_scale and numbers.places > 0


def _style(layout: Layout, items: Ints, columns: list[int], options: Options, scale: str) -> Style:
    shown = frozenset().union(*(layout.column(column).marks(items) for column in columns))
    has_commas = any(layout.column(column).has_commas(items) for column in columns)
    is_european = layout.grid.delimiter == ";" or has_commas
    return Style(options.decimal, shown, is_european, options.day_first, scale)


def _is_as_shown(column: int, numbers: Numbers, layout: Layout, options: Options) -> bool:
    """Whether the bare numbers can stand for the cells, in a file that we write."""
    if _is_a_percentage_of_weight(column, layout, options):
        return False
    return len({unit.name for unit in numbers.shown_in} - {""}) < 2


def _is_a_percentage_of_weight(column: int, layout: Layout, options: Options) -> bool:
    """Its cells have then been converted to profits."""
    return bool(options.profit_percent) and column == layout.profit
