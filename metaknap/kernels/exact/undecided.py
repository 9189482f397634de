"""The items that are still to be decided, and the greedy way to fill a state up with them."""

from typing import NamedTuple

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.numeric.arithmetic import product_less
from metaknap.kernels.numeric.arrays import Ints


class Knapsack(NamedTuple):
    """One constraint, with the items by falling profit per weight."""

    profits: Ints
    weights: Ints
    capacity: int
    break_item: int


class Undecided(NamedTuple):
    """The undecided items as a linked list, in which item n, of no profit, comes last."""

    profits: Ints
    weights: Ints
    before: Ints
    after: Ints


class Fill(NamedTuple):
    """Packing exactly the undecided items before `pivot` changes a state by this much.

    Where the pivot is the first that does not fit, that is the state's greedy completion, and
    adding part of the pivot gives its linear bound.
    """

    pivot: int
    weight: int
    profit: int


@jit
def all_undecided(knapsack: Knapsack) -> Undecided:
    n = len(knapsack.profits)
    profits = np.zeros(n + 1, np.int64)
    weights = np.ones(n + 1, np.int64)
    for item in range(n):
        profits[item] = knapsack.profits[item]
        weights[item] = knapsack.weights[item]
    return Undecided(profits, weights, np.arange(-1, n), np.arange(1, n + 2))


@jit(allocates=False)
def is_undecided(undecided: Undecided, item: int) -> bool:
    return bool(undecided.before[np.uint64(undecided.after[item])] == item)


@jit(allocates=False)
def decide(undecided: Undecided, fill: Fill, item: int, break_item: int) -> Fill:
    """Take `item` off the list, and out of `fill`."""
    profits, weights, before, after = undecided
    before[after[item]] = before[item]
    if before[item] >= 0:
        after[before[item]] = after[item]
    # The fill adds the items from the break item up to its pivot, or removes those back to it.
    # So the item's share is 1, 0 or −1. Branches here would be mispredicted.
    share = int(item < fill.pivot) - int(item < break_item)
    pivot = after[item] if item == fill.pivot else fill.pivot
    return Fill(pivot, fill.weight - share * weights[item], fill.profit - share * profits[item])


@jit(allocates=False)
def refill(undecided: Undecided, fill: Fill, room: int) -> Fill:
    """Move the pivot on until it does not fit in `room`. Heavier states then only move it back."""
    profits, weights, _, after = undecided
    pivot, weight, profit = fill
    while pivot < len(profits) - 1 and weight + weights[pivot] <= room:
        weight += weights[pivot]
        profit += profits[pivot]
        pivot = after[pivot]
    while weight > room and undecided.before[pivot] >= 0:
        pivot = undecided.before[pivot]
        weight -= weights[pivot]
        profit -= profits[pivot]
    return Fill(pivot, weight, profit)


@jit(allocates=False)
def is_worth_flipping(knapsack: Knapsack, item: int, room: int, lead: int) -> bool:
    """Whether a solution that flips it could beat the best (Dembo and Hammer, 1980).

    The break solution leaves `room`, and the best so far has `lead` more profit.
    """
    profits, weights, _, break_item = knapsack
    sign = -1 if item < break_item else 1
    room -= sign * weights[item]
    shortfall = lead + 1 - sign * profits[item]
    return not product_less(room, profits[break_item], shortfall, weights[break_item])
