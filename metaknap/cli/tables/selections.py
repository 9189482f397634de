"""Tables with a row for each of several selections: the best few, or the points of a front."""

import numpy as np

from metaknap.analysis.fronts.archive import well_spread
from metaknap.cli.tables.cells import exact_sum, item_name, yes_or_no
from metaknap.display.table import Cell, Column, Table, amount_column, column_of
from metaknap.instance.amounts import to_number
from metaknap.instance.data import InstanceData
from metaknap.results.front import Front
from metaknap.results.result import Result
from metaknap.results.selection import Selection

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
        amount_column("cost" if data.minimize else "profit", [each.profit for each in choices]),
        column_of("proven", [yes_or_no(each.optimal) for each in choices]),
        Column("beside the first", changes_at, is_text=True),
    ]
    return Table("The best few", columns, len(choices))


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
    columns.append(Column("beside the row above", changes_at, is_text=True))
    return Table("The front", columns, len(points))


def _changes(data: InstanceData, before: Selection | None, after: Selection, most: int) -> str:
    """What one selection adds to another, and then what it drops."""
    old = dict(zip(before.items, before.counts, strict=True)) if before else {}
    new = dict(zip(after.items, after.counts, strict=True))
    added = []
    dropped = []
    for item in sorted(new | old):
        change = to_number(exact_sum([new.get(item, 0), -old.get(item, 0)]))
        copies = item_name(data, item)
        if abs(change) != 1:
            copies = f"{abs(change):,} × {copies}"
        if change > 0:
            added.append(f"+{copies}")
        elif change < 0:
            dropped.append(f"−{copies}")
    changes = added + dropped
    if len(changes) > most:
        changes = [*changes[:most], f"and {len(changes) - most:,} more"]
    return ", ".join(changes)
