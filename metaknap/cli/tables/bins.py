"""The table of the bins."""

from collections import Counter, defaultdict

from metaknap.cli.tables.cells import item_name
from metaknap.display.table import Cell, Column, Table, amount_column, column_of
from metaknap.display.text import amount, first_few
from metaknap.instance.data import InstanceData
from metaknap.results.selection import Selection, choice_of

_MOST_ITEMS = 10


def bins_table(data: InstanceData, selection: Selection) -> Table:
    if data.bins is None:
        return Table("Bins", [], 0)
    labels = bin_labels(selection)
    columns = [column_of("bin", labels, is_text=any(selection.bin_names or ()))]
    for place, heading in enumerate(data.bin_labels):
        columns.append(_load_column(heading, place, selection))
    if any(bin_type.profits for bin_type in data.bins.types):
        heading = "cost of items" if data.minimize else "profit"
        columns.append(amount_column(heading, selection.bin_profits or []))
    if selection.bin_costs and any(selection.bin_costs):
        columns.append(amount_column("cost", selection.bin_costs))
    return Table("Bins", columns, len(labels))


def _load_column(heading: str, place: int, selection: Selection) -> Column:
    loads = selection.bin_loads or []
    capacities = selection.bin_capacities or []

    def cell_at(row: int) -> Cell:
        load = amount(loads[row][place])
        capacity = capacities[row][place]
        return load if capacity is None else f"{load} of {amount(capacity)}"

    return Column(heading, cell_at)


def contents_column(data: InstanceData, selection: Selection) -> Column:
    bins = selection.bins or []

    def cell_at(row: int) -> Cell:
        contents = []
        for item, count in Counter(bins[row]).items():
            name = item_name(data, item)
            contents.append(f"{count:,} × {name}" if count > 1 else name)
        return first_few(contents, _MOST_ITEMS)

    return Column("items", cell_at, is_text=True)


def bin_labels(selection: Selection) -> list[Cell]:
    """Each bin's number, or its name. Where several have one name, each has a number after it."""
    names = selection.bin_names or []
    totals = Counter(names)
    seen = Counter[str]()
    labels: list[Cell] = []
    for number, name in enumerate(names, 1):
        seen[name] += 1
        if not name:
            labels.append(number)
        elif totals[name] == 1:
            labels.append(name)
        else:
            labels.append(f"{name} {seen[name]}")
    return labels


def bin_types(data: InstanceData, selection: Selection) -> list[int]:
    contents = choice_of(data, selection).bins
    return contents.types if contents else []


def bins_by_item(selection: Selection) -> dict[int, list[int]]:
    """The indices of the bins that hold each item."""
    bins_of = defaultdict(list)
    for index, items in enumerate(selection.bins or ()):
        for item in dict.fromkeys(items):
            bins_of[item].append(index)
    return bins_of
