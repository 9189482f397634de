"""Shares of many groups, which are kept as each group's part and one whole.

Multiplied out, each would have an amount for every item.
"""

from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from metaknap.instance.amounts import EXACT, Amounts, Ints, from_digits, scale
from metaknap.instance.requirement import Requirement, is_factored, revised
from metaknap.instance.size_limits import check_requirements

FEW_ENTRIES = 200_000  # Up to here, rows that are multiplied out are the quicker to solve.


def places_of_excess(whole: Amounts, limit: Decimal) -> int:
    """So many decimal places hold every amount of part − limit · whole."""
    places_of_limit = max(-int(limit.normalize(EXACT).as_tuple().exponent), 0)
    return whole.places + places_of_limit


def count_entries(require: Sequence[Requirement]) -> int:
    """Those that its factored shares would have if they were multiplied out."""
    ratios = (each._ratio for each in require if is_factored(each))
    return sum(len(ratio.whole._items) for ratio in ratios if ratio)


def all_multiplied_out(require: Sequence[Requirement]) -> list[Requirement]:
    check_requirements(len(require), count_entries(require))
    return [multiplied_out(each) for each in require]


def multiplied_out(requirement: Requirement) -> Requirement:
    ratio = requirement._ratio
    if ratio is None or not ratio.is_factored:
        return requirement
    whole = ratio.whole._amounts
    members = np.searchsorted(ratio.whole._items, requirement._items)
    excess = _excess(whole, members, ratio.limit)
    # What stands for < or > is one unit of the last place.
    coarser = 0 if excess.unrounded else places_of_excess(whole, ratio.limit) - excess.places
    at_least, at_most = (
        limit and limit.scaleb(coarser) for limit in (requirement._at_least, requirement._at_most)
    )
    return revised(
        requirement,
        items=ratio.whole._items,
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
