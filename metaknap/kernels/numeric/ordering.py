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
    if _insertion_sort(order, profits, weights, 0):  # The items may be in order already.
        return order
    costs = np.empty(len(profits))
    for item in range(len(costs)):
        costs[item] = weights[item] / profits[item]
    order = rough_order(costs)
    if _insertion_sort(order, profits, weights, 100 + 30 * len(order)):
        return order
    return _merge_sorted(order, profits, weights)


@jit
def rough_order(values: Floats) -> Ints:
    """The indices by rising value, ignoring each value's last few bits.

    The `values` must be positive, and are overwritten. Sorting plain integers is ten times as
    quick as an argsort, so each key holds a value's leading bits and then its index.
    """
    keys = values.view(np.int64)
    bits = bit_length(len(values))
    for item in range(len(keys)):
        leading_bits = keys[item] >> bits << bits
        keys[item] = leading_bits | item
    sort_keys(keys, np.empty(len(keys), np.int64), new_counts())
    for place in range(len(keys)):
        keys[place] &= (1 << bits) - 1
    return keys


@jit
def _insertion_sort(order: Ints, profits: Ints, weights: Ints, moves: int) -> bool:
    """An insertion sort in exact arithmetic, which gives up if it needs more than `moves`."""
    for position in range(1, len(order)):
        item = np.uint64(order[position])
        place = position
        while place:
            other = np.uint64(order[np.uint64(place - 1)])
            if not product_less(profits[other], weights[item], profits[item], weights[other]):
                break
            if not moves:
                return False
            order[place] = other
            order[place - 1] = item
            place -= 1
            moves -= 1
    return True


@jit
def _merge_sorted(order: Ints, profits: Ints, weights: Ints) -> Ints:
    """A merge sort in exact arithmetic, for ratios that are too close for floats to tell apart."""
    n = len(order)
    merged = np.empty(n, np.int64)
    run = 1  # The length of the runs that are sorted.
    while run < n:
        for start in range(0, n, 2 * run):
            middle = min(start + run, n)
            end = min(start + 2 * run, n)
            left = start
            right = middle
            for place in range(start, end):
                one = order[min(left, n - 1)]
                other = order[min(right, n - 1)]
                is_better = product_less(profits[one], weights[other], profits[other], weights[one])
                if left == middle or (right < end and is_better):
                    merged[place] = other
                    right += 1
                else:
                    merged[place] = one
                    left += 1
        order, merged = merged, order
        run *= 2
    return order


@jit
def kth_largest(values: NDArray[Any], k: int) -> Any:
    """The k-th largest value, counting from 1, by quickselect."""
    candidates = values
    size = len(values)
    kept = np.empty(len(values) + 1, values.dtype)
    scramble = 1
    while True:
        # The pivot is the median of three values, two of them drawn by Lehmer's generator.
        scramble = scramble * 48271 % 2147483647
        a = candidates[scramble % size]
        b = candidates[(scramble >> 8) % size]
        c = candidates[size // 2]
        pivot = max(min(a, b), min(max(a, b), c))

        # Both loops add up comparisons, since a branch on the values would be mispredicted.
        above = below = 0
        for place in range(size):
            above += candidates[place] > pivot
            below += candidates[place] < pivot
        if above < k <= size - below:
            return pivot
        looks_above = k <= above
        count = 0
        for place in range(size):
            value = candidates[place]
            kept[np.uint64(count)] = value
            count += (value > pivot) if looks_above else (value < pivot)

        if not looks_above:
            k -= size - below
        candidates = kept
        size = count
