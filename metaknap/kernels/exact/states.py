"""One step of the search: double the states, and keep those that could still lead somewhere."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.exact.undecided import (
    Fill,
    Knapsack,
    Undecided,
    is_undecided,
    is_worth_flipping,
)
from metaknap.kernels.numeric.arithmetic import product_less
from metaknap.kernels.numeric.arrays import Flags, Floats, Items

States = NDArray[Any]
# `node` leads, through the ancestry, to the state's flips. States are kept by rising weight.
STATE = np.dtype([("weight", "i8"), ("profit", "i8"), ("node", "i4"), ("count", "i4")])
ROOT = 0
POLL = 0xFFFF


class CountBounds(NamedTuple):
    """Bounds that also count items. A state lives if any of them leaves it hope.

    By plane i, a state can gain price[i]·room − count_price[i]·count + offset[i], and the
    `gains` of the items that are undecided.
    """

    price: Floats
    count_price: Floats
    offset: Floats
    gains: Floats  # (planes, n)
    flipped: Floats  # (n,): a bound on every solution that flips the item.


@jit(allocates=False)
def put(states: States, index: int, weight: int, profit: int, node: int, count: int) -> None:
    state = states[np.uint64(index)]
    state["weight"], state["profit"], state["node"], state["count"] = weight, profit, node, count


@jit(allocates=False)
def merge(
    states: States,
    merged: States,
    ancestry: Items,
    nodes: int,
    item: int,
    sign: int,
    capacity: int,
    best: int,
    undecided: Undecided,
    fill: Fill,
    planes: CountBounds,
    hopes: Floats,
    stop_flag: Flags,
) -> tuple[int, int, int, int, int]:
    """Merge the states with their flipped copies by weight, keeping those that are worth it.

    Return how many were kept, the nodes in use, the best profit, and its node and pivot. The
    pivot is −1 unless that profit is new.
    """
    profits, weights, before, _ = undecided
    pivot, fill_weight, fill_profit = fill
    weight_change, profit_change = sign * weights[item], sign * profits[item]
    price, count_price = planes.price, planes.count_price
    size = as_is = flipped = 0
    highest, best_node, best_pivot, last = -1, ROOT, -1, len(states) - 1
    for step in range(2 * len(states)):
        if step & POLL == POLL and stop_flag[0]:
            break
        one, other = states[np.uint64(min(as_is, last))], states[np.uint64(min(flipped, last))]
        other_weight, other_profit = (
            other["weight"] + weight_change,
            other["profit"] + profit_change,
        )
        comes_first = (other_weight < one["weight"]) | (
            (other_weight == one["weight"]) & (other_profit > one["profit"])
        )
        is_flip = (as_is > last) | ((flipped <= last) & comes_first)
        weight = other_weight if is_flip else one["weight"]
        profit = other_profit if is_flip else one["profit"]
        node = other["node"] if is_flip else one["node"]
        count = other["count"] + sign if is_flip else one["count"]
        flipped += is_flip
        as_is += not is_flip
        if profit <= highest:
            continue  # Dominated.
        highest, room = profit, capacity - weight

        while fill_weight > room and before[pivot] >= 0:
            pivot = before[pivot]
            fill_weight, fill_profit = fill_weight - weights[pivot], fill_profit - profits[pivot]
        if fill_weight > room:
            break  # Too heavy whatever is taken out, and so are the rest.
        shortfall = best + 1 - (profit + fill_profit)
        at = np.uint64(pivot)
        if shortfall > 0 and (
            product_less(room - fill_weight, profits[at], shortfall, weights[at])
            or (
                len(hopes)
                and plane_gain(room, count, price, count_price, hopes) < best + 1 - profit
            )
        ):
            continue

        # The node is always written, and kept only for a flip: a branch would be a coin toss.
        ancestry[np.uint64(nodes), 0], ancestry[np.uint64(nodes), 1] = node, item
        node = nodes if is_flip else node
        nodes += is_flip
        if shortfall <= 0:
            best, best_node, best_pivot = profit + fill_profit, node, pivot
        put(merged, size, weight, profit, node, count)
        size += 1
    return size, nodes, best, best_node, best_pivot


@jit(allocates=False)
def plane_gain(room: int, count: int, price: Floats, count_price: Floats, hopes: Floats) -> float:
    """The most that a state can still gain, by the planes."""
    most = -np.inf
    for plane in range(len(hopes)):
        most = max(most, price[plane] * room - count_price[plane] * count + hopes[plane])
    return most


@jit(allocates=False)
def best_pairing(
    states: States, knapsack: Knapsack, undecided: Undecided, room: int, lead: int
) -> tuple[int, int, int]:
    """The best state plus one undecided flip. This fills the knapsack exactly far sooner."""
    profits, weights, capacity, break_item = knapsack
    best, best_node, best_item = 0, ROOT, -1
    for item in range(len(profits) if len(states) else 0):
        if not (is_undecided(undecided, item) and is_worth_flipping(knapsack, item, room, lead)):
            continue
        sign = -1 if item < break_item else 1
        change, place, span = sign * weights[item], 0, len(states)
        while span > 1:  # Halve the span that holds the last state that fits, if any does.
            half = span >> 1
            place += half * (states[np.uint64(place + half)]["weight"] + change <= capacity)
            span -= half
        state = states[np.uint64(place)]
        if state["weight"] + change <= capacity and state["profit"] + sign * profits[item] > best:
            best, best_node, best_item = state["profit"] + sign * profits[item], state["node"], item
    return best, best_node, best_item
