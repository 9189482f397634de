"""Dynamic programming over undominated states, after Pisinger (1997).

Items are sorted by falling profit per weight, and the *break solution* packs them until one
does not fit. A *state* is that solution with some items flipped. Each step decides one more
item, and doubles the states: with and without its flip. A state goes when a lighter one is as
profitable, or when its bound cannot beat the best so far. Nothing is allocated by capacity.

If more than `width` states are left, the least promising are dropped. The search is then a
beam search, and the highest bound that it dropped still bounds the optimum.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from metaknap.kernels import Flags, Floats, Ints, Items, jit, product_less

States = NDArray[Any]
# `node` leads, through the trail, to the state's flips. States are kept by rising weight.
STATE = np.dtype([("weight", "i8"), ("profit", "i8"), ("node", "i4"), ("count", "i4")])
_NODES_PER_STATE = 8
BYTES_PER_STATE = 4 * STATE.itemsize + 12 * _NODES_PER_STATE + 16
_ROOT = 0
_POLL = 0xFFFF


class Knapsack(NamedTuple):
    """One constraint, with the items by falling profit per weight."""

    profits: Ints
    weights: Ints
    capacity: int
    break_item: int


class Planes(NamedTuple):
    """Bounds that also count items. A state lives if any of them leaves it hope.

    By plane i, a state can gain price[i]·room − toll[i]·count + offset[i], and the `gains` of
    the items that are undecided.
    """

    price: Floats
    toll: Floats
    offset: Floats
    gains: Floats  # (planes, n)
    flipped: Floats  # (n,): a bound on every solution that flips the item.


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
def search(
    knapsack: Knapsack,
    sequence: Ints,
    planes: Planes,
    best: int,
    bound: int,
    width: int,
    by_bound: bool,
    work_limit: int,
    stop_flag: Flags,
) -> tuple[Flags, int, int, int]:
    """Decide the items in `sequence`, looking for a profit above `best` and at most `bound`.

    Return the best solution found, as a mask, and its profit, a bound, and the states visited.
    """
    profits, weights, capacity, break_item = knapsack
    n = len(profits)
    states, merged = np.empty(2 * width, STATE), np.empty(2 * width, STATE)
    trail = np.empty((_NODES_PER_STATE * width + 4 * n, 2), np.int32)  # Rows of (parent, item).
    undecided, fill = _all_undecided(knapsack), Fill(break_item, 0, 0)
    base_profit, base_weight = profits[:break_item].sum(), weights[:break_item].sum()
    _set(states, 0, base_weight, base_profit, _ROOT, break_item)
    size, nodes, flips = 1, 1, np.empty(0, np.int64)
    best, hopes = max(best, base_profit), planes.offset + planes.gains.sum(axis=1)
    lost_bound, work, next_pairing = 0, 0, 1000

    for item in sequence:
        if not size or best >= bound:
            break
        if nodes + size >= len(trail):
            nodes = _collect_garbage(trail, nodes, states[:size], stop_flag)
        if stop_flag[0] or work > work_limit or nodes + size >= len(trail):
            lost_bound = bound
            break
        sign = -1 if item < break_item else 1
        fill = _decide(undecided, fill, item, break_item)
        for plane in range(len(hopes)):
            hopes[plane] -= planes.gains[plane, item]
        if planes.flipped[item] < best or product_less(
            capacity - (base_weight + sign * weights[item]),
            profits[break_item],
            best + 1 - (base_profit + sign * profits[item]),
            weights[break_item],
        ):
            continue  # No better solution flips this item.

        work += size
        fill = _refill(undecided, fill, capacity - states[0]["weight"] + (sign < 0) * weights[item])
        size, nodes, best, node, pivot = _merge(
            states[:size],
            merged,
            trail,
            nodes,
            item,
            sign,
            capacity,
            best,
            undecided,
            fill,
            planes,
            hopes,
            stop_flag,
        )
        states, merged = merged, states
        if pivot >= 0:
            flips = _flips(trail, node, undecided, pivot, break_item, -1)
        if stop_flag[0]:
            lost_bound = bound
            break

        if work >= next_pairing:
            next_pairing = work + 8 * n
            profit, node, extra = _best_pairing(states[:size], knapsack, undecided)
            if profit > best:
                best, flips = profit, _flips(trail, node, undecided, break_item, break_item, extra)
        if size > width:
            promise, error = _promise(states[:size], capacity, best, undecided, fill, planes, hopes)
            size, lost = _thin(states, promise, width, by_bound)
            lost += 2 * error
            lost_bound = max(lost_bound, best + int(lost) if lost < bound - best else bound)

    packed = np.arange(n) < break_item
    for item in flips:
        packed[item] = not packed[item]
    return packed, best, min(bound, max(best, lost_bound)), work


@jit
def _set(states: States, index: int, weight: int, profit: int, node: int, count: int) -> None:
    state = states[np.uint64(index)]
    state["weight"], state["profit"], state["node"], state["count"] = weight, profit, node, count


@jit
def _all_undecided(knapsack: Knapsack) -> Undecided:
    n = len(knapsack.profits)
    profits, weights = np.zeros(n + 1, np.int64), np.ones(n + 1, np.int64)
    for item in range(n):
        profits[item], weights[item] = knapsack.profits[item], knapsack.weights[item]
    return Undecided(profits, weights, np.arange(-1, n), np.arange(1, n + 2))


@jit
def _decide(undecided: Undecided, fill: Fill, item: int, break_item: int) -> Fill:
    """Take `item` off the list, and out of `fill`."""
    profits, weights, before, after = undecided
    before[after[item]] = before[item]
    if before[item] >= 0:
        after[before[item]] = after[item]
    share = int(item < fill.pivot) - int(item < break_item)
    pivot = after[item] if item == fill.pivot else fill.pivot
    return Fill(pivot, fill.weight - share * weights[item], fill.profit - share * profits[item])


@jit
def _refill(undecided: Undecided, fill: Fill, room: int) -> Fill:
    """Move the pivot on until it does not fit in `room`. Heavier states then only move it back."""
    profits, weights, _, after = undecided
    pivot, weight, profit = fill
    while pivot < len(profits) - 1 and weight + weights[pivot] <= room:
        pivot, weight, profit = after[pivot], weight + weights[pivot], profit + profits[pivot]
    while weight > room and undecided.before[pivot] >= 0:
        pivot = undecided.before[pivot]
        weight, profit = weight - weights[pivot], profit - profits[pivot]
    return Fill(pivot, weight, profit)


@jit
def _merge(
    states: States,
    merged: States,
    trail: Items,
    nodes: int,
    item: int,
    sign: int,
    capacity: int,
    best: int,
    undecided: Undecided,
    fill: Fill,
    planes: Planes,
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
    price, toll = planes.price, planes.toll
    size = as_is = flipped = 0
    highest, best_node, best_pivot, last = -1, _ROOT, -1, len(states) - 1
    for step in range(2 * len(states)):
        if step & _POLL == _POLL and stop_flag[0]:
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
            or (len(hopes) and _plane_gain(room, count, price, toll, hopes) < best + 1 - profit)
        ):
            continue

        # The node is always written, and kept only for a flip: a branch would be a coin toss.
        trail[np.uint64(nodes), 0], trail[np.uint64(nodes), 1] = node, item
        node = nodes if is_flip else node
        nodes += is_flip
        if shortfall <= 0:
            best, best_node, best_pivot = profit + fill_profit, node, pivot
        _set(merged, size, weight, profit, node, count)
        size += 1
    return size, nodes, best, best_node, best_pivot


@jit
def _plane_gain(room: int, count: int, price: Floats, toll: Floats, hopes: Floats) -> float:
    """The most that a state can still gain, by the planes."""
    most = -np.inf
    for plane in range(len(hopes)):
        most = max(most, price[plane] * room - toll[plane] * count + hopes[plane])
    return most


@jit
def _promise(
    states: States,
    capacity: int,
    best: int,
    undecided: Undecided,
    fill: Fill,
    planes: Planes,
    hopes: Floats,
) -> tuple[Floats, float]:
    """By how much each state might beat `best`, rounded down, and the largest rounding error."""
    profits, weights, before, _ = undecided
    pivot, fill_weight, fill_profit = fill
    price, toll = planes.price, planes.toll
    promise, worst_error = np.empty(len(states)), 0.0
    for index in range(len(states)):
        room, lead = capacity - states[index]["weight"], states[index]["profit"] - best
        while fill_weight > room:
            pivot = before[pivot]
            fill_weight, fill_profit = fill_weight - weights[pivot], fill_profit - profits[pivot]
        gain = fill_profit + (room - fill_weight) * (profits[pivot] / weights[pivot])
        if len(hopes):
            gain = min(gain, _plane_gain(room, states[index]["count"], price, toll, hopes))
        # Taking off the error breaks ties in favour of states near the capacity.
        error = 1e-15 * (abs(gain) + abs(lead) + 2.0 * abs(fill_profit))
        promise[index], worst_error = lead + gain - error, max(worst_error, error)
    return promise, worst_error


@jit
def _thin(states: States, promise: Floats, width: int, by_bound: bool) -> tuple[int, float]:
    """Cut the states to at most `width`. Return how many, and the most that a lost one promised."""
    keep = 3 * width // 4  # Leave some room, so that not every step has to thin.
    threshold = -np.inf
    if by_bound:
        sample = np.sort(promise[:: 1 + len(promise) // 128])
        threshold = sample[len(sample) - 1 - len(sample) * keep // len(promise)]
    eligible = 0
    for value in promise:
        eligible += value >= threshold
    # Of what is still too many, keep the best of each run of neighbours.
    size, credit, lost, leader = 0, 0, 0.0, -1
    for index in range(len(promise)):
        if promise[index] < threshold:
            lost = max(lost, promise[index])
            continue
        if leader >= 0:
            lost = max(lost, min(promise[index], promise[leader]))
        if leader < 0 or promise[index] > promise[leader]:
            leader = index
        credit += min(width if by_bound else keep, eligible)
        if credit >= eligible:
            states[size] = states[leader]
            size, credit, leader = size + 1, credit - eligible, -1
    return size, lost


@jit
def _best_pairing(states: States, knapsack: Knapsack, undecided: Undecided) -> tuple[int, int, int]:
    """The best state plus one undecided flip. This fills the knapsack exactly far sooner."""
    profits, weights, capacity, break_item = knapsack
    best, best_node, best_item = 0, _ROOT, -1
    item = undecided.before[len(profits)]
    while item >= 0:
        sign = -1 if item < break_item else 1
        low, high = 0, len(states)
        while low < high:
            middle = (low + high) // 2
            if states[middle]["weight"] + sign * weights[item] <= capacity:
                low = middle + 1
            else:
                high = middle
        if low and states[low - 1]["profit"] + sign * profits[item] > best:
            best = states[low - 1]["profit"] + sign * profits[item]
            best_node, best_item = states[low - 1]["node"], item
        item = undecided.before[item]
    return best, best_node, best_item


@jit
def _flips(
    trail: Items, node: int, undecided: Undecided, pivot: int, break_item: int, extra: int
) -> Ints:
    """A state's own flips, those that fill it up to `pivot`, and `extra` unless it is −1."""
    items = [extra for _ in range(extra >= 0)]
    while node != _ROOT:
        items.append(trail[node, 1])
        node = trail[node, 0]
    for item in range(min(pivot, break_item), max(pivot, break_item)):
        if undecided.before[undecided.after[item]] == item:
            items.append(item)
    return np.array(items)


@jit
def _collect_garbage(trail: Items, nodes: int, states: States, stop_flag: Flags) -> int:
    """Keep only the nodes that a state leads to. A parent always comes before its child."""
    new_place = np.zeros(nodes, np.int32)
    for index in range(len(states)):
        new_place[states[index]["node"]] = 1
    for node in range(nodes - 1, _ROOT, -1):
        if node & _POLL == 0 and stop_flag[0]:
            return nodes
        if new_place[node]:
            new_place[trail[node, 0]] = 1
    new_place[_ROOT], kept = _ROOT, 1
    for node in range(1, nodes):
        if node & _POLL == 0 and stop_flag[0]:
            return nodes
        if new_place[node]:
            trail[kept, 0], trail[kept, 1] = new_place[trail[node, 0]], trail[node, 1]
            new_place[node] = kept
            kept += 1
    for index in range(len(states)):
        states[index]["node"] = new_place[states[index]["node"]]
    return kept
