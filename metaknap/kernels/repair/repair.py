"""Repair by local search with row weights: pick a broken row, and flip the item that helps most.

Rows that stay broken weigh more each time, which leads the search out of dead ends.
"""

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.numeric.arrays import Flags, Floats, Items
from metaknap.kernels.numeric.randomness import substream, uniform
from metaknap.kernels.repair.decode import SHORT_ROW, BrokenRows, excess
from metaknap.kernels.state.solution_state import SIZE, SolutionState, entries_of, flip

_SAMPLE = 24  # The items of a long row that are tried in a step.
_PREFERENCE = 0.3  # What the ant's own order counts, beside one item's worth of a broken row.
_TABU_TENURE = 3  # A flipped item is tabu for a random number of steps, up to this.
_WEIGHT_RISE = 0.3  # The share by which a row's weight grows when no flip helps.
_BREACH_COST = 0.3  # The least breach is still one, so each broken row costs this by itself.

# Scratch space: each row's weight, each item's dislike, and the step at which its tabu ends.
Memory = tuple[Floats, Floats, Items]


@jit(allocates=False)
def repair(
    state: SolutionState,
    broken: BrokenRows,
    memory: Memory,
    units: Floats,
    order: Items,
    steps: int,
    seed: int,
    stop_flag: Flags,
) -> None:
    """Flip items for up to `steps` steps, until no row is broken."""
    rows = state.rows
    n = len(state.place)
    weights, dislike, free_at = memory
    dislike[:] = _PREFERENCE
    free_at[:] = 0
    for row in range(len(units)):
        weights[row] = 1 / units[row]
    for position in range(len(order)):
        dislike[order[position]] = _PREFERENCE * position / n
    for step in range(steps):
        step_seed = substream(seed, step)
        row = _pick_broken(state, broken, step_seed)
        if row < 0 or (step > 1000 and stop_flag[0]):
            return
        item, harm = _best_flip(state, row, weights, dislike, free_at, step, step_seed)
        if harm >= 0 and weights[row] * units[row] < 1e9:
            weights[row] += _WEIGHT_RISE * weights[row]
        if item < 0:
            continue
        flip(state, item)
        free_at[item] = step + 2 + int(_TABU_TENURE * uniform(step_seed, 0))
        for entry in entries_of(rows, item):
            other = rows.item_rows[entry]
            if not broken.is_listed[other] and excess(rows, other, state.totals[other]):
                broken.is_listed[other] = True
                broken.listed[broken.size[0]] = other
                broken.size[0] += 1


@jit(allocates=False)
def _pick_broken(state: SolutionState, broken: BrokenRows, seed: int) -> int:
    """A random broken row, or −1. Rows that are no longer broken leave the list on the way."""
    listed, count, is_listed = broken
    while count[0]:
        position = int(uniform(seed, 1) * count[0])
        row = listed[position]
        if excess(state.rows, row, state.totals[row]):
            return int(row)
        count[0] -= 1
        is_listed[row] = False
        listed[position] = listed[count[0]]
    return -1


@jit(allocates=False)
def _best_flip(
    state: SolutionState,
    row: int,
    weights: Floats,
    dislike: Floats,
    free_at: Items,
    step: int,
    seed: int,
) -> tuple[int, float]:
    """Of some items that would help `row`, the one that does the least harm, and that harm."""
    starts, items, _, at_least, at_most, item_starts, item_rows, item_amounts = state.rows
    totals = state.totals
    chosen = state.chosen
    place = state.place
    size = state.tally[SIZE]
    length = starts[row + 1] - starts[row]
    is_over = totals[row] > at_most[row]
    best = -1
    least = np.inf
    attempts = length if length <= SHORT_ROW else _SAMPLE
    for attempt in range(attempts):
        if length <= SHORT_ROW:
            item = items[starts[row] + attempt]
        elif attempt % 2 and size:  # Few of a long row's items may be taken.
            item = chosen[int(uniform(seed, 2 + attempt) * size)]
        else:
            item = items[starts[row] + int(uniform(seed, 2 + attempt) * length)]
        sign = 1 if place[item] < 0 else -1
        tie_break = 0.05 * uniform(seed, -1 - attempt)
        harm = sign * dislike[item] + tie_break
        helps = False
        for entry in range(item_starts[item], item_starts[item + 1]):
            other = item_rows[entry]
            change = sign * item_amounts[entry]
            old = totals[other]
            new = totals[other] + change
            before = max(old - at_most[other], at_least[other] - old, 0)
            after = max(new - at_most[other], at_least[other] - new, 0)
            newly_broken = int(after > 0) - int(before > 0)  # A branch would be mispredicted.
            harm += weights[other] * (after - before) + _BREACH_COST * newly_broken
            # An item that shares all that it has with others changes nothing until they go too.
            helps |= other == row and ((change < 0) == is_over or not change)
        if helps and free_at[item] <= step and harm < least:
            best = item
            least = harm
    return best, least
