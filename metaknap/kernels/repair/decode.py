"""A greedy decoder: go through an ant's order of preference, and take each item that fits."""

from typing import NamedTuple

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.numeric.arrays import Flags, Ints, Items
from metaknap.kernels.state.rows import Rows
from metaknap.kernels.state.solution_state import SIZE, SolutionState, entries_of, flip

SHORT_ROW = 32  # Up to this length, every item of a row is tried.
# The verdicts on an item. Any other verdict is a row that is in its way.
WANTED = -1
UNWANTED = -2
_FEW = 8  # An item brings others with it only if the row in its way has at most so many.
_MOST_NEEDED = 32  # The most items that are taken together in that way.


class BrokenRows(NamedTuple):
    """The first `size[0]` of `listed` are broken, or were when they were listed."""

    listed: Ints
    size: Ints
    is_listed: Flags


@jit(allocates=False)
def take_all(state: SolutionState, broken: BrokenRows, order: Items) -> bool:
    """Take every item of `order`, and return whether that breaks no row."""
    for item in order:
        flip(state, item)
    return not list_broken(state, broken)


@jit(allocates=False)
def verdict_on(state: SolutionState, item: int) -> int:
    """`WANTED` if the item makes no row worse, and gains something or is needed.

    If the item is wanted but a row is in its way, return that row.
    """
    rows = state.rows
    at = np.uint64(item)
    is_wanted = state.gains[at] >= state.least_gains[at]
    for entry in entries_of(rows, item):
        row = np.uint64(rows.item_rows[entry])
        amount = rows.item_amounts[entry]
        total = state.totals[row]
        at_least = rows.at_least[row]
        at_most = rows.at_most[row]
        # Bitwise operators spare this hot loop some branches that would be mispredicted.
        if amount > 0:
            is_blocked = total + amount > at_most
        else:
            is_blocked = (total + amount < at_least) & (amount < 0)
        if is_blocked:
            return int(rows.item_rows[entry]) if is_wanted else UNWANTED
        is_wanted |= ((total < at_least) | (total > at_most)) & (amount != 0)
    return WANTED if is_wanted else UNWANTED


@jit(allocates=False)
def is_free(state: SolutionState, item: int) -> bool:
    """Whether taking it would change no row's total."""
    changes = 0
    for entry in entries_of(state.rows, item):
        changes |= state.rows.item_amounts[entry]
    return not changes


@jit(allocates=False)
def decode(state: SolutionState, order: Items, may_pull: bool) -> None:
    """Take each wanted item of `order`. With `may_pull`, an item may bring those that it needs."""
    starts = state.rows.starts
    for position in range(len(order)):
        item = order[position]
        if state.place[np.uint32(item)] >= 0:
            continue
        verdict = verdict_on(state, item)
        if verdict == WANTED:
            flip(state, item)
        elif may_pull and verdict >= 0 and starts[verdict + 1] - starts[verdict] <= _FEW:
            _take_with_needs(state, item)


@jit(allocates=False)
def _take_with_needs(state: SolutionState, item: int) -> None:
    """Take an item with those that it needs, and those that they need, or else none of them."""
    rows = state.rows
    tally = state.tally
    first = done = tally[SIZE]
    flip(state, item)
    while done < tally[SIZE]:
        for entry in entries_of(rows, state.chosen[done]):
            row = rows.item_rows[entry]
            amount = rows.item_amounts[entry]
            while excess(rows, row, state.totals[row]) * np.sign(amount) > 0:
                helper = _helper(state, row, amount)
                if helper < 0 or tally[SIZE] - first >= _MOST_NEEDED:
                    while tally[SIZE] > first:
                        flip(state, state.chosen[tally[SIZE] - 1])
                    return
                flip(state, helper)
        done += 1


@jit(allocates=False)
def _helper(state: SolutionState, row: int, amount: int) -> int:
    """An item that is not taken and counts the other way in a short row, or −1."""
    rows = state.rows
    if rows.starts[row + 1] - rows.starts[row] > SHORT_ROW:
        return -1
    for entry in range(rows.starts[row], rows.starts[row + 1]):
        is_opposite = (rows.amounts[entry] > 0) != (amount > 0)
        if is_opposite and state.place[rows.items[entry]] < 0:
            return int(rows.items[entry])
    return -1


@jit(allocates=False)
def excess(rows: Rows, row: int, total: int) -> int:
    """By how much a total is over the row's limit, or if negative, under it."""
    return int(max(total - rows.at_most[row], 0) + min(total - rows.at_least[row], 0))


@jit(allocates=False)
def list_broken(state: SolutionState, broken: BrokenRows) -> int:
    """List the broken rows afresh, and return how many there are."""
    count = 0
    for row in range(len(state.totals)):
        broken.is_listed[row] = excess(state.rows, row, state.totals[row]) != 0
        if broken.is_listed[row]:
            broken.listed[count] = row
            count += 1
    broken.size[0] = count
    return count
