"""Exchanges among items that overlap, whose gains and weights a `SolutionState` keeps."""

from typing import NamedTuple

import numpy as np

from metaknap.kernels import Flags, Floats, Ints, Items, jit
from metaknap.kernels.state.solution_state import (
    SolutionState,
    empty_out,
    extra_weight,
    flip,
    profit_of,
    room_left,
    rows_broken_by,
    shape_of,
)

NONE = -1


class CandidateList(NamedTuple):
    """The items that may move, what their weight costs, and which of them are tabu."""

    items: Ints
    prices: Floats  # Of a unit of each capacity.
    free_at: Ints  # The step from which each item may move again.


@jit(allocates=False)
def cost_of(state: SolutionState, candidates: CandidateList, item: int) -> float:
    cost = 0.0
    for k in range(len(candidates.prices)):
        cost += candidates.prices[k] * extra_weight(state, k, item)
    return cost


@jit(allocates=False)
def best_entering(
    state: SolutionState,
    candidates: CandidateList,
    leaving: int,
    broken: int,
    step: int,
    incumbent: int,
    floor: float,
) -> tuple[int, float]:
    """The item whose gain exceeds its cost by most, and by over `floor`; and by how much.

    The item must repair all of the `broken` rows. One that beats the `incumbent` comes before all
    others, even while it is tabu, and its surplus is infinite.
    """
    best = NONE
    room = room_left(state, 0)
    price = candidates.prices[0]
    needed = incumbent - profit_of(state)
    for position in range(len(candidates.items)):
        item = candidates.items[position]
        gain = state.gains[np.uint64(item)]
        weight = extra_weight(state, 0, item)
        # Few pass this first test, which has no branch to mispredict.
        if (weight <= room) & ((gain > needed) | (gain - price * weight > floor)):
            if state.place[np.uint64(item)] >= 0 or item == leaving:
                continue
            surplus = np.inf if gain > needed else gain - cost_of(state, candidates, item)
            is_better = gain > needed or (surplus > floor and candidates.free_at[item] <= step)
            if is_better and rows_broken_by(state, item) == -broken:
                best = item
                floor = surplus
                needed = max(needed, gain)
    return best, floor


@jit
def gain_per_weight(state: SolutionState) -> Floats:
    """Weights count as shares of what would remain if there were room for a few more items."""
    d, n = shape_of(state)
    shares = np.full(n, 1e-12)
    for k in range(d):
        total = 0.0
        for item in range(n):
            total += max(extra_weight(state, k, item), 0)
        per_unit = 1 / (max(room_left(state, k), 0) + 3 * total / n + 1)
        for item in range(n):
            shares[item] += max(extra_weight(state, k, item), 0) * per_unit
    for item in range(n):
        shares[item] = state.gains[item] / shares[item]
    return shares


@jit
def climb_among_overlaps(
    state: SolutionState,
    items: Items,
    lengths: Ints,
    worth: Ints,
    is_valid: Flags,
    moves: int,
    stop_flag: Flags,
) -> None:
    """Improve the valid tours in place, by additions, drops and exchanges that gain."""
    d, n = shape_of(state)
    candidates = CandidateList(np.arange(n), np.zeros(d), np.zeros(n, np.int64))
    for ant in range(len(lengths)):
        if is_valid[ant] and not stop_flag[0]:
            lengths[ant] = _climb(state, candidates, items[ant], lengths[ant], moves, stop_flag)
            worth[ant] = profit_of(state)


@jit(allocates=False)
def _climb(
    state: SolutionState,
    candidates: CandidateList,
    tour: Items,
    length: int,
    moves: int,
    stop_flag: Flags,
) -> int:
    """Go round the tour, and one place past its end, until a whole round has gained nothing."""
    empty_out(state)
    for step in range(length):
        flip(state, tour[step])
    step = length
    idle = 0
    while moves and idle <= length and not stop_flag[0]:
        incumbent = profit_of(state)
        leaving = NONE
        broken = 0
        if step < length:
            leaving = tour[step]
            broken = rows_broken_by(state, tour[step])
            flip(state, leaving)
        # The best that can be had with no newcomer.
        alone = incumbent if broken else max(incumbent, profit_of(state))
        entering, _ = best_entering(state, candidates, leaving, broken, 0, alone, np.inf)
        if entering != NONE:  # The newcomer takes the leaver's place in the order of picks.
            flip(state, entering)
            tour[step] = entering
            length = max(length, step + 1)
        elif alone > incumbent:  # Dropping it gains by itself.
            tour[step] = tour[length - 1]
            length -= 1
        elif leaving != NONE:
            flip(state, leaving)
        if profit_of(state) > incumbent:
            moves -= 1
            idle = 0
        else:
            idle += 1
        step = (step + 1) % (length + 1)
    return length
