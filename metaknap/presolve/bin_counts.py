"""What follows from the limits of bins that differ: for the items, and for how many bins."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from metaknap.errors import InputError
from metaknap.instance.bin_types import BinTypes
from metaknap.instance.constraint import Constraint, derived_constraint
from metaknap.instance.size_limits import MAX_ENTRIES, MAX_TOTAL
from metaknap.kernels.numeric.arrays import Ints
from metaknap.kernels.state.bin_data import BARRED, NO_LIMIT
from metaknap.presolve.bin_limits import BinCosts
from metaknap.problem.bin_layout import BinLayout, BinLimit
from metaknap.problem.linked_program import HEADROOM_FOR_LINKS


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
        # The items' own amounts keep a limit only if the indicators cannot help them to.
        if (limit.indicators.amounts > 0).any():
            low = None
        if (limit.indicators.amounts < 0).any():
            high = None

        on_items = functools.partial(derived_constraint, limit.items, places=limit.places)
        if low is not None and high is not None and np.array_equal(least, most):
            yield on_items(least, at_least=low, at_most=high)
            continue
        if high is not None:
            yield on_items(least, at_most=high)
        if low is not None:
            yield on_items(most, at_least=low)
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
    offset = 0
    peak_limit = NO_LIMIT
    if costs and costs.peak:
        peak_limit = len(per_bin)
        per_bin.append(_with_finite_limits(costs.peak, copies))
        offset = per_bin[-1].at_most[0]

    may_go = bins.allowed(len(copies))
    for limit in per_bin:
        if limit.only_rises:
            may_go[:, limit.items] &= limit.amounts <= np.array(limit.at_most)[:, None]

    numbers = np.zeros(len(bins.types), np.int64)
    for k, bin_type in enumerate(bins.types):
        numbers[k] = bin_type.number or _enough_bins(k, per_bin, np.where(may_go[k], copies, 0))
    _check_size(numbers, per_bin, joint)
    if costs:
        offset += _most_lost(costs, copies, numbers)

    return BinLayout(
        numbers=numbers,
        is_always_used=np.array([not each.is_optional for each in bins.types]),
        is_unlimited=np.array([each.number is None for each in bins.types]),
        costs=costs.costs if costs else np.zeros_like(numbers),
        losses=np.where(may_go, costs.losses if costs else 0, BARRED).astype(np.int64),
        limits=per_bin + joint,
        n_capacities=bins.n_capacities,
        copies=copies,
        offset=offset,
        is_plain=False,
        peak_limit=peak_limit,
    )


def _check_size(numbers: Ints, per_bin: list[BinLimit], joint: list[BinLimit]) -> None:
    totals_in_a_bin = sum(1 + limit.indicators.size for limit in per_bin)
    n_totals = int(numbers.sum()) * max(totals_in_a_bin, 1)
    entries = sum(len(limit.items) + len(limit.indicators.members) for limit in per_bin + joint)
    if max(n_totals, len(numbers) * entries) > MAX_ENTRIES:
        raise InputError(f"the bins' limits have over {MAX_ENTRIES:,} amounts; allow fewer bins")


def _most_lost(costs: BinCosts, copies: Ints, numbers: Ints) -> int:
    lost = costs.losses.max(axis=0).astype(object) @ copies + costs.costs.astype(object) @ numbers
    of_items, of_overlaps = np.split(np.abs(costs.best_profits.units).astype(object), [len(copies)])
    earned = of_items @ copies
    if len(of_overlaps):
        earned = HEADROOM_FOR_LINKS * (earned + of_overlaps.sum())
    if lost + earned > MAX_TOTAL // 4:
        raise InputError("the profits and costs have too many digits for bins that differ")
    return int(lost)


def _with_finite_limits(limit: BinLimit, copies: Ints) -> BinLimit:
    """No limit, or one beyond all reach, becomes the most that the items can come to."""
    least, most = limit.reach(copies)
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
        members, owners, of_indicators = limit.indicators
        own = limit.amounts[min(bin_type, len(limit.amounts) - 1)]
        shared = of_indicators[min(bin_type, len(of_indicators) - 1), owners]
        amounts = np.append(own, shared).astype(object)
        if (amounts < 0).any():
            return one_each
        total = int(amounts @ copies[np.append(limit.items, members)].astype(object))
        over_half_full += 2 * total // max(limit.at_most[bin_type], 1)
    return min(one_each, over_half_full + 1)
