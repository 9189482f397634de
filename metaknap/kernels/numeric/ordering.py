"""Put items in order, or find the one at some rank."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.numeric.arithmetic import product_less
from metaknap.kernels.numeric.arrays import Floats, Ints
from metaknap.kernels.numeric.sorting import bit_length, new_counts, sort_keys


@jit
def ratio_order(profits: Ints, weights: Ints) -> Ints:
    """The items by falling profit per weight, exactly. The amounts are positive."""
    order = np.empty(len(profits), np.int64)
    for item in range(len(order)):
        order[item] = item
    if _mend(order, profits, weights, 0):
        return order
    costs = np.empty(len(profits))
    for item in range(len(costs)):
        costs[item] = weights[item] / profits[item]
    order = rough_order(costs)
    if _mend(order, profits, weights, 100 + 30 * len(order)):
        return order
    return _merge_sorted(order, profits, weights)


@jit
def rough_order(values: Floats) -> Ints:
    """By rising value, but for its last few bits. The `values` are positive, and are overwritten.

    Sorting plain integers is ten times as quick. Each is a value's leading bits, and its item.
    """
    keys, bits = values.view(np.int64), bit_length(len(values))
    for item in range(len(keys)):
        keys[item] = keys[item] >> bits << bits | item
    sort_keys(keys, np.empty(len(keys), np.int64), new_counts())
    for place in range(len(keys)):
        keys[place] &= (1 << bits) - 1
    return keys


@jit
def _mend(order: Ints, profits: Ints, weights: Ints, moves: int) -> bool:
    """An insertion sort in exact arithmetic, which gives up if it needs more than `moves`."""
    for position in range(1, len(order)):
        item, place = np.uint64(order[position]), position
        while place:
            other = np.uint64(order[np.uint64(place - 1)])
            if not product_less(profits[other], weights[item], profits[item], weights[other]):
                break
            if not moves:
                return False
            order[place], order[place - 1] = other, item
            place, moves = place - 1, moves - 1
    return True


@jit
def _merge_sorted(order: Ints, profits: Ints, weights: Ints) -> Ints:
    """For ratios that are too close for floats to tell apart."""
    n, run, merged = len(order), 1, np.empty(len(order), np.int64)
    while run < n:
        for start in range(0, n, 2 * run):
            middle, end = min(start + run, n), min(start + 2 * run, n)
            left, right = start, middle
            for place in range(start, end):
                one, other = order[min(left, n - 1)], order[min(right, n - 1)]
                is_better = product_less(profits[one], weights[other], profits[other], weights[one])
                if left == middle or (right < end and is_better):
                    merged[place], right = other, right + 1
                else:
                    merged[place], left = one, left + 1
        order, merged, run = merged, order, 2 * run
    return order


@jit
def kth_largest(values: NDArray[Any], k: int) -> Any:
    """The largest is the first. This is quickselect, without branches that depend on the values."""
    left, size, scramble = values, len(values), 1
    kept = np.empty(len(values) + 1, values.dtype)
    while True:
        scramble = scramble * 48271 % 2147483647
        a, b, c = left[scramble % size], left[(scramble >> 8) % size], left[size // 2]
        pivot = max(min(a, b), min(max(a, b), c))
        above = below = 0
        for place in range(size):
            above += left[place] > pivot
            below += left[place] < pivot
        if above < k <= size - below:
            return pivot
        looks_above, count = k <= above, 0
        for place in range(size):
            value = left[place]
            kept[np.uint64(count)] = value
            count += (value > pivot) if looks_above else (value < pivot)
        left, size, k = kept, count, k if looks_above else k - (size - below)
