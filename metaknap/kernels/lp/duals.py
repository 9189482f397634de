"""The linear relaxation of sparse rows: a dual value for each row, and the bound that follows."""

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.lp.safe_bound import proves_impossible, safe_bound
from metaknap.kernels.lp.simplex import (
    UNFINISHED,
    ScaledBounds,
    Tableau,
    dual_simplex,
    first_tableau,
    new_tableau,
    without_huge_duals,
)
from metaknap.kernels.lp.variable_bounds import VariableBounds, new_variable_bounds
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints
from metaknap.kernels.state.rows import Rows, row_of_entries, row_sizes

# The largest problem that the simplex method is tried on.
_MOST_DENSE_ROWS = 1200
_MOST_DENSE_CELLS = 4_000_000
_SIMPLEX_WORK = 150_000_000  # In about nanoseconds.
_GRADIENT_WORK = 30_000_000  # Entries visited by the first-order method.


def row_prices(
    gains: Ints, upper: Ints, rows: Rows, stop_flag: Flags
) -> tuple[Floats, Floats, bool]:
    """The rows' duals, the fractional copies, and whether it is proven that nothing is valid.

    Small problems are solved by the simplex method, and large ones nearly, by gradient steps.
    """
    gains = np.array(gains, np.int64)
    m = len(rows.at_least)
    n = len(gains)
    if m <= _MOST_DENSE_ROWS and m * n <= _MOST_DENSE_CELLS:
        duals = np.empty(m)
        values = np.empty(n + m)
        candidates = np.empty(n + m, np.int64)
        work = np.array([0, _SIMPLEX_WORK])
        bounds = new_variable_bounds(gains, upper, rows)
        is_finished, is_impossible = _by_simplex(
            new_tableau(m, n), rows, gains, bounds, duals, values, candidates, work, stop_flag
        )
        if is_finished or stop_flag[0]:
            return without_huge_duals(duals), values[:n], is_impossible
    item_steps, row_steps = _step_sizes(gains, rows)
    steps = int(np.clip(_GRADIENT_WORK // (len(rows.items) + n), 20, 1000))
    duals, copies = _by_gradients(
        rows, gains, np.array(upper), item_steps, row_steps, steps, stop_flag
    )
    return without_huge_duals(duals), copies, False


def _step_sizes(gains: Ints, rows: Rows) -> tuple[Floats, Floats]:
    """Each item's and row's step is the inverse of its size (Pock and Chambolle, 2011)."""
    row_of = row_of_entries(rows)
    sizes = np.abs(rows.amounts).astype(float)
    lengths = np.maximum(np.diff(rows.starts), 1)
    scale = lengths / np.maximum(np.bincount(row_of, sizes, len(lengths)), 1)
    unit = np.abs(gains).mean() or 1.0
    column_sizes = np.bincount(rows.items, sizes * scale[row_of], len(gains))
    item_steps = 1 / np.maximum(column_sizes, 1) / unit
    row_steps = unit * scale**2 / lengths
    return item_steps, row_steps


def bound_by_prices(gains: Ints, upper: Ints, rows: Rows, prices: Floats) -> tuple[float, Floats]:
    """A bound from any prices, raised by more than its rounding error, and the reduced costs."""
    charged = prices[row_of_entries(rows)] * rows.amounts
    reduced_costs = gains.astype(float) - np.bincount(rows.items, charged, len(gains))
    paid = prices * np.where(prices > 0, rows.at_most, rows.at_least)
    bound = paid.sum() + (np.maximum(reduced_costs, 0) * upper).sum()
    # Each rounding errs by 2⁻⁵³ of at most `size`. NumPy adds in pairs, so few follow one another.
    size = np.abs(paid).sum() + (np.abs(prices) * row_sizes(rows, upper)).sum()
    size += (np.abs(gains) * upper.astype(float)).sum()
    roundings = np.diff(rows.item_starts).max(initial=0) + 64
    return float(bound + size * roundings * 2.0**-50), reduced_costs


@jit(allocates=False)
def _by_simplex(
    tableau: Tableau,
    rows: Rows,
    gains: Ints,
    bounds: VariableBounds,
    duals: Floats,
    scratch: Floats,
    candidates: Ints,
    work: Ints,
    stop_flag: Flags,
) -> tuple[bool, bool]:
    """Fill `duals`, and `scratch` with each variable's value.

    Return whether the method finished, and whether it proved that nothing is valid.
    """
    n = len(gains)
    m = len(rows.at_least)
    first_tableau(tableau, rows, gains, bounds)
    scaled = ScaledBounds(bounds.lower, bounds.upper, bounds.scale)
    outcome = dual_simplex(tableau, scaled, -np.inf, scratch, candidates, work, stop_flag)
    is_impossible = outcome >= 0 and proves_impossible(
        tableau, outcome, rows, gains, bounds, duals, scratch
    )
    safe_bound(tableau, rows, gains, bounds, duals, scratch)
    for row in range(m):
        scratch[tableau.basic[row]] = tableau.values[row]
    for column in range(n):
        scratch[tableau.nonbasic[column]] = tableau.nonbasic_at[column]
    return outcome != UNFINISHED, is_impossible


@jit
def _by_gradients(
    rows: Rows,
    gains: Ints,
    upper: Ints,
    item_steps: Floats,
    row_steps: Floats,
    steps: int,
    stop_flag: Flags,
) -> tuple[Floats, Floats]:
    """Primal-dual hybrid gradients. Return means over the later steps, which swing less."""
    _, _, _, at_least, at_most, item_starts, item_rows, item_amounts = rows
    n = len(gains)
    m = len(at_least)
    copies = np.zeros(n)
    duals = np.zeros(m)
    totals = np.zeros(m)
    mean_copies = np.zeros(n)
    mean_duals = np.zeros(m)
    for step in range(steps):
        share = 8 / (step + 8)  # Of this step in the means.
        for item in range(n):
            first = np.uint64(item_starts[item])
            end = np.uint64(item_starts[item + 1])
            reduced_cost = float(gains[item])
            for entry in range(first, end):
                reduced_cost -= duals[np.uint64(item_rows[entry])] * item_amounts[entry]
            new = min(max(copies[item] + item_steps[item] * reduced_cost, 0.0), upper[item])
            extrapolated = 2 * new - copies[item]
            copies[item] = new
            mean_copies[item] += share * (new - mean_copies[item])
            for entry in range(first, end):
                totals[np.uint64(item_rows[entry])] += extrapolated * item_amounts[entry]
        for row in range(m):
            shifted = duals[row] / row_steps[row] + totals[row]
            projected = min(max(shifted, at_least[row]), at_most[row])
            duals[row] = row_steps[row] * (shifted - projected)
            mean_duals[row] += share * (duals[row] - mean_duals[row])
            totals[row] = 0.0
        if stop_flag[0]:
            break
    return mean_duals, mean_copies
