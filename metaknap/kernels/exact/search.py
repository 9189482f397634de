"""Dynamic programming over undominated states, after Pisinger (1997).

Items are sorted by falling profit per weight, and the *break solution* packs them until one
does not fit. A *state* is that solution with some items flipped. Each step decides one more
item, and doubles the states: with and without its flip. A state goes when a lighter one is as
profitable, or when its bound cannot beat the best so far. Nothing is allocated by capacity.

If more than `width` states are left, the least promising are dropped. The search is then a
beam search, and the highest bound that it dropped still bounds the optimum. While the states
multiply only slowly, a proof is likely in reach, and so more of them are kept.
"""

from typing import NamedTuple

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.exact.ancestry import collect_garbage, flips_of
from metaknap.kernels.exact.beam import bound_margins, thin
from metaknap.kernels.exact.states import ROOT, STATE, CountBounds, best_pairing, merge, put
from metaknap.kernels.exact.undecided import (
    Fill,
    Knapsack,
    all_undecided,
    decide,
    is_worth_flipping,
    refill,
)
from metaknap.kernels.numeric.arrays import Flags, Ints

_STEEP = 1.25  # States that multiply by less than this in a step multiply slowly.
_NODES_PER_STATE = 8  # Room in the ancestry.
BYTES_PER_STATE = 4 * STATE.itemsize + 12 * _NODES_PER_STATE + 16


class Beam(NamedTuple):
    width: int
    widest: int  # The width while the states multiply slowly.
    by_bound: bool  # Whether to keep the highest bounds, or a spread of weights.
    patience: int  # Give up after visiting so many states.


@jit
def search(
    knapsack: Knapsack,
    sequence: Ints,
    planes: CountBounds,
    best: int,
    bound: int,
    beam: Beam,
    stop_flag: Flags,
) -> tuple[Flags, int, int, int]:
    """Decide the items in `sequence`, looking for a profit above `best` and at most `bound`.

    Return the best solution found, as a mask, and its profit, a bound, and the states visited.
    """
    profits, weights, capacity, break_item = knapsack
    n = len(profits)
    states = np.empty(2 * beam.widest, STATE)
    merged = np.empty(2 * beam.widest, STATE)
    ancestry = np.empty((_NODES_PER_STATE * beam.widest + 4 * n, 2), np.int32)
    undecided = all_undecided(knapsack)
    fill = Fill(break_item, 0, 0)
    base_profit = base_weight = 0
    for place in range(break_item):
        base_profit += profits[place]
        base_weight += weights[place]
    put(states, 0, base_weight, base_profit, ROOT, break_item)
    size = 1  # The states in use.
    nodes = 1  # The rows of the ancestry in use.
    flips = np.empty(0, np.int64)  # Those of the best solution.
    best = max(best, base_profit)
    headroom = planes.offset.copy()  # For each plane, its offset and the undecided items' gains.
    for plane in range(len(headroom)):
        for gain in planes.gains[plane]:
            headroom[plane] += gain
    lost_bound = 0  # The highest bound of a state that was dropped.
    work = 0
    next_pairing = 1000

    for item in sequence:
        if not size or best >= bound:
            break
        if nodes + size >= len(ancestry):
            nodes = collect_garbage(ancestry, nodes, states[:size], stop_flag)
        if stop_flag[0] or work > beam.patience or nodes + size >= len(ancestry):
            lost_bound = bound
            break
        sign = -1 if item < break_item else 1
        fill = decide(undecided, fill, item, break_item)
        for plane in range(len(headroom)):
            headroom[plane] -= planes.gains[plane, item]
        if len(headroom) and planes.flipped[item] < best:
            continue
        if not is_worth_flipping(knapsack, item, capacity - base_weight, best - base_profit):
            continue

        work += size
        earlier_size = size
        most_room = capacity - states[0]["weight"]  # That of the lightest state.
        if sign < 0:
            most_room += weights[item]
        fill = refill(undecided, fill, most_room)
        size, nodes, best, node, pivot = merge(
            states[:size],
            merged,
            ancestry,
            nodes,
            item,
            sign,
            capacity,
            best,
            undecided,
            fill,
            planes,
            headroom,
            stop_flag,
        )
        states, merged = merged, states
        if pivot >= 0:
            flips = flips_of(ancestry, node, undecided, pivot, break_item, -1)
        if stop_flag[0]:
            lost_bound = bound
            break

        if work >= next_pairing:
            next_pairing = work + 8 * n
            profit, node, extra = best_pairing(
                states[:size], knapsack, undecided, capacity - base_weight, best - base_profit
            )
            if profit > best:
                best = profit
                flips = flips_of(ancestry, node, undecided, break_item, break_item, extra)
        width = beam.width if size > _STEEP * earlier_size else beam.widest
        if size > width:
            margins, error = bound_margins(
                states[:size], capacity, best, undecided, fill, planes, headroom
            )
            size, lost = thin(states, margins, beam.width, beam.by_bound)
            lost += 2 * error
            dropped_bound = best + int(lost) if lost < bound - best else bound
            lost_bound = max(lost_bound, dropped_bound)

    packed = np.empty(n, np.bool_)
    for place in range(n):
        packed[place] = place < break_item
    for item in flips:
        packed[item] = not packed[item]
    return packed, best, min(bound, max(best, lost_bound)), work
