"""The bins of an answer: what each holds, what is wasted, and which to buy."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from metaknap.cli.tables.cells import as_reported, exact_sum, titles_of
from metaknap.display.table import Cell, Column, Table, amount_column, column_of, exact, with_cents
from metaknap.display.text import amount, amount_in, first_few
from metaknap.instance.bin_types import BinType
from metaknap.instance.data import InstanceData
from metaknap.results.selection import Selection, choice_of
from metaknap.results.wording import counts_bins, minimizes_bins, objective_name, with_unit

_MOST_EMPTY = 10  # More are shown together.


class Pattern(NamedTuple):
    """Bins of one type with the same contents."""

    label: Cell
    number: int
    first: int  # The index of one of them.
    bin_type: BinType
    name: str  # That of its type, with any material.
    contents: list[tuple[int, int]]  # Each item with its copies.


def are_slots(data: InstanceData) -> bool:
    """Whether the bins only say which place each item takes, as in a lineup."""
    if data.bins is None or data.bin_labels or data.is_min_max or data.has_copies:
        return False
    return all(each.most is not None and not each.cost for each in data.bins.types)


def are_grouped(data: InstanceData, selection: Selection) -> bool:
    """Otherwise each bin is shown by itself, under its own number."""
    if minimizes_bins(data):
        return True
    used = [key for key in _types_and_contents(data, selection) if key[1]]
    return len(set(used)) < len(used)


def _types_and_contents(
    data: InstanceData, selection: Selection
) -> list[tuple[int, tuple[int, ...]]]:
    contents = (tuple(sorted(items)) for items in selection.bins or ())
    return list(zip(bin_types(data, selection), contents, strict=True))


def patterns_of(
    data: InstanceData, selection: Selection, materials: dict[int, str], conditions: Sequence[str]
) -> list[Pattern]:
    """Many empty bins would crowd out those that are used, so they come last, and together."""
    if data.bins is None or are_slots(data):
        return []
    keys = _types_and_contents(data, selection)
    labels = bin_labels(selection)
    is_grouped = are_grouped(data, selection)
    groups: dict[object, list[int]] = defaultdict(list)
    n_empty = sum(not items for _, items in keys)
    for index, key in enumerate(keys):
        is_one_of_many_empty = not key[1] and n_empty > _MOST_EMPTY
        if key[1] or not minimizes_bins(data):
            groups[key if is_grouped or is_one_of_many_empty else index].append(index)

    names = _type_names(data, data.bins.types, conditions)
    patterns = []
    for indices in groups.values():
        first = indices[0]
        type_number, items = keys[first]
        bin_type = data.bins.types[type_number]
        label = labels[first]
        name = names[type_number]
        if first in materials:
            name += f" ({materials[first]})"
        if is_grouped or len(indices) > 1:
            label = f"{len(indices):,} × {name}"
        contents = list(Counter(items).items())
        if _is_cut(data):
            sizes = data.bins.weights_in(bin_type)[0].units
            contents.sort(key=lambda each: -sizes[each[0]])
        patterns.append(Pattern(label, len(indices), first, bin_type, name, contents))
    if is_grouped:
        patterns.sort(key=lambda each: (keys[each.first][0], each.name, -each.number))
    return sorted(patterns, key=lambda each: not each.contents and n_empty > _MOST_EMPTY)


def _type_names(
    data: InstanceData, types: Sequence[BinType], conditions: Sequence[str]
) -> list[str]:
    """Types of one name also show the sizes or the conditions in which they differ."""
    sizes = [_size_of(data, each) for each in types]
    names = [each.name or size or "bin" for each, size in zip(types, sizes, strict=True)]
    if not any(conditions):
        conditions = [""] * len(types)
    sizes_of = defaultdict(set)
    conditions_of = defaultdict(set)
    for name, size, condition in zip(names, sizes, conditions, strict=True):
        sizes_of[name].add(size)
        conditions_of[name].add(condition)

    full_names = []
    for name, size, condition in zip(names, sizes, conditions, strict=True):
        shown = []
        if size and len(sizes_of[name]) > 1:
            shown.append(size)
        if condition and len(conditions_of[name]) > 1:
            shown.append(condition)
        full_names.append(f"{name} ({'; '.join(shown)})" if shown else name)
    return full_names


def _size_of(data: InstanceData, bin_type: BinType) -> str:
    limits = [(place, most) for place, most in enumerate(bin_type.capacities) if most is not None]
    return " / ".join(_with_its_unit(data, place, most) for place, most in limits)


def _with_its_unit(data: InstanceData, place: int, size: Decimal) -> str:
    unit = data.units.get(data.bin_labels[place], "")
    return amount_in(unit, as_reported(size))


def _is_cut(data: InstanceData) -> bool:
    """Whether pieces are cut from lengths, so that their sizes are what a reader needs."""
    if data.bins is None or len(data.bin_labels) != 1:
        return False
    return any(each.kerfs for each in data.bins.types) or (data.has_copies and data.packs_all)


def piece_name(data: InstanceData, item: int) -> str:
    titles = titles_of(data)
    return titles.with_size(item) if _is_cut(data) else titles[item]


def describe_contents(data: InstanceData, pattern: Pattern, most: int) -> str:
    """A name that all the pieces have, as that of a material, is said once or not at all."""
    titles = titles_of(data)
    shown = pattern.contents[: most + 1]
    names = {titles.name_of(item) for item, _ in shown}
    material = names.pop() if _is_cut(data) and len(names) == 1 else ""
    is_the_only_name = titles.times_named(material) == data.n_items
    if titles.times_named(material) == 1 or (len(shown) == 1 and not is_the_only_name):
        material = ""

    words = []
    for item, copies in shown:
        name = titles.size_of(item) if material else titles.in_a_list(item, piece_name(data, item))
        words.append(f"{copies:,} × {name}" if copies > 1 or _is_cut(data) else name)
    text = first_few(words, most) or "empty"
    if material and not is_the_only_name:
        return f"{text} (all {material})"
    return text


def bins_table(
    data: InstanceData, selection: Selection, patterns: list[Pattern], most_items: int
) -> Table:
    """Its first two columns are the label and the contents."""
    if data.bins is None:
        return Table("Bins", [], 0)
    firsts = [each.first for each in patterns]
    labels = [each.label for each in patterns]
    columns = [
        column_of("bin", labels, is_text=any(isinstance(label, str) for label in labels)),
        Column("items", lambda row: describe_contents(data, patterns[row], most_items), True),
    ]
    by_bin = []
    for place, heading in enumerate(data.bin_labels):
        by_bin.append(_load_column(with_unit(data, heading), place, selection))
    for place in _capacities_with_waste(data):
        by_bin.append(_waste_column(_waste_heading(data, place), place, selection))
    objective = data.objective_labels[0]
    if data.is_min_max:
        if objective not in data.bin_labels:
            by_bin.append(amount_column(objective, selection.bin_profits or []))
    elif any(bin_type.profits for bin_type in data.bins.types):
        by_bin.append(amount_column(objective_name(data).heading, selection.bin_profits or []))
    if any(selection.bin_costs or ()) and not minimizes_bins(data):
        by_bin.append(amount_column("cost of the bin", selection.bin_costs or []))
    columns += Table("", by_bin, len(firsts)).only(firsts).columns
    return Table("Bins", columns, len(patterns))


def to_buy_table(data: InstanceData, patterns: list[Pattern]) -> Table:
    """It has no rows unless the bins are what is minimised."""
    if not minimizes_bins(data):
        return Table("To buy", [], 0)
    numbers: Counter[tuple[str, Decimal]] = Counter()
    for pattern in patterns:
        numbers[pattern.name, pattern.bin_type.cost] += pattern.number

    header = ["to buy", "number", "cost of each", "cost"]
    rows: list[list[Cell]] = []
    for (name, cost), number in numbers.items():
        rows.append([name, Decimal(number), as_cost(data, cost), as_cost(data, number * cost)])
    total_cost = sum((number * cost for (_, cost), number in numbers.items()), Decimal(0))
    totals: list[Cell] = ["total", Decimal(numbers.total()), "", as_cost(data, total_cost)]
    n_columns = 2 if counts_bins(data) else 4
    table = Table.of_rows("To buy", header[:n_columns], rows)
    return table._replace(totals=totals[:n_columns] if len(rows) > 1 else None)


def as_cost(data: InstanceData, cost: Decimal) -> Decimal:
    """With cents, if any bin's cost has them."""
    has_cents = data.bins is not None and any(each.cost % 1 for each in data.bins.types)
    return with_cents(as_reported(cost)) if has_cents else as_reported(cost)


