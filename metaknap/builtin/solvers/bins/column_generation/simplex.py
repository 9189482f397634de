"""The revised simplex method, for a linear program that keeps gaining columns.

It maximises, subject to `A x = 0` and each column's bounds. A row's limits are the bounds of its
slack column. It can start from any basis: a basic column that is outside its bounds pays a penalty
until it reaches one. It only guides, so no claim rests on it.
"""

from typing import NamedTuple

import numpy as np

from metaknap.kernels import Flags, Floats, Ints, jit

TOLERANCE = 1e-9  # A column must gain more than this to enter the basis.
_FEASIBLE = 1e-5  # A column may be so far outside its bounds.
_PERTURBATION = 1e-7
_LEAST_PIVOT = 1e-7
_NONE = -1


class Columns(NamedTuple):
    """Column j has `amounts` in `rows`, from `starts[j]` up to `starts[j + 1]`."""

    starts: Ints
    rows: Ints
    amounts: Floats
    gains: Floats
    lower: Floats
    upper: Floats
    values: Floats
    is_basic: Flags


class Basis(NamedTuple):
    columns: Ints  # For each row.
    inverse: Floats
    sides: Ints  # −1 where the basic column is under its bounds, and 1 where it is over.
    duals: Floats
    direction: Floats  # Scratch space, as the next is.
    pivot_row: Floats


def slack_basis(columns: Columns, n_rows: int) -> Basis:
    """The slack columns are the first."""
    columns.is_basic[:] = False
    columns.is_basic[:n_rows] = True
    sides = np.zeros(n_rows, np.int64)
    return Basis(np.arange(n_rows), -np.eye(n_rows), sides, *np.zeros((3, n_rows)))


@jit(allocates=False)
def restart(basis: Basis, columns: Columns, penalty: float) -> float:
    """Work out the values and the duals, as bounds have changed. Return the inverse's error."""
    values, totals = columns.values, basis.direction
    for column in range(len(values)):
        if columns.is_basic[column]:
            values[column] = 0.0
        elif values[column] < columns.upper[column]:
            values[column] = columns.lower[column]
        else:
            values[column] = columns.upper[column]
    _add_up(columns, totals)
    for row, column in enumerate(basis.columns):
        for other in range(len(totals)):
            values[column] -= basis.inverse[row, other] * totals[other]

    _add_up(columns, totals)
    error = 0.0
    for row in range(len(totals)):
        error = max(error, abs(totals[row]))
        basis.duals[row] = 0.0

    for row, column in enumerate(basis.columns):
        basis.sides[row] = _side_of(columns, column)
        gain = columns.gains[column] - penalty * basis.sides[row]
        if gain:
            for other in range(len(totals)):
                basis.duals[other] += gain * basis.inverse[row, other]
    return error


@jit(allocates=False)
def _add_up(columns: Columns, totals: Floats) -> None:
    for row in range(len(totals)):
        totals[row] = 0.0
    for column, value in enumerate(columns.values):
        if value:
            for entry in range(columns.starts[column], columns.starts[column + 1]):
                totals[columns.rows[entry]] += value * columns.amounts[entry]


@jit(allocates=False)
def _side_of(columns: Columns, column: int) -> int:
    """A column at a bound is moved a little inside, since ties would let the method cycle."""
    value, lower, upper = columns.values[column], columns.lower[column], columns.upper[column]
    if value < lower - _FEASIBLE:
        return -1
    if value > upper + _FEASIBLE:
        return 1
    margin = min(_PERTURBATION * (1 + column * 0.6180339887 % 1), (upper - lower) / 2)
    columns.values[column] = min(max(value, lower + margin), upper - margin)
    return 0


