"""The dual simplex method on a dense tableau, for problems with few rows.

The variables are the n items' copies and then the m rows' totals, each between two bounds. The
tableau says how each basic variable changes with each nonbasic one, which sits at a bound.
All this is in floating point, and proves nothing. `safe_bound` turns it into a proof.
"""

from typing import NamedTuple

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.lp.variable_bounds import VariableBounds
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints
from metaknap.kernels.numeric.randomness import uniform
from metaknap.kernels.state.rows import Rows

# How the method can end. Any other outcome is a row of the tableau that no pivot makes feasible.
SOLVED = -1
TOO_LOW = -2
UNFINISHED = -3

_TOLERANCE = 1e-9  # By how much a basic variable may be outside its bounds.
_LEAST_PIVOT = 1e-9
_FEWEST_TRIES = 16  # Infeasible rows that are weighed, to choose the one that leaves.
_FEW_CANDIDATES = 16  # Under so many, the long step looks for the least ratio first.
_LEAST_WORK = 10**7  # Worth doing past any limit, since every result has a bound.
_LARGEST_DUAL = 1e100


class Tableau(NamedTuple):
    """A row for each of r basic variables, and a column for each of k nonbasic ones."""

    slopes: Floats  # (r + 1, k). The last row is the objective's: the reduced costs.
    values: Floats  # (r + 1,): of the basic variables, and last of the objective.
    basic: Ints  # (r,)
    nonbasic: Ints  # (k,)
    nonbasic_at: Ints  # (k,)
    sides: Floats  # (k,): 1 at the lower bound, and −1 at the upper.


class ScaledBounds(NamedTuple):
    """Each variable's bounds. The tableau holds the variable's value times its `scale`."""

    lower: Ints
    upper: Ints
    scale: Floats


def new_tableau(r: int, k: int) -> Tableau:
    return Tableau(
        slopes=np.empty((r + 1, k)),
        values=np.empty(r + 1),
        basic=np.empty(r, np.int64),
        nonbasic=np.empty(k, np.int64),
        nonbasic_at=np.empty(k, np.int64),
        sides=np.empty(k),
    )


def dense_tableau(gains: Ints, amounts: Floats) -> Tableau:
    """As `first_tableau`, for single copies and scaled `amounts` `(m, n)`."""
    m, n = amounts.shape
    slopes = np.vstack([amounts, gains])
    is_taken = gains > 0
    return Tableau(
        slopes=slopes,
        values=slopes.sum(axis=1, where=is_taken),
        basic=np.arange(n, n + m),
        nonbasic=np.arange(n),
        nonbasic_at=is_taken.astype(np.int64),
        sides=np.where(is_taken, -1.0, 1.0),
    )


def without_huge_duals(duals: Floats) -> Floats:
    """Set huge duals to 0. Any duals give a bound, provided that no sum of them overflows."""
    return np.where(np.abs(duals) < _LARGEST_DUAL, duals, 0.0)


@jit(allocates=False)
def variable_at(tableau: Tableau, position: int) -> int:
    """The variable at a position, where the basic ones come first and then the nonbasic."""
    r = len(tableau.basic)
    return int(tableau.basic[position] if position < r else tableau.nonbasic[position - r])


@jit(allocates=False)
def first_tableau(tableau: Tableau, rows: Rows, gains: Ints, bounds: VariableBounds) -> None:
    """Make every row's total basic, and put every item at the bound that gains the most."""
    slopes, values, basic, nonbasic, nonbasic_at, sides = tableau
    m = len(basic)
    n = len(nonbasic)
    slopes[:] = 0.0
    values[:] = 0.0
    copies = 0.0
    for item in range(n):
        copies += bounds.upper[item]
    for item in range(n):
        # Ties make the method stall. These nudges add up to far less than one unit of gain.
        nudge = min(0.01 / max(copies, 1), 1e-7 * (1 + abs(gains[item])))
        slopes[m, item] = gains[item] + nudge * (uniform(1, item) - 0.5)
        nonbasic[item] = item
        if slopes[m, item] > 0:
            sides[item] = -1.0
            nonbasic_at[item] = bounds.upper[item]
        else:
            sides[item] = 1.0
            nonbasic_at[item] = bounds.lower[item]
        values[m] += slopes[m, item] * nonbasic_at[item]
        for entry in range(rows.item_starts[item], rows.item_starts[item + 1]):
            row = rows.item_rows[entry]
            slopes[row, item] = rows.item_amounts[entry] * bounds.scale[n + row]
            values[row] += slopes[row, item] * nonbasic_at[item]
    for row in range(m):
        basic[row] = n + row


