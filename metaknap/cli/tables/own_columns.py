"""Some items, under the columns of the user's own table."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from metaknap.cli.tables.cells import as_reported, titles_of
from metaknap.cli.tables.room import Room
from metaknap.display.table import Cell, Column, amount_column, column_of, with_cents
from metaknap.display.text import cut_short, shortened
from metaknap.formats.options import Origin
from metaknap.instance.data import InstanceData
from metaknap.instance.instance import Instance, data_of
from metaknap.results.wording import with_unit

_MOST_WEIGHTS = 5
_SAMPLE = 50
_LONGEST_REMARK = 40  # A column of longer texts is shown only if the problem uses it.
_LONG_FRACTION = re.compile(r"-?\d{1,30}\.\d{5,60}")
_WORD = re.compile(r"\D*[^\W\d_]")  # A letter before any digit.


class OwnColumns(NamedTuple):
    naming: list[Column]  # Those that say which item a row is.
    others: list[Column]


def own_columns(
    instance: Instance, origin: Origin | None, items: Sequence[int], room: Room
) -> OwnColumns:
    """Those that the problem uses, and then as many of the others as there is room for."""
    if origin is None:
        return _of_a_file_with_no_table(instance, list(items))
    data = data_of(instance)
    naming = [c for c in dict.fromkeys([*origin.names, origin.label]) if c is not None]
    width = max([len(origin.header), *(len(origin.rows[index]) for index in origin.indices[:1])])

    # A computed column that only serves a requirement is no concern of the answer's reader.
    used = [c for c in origin.amounts if c < width or c in origin.computed][: 1 + _MOST_WEIGHTS]
    used = sorted(used) + [c for c in origin.limited if c < width]
    unused = [c for c in range(width) if _is_worth_showing(origin, c, items[:_SAMPLE])]
    shown = [c for c in dict.fromkeys(used + unused) if c not in naming]
    shown = shown[: max(room.columns - len(naming), min(len(origin.amounts), 1 + _MOST_WEIGHTS))]

    columns = OwnColumns(
        [_column(data, origin, place, items, room, is_a_name=True) for place in naming],
        [_column(data, origin, place, items, room) for place in shown],
    )
    if data.row_labels and not titles_of(data).are_told_apart_without_rows():
        rows = Column(data.row_labels.noun, lambda row: origin.row_number(items[row]))
        columns.naming.insert(0, rows)
    return columns


def _of_a_file_with_no_table(instance: Instance, items: list[int]) -> OwnColumns:
    """A benchmark's items have no names, and go by the indices that `--start` takes."""
    data = data_of(instance)
    names = data.names
    naming = column_of("index", items)
    if names and any(names[item] != str(item) for item in items):
        naming = Column("name", lambda row: cut_short(names[items[row]]), is_text=True)

    amounts = []
    if data.function is None or data.objective_labels[0] != "count":
        amounts.append(("cost" if data.minimize else "profit", instance.profits))
    if len(data.weight_labels) <= _MOST_WEIGHTS:
        amounts += zip(data.weight_labels, instance.weights, strict=True)
    if data.overlaps.is_stated or data.has_bins_that_differ:
        # In some columns only the elements or the bins count, and the items have nothing.
        amounts = [(heading, values) for heading, values in amounts if values.any()]
    others = [amount_column(heading, values[items].tolist()) for heading, values in amounts]
    return OwnColumns([naming], others)


def _is_worth_showing(origin: Origin, place: int, items: Sequence[int]) -> bool:
    longest = max((len(origin.text_at(place, item)) for item in items), default=0)
    return 0 < longest <= _LONGEST_REMARK


def _column(
    data: InstanceData,
    origin: Origin,
    place: int,
    items: Sequence[int],
    room: Room,
    is_a_name: bool = False,
) -> Column:
    """As numbers where the problem has read it so, and else as the cells are written."""
    heading = origin.heading(place)
    if place in origin.numbers and not is_a_name:
        shown = with_cents if origin.has_cents(place) else as_reported
        heading = with_unit(data, heading)
        return Column(heading, lambda row: shown(origin.number_at(place, items[row])))

    def cell_at(row: int) -> Cell:
        text = origin.text_at(place, items[row])
        if _LONG_FRACTION.fullmatch(text) and not is_a_name:
            return f"{shortened(Decimal(text)):f}"
        return cut_short(text, room.characters)

    has_words = any(_WORD.match(origin.text_at(place, item)) for item in items[:_SAMPLE])
    return Column(heading, cell_at, is_text=is_a_name or has_words)
