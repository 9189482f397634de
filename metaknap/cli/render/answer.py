"""A result as `metaknap solve` shows it."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence, Sized
from decimal import Decimal
from typing import Any

import numpy as np

from metaknap.cli.render.bins import as_counted, bins_of, columns_for_bins, kinds_of, table_of_bins
from metaknap.cli.render.overlaps import columns_of, columns_to_add, earned_by, exact_sum
from metaknap.cli.render.terminal import amount, percent, say, show_table
from metaknap.formats.options import Origin, Reading
from metaknap.formats.tables.cells.grid import cell
from metaknap.instance.amounts import to_number
from metaknap.instance.instance import (
    ALL_PACKED,
    Instance,
    counts_of,
    has_bins_that_differ,
    objective_labels,
    overlaps_of,
    weight_labels,
)
from metaknap.results.result import Reached, Result

_MOST_ROWS, _MOST_WEIGHTS, _LONGEST_NAME, _MOST_CHANGES = 40, 5, 60, 10
_MOST_COLUMNS, _MOST_HOLDERS = 10, 4
_STOPS = {
    "cycles": "the cycle limit",
    "evaluations": "the limit on evaluations",
    "exhausted": "nothing better is left in what the search can see",
    "finished": "finished",
    "incomplete": "no more choices were found",
    "interrupted": "interrupted; this is the best so far",
    "memory_limit": "the memory limit",
    "optimal": "the optimum is proven",
    "stagnation": "no recent improvement",
    "target": "the target is reached",
    "time_limit": "the time limit",
}


def describe_answer(reading: Reading, number: int, result: Result) -> dict[str, Any]:
    """The object that `--json` prints."""
    instance, origin = reading.instances[number - 1], reading.origin(number)
    bonuses, elements = earned_by(instance, origin, result)
    overlaps = {"bonuses": bonuses, "shared": elements} if overlaps_of(instance) else {}
    return (
        result.to_dict()
        | overlaps
        | {
            "names": instance.names and [instance.names[item] for item in result.items],
            "rows": origin and [origin.row_number(item) for item in result.items],
            "capacities": instance.capacities,
            "optimum": instance.optimum,
            "instance": instance.name,
            "instance_number": number,
            "instance_count": len(reading.instances),
            "fingerprint": instance.fingerprint,
            "n_items": instance.n_items,
            "n_constraints": instance.n_constraints,
            "format": reading.format,
        }
    )


def rows_to_write(
    instance: Instance, origin: Origin | None, choices: Sequence[Any], heading: str | None
) -> tuple[list[int], dict[str, list[Any]]]:
    """The items for `--output`, and the columns that it adds. `heading` numbers the choices."""
    rows = [(number, *row) for number, each in enumerate(choices, 1) for row in _rows_of(each)]
    numbers, homes, items, copies = map(list, zip(*rows, strict=True)) if rows else [[]] * 4
    added = {heading: numbers} if heading else {}
    if instance.bins:
        added |= columns_for_bins(instance, choices, numbers, homes)
    if origin and origin.in_bins:
        kinds = [kinds_of(choices[number - 1])[home] for number, home, *_ in rows]
        for label, own in origin.in_bins.items():
            values = (own[kind].get(item, "") for kind, item in zip(kinds, items, strict=True))
            added[f"{label} in its bin"] = list(values)
    added |= {"copies": [Decimal(str(each)) for each in copies]} if _has_copies(instance) else {}
    return items, added | columns_to_add(
        instance, origin, choices, [*zip(numbers, items, strict=True)]
    )


def _rows_of(choice: Any) -> Iterator[tuple[int, int, int]]:
    """A bin's place, an item, and its copies there."""
    if choice.bins is None:
        yield from ((0, *pair) for pair in zip(choice.items, choice.counts, strict=True))
    for home, items in enumerate(choice.bins or ()):
        yield from ((home, *pair) for pair in Counter(items).items())


def _has_copies(instance: Instance) -> bool:
    return instance.step != 1 or bool((instance.quantities > 1).any())