@jit(allocates=False)
def dual_simplex(
    tableau: Tableau,
    bounds: ScaledBounds,
    floor: float,
    ratios: Floats,
    candidates: Ints,
    work: Ints,
    stop_flag: Flags,
) -> int:
    """Pivot until every basic variable is within its bounds, or the objective is under `floor`.

    `ratios` and `candidates` are scratch space. `work` holds the work done, and its limit.
    """
    r = len(tableau.basic)
    k = len(tableau.nonbasic)
    changed_rows = 0
    for _ in range(50 + 20 * r):
        if tableau.values[r] < floor:
            return TOO_LOW
        # Weighing a row costs as much as changing it, so a sparse tableau weighs only a few.
        row, excess = _leaving_row(tableau, bounds, max(changed_rows, _FEWEST_TRIES))
        if row < 0:
            return SOLVED
        if work[0] > work[1] + _LEAST_WORK or (stop_flag[0] and work[0] > _LEAST_WORK):
            return UNFINISHED
        count = _list_candidates(tableau, bounds, row, excess, ratios, candidates)
        flips = _long_step(tableau, bounds, row, abs(excess), ratios, candidates[:count])
        if flips == count:
            return row
        for column in candidates[:flips]:
            tableau.sides[column] = -tableau.sides[column]
            tableau.nonbasic_at[column] = move_to_bound(tableau, bounds, column, tableau.values)
        changed_rows = _pivot(tableau, bounds, row, candidates[flips], excess)
        work[0] += 180 + 18 * k + 24 * r + (k + 20) * changed_rows // 2
    return UNFINISHED


@jit(allocates=False)
def _leaving_row(tableau: Tableau, bounds: ScaledBounds, tries: int) -> tuple[int, float]:
    """The leaving row by dual steepest edge, or −1; and how far it is outside its bounds."""
    lower, upper, scale = bounds
    chosen = -1
    excess = 0.0
    steepest = 0.0
    for row in range(len(tableau.basic)):
        variable = tableau.basic[row]
        over = tableau.values[row] - upper[variable] * scale[variable]
        under = lower[variable] * scale[variable] - tableau.values[row]
        if max(over, under) > _TOLERANCE and tries:
            tries -= 1
            steepness = max(over, under) ** 2 / _squared_length(tableau.slopes[row])
            if steepness > steepest:
                chosen = row
                steepest = steepness
                excess = over if over > 0 else -under
    return chosen, excess


@jit(allocates=False)
def _squared_length(slopes: Floats) -> float:
    """About 1 plus the squared length of a row."""
    # Four sums side by side, since the compiler may not reorder one.
    a = b = c = d = 0.25
    for column in range(0, len(slopes) - 3, 4):
        a += slopes[column] ** 2
        b += slopes[column + 1] ** 2
        c += slopes[column + 2] ** 2
        d += slopes[column + 3] ** 2
    return a + b + c + d


