"""The dual simplex method on a dense tableau, for problems with few rows.

The variables are the n items' copies and then the m rows' totals, each between two bounds. The
tableau says how each *basic* variable changes with each of the others, which rest at a bound.
All this is in floating point, and proves nothing. `safe_bound` turns it into a proof.
"""

from typing import NamedTuple

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.lp.variable_bounds import Box
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints
from metaknap.kernels.numeric.randomness import uniform
from metaknap.kernels.state.rows import Rows

SOLVED, TOO_LOW, UNFINISHED = -1, -2, -3  # Or else a row of the tableau that cannot be mended.
_TOLERANCE = 1e-9
_LEAST_PIVOT = 1e-9
_FEWEST_TRIES = 16
_FEW_MOVERS = 16
_LEAST_WORK = 10**7  # Worth doing past any limit, since every result has a bound.
_WILDEST_PRICE = 1e100


class Tableau(NamedTuple):
    """It has r rows and k columns."""

    slopes: Floats  # (r + 1, k). The last row is the objective's: the reduced costs.
    values: Floats  # (r + 1,): of the basic variables, and last of the objective.
    basic: Ints  # (r,)
    resting: Ints  # (k,)
    resting_at: Ints  # (k,)
    sides: Floats  # (k,): 1 at the lower bound, and −1 at the upper.


class Bounds(NamedTuple):
    """Of each variable. The tableau holds its value times its `scale`."""

    lower: Ints
    upper: Ints
    scale: Floats


def new_tableau(r: int, k: int) -> Tableau:
    basic, resting, resting_at = (np.empty(size, np.int64) for size in (r, k, k))
    return Tableau(np.empty((r + 1, k)), np.empty(r + 1), basic, resting, resting_at, np.empty(k))


def dense_tableau(gains: Ints, amounts: Floats) -> Tableau:
    """As `first_tableau`, for single copies and scaled `amounts` `(m, n)`."""
    m, n = amounts.shape
    slopes, is_taken = np.vstack([amounts, gains]), gains > 0
    values = slopes.sum(axis=1, where=is_taken)
    sides = np.where(is_taken, -1.0, 1.0)
    return Tableau(slopes, values, np.arange(n, n + m), np.arange(n), is_taken * 1, sides)


def sane(prices: Floats) -> Floats:
    """Any prices give a bound, provided that no sum of them overflows."""
    return np.where(np.abs(prices) < _WILDEST_PRICE, prices, 0.0)


@jit(allocates=False)
def variable_at(tableau: Tableau, position: int) -> int:
    """The basic variables come first, and then those that rest."""
    r = len(tableau.basic)
    return int(tableau.basic[position] if position < r else tableau.resting[position - r])


@jit(allocates=False)
def first_tableau(tableau: Tableau, rows: Rows, gains: Ints, box: Box) -> None:
    """Every row's total is basic, and every item rests at the bound that gains the most."""
    slopes, values, basic, resting, resting_at, sides = tableau
    m, n = len(basic), len(resting)
    slopes[:], values[:] = 0.0, 0.0
    copies = 0.0
    for item in range(n):
        copies += box.upper[item]
    for item in range(n):
        # Ties make the method stall. These nudges add up to far less than one unit of gain.
        nudge = min(0.01 / max(copies, 1), 1e-7 * (1 + abs(gains[item])))
        slopes[m, item] = gains[item] + nudge * (uniform(1, item) - 0.5)
        resting[item] = item
        if slopes[m, item] > 0:
            sides[item], resting_at[item] = -1.0, box.upper[item]
        else:
            sides[item], resting_at[item] = 1.0, box.lower[item]
        values[m] += slopes[m, item] * resting_at[item]
        for entry in range(rows.item_starts[item], rows.item_starts[item + 1]):
            row = rows.item_rows[entry]
            slopes[row, item] = rows.item_amounts[entry] * box.scale[n + row]
            values[row] += slopes[row, item] * resting_at[item]
    for row in range(m):
        basic[row] = n + row


@jit(allocates=False)
def dual_simplex(
    tableau: Tableau,
    bounds: Bounds,
    floor: float,
    ratios: Floats,
    movers: Ints,
    work: Ints,
    stop_flag: Flags,
) -> int:
    """Pivot until every basic variable is within its bounds, or the objective is under `floor`.

    `ratios` and `movers` are scratch space. `work` holds the work done, and its limit.
    """
    r, k, changed_rows = len(tableau.basic), len(tableau.resting), 0
    for _ in range(50 + 20 * r):
        if tableau.values[r] < floor:
            return TOO_LOW
        # Weighing a row costs as much as changing it, so a sparse tableau weighs only a few.
        row, excess = _row_to_mend(tableau, bounds, max(changed_rows, _FEWEST_TRIES))
        if row < 0:
            return SOLVED
        if work[0] > work[1] + _LEAST_WORK or (stop_flag[0] and work[0] > _LEAST_WORK):
            return UNFINISHED
        count = _list_movers(tableau, bounds, row, excess, ratios, movers)
        flips = _long_step(tableau, bounds, row, abs(excess), ratios, movers[:count])
        if flips == count:
            return row
        for column in movers[:flips]:
            tableau.sides[column] = -tableau.sides[column]
            tableau.resting_at[column] = move_to_bound(tableau, bounds, column, tableau.values)
        changed_rows = _pivot(tableau, bounds, row, movers[flips], excess)
        work[0] += 180 + 18 * k + 24 * r + (k + 20) * changed_rows // 2
    return UNFINISHED


