"""`--where` and `--given`: the rows that the user rules out before they are read as items."""

import functools

import attrs
import numpy as np

from metaknap.errors import InputError
from metaknap.formats.options import Options
from metaknap.formats.syntax.language import Filter
from metaknap.formats.tables.query.computing import fill_computed_columns
from metaknap.formats.tables.query.filters import COMPARISONS, is_about_dates, matching
from metaknap.formats.tables.query.item_table import ItemTable
from metaknap.kernels.numeric.arrays import Flags, Ints


def match_texts(every_row: ItemTable, options: Options) -> tuple[Flags | None, list[Filter]]:
    """Which rows pass the tests on text, and the comparisons that are left for their numbers."""
    if not options.filters:
        return None, []
    is_wanted = np.ones(len(every_row.items), bool)
    comparisons: list[Filter] = []
    for typed in options.filters:
        among, left = typed.resolve(functools.partial(_by_text, every_row))
        is_wanted &= np.isin(every_row.everything, among)
        comparisons += left
    return is_wanted, comparisons


def _by_text(every_row: ItemTable, filters: tuple[Filter, ...]) -> tuple[Ints, list[Filter]]:
    # A computed column has no values until the items are known.
    comparisons = [t for t in filters if t.operator in COMPARISONS or _is_computed(every_row, t)]
    for test in comparisons:
        every_row.layout.locate(str(test.column))
        if any(token.key in (*COMPARISONS, "=", "!=", "contains", "has") for token in test.values):
            raise InputError("it compares with more than one number or date")
    return matching(every_row, (test for test in filters if test not in comparisons)), comparisons


def failing(table: ItemTable, comparisons: list[Filter], options: Options) -> Ints:
    """The positions of the items that a comparison rules out."""
    layout = table.layout
    on_cells = [test for test in comparisons if not _is_computed(table, test)]
    if len(on_cells) == len(comparisons):
        return _failing(table, comparisons, options)
    # A formula need not have a value in the rows that the file's own cells rule out.
    first = _failing(table, on_cells, options)
    left = np.setdiff1d(table.items, first)
    fill_computed_columns(ItemTable(layout, left, table.style, []))
    second = _failing(ItemTable(layout, left, table.style, table.notes), comparisons, options)
    return np.union1d(first, second)


def _is_computed(table: ItemTable, test: Filter) -> bool:
    return table.layout.find(str(test.column)) in table.layout.computed


def _failing(table: ItemTable, comparisons: list[Filter], options: Options) -> Ints:
    """With --skip-invalid, a cell that cannot be compared fails too."""
    kept = table
    for test in comparisons:
        try:
            if options.skip_invalid and not is_about_dates(kept, test):
                cells = table.layout.column(table.layout.locate(str(test.column)))
                unusable = list(cells.faults(kept.items, table.style))
                kept = attrs.evolve(kept, items=np.setdiff1d(kept.items, unusable).astype(np.int64))
            kept = attrs.evolve(kept, items=kept.items[matching(kept, [test])])
        except InputError as error:
            raise InputError(f"--where: {error}") from None
    return np.setdiff1d(table.items, kept.items)


def without_given_items(table: ItemTable, given: list[str]) -> ItemTable:
    """Take out the rows that --given names. They may be among those that --where rules out."""
    if not given:
        return table
    unwanted = table.unwanted.items if table.unwanted else table.items[:0]
    every = attrs.evolve(table, items=np.union1d(table.items, unwanted))
    try:
        named = {every.one_named(name) for name in given}
    except InputError as error:
        raise InputError(f"--given: {error}") from None
    done = every.items[sorted(item for item in named if item is not None)]
    leaving = np.intersect1d(done, table.items)
    if len(leaving):
        rows = table.layout.grid.place(*(table.layout.first_row + leaving).tolist())
        table.notes.append(f"Left out {rows}: done already, by --given.")
    return attrs.evolve(table, items=np.setdiff1d(table.items, done), done=table.over(done))
