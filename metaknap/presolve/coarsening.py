"""A relaxation of an instance whose amounts have too many digits, such as computed floats.

Each such amount goes to the nearest decimal of fewer digits. Every limit is widened by all
that this can have changed a total, so no valid choice is lost. That is as quick to prove as data
that its user had rounded, and its optimum is nearly always valid as the amounts truly are.
"""

from decimal import Decimal
from typing import Any, NamedTuple

import attrs
import numpy as np

from metaknap.instance.amounts import EXACT, Amounts, Ints, scale_integers
from metaknap.instance.constraint import Constraint
from metaknap.instance.data import InstanceData
from metaknap.instance.size_limits import MAX_TOTAL
from metaknap.presolve.formulation import formulate
from metaknap.presolve.restrictions import Restrictions

# Beside the mean amount.
_TOTAL_ERROR = Decimal("1e-13")
_FIRST_UNIT = Decimal("1e-9")  # It clears the noise from a value such as 3 · 0.1.
_NOISE = Decimal("1e-14")


class Coarse(NamedTuple):
    amounts: Amounts
    error: Decimal  # No total is further than this from the true one.


def with_finite_quantities(data: InstanceData, restrictions: Restrictions) -> InstanceData:
    """An amount's error counts for each copy. No choice that could be the best is lost."""
    if not data.has_copies:
        return data
    upper = formulate(data, restrictions, loosened=True, may_factor=True).program.upper
    return attrs.evolve(data, quantities=upper[: data.n_items])


def _most_of_each_term(data: InstanceData) -> Ints:
    return np.append(data.quantities, np.ones(data.overlaps.n_terms, np.int64))


def with_coarse_profits(data: InstanceData) -> tuple[InstanceData, Decimal]:
    """Also the error of any choice's profit."""
    terms, error = _coarse(data.profit_terms[0], _most_of_each_term(data))
    if not error:
        return data, error
    ends = [data.n_items, data.n_items + data.overlaps.n_elements]
    of_items, of_elements, of_pairs = _split(terms, ends)
    pairs = data.overlaps.pairs._replace(profits=of_pairs)
    overlaps = data.overlaps._replace(profits=(of_elements,), pairs=pairs)
    return attrs.evolve(data, profits=(of_items,), overlaps=overlaps), error


def with_wider_limits(data: InstanceData) -> InstanceData:
    """The same record, if no limit has amounts with too many digits."""
    most = _most_of_each_term(data)
    requirements = tuple(_widened(each, most) for each in data.requirements)
    if requirements != data.requirements:
        data = attrs.evolve(data, requirements=requirements)
    rows = [_coarse(row, most[: len(row.units)]) for row in data.weight_terms]
    errors = [row.error for row in rows]
    if not any(errors):
        return data

    def wider(capacities: tuple[Any, ...]) -> tuple[Decimal, ...]:
        return tuple(map(EXACT.add, capacities, errors))

    weights, of_elements = zip(*(_split(row.amounts, [data.n_items]) for row in rows), strict=True)
    bins = data.bins
    if bins is not None and not data.has_bins_that_differ:
        types = tuple(each._replace(capacities=wider(each.capacities)) for each in bins.types)
        bins = bins._replace(types=types, weights=weights)
    overlaps = data.overlaps._replace(weights=of_elements)
    capacities = wider(data.capacities)
    return attrs.evolve(data, weights=weights, capacities=capacities, overlaps=overlaps, bins=bins)


def _widened(constraint: Constraint, most: Ints) -> Constraint:
    if constraint.is_factored or constraint.is_about_bins:
        return constraint
    amounts, error = _coarse(constraint.amounts, most[constraint.items])
    if not error:
        return constraint
    low, high = constraint.at_least, constraint.at_most
    return attrs.evolve(
        constraint,
        amounts=amounts,
        at_least=None if low is None else EXACT.subtract(low, error),
        at_most=None if high is None else EXACT.add(high, error),
    )


def _coarse(amounts: Amounts, most: Ints) -> Coarse:
    if amounts.can_add(most):
        return Coarse(amounts, Decimal(0))
    units, places = amounts.exact_units()
    counts = most.astype(object)
    n_copies = max(int(counts.sum()), 1)
    size = max(int(np.abs(units) @ counts), 1)
    mean = EXACT.divide(size, n_copies)
    n_too_many = len(str(2 * size // MAX_TOTAL))  # Digits.
    for share in (_FIRST_UNIT, _TOTAL_ERROR / n_copies):
        n_lost = max((share * mean).adjusted(), n_too_many)
        nearest = (units + 10**n_lost // 2) // 10**n_lost * 10**n_lost
        error = int(np.abs(units - nearest) @ counts)
        if error <= _NOISE * mean * n_copies:
            break
    coarse = scale_integers(nearest, places, "amounts")
    return Coarse(coarse, Decimal(error).scaleb(-places, EXACT))


def _split(amounts: Amounts, ends: list[int]) -> list[Amounts]:
    return [amounts.at(terms) for terms in np.split(np.arange(len(amounts.units)), ends)]
