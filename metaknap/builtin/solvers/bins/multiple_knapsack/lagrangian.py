"""A Lagrangian bound for bins that hold only a few copies each, where one large bin says little.

The bins differ only in capacity, so one table of dynamic programming solves the knapsacks of all.
"""

import numpy as np

from metaknap import Colony
from metaknap.builtin.solvers.bins.structure import bin_model_of
from metaknap.builtin.solvers.bins.subgradient import LagrangianDual, StepRule, least_bound
from metaknap.kernels import Floats, Ints, jit

_WIDEST_TABLE = 4000
_MOST_CELLS = 2_000_000
_WORK = 300_000_000  # In cells of the table.
_MOST_ROUNDS = 1500
_MOST_COPIES_PER_BIN = 8
_EXACT_BITS = 52  # Floats add whole numbers exactly up to here, and vectorise better than ints.
# Many bins want the same copy at once, so the steps are short and smoothed.
_STEP_RULE = StepRule(factor=0.1, decay=0.7, patience=12, momentum=0.9)


def bound_by_multipliers(colony: Colony) -> None:
    """Only the first limit counts, in coarser units if it is large. That loosens the bound."""
    model = bin_model_of(colony.instance)
    profits = colony.instance.profits
    n_items = len(profits)
    all_sizes, all_capacities = model.as_knapsacks
    n_bins = len(all_capacities)
    if not 0 < n_items <= _MOST_COPIES_PER_BIN * n_bins or model.columns.is_complemented.any():
        return
    size_unit = int(all_capacities[:, 0].max()) // _WIDEST_TABLE + 1
    sizes = all_sizes[:n_items, 0] // size_unit
    capacities = all_capacities[:, 0] // size_unit
    width = int(capacities.max()) + 1
    cells = n_items * (width + n_bins)
    if cells > _MOST_CELLS:
        return

    # Profits count in units of 2**-shift, rounded up, so that every sum stays a whole number.
    largest_sum = (int(profits.sum()) + n_items) * (n_bins + 2)
    shift = _EXACT_BITS - largest_sum.bit_length()
    unit = 2.0**shift
    scaled = (profits << shift if shift >= 0 else -(-profits >> -shift)).astype(float)
    table = np.zeros((n_items + 1, width))
    takers = np.empty(n_items)

    def solve_at(multipliers: Floats) -> tuple[int, Floats]:
        return int(_solve_knapsacks(multipliers, scaled, sizes, capacities, table, takers)), takers

    dual = LagrangianDual(solve_at, np.zeros(n_items), 2 * scaled, unit)
    start = np.clip(colony.relaxation.reduced_costs * unit, 0, scaled)
    incumbent = max(colony.to_beat, 0) * unit
    rounds = min(_WORK // cells, _MOST_ROUNDS)
    least = least_bound(dual, start, incumbent, _STEP_RULE, rounds, colony.stop_flag)
    bound = least >> shift if shift >= 0 else least << -shift
    colony.tighten(max(bound, colony.to_beat))


@jit
def _solve_knapsacks(
    multipliers: Floats,
    profits: Floats,
    sizes: Ints,
    capacities: Ints,
    table: Floats,
    takers: Floats,
) -> float:
    """Return the bound, and write to `takers` how many bins take each item.

    `table[i, room]` gets the most that the first i items gain in that room.
    """
    n_items = len(profits)
    width = table.shape[1]
    bound = 0.0
    for item in range(n_items):
        multiplier = np.floor(multipliers[item])
        bound += multiplier
        gain = profits[item] - multiplier
        size = min(sizes[item], width)
        before, after = table[item], table[item + 1]
        for room in range(size):
            after[room] = before[room]
        for room in range(np.uint64(size), np.uint64(width)):
            after[room] = max(before[room], before[room - np.uint64(size)] + gain)
        takers[item] = 0

    for capacity in capacities:
        bound += table[n_items, capacity]
        room_left = capacity
        for item in range(n_items - 1, -1, -1):
            if table[item + 1, room_left] > table[item, room_left]:
                takers[item] += 1
                room_left -= sizes[item]
    return bound
