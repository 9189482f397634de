"""From a grid of cells to an instance."""

from collections.abc import Mapping

import attrs
import numpy as np

from metaknap.errors import InputError
from metaknap.formats.options import Options, Origin, Reading
from metaknap.formats.tables.assemble import faults, summary
from metaknap.formats.tables.assemble.assembly import Stated, assemble
from metaknap.formats.tables.assemble.bins import TableBins
from metaknap.formats.tables.assemble.limits import bin_columns, choose_limits
from metaknap.formats.tables.assemble.relations import Relations, given_names
from metaknap.formats.tables.assemble.shared_elements import SharedElements, element_files
from metaknap.formats.tables.cells.blocks import find_block
from metaknap.formats.tables.cells.grid import HEADER_ROWS, Grid, is_empty
from metaknap.formats.tables.detect.body import UNWANTED, Body
from metaknap.formats.tables.detect.columns import Layout
from metaknap.formats.tables.detect.remarks import Remarks
from metaknap.formats.tables.detect.rows import TableRows
from metaknap.formats.tables.detect.statements import Statement, find_statements
from metaknap.formats.tables.query import selection, unit_columns
from metaknap.formats.tables.query.computing import fill_computed_columns
from metaknap.formats.tables.query.lookup import Lookup
from metaknap.formats.tables.values.numbers import Numbers, Style
from metaknap.instance.constraint import forbidden_items
from metaknap.instance.instance import data_of
from metaknap.instance.size_limits import check_size
from metaknap.kernels.numeric.arrays import Ints


def read_table(grid: Grid, name: str, options: Options, notes: list[str]) -> Reading:
    grid, block = find_block(grid, options)
    header = () if block.header is None else grid.rows[block.header]
    options = options.for_header([" ".join(str(value).split()) for value in header])
    files = element_files(options)
    headings = [heading for file in files for heading in file.headings.values()]
    layout, remarks = Layout(grid, block, options, headings), list[str]()
    rows = TableRows(layout)
    titles = [
        i for i in range(layout.first_row) if i != block.header and not is_empty(grid.rows[i])
    ]
    body = _find_items(rows, options, remarks, Remarks(grid, titles[-HEADER_ROWS:], ()).scale())
    searched = [*titles[-HEADER_ROWS:], *(layout.first_row + p for p in body.searched_for_limits())]
    statements = find_statements(layout, searched, layout.first_row + body.items)
    limits, minimums = choose_limits(layout, statements, body.items, options, remarks)
    weights = bin_columns(layout, options) or list(limits)
    check_size(len(body.items), len(weights))

    skipped = layout.in_formulas if options.skip_invalid else []
    kinds = dict.fromkeys([*layout.summed, *minimums, *skipped], "amount")
    kinds |= {c: "profit" for c in (layout.profit, *layout.other_profits) if c is not None}
    kinds |= dict.fromkeys([*limits, *weights], "weight")
    around = Remarks(grid, searched, statements)
    style = _style(layout, body.items, list(kinds), options, around.scale())
    table = Lookup(layout, body.items, style, remarks)
    table.unwanted = table.over(body.with_verdict(UNWANTED))
    given = given_names(table, options)
    table = _without_the_done(table, given)
    table = _without_the_invalid(table, body, kinds, weights, statements, options)

    fill_computed_columns(table)

    elements = SharedElements(table, files)
    elements.adopt_units(kinds)
    with_units = list(unit_columns.find_unit_columns(table, list(kinds)))
    for each in with_units:
        unit_columns.adopt_shared_unit(table, each)
    numbers = {c: layout.column(c).read(table.items, table.style, remarks) for c in kinds}
    relations, stated = Relations(table, options, given), Stated(weights, limits, minimums)
    bins = TableBins(table, options)
    instance = assemble(table, elements, bins, relations, numbers, stated, name, options)
    for each in with_units:
        open_items = np.setdiff1d(table.everything, forbidden_items(data_of(instance).requirements))
        unit_columns.check_one_unit(table, each, open_items)

    in_file = [limit for limit in (*limits.values(), *minimums.values()) if isinstance(limit, list)]
    notes += [
        summary.columns_used(layout, weights, options),
        *summary.columns_passed_over(layout, weights, options),
        *summary.cells_under_no_heading(table, kinds, statements, options),
        *summary.divided_columns(layout, kinds),
        *summary.nameless_zeros(rows, table),
        *summary.rows_left_out(
            rows, body, titles, {each.row for limit in in_file for each in limit}
        ),
        *dict.fromkeys(remarks),
        *(around.on_what_is_taken() if in_file else ()),
    ]
    origin = _origin(table, elements, bins, numbers, options)
    if hidden := sorted(grid.hidden.intersection(origin.indices) if grid.hidden else ()):
        notes.append(f"Among the items are hidden ones, in {grid.place(*hidden)}; --rows chooses.")
    return Reading(grid.format, [instance], notes, [origin])


