"""Tabu search for any rows, with the penalty weights of the breakout method (Morris, 1993).

Beating the best profit so far is one more row, so the search only ever looks for a choice that
breaks none. Each step makes the exchange that leaves the least penalty for broken rows. When none
helps, the penalty weights of the broken rows rise.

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

_BARRED = np.float32(1e30)  # The cost of a move that is not allowed.
_RISE = 0.05  # Of a line's penalty weight, at each step that does not help.
_TABU_TENURE = 7  # A flipped item is tabu for a random number of steps, up to this.
_MOST_LEAVING = 40  # Items whose leaving is tried in a step.


class _Lines(NamedTuple):
    """The dense rows. Each says Σ amounts <= some limit, and the first is that of the profit."""

    amounts: Ints  # (d, n)
    singles: Singles  # The same, for speed.
    excess: Ints  # By how much each is broken.
    penalty_weights: Floats


class _Flips(NamedTuple):
    """The exchanges of one step. Item n stands for no item, and is first on both lists."""

    leaving: Ints
    entering: Ints
    place: Ints  # Where each item is in `entering`, or 0.
    harm: Singles  # What each that enters does to the sparse rows,
    table: Singles  # and adds to each line, times the line's penalty weight.
    costs: Singles  # What is left broken if each takes the place of the one that leaves.
    bits: NDArray[np.int32]  # The same memory. Positive floats sort as their bits do.
    free_at: Ints  # The step from which each item may move again.


def improve(
    profits: Ints, rows: Rows, taken: Flags, cutoff: int, work: int, seed: int, stop_flag: Flags
) -> Flags | None:
    """The best valid choice that the search meets, if any gains more than `cutoff`."""
    n = len(profits)
    taken = taken.copy()
    is_dense = np.diff(rows.starts) > max(n // 4, 4)
    lines = _lines_of(profits, rows, is_dense, taken, cutoff)
    costs = np.empty(n + 1, np.float32)
    moves = _Flips(
        leaving=np.zeros(n + 1, np.int64),
        entering=np.zeros(n + 1, np.int64),
        place=np.zeros(n + 1, np.int64),
        harm=np.empty_like(costs),
        table=np.empty((len(lines.penalty_weights), n + 1), np.float32),
        costs=costs,
        bits=costs.view(np.int32),
        free_at=np.zeros(n + 1, np.int64),
    )
    others = sparse.rows_of(rows, ~is_dense, taken)
    best = np.zeros(n, bool)
    is_found = _search(lines, others, moves, taken, best, work, seed, stop_flag)
    return best if is_found else None


def _lines_of(profits: Ints, rows: Rows, is_dense: Flags, taken: Flags, cutoff: int) -> _Lines:
    ones = np.ones(len(profits), np.int64)
    row_of = np.repeat(np.arange(len(is_dense)), np.diff(rows.starts))
    entries = is_dense[row_of]
    line_of = is_dense.cumsum() - 1
    dense = np.zeros((is_dense.sum(), len(profits)), np.int64)
    dense[line_of[row_of[entries]], rows.items[entries]] = rows.amounts[entries]
    least, most = rows.reach(np.zeros_like(ones), ones)
    is_capped = is_dense & (rows.at_most < most)
    has_floor = is_dense & (rows.at_least > least)
    amounts = np.vstack([-profits, dense[is_capped[is_dense]], -dense[has_floor[is_dense]]])
    limits = np.concatenate([[-cutoff - 1], rows.at_most[is_capped], -rows.at_least[has_floor]])
    penalty_weights = 1 / np.maximum(np.abs(amounts).mean(axis=1), 1e-9)
    penalty_weights[0] *= len(penalty_weights) ** 0.5
    return _Lines(amounts, amounts.astype(np.float32), amounts @ taken - limits, penalty_weights)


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
    d, n = lines.amounts.shape
    found = False
    step = 0
    sparse.begin(others, taken)
    while work > 0 and not stop_flag[0]:
        step += 1
        step_seed = substream(seed, step)
        sparse_cost = sparse.cost(others)
        cost_before = sparse_cost + _cost_of_lines(lines)
        n_leaving, n_entering = _list_moves(lines, others, moves, taken, step, step_seed)
        least = _BARRED
        move = (n, n)
        for leaving in moves.leaving[:n_leaving]:
            lowest = _weigh_partners(lines, others, moves, leaving, n_entering, 1 + sparse_cost)
            if lowest < least:
                least = lowest
                move = (leaving, _partner_at(moves, lowest))
            work -= (d + 3) * (8 + n_entering // 10) + sparse.work_to_weigh(others, leaving)
        work -= 100 + 6 * n + d * n_entering

        for item in move:
            if item < n:
                work -= _flip(lines, others, taken, item)
                tenure = int(_TABU_TENURE * uniform(step_seed, -1 - item))
                moves.free_at[item] = step + 2 + tenure
        if not others.broken_count[0] and not _broken_lines(lines):
            found = True
            lines.excess[0] = 1  # From here on, the profit must beat this choice's.
            for item in range(n):
                best[item] = taken[item]
        elif least - 1 >= cost_before:
            _reweight(lines, others)
            sparse.raise_weights(others, taken)
    return found


@jit(allocates=False)
def _broken_lines(lines: _Lines) -> int:
    broken = 0
    for excess in lines.excess:
        if excess > 0:
            broken += 1
    return broken


@jit(allocates=False)
def _cost_of_lines(lines: _Lines) -> float:
    cost = 0.0
    for line in range(len(lines.penalty_weights)):
        cost += lines.penalty_weights[line] * max(lines.excess[line], 0)
    return cost


@jit(allocates=False)
def _list_moves(
    lines: _Lines, others: SparseRows, moves: _Flips, taken: Flags, step: int, seed: int
) -> tuple[int, int]:
    """List the items that may leave and enter, and return how many of each there are."""
    leaving = moves.leaving
    entering = moves.entering
    n = len(taken)
    leaving[0] = n
    entering[0] = n
    n_leaving = 1
    n_entering = 1
    for item in range(n):  # Always write, and advance only on a match: a branch would mispredict.
        is_free = moves.free_at[item] <= step
        moves.place[item] = n_entering if is_free and not taken[item] else 0
        leaving[n_leaving] = item
        entering[n_entering] = item
        n_leaving += is_free and taken[item]
        n_entering += is_free and not taken[item]
    if n_leaving > _MOST_LEAVING:  # Shuffle a random sample to the front.
        for turn in range(1, _MOST_LEAVING):
            other = turn + int(uniform(seed, n + turn) * (n_leaving - turn))
            leaving[turn], leaving[other] = leaving[other], leaving[turn]
    for position in range(n_entering):
        tie_break = 1e-3 * uniform(seed, position)
        moves.harm[position] = others.harm[entering[position]] + tie_break
    for line in range(len(lines.penalty_weights)):
        penalty_weight = np.float32(lines.penalty_weights[line])
        moves.table[line, 0] = 0
        for position in range(1, n_entering):
            amount = lines.singles[line, np.uint64(entering[position])]
            moves.table[line, position] = penalty_weight * amount
    return min(n_leaving, _MOST_LEAVING), n_entering


@jit(allocates=False)
def _weigh_partners(
    lines: _Lines, others: SparseRows, moves: _Flips, leaving: int, n_entering: int, lift: float
) -> np.float32:
    """Fill `moves.costs` for the items that could take the place of `leaving`. Return the least.

    `lift` is the present cost of the sparse rows, and 1 more to keep rounding from going under 0.
    """
    costs = moves.costs
    n = lines.amounts.shape[1]
    base = np.float32(lift + others.harm[leaving])
    for position in range(n_entering):
        costs[position] = moves.harm[position] + base
    if leaving < n:
        sparse.add_interplay(others, leaving, moves.place, costs)
    for line in range(len(lines.penalty_weights)):
        freed = lines.amounts[line, leaving] if leaving < n else 0
        left = np.float32((lines.excess[line] - freed) * lines.penalty_weights[line])
        for position in range(n_entering):
            costs[position] += max(left + moves.table[line, position], np.float32(0))
    if leaving == n:
        costs[0] = _BARRED
    lowest = np.int32(2**31 - 1)
    for position in range(n_entering):  # A plain minimum of integers vectorises.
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
    """Flip an item, and return the work done."""
    sign = -1 if taken[item] else 1
    for line in range(len(lines.penalty_weights)):
        lines.excess[line] += sign * lines.amounts[line, item]
    return sparse.flip(others, taken, item)


@jit(allocates=False)
def _reweight(lines: _Lines, others: SparseRows) -> None:
    """Raise the weights of broken lines, and lower the others. The sparse rows count as a line."""
    n_lines = len(lines.penalty_weights)
    n_broken = _broken_lines(lines)
    if len(others.rows.items):
        n_lines += 1
    if others.broken_count[0]:
        n_broken += 1
    share_broken = n_broken / n_lines
    for line in range(len(lines.penalty_weights)):
        exponent = 1 - share_broken if lines.excess[line] > 0 else -share_broken
        lines.penalty_weights[line] *= (1 + _RISE) ** exponent
