"""Column generation: the master gives each size a dual, and a knapsack finds the best pattern."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from metaknap.builtin.solvers.bins.best_load import best_load
from metaknap.builtin.solvers.bins.column_generation.master import PatternPool, improve, new_master
from metaknap.kernels import Flags, Floats, Ints, Lots

_SCALE = 2**30  # The dearest bin's cost, in the whole numbers that the knapsack gets.
_STATES = 100_000  # The most that each knapsack may visit.
_SMOOTHING = 0.8  # How much of the best duals so far stays in each try (Wentges, 1997).
_TOLERANCE = 1e-7  # A pattern must save more than this to be added.


class CuttingStock(NamedTuple):
    """A cutting-stock problem: the pieces in demand, and the types of bin."""

    sizes: Ints  # (types, sizes). Where one may not go, it is too large.
    demands: Ints
    capacities: Ints
    costs: Ints
    numbers: Ints


class Pattern(NamedTuple):
    bin_type: int
    sizes: Ints  # Which it holds.
    counts: Ints


class ColumnGeneration:
    """`bound` is a least cost for the demands that it last solved, in exact arithmetic."""

    def __init__(self, stock: CuttingStock, stop_flag: Flags) -> None:
        self.stock = stock
        self.bound = 0
        self._stop_flag = stop_flag
        self._unit = int(np.gcd.reduce(stock.costs))
        self._costs = stock.costs / stock.costs.max()
        self._patterns: list[Pattern] = []
        self._pool = PatternPool(
            starts=np.zeros(1, np.int64),
            sizes=np.empty(0, np.int64),
            counts=np.empty(0, np.int64),
            bin_types=np.empty(0, np.int64),
        )
        self._in_demand = np.arange(0)  # The sizes that are in demand.
        self._single_types = np.arange(0)  # For each of those, the cheapest type that holds one.
        self._basis = np.arange(0)
        self._shares = np.empty(0)

    def add(self, pattern: Pattern) -> None:
        if not len(pattern.sizes):
            return
        self._patterns.append(pattern)
        starts, sizes, counts, bin_types = self._pool
        self._pool = PatternPool(
            np.append(starts, starts[-1] + len(pattern.sizes)),
            np.append(sizes, pattern.sizes),
            np.append(counts, pattern.counts),
            np.append(bin_types, pattern.bin_type),
        )

    def left_after(self, fixed: list[Pattern]) -> tuple[Ints, Ints]:
        """The demands, and the bins of each type, that the `fixed` patterns leave."""
        demands = self.stock.demands.copy()
        numbers = self.stock.numbers.copy()
        for pattern in fixed:
            demands[pattern.sizes] -= pattern.counts
            numbers[pattern.bin_type] -= 1
        return demands, numbers

    def solve(
        self, demands: Ints, numbers: Ints, enough: float = -math.inf, most: float = math.inf
    ) -> Iterator[None]:
        """Add patterns, and yield after each round.

        Stop when the mix meets its bound or costs little `enough`, or the bound is over `most`.
        """
        stock = self.stock
        bin_types = np.flatnonzero(numbers)
        fits = stock.sizes[bin_types] <= stock.capacities[bin_types, None]
        self._in_demand = np.flatnonzero(demands)
        self._shares = np.empty(0)
        self.bound = 0
        if not fits[:, self._in_demand].any(axis=0).all():
            return
        shares = stock.sizes[bin_types] / np.maximum(stock.capacities[bin_types, None], 1)
        centre = np.where(fits, self._costs[bin_types, None] * shares, np.inf).min(axis=0)
        centre = np.where(demands > 0, centre, 0.0)  # The duals with the best bound so far.
        best_bound = Fraction(0)
        alone = np.where(fits, self._costs[bin_types, None], np.inf)[:, self._in_demand]
        self._single_types = bin_types[alone.argmin(axis=0)]
        master = new_master(demands, alone.min(axis=0))
        # The last mix is most of the way to this one.
        improve(master, self._pool, self._basis[self._basis >= 0], demands, self._costs, numbers)
        self._basis = master.basis
        self._shares = master.shares
        splitting = Lots.of(demands)
        smoothing = 1.0
        while not self._stop_flag[0]:
            every = np.arange(len(self._patterns))
            cost = improve(master, self._pool, every, demands, self._costs, numbers)
            cost *= stock.costs.max()
            if cost <= max(enough, self.bound) + 1e-4 * self._unit or self.bound > most:
                return
            duals = np.zeros(len(demands))
            duals[self._in_demand] = master.duals
            tried = smoothing * centre + (1 - smoothing) * duals
            patterns, bound = self._price(tried, demands, bin_types, splitting)
            if bound > best_bound:
                centre = tried
                best_bound = bound
                self.bound = self._unit * math.ceil(bound / self._unit)
            useful = [
                each
                for each in patterns
                if duals[each.sizes] @ each.counts > self._costs[each.bin_type] + _TOLERANCE
            ]
            yield
            if not useful and not smoothing:
                return
            if useful:
                smoothing = _SMOOTHING
            elif smoothing > 0.3:
                smoothing -= 0.2
            else:
                smoothing = 0.0
            for pattern in useful:
                self.add(pattern)

    def _price(
        self, duals: Floats, demands: Ints, bin_types: Ints, splitting: Lots
    ) -> tuple[list[Pattern], Fraction]:
        """Each type's best pattern, and a bound.

        No bin holds more than its knapsack's worth. So all the demands' worth must be paid for at
        no less than the best type's cost for worth (Farley, 1990).
        """
        scale = min(_SCALE, 2**60 // int(demands.sum()))
        whole = (duals.clip(0, 2) * scale).astype(np.int64)
        worths = whole[splitting.columns] * splitting.sizes
        patterns = []
        rates = []
        for bin_type in bin_types.tolist():
            capacity = int(self.stock.capacities[bin_type])
            sizes = self.stock.sizes[bin_type][
                splitting.columns
            ]  # Of one piece of each item of the binary splitting.
            fits = (splitting.sizes <= capacity // np.maximum(sizes, 1)) | (sizes == 0)
            profits = np.where(fits, worths, 0)
            weights = np.where(fits, sizes * splitting.sizes, 0)
            chosen, worth = best_load(profits, weights, capacity, _STATES, self._stop_flag)
            pieces = np.where(chosen, splitting.sizes, 0)
            counts = np.bincount(splitting.columns, pieces, len(demands)).astype(np.int64)
            held = np.flatnonzero(counts)
            patterns.append(Pattern(bin_type, held, counts[held]))
            if worth:
                rates.append(Fraction(int(self.stock.costs[bin_type]), worth))
        bound = min(rates, default=Fraction(0)) * int(whole @ demands)
        return patterns, bound

    def mix(self) -> list[tuple[Pattern, float]]:
        """The patterns of the last solution, and how many bins of each."""
        mix = []
        for row in np.flatnonzero(self._shares > 1e-4).tolist():
            column = int(self._basis[row])
            if column >= 0:
                pattern = self._patterns[column]
            else:  # A bin that holds one piece.
                one = np.ones(1, np.int64)
                pattern = Pattern(int(self._single_types[row]), self._in_demand[row : row + 1], one)
            mix.append((pattern, float(self._shares[row])))
        return mix
