"""The same exchanges, where any rows must be kept.

`exchange.py` could make these too, but takes up to twice as long: it looks for the best newcomer
for each item that leaves, and this takes the first that fits.
"""

from typing import NamedTuple

import numpy as np

from metaknap.kernels import Flags, Ints, Items, Rows, jit, shift_totals

_NONE = -1


class _Climber(NamedTuple):
    rows: Rows
    profits: Ints
    richest_first: Ints
    totals: Ints
    step_of: Ints  # Where in the tour each item is, if it is.
    inside: Ints  # The tour's items, poorest first.


@jit
def climb_within_rows(
    items: Items,
    lengths: Ints,
    tour_profits: Ints,
    is_valid: Flags,
    profits: Ints,
    richest_first: Ints,
    rows: Rows,
    moves: int,
    stop_flag: Flags,
) -> None:
    """Improve the valid tours in place. Each newcomer replaces the poorest item that it can."""
    totals = np.empty(len(rows.at_least), np.int64)
    step_of = np.empty(len(profits), np.int64)
    inside = np.empty(len(profits), np.int64)
    climber = _Climber(rows, profits, richest_first, totals, step_of, inside)
    for ant in np.flatnonzero(is_valid):
        totals[:] = 0
        step_of[:] = _NONE
        for step in range(lengths[ant]):
            step_of[items[ant, step]] = step
            shift_totals(rows, totals, items[ant, step], 1)
        left = moves
        made = 1
        while left and made:
            made, lengths[ant], gain = _sweep(climber, items[ant], lengths[ant], left, stop_flag)
            left -= made
            tour_profits[ant] += gain


@jit(allocates=False)
def _sweep(
    climber: _Climber, tour: Items, length: int, most_moves: int, stop_flag: Flags
) -> tuple[int, int, int]:
    """Try each item that is left out. Return the moves made, the tour's length, and its gain."""
    rows, profits, richest_first, totals, step_of, inside = climber
    size = moves = gain = 0
    for item in richest_first[::-1]:
        inside[size] = item
        size += step_of[item] != _NONE  # A branch here would be mispredicted.
    for entering in richest_first:
        if moves == most_moves or stop_flag[0] or not profits[entering]:
            break
        if step_of[entering] != _NONE:
            continue
        broken = shift_totals(rows, totals, entering, 1)
        if broken:
            leaving = _who_makes_way(climber, inside[:size], profits[entering], broken)
            if leaving == _NONE:
                shift_totals(rows, totals, entering, -1)
                continue
            shift_totals(rows, totals, leaving, -1)
            step_of[entering] = step_of[leaving]
            step_of[leaving] = _NONE
            gain -= profits[leaving]
        else:
            step_of[entering] = length
            length += 1
        tour[step_of[entering]] = entering
        gain += profits[entering]
        moves += 1
    return moves, length, gain


@jit(allocates=False)
def _who_makes_way(climber: _Climber, inside: Ints, profit: int, broken: int) -> int:
    """The poorest item, of less than `profit`, whose leaving repairs all the broken rows."""
    for item in inside:
        if climber.profits[item] >= profit:
            break
        if climber.step_of[item] != _NONE and _repairs(climber.rows, climber.totals, item, broken):
            return int(item)
    return _NONE


@jit(allocates=False)
def _repairs(rows: Rows, totals: Ints, item: int, broken: int) -> bool:
    for entry in range(np.uint64(rows.item_starts[item]), np.uint64(rows.item_starts[item + 1])):
        row = np.uint64(rows.item_rows[entry])
        if not rows.at_least[row] <= totals[row] - rows.item_amounts[entry] <= rows.at_most[row]:
            return False
        if not rows.at_least[row] <= totals[row] <= rows.at_most[row]:
            broken -= 1
    return not broken
