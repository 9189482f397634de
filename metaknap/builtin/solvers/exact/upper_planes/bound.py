"""The most that the undecided items could add, under one limit."""

from typing import NamedTuple

import numpy as np

from metaknap.kernels import Flags, Floats, Ints, jit
from metaknap.kernels.state.solution_state import SolutionState

_MOST_KNAPSACKS = 3
_NO_ROW = -1
_ROUNDING = 2.0**-34  # More than the error of a bound, as a share of the sizes of its terms.


class Knapsacks(NamedTuple):
    """The limits to bound by, and the pairs that gain."""

    rows: Ints
    entries: Ints  # (k, n): each item's place in `rows.item_amounts`.
    element_weights: Floats  # (k, elements)
    halves: Floats  # (n, n): half of each pair's profit, or 0.
    partners: Ints  # (k, n, n): for each item, the others by falling half per weight.
    has_pairs: bool


class Plane(NamedTuple):
    slopes: Floats
    weights: Floats  # A plane under the weight.
    reduced_costs: Floats
    ratios: Floats
    order: Ints

    @classmethod
    def over(cls, n: int) -> "Plane":
        return cls(np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(n, np.int64))


def _entries_in(state: SolutionState, row: int) -> Ints:
    """Each item's place in `rows.item_amounts`, whose last cell is 0."""
    rows = state.rows
    places, in_row = np.full(len(state.gains), -1), np.flatnonzero(rows.item_rows == row)
    places[np.searchsorted(rows.item_starts, in_row, "right") - 1] = in_row
    return places


def knapsacks_of(state: SolutionState, only_grows: Flags) -> Knapsacks:
    overlaps, n, elements = state.overlaps, len(state.gains), len(state.counts)
    is_dense = 2 * np.diff(state.rows.starts) >= n
    rows = np.flatnonzero(only_grows & is_dense)[:_MOST_KNAPSACKS].tolist() or [_NO_ROW]
    entries = np.array([_entries_in(state, row) for row in rows])
    element_of = np.repeat(np.arange(elements), np.diff(overlaps.charge_starts))
    element_weights = [
        np.bincount(element_of, overlaps.charge_amounts * (overlaps.charge_rows == row), elements)
        for row in rows
    ]
    halves, firsts = np.zeros((n, n)), np.repeat(np.arange(n), np.diff(overlaps.pair_starts))
    np.add.at(halves, (firsts, overlaps.pair_items), np.maximum(overlaps.pair_profits, 0) / 2)
    weights = state.rows.item_amounts[entries] + 1e-9
    partners = np.argsort(-halves[None] / weights[:, None, :], kind="stable")
    return Knapsacks(
        np.array(rows),
        entries,
        np.array(element_weights, float),
        halves,
        partners,
        bool(halves.any()),
    )


@jit(allocates=False)
def bound_under(
    state: SolutionState, knapsacks: Knapsacks, k: int, is_free: Flags, plane: Plane
) -> tuple[float, int]:
    """Also the work done. `plane.reduced_costs` then say what taking each item does to it."""
    row, slopes, weights = knapsacks.rows[k], plane.slopes, plane.weights
    room = 0.0 if row == _NO_ROW else float(state.rows.at_most[row] - state.totals[row])
    size, load, work = 0.0, abs(room), 8 * len(is_free)
    for item in range(len(is_free)):
        slopes[item] = state.gains[item] * is_free[item]
        weights[item] = state.rows.item_amounts[knapsacks.entries[k, item]] * is_free[item]
        size, load = size + abs(slopes[item]), load + weights[item]
    shared, spent = _share_out_elements(state, knapsacks.element_weights[k], is_free, plane)
    room += _ROUNDING * load
    for item in range(len(is_free) if knapsacks.has_pairs else 0):
        if is_free[item]:
            left = max(room - weights[item], 0.0)
            earned = _from_pairs(
                knapsacks.halves[item], knapsacks.partners[k, item], is_free, weights, left
            )
            slopes[item], size, work = slopes[item] + earned, size + earned, work + 2 * len(is_free)
    price = _price_of_room(plane, is_free, room)
    bound = price * room
    for item in range(len(is_free)):
        plane.reduced_costs[item] = slopes[item] - price * weights[item]
        bound += max(plane.reduced_costs[item], 0.0)
    return bound + _ROUNDING * (size + shared + price * load), work + spent


@jit(allocates=False)
def _share_out_elements(
    state: SolutionState, element_weights: Floats, is_free: Flags, plane: Plane
) -> tuple[float, int]:
    """A cost or a weight that is yet to come is split among the items that could bring it.

    The state charges it in full to each. Return the size of the refunds, and the work done.
    """
    starts, items = state.overlaps.element_starts, state.overlaps.incidence_items
    size, work = 0.0, len(element_weights)
    for element in range(len(element_weights)):
        cost, weight = max(-state.overlaps.element_profits[element], 0), element_weights[element]
        if state.counts[element] or not (cost or weight):
            continue
        first, end, sharers = np.uint64(starts[element]), np.uint64(starts[element + 1]), 0
        for incidence in range(first, end):
            sharers += is_free[np.uint32(items[incidence])]
        work += 10 + 3 * (starts[element + 1] - starts[element])
        if sharers > 1:
            size += cost * sharers
            for incidence in range(first, end):
                item = np.uint32(items[incidence])
                refund = (1 - 1 / sharers) * is_free[item]
                plane.slopes[item] += refund * cost
                plane.weights[item] -= refund * weight
    return size, work


@jit(allocates=False)
def _from_pairs(
    halves: Floats, partners: Ints, is_free: Flags, weights: Floats, room: float
) -> float:
    """More than an item's halves with any partners that fit. Any price of room gives such a sum."""
    price, load = 0.0, 0.0
    for position in range(len(partners)):
        partner = np.uint64(partners[position])
        load += weights[partner]
        if load > room:
            price = halves[partner] / weights[partner]
            break
    total = price * room
    for other in range(len(halves)):
        total += max(halves[other] * is_free[other] - price * weights[other], 0.0)
    return total


@jit(allocates=False)
def _price_of_room(plane: Plane, is_free: Flags, room: float) -> float:
    """The slope per weight of the first item that does not fit, by falling ratio."""
    size, ratios, order = 0, plane.ratios, plane.order
    for item in range(len(is_free)):
        if plane.slopes[item] > 0 and plane.weights[item] > 0:
            ratio, place = plane.slopes[item] / plane.weights[item], size
            while place and ratios[place - 1] < ratio:
                ratios[place], order[place] = ratios[place - 1], order[place - 1]
                place -= 1
            ratios[place], order[place] = ratio, item
            size += 1
    for place in range(size):
        room -= plane.weights[order[place]]
        if room < 0:
            return float(ratios[place])
    return 0.0
