"""For `closest`: requirements that may be violated, at a cost."""

import math
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import attrs

from metaknap.instance.amounts import EXACT
from metaknap.instance.constraint import Constraint, ConstraintOrigin


class Softening(NamedTuple):
    most_violation: Fraction | None = None  # In all. With None, the search is for the least.

    @property
    def ignores_profit(self) -> bool:
        return self.most_violation is None


def is_soft(constraint: Constraint) -> bool:
    """A capacity never gives way, and no slack can be put in a bin."""
    return constraint.origin is not ConstraintOrigin.CAPACITY and not constraint.is_about_bins


def scale_of(constraint: Constraint, limit: Decimal) -> Fraction:
    """What a violation is a share of: the limit, or where that is no size, the mean amount."""
    if limit and constraint.ratio is None:
        return abs(Fraction(limit))
    sizes = [abs(Fraction(value)) for value in constraint.amounts.decimals() if value]
    return sum(sizes, Fraction(0)) / len(sizes) if sizes else Fraction(1)


def violation(constraint: Constraint, total: Decimal) -> Fraction:
    low, high = constraint.at_least, constraint.at_most
    share = Fraction(0)
    if low is not None and total < low:
        share += Fraction(EXACT.subtract(low, total)) / scale_of(constraint, low)
    if high is not None and total > high:
        share += Fraction(EXACT.subtract(total, high)) / scale_of(constraint, high)
    return share


def widened(constraint: Constraint, share: Fraction) -> Constraint:
    """It is met by just the totals that violate it by that share at most."""
    exponents = [int(value.as_tuple().exponent) for value in constraint.amounts.decimals()]
    places = -min([0, *exponents])

    def moved(limit: Decimal | None, outwards: int) -> Decimal | None:
        if limit is None:
            return None
        reach = outwards * Fraction(limit) + share * scale_of(constraint, limit)
        return Decimal(outwards * math.floor(reach * 10**places)).scaleb(-places, EXACT)

    at_least, at_most = moved(constraint.at_least, -1), moved(constraint.at_most, 1)
    return attrs.evolve(constraint, at_least=at_least, at_most=at_most)


def still_limiting(soft: Sequence[Constraint], softening: Softening) -> list[Constraint]:
    """What these constraints still say of the copies of items that have no quantity."""
    limiting = []
    for each in soft:
        if (each.amounts.units >= 0).all():
            share = softening.most_violation
            at_most = None if share is None else widened(each, share).at_most
            limiting.append(attrs.evolve(each, at_most=at_most))
    return limiting


def whole_costs(costs: Sequence[Fraction], most: Fraction | None) -> tuple[list[int], int, bool]:
    """The costs of the slack and the limit on their total as whole numbers, and if they are exact.

    Where they are not, a total that was within the limit still is.
    """
    total = sum(costs, Fraction(1))
    denominator = math.lcm(*{cost.denominator for cost in costs})
    is_exact = total * denominator < 2**60
    factor = Fraction(denominator) if is_exact else 2**60 / total
    limit = 0 if most is None else math.floor(min(most, total) * factor)
    return [math.floor(cost * factor) for cost in costs], limit, is_exact
