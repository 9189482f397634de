"""Put items in a knapsack, and check what others claim to have put there."""

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.numeric.arrays import Ints, Items

# What `audit_tours` can find.
SOUND = 0
BAD_LENGTH = 1
NO_SUCH_ITEM = 2
REPEATED_ITEM = 3
OVERWEIGHT = 4
WRONG_PROFIT = 5


@jit
def fits(item: int, weights: Ints, remaining: Ints) -> bool:
    """Whether `item` fits in `remaining` `(d,)`. `weights` is `(d, n)`, here and below."""
    constraint = 0
    while constraint < len(remaining) and weights[constraint, item] <= remaining[constraint]:
        constraint += 1
    return constraint == len(remaining)


@jit
def take(item: int, weights: Ints, remaining: Ints) -> None:
    """Subtract the weights of `item` from `remaining`, in place."""
    for constraint in range(len(remaining)):
        remaining[constraint] -= weights[constraint, item]


@jit
def pack(order: Ints, weights: Ints, capacities: Ints) -> Ints:
    """Go through the items of `order`, and return each that still fits."""
    remaining = capacities.copy()
    packed = np.empty(len(order), np.int64)
    length = 0
    for item in order:
        if fits(item, weights, remaining):
            take(item, weights, remaining)
            packed[length] = item
            length += 1
    return packed[:length]


@jit
def audit_tours(
    items: Items,
    lengths: Ints,
    claimed: Ints,
    profits: Ints,
    weights: Ints,
    capacities: Ints,
    is_final: bool,
) -> tuple[int, int]:
    """The first faulty ant and its fault, or `SOUND`. Only a final tour must fit and add up."""
    last_holder = np.zeros(len(profits), np.int32)
    for ant in range(len(lengths)):
        if not 0 <= lengths[ant] <= items.shape[1]:
            return ant, BAD_LENGTH
        profit = 0
        for step in range(lengths[ant]):
            item = items[ant, step]
            if not 0 <= item < len(profits):
                return ant, NO_SUCH_ITEM
            if last_holder[item] == ant + 1:
                return ant, REPEATED_ITEM
            last_holder[item] = ant + 1
            profit += profits[item]
        if not is_final:
            continue
        for constraint in range(len(capacities)):
            load = 0
            for step in range(lengths[ant]):
                load += weights[constraint, np.uint32(items[ant, step])]
            if load > capacities[constraint]:
                return ant, OVERWEIGHT
        if profit != claimed[ant]:
            return ant, WRONG_PROFIT
    return 0, SOUND
