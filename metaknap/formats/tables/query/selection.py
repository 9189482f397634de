"""`--where` and `--given`: the rows that the user rules out before they are read as items."""

import functools

import attrs
import numpy as np

from metaknap.errors import InputError
from metaknap.formats.options import Options
from metaknap.formats.syntax.language import Filter
from metaknap.formats.tables.query.filters import COMPARISONS, is_about_dates, matching
from metaknap.formats.tables.query.lookup import Lookup
from metaknap.kernels.numeric.arrays import Flags, Ints


def match_texts(every_row: Lookup, options: Options) -> tuple[Flags | None, list[Filter]]:
    """Which rows pass the tests on text, and the comparisons that are left for their numbers."""
    if not options.filters:
        return None, []
    is_wanted, comparisons = np.ones(len(every_row.items), bool), list[Filter]()
    for typed in options.filters:
        among, left = typed.only_sense(functools.partial(_by_text, every_row))
        is_wanted &= np.isin(every_row.everything, among)
        comparisons += left
    return is_wanted, comparisons


def _by_text(every_row: Lookup, filters: tuple[Filter, ...]) -> tuple[Ints, list[Filter]]:
    layout = every_row.layout  # A computed column has no values until the items are known.
    comparisons = [
        test
        for test in filters
        if test.operator in COMPARISONS or layout.find(str(test.column)) in layout.computed
    ]
    for test in comparisons:
        every_row.layout.locate(str(test.column))
        if any(token.key in (*COMPARISONS, "=", "!=", "contains", "has") for token in test.values):
            raise InputError("it compares with more than one number or date")
    return matching(every_row, (test for test in filters if test not in comparisons)), comparisons


def failing(table: Lookup, comparisons: list[Filter], options: Options) -> Ints:
    """The positions of the items that a comparison rules out.

    With --skip-invalid, so does a cell that cannot be compared.
    """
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


def done_already(table: Lookup, names: list[str]) -> Ints:
    """The positions of the rows that --given names."""
    try:
        items = {table.one_named(name) for name in names}
    except InputError as error:
        raise InputError(f"--given: {error}") from None
    return table.items[sorted(item for item in items if item is not None)]
