"""The linear relaxation of sparse rows: a price for each row, and the bound that follows."""

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.lp.safe_bound import proves_impossible, safe_bound
from metaknap.kernels.lp.simplex import (
    UNFINISHED,
    Bounds,
    Tableau,
    dual_simplex,
    first_tableau,
    new_tableau,
    sane,
)
from metaknap.kernels.lp.variable_bounds import Box, new_box
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints
from metaknap.kernels.state.rows import Rows, row_of_entries, row_sizes

_MOST_DENSE_ROWS, _MOST_DENSE_CELLS = 1200, 4_000_000
_SIMPLEX_WORK = 150_000_000
_WORK = 30_000_000  # Entries visited by the first-order method.


def row_prices(
    gains: Ints, upper: Ints, rows: Rows, stop_flag: Flags
) -> tuple[Floats, Floats, bool]:
    """The rows' prices, the fractional copies, and whether it is proven that nothing is valid.

    Small problems are solved by the simplex method, and large ones nearly, by gradient steps.
    """
    m, n, gains = len(rows.at_least), len(gains), np.array(gains, np.int64)
    if m <= _MOST_DENSE_ROWS and m * n <= _MOST_DENSE_CELLS:
        prices, values, movers = np.empty(m), np.empty(n + m), np.empty(n + m, np.int64)
        work = np.array([0, _SIMPLEX_WORK])
        box = new_box(gains, upper, rows)
        is_finished, is_impossible = _by_simplex(
            new_tableau(m, n), rows, gains, box, prices, values, movers, work, stop_flag
        )
        if is_finished or stop_flag[0]:
            return sane(prices), values[:n], is_impossible
    prices, copies = _by_gradients(
        rows, gains, np.array(upper), *_gradient_steps(gains, rows), stop_flag
    )
    return sane(prices), copies, False


def _gradient_steps(gains: Ints, rows: Rows) -> tuple[Floats, Floats, int]:
    """Each item's and row's step is the inverse of its size (Pock and Chambolle, 2011)."""
    row_of, sizes = row_of_entries(rows), np.abs(rows.amounts).astype(float)
    lengths = np.maximum(np.diff(rows.starts), 1)
    scale = lengths / np.maximum(np.bincount(row_of, sizes, len(lengths)), 1)
    unit = np.abs(gains).mean() or 1.0
    column_sizes = np.bincount(rows.items, sizes * scale[row_of], len(gains))
    steps = int(np.clip(_WORK // (len(rows.items) + len(gains)), 20, 1000))
    return 1 / np.maximum(column_sizes, 1) / unit, unit * scale**2 / lengths, steps


def bound_by_prices(gains: Ints, upper: Ints, rows: Rows, prices: Floats) -> tuple[float, Floats]:
    """A bound from any prices, raised by more than its rounding error, and the reduced costs."""
    charged = prices[row_of_entries(rows)] * rows.amounts
    costs = gains.astype(float) - np.bincount(rows.items, charged, len(gains))
    paid = prices * np.where(prices > 0, rows.at_most, rows.at_least)
    bound = paid.sum() + (np.maximum(costs, 0) * upper).sum()
    # Each rounding errs by 2⁻⁵³ of at most `size`. NumPy adds in pairs, so few follow one another.
    size = np.abs(paid).sum() + (np.abs(prices) * row_sizes(rows, upper)).sum()
    size += (np.abs(gains) * upper.astype(float)).sum()
    roundings = np.diff(rows.item_starts).max(initial=0) + 64
    return float(bound + size * roundings * 2.0**-50), costs


@jit(allocates=False)
def _by_simplex(
    tableau: Tableau,
    rows: Rows,
    gains: Ints,
    box: Box,
    prices: Floats,
    scratch: Floats,
    movers: Ints,
    work: Ints,
    stop_flag: Flags,
) -> tuple[bool, bool]:
    """Fill `prices`, and `scratch` with each variable's value."""
    n, m = len(gains), len(rows.at_least)
    first_tableau(tableau, rows, gains, box)
    bounds = Bounds(box.lower, box.upper, box.scale)
    outcome = dual_simplex(tableau, bounds, -np.inf, scratch, movers, work, stop_flag)
    is_impossible = outcome >= 0 and proves_impossible(
        tableau, outcome, rows, gains, box, prices, scratch
    )
    safe_bound(tableau, rows, gains, box, prices, scratch)
    for row in range(m):
        scratch[tableau.basic[row]] = tableau.values[row]
    for column in range(n):
        scratch[tableau.resting[column]] = tableau.resting_at[column]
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
    n, m = len(gains), len(at_least)
    copies, prices, totals = np.zeros(n), np.zeros(m), np.zeros(m)
    mean_copies, mean_prices = np.zeros(n), np.zeros(m)
    for step in range(steps):
        share = 8 / (step + 8)
        for item in range(n):
            first, end = np.uint64(item_starts[item]), np.uint64(item_starts[item + 1])
            cost = float(gains[item])
            for entry in range(first, end):
                cost -= prices[np.uint64(item_rows[entry])] * item_amounts[entry]
            new = min(max(copies[item] + item_steps[item] * cost, 0.0), upper[item])
            ahead, copies[item] = 2 * new - copies[item], new
            mean_copies[item] += share * (new - mean_copies[item])
            for entry in range(first, end):
                totals[np.uint64(item_rows[entry])] += ahead * item_amounts[entry]
        for row in range(m):
            pressed = prices[row] / row_steps[row] + totals[row]
            prices[row] = row_steps[row] * (
                pressed - min(max(pressed, at_least[row]), at_most[row])
            )
            mean_prices[row] += share * (prices[row] - mean_prices[row])
            totals[row] = 0.0
        if stop_flag[0]:
            break
    return mean_prices, mean_copies
