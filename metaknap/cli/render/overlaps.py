"""The bonuses and the shared things of an answer, so that its totals can be checked by hand."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from metaknap.formats.options import Origin, amount_at
from metaknap.instance.amounts import to_number
from metaknap.instance.instance import Instance, counts_of, objective_labels, weight_labels
from metaknap.results.breakdown import earnings_of


def earned_by(
    instance: Instance, origin: Origin | None, choice: Any
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """The bonuses, and the things. Each thing also has its `amounts`, by the column's name."""
    if (earnings := earnings_of(instance, counts_of(instance, choice))) is None:
        return [], []
    things, labels = earnings.things(), [objective_labels(instance)[0], *weight_labels(instance)]
    for thing in things:
        thing["amounts"] = dict(zip(labels, [thing["profit"], *thing["weights"]], strict=True))
        for label, amounts in origin.of_things.items() if origin else ():
            if number := amount_at(amounts, thing["index"]):
                thing["amounts"][label] = to_number(number)
    return earnings.bonuses(), things


def columns_of(things: Sequence[dict[str, Any]]) -> list[str]:
    """Those to which any of the things adds."""
    labels = (label for thing in things for label, value in thing["amounts"].items() if value)
    return list(dict.fromkeys(labels))


def columns_to_add(
    instance: Instance,
    origin: Origin | None,
    choices: Sequence[Any],
    rows: Sequence[tuple[int, int]],
) -> dict[str, list[Any]]:
    """For `--output`, whose `rows` are each of a choice, counted from 1, and an item.

    Each bonus and thing stands in one row, so that the columns add up.
    """
    earned = [earned_by(instance, origin, choice) for choice in choices]
    labels = columns_of([thing for _, things in earned for thing in things])
    has_bonuses, has_things = (any(part) for part in zip(*earned, strict=True))
    added: dict[str, list[Any]] = defaultdict(list)
    bonuses_of, things_of = defaultdict(list), defaultdict(list)
    for number, (bonuses, things) in enumerate(earned, 1):
        for bonus in bonuses:
            bonuses_of[number, bonus["items"][1]].append(bonus)
        for thing in things:
            things_of[number, thing["items"][0]].append(thing)
    for row in rows:
        bonuses, things = bonuses_of.pop(row, []), things_of.pop(row, [])
        if has_bonuses:
            partners = ((each["names"] or each["items"])[0] for each in bonuses)
            added["bonus with"].append("; ".join(map(str, partners)))
            added["bonus"].append(exact_sum(each["bonus"] for each in bonuses))
        if has_things:
            added["first to have"].append("; ".join(each["name"] for each in things))
        for label in labels:
            amounts = (each["amounts"].get(label, 0) for each in things)
            added[f"shared {label}"].append(exact_sum(amounts))
    return added


def exact_sum(numbers: Any) -> Decimal:
    return sum((Decimal(str(number)) for number in numbers), Decimal(0))
