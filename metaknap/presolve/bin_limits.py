"""Bins that differ, in whole numbers: every limit and profit that depends on where items go."""

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from metaknap.errors import InputError
from metaknap.instance.amounts import EXACT, Amounts, joined, scale, zeros
from metaknap.instance.bin_types import BinTypes
from metaknap.instance.constraint import Constraint
from metaknap.instance.data import InstanceData
from metaknap.instance.needs import first_period_too_late
from metaknap.kernels.numeric.arrays import Flags, Ints
from metaknap.kernels.state.rows import grouped, members_of
from metaknap.problem.bin_layout import BinLimit, Indicators


class BinCosts(NamedTuple):
    """In units of the objective, and as gains, whether it is to be great or small."""

    best_profits: Amounts  # Of each term. An item's is that in the bin that suits it best.
    losses: Ints  # (types, items): how much less it gains in each type.
    costs: Ints
    peak: BinLimit | None = None  # For a min-max objective: the total whose largest is lost.


def bin_costs(data: InstanceData, bins: BinTypes) -> BinCosts:
    n_items, n_types = data.n_items, len(bins.types)
    own = [each.profits or data.profits[0] for each in bins.types]
    of_terms = data.profit_terms[0]
    of_overlaps = of_terms.at(np.arange(n_items, len(of_terms.units)))
    if bins.is_min_max:
        rows = [joined([each, of_overlaps], "profits") for each in own]
        peak, places = LimitBuilder(data, bins).peak(rows)
        nothing = Amounts(np.zeros_like(of_terms.units), places)
        losses = np.zeros((n_types, n_items), np.int64)
        return BinCosts(nothing, losses, np.zeros(n_types, np.int64), peak)

    costs = scale([each.cost for each in bins.types], "costs", str)
    whole = _in_one_unit([*own, costs, of_overlaps], "profits and costs")
    ends = np.cumsum([n_types * n_items, n_types])
    of_items, of_bins, of_others = np.split(whole.units, ends)
    gains = data.sign * of_items.reshape(n_types, n_items)
    may_go = bins.allowed(n_items)
    best = np.where(may_go, gains, gains.min(axis=0)).max(axis=0)
    losses = np.where(may_go, best - gains, 0)
    best_profits = Amounts(np.append(data.sign * best, of_others), whole.places)
    return BinCosts(best_profits, losses, of_bins)