@jit(allocates=False)
def _list_candidates(
    tableau: Tableau,
    bounds: ScaledBounds,
    row: int,
    excess: float,
    ratios: Floats,
    candidates: Ints,
) -> int:
    """List the columns that would move the row towards its bounds, and return how many.

    Each one's ratio is the gain that it loses for a unit of that move.
    """
    slopes, _, basic, nonbasic, _, sides = tableau
    direction = -np.sign(excess)
    count = 0
    for column in range(len(nonbasic)):
        pull = direction * sides[column] * slopes[row, column]
        if pull > _LEAST_PIVOT and bounds.lower[nonbasic[column]] < bounds.upper[nonbasic[column]]:
            candidates[count] = column
            ratios[column] = max(-sides[column] * slopes[len(basic), column], 0.0) / pull
            count += 1
    return count


@jit(allocates=False)
def move_to_bound(tableau: Tableau, bounds: ScaledBounds, column: int, values: Floats) -> int:
    """Change `values` as if a nonbasic variable went to the bound on its side, and return that."""
    variable = tableau.nonbasic[column]
    target = bounds.lower[variable] if tableau.sides[column] > 0 else bounds.upper[variable]
    if target != tableau.nonbasic_at[column]:
        change = (target - tableau.nonbasic_at[column]) * bounds.scale[variable]
        for row in range(len(values)):
            values[row] += tableau.slopes[row, column] * change
    return int(target)


@jit(allocates=False)
def _long_step(
    tableau: Tableau,
    bounds: ScaledBounds,
    row: int,
    excess: float,
    ratios: Floats,
    candidates: Ints,
) -> int:
    """The bound-flipping ratio test: how many candidates flip before one can enter the basis.

    Those that flip have the least ratios. They are put first, and the entering column after them.
    This is a quickselect, weighted by how far each candidate moves the row.
    """
    low = 0
    high = len(candidates)
    while low < high:
        is_few = high - low < _FEW_CANDIDATES
        middle = (low + high) // 2
        if is_few:  # Usually the very cheapest is enough.
            for position in range(low, high):
                if ratios[candidates[position]] < ratios[candidates[middle]]:
                    middle = position
        pivot = candidates[middle]
        candidates[middle] = candidates[high - 1]
        split = low
        pulled = 0.0
        for position in range(low, high - 1):
            column = candidates[position]
            # Every other tie counts as cheaper, so that many ties still split evenly.
            wins_tie = ratios[column] == ratios[pivot] and position % 2 == 1 and not is_few
            if ratios[column] < ratios[pivot] or wins_tie:
                pulled += _full_pull(tableau, bounds, row, column)
                candidates[position] = candidates[split]
                candidates[split] = column
                split += 1
        candidates[high - 1] = candidates[split]
        candidates[split] = pivot
        own = _full_pull(tableau, bounds, row, pivot)
        enough = excess - _TOLERANCE / 2
        if pulled >= enough and split > low:
            high = split
        elif pulled + own >= enough or (split + 1 == high < len(candidates)):
            return split
        else:
            low = split + 1
            excess = excess - pulled - own
    return len(candidates)


@jit(allocates=False)
def _full_pull(tableau: Tableau, bounds: ScaledBounds, row: int, column: int) -> float:
    """How far the row moves when the column goes to its other bound."""
    variable = tableau.nonbasic[column]
    span = bounds.upper[variable] - bounds.lower[variable]
    return float(abs(tableau.slopes[row, column]) * bounds.scale[variable] * span)


@jit(allocates=False)
def _pivot(tableau: Tableau, bounds: ScaledBounds, row: int, column: int, excess: float) -> int:
    """The row's variable leaves the basis at the bound that it broke, and the column's enters.

    Return how many rows that changed.
    """
    slopes, values, basic, nonbasic, nonbasic_at, sides = tableau
    leaving = basic[row]
    entering = nonbasic[column]
    target = bounds.upper[leaving] if excess > 0 else bounds.lower[leaving]
    inverse = 1 / slopes[row, column]
    changed = 1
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
    values[row] = nonbasic_at[column] * bounds.scale[entering] + step
    basic[row] = entering
    nonbasic[column] = leaving
    nonbasic_at[column] = target
    sides[column] = -np.sign(excess)
    return changed
