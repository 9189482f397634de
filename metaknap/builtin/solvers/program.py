"""The colony's problem as a solver likes it, and parts of it.

The lots of one item are one variable again: a search that told them apart would repeat itself.
"""

import functools
from typing import NamedTuple

import numpy as np

from metaknap import Colony, Problem
from metaknap.builtin.solvers.one_row import MOST_CELLS, OneRow
from metaknap.kernels import (
    Flags,
    Floats,
    Ints,
    Items,
    Rows,
    bound_by_prices,
    branch_and_bound,
    propagate,
    row_prices,
)


def has_one_capacity(problem: Problem) -> bool:
    """Whether that is all there is to it."""
    return problem.n_constraints == 1 and not problem.extras


class Part(NamedTuple):
    """What is left to decide once the other variables are at `base`."""

    base: Ints
    free: Ints
    gains: Ints  # In multiples of `unit`, their common factor.
    upper: Ints
    rows: Rows
    offset: int  # The gain of `base`.
    unit: int

    def own_gain(self, gain: int) -> int:
        """The most of its own gains that do not take the whole past `gain`."""
        return max((gain - self.offset) // self.unit, -1)

    def whole_gain(self, gain: int) -> int:
        return self.offset + self.unit * gain if gain >= 0 else -1

    def whole_copies(self, copies: Ints) -> Ints:
        whole = self.base.copy()
        whole[self.free] += copies
        return whole


class Program:
    def __init__(self, colony: Colony) -> None:
        problem = self.problem = colony.instance
        self._stop_flag = colony.stop_flag
        self._sizes = np.maximum(np.abs(problem.copies), 1)
        is_first = np.ones(problem.n_items, bool)
        if self._sizes.max() > 1 or not np.diff(problem.user_items).all():
            is_first = _first_lots(problem.user_items, problem.copies)
        firsts, self._variables = np.flatnonzero(is_first), is_first.cumsum() - 1
        self._sizes = self._sizes // self._sizes[firsts][self._variables]
        self.gains, self.upper = problem.profits[firsts], np.add.reduceat(self._sizes, firsts)
        self.rows = problem.rows
        if not is_first.all():
            self.rows = self.rows.over(0 * self._sizes, firsts, np.ones_like(firsts), self.upper)

    def copies_of(self, items: Ints | Items) -> Ints:
        copies = np.zeros_like(self.upper)
        np.add.at(copies, self._variables[items], self._sizes[items])
        return copies

    def items_of(self, copies: Ints) -> Ints:
        if len(copies) == len(self._sizes):
            return np.flatnonzero(copies)
        missing, items = copies.copy(), []
        lots = np.flatnonzero(copies[self._variables])
        for lot in lots[np.argsort(-self._sizes[lots], kind="stable")].tolist():
            if missing[self._variables[lot]] >= self._sizes[lot]:
                missing[self._variables[lot]] -= self._sizes[lot]
                items.append(lot)
        return np.array(items, np.int64)

    @functools.cached_property
    def relaxed(self) -> tuple[float, Floats, Floats]:
        """The relaxation's bound, and each variable's reduced cost and fractional copies."""
        given = self.gains, self.upper, self.rows
        prices, shares, _ = row_prices(*given, self._stop_flag)
        return *bound_by_prices(*given, np.nan_to_num(prices)), shares

    def room_to_beat(self, gain: int) -> tuple[Ints, Ints]:
        """Bounds on the copies of every choice that gains more.

        Each step from the bound that the relaxation prefers loses the reduced cost.
        """
        reach, costs, _ = self.relaxed
        spare = max(reach - (gain + 1), 0) * (1 + 1e-9) + abs(reach) * 2.0**-50
        steps = np.minimum(spare / np.maximum(np.abs(costs), 1e-100), self.upper).astype(np.int64)
        return np.where(costs > 0, self.upper - steps, 0), np.where(costs > 0, self.upper, steps)

    def part(self, lower: Ints, upper: Ints) -> Part | None:
        """None if the rows allow nothing between these bounds."""
        lower, upper = lower.copy(), upper.copy()
        if not propagate(self.rows, lower, upper):
            return None
        free = np.flatnonzero(lower < upper)
        spans, unit = (upper - lower)[free], int(np.gcd.reduce(self.gains[free], initial=0)) or 1
        rows = self.rows.over(lower, free, np.ones_like(free), spans)
        return Part(
            lower, free, self.gains[free] // unit, spans, rows, int(self.gains @ lower), unit
        )


def _first_lots(owners: Ints, copies: Ints) -> Flags:
    """A lot joins those before it if together they make up every count, as 1, 2 and 4 do."""
    is_first, last, step, total = [], None, 0, 0
    for owner, size in zip(owners.tolist(), np.abs(copies).tolist(), strict=True):
        joins = owner == last and step and size and size % step == 0 and size <= total + step
        is_first.append(not joins)
        last, step, total = (last, step, total + size) if joins else (owner, size, size)
    return np.array(is_first)


def search(
    part: Part | None, to_beat: int, work_limit: int, stop_flag: Flags
) -> tuple[Ints | None, int, int]:
    """Solve a part: copies, which may gain more; a bound; and the work done."""
    if part is None:
        return None, to_beat, 0
    table = (
        OneRow(part.gains, part.upper, part.rows)
        if len(part.rows.at_least) == 1 and len(part.free)
        else None
    )
    has_table = table is not None and table.cells <= min(work_limit, MOST_CELLS)
    floor, limit = part.own_gain(to_beat), table.cells // 4 if table and has_table else work_limit
    copies, bound, work = branch_and_bound(
        part.gains, part.upper, _with_count(part), floor, limit, stop_flag
    )
    if table and has_table and work > limit:
        best, is_finished = table.solve(stop_flag)
        if is_finished:
            copies, bound = best, -1 if best is None else int(part.gains @ best)
        work += table.cells
    whole = None if copies is None else part.whole_copies(copies)
    return whole, max(part.whole_gain(bound), to_beat), work


def _with_count(part: Part) -> Rows:
    """One more row, which counts the items and limits nothing, for the search to split on."""
    rows, n, m = part.rows, len(part.free), len(part.rows.at_least)
    row_of = np.repeat(np.arange(m + 1), [*np.diff(rows.starts), n])
    items, amounts = (
        np.append(rows.items, np.arange(n)),
        np.append(rows.amounts, np.ones(n, np.int64)),
    )
    return Rows.of(
        row_of,
        items,
        amounts,
        np.append(rows.at_least, 0),
        np.append(rows.at_most, part.upper.sum()),
        n,
    )
