"""What branch and bound does with a solved tableau: choose a split, round, and fix variables."""

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.lp.simplex import Tableau, variable_at
from metaknap.kernels.lp.variable_bounds import AT_LOWER, Box, narrow
from metaknap.kernels.numeric.arrays import Floats, Ints
from metaknap.kernels.state.rows import Rows

NO_VARIABLE = -1
_WHOLE = 1e-6
_COUNT_FIRST = 1e6

Split = tuple[int, int, bool]  # A variable, the most that its lower side has, and which goes first.


@jit(allocates=False)
def fractional_split(tableau: Tableau, box: Box, n: int) -> Split:
    """The fractional variable whose two sides lose the most in their first pivot (Driebeek).

    The last row's total comes before all, if it is a count: a whole number of items tightens
    every other row.
    """
    choice, most = (NO_VARIABLE, 0, False), -1.0
    for row in range(len(tableau.basic)):
        variable, value = tableau.basic[row], tableau.values[row]
        is_count = variable >= n and box.scale[variable] == 1
        if (variable >= n and not is_count) or not box.lower[variable] < value < box.upper[
            variable
        ]:
            continue
        below = np.floor(value)
        fraction = value - below
        if _WHOLE < fraction < 1 - _WHOLE:
            ease_up, ease_down = _ease(tableau, box, row)
            loss_up, loss_down = (1 - fraction) / ease_up, fraction / ease_down
            score = loss_up * loss_down
            if is_count and variable == len(box.lower) - 1:
                score *= _COUNT_FIRST
            if score > most:
                choice, most = (variable, int(below), loss_up < loss_down), score
    return choice


@jit(allocates=False)
def _ease(tableau: Tableau, box: Box, row: int) -> tuple[float, float]:
    """How far a basic variable can rise, and fall, for each unit of gain that is lost."""
    slopes, _, basic, resting, _, sides = tableau
    up = down = 1e-9
    for column in range(len(resting)):
        ease = sides[column] * slopes[row, column] / (abs(slopes[len(basic), column]) + 1e-4)
        ease *= box.lower[resting[column]] < box.upper[resting[column]]
        up, down = max(up, ease), max(down, -ease)
    return up, down


@jit(allocates=False)
def any_split(tableau: Tableau, box: Box, n: int) -> Split:
    """For when the relaxation looks whole, and yet does not settle the node."""
    for position in range(len(tableau.basic) + len(tableau.resting)):
        item = variable_at(tableau, position)
        if item < n and box.lower[item] < box.upper[item]:
            return item, box.lower[item] + (box.upper[item] - box.lower[item] - 1) // 2, True
    return NO_VARIABLE, 0, False


@jit(allocates=False)
def try_rounding(
    tableau: Tableau, rows: Rows, gains: Ints, box: Box, best: Ints, record: int, scratch: Ints
) -> int:
    """Keep the nearest whole choice if, in exact arithmetic, it is valid and the best so far."""
    n, r = len(gains), len(tableau.basic)
    copies, totals, gain = scratch[:n], scratch[n:], box.gain[0]
    for item in range(n):
        copies[item] = box.lower[item]
    for row in range(len(totals)):
        totals[row] = box.totals[row, AT_LOWER]
    for position in range(r + len(tableau.resting)):
        item = variable_at(tableau, position)
        if item >= n:
            continue
        value = tableau.values[position] if position < r else tableau.resting_at[position - r]
        above = value - copies[item] + 0.5
        if above > 1:
            extra = min(int(min(above, 2.0**62)), box.upper[item] - copies[item])
            copies[item] += extra
            gain += gains[item] * extra
            for entry in range(rows.item_starts[item], rows.item_starts[item + 1]):
                totals[rows.item_rows[entry]] += rows.item_amounts[entry] * extra
    for row in range(len(totals)):
        if not rows.at_least[row] <= totals[row] <= rows.at_most[row]:
            return record
    if gain <= record:
        return record
    for item in range(n):
        best[item] = copies[item]
    return int(gain)


@jit(allocates=False)
def fix_by_cost(
    tableau: Tableau, rows: Rows, gains: Ints, box: Box, undo_log: Ints, costs: Floats, room: float
) -> None:
    """Each step from its better bound costs a variable so much of the `room` above the record."""
    room += 1e-9 * room + box.sizes[-1] * 2.0**-50
    for variable in tableau.resting:
        lower, upper, cost = box.lower[variable], box.upper[variable], costs[variable]
        if lower < upper and abs(cost) * (upper - lower) > room:
            steps = min(int(room / abs(cost)), upper - lower)
            if cost > 0:
                narrow(rows, gains, box, undo_log, variable, upper - steps, upper)
            else:
                narrow(rows, gains, box, undo_log, variable, lower, lower + steps)
