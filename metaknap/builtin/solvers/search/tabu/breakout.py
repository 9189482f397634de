"""Tabu search for any rows, which puts a price on breaking each.

Beating the best profit so far is one more row, so the search only ever looks for a choice that
breaks none. Each step makes the exchange that leaves the least cost of broken rows. When none
helps, the rows that are broken get dearer (Morris's breakout method, 1993).

Rows that most items count in are *lines* of a dense table, which one instruction weighs for many
items at once. The others are in `sparse.py`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from metaknap.builtin.solvers.search.tabu import sparse
from metaknap.builtin.solvers.search.tabu.sparse import SparseRows
from metaknap.kernels import Flags, Floats, Ints, Rows, jit, substream, uniform

Singles = NDArray[np.float32]

_BARRED = np.float32(1e30)
_RISE = 0.05  # Of a line's price, at each step that does not help.
_LONGEST_REST = 7
_MOST_LEAVING = 40


class _Lines(NamedTuple):
    """Each says Σ amounts <= some limit. The first is that of the profit."""

    amounts: Ints  # (d, n)
    singles: Singles  # The same, for speed.
    excess: Ints  # By how much each is broken.
    prices: Floats


class _Flips(NamedTuple):
    """The exchanges of one step. Item n stands for no item, and is first on both lists."""

    leaving: Ints
    entering: Ints
    place: Ints  # Where each item is in `entering`, or 0.
    harm: Singles  # What each that enters does to the sparse rows,
    table: Singles  # and adds to each line, at its price.
    costs: Singles  # What is left broken if each takes the place of the one that leaves.
    bits: NDArray[np.int32]  # The same memory. Positive floats sort as their bits do.
    free_at: Ints  # The step from which each item may move again.


def improve(
    profits: Ints, rows: Rows, taken: Flags, to_beat: int, work: int, seed: int, stop_flag: Flags
) -> Flags | None:
    """The best valid choice that it meets, if any gains more than `to_beat`."""
    n, taken = len(profits), taken.copy()
    is_dense = np.diff(rows.starts) > max(n // 4, 4)
    lines = _lines_of(profits, rows, is_dense, taken, to_beat)
    costs = np.empty(n + 1, np.float32)
    leaving, entering, place, free_at = np.zeros((4, n + 1), np.int64)
    table = np.empty((len(lines.prices), n + 1), np.float32)
    moves = _Flips(
        leaving, entering, place, np.empty_like(costs), table, costs, costs.view(np.int32), free_at
    )
    others, best = sparse.rows_of(rows, ~is_dense, taken), np.zeros(n, bool)
    return best if _search(lines, others, moves, taken, best, work, seed, stop_flag) else None


def _lines_of(profits: Ints, rows: Rows, is_dense: Flags, taken: Flags, to_beat: int) -> _Lines:
    ones = np.ones(len(profits), np.int64)
    row_of = np.repeat(np.arange(len(is_dense)), np.diff(rows.starts))
    entries, line_of = is_dense[row_of], is_dense.cumsum() - 1
    dense = np.zeros((is_dense.sum(), len(profits)), np.int64)
    dense[line_of[row_of[entries]], rows.items[entries]] = rows.amounts[entries]
    least, most = rows.reach(0 * ones, ones)
    is_capped, has_floor = is_dense & (rows.at_most < most), is_dense & (rows.at_least > least)
    amounts = np.vstack([-profits, dense[is_capped[is_dense]], -dense[has_floor[is_dense]]])
    limits = np.concatenate([[-to_beat - 1], rows.at_most[is_capped], -rows.at_least[has_floor]])
    prices = 1 / np.maximum(np.abs(amounts).mean(axis=1), 1e-9)
    prices[0] *= len(prices) ** 0.5
    return _Lines(amounts, amounts.astype(np.float32), amounts @ taken - limits, prices)


@jit(allocates=False)
def _search(
    lines: _Lines,
    others: SparseRows,
    moves: _Flips,
    taken: Flags,
    best: Flags,
    work: int,
    seed: int,
    stop_flag: Flags,
) -> bool:
    """Fill `best`, and return whether there is one."""
    (d, n), found, step = lines.amounts.shape, False, 0
    sparse.begin(others, taken)
    while work > 0 and not stop_flag[0]:
        step += 1
        dice, sparse_cost = substream(seed, step), sparse.cost(others)
        cost_before = sparse_cost + _cost_of_lines(lines)
        leavers, comers = _list_moves(lines, others, moves, taken, step, dice)
        least, move = _BARRED, (n, n)
        for leaving in moves.leaving[:leavers]:
            lowest = _weigh_partners(lines, others, moves, leaving, comers, 1 + sparse_cost)
            if lowest < least:
                least, move = lowest, (leaving, _partner_at(moves, lowest))
            work -= (d + 3) * (8 + comers // 10) + sparse.work_to_weigh(others, leaving)
        work -= 100 + 6 * n + d * comers

        for item in move:
            if item < n:
                work -= _flip(lines, others, taken, item)
                moves.free_at[item] = step + 2 + int(_LONGEST_REST * uniform(dice, -1 - item))
        if not others.broken_count[0] and not _broken_lines(lines):
            found, lines.excess[0] = True, 1
            for item in range(n):
                best[item] = taken[item]
        elif least - 1 >= cost_before:
            _reprice(lines, others)
            sparse.raise_prices(others, taken)
    return found


@jit(allocates=False)
def _broken_lines(lines: _Lines) -> int:
    broken = 0
    for excess in lines.excess:
        broken += excess > 0
    return broken


@jit(allocates=False)
def _cost_of_lines(lines: _Lines) -> float:
    cost = 0.0
    for line in range(len(lines.prices)):
        cost += lines.prices[line] * max(lines.excess[line], 0)
    return cost


@jit(allocates=False)
def _list_moves(
    lines: _Lines, others: SparseRows, moves: _Flips, taken: Flags, step: int, dice: int
) -> tuple[int, int]:
    """List the items that may leave and enter, and return how many of each there are."""
    leaving, entering, n = moves.leaving, moves.entering, len(taken)
    leaving[0], entering[0], leavers, comers = n, n, 1, 1
    for item in range(n):  # Always write, and advance only on a match.
        is_free = moves.free_at[item] <= step
        moves.place[item] = comers if is_free and not taken[item] else 0
        leaving[leavers], entering[comers] = item, item
        leavers += is_free and taken[item]
        comers += is_free and not taken[item]
    if leavers > _MOST_LEAVING:
        for turn in range(1, _MOST_LEAVING):
            other = turn + int(uniform(dice, n + turn) * (leavers - turn))
            leaving[turn], leaving[other] = leaving[other], leaving[turn]
    for position in range(comers):
        tie_break = 1e-3 * uniform(dice, position)
        moves.harm[position] = others.harm[entering[position]] + tie_break
    for line in range(len(lines.prices)):
        price, moves.table[line, 0] = np.float32(lines.prices[line]), 0
        for position in range(1, comers):
            moves.table[line, position] = price * lines.singles[line, np.uint64(entering[position])]
    return min(leavers, _MOST_LEAVING), comers


@jit(allocates=False)
def _weigh_partners(
    lines: _Lines, others: SparseRows, moves: _Flips, leaving: int, comers: int, lift: float
) -> np.float32:
    """Fill `moves.costs` for the items that could take the place of `leaving`. Return the least.

    `lift` is the present cost of the sparse rows, and 1 more to keep rounding from going under 0.
    """
    costs, n = moves.costs, lines.amounts.shape[1]
    base = np.float32(lift + others.harm[leaving])
    for position in range(comers):
        costs[position] = moves.harm[position] + base
    if leaving < n:
        sparse.add_interplay(others, leaving, moves.place, costs)
    for line in range(len(lines.prices)):
        freed = lines.amounts[line, leaving] if leaving < n else 0
        left = np.float32((lines.excess[line] - freed) * lines.prices[line])
        for position in range(comers):
            costs[position] += max(left + moves.table[line, position], np.float32(0))
    if leaving == n:
        costs[0] = _BARRED
    lowest = np.int32(2**31 - 1)
    for position in range(comers):  # A plain minimum of integers vectorises.
        lowest = min(lowest, moves.bits[position])
    return np.int32(lowest).view(np.float32)


@jit(allocates=False)
def _partner_at(moves: _Flips, cost: np.float32) -> int:
    position = 0
    while moves.costs[position] > cost:
        position += 1
    return int(moves.entering[position])


@jit(allocates=False)
def _flip(lines: _Lines, others: SparseRows, taken: Flags, item: int) -> int:
    """Return the work done."""
    sign = -1 if taken[item] else 1
    for line in range(len(lines.prices)):
        lines.excess[line] += sign * lines.amounts[line, item]
    return sparse.flip(others, taken, item)


@jit(allocates=False)
def _reprice(lines: _Lines, others: SparseRows) -> None:
    """Broken lines get dearer and the others cheaper. The sparse rows count as one more line."""
    d, broken = len(lines.prices), _broken_lines(lines) + min(others.broken_count[0], 1)
    share_broken = broken / (d + (len(others.rows.items) > 0))
    for line in range(d):
        lines.prices[line] *= (1 + _RISE) ** ((lines.excess[line] > 0) - share_broken)
