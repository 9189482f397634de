"""The bonuses and the shared elements of an answer, so that its totals can be checked by hand."""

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
    """The bonuses, and the elements. Each element also has its `amounts`, by the column's name."""
    if (earnings := earnings_of(instance, counts_of(instance, choice))) is None:
        return [], []
    elements, labels = (
        earnings.elements(),
        [objective_labels(instance)[0], *weight_labels(instance)],
    )
    for element in elements:
        element["amounts"] = dict(
            zip(labels, [element["profit"], *element["weights"]], strict=True)
        )
        for label, amounts in origin.of_elements.items() if origin else ():
            if number := amount_at(amounts, element["index"]):
                element["amounts"][label] = to_number(number)
    return earnings.bonuses(), elements


def columns_of(elements: Sequence[dict[str, Any]]) -> list[str]:
    """Those to which any of the elements adds."""
    labels = (label for element in elements for label, value in element["amounts"].items() if value)
    return list(dict.fromkeys(labels))


def columns_to_add(
    instance: Instance,
    origin: Origin | None,
    choices: Sequence[Any],
    rows: Sequence[tuple[int, int]],
) -> dict[str, list[Any]]:
    """For `--output`, whose `rows` are each of a choice, counted from 1, and an item.

    Each bonus and element stands in one row, so that the columns add up.
    """
    earned = [earned_by(instance, origin, choice) for choice in choices]
    labels = columns_of([element for _, elements in earned for element in elements])
    has_bonuses, has_elements = (any(part) for part in zip(*earned, strict=True))
    added: dict[str, list[Any]] = defaultdict(list)
    bonuses_of, elements_of = defaultdict(list), defaultdict(list)
    for number, (bonuses, elements) in enumerate(earned, 1):
        for bonus in bonuses:
            bonuses_of[number, bonus["items"][1]].append(bonus)
        for element in elements:
            elements_of[number, element["items"][0]].append(element)
    for row in rows:
        bonuses, elements = bonuses_of.pop(row, []), elements_of.pop(row, [])
        if has_bonuses:
            partners = ((each["names"] or each["items"])[0] for each in bonuses)
            added["bonus with"].append("; ".join(map(str, partners)))
            added["bonus"].append(exact_sum(each["bonus"] for each in bonuses))
        if has_elements:
            added["first to have"].append("; ".join(each["name"] for each in elements))
        for label in labels:
            amounts = (each["amounts"].get(label, 0) for each in elements)
            added[f"shared {label}"].append(exact_sum(amounts))
    return added


def exact_sum(numbers: Any) -> Decimal:
    return sum((Decimal(str(number)) for number in numbers), Decimal(0))
