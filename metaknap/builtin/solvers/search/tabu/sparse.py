"""The penalty for breaking short rows, kept up to date as items flip.

Each item knows the `harm` that flipping it alone would do, so a step need not read the rows.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from metaknap.kernels import Flags, Floats, Ints, Rows, jit

_RISE = 0.2  # Of a row's first penalty weight, at each step that does not help.


class SparseRows(NamedTuple):
    rows: Rows
    totals: Ints
    penalty_weights: Floats
    first_weights: Floats
    harm: Floats  # (n + 1,): item n stands for no item.
    broken: Ints  # The rows that are broken, in any order.
    broken_at: Ints  # Where each row is in that list, or −1.
    broken_count: Ints  # (1,)


def rows_of(rows: Rows, is_kept: Flags, taken: Flags) -> SparseRows:
    n = len(taken)
    m = len(is_kept)
    lengths = np.diff(rows.starts)
    row_of = np.repeat(np.arange(m), lengths)
    mean_amounts = np.bincount(row_of, np.abs(rows.amounts), m) / np.maximum(lengths, 1)
    penalty_weights = 1 / np.maximum(mean_amounts, 1)
    # The other rows keep their numbers, but have no entries and limits of 0.
    amounts = np.where(is_kept[row_of], rows.amounts, 0)
    at_least = np.where(is_kept, rows.at_least, 0)
    at_most = np.where(is_kept, rows.at_most, 0)
    kept = Rows.of(row_of, rows.items, amounts, at_least, at_most, n)
    return SparseRows(
        kept,
        kept.totals(taken),
        penalty_weights,
        penalty_weights.copy(),
        harm=np.zeros(n + 1),
        broken=np.empty(m, np.int64),
        broken_at=np.full(m, -1),
        broken_count=np.zeros(1, np.int64),
    )


@jit(allocates=False)
def begin(state: SparseRows, taken: Flags) -> None:
    for row in range(len(state.totals)):
        _charge(state, taken, row, state.penalty_weights[row])
        _note_if_broken(state, row)


@jit(allocates=False)
def cost(state: SparseRows) -> float:
    total = 0.0
    for row in state.broken[: state.broken_count[0]]:
        total += state.penalty_weights[row] * _breach(state.rows, row, state.totals[row])
    return total


@jit(allocates=False)
def flip(state: SparseRows, taken: Flags, item: int) -> int:
    """Flip an item, and return the work done."""
    rows = state.rows
    sign = -1 if taken[item] else 1
    first = rows.item_starts[item]
    end = rows.item_starts[item + 1]
    for row in rows.item_rows[first:end]:
        _charge(state, taken, row, -state.penalty_weights[row])
    taken[item] = not taken[item]
    for entry in range(first, end):
        row = rows.item_rows[entry]
        state.totals[row] += sign * rows.item_amounts[entry]
        _charge(state, taken, row, state.penalty_weights[row])
        _note_if_broken(state, row)
    return int(20 * (end - first))


@jit(allocates=False)
def raise_weights(state: SparseRows, taken: Flags) -> None:
    for row in state.broken[: state.broken_count[0]]:
        _charge(state, taken, row, _RISE * state.first_weights[row])
        state.penalty_weights[row] += _RISE * state.first_weights[row]


@jit(allocates=False)
def add_interplay(state: SparseRows, leaving: int, place: Ints, costs: NDArray[np.float32]) -> None:
    """Where an item that enters shares a row with `leaving`, their harms do not just add up."""
    rows = state.rows
    for entry in range(rows.item_starts[leaving], rows.item_starts[leaving + 1]):
        row = rows.item_rows[entry]
        before = state.totals[row]
        after = state.totals[row] - rows.item_amounts[entry]
        relief = _breach(rows, row, before) - _breach(rows, row, after)
        for other in range(np.uint64(rows.starts[row]), np.uint64(rows.starts[row + 1])):
            amount = rows.amounts[other]
            position = place[np.uint64(rows.items[other])]
            change = _breach(rows, row, after + amount) - _breach(rows, row, before + amount)
            # Position 0 is for items that cannot enter. A branch on it would be mispredicted.
            costs[np.uint64(position)] += (
                state.penalty_weights[row] * (change + relief) * (position > 0)
            )


@jit(allocates=False)
def work_to_weigh(state: SparseRows, item: int) -> int:
    """The work that `add_interplay` does for this item."""
    rows = state.rows
    work = 0
    if item < len(state.harm) - 1:
        for row in rows.item_rows[rows.item_starts[item] : rows.item_starts[item + 1]]:
            work += 5 + 3 * (rows.starts[row + 1] - rows.starts[row])
    return work


@jit(allocates=False)
def _breach(rows: Rows, row: int, total: int) -> int:
    return int(max(total - rows.at_most[row], rows.at_least[row] - total, 0))


@jit(allocates=False)
def _charge(state: SparseRows, taken: Flags, row: int, penalty_weight: float) -> None:
    """Add the row's part, at this penalty weight, to the harm of each of its items."""
    rows = state.rows
    total = state.totals[row]
    now = _breach(rows, row, total)
    for entry in range(rows.starts[row], rows.starts[row + 1]):
        item = np.uint64(rows.items[entry])
        change = -rows.amounts[entry] if taken[item] else rows.amounts[entry]
        state.harm[item] += penalty_weight * (_breach(rows, row, total + change) - now)


@jit(allocates=False)
def _note_if_broken(state: SparseRows, row: int) -> None:
    broken = state.broken
    broken_at = state.broken_at
    count = state.broken_count
    is_broken = _breach(state.rows, row, state.totals[row]) > 0
    if is_broken and broken_at[row] < 0:
        broken[count[0]] = row
        broken_at[row] = count[0]
        count[0] += 1
    elif not is_broken and broken_at[row] >= 0:
        count[0] -= 1
        last = broken[count[0]]
        broken[broken_at[row]] = last
        broken_at[last] = broken_at[row]
        broken_at[row] = -1
