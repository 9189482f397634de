"""The pricing problem of one type of bin: its most valuable patterns, for any values."""

import math
from typing import NamedTuple

import numpy as np

from metaknap.builtin.solvers.bins.best_load import best_load
from metaknap.builtin.solvers.bins.column_generation.enumeration import (
    BinRows,
    Candidates,
    Found,
    search_patterns,
)
from metaknap.builtin.solvers.bins.column_generation.patterns import PatternList, joined
from metaknap.kernels import Flags, Floats, Ints, Lots
from metaknap.kernels.state.bin_data import NO_INDICATOR
from metaknap.kernels.state.rows import members_of

_VALUE_BITS = 44  # Values are rounded up to whole numbers, whose total has so many bits.
_ANY_VALUE = -(2**62)
_PATTERNS_PER_CALL = 4
_MOST_CAPACITIES = 8  # In the surrogate constraint.
_STATES = 100_000  # The most that a knapsack may visit.
_FEW_NODES = 2000
# Work, in about nanoseconds.
_NODE = 25
_CALL = 80_000
_KNAPSACK = 200_000


class Priced(NamedTuple):
    patterns: PatternList
    bound: float  # No pattern is worth more. It is −∞ if there is none.
    is_complete: bool
    work: int


class Pricer:
    """Its items are placements: the `columns` of a program."""

    def __init__(self, bin_type: int, columns: Ints, most: Ints, rows: BinRows) -> None:
        self.columns = columns
        self._type = bin_type
        self._most = most
        self._rows = rows

        # Capacities are the limits that nothing lowers, and that these items could pass.
        items = np.repeat(np.arange(len(columns)), np.diff(rows.starts))
        is_own = rows.indicators == NO_INDICATOR
        reach = np.bincount(
            rows.limits, is_own * rows.amounts * most[items].astype(float), len(rows.at_most)
        )
        excess = reach / np.maximum(rows.at_most, 1)
        excess[rows.limits[rows.amounts < 0]] = 0
        tightest = np.argsort(-excess, kind="stable")[:_MOST_CAPACITIES]
        limits = tightest[excess[tightest] > 1]

        self._capacities = np.maximum(rows.at_most[limits], 0)
        self._sizes = np.zeros((len(limits), len(columns)), np.int64)
        for sizes, limit in zip(self._sizes, limits, strict=True):
            entries = is_own & (rows.limits == limit)
            sizes[items[entries]] = rows.amounts[entries]
        self.shares = self._sizes / np.maximum(self._capacities, 1)[:, None]
        self._multipliers = np.full(len(limits), 1 / max(len(limits), 1))

        # An item of no value is worth having only if it helps to meet a limit.
        helps = np.where(rows.amounts > 0, rows.at_least[rows.limits] > 0, True)
        helps |= np.isin(rows.limits, rows.limits[rows.amounts < 0])
        self._may_help = np.zeros(len(columns), bool)
        self._may_help[items[helps]] = True

    @property
    def usual_length(self) -> float:
        """About how many different items a pattern has."""
        if not self.shares.size:
            return len(self.columns)
        return min(len(self.columns), 1 / float(self.shares.mean(axis=1).max()))

    def best(self, values: Floats, upper: Ints, nodes: int, stop_flag: Flags) -> Priced:
        """A few good patterns, and a bound. `values` and `upper` are for every column."""
        most = np.minimum(self._most, upper[self.columns])
        whole, scale = _rounded_up(values[self.columns], most)
        candidates = self._candidates(whole, np.where((whole > 0) | self._may_help, most, 0))
        self._adjust_multipliers(candidates)

        priced = self._search(candidates, _ANY_VALUE, True, _FEW_NODES, _PATTERNS_PER_CALL)
        if not priced.is_complete and len(self._capacities):
            priced = self._with_one_capacity(candidates, priced, stop_flag)
        if not priced.is_complete and nodes > _FEW_NODES:
            deeper = self._search(candidates, _ANY_VALUE, True, nodes, _PATTERNS_PER_CALL)
            priced = deeper._replace(
                bound=min(deeper.bound, priced.bound), work=deeper.work + priced.work
            )
        return priced._replace(bound=priced.bound / scale)

    def all_above(
        self, values: Floats, upper: Ints, least: float, most_patterns: int, nodes: int
    ) -> Priced:
        """If it is complete, it has every pattern of at least that value."""
        most = np.minimum(self._most, upper[self.columns])
        whole, scale = _rounded_up(values[self.columns], most)
        floor = math.floor(np.clip(least * scale, _ANY_VALUE, -_ANY_VALUE))
        return self._search(self._candidates(whole, most), floor, False, nodes, most_patterns)

    def _candidates(self, values: Ints, most: Ints) -> Candidates:
        items = np.flatnonzero(most > 0)
        weights = (self._multipliers @ self.shares)[items]
        ratios = values[items] / np.maximum(weights, 1e-100)
        order = np.argsort(-ratios, kind="stable")
        items = items[order]
        return Candidates(items, values[items], weights[order], most[items])

    def _adjust_multipliers(self, candidates: Candidates) -> None:
        """A capacity that the surrogate's fractional choice overfills counts more next time."""
        if len(self._multipliers) < 2:
            return
        items, values, weights, most = candidates
        room = 1 - ((weights * most).cumsum() - weights * most)
        copies = np.where(values > 0, np.clip(room / np.maximum(weights, 1e-100), 0, most), 0)
        loads = self.shares[:, items] @ copies
        multipliers = self._multipliers * np.exp(np.clip(loads - 1, -0.5, 0.5)) + 1e-3
        self._multipliers = multipliers / multipliers.sum()

    def _search(
        self, candidates: Candidates, least: int, seeks_best: bool, nodes: int, most_patterns: int
    ) -> Priced:
        n = len(candidates.items)
        entries = most_patterns * (n if seeks_best else min(n, 30)) + n
        values = np.empty(most_patterns, np.int64)
        found = Found(
            values, np.zeros(most_patterns + 1, np.int64), *np.empty((2, entries), np.int64)
        )
        count, is_complete, left, bound = search_patterns(
            self._rows, candidates, least, seeks_best, nodes, found
        )

        end = found.starts[count]
        columns = self.columns[found.items[:end]]
        types = np.full(count, self._type)
        patterns = PatternList(types, found.starts[: count + 1], columns, found.counts[:end])
        if is_complete:
            bound = float(values[:count].max()) if count else -math.inf
        return Priced(patterns, bound, is_complete, _CALL + _NODE * (nodes - left))

    def _with_one_capacity(
        self, candidates: Candidates, so_far: Priced, stop_flag: Flags
    ) -> Priced:
        """The tightest alone is a knapsack. If its best keeps the other limits, none is better."""
        items, values, _, most = candidates
        tightest = int(self._multipliers.argmax())
        lots = Lots.of(most)
        sizes = self._sizes[tightest, items][lots.columns] * lots.sizes
        gains = values[lots.columns] * lots.sizes
        chosen, bound = best_load(gains, sizes, int(self._capacities[tightest]), _STATES, stop_flag)
        counts = lots.copies_of(np.flatnonzero(chosen))
        held = np.flatnonzero(counts)

        priced = so_far._replace(bound=min(so_far.bound, bound), work=so_far.work + _KNAPSACK)
        if not self._allows(items[held], counts[held]):
            return priced
        starts = np.array([0, len(held)])
        best = PatternList(np.array([self._type]), starts, self.columns[items[held]], counts[held])
        return priced._replace(patterns=joined([so_far.patterns, best]), is_complete=True)

    def _allows(self, items: Ints, counts: Ints) -> bool:
        rows = self._rows
        places, entries = members_of(rows.starts, items)
        indicators = rows.indicators[entries]
        times = np.where(indicators == NO_INDICATOR, counts[places], 0)
        _, firsts = np.unique(indicators, return_index=True)
        times[firsts[indicators[firsts] != NO_INDICATOR]] = 1
        totals = np.zeros_like(rows.at_most)
        np.add.at(totals, rows.limits[entries], times * rows.amounts[entries])
        return bool(((rows.at_least <= totals) & (totals <= rows.at_most)).all())


def _rounded_up(values: Floats, most: Ints) -> tuple[Ints, float]:
    """Also their scale. It is a power of two, which adds no error."""
    values = np.where(most > 0, values, 0)
    _, exponent = math.frexp(float(np.abs(values) @ most) + 1e-100)
    scale = 2.0 ** (_VALUE_BITS - exponent)
    return np.ceil(values * scale).astype(np.int64), scale
