"""A Lagrangian bound for the generalised assignment problem, with one knapsack for each bin."""

import numpy as np

from metaknap.builtin.solvers.bins.best_load import best_load
from metaknap.builtin.solvers.bins.ejection_chains.table import CostTable
from metaknap.builtin.solvers.bins.subgradient import LagrangianDual, StepRule, least_bound
from metaknap.kernels import Flags, Floats

_MOST_KNAPSACKS = 3000
_LEAST_ROUNDS = 3
_STATES = 20_000  # For each knapsack.
_STEP_RULE = StepRule(factor=0.5, decay=0.6, patience=5, momentum=0.5)


def profit_bound(table: CostTable, duals: Floats, incumbent: int, stop_flag: Flags) -> int:
    """In exact arithmetic. In each bin, only the limit whose capacity is worth most counts.

    A copy gains its cost, negated. So the multipliers are negative too: a bin is paid to take it.
    """
    is_allowed = np.isfinite(table.costs)
    n_copies, n_bins = table.costs.shape
    largest_cost = int(np.abs(table.whole_costs).max()) + 1
    unit = min(2**20, 2**59 // (largest_cost * table.costs.size))
    if unit < 1 or not is_allowed.any(axis=1).all():
        return table.profit_at_no_cost
    limits = (duals * table.capacities).argmax(axis=1).tolist()
    gains_by_bin = np.ascontiguousarray(-unit * table.whole_costs.T)

    def solve_at(multipliers: Floats) -> tuple[int, Floats]:
        whole = np.rint(multipliers).astype(np.int64)
        bound = int(whole.sum())
        takers = np.zeros(n_copies)
        for bin, limit in enumerate(limits):
            gains = np.where(is_allowed[:, bin], gains_by_bin[bin] - whole, 0)
            sizes = table.sizes[:, bin, limit]
            capacity = int(table.capacities[bin, limit])
            is_chosen, most_gain = best_load(gains, sizes, capacity, _STATES, stop_flag)
            bound += most_gain
            takers += is_chosen
        return bound, takers

    lowest = np.full(n_copies, -4.0 * unit * largest_cost)
    dual = LagrangianDual(solve_at, lowest, np.zeros(n_copies), unit)
    start = np.clip(-unit * table.lagrangian_costs(duals).min(axis=1), dual.lowest, dual.highest)
    incumbent_gain = unit * (incumbent - table.profit_at_no_cost)
    rounds = max(_MOST_KNAPSACKS // n_bins, _LEAST_ROUNDS)
    least = least_bound(dual, start, incumbent_gain, _STEP_RULE, rounds, stop_flag)
    return table.profit_at_no_cost + min(least // unit, 0)
