"""Mend what a walk has left broken: pick a broken row, and flip the item that does most good.

Rows that stay broken count for more each time, which leads the search out of dead ends.
"""

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.numeric.arrays import Flags, Floats, Items
from metaknap.kernels.numeric.randomness import substream, uniform
from metaknap.kernels.repair.decode import SHORT_ROW, BrokenRows, excess
from metaknap.kernels.state.solution_state import SIZE, SolutionState, entries_of, flip

_SAMPLE = 24
_PREFERENCE = 0.3  # What the ant's own order counts, beside one item's worth of a broken row.
_REST = 3

Memory = tuple[Floats, Floats, Items]


@jit(allocates=False)
def mend(
    state: SolutionState,
    broken: BrokenRows,
    memory: Memory,
    units: Floats,
    order: Items,
    steps: int,
    seed: int,
    stop_flag: Flags,
) -> None:
    rows, n, (weights, dislike, free_at) = state.rows, len(state.place), memory
    dislike[:], free_at[:] = _PREFERENCE, 0
    for row in range(len(units)):
        weights[row] = 1 / units[row]
    for position in range(len(order)):
        dislike[order[position]] = _PREFERENCE * position / n
    for step in range(steps):
        dice = substream(seed, step)
        row = _pick_broken(state, broken, dice)
        if row < 0 or (step > 1000 and stop_flag[0]):
            return
        item, harm = _best_flip(state, row, weights, dislike, free_at, step, dice)
        if harm >= 0:
            weights[row] += 0.3 * weights[row] if weights[row] * units[row] < 1e9 else 0
        if item >= 0:
            flip(state, item)
            free_at[item] = step + 2 + int(_REST * uniform(dice, 0))
            for entry in entries_of(rows, item):
                other = rows.item_rows[entry]
                if not broken.is_listed[other] and excess(rows, other, state.totals[other]):
                    broken.is_listed[other], broken.listed[broken.size[0]] = True, other
                    broken.size[0] += 1


@jit(allocates=False)
def _pick_broken(state: SolutionState, broken: BrokenRows, dice: int) -> int:
    """Any broken row, or −1. Those that have been mended leave the list on the way."""
    listed, count, is_listed = broken
    while count[0]:
        position = int(uniform(dice, 1) * count[0])
        row = listed[position]
        if excess(state.rows, row, state.totals[row]):
            return int(row)
        count[0] -= 1
        is_listed[row], listed[position] = False, listed[count[0]]
    return -1


@jit(allocates=False)
def _best_flip(
    state: SolutionState,
    row: int,
    weights: Floats,
    dislike: Floats,
    free_at: Items,
    step: int,
    dice: int,
) -> tuple[int, float]:
    """Of some items that would help `row`, the one that does the least harm, and that harm."""
    starts, items, _, at_least, at_most, item_starts, item_rows, item_amounts = state.rows
    totals, chosen, place, size = state.totals, state.chosen, state.place, state.tally[SIZE]
    length, is_over = starts[row + 1] - starts[row], totals[row] > at_most[row]
    best, least = -1, np.inf
    for attempt in range(length if length <= SHORT_ROW else _SAMPLE):
        if length <= SHORT_ROW:
            item = items[starts[row] + attempt]
        elif attempt % 2 and size:  # Few of a long row's items may be taken.
            item = chosen[int(uniform(dice, 2 + attempt) * size)]
        else:
            item = items[starts[row] + int(uniform(dice, 2 + attempt) * length)]
        sign = 1 if place[item] < 0 else -1
        harm, helps = sign * dislike[item] + 0.05 * uniform(dice, -1 - attempt), False
        for entry in range(item_starts[item], item_starts[item + 1]):
            other, change = item_rows[entry], sign * item_amounts[entry]
            old, new = totals[other], totals[other] + change
            before = max(old - at_most[other], at_least[other] - old, 0)
            after = max(new - at_most[other], at_least[other] - new, 0)
            # The least breach is still one, so each broken row also costs a little by itself.
            harm += weights[other] * (after - before) + 0.3 * (int(after > 0) - int(before > 0))
            # An item that shares all that it has with others changes nothing until they go too.
            helps |= other == row and ((change < 0) == is_over or not change)
        if helps and free_at[item] <= step and harm < least:
            best, least = item, harm
    return best, least
