"""How many copies of each item are worth considering, where very many or any number are allowed."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from metaknap.errors import InputError, quoted
from metaknap.instance.amounts import Amounts, Ints
from metaknap.instance.instance import Instance, derived, has_bins_that_differ, n_elements
from metaknap.instance.requirement import Requirement
from metaknap.instance.size_limits import MANY_COPIES, MAX_COPIES, UNLIMITED
from metaknap.presolve.soft_constraints import MissLimit, for_copies

# One side of a requirement, as Σ amount · copies <= limit, in exact numbers.
Side = tuple[list[int], list[Any], Any]


def most_copies(instance: Instance, requirements: Sequence[Requirement], keep: Ints) -> Ints:
    """No optimum is lost within these, and neither are choices with up to `keep` copies.

    The elements follow the items, with 1 each.
    """
    quantities = np.ones(instance.n_items + n_elements(instance), np.int64)
    if instance._quantities is not None:
        quantities[: instance.n_items] = instance._quantities
    is_loose = quantities > MANY_COPIES
    if not is_loose.any():
        return quantities
    upper: list[Any] = [math.inf if q == UNLIMITED else q for q in quantities.tolist()]
    touched = [each for each in requirements if not each.once and is_loose[each._items].any()]
    sides = [side for each in touched for side in _sides(each)]
    sign = -1 if instance.minimize else 1
    is_wanted = np.array([sign * profit > 0 for profit in instance._columns[0].decimals()])
    is_wanted |= has_bins_that_differ(instance)  # A single bin may need more than all do.
    unwanted = np.flatnonzero(is_loose[: instance.n_items] & ~is_wanted).tolist()
    before = None
    while before != (endless := upper.count(math.inf)):
        before = endless
        for side in sides:
            _limit_by(side, upper)
        needed = _needed(sides, upper, unwanted)
        for item in unwanted:
            upper[item] = min(upper[item], max(needed[item], int(keep[item]), 1))
    for item in (item for item, most in enumerate(upper) if most > MAX_COPIES):
        name = quoted(instance.names[item]) if instance.names else f"item {item}"
        raise InputError(
            f"nothing keeps the copies of {name} within {MAX_COPIES:,}; give it a quantity"
        )
    # A shared element follows from its items, so it is for them to give way to a limit.
    quantities[: instance.n_items] = upper[: instance.n_items]
    return quantities


def most_copies_with(
    instance: Instance,
    firm: list[Requirement],
    soft: list[Requirement],
    leeway: MissLimit,
    keep: Ints,
) -> Ints:
    """Where the `soft` requirements may be missed. Any copy may then bring the choice nearer."""
    stated = (
        np.ones(instance.n_items, np.int64)
        if instance._quantities is None
        else instance._quantities
    )
    keep = np.where(stated == UNLIMITED, keep, stated)
    signs_differ = (each for each in soft if (each._amounts.units < 0).any() and not each.once)
    if any(UNLIMITED in stated[each._items[each._items < len(stated)]] for each in signs_differ):
        keep = np.full_like(keep, UNLIMITED)
    if leeway.most is None:  # No item is wanted for its profit.
        nothing = Amounts(np.zeros_like(stated), 0)
        instance = derived(instance, columns=(nothing, *instance._columns[1:]))
    return most_copies(instance, firm + for_copies(soft, leeway), keep)


def _sides(requirement: Requirement) -> list[Side]:
    amounts, items = requirement._amounts, requirement._items.tolist()
    values: list[Any] = (
        [*map(Fraction, amounts.unrounded)] if amounts.unrounded else amounts.units.tolist()
    )
    unit = 1 if amounts.unrounded else 10**amounts.places
    sides = []
    for sign, limit in ((1, requirement._at_most), (-1, requirement._at_least)):
        if limit is not None:
            room = sign * Fraction(limit) * unit
            sides.append(
                (
                    items,
                    [sign * value for value in values],
                    room if amounts.unrounded else math.floor(room),
                )
            )
    return sides


def _limit_by(side: Side, upper: list[Any]) -> None:
    items, amounts, limit = side
    pairs = list(zip(items, amounts, strict=True))
    if all(upper[item] < math.inf for item, amount in pairs if amount < 0):
        room = limit - sum(amount * upper[item] for item, amount in pairs if amount < 0)
        for item, amount in pairs:
            if amount > 0:
                upper[item] = min(upper[item], max(room // amount, 0))


def _needed(sides: list[Side], upper: list[Any], unwanted: list[int]) -> dict[int, Any]:
    """So many copies satisfy every minimum that the item counts towards, whatever else is taken."""
    needed: dict[int, Any] = dict.fromkeys(unwanted, 0)
    for items, amounts, limit in sides:
        pairs = list(zip(items, amounts, strict=True))
        is_endless = any(upper[item] == math.inf for item, amount in pairs if amount > 0)
        excess = 0 if is_endless else sum(a * upper[item] for item, a in pairs if a > 0) - limit
        for item, amount in pairs:
            if amount < 0 and item in needed:
                needed[item] = max(needed[item], math.inf if is_endless else -(excess // amount))
    return needed
