"""Bins that differ, in whole numbers: every limit and profit that depends on where items go."""

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from metaknap.errors import InputError
from metaknap.instance.amounts import EXACT, Amounts, joined, scale, zeros
from metaknap.instance.bin_types import BinTypes
from metaknap.instance.constraint import Constraint, derived_constraint
from metaknap.instance.size_limits import MAX_ENTRIES, MAX_TOTAL
from metaknap.kernels.numeric.arrays import Ints
from metaknap.kernels.state.bin_data import BARRED
from metaknap.problem.bin_layout import BinLayout, BinLimit


class BinCosts(NamedTuple):
    """In units of the objective, and as gains, whether it is to be great or small."""

    best_profits: Amounts  # Each item's in the bin that suits it best.
    losses: Ints  # (types, items): how much less it gains in each type.
    costs: Ints


def bin_costs(bins: BinTypes, profits: Amounts, sign: int) -> BinCosts:
    n_items, n_types = len(profits.units), len(bins.types)
    own = [each.profits or profits for each in bins.types]
    costs = scale([each.cost for each in bins.types], "costs", str)
    whole = _in_one_unit([*own, costs], "profits and costs")
    gains = sign * whole.units[:-n_types].reshape(n_types, n_items)
    may_go = bins.allowed(n_items)
    best = np.where(may_go, gains, gains.min(axis=0)).max(axis=0)
    losses = np.where(may_go, best - gains, 0)
    return BinCosts(Amounts(sign * best, whole.places), losses, whole.units[-n_types:])


def bin_limits(bins: BinTypes, about_bins: Sequence[Constraint], n_items: int) -> list[BinLimit]:
    """The capacities, the count if it is limited, and the constraints that speak of bins."""
    types = bins.types
    every = np.arange(n_items)
    weighing = types if any(each.weights for each in types) else types[:1]
    limits = []
    for k in range(bins.n_capacities):
        rows = [bins.weights_in(each)[k] for each in weighing]
        capacities = [each.capacities[k] for each in types]
        limits.append(_limit(every, rows, [None] * len(types), capacities, True, "weights"))
    if any(each.most is not None for each in types):
        fewest = [each.fewest or None for each in types]
        most = [each.most for each in types]
        limits.append(BinLimit(every, np.ones((1, n_items), np.int64), fewest, most, True))
    return limits + [_limit_for(constraint, len(types)) for constraint in about_bins]


def _limit_for(constraint: Constraint, n_types: int) -> BinLimit:
    at_least = [constraint.at_least] * n_types
    at_most = [constraint.at_most] * n_types
    rows = []
    for bin_type, amounts in enumerate(constraint.by_bin_type):
        rows.append(amounts or zeros(len(constraint.items)))
        if amounts is None and constraint.per_bin:  # Its `where` leaves such bins out.
            at_least[bin_type] = at_most[bin_type] = None
    rows = rows or [constraint.amounts]
    what = constraint.describe()
    return _limit(constraint.items, rows, at_least, at_most, constraint.per_bin, what)


def _limit(
    items: Ints,
    rows: Sequence[Amounts],
    at_least: Sequence[Decimal | None],
    at_most: Sequence[Decimal | None],
    is_per_bin: bool,
    what: str,
) -> BinLimit:
    whole = _in_one_unit(rows, f"amounts of {what}")
    low = [None if x is None else math.ceil(x.scaleb(whole.places, EXACT)) for x in at_least]
    high = [None if x is None else whole.floor(x) for x in at_most]
    return BinLimit(items, whole.units.reshape(len(rows), len(items)), low, high, is_per_bin)


def _in_one_unit(parts: Sequence[Amounts], what: str) -> Amounts:
    whole = joined(parts, what)
    if whole.unrounded or np.abs(whole.units).sum(dtype=float) > 2**61:
        raise InputError(f"the {what} have too many digits for bins that differ; round them")
    return whole


