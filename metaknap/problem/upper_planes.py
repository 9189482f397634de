"""Linked items seen as if they were not: upper planes give a knapsack for plugins, and a bound."""

import math
from typing import NamedTuple

import numpy as np

from metaknap.kernels.lp.upper_planes import pair_planes
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints
from metaknap.kernels.state.solution_state import Overlaps
from metaknap.problem.knapsack_view import Side
from metaknap.problem.linked_program import LinkedProgram

_FINEST = 2.0**40  # The total of a row of weights that had to be scaled.
_MOST_SIDES_TRIED = 4
_WORK = 4_000_000  # Incidences visited in all the subgradient steps.


class _Capacity(NamedTuple):
    """Every feasible solution has Σ weights <= room."""

    weights: Floats
    room: float


class PlaneBound(NamedTuple):
    bound: float
    reduced_costs: Floats
    ratios: Floats


def _plane_above(
    program: LinkedProgram, amounts: Floats, multipliers: Floats | float = 0.0
) -> tuple[float, Floats]:
    """A constant and a slope for each item, whose sum no total of these amounts exceeds.

    An element that loses is split evenly among its items. One that gains is granted outright, but
    for its multiplier, which is paid to each of its items instead.
    """
    n, links = program.n_items, program.links
    of_elements = amounts[n:]
    gains = of_elements > 0
    shares = np.where(gains, multipliers, of_elements / program.degrees)
    for_presence = np.bincount(links.members, shares[links.elements - n], n)
    constant = (of_elements - shares)[gains].sum() + for_presence[program.is_complemented].sum()
    slopes = amounts[:n] + np.where(program.is_complemented, -for_presence, for_presence)
    return float(constant), slopes


def _rounding(program: LinkedProgram) -> float:
    """More than the error of a plane, as a share of the sizes of its terms."""
    links = program.links
    terms = np.bincount(np.concatenate([links.members, links.firsts, links.seconds]))
    return float(terms.max(initial=0) + 64) * 2.0**-48


def _capacities(program: LinkedProgram, sides: list[Side]) -> list[_Capacity]:
    if not sides:
        return [_Capacity(np.ones(program.n_items), float(program.n_items))]
    rows = program.rows
    rounding = _rounding(program)
    capacities = []
    for row, sign in sides:
        entries = slice(rows.starts[row], rows.starts[row + 1])
        amounts = np.zeros(len(program.gains))
        amounts[rows.items[entries]] = sign * rows.amounts[entries]
        limit = float(rows.at_most[row] if sign > 0 else -rows.at_least[row])

        constant, slopes = _plane_above(program, -amounts)
        error = rounding * (np.abs(amounts).sum() + abs(limit))
        room = limit + constant + np.maximum(slopes, 0).sum() + error
        capacities.append(_Capacity(np.maximum(-slopes, 0), max(room, 0.0)))
    return capacities


def as_knapsack(program: LinkedProgram, sides: list[Side], alone: Ints) -> tuple[Ints, Ints, Ints]:
    """Profits, weights and capacities that hint at the problem, and keep a knapsack's promises.

    `alone` is what each item gains by itself.
    """
    links = program.links
    profits = np.maximum(alone, 0).astype(float)
    for ends in (links.firsts, links.seconds):
        profits += np.bincount(ends, np.maximum(links.pair_gains, 0) / 2, program.n_items)
    profits *= min(1, 2.0**60 / max(profits.sum(), 1))
    hints = np.maximum(np.ceil(profits), 1).astype(np.int64)

    rows, rooms = [], []
    for weights, room in _capacities(program, sides):
        if weights.sum() >= 2**52 or (weights % 1).any():
            scale = _FINEST / weights.sum()
            weights, room = weights * scale, room * scale + 1
        rows.append(np.floor(weights).astype(np.int64))
        rooms.append(math.floor(min(room, 2.0**53)))
    weightless = np.flatnonzero(~np.any(rows, axis=0))
    rows[0][weightless] = 1
    rooms[0] += len(weightless)
    capacities = np.maximum(np.minimum(rooms, np.sum(rows, axis=1) - 1), 1)
    return hints, np.minimum(rows, capacities[:, None]), capacities


def bound(
    program: LinkedProgram, sides: list[Side], overlaps: Overlaps, stop_flag: Flags
) -> PlaneBound:
    """A plane above the profit, and the best fractional knapsack under it. It costs O(size)."""
    capacities = _capacities(program, sides[:_MOST_SIDES_TRIED])
    bounds = [_bound_under(capacity, program, overlaps, stop_flag) for capacity in capacities]
    return min(bounds, key=lambda each: each.bound)


def _bound_under(
    capacity: _Capacity, program: LinkedProgram, overlaps: Overlaps, stop_flag: Flags
) -> PlaneBound:
    """An element's multiplier rises while it is not covered, and falls while it is twice."""
    n, links = program.n_items, program.links
    gains = program.gains.astype(float)
    if len(links.pair_gains):
        pairs = overlaps.pair_starts, overlaps.pair_items, overlaps.pair_profits
        gains[:n] += pair_planes(*pairs, *capacity)
    worth = np.maximum(gains[n:], 0)
    steps = int(np.clip(_WORK // (len(links.elements) + 5 * n), 3, 40)) if worth.any() else 1
    rounding = _rounding(program)

    multipliers = worth / 2
    best = None
    for step in range(steps):
        constant, slopes = _plane_above(program, gains, multipliers)
        dual, shares = _fractional_knapsack(slopes, capacity)
        costs = slopes - dual * capacity.weights
        value = constant + dual * capacity.room + np.maximum(costs, 0).sum() - program.least_gain
        size = np.abs(gains).sum() + (multipliers * program.degrees).sum() + program.most_profit
        size += dual * (capacity.room + capacity.weights.sum())
        value += rounding * size
        if best is None or value < best.bound:
            best = PlaneBound(value, costs, slopes / np.maximum(capacity.weights, 1e-9))
        if stop_flag[0]:
            break

        presence = np.where(program.is_complemented, 1 - shares, shares)
        covers = np.bincount(links.elements - n, presence[links.members], len(worth))
        change = 0.3 * 0.85**step * worth * np.clip(1 - covers, -1, 1)
        multipliers = np.clip(multipliers + change, 0, worth)
    assert best is not None
    return best


def _fractional_knapsack(profits: Floats, capacity: _Capacity) -> tuple[float, Floats]:
    """The dual value of the room, and how much of each item is packed."""
    ratios = np.maximum(profits, 0) / np.maximum(capacity.weights, 1e-9)
    order = np.argsort(-ratios)
    n_whole = int(capacity.weights[order].cumsum().searchsorted(capacity.room, "right"))
    shares = np.zeros(len(profits))
    shares[order[:n_whole]] = profits[order[:n_whole]] > 0
    dual = float(ratios[order[n_whole]]) if n_whole < len(order) else 0.0
    return dual, shares
