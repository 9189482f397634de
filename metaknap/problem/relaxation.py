"""The linear relaxation of a problem: the upper bound in every result, and a guide to search."""

import math

import attrs
import numpy as np

from metaknap.instance.amounts import read_only
from metaknap.kernels.lp.capacity_duals import priced_bound, shadow_prices
from metaknap.kernels.lp.duals import bound_by_prices, row_prices
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints
from metaknap.kernels.numeric.ordering import ratio_order
from metaknap.problem.initial_state import InitialState
from metaknap.problem.overlap_bounds import bound_by_planes
from metaknap.problem.overlap_problem import OverlapProblem
from metaknap.problem.problem import Problem

_LARGEST_LINEAR, _LARGEST_POOL = 10_000, 100_000


@attrs.frozen(eq=False)
class Relaxation:
    """The best that could be done if items could be packed in part.

    Attributes:
        bound: No solution's profit is higher. It is −1 if none is valid.
        prices: `(d,)`: the worth λ of one unit of each capacity.
        reduced_costs: `(n,)`: p − λ·w. The relaxation packs the items where it is positive.
        order: The items by falling p / (λ·w). With one constraint that is exactly by p / w.

    Where the problem has more rows than capacities, all but `prices` take those into account too.
    """

    bound: int
    prices: Floats = attrs.field(converter=read_only)
    reduced_costs: Floats = attrs.field(converter=read_only)
    order: Ints = attrs.field(converter=read_only)


def relax(problem: Problem, stop_flag: Flags) -> Relaxation:
    if problem._overlaps and problem._blueprint:
        return _relax_overlaps(problem, problem._overlaps, problem._blueprint, stop_flag)
    if "placing" in problem.extras:
        return _relax_placing(problem, stop_flag)
    if problem._rows is not None:
        return _relax_rows(problem, stop_flag)
    if not problem.n_items:
        return Relaxation(0, np.zeros(problem.n_constraints), np.empty(0), np.empty(0, np.int64))
    if problem.n_constraints == 1:
        return _relax_one(problem.profits, problem.weights[0], int(problem.capacities[0]))
    amounts = problem.profits, problem.weights, problem.capacities
    prices = shadow_prices(*amounts, stop_flag)
    bound, reduced_costs = priced_bound(*amounts, prices)
    order = np.argsort(-reduced_costs / problem.profits, kind="stable")
    whole_bound = min(math.floor(bound), int(problem.profits.sum()))
    return Relaxation(whole_bound, prices, reduced_costs, order)


def _relax_rows(problem: Problem, stop_flag: Flags) -> Relaxation:
    profits, rows, ones = problem.profits, problem.rows, np.ones(problem.n_items, np.int64)
    if not problem.n_items:
        return Relaxation(-len(rows.at_least[:1]), np.zeros(1), np.empty(0), np.empty(0, np.int64))
    prices, shares, is_impossible = row_prices(profits, ones, rows, stop_flag)
    bound, reduced_costs = bound_by_prices(profits, ones, rows, prices)
    whole_bound = (
        -1 if is_impossible else math.floor(np.clip(bound, -1, profits.sum(dtype=float) * 1.01))
    )
    order = np.lexsort(
        (-reduced_costs / (np.abs(profits - reduced_costs) + profits + 1), -shares.round(1))
    )
    # The capacities are only a view of the rows, so their prices are those that suit them alone.
    own_prices = shadow_prices(
        np.maximum(profits, 1), problem.weights, problem.capacities, stop_flag
    )
    return Relaxation(min(whole_bound, int(profits.sum())), own_prices, reduced_costs, order)


def _relax_placing(problem: Problem, stop_flag: Flags) -> Relaxation:
    """With the bins as one, which must still be paid for."""
    of_items = _relax_rows(problem, stop_flag)
    bound = of_items.bound + problem.placing.offset if of_items.bound >= 0 else -1
    if bound >= 0 and (pooled := problem.bin_program("all", _LARGEST_POOL)):
        if (part := pooled.part(0 * pooled.upper, pooled.upper)) is None:
            bound = -1
        else:
            reach = part.program.relax(stop_flag).bound if len(part.columns) else 0
            whole = math.floor(np.clip(reach, -1, 2**62))
            bound = min(bound, max(part.whole_gain(whole), -1) if whole >= 0 else -1)
    # Whatever must be packed goes first, and of those the largest.
    placing, n = problem.placing, problem.n_items
    by_size = placing.largest_first[placing.largest_first < n]
    order = np.append(
        by_size[placing.is_certain[by_size]], of_items.order[~placing.is_certain[of_items.order]]
    )
    return attrs.evolve(of_items, bound=bound, order=order)


def _relax_overlaps(
    problem: Problem, overlaps: OverlapProblem, blueprint: InitialState, stop_flag: Flags
) -> Relaxation:
    """The linear program is solved only where it is small. Planes bound any size."""
    bound, reduced_costs, ratios = bound_by_planes(overlaps, blueprint, stop_flag)
    if overlaps.size <= _LARGEST_LINEAR and not stop_flag[0]:
        bound = min(bound, problem.program.relax(stop_flag).bound)
    whole_bound = min(math.floor(max(bound, -1)), overlaps.most_profit)
    prices = shadow_prices(problem.profits, problem.weights, problem.capacities, stop_flag)
    return Relaxation(whole_bound, prices, reduced_costs, np.argsort(-ratios, kind="stable"))


def _relax_one(profits: Ints, weights: Ints, capacity: int) -> Relaxation:
    """Dantzig's rule: pack by falling ratio, and then the part of the break item that fits."""
    order = ratio_order(profits, weights)
    loads = weights[order].cumsum()
    whole = order[: loads.searchsorted(capacity, "right")]
    break_profit, break_weight = int(profits[order[len(whole)]]), int(weights[order[len(whole)]])
    room = capacity - int(loads[len(whole)]) + break_weight
    bound = int(profits[whole].sum()) + room * break_profit // break_weight
    price = break_profit / break_weight
    return Relaxation(bound, np.array([price]), profits - price * weights, order)
