"""An integer program: what every bound and proof beyond one capacity works on."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np

from metaknap.kernels.lp.duals import bound_by_prices, row_prices
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints, Items
from metaknap.kernels.state.binary_splitting import Lots
from metaknap.kernels.state.rows import Rows, propagate, row_of_entries


class LinearOptimum(NamedTuple):
    """The best that a program can do with fractions of copies.

    Attributes:
        bound: No valid choice gains more. It is raised by more than its rounding error.
        reduced_costs: What each further copy of a column would add to it.
        copies: The fractional copies of each column.
    """

    bound: float
    reduced_costs: Floats
    copies: Floats


@attrs.frozen(eq=False, slots=False)
class Program:
    """Choose whole copies of each column, for the most gain that keeps the rows.

    `colony.instance.program` is one. It has a column for each of the user's items, where the
    colony has an item for each lot of its binary splitting: a search that told the lots
    apart would repeat itself.

    Attributes:
        gains: `(n,)` int64: the gain of each copy.
        upper: `(n,)` int64: the most copies of each column. The least is 0.
        rows: Every constraint.
        offset: The gain of choosing nothing.
    """

    gains: Ints
    upper: Ints
    rows: Rows
    offset: int = 0
    _lots: Lots | None = attrs.field(default=None, kw_only=True)
    # It works out the columns that follow from the items, where there are any.
    _complete: Callable[[Ints], Ints] | None = attrs.field(default=None, kw_only=True)
    _optima: list[LinearOptimum] = attrs.field(factory=list, init=False)

    @functools.cached_property
    def lots(self) -> Lots:
        """Its copies as items that are taken or left."""
        return Lots.of(self.upper) if self._lots is None else self._lots

    def gain(self, copies: Ints) -> int:
        """The gain of a choice."""
        return self.offset + int(self.gains @ copies)

    def copies_of(self, items: Ints | Items) -> Ints:
        """The copies that a tour stands for."""
        copies = self.lots.copies_of(items)
        return self._complete(copies) if self._complete else copies

    def items_of(self, copies: Ints) -> Ints:
        """The tour that stands for these copies, as `colony.offer` takes it."""
        return self.lots.lots_for(copies)

    def homes_of(self, copies: Ints) -> Ints | None:
        """Each copy's bin, as `colony.offer` takes them, if this program says where they go."""
        return None

    def relax(self, stop_flag: Flags) -> LinearOptimum:
        """Solve the linear relaxation. Later calls give the same answer at once."""
        if not self._optima:
            duals, copies, _ = row_prices(self.gains, self.upper, self.rows, stop_flag)
            bound, costs = bound_by_prices(self.gains, self.upper, self.rows, duals)
            if self.offset:
                bound += self.offset + abs(self.offset) * 2.0**-50
            self._optima.append(LinearOptimum(bound, costs, copies))
        return self._optima[0]

    def part(self, lower: Ints, upper: Ints) -> "Subproblem | None":
        """The subproblem between these copies. None if the rows allow nothing there."""
        return subproblem(self, lower, upper)

    def room_above(self, gain: int, stop_flag: Flags) -> tuple[Ints, Ints]:
        """Reduced-cost fixing: the least and the most copies in any choice that gains more."""
        return reduced_cost_bounds(self, gain, stop_flag)


def subproblem(
    program: Program, lower: Ints | None = None, upper: Ints | None = None
) -> "Subproblem | None":
    """What is left to decide between these bounds, which default to the program's own."""
    lower = np.zeros_like(program.upper) if lower is None else lower.copy()
    upper = (program.upper if upper is None else upper).copy()
    if not propagate(program.rows, lower, upper):
        return None
    columns = np.flatnonzero(lower < upper)
    spans = (upper - lower)[columns]
    gains = program.gains[columns]
    # A column that loses counts down from its most copies, so that no gain is negative.
    base = np.where(program.gains < 0, upper, lower)
    signs = np.where(gains < 0, -1, 1)
    unit = int(np.gcd.reduce(gains, initial=0)) or 1
    rest = Program(np.abs(gains) // unit, spans, program.rows.over(base, columns, signs, spans))
    return Subproblem(rest, base, columns, signs, program.gain(base), unit)


def reduced_cost_bounds(program: Program, cutoff: int, stop_flag: Flags) -> tuple[Ints, Ints]:
    """The least and the most copies in any feasible solution that gains more than `cutoff`.

    Each step away from the copies that the relaxation prefers loses the reduced cost, so the gap
    allows only so many steps.
    """
    bound, costs, _ = program.relax(stop_flag)
    rounding = (abs(bound) + abs(cutoff)) * 2.0**-50
    gap = max(bound - (cutoff + 1), 0) * (1 + 1e-9) + rounding
    steps = np.minimum(gap / np.maximum(np.abs(costs), 1e-100), program.upper).astype(np.int64)
    lower = np.where(costs > 0, program.upper - steps, 0)
    upper = np.where(costs > 0, program.upper, steps)
    return lower, upper


def binding_rows(rows: Rows, upper: Ints) -> Rows:
    """Only those that some solution could violate, with their limits cut to their reach."""
    return rows.over(np.zeros_like(upper), np.arange(len(upper)), np.ones_like(upper), upper)


def effects_on_rows(rows: Rows, upper: Ints) -> tuple[Flags, Flags]:
    """For each column, whether more of it could help to meet some row, and could violate one."""
    least, most = rows.reach(np.zeros_like(upper), upper)
    row_of = row_of_entries(rows)
    has_cap = (rows.at_most < most)[row_of]
    has_floor = (rows.at_least > least)[row_of]
    is_positive = rows.amounts > 0
    helps, harms = np.zeros((2, len(upper)), bool)
    helps[rows.items[np.where(is_positive, has_floor, has_cap)]] = True
    harms[rows.items[np.where(is_positive, has_cap, has_floor)]] = True
    return helps, harms


class Subproblem(NamedTuple):
    """A smaller program that stands for some of the choices of a whole one.

    Attributes:
        program: What is left to decide. None of its gains is negative.
        base: The whole's copies where the subproblem has none.
        columns: The whole's column that each of its own moves.
        signs: Whether it moves that column up, 1, or down, −1.
        base_gain: The whole's gain at `base`.
        unit: What a gain of 1 in the subproblem is worth to the whole.
    """

    program: Program
    base: Ints
    columns: Ints
    signs: Ints
    base_gain: int
    unit: int

    def own_gain(self, whole_gain: int) -> int:
        """The most that it can gain without taking the whole past `whole_gain`, or −1."""
        return max((whole_gain - self.base_gain) // self.unit, -1)

    def whole_gain(self, own_gain: int) -> int:
        """What a gain of its own, of at least 0, is to the whole."""
        return self.base_gain + self.unit * own_gain

    def own_copies(self, whole_copies: Ints) -> Ints:
        """Its own copies that come nearest to those of the whole."""
        steps = (whole_copies - self.base)[self.columns] * self.signs
        return np.clip(steps, 0, self.program.upper)

    def whole_copies(self, own_copies: Ints) -> Ints:
        """The whole's copies that its own stand for."""
        copies = self.base.copy()
        copies[self.columns] += self.signs * own_copies
        return copies