@jit(allocates=False)
def improve(basis: Basis, columns: Columns, free: Ints, most_work: int) -> tuple[int, int]:
    """Pivot on the `free` columns until none gains. Return the steps taken, and the work done."""
    n_rows = len(basis.columns)
    pricing_work = len(free) * (4 + len(columns.rows) // len(columns.gains))
    steps = 0
    work = 0
    while work < most_work:
        work += pricing_work + 20 * n_rows
        entering, reduced_cost = _best_column(basis, columns, free)
        if entering == _NONE:
            break
        sign = 1.0 if reduced_cost > 0 else -1.0
        leaving, step = _ratio_test(basis, columns, entering, sign)
        if step == np.inf:
            break

        steps += 1
        for row, column in enumerate(basis.columns):
            columns.values[column] -= sign * step * basis.direction[row]
        if leaving == _NONE:
            columns.values[entering] = (
                columns.upper[entering] if sign > 0 else columns.lower[entering]
            )
            continue
        columns.values[entering] += sign * step
        left = basis.columns[leaving]
        columns.values[left] = _bound_ahead(
            basis, columns, leaving, -sign * basis.direction[leaving]
        )
        columns.is_basic[left] = False
        columns.is_basic[entering] = True
        basis.columns[leaving] = entering
        basis.sides[leaving] = 0
        work += _pivot(basis, leaving, reduced_cost) * n_rows // 3
    return steps, work


@jit(allocates=False)
def _best_column(basis: Basis, columns: Columns, free: Ints) -> tuple[int, float]:
    best = _NONE
    most = TOLERANCE
    for column in free:
        gain = _gain_of_entering(basis, columns, column)
        if gain > most and not columns.is_basic[column]:
            best = column
            most = gain
    is_at_upper = best != _NONE and columns.values[best] >= columns.upper[best]
    return best, -most if is_at_upper else most


@jit(allocates=False)
def rate_columns(basis: Basis, columns: Columns, gains: Floats) -> None:
    """Write what each would gain by entering. It is −∞ for one that is fixed."""
    for column in range(len(gains)):
        if columns.lower[column] == columns.upper[column]:
            gains[column] = -np.inf
        elif columns.is_basic[column]:
            gains[column] = 0.0
        else:
            gains[column] = _gain_of_entering(basis, columns, column)


@jit(allocates=False)
def _gain_of_entering(basis: Basis, columns: Columns, signed: int) -> float:
    column = np.uint64(signed)  # Unsigned indices spare numba its test for negative ones.
    cost = float(columns.gains[column])
    for entry in range(np.uint64(columns.starts[column]), np.uint64(columns.starts[signed + 1])):
        cost -= basis.duals[np.uint64(columns.rows[entry])] * columns.amounts[entry]
    return -cost if columns.values[column] >= columns.upper[column] else cost


@jit(allocates=False)
def _ratio_test(basis: Basis, columns: Columns, entering: int, sign: float) -> tuple[int, float]:
    """Write how each basic column falls as this one rises. Return the leaving row and the step."""
    leaving = _NONE
    least = columns.upper[entering] - columns.lower[entering]
    for row, column in enumerate(basis.columns):
        fall = 0.0
        for entry in range(columns.starts[entering], columns.starts[entering + 1]):
            fall += columns.amounts[entry] * basis.inverse[row, np.uint64(columns.rows[entry])]
        basis.direction[row] = fall
        rate = -sign * fall
        moves_away = rate * basis.sides[row] > 0
        if abs(rate) > _LEAST_PIVOT and not moves_away:
            step = max(
                (_bound_ahead(basis, columns, row, rate) - columns.values[column]) / rate, 0.0
            )
            is_firmer = leaving != _NONE and abs(rate) > abs(basis.direction[leaving])
            if step < least or (step == least and is_firmer):
                leaving = row
                least = step
    return leaving, least


@jit(allocates=False)
def _bound_ahead(basis: Basis, columns: Columns, row: int, rate: float) -> float:
    """The first that a basic column meets, as it changes at this rate."""
    column = basis.columns[row]
    meets_lower = basis.sides[row] < 0 or (basis.sides[row] == 0 and rate < 0)
    return float(columns.lower[column] if meets_lower else columns.upper[column])


@jit(allocates=False)
def _pivot(basis: Basis, leaving: int, reduced_cost: float) -> int:
    """Return how many rows changed. With the leaving one copied, the long loop vectorises."""
    inverse, direction, pivot_row = basis.inverse, basis.direction, basis.pivot_row
    for column in range(len(pivot_row)):
        pivot_row[column] = inverse[leaving, column] / direction[leaving]
        basis.duals[column] += reduced_cost * pivot_row[column]
    direction[leaving] -= 1
    changed = 0
    for row in range(len(pivot_row)):
        factor = direction[row]
        if abs(factor) > 1e-12:
            changed += 1
            for column in range(len(pivot_row)):
                inverse[row, column] -= factor * pivot_row[column]
    return changed
