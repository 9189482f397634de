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
from metaknap.builtin.solvers.bins.column_generation.surrogate import Surrogate, candidates_for
from metaknap.kernels import Flags, Floats, Ints, Lots
from metaknap.kernels.state.bin_data import NO_INDICATOR
from metaknap.kernels.state.rows import members_of

FEW_NODES = 1000
_ANY_VALUE = -(2**62)
_PATTERNS_PER_CALL = 4
_MOST_CAPACITIES = 8  # In the surrogate constraint.
_STATES = 100_000  # The most that a knapsack may visit.
# Work, in about nanoseconds.
_NODE = 40
_CALL = 60_000
_KNAPSACK = 200_000


class Priced(NamedTuple):
    patterns: PatternList
    bound: float  # Where it seeks the best, no pattern is worth more. It may be −∞.
    is_complete: bool
    work: int


class Pricer:
    """Its items are placements: the `columns` of a program."""

    def __init__(self, bin_type: int, columns: Ints, most: Ints, rows: BinRows) -> None:
        self.columns = columns
        self._type = bin_type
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
        multipliers = np.full(len(limits), 1 / max(len(limits), 1))

        # An item of no value is worth having only if it helps to meet a limit.
        helps = np.where(rows.amounts > 0, rows.at_least[rows.limits] > 0, True)
        helps |= np.isin(rows.limits, rows.limits[rows.amounts < 0])
        may_help = np.zeros(len(columns), bool)
        may_help[items[helps]] = True
        self._surrogate = Surrogate(columns, most, may_help, self.shares, multipliers)
        self._has_one_limit = np.count_nonzero(excess > 1) == 1 and not rows.n_indicators

    @property
    def usual_length(self) -> float:
        """About how many different items a pattern has."""
        if not self.shares.size:
            return len(self.columns)
        return min(len(self.columns), 1 / float(self.shares.mean(axis=1).max()))

    def best(self, values: Floats, upper: Ints, nodes: int, stop_flag: Flags) -> Priced:
        """A few good patterns, and a bound. `values` and `upper` are for every column."""
        candidates, scale = self._candidates(values, upper, keeps_all=False)
        first_nodes = FEW_NODES if self._has_one_limit else nodes
        priced = self._search(candidates, _ANY_VALUE, True, first_nodes, _PATTERNS_PER_CALL)
        is_worth_a_knapsack = self._has_one_limit or (nodes > FEW_NODES and len(self._capacities))
        if not priced.is_complete and is_worth_a_knapsack:
            priced = self._with_one_capacity(candidates, priced, stop_flag)
        if not priced.is_complete and nodes > first_nodes:
            deeper = self._search(candidates, _ANY_VALUE, True, nodes, _PATTERNS_PER_CALL)
            bound = min(deeper.bound, priced.bound)
            priced = deeper._replace(bound=bound, work=deeper.work + priced.work)
        return priced._replace(bound=priced.bound / scale)

    def all_above(
        self, values: Floats, upper: Ints, least: float, most_patterns: int, nodes: int
    ) -> Priced:
        """If it is complete, it has every pattern of at least that value."""
        candidates, scale = self._candidates(values, upper, keeps_all=True)
        floor = math.floor(min(max(least * scale, _ANY_VALUE), -_ANY_VALUE))
        return self._search(candidates, floor, False, nodes, most_patterns)

    def _candidates(self, values: Floats, upper: Ints, keeps_all: bool) -> tuple[Candidates, float]:
        items, whole, weights, most, scale = candidates_for(
            self._surrogate, values, upper, keeps_all
        )
        return Candidates(items, whole, weights, most), scale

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
            bound = float(values[count - 1]) if count else -math.inf
        return Priced(patterns, bound, is_complete, _CALL + _NODE * (nodes - left))

    def _with_one_capacity(
        self, candidates: Candidates, so_far: Priced, stop_flag: Flags
    ) -> Priced:
        """The tightest alone is a knapsack. If its best keeps the other limits, none is better."""
        items, values, _, most = candidates
        tightest = int(self._surrogate.multipliers.argmax())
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
