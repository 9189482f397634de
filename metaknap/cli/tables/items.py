"""Tables of items: those chosen, those left out, and those that a change moves."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

from metaknap.cli.input import Input
from metaknap.cli.tables.bins import are_grouped, are_slots, bin_labels, bin_types, bins_by_item
from metaknap.cli.tables.cells import as_reported, shows_copies
from metaknap.cli.tables.own_columns import own_columns
from metaknap.cli.tables.room import Room
from metaknap.display.table import Cell, Column, Table, amount_column, column_of
from metaknap.display.text import amount, first_few
from metaknap.results.explanation import Explanation, narrowest_first, reason
from metaknap.results.selection import Selection
from metaknap.results.wording import with_unit

_MOST_BINS = 3


def items_table(title: str, source: Input, items: Sequence[int], room: Room) -> Table:
    naming, others = own_columns(source.instance, source.origin, items, room)
    return Table(title, naming + others, len(items))


def reasons_table(source: Input, explanation: Explanation, chosen: bool, room: Room) -> Table:
    """Of the items that are chosen, or else of those left out. The narrowest calls come first."""
    asked = narrowest_first([each for each in explanation.items if each.chosen == chosen])
    title = "Chosen, and why" if chosen else "Left out, and why"
    room = room._replace(columns=room.columns // 2)
    table = items_table(title, source, [each.index for each in asked], room)
    reasons = Column("reason", lambda row: reason(explanation, asked[row]), is_text=True)
    return table._replace(columns=[*table.columns, reasons])


def chosen_table(source: Input, selection: Selection, room: Room) -> Table:
    """A lineup is in the order of its slots."""
    data = source.data
    items = selection.items
    columns = []
    if are_slots(data):
        bins = selection.bins or []
        items = [item for contents in bins for item in contents]
        labels = zip(bin_labels(selection), bins, strict=True)
        slots = [label for label, contents in labels for _ in contents]
        columns.append(column_of("slot", slots, is_text=True))

    naming, others = own_columns(source.instance, source.origin, items, room)
    columns += naming
    if shows_copies(data) and not _are_listed_already(source, selection, others):
        columns.append(amount_column("copies", selection.counts))
    in_bins = source.origin.in_bins if source.origin else {}
    in_bins = {with_unit(data, label): values for label, values in in_bins.items()}
    for column in others:
        if by_bin_type := in_bins.get(column.heading):
            column = _as_in_its_bin(source, column.heading, by_bin_type, selection, items)
        columns.append(column)
    if data.has_bins_that_differ and not (are_slots(data) or are_grouped(data, selection)):
        columns.append(_bin_column(selection))
    return Table("Chosen", columns, len(items))


def _are_listed_already(source: Input, selection: Selection, columns: list[Column]) -> bool:
    """In a cut list, every piece that the user's own column asks for is cut."""
    origin = source.origin
    if origin is None or origin.quantity is None:
        return False
    if source.data.step != 1:  # The quantities then count steps, and not what the column says.
        return False
    is_shown = origin.heading(origin.quantity) in [column.heading for column in columns]
    return is_shown and source.data.quantities[selection.items].tolist() == selection.counts


def _bin_column(selection: Selection) -> Column:
    labels = bin_labels(selection)
    bins_of = bins_by_item(selection)

    def cell_at(row: int) -> Cell:
        bins = bins_of[selection.items[row]]
        distinct = dict.fromkeys(str(labels[index]) for index in bins)
        return first_few(list(distinct), _MOST_BINS)

    return Column("bin", cell_at, is_text=any(selection.bin_names or ()))


def _as_in_its_bin(
    source: Input,
    heading: str,
    by_bin_type: Sequence[Mapping[int, Decimal]],
    selection: Selection,
    items: list[int],
) -> Column:
    """An item's value in its bin, or in each of its bins where they differ."""
    types = bin_types(source.data, selection)
    bins_of = bins_by_item(selection)

    def cell_at(row: int) -> Cell:
        item = items[row]
        distinct = dict.fromkeys(by_bin_type[types[index]].get(item) for index in bins_of[item])
        values = [as_reported(value) for value in distinct if value is not None]
        return values[0] if len(values) == 1 else " / ".join(map(amount, values))

    return Column(heading, cell_at)
