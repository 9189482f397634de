"""The table of the bins."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from decimal import Decimal

from metaknap.cli.tables.cells import as_reported, exact_sum, item_name
from metaknap.display.table import Cell, Column, Table, amount_column, column_of, exact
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
    for place in _capacities_with_a_kerf(data):
        columns.append(_waste_column(_waste_heading(data, place), place, selection))
    if data.is_min_max:
        objective = data.objective_labels[0]
        if objective not in data.bin_labels:
            columns.append(amount_column(objective, selection.bin_profits or []))
    elif any(bin_type.profits for bin_type in data.bins.types):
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


def _capacities_with_a_kerf(data: InstanceData) -> list[int]:
    types = data.bins.types if data.bins else ()
    return sorted({place for each in types for place, kerf in enumerate(each.kerfs) if kerf})


def _waste_heading(data: InstanceData, place: int) -> str:
    return "waste" if len(data.bin_labels) == 1 else f"waste of {data.bin_labels[place]}"


def _waste_in(selection: Selection, row: int, place: int) -> Decimal | None:
    """What the pieces leave of a bin: the cuts, and the offcut. A bin that is not cut has none."""
    capacity = (selection.bin_capacities or [])[row][place]
    load = (selection.bin_loads or [])[row][place]
    is_used = bool((selection.bins or [])[row])
    if capacity is None or not is_used:
        return None
    return as_reported(exact(capacity) - exact(load))


def _waste_column(heading: str, place: int, selection: Selection) -> Column:
    def cell_at(row: int) -> Cell:
        waste = _waste_in(selection, row, place)
        return "" if waste is None else waste

    return Column(heading, cell_at)


def describe_waste(data: InstanceData, selection: Selection) -> Iterator[str]:
    """For each capacity that has a kerf, over the bins that are used."""
    capacities = selection.bin_capacities or []
    for place in _capacities_with_a_kerf(data):
        wastes = {row: _waste_in(selection, row, place) for row in range(len(capacities))}
        used = {row: waste for row, waste in wastes.items() if waste is not None}
        waste = as_reported(sum(used.values(), Decimal(0)))
        stock = as_reported(exact_sum(capacities[row][place] or 0 for row in used))
        text = f"{amount(waste)} of {amount(stock)}"
        if stock:
            text += f" ({waste / stock:.1%})"
        if len(data.bin_labels) > 1:
            text = f"{data.bin_labels[place]}: {text}"
        yield f"{text}, in cuts and offcuts"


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
