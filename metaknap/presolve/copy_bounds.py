"""How many copies of each item are worth considering, where very many or any number are allowed."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from metaknap.errors import InputError, quoted
from metaknap.instance.constraint import Constraint
from metaknap.instance.data import InstanceData
from metaknap.instance.size_limits import MANY_COPIES, MAX_COPIES, UNLIMITED
from metaknap.kernels.numeric.arrays import Flags, Ints
from metaknap.presolve.restrictions import Restrictions
from metaknap.presolve.soft_constraints import still_limiting


class _Inequality(NamedTuple):
    """Σ amount · copies <= limit, in exact numbers."""

    terms: list[tuple[int, Any]]  # Each is an item and its amount.
    limit: Any


def most_copies(
    data: InstanceData, firm: list[Constraint], soft: list[Constraint], restrictions: Restrictions
) -> Ints:
    """No optimum is lost within these. The shared elements follow the items, with 1 each."""
    quantities = np.append(data.quantities, np.ones(data.overlaps.n_elements, np.int64))
    is_loose = quantities > MANY_COPIES
    if not is_loose.any():
        return quantities

    softening = restrictions.softening
    constraints = firm + still_limiting(soft, softening) if softening else firm
    inequalities = []
    for each in constraints:
        if not each.once and is_loose[each.items].any():
            inequalities += _inequalities(each)
    unwanted = np.flatnonzero(is_loose[: data.n_items] & ~_may_gain(data, restrictions)).tolist()
    kept = _copies_to_keep(data, soft, restrictions)

    upper: list[Any] = [math.inf if most == UNLIMITED else most for most in quantities.tolist()]
    n_endless = None
    while n_endless != upper.count(math.inf):
        n_endless = upper.count(math.inf)
        for inequality in inequalities:
            _narrow(upper, inequality)
        for item, needed in _needed(inequalities, upper, unwanted).items():
            upper[item] = min(upper[item], max(needed, int(kept[item]), 1))

    for item, most in enumerate(upper):
        if most > MAX_COPIES:
            name = quoted(data.names[item]) if data.names else f"item {item}"
            raise InputError(
                f"nothing keeps the copies of {name} within {MAX_COPIES:,}; give it a quantity"
            )
    # A shared element follows from its items, so it is for them to give way to a limit.
    quantities[: data.n_items] = upper[: data.n_items]
    return quantities


def _may_gain(data: InstanceData, restrictions: Restrictions) -> Flags:
    """Whether more copies of each item than the constraints need could be better."""
    if data.has_bins_that_differ:  # A single bin may need more than all do.
        return np.ones(data.n_items, bool)
    if restrictions.softening and restrictions.softening.ignores_profit:
        return np.zeros(data.n_items, bool)
    return data.sign * data.profits[0].signs() > 0


def _copies_to_keep(data: InstanceData, soft: list[Constraint], restrictions: Restrictions) -> Ints:
    """So many stay in, even of an item that only loses."""
    references = list(restrictions.earlier_choices)
    if restrictions.near:
        references.append(restrictions.near.centre)
    kept = np.zeros(data.n_items, np.int64)
    for choice in references:
        kept = np.maximum(kept, choice + 1)
    if not restrictions.softening:
        return kept

    # Any copy may bring the choice nearer to the soft constraints.
    is_unlimited = data.quantities == UNLIMITED
    for each in soft:
        has_both_signs = (each.amounts.units < 0).any() and not each.once
        if has_both_signs and is_unlimited[each.items[each.items < data.n_items]].any():
            return np.full_like(kept, UNLIMITED)
    return np.where(is_unlimited, kept, data.quantities)


def _inequalities(constraint: Constraint) -> list[_Inequality]:
    units, places = constraint.amounts.exact_units()
    terms = list(zip(constraint.items.tolist(), units.tolist(), strict=True))
    inequalities = []
    for sign, limit in ((1, constraint.at_most), (-1, constraint.at_least)):
        if limit is not None:
            room = math.floor(sign * Fraction(limit) * Fraction(10) ** places)
            inequalities.append(_Inequality([(item, sign * each) for item, each in terms], room))
    return inequalities


def _narrow(upper: list[Any], inequality: _Inequality) -> None:
    room = inequality.limit
    for item, amount in inequality.terms:
        if amount < 0:
            if upper[item] == math.inf:
                return
            room -= amount * upper[item]
    for item, amount in inequality.terms:
        if amount > 0:
            upper[item] = min(upper[item], max(room // amount, 0))


def _needed(
    inequalities: Sequence[_Inequality], upper: list[Any], unwanted: list[int]
) -> dict[int, Any]:
    """So many copies satisfy every minimum that the item counts towards, whatever else is taken."""
    needed: dict[int, Any] = dict.fromkeys(unwanted, 0)
    for terms, limit in inequalities:
        against = [(upper[item], amount) for item, amount in terms if amount > 0]
        is_endless = any(most == math.inf for most, _ in against)
        excess = 0 if is_endless else sum(most * amount for most, amount in against) - limit
        for item, amount in terms:
            if amount < 0 and item in needed:
                needed[item] = max(needed[item], math.inf if is_endless else -(excess // amount))
    return needed
