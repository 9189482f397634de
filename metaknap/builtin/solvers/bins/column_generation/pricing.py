"""Column generation: the mix prices each size, and a knapsack finds the pattern worth most."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from metaknap.builtin.solvers.bins.best_load import best_load
from metaknap.builtin.solvers.bins.column_generation.master import PatternPool, improve, new_master
from metaknap.kernels import Flags, Floats, Ints, Lots

_SCALE = 2**30  # The dearest bin's cost, in the whole numbers that the knapsack gets.
_STATES = 100_000
_SMOOTHING = 0.8  # How much of the best prices so far stays in each try (Wentges, 1997).
_TOLERANCE = 1e-7


class Order(NamedTuple):
    sizes: Ints  # (kinds, sizes). Where one may not go, it is too large.
    demands: Ints
    capacities: Ints
    costs: Ints
    numbers: Ints


class Pattern(NamedTuple):
    kind: int
    sizes: Ints  # Which it holds.
    counts: Ints


class Generator:
    """`bound` is a least cost for the demands that it last solved, in exact arithmetic."""

    def __init__(self, order: Order, stop_flag: Flags) -> None:
        self.order, self.bound = order, 0
        self._stop_flag, self._unit = stop_flag, int(np.gcd.reduce(order.costs))
        self._costs = order.costs / order.costs.max()
        self._patterns: list[Pattern] = []
        self._pool = PatternPool(np.zeros(1, np.int64), *np.empty((3, 0), np.int64))
        self._live, self._basis, self._shares = np.arange(0), np.arange(0), np.empty(0)

    def add(self, pattern: Pattern) -> None:
        if len(pattern.sizes):
            self._patterns.append(pattern)
            starts, sizes, counts, kinds = self._pool
            self._pool = PatternPool(
                np.append(starts, starts[-1] + len(pattern.sizes)),
                np.append(sizes, pattern.sizes),
                np.append(counts, pattern.counts),
                np.append(kinds, pattern.kind),
            )

    def left_after(self, fixed: list[Pattern]) -> tuple[Ints, Ints]:
        """The demands, and the bins of each kind."""
        demands, numbers = self.order.demands.copy(), self.order.numbers.copy()
        for pattern in fixed:
            demands[pattern.sizes] -= pattern.counts
            numbers[pattern.kind] -= 1
        return demands, numbers

    def solve(
        self, demands: Ints, numbers: Ints, enough: float = -math.inf, most: float = math.inf
    ) -> Iterator[None]:
        """Until the mix meets its bound or costs little `enough`, or the bound is over `most`."""
        order, kinds = self.order, np.flatnonzero(numbers)
        fits = order.sizes[kinds] <= order.capacities[kinds, None]
        self._live, self._shares, self.bound = np.flatnonzero(demands), np.empty(0), 0
        if not fits[:, self._live].any(axis=0).all():
            return
        shares = order.sizes[kinds] / np.maximum(order.capacities[kinds, None], 1)
        centre = np.where(fits, self._costs[kinds, None] * shares, np.inf).min(axis=0)
        centre, reach = np.where(demands > 0, centre, 0.0), Fraction(0)
        alone = np.where(fits, self._costs[kinds, None], np.inf)[:, self._live]
        self._alone = kinds[alone.argmin(axis=0)]
        master = new_master(demands, alone.min(axis=0))
        # The last mix is most of the way to this one.
        improve(master, self._pool, self._basis[self._basis >= 0], demands, self._costs, numbers)
        self._basis, self._shares = master.basis, master.shares
        lots, smoothing = Lots.of(demands), 1.0
        while not self._stop_flag[0]:
            every = np.arange(len(self._patterns))
            cost = (
                improve(master, self._pool, every, demands, self._costs, numbers)
                * order.costs.max()
            )
            if cost <= max(enough, self.bound) + 1e-4 * self._unit or self.bound > most:
                return
            prices = np.zeros(len(demands))
            prices[self._live] = master.prices
            tried = smoothing * centre + (1 - smoothing) * prices
            patterns, bound = self._price(tried, demands, kinds, lots)
            if bound > reach:
                centre, reach = tried, bound
                self.bound = self._unit * math.ceil(bound / self._unit)
            useful = [
                each
                for each in patterns
                if prices[each.sizes] @ each.counts > self._costs[each.kind] + _TOLERANCE
            ]
            yield
            if not useful and not smoothing:
                return
            smoothing = _SMOOTHING if useful else max(smoothing - 0.2, 0) * (smoothing > 0.3)
            for pattern in useful:
                self.add(pattern)

    def _price(
        self, prices: Floats, demands: Ints, kinds: Ints, lots: Lots
    ) -> tuple[list[Pattern], Fraction]:
        """Each kind's best pattern, and a bound.

        No bin holds more than its knapsack's worth. So all the demands' worth must be paid for at
        no less than the best kind's cost for worth (Farley, 1990).
        """
        whole = (prices.clip(0, 2) * min(_SCALE, 2**60 // int(demands.sum()))).astype(np.int64)
        worths, patterns, rates = whole[lots.columns] * lots.sizes, [], []
        for kind in kinds.tolist():
            sizes, capacity = self.order.sizes[kind], int(self.order.capacities[kind])
            fits = (lots.sizes <= capacity // np.maximum(sizes, 1)[lots.columns]) | (
                sizes[lots.columns] == 0
            )
            weights = sizes[lots.columns] * lots.sizes * fits
            chosen, worth = best_load(worths * fits, weights, capacity, _STATES, self._stop_flag)
            counts = np.bincount(lots.columns, lots.sizes * chosen, len(demands)).astype(np.int64)
            patterns.append(Pattern(kind, held := np.flatnonzero(counts), counts[held]))
            if worth:
                rates.append(Fraction(int(self.order.costs[kind]), worth))
        return patterns, min(rates, default=Fraction(0)) * int(whole @ demands)

    def mix(self) -> list[tuple[Pattern, float]]:
        """The patterns of the last solution, and how many bins of each."""
        mix, one = [], np.ones(1, np.int64)
        for row in np.flatnonzero(self._shares > 1e-4).tolist():
            if (column := int(self._basis[row])) >= 0:
                mix.append((self._patterns[column], float(self._shares[row])))
            else:
                single = Pattern(int(self._alone[row]), self._live[row : row + 1], one)
                mix.append((single, float(self._shares[row])))
        return mix
