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
POLL = 0xFFFF  # A mask: long loops read the stop flag once in 65,536 turns.


class CountBounds(NamedTuple):
    """Lagrangian bounds that also count items. A state is kept if any of them is high enough.

    Each is a *plane*. By plane i, a state can gain `dual[i]`·room − `count_dual[i]`·count +
    `offset[i]`, and the `gains` of the items that are undecided.
    """

    dual: Floats
    count_dual: Floats
    offset: Floats
    gains: Floats  # (planes, n)
    flipped: Floats  # (n,): a bound on every solution that flips the item.


@jit(allocates=False)
def put(states: States, index: int, weight: int, profit: int, node: int, count: int) -> None:
    state = states[np.uint64(index)]
    state["weight"] = weight
    state["profit"] = profit
    state["node"] = node
    state["count"] = count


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
    headroom: Floats,
    stop_flag: Flags,
) -> tuple[int, int, int, int, int]:
    """Merge the states with their flipped copies by weight, keeping those that are worth it.

    Return how many were kept, the nodes in use, the best profit, and its node and pivot. The
    pivot is −1 unless that profit is new.
    """
    profits, weights, before, _ = undecided
    pivot, fill_weight, fill_profit = fill
    weight_change = sign * weights[item]
    profit_change = sign * profits[item]
    dual = planes.dual
    count_dual = planes.count_dual
    size = 0
    as_is = 0  # The next state to merge as it is,
    flipped = 0  # and the next to merge with the item flipped.
    highest = -1  # The highest profit of a lighter state.
    best_node = ROOT
    best_pivot = -1
    last = len(states) - 1
    for step in range(2 * len(states)):
        if step & POLL == POLL and stop_flag[0]:
            break
        one = states[np.uint64(min(as_is, last))]
        other = states[np.uint64(min(flipped, last))]
        other_weight = other["weight"] + weight_change
        other_profit = other["profit"] + profit_change
        # Which list comes next is a coin toss, so this step of the merge has no branch.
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
        highest = profit
        room = capacity - weight

        while fill_weight > room and before[pivot] >= 0:
            pivot = before[pivot]
            fill_weight -= weights[pivot]
            fill_profit -= profits[pivot]
        if fill_weight > room:
            break  # Too heavy whatever is taken out, and so are the rest.
        shortfall = best + 1 - (profit + fill_profit)
        at = np.uint64(pivot)
        if shortfall > 0:  # Its greedy completion is no better, so it needs a high enough bound.
            if product_less(room - fill_weight, profits[at], shortfall, weights[at]):
                continue
            needed = best + 1 - profit
            if len(headroom) and plane_gain(room, count, dual, count_dual, headroom) < needed:
                continue

        # The node is always written, and kept only for a flip: a branch would be a coin toss.
        ancestry[np.uint64(nodes), 0] = node
        ancestry[np.uint64(nodes), 1] = item
        node = nodes if is_flip else node
        nodes += is_flip
        if shortfall <= 0:
            best = profit + fill_profit
            best_node = node
            best_pivot = pivot
        put(merged, size, weight, profit, node, count)
        size += 1
    return size, nodes, best, best_node, best_pivot


@jit(allocates=False)
def plane_gain(room: int, count: int, dual: Floats, count_dual: Floats, headroom: Floats) -> float:
    """The most that a state can still gain, by the planes."""
    most = -np.inf
    for plane in range(len(headroom)):
        most = max(most, dual[plane] * room - count_dual[plane] * count + headroom[plane])
    return most


@jit(allocates=False)
def best_pairing(
    states: States, knapsack: Knapsack, undecided: Undecided, room: int, lead: int
) -> tuple[int, int, int]:
    """The best state plus one undecided flip. This fills the knapsack exactly far sooner."""
    profits, weights, capacity, break_item = knapsack
    best = 0
    best_node = ROOT
    best_item = -1
    if not len(states):
        return best, best_node, best_item
    for item in range(len(profits)):
        if not (is_undecided(undecided, item) and is_worth_flipping(knapsack, item, room, lead)):
            continue
        sign = -1 if item < break_item else 1
        change = sign * weights[item]
        place = 0
        span = len(states)
        while span > 1:  # Halve the span that holds the last state that fits, if any does.
            half = span >> 1
            fits = states[np.uint64(place + half)]["weight"] + change <= capacity
            place += half * fits  # A branch here would be mispredicted.
            span -= half
        state = states[np.uint64(place)]
        profit = state["profit"] + sign * profits[item]
        if state["weight"] + change <= capacity and profit > best:
            best = profit
            best_node = state["node"]
            best_item = item
    return best, best_node, best_item
