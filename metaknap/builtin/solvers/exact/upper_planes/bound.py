"""An upper plane: a linear bound on what the undecided items could add, under one limit."""

from typing import NamedTuple

import numpy as np

from metaknap.kernels import Flags, Floats, Ints, jit
from metaknap.kernels.state.solution_state import SolutionState

_MOST_KNAPSACKS = 3  # The rows that each node is bounded by.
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
    """Scratch space for one bound, with a cell for each item."""

    slopes: Floats  # A plane over the profit.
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
    places = np.full(len(state.gains), -1)
    in_row = np.flatnonzero(rows.item_rows == row)
    places[np.searchsorted(rows.item_starts, in_row, "right") - 1] = in_row
    return places


def knapsacks_of(state: SolutionState, only_grows: Flags) -> Knapsacks:
    overlaps = state.overlaps
    n = len(state.gains)
    elements = len(state.counts)
    is_dense = 2 * np.diff(state.rows.starts) >= n
    rows = np.flatnonzero(only_grows & is_dense)[:_MOST_KNAPSACKS].tolist() or [_NO_ROW]
    entries = np.array([_entries_in(state, row) for row in rows])
    element_of = np.repeat(np.arange(elements), np.diff(overlaps.charge_starts))
    element_weights = []
    for row in rows:
        amounts = np.where(overlaps.charge_rows == row, overlaps.charge_amounts, 0)
        element_weights.append(np.bincount(element_of, amounts, elements))
    halves = np.zeros((n, n))
    firsts = np.repeat(np.arange(n), np.diff(overlaps.pair_starts))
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
    """The bound under the k-th limit, and the work done.

    `plane.reduced_costs` then say what taking each item does to the bound.
    """
    row = knapsacks.rows[k]
    slopes = plane.slopes
    weights = plane.weights
    room = 0.0 if row == _NO_ROW else float(state.rows.at_most[row] - state.totals[row])
    size = 0.0
    load = abs(room)
    work = 8 * len(is_free)
    # Here and below, `is_free` is used as 0 or 1, since a branch on it would be mispredicted.
    for item in range(len(is_free)):
        slopes[item] = state.gains[item] * is_free[item]
        weights[item] = state.rows.item_amounts[knapsacks.entries[k, item]] * is_free[item]
        size += abs(slopes[item])
        load += weights[item]
    shared, spent = _share_out_elements(state, knapsacks.element_weights[k], is_free, plane)
    room += _ROUNDING * load
    if knapsacks.has_pairs:
        for item in range(len(is_free)):
            if is_free[item]:
                left = max(room - weights[item], 0.0)
                earned = _from_pairs(
                    knapsacks.halves[item], knapsacks.partners[k, item], is_free, weights, left
                )
                slopes[item] += earned
                size += earned
                work += 2 * len(is_free)
    dual = _dual_of_room(plane, is_free, room)
    bound = dual * room
    for item in range(len(is_free)):
        plane.reduced_costs[item] = slopes[item] - dual * weights[item]
        bound += max(plane.reduced_costs[item], 0.0)
    return bound + _ROUNDING * (size + shared + dual * load), work + spent


@jit(allocates=False)
def _share_out_elements(
    state: SolutionState, element_weights: Floats, is_free: Flags, plane: Plane
) -> tuple[float, int]:
    """A cost or a weight that is yet to come is split among the items that could bring it.

    The state charges it in full to each. Return the size of the refunds, and the work done.
    """
    starts = state.overlaps.element_starts
    items = state.overlaps.incidence_items
    size = 0.0
    work = len(element_weights)
    for element in range(len(element_weights)):
        cost = max(-state.overlaps.element_profits[element], 0)
        weight = element_weights[element]
        if state.counts[element] or not (cost or weight):
            continue
        first = np.uint64(starts[element])
        end = np.uint64(starts[element + 1])
        sharers = 0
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
    """More than an item's halves with any partners that fit. Any dual gives such a sum."""
    dual = 0.0
    load = 0.0
    for position in range(len(partners)):
        partner = np.uint64(partners[position])
        load += weights[partner]
        if load > room:
            dual = halves[partner] / weights[partner]
            break
    total = dual * room
    for other in range(len(halves)):
        total += max(halves[other] * is_free[other] - dual * weights[other], 0.0)
    return total


@jit(allocates=False)
def _dual_of_room(plane: Plane, is_free: Flags, room: float) -> float:
    """The slope per weight of the first item that does not fit, by falling ratio."""
    size = 0
    ratios = plane.ratios
    order = plane.order
    for item in range(len(is_free)):
        if plane.slopes[item] > 0 and plane.weights[item] > 0:
            ratio = plane.slopes[item] / plane.weights[item]
            place = size
            while place and ratios[place - 1] < ratio:
                ratios[place] = ratios[place - 1]
                order[place] = order[place - 1]
                place -= 1
            ratios[place] = ratio
            order[place] = item
            size += 1
    for place in range(size):
        room -= plane.weights[order[place]]
        if room < 0:
            return float(ratios[place])
    return 0.0
