"""Cardinality bounds (Martello and Toth, 1997), from how many items a solution can hold.

The relaxation packs b items and part of one more, but a solution packs at most b or at least
b + 1. Relaxing each case on its own closes most of the gap on strongly correlated instances.
"""

from typing import NamedTuple

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.exact.states import CountBounds
from metaknap.kernels.exact.undecided import Knapsack
from metaknap.kernels.numeric.arrays import Flags, Floats
from metaknap.kernels.numeric.ordering import kth_largest

_MOST_STEPS = 40  # Of the search for the best duals. Any duals give a valid bound.
_ROUNDING = 2.0**-50  # More than the relative error of one operation.


class _CountLimit(NamedTuple):
    """A solution holds at most `places` items, or at least that many if `sign` is −1."""

    sign: int
    places: int


class _Line(NamedTuple):
    """Some items' Lagrangian value: `height` + `slope` × the dual of the capacity."""

    height: float
    slope: float


@jit
def no_planes(n: int) -> CountBounds:
    return CountBounds(np.empty(0), np.empty(0), np.empty(0), np.empty((0, n)), np.empty(0))


@jit
def cardinality_planes(knapsack: Knapsack, best: int, stop_flag: Flags) -> tuple[CountBounds, int]:
    """A plane for each case that could beat `best`, and the bound that they give together."""
    n = len(knapsack.profits)
    b = knapsack.break_item
    planes = CountBounds(np.empty(2), np.empty(2), np.empty(2), np.empty((2, n)), np.zeros(n))
    size = 0
    bound = best
    for case in (_CountLimit(1, b), _CountLimit(-1, b + 1)):
        if _is_hopeless(knapsack, case, best):
            continue
        dual, count_dual = _duals(knapsack, case, stop_flag)
        plane_bound = _add_plane(planes, size, knapsack, case, dual, count_dual)
        whole_bound = int(plane_bound) if plane_bound < 2.0**63 else 2**63 - 1
        if whole_bound > best:
            size += 1
            bound = max(bound, whole_bound)
    duals, count_duals, offsets, gains, flipped = planes
    kept = CountBounds(duals[:size], count_duals[:size], offsets[:size], gains[:size], flipped)
    return kept, bound


@jit
def _is_hopeless(knapsack: Knapsack, case: _CountLimit, best: int) -> bool:
    """Whether so few items earn too little, or so many weigh too much, in exact arithmetic."""
    amounts = knapsack.profits if case.sign > 0 else knapsack.weights
    signed = np.empty(len(amounts), np.int64)
    for item in range(len(amounts)):
        signed[item] = case.sign * amounts[item]
    cut = kth_largest(signed, case.places)
    total = case.places * cut
    for value in signed:
        total += max(value - cut, 0)
    if case.sign > 0:
        return bool(total <= best)
    return bool(-total > knapsack.capacity)


@jit
def _add_plane(
    planes: CountBounds,
    row: int,
    knapsack: Knapsack,
    case: _CountLimit,
    dual: float,
    count_dual: float,
) -> float:
    """Write the plane for these duals, and return its bound."""
    profits, weights, capacity, break_item = knapsack
    plane_bound = dual * capacity + count_dual * case.places
    lost = 0.0  # What rounding has taken from that sum.
    upsides = 0.0
    size = dual * capacity + abs(count_dual) * len(profits)
    for item in range(len(profits)):
        reduced_cost = profits[item] - dual * weights[item] - count_dual
        planes.gains[row, item] = max(-reduced_cost if item < break_item else reduced_cost, 0.0)
        upsides += planes.gains[row, item]
        # Kahan's sum, whose error does not grow with the number of terms.
        term = max(reduced_cost, 0.0) + lost
        new_bound = plane_bound + term
        lost = term - (new_bound - plane_bound)
        plane_bound = new_bound
        size += profits[item] + dual * weights[item]
    # More than the rounding error of these sums, and of any that the search forms from them.
    margin = (64 * size + len(profits) * upsides) * _ROUNDING
    plane_bound += 64 * size * _ROUNDING
    planes.dual[row] = dual
    planes.count_dual[row] = count_dual
    planes.offset[row] = count_dual * case.places + margin
    for item in range(len(profits)):
        reduced_cost = profits[item] - dual * weights[item] - count_dual
        loss = max(reduced_cost if item < break_item else -reduced_cost, 0.0)
        planes.flipped[item] = max(planes.flipped[item], plane_bound - loss + margin)
    return plane_bound


@jit
def _duals(knapsack: Knapsack, case: _CountLimit, stop_flag: Flags) -> tuple[float, float]:
    """The duals of the capacity and of the count. The second has the sign of the case.

    At each dual of the capacity, the best items to take give a line. The bound is the upper edge of
    all such lines. Its lowest point is found by crossing a falling line with a rising one, again
    and again.
    """
    profits, weights, capacity, b = knapsack
    gains = np.empty(len(profits))
    rising = _Line(0.0, float(capacity))
    falling = _Line(0.0, 0.0)
    if case.sign < 0:
        rising = _lightest(knapsack, case.places, gains)
    dual = profits[b] / weights[b]
    count_dual = 0.0
    floor = -np.inf
    for step in range(_MOST_STEPS):
        line, count_dual = _best_at(knapsack, case, dual, gains)
        is_lowest = line.height + dual * line.slope <= floor + 1e-14 * line.height
        is_lowest_at_zero = line.slope >= 0 and not dual  # A dual may not be negative.
        if is_lowest or is_lowest_at_zero or stop_flag[0] or step + 1 == _MOST_STEPS:
            break
        if line.slope < 0:
            falling = line
        else:
            rising = line
        if not falling.slope:
            dual = 0.0
        elif rising.slope > falling.slope:
            dual = max((falling.height - rising.height) / (rising.slope - falling.slope), 0.0)
            floor = falling.height + dual * falling.slope
    return dual, count_dual


@jit
def _best_at(
    knapsack: Knapsack, case: _CountLimit, dual: float, gains: Floats
) -> tuple[_Line, float]:
    """The line of the items that gain most at this dual, and the dual of the count."""
    profits, weights, _, _ = knapsack
    gaining = 0
    for item in range(len(gains)):
        gains[item] = profits[item] - dual * weights[item]
        if gains[item] > 0:
            gaining += 1
    if case.sign * gaining <= case.sign * case.places:  # The count does not bind.
        return _line_of_best(knapsack, gains, 0.0, gaining), 0.0
    cut = kth_largest(gains, case.places)
    return _line_of_best(knapsack, gains, cut, case.places), cut


@jit
def _lightest(knapsack: Knapsack, count: int, scratch: Floats) -> _Line:
    """The line of the `count` lightest items."""
    for item in range(len(scratch)):
        scratch[item] = -knapsack.weights[item]
    return _line_of_best(knapsack, scratch, kth_largest(scratch, count), count)


@jit
def _line_of_best(knapsack: Knapsack, merits: Floats, cut: float, count: int) -> _Line:
    """The line of the items with merit above `cut`, and enough just at it to make `count`."""
    profits, weights, room, _ = knapsack
    profit = 0
    for item in range(len(merits)):
        is_taken = merits[item] > cut  # Used as 0 or 1, so that the loop vectorises.
        profit += is_taken * profits[item]
        room -= is_taken * weights[item]
        count -= is_taken
    for item in range(len(merits)):
        if not count:
            break
        if merits[item] == cut:
            profit += profits[item]
            room -= weights[item]
            count -= 1
    return _Line(float(profit), float(room))
