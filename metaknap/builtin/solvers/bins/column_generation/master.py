"""The restricted master problem, by the revised simplex method: the cheapest mix of patterns.

Columns keep arriving, which suits the primal method. It only guides: no claim rests on it.
"""

from typing import NamedTuple

import numpy as np

from metaknap.kernels import Floats, Ints, jit

_TOLERANCE = 1e-8  # A pattern must save more than this to enter the basis.
_PIVOTS_PER_ROW = 20  # The most in one call.


class PatternPool(NamedTuple):
    """Pattern p has `counts` of `sizes`, from `starts[p]` up to `starts[p + 1]`."""

    starts: Ints
    sizes: Ints
    counts: Ints
    bin_types: Ints


class Master(NamedTuple):
    """The basis, with a row for each size that is in demand."""

    row_of: Ints
    inverse: Floats  # Of the basis.
    basis: Ints  # A pattern, or −1 for a bin that holds one piece of that row's size.
    costs: Floats  # Of those.
    shares: Floats  # How many bins of each.
    duals: Floats


def new_master(demands: Ints, costs_alone: Floats) -> Master:
    rows = len(costs_alone)
    # Ties would let the method cycle, so each demand is perturbed.
    perturbations = 1e-7 * (np.arange(1, rows + 1) * 0.6180339887 % 1)
    return Master(
        row_of=np.cumsum(demands > 0) - 1,
        inverse=np.eye(rows),
        basis=np.full(rows, -1),
        costs=costs_alone.copy(),
        shares=demands[demands > 0].astype(float) + perturbations,
        duals=costs_alone.copy(),
    )


@jit
def improve(
    master: Master, pool: PatternPool, patterns: Ints, demands: Ints, costs: Floats, numbers: Ints
) -> float:
    """Pivot until none of these patterns would save anything. Return the cost."""
    usable = _usable(pool, patterns, demands, numbers)
    direction = np.empty(len(master.basis))
    pivot_row = np.empty(len(master.basis))
    for _ in range(_PIVOTS_PER_ROW * len(direction) + 100):
        entering, saving = _best_pattern(master, pool, usable, costs)
        if entering < 0:
            break
        leaving = _ratio_test(master, pool, entering, direction)
        if leaving < 0:
            break
        _pivot(master, direction, pivot_row, leaving, saving)
        master.basis[leaving] = entering
        master.costs[leaving] = costs[pool.bin_types[entering]]
    total = 0.0
    for row in range(len(direction)):
        total += master.costs[row] * master.shares[row]
    return total


@jit
def _usable(pool: PatternPool, patterns: Ints, demands: Ints, numbers: Ints) -> Ints:
    """The patterns whose type of bin is left, and that hold no more than is in demand."""
    usable = np.empty(len(patterns), np.int64)
    count = 0
    for pattern in patterns:
        suits = numbers[pool.bin_types[pattern]] > 0
        for entry in range(pool.starts[pattern], pool.starts[pattern + 1]):
            suits &= pool.counts[entry] <= demands[np.uint64(pool.sizes[entry])]
        if suits:
            usable[count] = pattern
            count += 1
    return usable[:count]


@jit(allocates=False)
def _best_pattern(
    master: Master, pool: PatternPool, usable: Ints, costs: Floats
) -> tuple[int, float]:
    best = -1
    most = _TOLERANCE
    for pattern in usable:
        saving = -costs[np.uint64(pool.bin_types[pattern])]
        for entry in range(np.uint64(pool.starts[pattern]), np.uint64(pool.starts[pattern + 1])):
            row = np.uint64(master.row_of[np.uint64(pool.sizes[entry])])
            saving += pool.counts[entry] * master.duals[row]
        if saving > most:
            best = pattern
            most = saving
    return best, most


@jit(allocates=False)
def _ratio_test(master: Master, pool: PatternPool, entering: int, direction: Floats) -> int:
    """Write how each share falls as the new one rises, and return the row that reaches 0 first."""
    leaving = -1
    least = np.inf
    for row in range(len(direction)):
        direction[row] = 0.0
        for entry in range(pool.starts[entering], pool.starts[entering + 1]):
            column = np.uint64(master.row_of[pool.sizes[entry]])
            direction[row] += pool.counts[entry] * master.inverse[row, column]
        if direction[row] > 1e-6:
            ratio = max(master.shares[row], 0.0) / direction[row]
            if ratio < least:
                leaving = row
                least = ratio
    return leaving


@jit(allocates=False)
def _pivot(
    master: Master, direction: Floats, pivot_row: Floats, leaving: int, saving: float
) -> None:
    """`pivot_row` is scratch space. With the leaving row copied there, the long loop vectorises."""
    inverse = master.inverse
    share = master.shares[leaving] / direction[leaving]
    for column in range(len(pivot_row)):
        pivot_row[column] = inverse[leaving, column] / direction[leaving]
        master.duals[column] -= saving * pivot_row[column]
    direction[leaving] -= 1
    for row in range(len(pivot_row)):
        factor = direction[row]
        if abs(factor) > 1e-12:
            master.shares[row] -= factor * share
            for column in range(len(pivot_row)):
                inverse[row, column] -= factor * pivot_row[column]
