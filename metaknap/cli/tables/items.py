"""The table of the chosen items."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from numpy.typing import NDArray

from metaknap.cli.tables.bins import bin_labels, bin_types, bins_by_item
from metaknap.cli.tables.cells import as_reported, item_name, shows_copies
from metaknap.display.table import Cell, Column, Table, amount_column, column_of
from metaknap.display.text import amount, first_few
from metaknap.formats.options import Origin
from metaknap.formats.tables.cells.grid import cell
from metaknap.instance.data import InstanceData
from metaknap.instance.instance import Instance, data_of
from metaknap.results.selection import Selection

_MOST_WEIGHTS = 5
_MOST_COLUMNS = 10
_MOST_BINS = 3


def items_table(instance: Instance, origin: Origin | None, selection: Selection) -> Table:
    data = data_of(instance)
    items = selection.items
    columns = [column_of("index", items)]
    if data.names:
        columns.append(Column("name", lambda row: item_name(data, items[row]), is_text=True))
    elif origin:
        columns.append(Column("row", lambda row: origin.row_number(items[row])))
    if shows_copies(data):
        columns.append(amount_column("copies", selection.counts))

    in_bins = origin.in_bins if origin else {}
    for heading, label, values in _amounts(instance):
        if in_bins.get(label):
            columns.append(_bin_dependent_column(data, heading, in_bins[label], selection))
        else:
            columns.append(amount_column(heading, values[items].tolist()))
    if data.has_bins_that_differ:
        columns.append(_bin_column(selection))
    if origin and len(data.weight_labels) + len(origin.limited) <= _MOST_COLUMNS:
        for place, heading in origin.limited.items():
            if in_bins.get(heading):
                columns.append(_bin_dependent_column(data, heading, in_bins[heading], selection))
            else:
                columns.append(_limited_column(origin, place, items))
    return Table("Chosen", columns, len(items))


def _amounts(instance: Instance) -> list[tuple[str, str, NDArray[Any]]]:
    """For the profit and each weight: its heading here, its label in the input, and its values."""
    data = data_of(instance)
    objective = data.objective_labels[0]
    amounts = [(objective if data.minimize else "profit", objective, instance.profits)]
    if data.function is not None:
        amounts = [] if objective == "count" else [("hint", objective, instance.profits)]
    for label, weights in zip(data.weight_labels, instance.weights, strict=True):
        amounts.append((label, label, weights))
    if data.overlaps.is_stated or data.has_bins_that_differ:
        # In some columns only the elements or the bins count, and the items have nothing.
        amounts = [(heading, label, values) for heading, label, values in amounts if values.any()]
    return amounts[:1] if len(data.weight_labels) > _MOST_WEIGHTS else amounts


def _bin_column(selection: Selection) -> Column:
    labels = bin_labels(selection)
    bins_of = bins_by_item(selection)

    def cell_at(row: int) -> Cell:
        bins = bins_of[selection.items[row]]
        distinct = dict.fromkeys(str(labels[index]) for index in bins)
        return first_few(list(distinct), _MOST_BINS)

    return Column("bin", cell_at)


def _bin_dependent_column(
    data: InstanceData,
    heading: str,
    by_bin_type: Sequence[Mapping[int, Decimal]],
    selection: Selection,
) -> Column:
    """An item's value in its bin, or in each of its bins where they differ."""
    types = bin_types(data, selection)
    bins_of = bins_by_item(selection)

    def cell_at(row: int) -> Cell:
        item = selection.items[row]
        distinct = dict.fromkeys(by_bin_type[types[index]].get(item) for index in bins_of[item])
        return " / ".join(amount(as_reported(value)) for value in distinct if value is not None)

    return Column(heading, cell_at)


def _limited_column(origin: Origin, place: int, items: list[int]) -> Column:
    """As numbers where every item has one, and else as the cells are written."""

    def cell_at(row: int) -> Cell:
        item = items[row]
        if place in origin.numbers:
            return as_reported(origin.number_at(place, item))
        return str(cell(origin.rows[origin.indices[item]], place))

    return Column(origin.limited[place], cell_at)
