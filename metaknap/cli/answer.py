"""A result as `metaknap solve` shows it."""

import math
from typing import Any

from metaknap.cli.terminal import amount, say, show_table
from metaknap.formats.options import Origin, Reading
from metaknap.model.instance import Instance
from metaknap.model.result import Result

_MOST_ROWS, _MOST_WEIGHTS, _LONGEST_NAME = 40, 5, 60
_STOPS = {
    "cycles": "the cycle limit",
    "exhausted": "nothing better is left in what the search can see",
    "finished": "finished",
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
    return result.to_dict() | {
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


def show_answer(reading: Reading, number: int, result: Result) -> None:
    instance, count = reading.instances[number - 1], len(reading.instances)
    d = instance.n_constraints
    which = f" (instance {number} of {count})" if count > 1 else ""
    say(
        f"{instance.name}{which}: {len(result.items):,} of {instance.n_items:,} items chosen",
        bold=True,
    )
    labels = ["weight"] if d == 1 else [f"weight {k}" for k in range(1, d + 1)]
    labels = origin.constraints if (origin := reading.origin(number)) else labels
    if result.items:
        say()
        _show_items(origin, instance, result.items, labels)

    say()
    say(f"Profit   {amount(result.profit)}", bold=True)
    for k, (used, capacity) in enumerate(zip(result.used, instance.capacities, strict=True)):
        share = f" ({math.floor(1000 * used / capacity) / 10}%)" if capacity else ""
        label = f"{labels[k]}: " if d > 1 else ""
        say(f"{'' if k else 'Used':9}{label}{amount(used)} of {amount(capacity)}{share}")
    if result.optimal:
        say("Gap      none: this is optimal")
    else:
        say(f"Gap      at most {_percent(result.gap)}: no answer is above {amount(result.bound)}")
    if instance.optimum is not None:
        say(f"Optimum  {_distance(result, instance.optimum)}")
    found = f" in cycle {result.best_cycle:,}" if result.best_cycle else ""
    say(f"Plugin   {result.plugin}, seed {result.seed}; found by {result.found_by}{found}")
    cycles = f"{result.cycles:,} cycle{'s' * (result.cycles > 1)} and " if result.cycles else ""
    reason = _STOPS.get(result.stop, result.stop)
    if result.stop == "optimal" and not result.optimal:
        reason = "a plugin's stopping rule"
    say(f"Stopped  after {cycles}{result.seconds:.2f} s: {reason}")


def _show_items(
    origin: Origin | None, instance: Instance, items: list[int], labels: list[str]
) -> None:
    shown = items if len(items) <= _MOST_ROWS else items[: _MOST_ROWS // 2]
    columns: list[tuple[str, list[Any]]] = [("index", [*shown])]
    if instance.names:
        names = (instance.names[item] for item in shown)
        columns.append(
            ("name", [n if len(n) <= _LONGEST_NAME else n[:_LONGEST_NAME] + "…" for n in names])
        )
    elif origin:
        columns.append(("row", [origin.row_number(item) for item in shown]))
    amounts = [("profit", instance.profits), *zip(labels, instance.weights, strict=True)]
    for label, values in amounts[: 1 if len(labels) > _MOST_WEIGHTS else None]:
        columns.append((label, [amount(value) for value in values[shown].tolist()]))
    header, cells = zip(*columns, strict=True)
    show_table(header, zip(*cells, strict=True), left=[1] if instance.names else [])
    if len(shown) < len(items):
        say(f"… and {len(items) - len(shown):,} more; --output or --json gives them all")


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%" if share >= 1e-6 else "0.0001%"


def _distance(result: Result, optimum: float) -> str:
    stated = f"{amount(optimum)} by the file"
    if result.profit == optimum:
        return f"{stated}: reached"
    if result.profit > optimum:
        return f"{stated}: beaten, so the file is wrong"
    short = round(optimum - result.profit, 9)
    return f"{stated}: {amount(short)} short ({100 * short / optimum:.3g}%)"
