"""Branch and bound for several constraints. It proves small problems, and soon gives up."""

import numpy as np

from metaknap import Colony
from metaknap.kernels import Flags, Floats, Ints, fits, jit, priced_bound, take


def try_to_prove(colony: Colony, work_limit: int) -> None:
    problem, prices = colony.instance, colony.relaxation.prices
    reach, reduced_costs = priced_bound(
        problem.profits, problem.weights, problem.capacities, prices
    )
    order = np.argsort(-np.abs(reduced_costs), kind="stable")
    packed, is_proven = _depth_first(
        problem.profits[order],
        np.ascontiguousarray(problem.weights[:, order]),
        problem.capacities,
        prices,
        reduced_costs[order],
        reach * (1 + problem.n_items * 2.0**-48),
        colony.best.profit,
        work_limit,
        colony.stop_flag,
    )
    colony.offer(order[packed], by="branch and bound")
    if is_proven:
        colony.tighten(colony.best.profit)


@jit
def _depth_first(
    profits: Ints,
    weights: Ints,
    capacities: Ints,
    prices: Floats,
    reduced_costs: Floats,
    reach: float,
    best: int,
    work_limit: int,
    stop_flag: Flags,
) -> tuple[Flags, bool]:
    """The best solution found above `best`, if any, and whether the whole tree was searched.

    A solution's profit is `reach` less its regret: |r| for each item on which it overrules the
    relaxation, and the price of the capacity that it leaves unused. Firmest items come first.
    """
    d, n = weights.shape
    later_weights, later_profits = np.zeros((n + 1, d), np.int64), np.zeros(n + 1, np.int64)
    for item in range(n - 1, -1, -1):
        later_profits[item] = later_profits[item + 1] + profits[item]
        for k in range(d):
            later_weights[item, k] = later_weights[item + 1, k] + weights[k, item]
    packed, best_packed = np.zeros(n + 1, np.bool_), np.zeros(n, np.bool_)
    tried, regret = np.zeros(n + 1, np.int8), np.zeros(n + 1)
    room, profit, item, work = capacities.copy(), 0, 0, 0
    while item >= 0:
        work += d + 8
        if work > work_limit or stop_flag[0]:
            return best_packed, False
        if packed[item]:  # Back from packing it.
            packed[item] = False
            profit -= profits[item]
            for k in range(d):
                room[k] += weights[k, item]
        if item == n and profit > best:
            best, best_packed = profit, packed[:n].copy()
            work += n // 8
        if item == n or tried[item] == 2:
            tried[item] = 0
            item -= 1
            continue
        overrules = tried[item] == 1
        tried[item] += 1
        if (reduced_costs[item] > 0) != overrules:
            if not fits(item, weights, room):
                continue
            take(item, weights, room)
            packed[item] = True
            profit += profits[item]
        regret[item + 1] = regret[item] + overrules * abs(reduced_costs[item])
        unused = 0.0
        for k in range(d):
            unused += prices[k] * max(0, room[k] - later_weights[item + 1, k])
        if (
            reach - regret[item + 1] - unused >= best + 1
            and profit + later_profits[item + 1] > best
        ):
            item += 1
    return best_packed, True