@jit(allocates=False)
def _row_to_mend(tableau: Tableau, bounds: Bounds, tries: int) -> tuple[int, float]:
    """The one that is furthest out of bounds for the length of its slopes, or −1; and how far."""
    lower, upper, scale = bounds
    chosen, excess, steepest = -1, 0.0, 0.0
    for row in range(len(tableau.basic)):
        variable = tableau.basic[row]
        over = tableau.values[row] - upper[variable] * scale[variable]
        under = lower[variable] * scale[variable] - tableau.values[row]
        if max(over, under) > _TOLERANCE and tries:
            tries -= 1
            steepness = max(over, under) ** 2 / _length(tableau.slopes[row])
            if steepness > steepest:
                chosen, steepest = row, steepness
                excess = over if over > 0 else -under
    return chosen, excess


@jit(allocates=False)
def _length(slopes: Floats) -> float:
    # Four sums side by side, since the compiler may not reorder one.
    a = b = c = d = 0.25
    for column in range(0, len(slopes) - 3, 4):
        a, b = a + slopes[column] ** 2, b + slopes[column + 1] ** 2
        c, d = c + slopes[column + 2] ** 2, d + slopes[column + 3] ** 2
    return a + b + c + d


@jit(allocates=False)
def _list_movers(
    tableau: Tableau, bounds: Bounds, row: int, excess: float, ratios: Floats, movers: Ints
) -> int:
    """List the columns that would help to mend the row, and the gain that each loses by it."""
    slopes, _, basic, resting, _, sides = tableau
    direction, count = -np.sign(excess), 0
    for column in range(len(resting)):
        pull = direction * sides[column] * slopes[row, column]
        if pull > _LEAST_PIVOT and bounds.lower[resting[column]] < bounds.upper[resting[column]]:
            movers[count] = column
            ratios[column] = max(-sides[column] * slopes[len(basic), column], 0.0) / pull
            count += 1
    return count


@jit(allocates=False)
def move_to_bound(tableau: Tableau, bounds: Bounds, column: int, values: Floats) -> int:
    """Change `values` as if a resting variable went to the bound on its side. Return that bound."""
    variable = tableau.resting[column]
    target = bounds.lower[variable] if tableau.sides[column] > 0 else bounds.upper[variable]
    if target != tableau.resting_at[column]:
        change = (target - tableau.resting_at[column]) * bounds.scale[variable]
        for row in range(len(values)):
            values[row] += tableau.slopes[row, column] * change
    return int(target)


@jit(allocates=False)
def _long_step(
    tableau: Tableau, bounds: Bounds, row: int, excess: float, ratios: Floats, movers: Ints
) -> int:
    """How many of the cheapest movers go to their other bound before one can mend the row.

    They are put first, and that one after them. This is a quickselect, weighted by their pull.
    """
    low, high = 0, len(movers)
    while low < high:
        is_few = high - low < _FEW_MOVERS
        middle = (low + high) // 2
        if is_few:  # Usually the very cheapest is enough.
            for position in range(low, high):
                if ratios[movers[position]] < ratios[movers[middle]]:
                    middle = position
        pivot, movers[middle] = movers[middle], movers[high - 1]
        split, pulled = low, 0.0
        for position in range(low, high - 1):
            column = movers[position]
            # Every other tie counts as cheaper, so that many ties still split evenly.
            wins_tie = ratios[column] == ratios[pivot] and position & 1 and not is_few
            if ratios[column] < ratios[pivot] or wins_tie:
                pulled += _full_pull(tableau, bounds, row, column)
                movers[position], movers[split] = movers[split], column
                split += 1
        movers[high - 1], movers[split] = movers[split], pivot
        own, enough = _full_pull(tableau, bounds, row, pivot), excess - _TOLERANCE / 2
        if pulled >= enough and split > low:
            high = split
        elif pulled + own >= enough or (split + 1 == high < len(movers)):
            return split
        else:
            low, excess = split + 1, excess - pulled - own
    return len(movers)


@jit(allocates=False)
def _full_pull(tableau: Tableau, bounds: Bounds, row: int, column: int) -> float:
    """How far the row moves when the column goes to its other bound."""
    variable = tableau.resting[column]
    span = bounds.upper[variable] - bounds.lower[variable]
    return float(abs(tableau.slopes[row, column]) * bounds.scale[variable] * span)


@jit(allocates=False)
def _pivot(tableau: Tableau, bounds: Bounds, row: int, column: int, excess: float) -> int:
    """The row's variable goes to rest at the bound that it broke, and the column's becomes basic.

    Return how many rows that changed.
    """
    slopes, values, basic, resting, resting_at, sides = tableau
    leaving, entering = basic[row], resting[column]
    target = bounds.upper[leaving] if excess > 0 else bounds.lower[leaving]
    inverse, changed = 1 / slopes[row, column], 1
    step = (target * bounds.scale[leaving] - values[row]) * inverse
    pivot_row = slopes[row]
    for other in range(len(pivot_row)):
        pivot_row[other] *= -inverse
    pivot_row[column] = inverse
    for each in range(len(values)):
        factor = slopes[each, column]
        if each != row and abs(factor) > 1e-13:
            values[each] += factor * step
            slopes[each, column] = 0.0
            for other in range(len(pivot_row)):
                slopes[each, other] += factor * pivot_row[other]
            changed += 1
    values[row] = resting_at[column] * bounds.scale[entering] + step
    basic[row], resting[column] = entering, leaving
    resting_at[column], sides[column] = target, -np.sign(excess)
    return changed
