"""The same exchanges, where any rows must be kept."""

import numpy as np

from metaknap.kernels import Flags, Ints, Items, jit


@jit
def climb_within_rows(
    items: Items,
    lengths: Ints,
    worth: Ints,
    is_valid: Flags,
    profits: Ints,
    richest_first: Ints,
    at_least: Ints,
    at_most: Ints,
    item_starts: Ints,
    item_rows: Ints,
    item_amounts: Ints,
    moves: int,
    stop_flag: Flags,
) -> None:
    """Improve the valid tours in place. Each newcomer replaces the poorest item that it can."""
    totals, step_of = np.empty(len(at_least), np.int64), np.empty(len(profits), np.int64)
    inside = np.empty(len(profits), np.int64)

    def shift(item: int, sign: int) -> int:
        """Return by how many the broken rows grew."""
        broken = 0
        for entry in range(np.uint64(item_starts[item]), np.uint64(item_starts[item + 1])):
            row = np.uint64(item_rows[entry])
            broken -= not at_least[row] <= totals[row] <= at_most[row]
            totals[row] += sign * item_amounts[entry]
            broken += not at_least[row] <= totals[row] <= at_most[row]
        return broken

    def mends(item: int, broken: int) -> bool:
        """Whether dropping it would leave no row broken."""
        for entry in range(np.uint64(item_starts[item]), np.uint64(item_starts[item + 1])):
            row = np.uint64(item_rows[entry])
            if not at_least[row] <= totals[row] - item_amounts[entry] <= at_most[row]:
                return False
            broken -= not at_least[row] <= totals[row] <= at_most[row]
        return not broken

    for ant in np.flatnonzero(is_valid):
        totals[:], step_of[:] = 0, -1
        for step in range(lengths[ant]):
            step_of[items[ant, step]] = step
            shift(items[ant, step], 1)
        left, before = moves, moves + 1
        while 0 < left < before:
            before, size = left, 0
            for item in richest_first[::-1]:
                inside[size] = item
                size += step_of[item] >= 0
            for entering in richest_first:
                if step_of[entering] >= 0 or not profits[entering] or not left or stop_flag[0]:
                    continue
                step, gain, broken = lengths[ant], profits[entering], shift(entering, 1)
                for leaving in inside[: size if broken else 0]:
                    if profits[leaving] >= profits[entering]:
                        break
                    if step_of[leaving] >= 0 and mends(leaving, broken):
                        step, gain, step_of[leaving] = step_of[leaving], gain - profits[leaving], -1
                        broken += shift(leaving, -1)
                        break
                if broken:
                    shift(entering, -1)
                    continue
                items[ant, step], step_of[entering], left = entering, step, left - 1
                lengths[ant] = max(lengths[ant], step + 1)
                worth[ant] += gain
