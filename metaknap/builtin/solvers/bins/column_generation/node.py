"""What is left of a pattern program once some bins are fixed, and its Lagrangian bound."""

import math
from typing import NamedTuple

import numpy as np

from metaknap.builtin.solvers.bins.column_generation.decomposition import PatternProgram
from metaknap.builtin.solvers.bins.column_generation.patterns import PatternList, joined
from metaknap.kernels import Flags, Floats, Ints
from metaknap.kernels.state.rows import propagate, row_of_entries

_ROUNDING = 2.0**-48  # Some tens of rounding errors.


class Prices(NamedTuple):
    """Any duals for the rows, and what follows from them. All is rounded so that it is safe."""

    duals: Floats
    values: Floats  # Each column's reduced cost.
    best_values: Floats  # For each type: no pattern is worth more.
    bound: float
    is_exact: bool  # Whether each type has a pattern that is worth so much.


class Node:
    """`fixed` says how many bins have each of `patterns` already."""

    def __init__(self, whole: PatternProgram, patterns: PatternList, fixed: Ints) -> None:
        program = whole.program
        self.whole = whole
        self.patterns = patterns.only(np.flatnonzero(fixed))
        self.times = fixed[fixed > 0]
        self.placed = self.patterns.placed(self.times, len(program.gains))

        used = np.bincount(self.patterns.types, self.times, len(whole.costs)).astype(np.int64)
        self.spent = int(whole.costs @ used)
        self.fewest = np.maximum(whole.fewest - used, 0)
        self.numbers = whole.numbers - used

        self.lower, self.upper = self.placed.copy(), program.upper.copy()
        for pricer, number in zip(whole.pricers, self.numbers, strict=True):
            if number <= 0:
                self.upper[pricer.columns] = self.placed[pricer.columns]
        is_within = (self.numbers >= 0).all() and (self.placed <= program.upper).all()
        self.is_feasible = bool(is_within and propagate(program.rows, self.lower, self.upper))
        self.room = self.upper - self.placed
        # Further patterns raise the placements, and they are priced apart.
        self.lower = np.where(whole.is_placement, self.placed, self.lower)
        self.upper = np.where(whole.is_placement, self.placed, self.upper)

        self._row_of = row_of_entries(program.rows)
        self._longest = np.diff(program.rows.item_starts).max(initial=0) + 1

    @property
    def lacks_copies(self) -> bool:
        """Whether some row cannot be met without more patterns."""
        rows = self.whole.program.rows
        least, most = rows.reach(self.lower, self.upper)
        return bool(((least > rows.at_most) | (most < rows.at_least)).any())

    def reduced_costs(self, duals: Floats) -> Floats:
        program, rows = self.whole.program, self.whole.program.rows
        charged = np.bincount(rows.items, duals[self._row_of] * rows.amounts, len(program.gains))
        return np.asarray(program.gains - charged, float)

    def price(self, duals: Floats, nodes: int, stop_flag: Flags) -> tuple[Prices, PatternList, int]:
        """Also each type's best patterns, and the work done."""
        program, rows = self.whole.program, self.whole.program.rows
        charges = np.abs(duals[self._row_of] * rows.amounts)
        sizes = np.abs(program.gains) + np.bincount(rows.items, charges, len(program.gains))
        values = self.reduced_costs(duals) + sizes * self._longest * 2.0**-51

        best_values = np.full(len(self.numbers), -np.inf)
        found = []
        work = 0
        is_exact = True
        for bin_type in np.flatnonzero(self.numbers).tolist():
            priced = self.whole.pricers[bin_type].best(values, self.room, nodes, stop_flag)
            best_values[bin_type] = priced.bound
            found.append(priced.patterns)
            work += priced.work
            is_exact &= priced.is_complete
        bound = self._of_program(duals, values) + self._of_bins(best_values) - self.spent
        return Prices(duals, values, best_values, bound, is_exact), joined(found), work

    def _of_program(self, duals: Floats, values: Floats) -> float:
        rows = self.whole.program.rows
        paid = duals * np.where(duals > 0, rows.at_most, rows.at_least)
        earned = values * np.where(values > 0, self.upper, self.lower)
        size = np.abs(paid).sum() + np.abs(earned).sum() + self.spent
        return float(paid.sum() + earned.sum() + size * _ROUNDING)

    def _of_bins(self, best_values: Floats) -> float:
        """Each bin has its type's best pattern, unless that loses and it may stay empty."""
        surplus = best_values - self.whole.costs
        numbers = np.where(surplus > 0, self.numbers, self.fewest)
        is_used = numbers > 0
        if np.isneginf(surplus[is_used]).any():
            return -math.inf
        size = (np.abs(best_values) + self.whole.costs)[is_used] @ numbers[is_used]
        return float(surplus[is_used] @ numbers[is_used] + size * _ROUNDING)

    def scaled_down(self, prices: Prices) -> Prices:
        """Where only bins cost, smaller duals have the same best patterns (Farley, 1990)."""
        costs = self.whole.costs
        is_overpaid = (prices.best_values > costs) & (costs > 0)
        if self.whole.program.gains.any() or not is_overpaid.any():
            return prices
        factor = (costs[is_overpaid] / prices.best_values[is_overpaid]).min()
        duals, values, best_values = (factor * each for each in prices[:3])
        # The products were rounded, and the margin of `_ROUNDING` allows for that.
        bound = self._of_program(duals, values) + self._of_bins(best_values) - self.spent
        scaled = Prices(duals, values, best_values, bound, prices.is_exact)
        return scaled if bound < prices.bound else prices

    def least_values(self, prices: Prices, cutoff: int) -> Floats:
        """For each type: a solution that gains more than `cutoff` has no pattern worth less."""
        costs = self.whole.costs
        counted = np.where(
            self.fewest > 0, prices.best_values, np.maximum(prices.best_values, costs)
        )
        gap = prices.bound - (cutoff + 1)
        margin = (np.abs(counted) + abs(prices.bound) + abs(cutoff)) * _ROUNDING
        return np.asarray(counted - gap - margin)
