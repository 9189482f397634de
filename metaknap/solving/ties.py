"""Whether an exact sum, such as a payment, has another match that is as good."""

from typing import NamedTuple

import numpy as np

from metaknap.errors import NoAnswer
from metaknap.instance.constraint import Constraint, ConstraintOrigin
from metaknap.instance.data import InstanceData
from metaknap.instance.instance import Instance, data_of
from metaknap.recipes.building import build_recipe
from metaknap.results.result import Result
from metaknap.results.selection import Selection, counts_of
from metaknap.solving.solve import Question, run_recipe

_LEAST_SECONDS = 1.0
_MOST_SECONDS = 10.0
_TIMES_THE_SEARCH = 3


class Uniqueness(NamedTuple):
    is_unique: bool | None  # None if it is not proven either way.
    other: Selection | None = None  # One that is as good.


def matches_a_sum(data: InstanceData) -> bool:
    if data.bins or data.function is not None:
        return False
    if any(map(_is_an_exact_sum, data.requirements)):
        return True
    limits = [each for each in data.constraints() if each.origin is ConstraintOrigin.CAPACITY]
    return len(limits) == 1 and _limits_the_objective(data, limits[0])


def _limits_the_objective(data: InstanceData, constraint: Constraint) -> bool:
    """As in a list of amounts, to come as near a sum as can be."""
    profits = data.profits[0]
    if data.overlaps.is_stated or constraint.amounts.places != profits.places:
        return False
    amounts = np.zeros_like(profits.units)
    amounts[constraint.items] = constraint.amounts.units
    return np.array_equal(amounts, profits.units)


def _is_an_exact_sum(constraint: Constraint) -> bool:
    if constraint.at_least is None or constraint.at_least != constraint.at_most:
        return False
    sizes = np.abs(constraint.amounts.units)
    is_a_count = sizes.max(initial=0) <= 1
    return not (is_a_count or constraint.ratio)


def uniqueness_of(instance: Instance, result: Result) -> Uniqueness:
    """It looks for the two best choices, for a few times as long as the first took."""
    data = data_of(instance)
    seconds = min(max(_TIMES_THE_SEARCH * result.seconds, _LEAST_SECONDS), _MOST_SECONDS)
    recipe = build_recipe(None, {"time_limit": seconds})
    start = dict(zip(result.items, result.counts, strict=True))
    try:
        two = run_recipe(instance, recipe, result.seed, start, Question(top=2))
    except NoAnswer:
        return Uniqueness(None)

    counts = counts_of(data, result)
    for other in two.alternatives:
        is_as_good = data.sign * other.profit >= data.sign * result.profit
        if is_as_good and not np.array_equal(counts_of(data, other), counts):
            return Uniqueness(False, other)
    is_proven = two.stop != "incomplete" and all(each.optimal for each in two.alternatives)
    return Uniqueness(True if is_proven else None)