def show_answer(reading: Reading, number: int, result: Result) -> None:
    instance, origin = reading.instances[number - 1], reading.origin(number)
    count = len(reading.instances)
    which = f" (instance {number} of {count})" if count > 1 else ""
    copies = (
        f", {amount(to_number(exact_sum(result.counts)))} copies in all"
        if _has_copies(instance)
        else ""
    )
    chosen = f"{len(result.items):,} of {instance.n_items:,} items chosen"
    say(f"{instance.name}{which}: {chosen}{copies}", bold=True)
    if result.items:
        say()
        _show_items(origin, instance, result)
    bonuses, elements = earned_by(instance, origin, result)
    for rows, every in ((_table_of_bonuses, bonuses), (_table_of_elements, elements)):
        if every:
            header, *shown = rows(instance, every, _first_of(every))
            say()
            show_table(header, shown, left=[0] if every is bonuses else [0, len(header) - 1])
            _say_the_rest(shown[1:], every, "--output or --json gives")
    if result.bins:
        say()
        _show_bins(instance, result)
    if result.requirements:
        say()
        _show_requirements(instance, result)
    if len(result.alternatives) > 1:
        say()
        _show_alternatives(instance, result)
    say()
    _show_summary(instance, result)


def _show_summary(instance: Instance, result: Result) -> None:
    say(f"{'Cost' if result.minimize else 'Profit':9}{amount(result.profit)}", bold=True)
    labels = weight_labels(instance)
    for k, (used, capacity) in enumerate(zip(result.used, instance.capacities, strict=True)):
        share = f" ({math.floor(1000 * used / capacity) / 10}%)" if capacity else ""
        label = f"{labels[k]}: " if len(labels) > 1 else ""
        say(f"{'' if k else 'Used':9}{label}{amount(used)} of {amount(capacity)}{share}")
    for label, items in (("Enter", result.enter), ("Leave", result.leave)):
        if items is not None:
            say(f"{label:9}{_some_names(instance, items)}")
    if any(each.text == ALL_PACKED and not each.met for each in result.requirements):
        short = np.flatnonzero(counts_of(instance, result) < instance.quantities).tolist()
        say(f"Unpacked {_some_names(instance, short)}")
    if not all(each.met for each in result.requirements):
        say(f"Closest  {quality_of(result)}")
    elif result.bound is not None:
        say(f"Gap      {_gap_of(result)}")
    if instance.optimum is not None:
        say(f"Optimum  {_distance(result, instance.optimum)}")
    found = f" in cycle {result.best_cycle:,}" if result.best_cycle else ""
    say(f"Plugin   {result.plugin}, seed {result.seed}; found by {result.found_by}{found}")
    cycles = f"{result.cycles:,} cycle{'s' * (result.cycles > 1)} and " if result.cycles else ""
    reason = _STOPS.get(result.stop, result.stop)
    if result.stop == "optimal" and not result.optimal:
        reason = "a plugin's stopping rule"
    say(f"Stopped  after {cycles}{result.seconds:.2f} s: {reason}")


def _gap_of(result: Result) -> str:
    within = "" if result.enter is None else " within those changes"
    if result.optimal:
        return f"none: this is optimal{within}"
    limit = f"{'below' if result.minimize else 'above'} {amount(result.bound or 0)}"
    return f"at most {percent(result.gap or 1e-9)}: no answer{within} is {limit}"


def quality_of(result: Result) -> str:
    if missed := sum(not each.met for each in result.requirements):
        proof = "none is nearer" if result.bound is not None else "a nearer choice may exist"
        return f"{missed:,} requirement{'s are' if missed > 1 else ' is'} missed, and {proof}"
    if result.optimal:
        return _gap_of(result).removeprefix("none: ")
    return "none" if result.bound is None else f"the gap is {_gap_of(result)}"


def _name(instance: Instance, item: int) -> str:
    name = instance.names[item] if instance.names else str(item)
    return name if len(name) <= _LONGEST_NAME else name[:_LONGEST_NAME] + "…"


def _some_names(instance: Instance, items: list[int]) -> str:
    names = ", ".join(_name(instance, item) for item in items[:_MOST_ROWS]) or "none"
    return names + ", …" * (len(items) > _MOST_ROWS)


