"""Safe bounds (Neumaier and Shcherbina, 2004): a proof from a tableau that may hold any errors.

Any duals give a bound, so only the duals are taken from the tableau. The bound is worked out from
the exact rows, and raised by more than its own rounding error.
"""

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.lp.simplex import Tableau, variable_at
from metaknap.kernels.lp.variable_bounds import AT_LOWER, VariableBounds
from metaknap.kernels.numeric.arrays import Floats, Ints
from metaknap.kernels.state.rows import Rows


@jit(allocates=False)
def safe_bound(
    tableau: Tableau,
    rows: Rows,
    gains: Ints,
    bounds: VariableBounds,
    duals: Floats,
    reduced_costs: Floats,
) -> float:
    """The most that can be gained beyond `bounds.gain`. It fills in the duals and reduced costs."""
    _read_duals(tableau, bounds, len(tableau.basic), 1.0, duals)
    return _bound_by(duals, tableau, rows, gains, 1.0, bounds, reduced_costs)


@jit(allocates=False)
def proves_impossible(
    tableau: Tableau,
    stuck_row: int,
    rows: Rows,
    gains: Ints,
    bounds: VariableBounds,
    duals: Floats,
    reduced_costs: Floats,
) -> bool:
    """Whether the row on which the simplex method stuck proves that no choice is valid.

    With no gains, every valid choice gains 0. So a bound under 0 proves that there is none.
    """
    variable = tableau.basic[stuck_row]
    n = len(gains)
    is_under = tableau.values[stuck_row] < bounds.lower[variable] * bounds.scale[variable]
    sign = 1.0 if is_under else -1.0
    _read_duals(tableau, bounds, stuck_row, sign, duals)
    if variable >= n:
        duals[variable - n] = -sign * bounds.scale[variable]
    return _bound_by(duals, tableau, rows, gains, 0.0, bounds, reduced_costs) < 0


@jit(allocates=False)
def _read_duals(
    tableau: Tableau, bounds: VariableBounds, source: int, sign: float, duals: Floats
) -> None:
    """A row's dual is the slope of its total, in the tableau's row `source`."""
    n = len(bounds.lower) - len(duals)
    duals[:] = 0.0
    for column in range(len(tableau.nonbasic)):
        variable = tableau.nonbasic[column]
        if variable >= n:
            duals[variable - n] = sign * tableau.slopes[source, column] * bounds.scale[variable]


@jit(allocates=False)
def _bound_by(
    duals: Floats,
    tableau: Tableau,
    rows: Rows,
    gains: Ints,
    gain_factor: float,
    bounds: VariableBounds,
    reduced_costs: Floats,
) -> float:
    """The Lagrangian bound for these duals, with the gains multiplied by `gain_factor`."""
    lower = bounds.lower
    upper = bounds.upper
    n = len(gains)
    bound = 0.0
    size = gain_factor * bounds.sizes[-1]
    for row in range(len(duals)):
        dual = duals[row]
        reduced_costs[n + row] = dual
        if dual != 0:
            limit = upper[n + row] if dual > 0 else lower[n + row]
            bound += dual * (limit - bounds.totals[row, AT_LOWER])
            size += abs(dual) * bounds.sizes[row]
    for position in range(len(tableau.basic) + len(tableau.nonbasic)):
        item = variable_at(tableau, position)
        if item < n and lower[item] < upper[item]:
            cost = gain_factor * gains[item]
            first = np.uint64(rows.item_starts[item])
            end = np.uint64(rows.item_starts[item + 1])
            for entry in range(first, end):
                cost -= duals[np.uint64(rows.item_rows[entry])] * rows.item_amounts[entry]
            reduced_costs[item] = cost
            bound += max(cost, 0.0) * (upper[item] - lower[item])
    # Each rounding errs by 2⁻⁵³ of at most twice `size`, and no term meets more than so many.
    roundings = 3 * len(duals) + len(tableau.nonbasic) + 16
    bound += size * roundings * 2.0**-51
    return bound if np.isfinite(bound) else np.inf
