"""The tables of bonuses and of shared elements, by which an answer's totals can be checked."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from metaknap.cli.tables.bins import are_grouped, bin_labels, bins_by_item
from metaknap.cli.tables.cells import as_reported, exact_sum, item_name, item_names
from metaknap.display.table import Cell, Column, Table, amount_column, exact
from metaknap.display.text import amount, cut_short, first_few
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
    per_bin: frozenset[str] = frozenset()  # The columns in which an element counts in each bin.


def earned_by(data: InstanceData, origin: Origin | None, selection: Selection) -> Earned:
    breakdown = breakdown_of(data, counts_of(data, selection))
    if breakdown is None:
        return Earned([], [])
    labels = [data.objective_labels[0], *(data.bin_labels or data.labels)]
    in_requirements = origin.of_elements if origin else {}
    elements = breakdown.elements()
    for element in elements:
        amounts = dict(zip(labels, [element["profit"], *element["weights"]], strict=True))
        for label, column in in_requirements.items():
            number = amount_at(column, element["index"])
            if number:
                amounts[label] = to_number(number)
        element["amounts"] = amounts
    per_bin = {*data.bin_labels, *(origin.per_bin if origin else ())}
    if data.is_min_max:
        per_bin.add(data.objective_labels[0])
    return Earned(breakdown.bonuses(), elements, frozenset(per_bin))


def bins_with(element: Entry, bins_of: Mapping[int, list[int]]) -> dict[int, int]:
    """For each bin that has the element, in order, the first item that brings it there."""
    firsts: dict[int, int] = {}
    for item in element["items"]:
        for index in bins_of[item]:
            firsts.setdefault(index, item)
    return dict(sorted(firsts.items()))


def materials_of(earned: Earned, selection: Selection) -> dict[int, str]:
    """Under `distinct Wood <= 1 per bin`, the wood of each bin. Otherwise it is empty."""
    limited = [label for label in earned.per_bin if label.startswith("distinct ")]
    bins_of = bins_by_item(selection)
    materials: dict[int, str] = {}
    for element in earned.elements:
        if any(element["amounts"].get(label) for label in limited):
            for index in bins_with(element, bins_of):
                if index in materials:
                    return {}
                materials[index] = cut_short(str(element["name"]))
    return materials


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
    totals: list[Cell] = ["total", as_reported(exact_sum(values))]
    return Table("Bonuses", columns, len(bonuses), totals)


def elements_table(data: InstanceData, earned: Earned, selection: Selection) -> Table:
    elements = earned.elements
    labels = labels_in_use(elements)[:_MOST_AMOUNTS]
    counts_per_bin = not earned.per_bin.isdisjoint(labels)
    bins_of = bins_by_item(selection)
    bins = [list(bins_with(element, bins_of)) for element in elements] if counts_per_bin else []

    def name_at(row: int) -> Cell:
        return cut_short(str(elements[row]["name"]))

    def items_at(row: int) -> Cell:
        return item_names(data, elements[row]["items"], _MOST_ITEMS)

    title = "Shared" if counts_per_bin else "Counted once"
    columns = [Column(title.lower(), name_at, is_text=True)]
    totals: list[Cell] = ["total"]
    for label in labels:
        values = [element["amounts"].get(label, 0) for element in elements]
        times = list(map(len, bins)) if label in earned.per_bin else [1] * len(values)
        columns.append(_repeated_amounts(label, values, times))
        products = (exact(value) * count for value, count in zip(values, times, strict=True))
        totals.append(as_reported(sum(products, Decimal(0))))
    if counts_per_bin and not are_grouped(data, selection):
        columns.append(_bins_column(bins, selection))
        totals.append("")
    columns.append(Column("for", items_at, is_text=True))
    totals.append("")
    return Table(title, columns, len(elements), totals)


def _repeated_amounts(heading: str, values: list[float], times: list[int]) -> Column:
    def cell_at(row: int) -> Cell:
        value = exact(values[row])
        return f"{times[row]:,} × {amount(value)}" if value and times[row] > 1 else value

    return Column(heading, cell_at)


def _bins_column(bins: list[list[int]], selection: Selection) -> Column:
    labels = bin_labels(selection)

    def cell_at(row: int) -> Cell:
        return first_few([str(labels[index]) for index in bins[row]], _MOST_ITEMS)

    return Column("in bins", cell_at, is_text=True)
