"""Branching, rounding and reduced-cost fixing: what branch and bound does with a solved tableau."""

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.lp.simplex import Tableau, variable_at
from metaknap.kernels.lp.variable_bounds import AT_LOWER, VariableBounds, narrow
from metaknap.kernels.numeric.arrays import Floats, Ints
from metaknap.kernels.state.rows import Rows

NO_VARIABLE = -1
_WHOLE = 1e-6  # A value this near to a whole number counts as one.
_COUNT_FIRST = 1e6  # The factor by which a count of items is preferred to other variables.

# A variable, the most of it that the lower branch has, and whether the upper branch goes first.
Split = tuple[int, int, bool]


@jit(allocates=False)
def fractional_split(tableau: Tableau, bounds: VariableBounds, n: int) -> Split:
    """The fractional variable whose two sides lose the most in their first pivot (Driebeek).

    The last row's total comes before all, if it is a count: a whole number of items tightens
    every other row.
    """
    choice = (NO_VARIABLE, 0, False)
    most = -1.0
    for row in range(len(tableau.basic)):
        variable = tableau.basic[row]
        value = tableau.values[row]
        is_count = variable >= n and bounds.scale[variable] == 1
        if variable >= n and not is_count:
            continue
        if not bounds.lower[variable] < value < bounds.upper[variable]:
            continue
        below = np.floor(value)
        fraction = value - below
        if _WHOLE < fraction < 1 - _WHOLE:
            ease_up, ease_down = _ease(tableau, bounds, row)
            loss_up = (1 - fraction) / ease_up
            loss_down = fraction / ease_down
            score = loss_up * loss_down
            if is_count and variable == len(bounds.lower) - 1:
                score *= _COUNT_FIRST
            if score > most:
                choice = (variable, int(below), loss_up < loss_down)
                most = score
    return choice


@jit(allocates=False)
def _ease(tableau: Tableau, bounds: VariableBounds, row: int) -> tuple[float, float]:
    """How far a basic variable can rise, and fall, for each unit of gain that is lost."""
    slopes, _, basic, nonbasic, _, sides = tableau
    up = down = 1e-9
    for column in range(len(nonbasic)):
        ease = sides[column] * slopes[row, column] / (abs(slopes[len(basic), column]) + 1e-4)
        # A fixed variable counts for nothing. A branch here would be mispredicted.
        ease *= bounds.lower[nonbasic[column]] < bounds.upper[nonbasic[column]]
        up = max(up, ease)
        down = max(down, -ease)
    return up, down


@jit(allocates=False)
def any_split(tableau: Tableau, bounds: VariableBounds, n: int) -> Split:
    """Halve the range of any free item, where a relaxation looks whole and yet leaves a gap."""
    for position in range(len(tableau.basic) + len(tableau.nonbasic)):
        item = variable_at(tableau, position)
        if item < n and bounds.lower[item] < bounds.upper[item]:
            span = bounds.upper[item] - bounds.lower[item]
            return item, bounds.lower[item] + (span - 1) // 2, True
    return NO_VARIABLE, 0, False


@jit(allocates=False)
def try_rounding(
    tableau: Tableau,
    rows: Rows,
    gains: Ints,
    bounds: VariableBounds,
    best: Ints,
    incumbent: int,
    scratch: Ints,
) -> int:
    """Keep the nearest whole choice if, in exact arithmetic, it is valid and the best so far."""
    n = len(gains)
    r = len(tableau.basic)
    copies = scratch[:n]
    totals = scratch[n:]
    gain = bounds.gain[0]
    for item in range(n):
        copies[item] = bounds.lower[item]
    for row in range(len(totals)):
        totals[row] = bounds.totals[row, AT_LOWER]
    for position in range(r + len(tableau.nonbasic)):
        item = variable_at(tableau, position)
        if item >= n:
            continue
        value = tableau.values[position] if position < r else tableau.nonbasic_at[position - r]
        above = value - copies[item] + 0.5
        if above > 1:
            extra = min(int(min(above, 2.0**62)), bounds.upper[item] - copies[item])
            copies[item] += extra
            gain += gains[item] * extra
            for entry in range(rows.item_starts[item], rows.item_starts[item + 1]):
                totals[rows.item_rows[entry]] += rows.item_amounts[entry] * extra
    for row in range(len(totals)):
        if not rows.at_least[row] <= totals[row] <= rows.at_most[row]:
            return incumbent
    if gain <= incumbent:
        return incumbent
    for item in range(n):
        best[item] = copies[item]
    return int(gain)


@jit(allocates=False)
def fix_by_reduced_cost(
    tableau: Tableau,
    rows: Rows,
    gains: Ints,
    bounds: VariableBounds,
    undo_log: Ints,
    reduced_costs: Floats,
    gap: float,
) -> None:
    """Reduced-cost fixing. `gap` is how far the bound may fall and still allow a better choice.

    Each step from its better bound lowers the node's bound by a variable's reduced cost, so only
    so many steps fit in the gap.
    """
    gap += 1e-9 * gap + bounds.sizes[-1] * 2.0**-50
    for variable in tableau.nonbasic:
        lower = bounds.lower[variable]
        upper = bounds.upper[variable]
        cost = reduced_costs[variable]
        if lower < upper and abs(cost) * (upper - lower) > gap:
            steps = min(int(gap / abs(cost)), upper - lower)
            if cost > 0:
                narrow(rows, gains, bounds, undo_log, variable, upper - steps, upper)
            else:
                narrow(rows, gains, bounds, undo_log, variable, lower, lower + steps)
