"""The bounds of a search's variables, in exact integers, and a log by which to undo their changes.

The variables are the n items' copies, and then the m rows' totals.
"""

from typing import NamedTuple

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.numeric.arrays import Floats, Ints
from metaknap.kernels.state.rows import Rows, row_of_entries, row_sizes

# The columns of `VariableBounds.totals`.
AT_LOWER = 0
LEAST = 1
MOST = 2


class VariableBounds(NamedTuple):
    """Each variable's bounds, and what they mean for each row."""

    lower: Ints
    upper: Ints
    totals: Ints  # (m, 3): each row's at the lower bounds, its least and its greatest.
    gain: Ints  # (1,): the gain at the lower bounds.
    scale: Floats  # Of each variable, so that the tableau's entries are near 1.
    sizes: Floats  # Of each row, and last of the gains: they bound the rounding errors.


def new_variable_bounds(gains: Ints, upper: Ints, rows: Rows) -> VariableBounds:
    n = len(gains)
    m = len(rows.at_least)
    nothing = np.zeros(len(gains), np.int64)
    least, most = rows.reach(nothing, upper)
    largest = np.ones(m, np.int64)
    np.maximum.at(largest, row_of_entries(rows), np.abs(rows.amounts))
    return VariableBounds(
        lower=np.concatenate([nothing, np.maximum(rows.at_least, least)]),
        upper=np.concatenate([upper, np.minimum(rows.at_most, most)]),
        totals=np.column_stack([np.zeros(m, np.int64), least, most]),
        gain=np.zeros(1, np.int64),
        scale=np.concatenate([np.ones(n), 1 / largest]),
        sizes=np.append(row_sizes(rows, upper), np.abs(gains) @ upper.astype(float)),
    )


@jit(allocates=False)
def narrow(
    rows: Rows,
    gains: Ints,
    bounds: VariableBounds,
    undo_log: Ints,
    variable: int,
    lower: int,
    upper: int,
) -> None:
    """Give a variable new bounds, and log the old ones.

    `undo_log[0, 0]` counts the changes. Each later row holds a variable and its earlier bounds.
    """
    undo_log[0, 0] += 1
    change = undo_log[0, 0]
    undo_log[change, 0] = variable
    undo_log[change, 1] = bounds.lower[variable]
    undo_log[change, 2] = bounds.upper[variable]
    _set_bounds(rows, gains, bounds, variable, lower, upper)


@jit(allocates=False)
def undo(rows: Rows, gains: Ints, bounds: VariableBounds, undo_log: Ints, changes: int) -> None:
    """Keep only the first so many changes."""
    for change in range(undo_log[0, 0], changes, -1):
        variable = undo_log[change, 0]
        lower = undo_log[change, 1]
        upper = undo_log[change, 2]
        _set_bounds(rows, gains, bounds, variable, lower, upper)
    undo_log[0, 0] = changes


@jit(allocates=False)
def _set_bounds(
    rows: Rows, gains: Ints, bounds: VariableBounds, variable: int, lower: int, upper: int
) -> None:
    rise = lower - bounds.lower[variable]
    fall = upper - bounds.upper[variable]
    bounds.lower[variable] = lower
    bounds.upper[variable] = upper
    if variable >= len(gains):
        return
    bounds.gain[0] += gains[variable] * rise
    first = np.uint64(rows.item_starts[variable])
    end = np.uint64(rows.item_starts[variable + 1])
    for entry in range(first, end):
        row = np.uint64(rows.item_rows[entry])
        amount = rows.item_amounts[entry]
        bounds.totals[row, AT_LOWER] += amount * rise
        bounds.totals[row, LEAST] += amount * (rise if amount > 0 else fall)
        bounds.totals[row, MOST] += amount * (fall if amount > 0 else rise)
