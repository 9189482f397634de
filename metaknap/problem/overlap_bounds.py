"""Items that overlap, seen as if they did not: as a knapsack for plugins, and for a bound."""

import math
from typing import NamedTuple

import numpy as np

from metaknap.kernels.lp.upper_planes import pair_planes
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints
from metaknap.problem.initial_state import InitialState
from metaknap.problem.overlap_problem import OverlapProblem

_FINEST = 2.0**40  # The total of a row of weights that had to be scaled.
_MOST_SIDES_TRIED = 4
_WORK = 4_000_000  # Incidence visited in all the steps.


class Capacity(NamedTuple):
    """Every valid choice has Σ weights <= room."""

    weights: Floats
    room: float


def capacities_of(problem: OverlapProblem, blueprint: InitialState) -> list[Capacity]:
    found, rows = [], problem.rows
    for row, sign in zip(
        blueprint.sides.rows.tolist(), blueprint.sides.signs.tolist(), strict=True
    ):
        if row == len(rows.at_most):
            return [Capacity(np.ones(problem.n), float(problem.n))]
        amounts, span = np.zeros(len(problem.gains)), slice(*rows.starts[row : row + 2])
        amounts[rows.items[span]] = sign * rows.amounts[span]
        constant, slopes = problem.plane_above(-amounts)
        limit = float(rows.at_most[row] if sign > 0 else -rows.at_least[row])
        error = problem.rounding * (np.abs(amounts).sum() + abs(limit))
        room = limit + constant + np.maximum(slopes, 0).sum() + error
        found.append(Capacity(np.maximum(-slopes, 0), max(room, 0.0)))
    return found


def as_knapsack(problem: OverlapProblem, blueprint: InitialState) -> tuple[Ints, Ints, Ints]:
    """Profits, weights and capacities that hint at the problem, and keep a knapsack's promises."""
    links, profits = problem.links, np.maximum(blueprint.gains, 0).astype(float)
    for ends in (links.firsts, links.seconds):
        profits += np.bincount(ends, np.maximum(links.pair_gains, 0) / 2, problem.n)
    profits *= min(1, 2.0**60 / max(profits.sum(), 1))
    rows, rooms = [], []
    for weights, room in capacities_of(problem, blueprint):
        is_whole = weights.sum() < 2**52 and not (weights % 1).any()
        scale = 1 if is_whole else _FINEST / weights.sum()
        rows.append(np.floor(weights * scale).astype(np.int64))
        rooms.append(math.floor(min(room * scale + (not is_whole), 2.0**53)))
    weightless = ~np.any(rows, axis=0)
    rows[0] += weightless
    rooms[0] += int(weightless.sum())
    capacities = np.maximum(np.minimum(rooms, np.sum(rows, axis=1) - 1), 1)
    hints = np.maximum(np.ceil(profits), 1).astype(np.int64)
    return hints, np.minimum(rows, capacities[:, None]), capacities


class Bounded(NamedTuple):
    bound: float
    reduced_costs: Floats
    ratios: Floats


def bound_by_planes(problem: OverlapProblem, blueprint: InitialState, stop_flag: Flags) -> Bounded:
    """A plane above the profit, and the best fractional knapsack under it. It costs O(size)."""
    tried = capacities_of(problem, blueprint)[:_MOST_SIDES_TRIED]
    bounds = (_under_one(problem, blueprint, capacity, stop_flag) for capacity in tried)
    return min(bounds, key=lambda each: each.bound)


def _under_one(
    problem: OverlapProblem, blueprint: InitialState, capacity: Capacity, stop_flag: Flags
) -> Bounded:
    """What each element pays its items rises while it is not covered, and falls while it is twice."""
    n, links, overlaps = problem.n, problem.links, blueprint.overlaps
    gains, worth = problem.gains.astype(float), np.maximum(problem.gains[n:], 0).astype(float)
    if len(links.pair_gains):
        pairs = overlaps.pair_starts, overlaps.pair_items, overlaps.pair_profits
        gains[:n] += pair_planes(*pairs, *capacity)
    steps = int(np.clip(_WORK // (len(links.elements) + 5 * n), 3, 40)) if worth.any() else 1
    paid, found = worth / 2, list[Bounded]()
    for step in range(steps):
        constant, slopes = problem.plane_above(gains, paid)
        price, shares = _fractional_knapsack(slopes, capacity)
        costs = slopes - price * capacity.weights
        bound = constant + price * capacity.room + np.maximum(costs, 0).sum() - problem.lowest
        size = np.abs(gains).sum() + (paid * problem.degrees).sum() + problem.most_profit
        size += price * (capacity.room + capacity.weights.sum())
        ratios = slopes / np.maximum(capacity.weights, 1e-9)
        found.append(Bounded(bound + problem.rounding * size, costs, ratios))
        if stop_flag[0]:
            break
        present = np.where(problem.is_flipped, 1 - shares, shares)
        covers = np.bincount(links.elements - n, present[links.members], len(worth))
        paid = np.clip(paid + 0.3 * 0.85**step * worth * np.clip(1 - covers, -1, 1), 0, worth)
        found = [min(found, key=lambda each: each.bound)]
    return min(found, key=lambda each: each.bound)


def _fractional_knapsack(profits: Floats, capacity: Capacity) -> tuple[float, Floats]:
    """The price of the room, and how much of each item is packed."""
    ratios = np.maximum(profits, 0) / np.maximum(capacity.weights, 1e-9)
    order = np.argsort(-ratios)
    whole = int(capacity.weights[order].cumsum().searchsorted(capacity.room, "right"))
    shares = np.zeros(len(profits))
    shares[order[:whole]] = profits[order[:whole]] > 0
    return float(ratios[order[whole]]) if whole < len(order) else 0.0, shares
