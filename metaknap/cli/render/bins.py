"""The bins of an answer, as they are shown and written."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from metaknap.cli.render.terminal import amount
from metaknap.instance.amounts import to_number
from metaknap.instance.instance import Instance, bin_labels, fleet_of, has_bins_that_differ
from metaknap.results.result import packing_of

_MOST_HOMES = 3


def labels_of(choice: Any) -> list[str | int]:
    """Each bin's number, or its name. Where several have one name, each has a number after it."""
    totals, seen = Counter(choice.bin_names), Counter[str]()
    labels: list[str | int] = []
    for number, name in enumerate(choice.bin_names, 1):
        seen[name] += 1
        labels.append(number if not name else name if totals[name] == 1 else f"{name} {seen[name]}")
    return labels


def bins_of(choice: Any, items: Sequence[int]) -> list[str]:
    homes: dict[int, dict[str, None]] = defaultdict(dict)
    for label, held in zip(labels_of(choice), choice.bins, strict=True):
        for item in held:
            homes[item][str(label)] = None
    listed = ([*homes[item]] for item in items)
    return [", ".join(each[:_MOST_HOMES]) + ", …" * (len(each) > _MOST_HOMES) for each in listed]


def as_counted(in_kinds: Sequence[Mapping[int, Decimal]], choice: Any, item: int) -> str:
    """An item's value in its bin, or in each of its bins where they differ."""
    held = zip(choice.bins, kinds_of(choice), strict=True)
    values = dict.fromkeys(in_kinds[kind].get(item) for items, kind in held if item in items)
    return " / ".join(amount(to_number(value)) for value in values if value is not None)


def kinds_of(choice: Any) -> list[int]:
    packed = packing_of(choice)
    return packed.kinds if packed else []


def table_of_bins(instance: Instance, choice: Any) -> tuple[list[str], list[list[Any]]]:
    """Its header, and a row for each bin."""
    header, rows = ["bin", *bin_labels(instance)], []
    about = zip(labels_of(choice), choice.bin_loads, choice.bin_capacities, strict=True)
    for label, loads, limits in about:
        filled = (
            amount(load) + ("" if limit is None else f" of {amount(limit)}")
            for load, limit in zip(loads, limits, strict=True)
        )
        rows.append([label, *filled])
    fleet, money = fleet_of(instance), {}
    if fleet and any(kind.profits for kind in fleet.kinds):
        money["cost of items" if instance.minimize else "profit"] = choice.bin_profits
    if any(choice.bin_costs):
        money["cost"] = choice.bin_costs
    for values in money.values():
        rows = [[*row, amount(value)] for row, value in zip(rows, values, strict=True)]
    return [*header, *money], rows


def columns_for_bins(
    instance: Instance, choices: Sequence[Any], numbers: list[int], homes: list[int]
) -> dict[str, list[Any]]:
    """For rows that are each in one of `choices`, counted from 1, and in one of its bins."""
    labels = [*map(labels_of, choices)]
    places = [(number - 1, home) for number, home in zip(numbers, homes, strict=True)]
    columns: dict[str, list[Any]] = {"bin": [labels[choice][home] for choice, home in places]}
    if has_bins_that_differ(instance):
        for k, label in enumerate(bin_labels(instance)):
            loads = (choices[choice].bin_loads[home][k] for choice, home in places)
            columns[f"bin {label}"] = [Decimal(str(load)) for load in loads]
        if any(any(choice.bin_costs) for choice in choices):
            columns["bin cost"] = [Decimal(str(choices[c].bin_costs[home])) for c, home in places]
    return columns
