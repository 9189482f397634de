"""Preprocessing: sort the items, divide out common factors, and merge equal items into lots."""

from typing import NamedTuple

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.exact.undecided import Knapsack
from metaknap.kernels.numeric.arithmetic import product_less
from metaknap.kernels.numeric.arrays import Flags, Ints
from metaknap.kernels.numeric.ordering import ratio_order

# Lots blunt the bounds that count items, so they must shrink the problem a good deal.
_ITEMS_PER_KIND = 16
_ITEMS_PER_LOT = 4
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)  # The multiplier of Fibonacci hashing.


class Preprocessed(NamedTuple):
    knapsack: Knapsack
    unit: int  # What one of its units of profit is worth to the caller.
    order: Ints  # The caller's items, by falling profit per weight.
    lot_of: Ints  # For each of those, the item of `knapsack` that holds it. Empty without lots.


@jit
def preprocess(profits: Ints, weights: Ints, capacity: int) -> Preprocessed:
    order = ratio_order(profits, weights)
    sorted_profits, unit = _in_order_and_divided(profits, order)
    sorted_weights, divisor = _in_order_and_divided(weights, order)
    knapsack = _with_break_item(sorted_profits, sorted_weights, capacity // divisor)
    return Preprocessed(knapsack, unit, order, order[:0])


@jit
def unpack(preprocessed: Preprocessed, packed: Flags, chosen: Flags) -> None:
    """Set the caller's flags from those of the search."""
    order = preprocessed.order
    lot_of = preprocessed.lot_of
    for place in range(len(order)):
        chosen[np.uint64(order[place])] = packed[lot_of[place] if len(lot_of) else place]


@jit
def _in_order_and_divided(amounts: Ints, order: Ints) -> tuple[Ints, int]:
    """The amounts in `order`, divided by their greatest common factor; and that factor."""
    ordered = np.empty(len(order), np.int64)
    factor = 0
    for place in range(len(order)):
        ordered[place] = amounts[np.uint64(order[place])]
    for amount in amounts:
        while amount:  # Euclid's algorithm.
            factor, amount = amount, factor % amount
        if factor == 1:  # Usually a few amounts show this.
            return ordered, factor
    for place in range(len(ordered)):
        ordered[place] //= factor
    return ordered, factor


@jit
def _with_break_item(profits: Ints, weights: Ints, capacity: int) -> Knapsack:
    item = 0
    room = capacity
    while weights[item] <= room:
        room -= weights[item]
        item += 1
    return Knapsack(profits, weights, capacity, item)


@jit
def greedy(knapsack: Knapsack) -> tuple[Flags, int]:
    """Pack each item that still fits. Return the flags and their profit."""
    profits, weights, room, _ = knapsack
    packed = np.empty(len(profits), np.bool_)
    profit = 0
    for item in range(len(profits)):
        packed[item] = weights[item] <= room
        if packed[item]:
            room -= weights[item]
            profit += profits[item]
    return packed, profit


@jit
def linear_bound(knapsack: Knapsack) -> int:
    """The items before the break item, and the part of it that fits, rounded down."""
    profits, weights, room, break_item = knapsack
    profit = 0
    for item in range(break_item):
        room -= weights[item]
        profit += profits[item]
    # That part is room × profit ÷ weight. The product may pass 64 bits, so it is found by halving.
    low = 0
    high = profits[break_item]
    while low < high:
        middle = high - (high - low) // 2
        if product_less(room, profits[break_item], middle, weights[break_item]):
            high = middle - 1
        else:
            low = middle
    return profit + low


@jit
def merge_equal_items(preprocessed: Preprocessed) -> Preprocessed:
    """Merge items that are exactly alike into lots of 1, 2, 4…, so no choice is tried twice."""
    profits, weights, capacity, _ = preprocessed.knapsack
    n = len(profits)
    first_alike = _first_alike(profits, weights, n // _ITEMS_PER_KIND)
    if not len(first_alike):
        return preprocessed
    lot_of = np.empty(n, np.int64)
    lots = 0
    # These two are indexed by the first item of each kind.
    seen = np.zeros(n, np.int64)
    open_lot = np.zeros(n, np.int64)
    lot_profits = np.zeros(n, np.int64)
    lot_weights = np.zeros(n, np.int64)
    for item, first in enumerate(first_alike):
        seen[first] += 1
        if seen[first] & (seen[first] - 1) == 0:  # The 1st, 2nd, 4th… each begin a lot.
            open_lot[first] = lots
            lots += 1
        lot_of[item] = open_lot[first]
        lot_profits[lot_of[item]] += profits[item]
        lot_weights[lot_of[item]] += weights[item]
    if _ITEMS_PER_LOT * lots >= n:
        return preprocessed
    knapsack = _with_break_item(lot_profits[:lots], lot_weights[:lots], capacity)
    return Preprocessed(knapsack, preprocessed.unit, preprocessed.order, lot_of)


@jit
def _first_alike(profits: Ints, weights: Ints, most_kinds: int) -> Ints:
    """For each item, the first that is like it, by a hash table. Empty if too many are unlike."""
    table = np.full(4 * most_kinds + 2, -1)
    kinds = 0
    first_alike = np.empty(len(profits), np.int64)
    for item in range(len(profits)):
        code = (np.uint64(profits[item]) * _SCRAMBLE + np.uint64(weights[item])) * _SCRAMBLE
        high_bits = code >> np.uint64(32)
        slot = np.int64((high_bits * np.uint64(len(table))) >> np.uint64(32))
        while table[slot] >= 0 and (
            profits[table[slot]] != profits[item] or weights[table[slot]] != weights[item]
        ):
            slot = (slot + 1) % len(table)
        if table[slot] < 0:
            table[slot] = item
            kinds += 1
            if kinds > most_kinds:
                return first_alike[:0]
        first_alike[item] = table[slot]
    return first_alike
