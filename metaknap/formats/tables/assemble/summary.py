"""The notes that tell how a table was read, and what was left out."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from metaknap.errors import quoted
from metaknap.formats.options import Caution, Options
from metaknap.formats.tables import vocabulary
from metaknap.formats.tables.assemble.relations import relation_columns
from metaknap.formats.tables.cells.grid import is_blank
from metaknap.formats.tables.detect.body import UNLISTED, UNWANTED, Body
from metaknap.formats.tables.detect.columns import Layout
from metaknap.formats.tables.detect.rows import TableRows
from metaknap.formats.tables.detect.statements import StatedLimit
from metaknap.formats.tables.query.item_table import ItemTable
from metaknap.formats.tables.values.numerals import is_numeric

COUNT_OF_ITEMS = "the count of items"
_MOST_COLUMNS = 3


def columns_used(layout: Layout, weights: Sequence[int], options: Options) -> str:
    objective, *others = (
        COUNT_OF_ITEMS if column is None else layout.title(column)
        for column in (layout.profit, *layout.other_profits)
    )
    if layout.bins_column is not None:
        objective = "the number or the cost of the bins"
    if options.profit_percent:
        objective += " (as a percentage of the weight)"
    if others:
        parts = ["The objectives are " + " and ".join([objective, *others])]
    elif options.is_min_max:
        parts = [f"The objective is the largest total of {objective} in a bin"]
    elif layout.profit is None or layout.bins_column is not None:
        parts = [f"The objective is {objective}"]
    else:
        parts = [f"{'Cost' if layout.is_minimised else 'Profit'} is {objective}"]
    if weights:
        parts.append("weight is " + " and ".join(map(layout.title, weights)))
    elif not (options.stated_bins or options.require):
        parts.append("there is no capacity")
    if layout.names:
        parts.append("name is " + " and ".join(map(layout.title, layout.names)))
    return ", ".join(parts) + "."


def label_guessed(layout: Layout, label: int | None, options: Options) -> Iterator[str]:
    if label is not None and options.label_column is None:
        yield f"To tell the rows apart, {layout.title(label)} is shown; see --label-column."


def columns_passed_over(layout: Layout, weights: Sequence[int], options: Options) -> Iterator[str]:
    """Those whose headings suggest that the user expects them to count."""
    mentioned = vocabulary.stems(" ".join(map(str, options.require))[:200])
    used = {layout.profit, *layout.other_profits, *weights, *layout.in_formulas}
    used.update(relation_columns(layout, options))
    for column, heading in enumerate(layout.header):
        if column in used or vocabulary.stems(heading) <= mentioned:
            continue
        title = layout.title(column)
        if vocabulary.role(heading) == "quantity" or heading.lower() == "stock":
            has_quantities = options.quantity is not None or options.quantity_column is not None
            if not has_quantities and column in layout.numeric:
                yield f"Each row is one item: {title} is not used; --quantity uses it."
        elif vocabulary.stems(heading) in vocabulary.SIDES and column not in layout.numeric:
            yield Caution(f"Amounts count as they are written: {title} gives them no sign.")
        elif vocabulary.stems(heading) & vocabulary.MANDATORY:
            yield f"Any item may be left: {title} is not used; --require can use it."


def cells_under_no_heading(
    table: ItemTable, amounts: Collection[int], statements: Sequence[StatedLimit], options: Options
) -> Iterator[str]:
    """`amounts` are the columns that are added up. Cents may have spilled out of one of them."""
    layout = table.layout
    grid = table.layout.grid
    if not layout.header:
        return
    tests = (test for typed in options.filters for test in typed.parses[0])
    tested = [layout.find(str(test.column)) for test in tests]
    used = {*amounts, *tested, *layout.names, *layout.in_formulas, *table.columns_read}
    with_limits = {statement.row for statement in statements}
    # What stands before the first heading numbers the rows, as pandas writes them.
    first = next(column for column, heading in enumerate(layout.header) if heading)
    found: dict[int, list[int]] = {}
    for column in range(first, layout.width):
        if layout.heading(column) or column in used:
            continue
        cells = grid.column(range(layout.first_row, len(grid.rows)), column)
        if cells.count("") == len(cells):
            continue
        positions = (position for position in table.items.tolist() if not is_blank(cells[position]))
        indices = (layout.first_row + position for position in positions)
        passed_over = [index for index in indices if index not in with_limits]
        if passed_over:
            found[column] = passed_over
    for column, passed_over in list(found.items())[:_MOST_COLUMNS]:
        example = grid.rows[passed_over[0]][column]
        note = (
            f"Not used, since it has no heading: {layout.title(column)}, with "
            f"{quoted(example)} in {grid.place(passed_over[0])}."
        )
        if column - 1 in amounts and grid.delimiter == "," and is_numeric(example):
            yield Caution(f"{note} An unquoted comma may have cut {layout.title(column - 1)}.")
        else:
            yield note
    if len(found) > _MOST_COLUMNS:
        yield f"Nor are other columns with no heading used ({len(found) - _MOST_COLUMNS:,})."


def divided_columns(layout: Layout, amounts: Collection[int]) -> Iterator[str]:
    for column in amounts:
        number_format = layout.grid.number_format(layout.first_row, column)
        if number_format.divides:
            unit = f", in {number_format.unit}" if number_format.unit else ""
            yield f"The format of {layout.title(column)} divides; it is read as stored{unit}."


def nameless_zeros(rows: TableRows, table: ItemTable) -> Iterator[str]:
    """Those that stay items, since more than zeros speaks for them."""
    if not rows.nameless_zeros:
        return
    items = np.flatnonzero(np.isin(table.items, rows.nameless_zeros))
    if len(items):
        yield (
            f"Among the items are some with no name and no amount but 0, in {table.place(items)}; "
            "--rows chooses."
        )


def rows_left_out(
    rows: TableRows, body: Body, titles: Sequence[int], limits: set[int]
) -> Iterator[str]:
    """`titles` and `limits` are indices in the grid. A limit that is used has its own note."""
    grid = rows.layout.grid
    first = rows.layout.first_row
    above = [index for index in titles if index not in limits and grid.number(index) > 0]
    if above:
        yield f"Left out {grid.place(*above)}: above the table."
    by_verdict = defaultdict(list)
    for position, verdict in sorted(body.verdicts.items()):
        if first + position not in limits:
            by_verdict[verdict].append(position)
    for verdict, positions in by_verdict.items():
        note = f"Left out {grid.place(*(first + p for p in positions))}: {verdict.words}."
        could_be_items = verdict not in (UNLISTED, UNWANTED) and rows.is_complete[positions].any()
        yield Caution(note) if could_be_items else note
