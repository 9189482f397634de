"""Tables with a row for each of several selections: the best few, or the points of a front."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from metaknap.analysis.fronts.archive import well_spread
from metaknap.cli.tables.bins import are_slots, bin_labels, bin_types, bins_by_item
from metaknap.cli.tables.cells import exact_sum, item_name, titles_of, yes_or_no
from metaknap.display.table import Cell, Column, Table, amount_column, column_of, exact
from metaknap.display.text import amount
from metaknap.instance.amounts import to_number
from metaknap.instance.data import InstanceData
from metaknap.results.front import Front
from metaknap.results.result import Alternative, Result
from metaknap.results.selection import Selection
from metaknap.results.wording import objective_name

_MOST_CHANGES = 10
_MOST_POINTS = 12
_MOST_CHANGES_OF_A_POINT = 5


def alternatives_table(data: InstanceData, result: Result) -> Table:
    """It has no rows if there is nothing to set beside the best."""
    choices = result.alternatives if len(result.alternatives) > 1 else []

    def changes_at(row: int) -> Cell:
        return _changes(data, result, choices[row], _MOST_CHANGES)

    columns = [
        column_of("choice", range(1, len(choices) + 1)),
        amount_column(objective_name(data).heading, [each.profit for each in choices]),
        column_of("proven", [yes_or_no(each.optimal) for each in choices]),
        Column("compared with the first", changes_at, is_text=True),
    ]
    return Table("The best few", columns, len(choices))


def wide_table(data: InstanceData, choices: Sequence[Result | Alternative]) -> Table:
    """A row for each choice, with its items side by side, and then its total.

    With bins each column is a place in a bin, and has that bin's name, as in a lineup's upload.
    """
    bare_names = _bare_names(data)
    by_place = [_by_place(data, choice, bare_names) for choice in choices]
    places = sorted({place for each in by_place for place in each})
    columns = []
    for place in places:
        cells = [each.get(place, "") for each in by_place]
        columns.append(column_of(place.heading, cells, is_text=True))
    totals = [exact(each.profit) for each in choices]
    columns.append(column_of(objective_name(data).heading, totals))
    return Table("Each choice", columns, len(choices))


class _Place(NamedTuple):
    bin: int
    position: int
    heading: str


def _by_place(
    data: InstanceData, choice: Selection, bare_names: list[dict[int, str]]
) -> dict[_Place, str]:
    if choice.bins is None:
        pairs = enumerate(zip(choice.items, choice.counts, strict=True), 1)
        return {_Place(0, k, f"item {k}"): _copies_of(data, *pair) for k, pair in pairs}

    cells = {}
    bins = zip(choice.bin_names or (), choice.bins, bin_types(data, choice), strict=True)
    for index, (name, items, bin_type) in enumerate(bins):
        bare = bare_names[bin_type] if bare_names else {}
        for position, (item, copies) in enumerate(Counter(items).items()):
            place = _Place(index, position, name or f"bin {index + 1}")
            cells[place] = bare.get(item) or _copies_of(data, item, copies)
    return cells


def _bare_names(data: InstanceData) -> list[dict[int, str]]:
    """For each type of slot, the items whose name no other in it has. An upload takes no label."""
    has_stated_label = data.row_labels is not None and data.row_labels.is_stated
    if has_stated_label or not (data.names and data.bins and are_slots(data)):
        return []
    by_type = []
    for takes in data.bins.allowed(data.n_items):
        names = {item: data.names[item] for item in np.flatnonzero(takes).tolist()}
        times = Counter(names.values())
        by_type.append({item: name for item, name in names.items() if times[name] == 1})
    return by_type


def _copies_of(data: InstanceData, item: int, copies: float) -> str:
    name = item_name(data, item)
    return name if copies == 1 else f"{amount(copies)} × {name}"


def front_table(data: InstanceData, front: Front) -> Table:
    """Of a few points that are spread over the front."""
    profits = np.array([point.profits for point in front.points], float)
    indices = [int(index) for index in well_spread(profits, _MOST_POINTS)]
    points = [front.points[index] for index in indices]

    def changes_at(row: int) -> Cell:
        above = points[row - 1] if row > 0 else None
        return _changes(data, above, points[row], _MOST_CHANGES_OF_A_POINT)

    columns = [column_of("point", [index + 1 for index in indices])]
    for place, objective in enumerate(front.objectives):
        arrow = "↓" if objective.minimize else "↑"
        totals = [point.profits[place] for point in points]
        columns.append(amount_column(f"{objective.name} {arrow}", totals))
    columns.append(amount_column("items", [sum(point.counts) for point in points]))
    columns.append(Column("compared with the row above", changes_at, is_text=True))
    return Table("The front", columns, len(points))


def _changes(data: InstanceData, before: Selection | None, after: Selection, most: int) -> str:
    """What one selection adds to another, what it drops, and what it moves."""
    old = dict(zip(before.items, before.counts, strict=True)) if before else {}
    new = dict(zip(after.items, after.counts, strict=True))
    added = []
    dropped = []
    for item in sorted(new | old):
        change = to_number(exact_sum([new.get(item, 0), -old.get(item, 0)]))
        if change > 0:
            added.append("+" + titles_of(data).in_a_list(item, _copies_of(data, item, change)))
        elif change < 0:
            dropped.append("−" + titles_of(data).in_a_list(item, _copies_of(data, item, -change)))
    changes = added + dropped
    if before:
        changes += _moves(data, before, after)
    if len(changes) > most:
        changes = [*changes[:most], f"and {len(changes) - most:,} more"]
    return ", ".join(changes)


def _moves(data: InstanceData, before: Selection, after: Selection) -> list[str]:
    """Only where an item's amounts depend on its bin, as a captain's do."""
    types = data.bins.types if data.bins else ()
    has_own_amounts = any(each.by_bin_type for each in data.requirements) or any(
        each.profits is not None or each.weights is not None for each in types
    )
    if data.has_copies or not has_own_amounts:
        return []
    old_types = bin_types(data, before)
    new_types = bin_types(data, after)
    old_bins = bins_by_item(before)
    labels = bin_labels(after)
    moves = []
    for item, (index, *_) in sorted(bins_by_item(after).items()):
        if item in old_bins and old_types[old_bins[item][0]] != new_types[index]:
            moves.append(f"{titles_of(data).in_a_list(item)} moves to {labels[index]}")
    return moves