def implied_constraints(
    bins: BinTypes, limits: Sequence[BinLimit], n_items: int
) -> Iterator[Constraint]:
    """What follows for the choice of items alone, wherever they go."""
    may_go = bins.allowed(n_items)
    for limit in limits:
        least, most = limit.extremes(may_go)
        low, high = limit.at_least[0], limit.at_most[0]
        if limit.is_per_bin:
            low = _over_all_bins(bins, limit.at_least, -1)
            high = _over_all_bins(bins, limit.at_most, 1)
        if low is not None and high is not None and np.array_equal(least, most):
            yield derived_constraint(limit.items, least, at_least=low, at_most=high)
            continue
        if high is not None:
            yield derived_constraint(limit.items, least, at_most=high)
        if low is not None:
            yield derived_constraint(limit.items, most, at_least=low)
    barred_everywhere = np.flatnonzero(~may_go.any(axis=0))
    if len(barred_everywhere):
        yield derived_constraint(barred_everywhere, at_most=0)


def _over_all_bins(bins: BinTypes, limits: list[Any], outwards: int) -> int | None:
    """The sum of one limit. A bin that may stay empty counts 0 instead, if that allows more."""
    total = 0
    for bin_type, limit in zip(bins.types, limits, strict=True):
        if limit is None:
            return None
        allows_more_if_used = outwards * limit > 0
        if allows_more_if_used and bin_type.number is None:
            return None
        if allows_more_if_used or not bin_type.is_optional:
            total += (bin_type.number or 0) * limit
    return total


def layout_of(
    bins: BinTypes, limits: Sequence[BinLimit], costs: BinCosts | None, copies: Ints
) -> BinLayout:
    per_bin = [_with_finite_limits(each, copies) for each in limits if each.is_per_bin]
    joint = [_with_finite_limits(each, copies) for each in limits if not each.is_per_bin]
    may_go = bins.allowed(len(copies))
    for limit in per_bin:
        if (limit.amounts >= 0).all():
            may_go[:, limit.items] &= limit.amounts <= np.array(limit.at_most)[:, None]

    numbers = np.zeros(len(bins.types), np.int64)
    for k, bin_type in enumerate(bins.types):
        numbers[k] = bin_type.number or _enough_bins(k, per_bin, np.where(may_go[k], copies, 0))
    n_totals = int(numbers.sum()) * max(len(limits), 1)
    n_amounts = len(numbers) * sum(len(limit.items) for limit in limits)
    if max(n_totals, n_amounts) > MAX_ENTRIES:
        raise InputError(f"the bins' limits have over {MAX_ENTRIES:,} amounts; allow fewer bins")

    return BinLayout(
        numbers=numbers,
        is_always_used=np.array([not each.is_optional for each in bins.types]),
        costs=costs.costs if costs else np.zeros_like(numbers),
        losses=np.where(may_go, costs.losses if costs else 0, BARRED).astype(np.int64),
        limits=per_bin + joint,
        n_capacities=bins.n_capacities,
        copies=copies,
        offset=_most_lost(costs, copies, numbers) if costs else 0,
        is_plain=False,
    )


def _most_lost(costs: BinCosts, copies: Ints, numbers: Ints) -> int:
    lost = costs.losses.max(axis=0).astype(object) @ copies + costs.costs.astype(object) @ numbers
    if lost + np.abs(costs.best_profits.units).astype(object) @ copies > MAX_TOTAL // 4:
        raise InputError("the profits and costs have too many digits for bins that differ")
    return int(lost)


def _with_finite_limits(limit: BinLimit, copies: Ints) -> BinLimit:
    """No limit, or one beyond all reach, becomes the most that the items can come to."""
    counts = copies[limit.items].astype(object)
    least = int(np.minimum(limit.amounts, 0).min(axis=0).astype(object) @ counts)
    most = int(np.maximum(limit.amounts, 0).max(axis=0).astype(object) @ counts)
    if most - least > MAX_TOTAL // 4:
        raise InputError("the amounts have too many digits for bins that differ; round them")
    return limit._replace(
        at_least=[least if x is None else min(max(x, least), most + 1) for x in limit.at_least],
        at_most=[most if x is None else min(max(x, least - 1), most) for x in limit.at_most],
    )


def _enough_bins(bin_type: int, per_bin: Sequence[BinLimit], copies: Ints) -> int:
    """So many bins of an unlimited type lose no optimum.

    Two bins that are at most half full in every limit could as well be one.
    """
    one_each = max(int(copies.sum()), 1)
    over_half_full = 0
    for limit in per_bin:
        amounts = limit.amounts[min(bin_type, len(limit.amounts) - 1)]
        if (amounts < 0).any():
            return one_each
        over_half_full += 2 * int(amounts @ copies[limit.items]) // max(limit.at_most[bin_type], 1)
    return min(one_each, over_half_full + 1)
