"""For `closest`: requirements that may be missed, at a cost."""

import math
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from metaknap.instance.amounts import EXACT
from metaknap.instance.requirement import Requirement, is_about_bins, revised


class MissLimit(NamedTuple):
    """With no `most`, the search is for the least total miss, and not for profit."""

    most: Fraction | None = None


def may_be_missed(requirement: Requirement) -> bool:
    return not (requirement._is_firm or is_about_bins(requirement))


def is_kept_for_bins(requirement: Requirement) -> bool:
    """Whether it is firm only because no slack can be put in a bin."""
    return is_about_bins(requirement) and not requirement._is_firm


def measure(requirement: Requirement, limit: Decimal) -> Fraction:
    """What a miss is a share of: the limit, or where that is no size, the mean amount."""
    if limit and requirement._ratio is None:
        return abs(Fraction(limit))
    sizes = [abs(Fraction(value)) for value in requirement._amounts.decimals() if value]
    return sum(sizes, Fraction(0)) / len(sizes) if sizes else Fraction(1)


def miss(requirement: Requirement, total: Decimal) -> Fraction:
    low, high, share = requirement._at_least, requirement._at_most, Fraction(0)
    if low is not None and total < low:
        share += Fraction(EXACT.subtract(low, total)) / measure(requirement, low)
    if high is not None and total > high:
        share += Fraction(EXACT.subtract(total, high)) / measure(requirement, high)
    return share


def widened(requirement: Requirement, share: Fraction) -> Requirement:
    """It is met by just the totals that miss it by that share at most."""
    exponents = (-int(value.as_tuple().exponent) for value in requirement._amounts.decimals())
    places, ends = max([0, *exponents]), []
    for limit, sign in ((requirement._at_least, -1), (requirement._at_most, 1)):
        if limit is not None:
            reach = (sign * Fraction(limit) + share * measure(requirement, limit)) * 10**places
            limit = Decimal(sign * math.floor(reach)).scaleb(-places, EXACT)
        ends.append(limit)
    return revised(requirement, at_least=ends[0], at_most=ends[1])


def for_copies(require: Sequence[Requirement], leeway: MissLimit) -> list[Requirement]:
    """What still limits the copies of items that have no quantity."""
    kept = []
    for each in require:
        if not may_be_missed(each):
            kept.append(each)
        elif (each._amounts.units >= 0).all():
            most = None if leeway.most is None else widened(each, leeway.most)._at_most
            kept.append(revised(each, at_most=most))
    return kept


def whole_costs(costs: Sequence[Fraction], most: Fraction | None) -> tuple[list[int], int, bool]:
    """The costs of the slack and the limit on their total as whole numbers, and if they are exact.

    Where they are not, a total that was within the limit still is.
    """
    total, scale = sum(costs, Fraction(1)), math.lcm(*{cost.denominator for cost in costs})
    is_exact = total * scale < 2**60
    factor = Fraction(scale) if is_exact else 2**60 / total
    limit = 0 if most is None else math.floor(min(most, total) * factor)
    return [math.floor(cost * factor) for cost in costs], limit, is_exact


def powers_of_two(most: int) -> list[int]:
    """Some of which add up to any number up to `most`."""
    return (1 << np.arange(max(most, 0).bit_length())).tolist()  # type: ignore[no-any-return]