def _first_of(rows: list[Any]) -> list[Any]:
    return rows if len(rows) <= _MOST_ROWS else rows[: _MOST_ROWS // 2]


def _say_the_rest(shown: Sized, every: Sized, where: str) -> None:
    if len(shown) < len(every):
        say(f"… and {len(every) - len(shown):,} more; {where} them all")


def _show_items(origin: Origin | None, instance: Instance, result: Result) -> None:
    shown = _first_of(result.items)
    header, cells = zip(*item_columns(origin, instance, result, shown), strict=True)
    show_table(header, zip(*cells, strict=True), left=[1] if instance.names else [])
    _say_the_rest(shown, result.items, "--output or --json gives")


def item_columns(
    origin: Origin | None, instance: Instance, result: Result, shown: list[int]
) -> list[tuple[str, list[Any]]]:
    """`shown` are the first of the result's items."""
    labels = weight_labels(instance)
    columns: list[tuple[str, list[Any]]] = [("index", shown)]
    if instance.names:
        columns.append(("name", [_name(instance, item) for item in shown]))
    elif origin:
        columns.append(("row", [origin.row_number(item) for item in shown]))
    if _has_copies(instance):
        columns.append(("copies", [f"{count:,}" for count in result.counts[: len(shown)]]))
    objective = objective_labels(instance)[0] if result.minimize else "profit"
    amounts = [(objective, instance.profits), *zip(labels, instance.weights, strict=True)]
    if overlaps_of(instance) or has_bins_that_differ(instance):  # Only they count in some columns.
        amounts = [(label, values) for label, values in amounts if values.any()]
    for label, values in amounts[: 1 if len(labels) > _MOST_WEIGHTS else None]:
        columns.append((label, [amount(value) for value in values[shown].tolist()]))
    if has_bins_that_differ(instance):
        columns.append(("bin", bins_of(result, shown)))
    if origin and len(labels) + len(origin.limited) <= _MOST_COLUMNS:
        columns += (_limited_column(origin, column, shown) for column in origin.limited)
    in_bins = origin.in_bins if origin else {}
    for place, (heading, _) in enumerate(columns):
        label = objective_labels(instance)[0] if heading == objective else heading
        if own := in_bins.get(label):
            columns[place] = heading, [as_counted(own, result, item) for item in shown]
    return columns


def _limited_column(origin: Origin, column: int, items: list[int]) -> tuple[str, list[Any]]:
    """As numbers where every item has one, and else as the cells are written."""
    heading = origin.limited[column]
    if column in origin.numbers:
        return heading, [amount(to_number(origin.number_at(column, item))) for item in items]
    return heading, [str(cell(origin.rows[origin.indices[item]], column)) for item in items]


def tables_of_overlaps(
    instance: Instance, origin: Origin | None, result: Result
) -> Iterator[tuple[str, list[list[Any]]]]:
    bonuses, elements = earned_by(instance, origin, result)
    if bonuses:
        yield "Bonuses", _table_of_bonuses(instance, bonuses, bonuses)
    if elements:
        yield "Counted once", _table_of_elements(instance, elements, elements)


def _table_of_bonuses(instance: Instance, bonuses: list[Any], shown: list[Any]) -> list[list[Any]]:
    rows = [
        [" with ".join(_name(instance, item) for item in each["items"]), amount(each["bonus"])]
        for each in shown
    ]
    total = exact_sum(each["bonus"] for each in bonuses)
    return [["pair", "bonus"], *rows, [f"all {len(bonuses):,}", amount(to_number(total))]]


def _table_of_elements(
    instance: Instance, elements: list[Any], shown: list[Any]
) -> list[list[Any]]:
    labels, rows = columns_of(elements)[:_MOST_WEIGHTS], []
    for element in shown:
        holders = ", ".join(_name(instance, item) for item in element["items"][:_MOST_HOLDERS])
        more = ", …" if len(element["items"]) > _MOST_HOLDERS else ""
        amounts = (amount(element["amounts"].get(label, 0)) for label in labels)
        rows.append([element["name"][:_LONGEST_NAME], *amounts, holders + more])
    totals = (
        exact_sum(element["amounts"].get(label, 0) for element in elements) for label in labels
    )
    last = [f"all {len(elements):,}", *(amount(to_number(total)) for total in totals), ""]
    return [["counted once", *labels, "for"], *rows, last]


def _show_bins(instance: Instance, result: Result) -> None:
    header, rows = table_of_bins(instance, result)
    shown = []
    for row, items in _first_of([*zip(rows, result.bins or (), strict=True)]):
        held = [
            f"{count:,} × " * (count > 1) + _name(instance, item)
            for item, count in Counter(items).items()
        ]
        shown.append((*row, ", ".join(held[:_MOST_CHANGES]) + ", …" * (len(held) > _MOST_CHANGES)))
    is_named = any(result.bin_names or ())
    show_table([*header, "items"], shown, left=[0, len(header)] if is_named else [len(header)])
    _say_the_rest(shown, rows, "--output or --json gives")


def _show_requirements(instance: Instance, result: Result) -> None:
    """That one item needs or rules out another has no total worth showing."""
    # A range on an average or a share is two requirements of one text.
    every = zip(instance.require, result.requirements, strict=True)
    distinct = [*{(r.text, r.total): (each, r) for each, r in every}.values()]
    pairs = _first_of(sorted(distinct, key=lambda pair: pair[1].met))
    are_all_met = all(r.met for r in result.requirements)
    rows = []
    for each, r in pairs:
        is_a_rule = each.once and r.at_least is None
        reached = ("met" if r.met else "not met") if is_a_rule else amount(short_of_digits(r.total))
        rows.append([r.text, reached, *([] if are_all_met else ["" if is_a_rule else _miss_of(r)])])
    show_table(["requirement", "reached", *([] if are_all_met else ["missed by"])], rows)
    _say_the_rest(
        rows, distinct, "all are met, and --json gives" if are_all_met else "--json gives"
    )


def short_of_digits(total: float) -> float:
    """An average or a share may never end."""
    if isinstance(total, int) or len(repr(total).strip("-0.")) <= 15:
        return total
    return float(f"{total:.6g}") if abs(total) < 1e4 else round(total, 2)


def _miss_of(reached: Reached) -> str:
    if reached.met:
        return ""
    is_short = reached.at_least is not None and reached.total <= reached.at_least
    limit = reached.at_least if is_short else reached.at_most
    return amount(abs(to_number(exact_sum([reached.total, -(limit or 0)]))))


def table_of_alternatives(instance: Instance, result: Result) -> list[list[Any]]:
    rows: list[list[Any]] = [
        ["choice", "cost" if result.minimize else "profit", "proven", "beside the first"]
    ]
    for number, choice in enumerate(result.alternatives, 1):
        words = changes_between(instance, result, choice)
        rows.append([number, amount(choice.profit), "yes" if choice.optimal else "no", words])
    return rows


def _show_alternatives(instance: Instance, result: Result) -> None:
    header, *rows = table_of_alternatives(instance, result)
    show_table(header, shown := _first_of(rows), left=[3])
    _say_the_rest(shown, rows, "--output or --json gives")


def changes_between(instance: Instance, before: Any, after: Any, most: int = _MOST_CHANGES) -> str:
    """What one choice adds to another, and then what it drops."""
    old, new = (dict(zip(each.items, each.counts, strict=True)) for each in (before, after))
    steps = {
        item: to_number(exact_sum([new.get(item, 0), -old.get(item, 0)]))
        for item in sorted(new | old)
    }
    changes = [
        "−+"[step > 0] + f"{abs(step):,} × " * (abs(step) != 1) + _name(instance, item)
        for item, step in sorted(steps.items(), key=lambda pair: pair[1] < 0)
        if step
    ]
    return ", ".join(changes[:most]) + f", and {len(changes) - most:,} more" * (len(changes) > most)


def _distance(result: Result, optimum: float) -> str:
    stated = f"{amount(optimum)} by the file"
    if result.profit == optimum:
        return f"{stated}: reached"
    if (result.profit < optimum) if result.minimize else (result.profit > optimum):
        return f"{stated}: beaten, so the file is wrong"
    short = round(abs(optimum - result.profit), 9)
    return f"{stated}: {amount(short)} short ({100 * short / optimum:.3g}%)"
