"""Tabu search, after that of Vasquez and Hao (2001).

With many constraints, good solutions are islands that single exchanges cannot leave. So this
walks among overweight ones: each step makes the exchange that leaves the least excess weight,
of those that keep the profit above the best feasible one so far. Moved items are tabu a while.

Exchanges are kept in tables with a row for each packed item and a column for each other one,
flattened and in small integers, so that one instruction weighs many. Feasibility is exact.
"""

import numpy as np
from numpy.typing import NDArray

from metaknap.kernels import Flags, Floats, Ints, jit, uniform

Small = NDArray[np.int32]

# An exchange's excess and its number share an int32, so that one minimum finds both.
_PAIR_BITS = 14
MOST_ITEMS = 2 << (_PAIR_BITS // 2)  # More items could have more exchanges than those bits hold.
_BARRED = (1 << (31 - _PAIR_BITS)) - 1  # The excess of an exchange that is not allowed.
_TABU_TENURE = 5  # A moved item is tabu for fewer steps than this.


class ExchangeSearch:
    def __init__(self, profits: Ints, weights: Ints, capacities: Ints, duals: Floats) -> None:
        self._profits = profits
        self._weights = weights
        self._capacities = capacities
        # Excess counts in average items, and more where the capacity's dual is high.
        means = np.maximum(weights.mean(axis=1), 1)
        importance = 1 + duals * means / ((duals * means).mean() or 1)
        self._scale = importance / importance.sum() / means * (_BARRED / 16)
        self._small = np.rint(weights * self._scale[:, None]).astype(np.int32)

    def improve(self, taken: Flags, grow: bool, steps: int, seed: int, stop_flag: Flags) -> Ints:
        """A better solution, or none. With `grow`, look among those that hold one more item."""
        packed = taken.copy()
        lead = 0
        if grow:
            unpacked = np.flatnonzero(~packed)
            extra = unpacked[seed % len(unpacked)]
            packed[extra] = True
            lead = int(self._profits[extra])
        inside = np.flatnonzero(packed)
        outside = np.flatnonzero(~packed)
        over = self._weights.sum(axis=1, where=packed) - self._capacities
        return _search(
            inside,
            outside,
            lead,
            over,
            self._profits,
            self._weights,
            self._small,
            self._scale,
            steps,
            seed,
            stop_flag,
        )


@jit
def _search(
    inside: Ints,
    outside: Ints,
    lead: int,
    over: Ints,
    profits: Ints,
    weights: Ints,
    small: Small,
    scale: Floats,
    steps: int,
    seed: int,
    stop_flag: Flags,
) -> Ints:
    """`lead` is the profit above the best feasible one, and `over` `(d,)` the excess weight."""
    d = len(over)
    pairs = len(inside) * len(outside)
    columns = len(outside)
    gain = np.empty(pairs, np.int64)
    change = np.empty((d, pairs), np.int32)
    _tabulate(gain, profits, inside, outside)
    for k in range(d):
        _tabulate(change[k], small[k], inside, outside)
    free_at = np.zeros(pairs, np.int32)
    excess = np.empty(pairs, np.int32)
    best = np.empty(0, np.int64)
    for step in range(steps):
        pair = _least_excess(gain, change, free_at, excess, lead, over, scale, step)
        if pair < 0 or stop_flag[0]:
            break
        row = pair // columns
        column = pair % columns
        leaving = inside[row]
        entering = outside[column]
        inside[row] = entering
        outside[column] = leaving
        lead += gain[pair]
        _exchange(gain, row, column, columns, gain[pair])
        for k in range(d):
            over[k] += weights[k, entering] - weights[k, leaving]
            _exchange(change[k], row, column, columns, change[k, pair])
        if over.max() <= 0:
            best = inside.copy()
            lead = 0
        _make_tabu(free_at[row * columns : (row + 1) * columns], step, uniform(seed, 2 * step))
        _make_tabu(free_at[column::columns], step, uniform(seed, 2 * step + 1))
    return best


@jit
def _tabulate(table: Ints | Small, values: Ints | Small, inside: Ints, outside: Ints) -> None:
    for row, leaving in enumerate(inside):
        for column, entering in enumerate(outside):
            table[row * len(outside) + column] = values[entering] - values[leaving]


@jit
def _exchange(table: Ints | Small, row: int, column: int, columns: int, difference: int) -> None:
    """Update a table after the items of `row` and `column` have changed places."""
    for other in range(columns):
        table[np.uint64(row * columns + other)] -= difference
    for pair in range(column, len(table), columns):
        table[np.uint64(pair)] -= difference


@jit
def _make_tabu(free_at: Small, step: int, chance: float) -> None:
    tenure = int(chance * (_TABU_TENURE - 1))
    for pair in range(len(free_at)):
        free_at[pair] = max(free_at[pair], step + 2 + tenure)


@jit
def _least_excess(
    gain: Ints,
    change: Small,
    free_at: Small,
    excess: Small,
    lead: int,
    over: Ints,
    scale: Floats,
    step: int,
) -> int:
    """The best exchange allowed, or −1. A tabu item may move only to a feasible solution."""
    for pair in range(len(excess)):
        excess[pair] = 0
    for k in range(len(over)):
        now = np.int32(max(over[k] * scale[k], -(2.0**30)))
        for pair in range(len(excess)):
            excess[pair] += max(np.int32(change[k, pair] + now), np.int32(0))
    least = np.int32(_BARRED << _PAIR_BITS)
    for pair in range(len(excess)):
        is_barred = (gain[pair] + lead <= 0) | ((free_at[pair] > step) & (excess[pair] > 0))
        cost = np.int32(_BARRED) if is_barred else min(excess[pair], np.int32(_BARRED - 1))
        least = min(least, np.int32((cost << _PAIR_BITS) | pair))  # A plain minimum vectorises.
    if least >> _PAIR_BITS == _BARRED:
        return -1
    return int(least & ((1 << _PAIR_BITS) - 1))