class LimitBuilder:
    """A *term* is an item, or a shared element, which is numbered after the items."""

    def __init__(self, data: InstanceData, bins: BinTypes) -> None:
        self._data = data
        self._bins = bins
        self._n_types = len(bins.types)

        # The items that make each term present: an item itself, or all that have an element.
        n, incidence = data.n_items, data.overlaps.incidence
        terms = np.append(np.arange(n), n + incidence.elements)
        self._term_starts, order = grouped(terms, n + data.overlaps.n_elements)
        self._members = np.append(np.arange(n), incidence.items)[order]
        self._all_terms = np.arange(n + data.overlaps.n_elements)

    def limits(self, about_bins: Sequence[Constraint]) -> list[BinLimit]:
        """The capacities, the count if it is limited, and the constraints that speak of bins."""
        types, n_items = self._bins.types, self._data.n_items
        limits = [self._capacity(row) for row in range(self._bins.n_capacities)]
        if any(each.most is not None for each in types):
            fewest = [each.fewest or None for each in types]
            most = [each.most for each in types]
            ones = np.ones((1, n_items), np.int64)
            limits.append(BinLimit(np.arange(n_items), ones, fewest, most, True))
        return limits + [self._requirement(each) for each in about_bins if not each.precedence]

    def peak(self, rows: Sequence[Amounts]) -> tuple[BinLimit, int]:
        """Each bin's total of the amounts that its type has for all terms. Also their places."""
        whole = _in_one_unit(rows, "profits")
        amounts = whole.units.reshape(len(rows), -1)
        is_element = self._all_terms >= self._data.n_items
        no_limits = [None] * self._n_types
        limit = self._limit(self._all_terms, amounts, is_element, no_limits, no_limits, True)
        return limit, whole.places

    def _capacity(self, row: int) -> BinLimit:
        """With a kerf, each piece takes one more cut, and the bin has room for the spare one."""
        bins, types = self._bins, self._bins.types
        weighing = types if any(each.weights or each.kerfs for each in types) else types[:1]
        capacities = [each.capacities[row] for each in types]
        rows = []
        for number, bin_type in enumerate(weighing):
            weights = bins.weights_in(bin_type)[row]
            capacity = capacities[number]
            if bin_type.kerfs and capacity is not None:
                kerf = bin_type.kerfs[row]
                with_kerf = [EXACT.add(weight, kerf) for weight in weights.decimals()]
                weights = scale(with_kerf, "weights", str)
                capacities[number] = EXACT.add(capacity, kerf)
            rows += [weights, self._data.overlaps.weights_in(row)]

        whole = _in_one_unit(rows, "amounts of weights")
        amounts = whole.units.reshape(len(weighing), -1)
        is_element = self._all_terms >= self._data.n_items
        at_most = [None if each is None else whole.floor(each) for each in capacities]
        no_limits = [None] * self._n_types
        limit = self._limit(self._all_terms, amounts, is_element, no_limits, at_most, True)
        return limit._replace(places=whole.places)

    def _requirement(self, constraint: Constraint) -> BinLimit:
        terms = constraint.items
        by_type = constraint.by_bin_type or (constraint.amounts,)
        rows = [each or zeros(len(terms)) for each in by_type]
        whole = _in_one_unit([*rows, constraint.amounts], f"amounts of {constraint.describe()}")
        *of_types, usual = whole.units.reshape(len(rows) + 1, len(terms))
        amounts = np.array(of_types)
        is_counted = np.array([each is not None for each in by_type])
        counts_once = constraint.counts_once(self._data.n_items)

        at_least = [_rounded_up(constraint.at_least, whole.places)] * self._n_types
        most = None if constraint.at_most is None else whole.floor(constraint.at_most)
        at_most = [most] * self._n_types
        if constraint.per_bin:
            for left_out in np.flatnonzero(~is_counted).tolist():  # By its `where`.
                at_least[left_out] = at_most[left_out] = None
        else:
            amounts[:, counts_once] = np.outer(is_counted, usual[counts_once])
        limit = self._limit(terms, amounts, counts_once, at_least, at_most, constraint.per_bin)
        return limit._replace(places=whole.places)

    def precedences(self, need: Constraint) -> Iterator[BinLimit]:
        """One for each period: if the item is there by then, one that it needs is in time.

        That one is in time if it is chosen, and has no copy that is too late.
        """
        periods = np.arange(self._n_types)[:, None]
        item, needed = need.items[:1], need.items[1:]
        terms = np.concatenate([item, needed, needed])
        is_chosen = np.ones((self._n_types, len(needed)), np.int64)
        counts_once = np.ones(len(terms), bool)
        at_least, at_most = [None] * self._n_types, [0] * self._n_types
        for period in range(self._n_types):
            is_too_late = periods >= first_period_too_late(need, period)
            amounts = np.hstack([periods <= period, -is_chosen, is_too_late * is_chosen])
            yield self._limit(terms, amounts, counts_once, at_least, at_most, False)

    def _limit(
        self,
        terms: Ints,
        amounts: Ints,
        counts_once: Flags,
        at_least: Sequence[int | None],
        at_most: Sequence[int | None],
        is_per_bin: bool,
    ) -> BinLimit:
        """An item with one copy needs no indicator to count once."""
        is_item = terms < self._data.n_items
        is_linear = is_item.copy()
        is_linear[is_item] = ~counts_once[is_item] | (self._data.quantities[terms[is_item]] <= 1)

        items, of_items = terms[is_linear], amounts[:, is_linear]
        if len(np.unique(items)) < len(items):
            items, places = np.unique(items, return_inverse=True)
            of_items = of_items @ np.eye(len(items), dtype=np.int64)[places]

        needs_indicator = ~is_linear & amounts.any(axis=0)
        owners, places = members_of(self._term_starts, terms[needs_indicator])
        indicators = Indicators(self._members[places], owners, amounts[:, needs_indicator])
        return BinLimit(items, of_items, list(at_least), list(at_most), is_per_bin, indicators)


def _rounded_up(limit: Decimal | None, places: int) -> int | None:
    return None if limit is None else math.ceil(limit.scaleb(places, EXACT))


def _in_one_unit(parts: Sequence[Amounts], what: str) -> Amounts:
    whole = joined(parts, what)
    if whole.unrounded or np.abs(whole.units).sum(dtype=float) > 2**61:
        raise InputError(f"the {what} have too many digits for bins that differ; round them")
    return whole
