"""Apply options for tables to a benchmark instance, whose columns are `item` and its labels.

Nothing is detected or parsed: the filters and formulas work on a view of its own amounts.
"""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from metaknap.errors import InputError
from metaknap.formats.options import Options, Row
from metaknap.formats.tables.assemble.assembly import Assembly
from metaknap.formats.tables.assemble.limits import choose_limits
from metaknap.formats.tables.assemble.relations import given_names
from metaknap.formats.tables.assemble.shared_elements import element_files, headings_of
from metaknap.formats.tables.cells.blocks import Block
from metaknap.formats.tables.cells.column import AmountColumn
from metaknap.formats.tables.cells.grid import Grid
from metaknap.formats.tables.detect.columns import Layout
from metaknap.formats.tables.query import selection
from metaknap.formats.tables.query.item_table import ItemTable
from metaknap.formats.tables.values.numbers import Style
from metaknap.instance.amounts import Amounts
from metaknap.instance.data import InstanceData
from metaknap.instance.instance import Instance, data_of


def with_options(instance: Instance, options: Options) -> Instance:
    data = data_of(instance)
    if data.overlaps.is_stated:
        return _with_requirements_on_items(data, options)
    if data.has_bins_that_differ:
        raise InputError("it states its whole problem, so options for tables do not apply")

    header = ["item", *data.objective_labels, *data.weight_labels]
    options = _with_own_problem(data, options).for_header(header)
    files = element_files(options)
    columns = data.profits + data.weights
    grid = _InstanceGrid("", _ItemRows(header, columns), header=0, numbers=range(1 + data.n_items))
    layout = Layout(grid, Block(header=0, first_row=1), options, headings_of(files))
    for index, amounts in enumerate(columns, 1):
        layout.set_column(index, AmountColumn(grid, 1, index, layout.title(index), amounts))

    table = _wanted_items(ItemTable(layout, np.arange(data.n_items), Style(None), []), options)
    limited = choose_limits(layout, [], table.items, options, [])
    given = given_names(table, options)
    table = selection.without_given_items(table, given)
    return Assembly(table, limited, files, given, options).instance(data.name)


def _with_own_problem(data: InstanceData, options: Options) -> Options:
    """The instance's objectives, bins and capacities hold, unless the options replace them."""
    labels = data.weight_labels
    of_bins = data.bins.plain_capacities() if data.bins else []
    own_bins = [dict(zip(labels, capacities, strict=True)) for capacities in of_bins]
    capacity = None
    if not own_bins and not options.has_bin_capacities:
        capacity = dict(zip(labels, data.capacities, strict=True))
    return attrs.evolve(
        options,
        capacity=capacity,
        bins=options.bins or own_bins,
        maximize=options.maximize if options.objectives else data.objective_labels,
        name_column="item",
    )


def _wanted_items(every: ItemTable, options: Options) -> ItemTable:
    is_wanted, comparisons = selection.match_texts(every, options)
    items = every.items if is_wanted is None else every.items[is_wanted]
    if comparisons:
        failing = selection.failing(attrs.evolve(every, items=items), comparisons, options)
        items = np.setdiff1d(items, failing)
    unwanted = np.setdiff1d(every.items, items, assume_unique=True)
    if len(unwanted) and not len(items):
        raise InputError("no item matches --where")
    return ItemTable(every.layout, items, every.style, [], unwanted=every.over(unwanted))


def _with_requirements_on_items(data: InstanceData, options: Options) -> Instance:
    """Its overlaps are in no column, so only what speaks of items and counts can be added."""
    on_totals = any(not total.is_count for total in options.limited_totals)
    others = options.objectives, options.bins, options.where, options.given, options.bonus
    if on_totals or any((*others, options.shared, options.slots, options.columns, options.step)):
        raise InputError("its items overlap, so it takes requirements only on items and counts")
    amounts = data.profits[0], data.weights, data.capacities
    of_items = with_options(Instance(*amounts), options)
    return Instance(
        *amounts,
        name=data.name,
        names=of_items.names,
        quantities=of_items.quantities,
        require=of_items.require,
        **data.overlaps.as_arguments(),
    )


class _ItemRows(Sequence[Row]):
    """A header, and then a row for each item, which is made only if it is asked for."""

    def __init__(self, header: list[str], columns: Sequence[Amounts]) -> None:
        self._header = header
        self._columns = columns

    def __len__(self) -> int:
        return 1 + len(self._columns[0].units)

    def __getitem__(self, key: Any) -> Any:
        indices = range(len(self))[key]
        return self._rows(indices) if isinstance(indices, range) else self._rows([indices])[0]

    def _rows(self, indices: Sequence[int]) -> list[Row]:
        of_items = [index for index in indices if index > 0]
        columns = [self.column(of_items, column) for column in range(len(self._header))]
        rows = zip(*columns, strict=True)
        return [next(rows) if index > 0 else self._header for index in indices]

    def column(self, indices: Sequence[int], column: int) -> list[Any]:
        items = np.array(indices, np.int64) - 1
        if column == 0:
            return list(map(str, items.tolist()))
        return list(self._columns[column - 1].at(items).decimals())


@attrs.frozen
class _InstanceGrid(Grid):
    def column(self, indices: Sequence[int], column: int) -> list[Any]:
        assert isinstance(self.rows, _ItemRows)
        return self.rows.column(indices, column)
