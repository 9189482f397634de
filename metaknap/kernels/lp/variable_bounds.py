"""The bounds of a search's variables, in exact integers, and a log by which to undo their changes.

The variables are the n items' copies, and then the m rows' totals.
"""

from typing import NamedTuple

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.numeric.arrays import Floats, Ints
from metaknap.kernels.state.rows import Rows, row_of_entries, row_sizes

AT_LOWER, LEAST, MOST = range(3)  # The columns of `Box.totals`.


class Box(NamedTuple):
    """Each variable's bounds, and what they mean for each row."""

    lower: Ints
    upper: Ints
    totals: Ints  # (m, 3): each row's at the lower bounds, its least and its greatest.
    gain: Ints  # (1,): the gain at the lower bounds.
    scale: Floats  # Of each variable, so that the tableau's entries are near 1.
    sizes: Floats  # Of each row, and last of the gains: they bound the rounding errors.


def new_box(gains: Ints, upper: Ints, rows: Rows) -> Box:
    n, m, nothing = len(gains), len(rows.at_least), np.zeros(len(gains), np.int64)
    least, most = rows.reach(nothing, upper)
    largest = np.ones(m, np.int64)
    np.maximum.at(largest, row_of_entries(rows), np.abs(rows.amounts))
    return Box(
        np.concatenate([nothing, np.maximum(rows.at_least, least)]),
        np.concatenate([upper, np.minimum(rows.at_most, most)]),
        np.column_stack([np.zeros(m, np.int64), least, most]),
        np.zeros(1, np.int64),
        np.concatenate([np.ones(n), 1 / largest]),
        np.append(row_sizes(rows, upper), np.abs(gains) @ upper.astype(float)),
    )


@jit(allocates=False)
def narrow(
    rows: Rows, gains: Ints, box: Box, undo_log: Ints, variable: int, lower: int, upper: int
) -> None:
    """`undo_log[0, 0]` counts the changes, and each later row holds the bounds before one."""
    undo_log[0, 0] += 1
    change = undo_log[0, 0]
    undo_log[change, 0] = variable
    undo_log[change, 1] = box.lower[variable]
    undo_log[change, 2] = box.upper[variable]
    _set_bounds(rows, gains, box, variable, lower, upper)


@jit(allocates=False)
def undo(rows: Rows, gains: Ints, box: Box, undo_log: Ints, changes: int) -> None:
    """Keep only the first so many changes."""
    for change in range(undo_log[0, 0], changes, -1):
        variable, lower, upper = undo_log[change, 0], undo_log[change, 1], undo_log[change, 2]
        _set_bounds(rows, gains, box, variable, lower, upper)
    undo_log[0, 0] = changes


@jit(allocates=False)
def _set_bounds(rows: Rows, gains: Ints, box: Box, variable: int, lower: int, upper: int) -> None:
    rise, fall = lower - box.lower[variable], upper - box.upper[variable]
    box.lower[variable], box.upper[variable] = lower, upper
    if variable >= len(gains):
        return
    box.gain[0] += gains[variable] * rise
    first, end = np.uint64(rows.item_starts[variable]), np.uint64(rows.item_starts[variable + 1])
    for entry in range(first, end):
        row, amount = np.uint64(rows.item_rows[entry]), rows.item_amounts[entry]
        box.totals[row, AT_LOWER] += amount * rise
        box.totals[row, LEAST] += amount * (rise if amount > 0 else fall)
        box.totals[row, MOST] += amount * (fall if amount > 0 else rise)