def _find_items(rows: TableRows, options: Options, notes: list[str], scale: str) -> Body:
    layout = rows.layout
    style = _style(layout, np.arange(0), [], options, scale)
    every_row = Lookup(layout, np.arange(len(rows.cells)), style, notes)
    is_wanted, comparisons = selection.match_texts(every_row, options)
    body = Body(rows, options, is_wanted)
    if comparisons:
        style = _style(layout, body.items, layout.telling_columns, options, scale)
        table = Lookup(layout, body.items, style, notes)
        if any(layout.find(str(test.column)) in layout.computed for test in comparisons):
            own = [
                test for test in comparisons if layout.find(str(test.column)) not in layout.computed
            ]
            body.rule_out(selection.failing(table, own, options))
            fill_computed_columns(Lookup(layout, body.items, style, []))
            table = Lookup(layout, body.items, style, notes)
        body.rule_out(selection.failing(table, comparisons, options))
    if len(body.with_verdict(UNWANTED)) and not len(body.items):
        raise InputError("no item matches --where")
    return body


def _without_the_done(table: Lookup, given: list[str]) -> Lookup:
    if not given:
        return table
    unwanted = table.unwanted.items if table.unwanted else table.items[:0]
    every = attrs.evolve(table, items=np.union1d(table.items, unwanted))
    done = selection.done_already(every, given)
    if len(leaving := np.intersect1d(done, table.items)):
        rows = table.layout.grid.place(*(table.layout.first_row + leaving).tolist())
        table.notes.append(f"Left out {rows}: done already, by --given.")
    return attrs.evolve(table, items=np.setdiff1d(table.items, done), done=table.over(done))


def _without_the_invalid(
    table: Lookup,
    body: Body,
    kinds: dict[int, str],
    weights: list[int],
    statements: list[Statement],
    options: Options,
) -> Lookup:
    """Without --skip-invalid, they are refused."""
    layout, items = table.layout, table.items
    # Under the only limit, a negative weight is more often a slip than a row that pays back.
    is_meant = len(weights) > 1 or (
        isinstance(options.capacity, Mapping) and not options.skip_invalid
    )
    unsigned = weights if options.has_bin_capacities or not is_meant else []
    beside = {statement.row - layout.first_row for statement in statements}
    unusable = faults.cell_faults(layout, items, kinds, table.style, unsigned)
    unusable |= faults.shifted_rows(
        layout, items, max(set(kinds) - set(layout.added), default=0), beside
    )
    unusable |= {p: why for p, why in body.faults.items() if p not in body.asides}
    if unusable:
        table.notes.append(faults.skip_or_refuse(layout, unusable, len(items), options))
        invalid = np.array(sorted(unusable))
        items = np.setdiff1d(items, invalid, assume_unique=True)
        table = attrs.evolve(table, items=items, invalid=table.over(invalid))
    if not len(items):
        raise InputError("it has no items")
    return table


def _origin(
    table: Lookup,
    elements: SharedElements,
    bins: TableBins,
    numbers: dict[int, Numbers],
    options: Options,
) -> Origin:
    layout, grid = table.layout, table.layout.grid
    has_decimal_commas = "," in {options.decimal, *table.style.shown}
    return Origin(
        header=layout.header,
        rows=grid.rows,
        indices=(layout.first_row + table.items).tolist(),
        number_of=grid.number,
        numbers={c: n.amounts for c, n in numbers.items() if _is_as_shown(c, n, layout, options)}
        | {c: layout.cells(c, table.items) for c in layout.computed},
        computed={c: layout.label(c) for c in layout.computed},
        delimiter=";" if has_decimal_commas or grid.delimiter == ";" else ",",
        names=layout.names,
        limited={
            c: layout.label(c)
            for c in table.limited
            if c not in layout.added or c in layout.computed
        },
        of_elements={layout.label(c): each for c, each in elements.in_requirements().items()},
        in_bins=bins.own_values(),
    )


def _style(layout: Layout, items: Ints, columns: list[int], options: Options, scale: str) -> Style:
    shown = frozenset().union(*(layout.column(column).marks(items) for column in columns))
    has_commas = any(layout.column(column).has_commas(items) for column in columns)
    is_european = layout.grid.delimiter == ";" or has_commas
    return Style(options.decimal, shown, is_european, options.day_first, scale)


def _is_as_shown(column: int, numbers: Numbers, layout: Layout, options: Options) -> bool:
    """Whether the bare numbers can stand for the cells, in a file that we write."""
    return len({unit.name for unit in numbers.shown_in} - {""}) < 2 and not (
        options.profit_percent and column == layout.profit
    )
