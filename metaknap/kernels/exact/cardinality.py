"""Bounds on how many items a solution holds (Martello and Toth, 1997).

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

_MOST_STEPS = 40  # Any prices give a valid bound.
_ROUNDING = 2.0**-50


class _CountLimit(NamedTuple):
    """A solution holds at most `places` items, or at least that many if `sign` is −1."""

    sign: int
    places: int


class _Line(NamedTuple):
    """What some items earn if capacity has a price: `height` + `slope` × that price."""

    height: float
    slope: float


@jit
def no_planes(n: int) -> CountBounds:
    return CountBounds(np.empty(0), np.empty(0), np.empty(0), np.empty((0, n)), np.empty(0))


@jit
def cardinality_planes(knapsack: Knapsack, best: int, stop_flag: Flags) -> tuple[CountBounds, int]:
    """A plane for each case that could beat `best`, and the bound that they give together."""
    n, b = len(knapsack.profits), knapsack.break_item
    planes = CountBounds(np.empty(2), np.empty(2), np.empty(2), np.empty((2, n)), np.zeros(n))
    size, bound = 0, best
    for case in (_CountLimit(1, b), _CountLimit(-1, b + 1)):
        if _is_hopeless(knapsack, case, best):
            continue
        price, count_price = _prices(knapsack, case, stop_flag)
        reach = _add_plane(planes, size, knapsack, case, price, count_price)
        whole_reach = int(reach) if reach < 2.0**63 else 2**63 - 1
        if whole_reach > best:
            size, bound = size + 1, max(bound, whole_reach)
    prices, count_prices, offsets, gains, flipped = planes
    kept = CountBounds(prices[:size], count_prices[:size], offsets[:size], gains[:size], flipped)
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
    return bool(total <= best if case.sign > 0 else -total > knapsack.capacity)


@jit
def _add_plane(
    planes: CountBounds,
    row: int,
    knapsack: Knapsack,
    case: _CountLimit,
    price: float,
    count_price: float,
) -> float:
    """Write the plane for these prices, and return its bound."""
    profits, weights, capacity, break_item = knapsack
    reach, lost, upsides = price * capacity + count_price * case.places, 0.0, 0.0
    size = price * capacity + abs(count_price) * len(profits)
    for item in range(len(profits)):
        reduced_cost = profits[item] - price * weights[item] - count_price
        planes.gains[row, item] = max(-reduced_cost if item < break_item else reduced_cost, 0.0)
        upsides += planes.gains[row, item]
        # Kahan's sum, whose error does not grow with the number of terms.
        term = max(reduced_cost, 0.0) + lost
        reach, lost = reach + term, term - ((reach + term) - reach)
        size += profits[item] + price * weights[item]
    # More than the rounding error of these sums, and of any that the search forms from them.
    margin = (64 * size + len(profits) * upsides) * _ROUNDING
    reach += 64 * size * _ROUNDING
    planes.price[row], planes.count_price[row] = price, count_price
    planes.offset[row] = count_price * case.places + margin
    for item in range(len(profits)):
        reduced_cost = profits[item] - price * weights[item] - count_price
        loss = max(reduced_cost if item < break_item else -reduced_cost, 0.0)
        planes.flipped[item] = max(planes.flipped[item], reach - loss + margin)
    return reach


@jit
def _prices(knapsack: Knapsack, case: _CountLimit, stop_flag: Flags) -> tuple[float, float]:
    """Of the capacity, and of a place among the items. The second has the sign of the case.

    At each price, the best items to take give a line. The bound is the upper edge of all such
    lines, and its lowest point is found where a falling one meets a rising one, again and again.
    """
    profits, weights, capacity, b = knapsack
    gains = np.empty(len(profits))
    rising, falling = _Line(0.0, float(capacity)), _Line(0.0, 0.0)
    if case.sign < 0:
        rising = _lightest(knapsack, case.places, gains)
    price, count_price, floor = profits[b] / weights[b], 0.0, -np.inf
    for step in range(_MOST_STEPS):
        line, count_price = _best_at(knapsack, case, price, gains)
        is_lowest = line.height + price * line.slope <= floor + 1e-14 * line.height
        if is_lowest or (line.slope >= 0 and not price) or stop_flag[0] or step + 1 == _MOST_STEPS:
            break
        if line.slope < 0:
            falling = line
        else:
            rising = line
        if not falling.slope:
            price = 0.0
        elif rising.slope > falling.slope:
            price = max((falling.height - rising.height) / (rising.slope - falling.slope), 0.0)
            floor = falling.height + price * falling.slope
    return price, count_price


@jit
def _best_at(
    knapsack: Knapsack, case: _CountLimit, price: float, gains: Floats
) -> tuple[_Line, float]:
    """The line of the items that gain most at this price, and the price of a place."""
    profits, weights, _, _ = knapsack
    gaining = 0
    for item in range(len(gains)):
        gains[item] = profits[item] - price * weights[item]
        gaining += gains[item] > 0
    if case.sign * gaining <= case.sign * case.places:  # The count does not bind.
        return _line_of_best(knapsack, gains, 0.0, gaining), 0.0
    cut = kth_largest(gains, case.places)
    return _line_of_best(knapsack, gains, cut, case.places), cut


@jit
def _lightest(knapsack: Knapsack, count: int, scratch: Floats) -> _Line:
    for item in range(len(scratch)):
        scratch[item] = -knapsack.weights[item]
    return _line_of_best(knapsack, scratch, kth_largest(scratch, count), count)


@jit
def _line_of_best(knapsack: Knapsack, merits: Floats, cut: float, count: int) -> _Line:
    """Of the items whose merit is above `cut`, and enough of those just at it to make `count`."""
    profits, weights, room, _ = knapsack
    profit = 0
    for item in range(len(merits)):
        is_taken = merits[item] > cut
        profit, room = profit + is_taken * profits[item], room - is_taken * weights[item]
        count -= is_taken
    for item in range(len(merits)):
        if not count:
            break
        if merits[item] == cut:
            profit, room, count = profit + profits[item], room - weights[item], count - 1
    return _Line(float(profit), float(room))