def _load_column(heading: str, place: int, selection: Selection) -> Column:
    loads = selection.bin_loads or []
    capacities = selection.bin_capacities or []

    def cell_at(row: int) -> Cell:
        load = amount(loads[row][place])
        capacity = capacities[row][place]
        return load if capacity is None else f"{load} of {amount(capacity)}"

    return Column(heading, cell_at)


def _capacities_with_waste(data: InstanceData) -> list[int]:
    """Those with a kerf, or else the only one of bins that are bought."""
    types = data.bins.types if data.bins else ()
    with_kerf = sorted({place for each in types for place, kerf in enumerate(each.kerfs) if kerf})
    if not with_kerf and minimizes_bins(data) and len(data.bin_labels) == 1:
        return [0]
    return with_kerf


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
    """Over the bins that are used."""
    capacities = selection.bin_capacities or []
    has_kerf = data.bins is not None and any(each.kerfs for each in data.bins.types)
    for place in _capacities_with_waste(data):
        wastes = {row: _waste_in(selection, row, place) for row in range(len(capacities))}
        used = {row: waste for row, waste in wastes.items() if waste is not None}
        waste = as_reported(sum(used.values(), Decimal(0)))
        stock = as_reported(exact_sum(capacities[row][place] or 0 for row in used))
        text = f"{amount(waste)} of {_with_its_unit(data, place, stock)}"
        if stock:
            text += f" ({waste / stock:.1%})"
        if len(data.bin_labels) > 1:
            text = f"{data.bin_labels[place]}: {text}"
        yield f"{text}, in cuts and offcuts" if has_kerf else text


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
