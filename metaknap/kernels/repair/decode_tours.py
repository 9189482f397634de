"""From each ant's order of preference to a choice that is valid: decode, and then repair."""

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints, Items
from metaknap.kernels.numeric.randomness import substream
from metaknap.kernels.repair.decode import BrokenRows, decode, list_broken, take_all
from metaknap.kernels.repair.repair import Memory, repair
from metaknap.kernels.state.solution_state import (
    SIZE,
    SolutionState,
    empty_out,
    flip,
    profit_of,
    rows_broken_by,
)

MOST_INDICES = 200_000_000  # That `user_indices` will list, for all tours together.


@jit
def decode_tours(
    state: SolutionState,
    units: Floats,
    orders: Items,
    order_lengths: Ints,
    effort: int,
    seed: int,
    stop_flag: Flags,
) -> tuple[Items, Ints, Ints, Flags]:
    """The tours' items, lengths and profits, and which are valid.

    Those that are not valid are empty. `units` is one item's worth of each row.
    """
    ants = len(order_lengths)
    n = len(state.place)
    m = len(state.totals)
    items = np.empty((ants, n), np.int32)
    is_valid = np.zeros(ants, np.bool_)
    lengths = np.zeros(ants, np.int64)
    profits = np.zeros(ants, np.int64)
    broken = BrokenRows(np.empty(m, np.int64), np.zeros(1, np.int64), np.zeros(m, np.bool_))
    memory = np.empty(m), np.empty(n), np.empty(n, np.int32)
    for ant in range(ants):
        order = orders[ant, : order_lengths[ant]]
        ant_seed = substream(seed, ant)
        empty_out(state)
        is_valid[ant] = _decode_and_repair(
            state, broken, memory, units, order, effort, ant_seed, stop_flag
        )
        if is_valid[ant]:
            lengths[ant] = write_tour(state, order, items[ant])
            profits[ant] = profit_of(state)
        if stop_flag[0]:
            break
    return items, lengths, profits, is_valid


@jit(allocates=False)
def _decode_and_repair(
    state: SolutionState,
    broken: BrokenRows,
    memory: Memory,
    units: Floats,
    order: Items,
    effort: int,
    seed: int,
    stop_flag: Flags,
) -> bool:
    """Turn one ant's order into a choice, and return whether that is valid.

    An order that is valid as a whole stays so. With no effort, the order is only tried as it is.
    """
    n = len(state.place)
    is_whole = (len(order) < n or not effort) and take_all(state, broken, order)
    if is_whole or not effort:
        return is_whole
    empty_out(state)
    decode(state, order, True)
    if list_broken(state, broken):
        steps = effort * (30 + 2 * min(state.tally[SIZE] + broken.size[0], 5000))
        repair(state, broken, memory, units, order, steps, substream(seed, 0), stop_flag)
        decode(state, order, False)
    return not list_broken(state, broken)


@jit(allocates=False)
def write_tour(state: SolutionState, order: Items, tour: Items) -> int:
    """Write the chosen items in the ant's order, then those that repair added. Return how many."""
    place = state.place
    length = 0
    for item in order:
        if place[item] >= 0:
            tour[length] = item
            place[item] = -1
            length += 1
    for item in state.chosen[: state.tally[SIZE]]:
        if place[item] >= 0:
            tour[length] = item
            length += 1
    return length


@jit
def without_idle_items(state: SolutionState, items: Ints, copies: Ints) -> Ints:
    """A valid choice, less the items that add nothing to the others and that no row needs."""
    empty_out(state)
    for item in items:
        flip(state, item)
    for item in items[::-1]:
        if copies[item] > 0 and not state.gains[item] and not rows_broken_by(state, item):
            flip(state, item)
    return state.chosen[: state.tally[SIZE]].copy()


@jit
def gains_along(state: SolutionState, items: Items, lengths: Ints) -> Ints:
    """What each pick of each tour added to those before it."""
    gains = np.zeros(items.shape, np.int64)
    for ant in range(len(lengths)):
        empty_out(state)
        for step in range(lengths[ant]):
            gains[ant, step] = state.gains[items[ant, step]]
            flip(state, items[ant, step])
    return gains


@jit
def user_indices(
    items: Items, lengths: Ints, owners: Ints, copies: Ints, certain: Ints
) -> tuple[Ints, Ints]:
    """Each tour as the user's rising indices, one for each copy, end to end; and their edges.

    The last edge is −1 if they are too many.
    """
    edges = np.zeros(len(lengths) + 1, np.int64)
    counts = certain.copy()
    base = certain.sum()
    for ant in range(len(lengths)):
        edges[ant + 1] = edges[ant] + base
        for item in items[ant, : lengths[ant]]:
            edges[ant + 1] += copies[item]
        if edges[ant + 1] > MOST_INDICES:
            edges[-1] = -1
            return counts, edges
    indices = np.empty(edges[-1] + 1, np.int64)
    size = 0
    for ant in range(len(lengths)):
        for item in items[ant, : lengths[ant]]:
            counts[owners[item]] += copies[item]
        for owner in range(len(counts)):
            indices[size] = owner  # Always write, and advance only if it is taken.
            for copy in range(1, counts[owner]):
                indices[size + copy] = owner
            size += counts[owner]
            counts[owner] = certain[owner]
    return indices, edges
