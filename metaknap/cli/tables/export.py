"""The rows of `--output`: which of the user's own are written, and the columns added to them."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from metaknap.cli.tables.bins import bin_labels, bin_types, bins_by_item
from metaknap.cli.tables.cells import exact_sum, shows_copies, yes_or_no
from metaknap.cli.tables.overlaps import Earned, bins_with, earned_by, labels_in_use, total_in
from metaknap.display.table import Cell, exact
from metaknap.formats.options import Origin
from metaknap.instance.data import InstanceData
from metaknap.instance.instance import Instance, data_of
from metaknap.results.explanation import Explanation, reason
from metaknap.results.selection import Selection

Columns = dict[str, list[Cell]]


class Export(NamedTuple):
    items: list[int]  # That of each row.
    added: Columns
    for_programs: frozenset[str] = frozenset()  # Those of `added` that a workbook hides.


class _Row(NamedTuple):
    selection: int
    bin: int  # 0 if there are no bins.
    item: int
    copies: float


def export_of_selections(
    instance: Instance, origin: Origin | None, selections: Sequence[Selection], *, numbered: bool
) -> Export:
    """A row for each item of each selection, or with bins, for each item in each bin."""
    data = data_of(instance)
    rows = [row for index, each in enumerate(selections) for row in _rows_of(index, each)]
    added: Columns = {}
    if numbered:
        added["choice"] = [row.selection + 1 for row in rows]
    for_programs: set[str] = set()
    if data.bins:
        of_bins = _bin_columns(data, selections, rows)
        added |= of_bins
        for_programs |= set(of_bins) - {"bin"}  # The sheet Bins has them, once for each bin.
    if origin and origin.in_bins:
        added |= _bin_dependent_columns(data, origin, selections, rows)
    if shows_copies(data):
        added["copies"] = [exact(row.copies) for row in rows]
    earned = [earned_by(data, origin, each) for each in selections]
    if any(each.bonuses for each in earned):
        added |= _bonus_columns(earned, rows)
    if any(each.elements for each in earned):
        of_elements = _element_columns(earned, selections, rows)
        added |= of_elements
        counts = {heading for heading in of_elements if heading.startswith("shared distinct ")}
        has_amounts = len(counts) < len(of_elements) - 1
        for_programs |= counts if has_amounts else set(of_elements)
    return Export([row.item for row in rows], added, frozenset(for_programs))


def export_of_losses(explanation: Explanation) -> Export:
    """A row for each item that was asked about."""
    added: Columns = {"chosen": [], "loss": [], "proven": [], "reason": []}
    for item in explanation.items:
        added["chosen"].append(yes_or_no(item.chosen))
        if item.loss is not None:
            added["loss"].append(exact(item.loss))
        else:
            added["loss"].append("impossible" if item.proven else "")
        added["proven"].append(yes_or_no(item.proven))
        added["reason"].append(reason(explanation, item))
    return Export([item.index for item in explanation.items], added)


def _rows_of(index: int, selection: Selection) -> Iterator[_Row]:
    if selection.bins is None:
        for item, copies in zip(selection.items, selection.counts, strict=True):
            yield _Row(index, 0, item, copies)
        return
    for bin_index, items in enumerate(selection.bins):
        for item, copies in Counter(items).items():
            yield _Row(index, bin_index, item, copies)


def _bin_columns(data: InstanceData, selections: Sequence[Selection], rows: list[_Row]) -> Columns:
    labels = [bin_labels(each) for each in selections]
    columns = {"bin": [labels[row.selection][row.bin] for row in rows]}
    if not data.has_bins_that_differ:
        return columns
    loads = [each.bin_loads or [] for each in selections]
    for place, label in enumerate(data.bin_labels):
        columns[f"bin {label}"] = [exact(loads[row.selection][row.bin][place]) for row in rows]
    costs = [each.bin_costs or [] for each in selections]
    if any(map(any, costs)):
        columns["bin cost"] = [exact(costs[row.selection][row.bin]) for row in rows]
    return columns


def _bin_dependent_columns(
    data: InstanceData, origin: Origin, selections: Sequence[Selection], rows: list[_Row]
) -> Columns:
    types = [bin_types(data, each) for each in selections]
    columns: Columns = {}
    for label, by_bin_type in origin.in_bins.items():
        cells: list[Cell] = []
        for row in rows:
            values = by_bin_type[types[row.selection][row.bin]]
            cells.append(values.get(row.item, ""))
        columns[f"{label} in its bin"] = cells
    return columns


def _bonus_columns(earned: list[Earned], rows: list[_Row]) -> Columns:
    """Each bonus stands in one row of its second item, so that the column adds up."""
    bonuses_of = defaultdict(list)
    for index, each in enumerate(earned):
        for bonus in each.bonuses:
            bonuses_of[index, bonus["items"][1]].append(bonus)
    columns: Columns = defaultdict(list)
    for row in rows:
        bonuses = bonuses_of.pop((row.selection, row.item), [])
        partners = [(bonus["names"] or bonus["items"])[0] for bonus in bonuses]
        columns["bonus with"].append("; ".join(map(str, partners)))
        columns["bonus"].append(exact_sum(bonus["bonus"] for bonus in bonuses))
    return columns


def _element_columns(
    earned: list[Earned], selections: Sequence[Selection], rows: list[_Row]
) -> Columns:
    """Each element stands in one row of the first item to have it, so that the columns add up.

    Where it counts in each bin, it stands in one row of each.
    """
    labels = labels_in_use([element for each in earned for element in each.elements])
    per_bin = earned[0].per_bin.intersection(labels)
    first_of_all = defaultdict(list)
    first_in_a_bin = defaultdict(list)
    for index, (each, selection) in enumerate(zip(earned, selections, strict=True)):
        bins_of = bins_by_item(selection)
        for element in each.elements:
            first_of_all[index, element["items"][0]].append(element)
            if per_bin:
                for bin_index, item in bins_with(element, bins_of).items():
                    first_in_a_bin[index, bin_index, item].append(element)
    columns: Columns = defaultdict(list)
    for row in rows:
        of_all = first_of_all.pop((row.selection, row.item), [])
        in_its_bin = first_in_a_bin[row.selection, row.bin, row.item] if per_bin else of_all
        columns["first to have"].append("; ".join(element["name"] for element in in_its_bin))
        for label in labels:
            elements = in_its_bin if label in per_bin else of_all
            columns[f"shared {label}"].append(total_in(label, elements))
    return columns
