"""The tables of bonuses and of shared elements, by which an answer's totals can be checked."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from metaknap.cli.tables.cells import LONGEST_NAME, as_reported, exact_sum, item_name, item_names
from metaknap.display.table import Cell, Column, Table, amount_column
from metaknap.formats.options import Origin, amount_at
from metaknap.instance.amounts import to_number
from metaknap.instance.data import InstanceData
from metaknap.results.breakdown import breakdown_of
from metaknap.results.selection import Selection, counts_of

_MOST_AMOUNTS = 5
_MOST_ITEMS = 4

Entry = dict[str, Any]


class Earned(NamedTuple):
    """As in `Result.bonuses` and `Result.shared`. Each element also has `amounts`, by column."""

    bonuses: list[Entry]
    elements: list[Entry]


def earned_by(data: InstanceData, origin: Origin | None, selection: Selection) -> Earned:
    breakdown = breakdown_of(data, counts_of(data, selection))
    if breakdown is None:
        return Earned([], [])
    labels = [data.objective_labels[0], *data.weight_labels]
    in_requirements = origin.of_elements if origin else {}
    elements = breakdown.elements()
    for element in elements:
        amounts = dict(zip(labels, [element["profit"], *element["weights"]], strict=True))
        for label, column in in_requirements.items():
            number = amount_at(column, element["index"])
            if number:
                amounts[label] = to_number(number)
        element["amounts"] = amounts
    return Earned(breakdown.bonuses(), elements)


def labels_in_use(elements: Sequence[Entry]) -> list[str]:
    """Of the columns to which any of the elements adds."""
    labels = (label for element in elements for label, value in element["amounts"].items() if value)
    return list(dict.fromkeys(labels))


def total_in(label: str, elements: Sequence[Entry]) -> Decimal:
    return exact_sum(element["amounts"].get(label, 0) for element in elements)


def bonuses_table(data: InstanceData, bonuses: list[Entry]) -> Table:
    def pair_at(row: int) -> Cell:
        return " with ".join(item_name(data, item) for item in bonuses[row]["items"])

    values = [each["bonus"] for each in bonuses]
    columns = [Column("pair", pair_at, is_text=True), amount_column("bonus", values)]
    totals: list[Cell] = [f"all {len(bonuses):,}", as_reported(exact_sum(values))]
    return Table("Bonuses", columns, len(bonuses), totals)


def elements_table(data: InstanceData, elements: list[Entry]) -> Table:
    def name_at(row: int) -> Cell:
        return str(elements[row]["name"][:LONGEST_NAME])

    def items_at(row: int) -> Cell:
        return item_names(data, elements[row]["items"], _MOST_ITEMS)

    columns = [Column("counted once", name_at, is_text=True)]
    totals: list[Cell] = [f"all {len(elements):,}"]
    for label in labels_in_use(elements)[:_MOST_AMOUNTS]:
        values = [element["amounts"].get(label, 0) for element in elements]
        columns.append(amount_column(label, values))
        totals.append(as_reported(exact_sum(values)))
    columns.append(Column("for", items_at, is_text=True))
    totals.append("")
    return Table("Counted once", columns, len(elements), totals)
