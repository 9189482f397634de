"""From a tableau, which may hold any errors, to a bound that is proven.

Any prices give a bound (Neumaier and Shcherbina, 2004). So only the prices are taken from the
tableau. The bound is worked out from the exact rows, and raised by more than its own rounding.
"""

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.lp.simplex import Tableau, variable_at
from metaknap.kernels.lp.variable_bounds import AT_LOWER, Box
from metaknap.kernels.numeric.arrays import Floats, Ints
from metaknap.kernels.state.rows import Rows


@jit(allocates=False)
def safe_bound(
    tableau: Tableau, rows: Rows, gains: Ints, box: Box, prices: Floats, costs: Floats
) -> float:
    """The most that can be gained beyond `box.gain`. It fills in the prices and reduced costs."""
    _read_prices(tableau, box, len(tableau.basic), 1.0, prices)
    return _bound_by(prices, tableau, rows, gains, 1.0, box, costs)


@jit(allocates=False)
def proves_impossible(
    tableau: Tableau,
    stuck_row: int,
    rows: Rows,
    gains: Ints,
    box: Box,
    prices: Floats,
    costs: Floats,
) -> bool:
    """With no gains, every valid choice gains 0. So a bound under 0 proves that there is none."""
    variable, n = tableau.basic[stuck_row], len(gains)
    is_under = tableau.values[stuck_row] < box.lower[variable] * box.scale[variable]
    sign = 1.0 if is_under else -1.0
    _read_prices(tableau, box, stuck_row, sign, prices)
    if variable >= n:
        prices[variable - n] = -sign * box.scale[variable]
    return _bound_by(prices, tableau, rows, gains, 0.0, box, costs) < 0


@jit(allocates=False)
def _read_prices(tableau: Tableau, box: Box, source: int, sign: float, prices: Floats) -> None:
    """A row's price is the slope of its total, in one row of the tableau."""
    n = len(box.lower) - len(prices)
    prices[:] = 0.0
    for column in range(len(tableau.resting)):
        variable = tableau.resting[column]
        if variable >= n:
            prices[variable - n] = sign * tableau.slopes[source, column] * box.scale[variable]


@jit(allocates=False)
def _bound_by(
    prices: Floats,
    tableau: Tableau,
    rows: Rows,
    gains: Ints,
    gain_factor: float,
    box: Box,
    costs: Floats,
) -> float:
    lower, upper, n = box.lower, box.upper, len(gains)
    bound, size = 0.0, gain_factor * box.sizes[-1]
    for row in range(len(prices)):
        costs[n + row] = price = prices[row]
        if price != 0:
            limit = upper[n + row] if price > 0 else lower[n + row]
            bound += price * (limit - box.totals[row, AT_LOWER])
            size += abs(price) * box.sizes[row]
    for position in range(len(tableau.basic) + len(tableau.resting)):
        item = variable_at(tableau, position)
        if item < n and lower[item] < upper[item]:
            cost = gain_factor * gains[item]
            first, end = np.uint64(rows.item_starts[item]), np.uint64(rows.item_starts[item + 1])
            for entry in range(first, end):
                cost -= prices[np.uint64(rows.item_rows[entry])] * rows.item_amounts[entry]
            costs[item] = cost
            bound += max(cost, 0.0) * (upper[item] - lower[item])
    # Each rounding errs by 2⁻⁵³ of at most twice `size`, and no term meets more than so many.
    roundings = 3 * len(prices) + len(tableau.resting) + 16
    bound += size * roundings * 2.0**-51
    return bound if np.isfinite(bound) else np.inf
