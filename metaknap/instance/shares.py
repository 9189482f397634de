"""Shares of many groups, which are kept as each group's part and one whole.

Multiplied out, each would have an amount for every item.
"""

from collections.abc import Sequence
from decimal import Decimal

import attrs
import numpy as np

from metaknap.instance.amounts import EXACT, Amounts, Ints, from_digits, places_of, scale
from metaknap.instance.constraint import Constraint
from metaknap.instance.size_limits import check_requirements

FEW_ENTRIES = 200_000  # Up to here, rows that are multiplied out are the quicker to solve.


def places_of_excess(whole: Amounts, limit: Decimal) -> int:
    """So many decimal places hold every amount of part − limit · whole."""
    return whole.places + max(places_of(limit), 0)


def count_entries(constraints: Sequence[Constraint]) -> int:
    """Those that its factored shares would have if they were multiplied out."""
    ratios = (each.ratio for each in constraints if each.is_factored)
    return sum(len(ratio.whole.items) for ratio in ratios if ratio)


def all_multiplied_out(constraints: Sequence[Constraint]) -> tuple[Constraint, ...]:
    check_requirements(len(constraints), count_entries(constraints))
    return tuple(map(multiplied_out, constraints))


def multiplied_out(constraint: Constraint) -> Constraint:
    ratio = constraint.ratio
    if ratio is None or not ratio.is_factored:
        return constraint
    whole = ratio.whole.amounts
    members = np.searchsorted(ratio.whole.items, constraint.items)
    excess = _excess(whole, members, ratio.limit)
    # What stands for < or > is one unit of the last place.
    coarser = 0 if excess.unrounded else places_of_excess(whole, ratio.limit) - excess.places
    at_least = constraint.at_least and constraint.at_least.scaleb(coarser)
    at_most = constraint.at_most and constraint.at_most.scaleb(coarser)
    return attrs.evolve(
        constraint,
        items=ratio.whole.items,
        amounts=excess,
        at_least=at_least,
        at_most=at_most,
        ratio=ratio._replace(is_factored=False),
    )


def _excess(whole: Amounts, members: Ints, limit: Decimal) -> Amounts:
    """A member's amount in the part is its amount in the whole."""
    unit = Decimal(1).scaleb(-whole.places)
    factors = [EXACT.multiply(-limit, unit), EXACT.multiply(EXACT.subtract(1, limit), unit)]
    is_member = np.zeros(len(whole.units), np.int64)
    is_member[members] = 1
    if excess := from_digits(whole.units, factors, is_member):
        return excess
    pairs = zip(whole.units.tolist(), is_member.tolist(), strict=True)
    return scale([EXACT.multiply(units, factors[which]) for units, which in pairs], "amounts", str)
