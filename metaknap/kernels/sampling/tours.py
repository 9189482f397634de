"""The O(n) tour builder: go through the items by rising random key, and take each that fits.

Sorting is the main cost, so an ant sorts in two batches. The first holds the keys up to a
cutoff, about where the last ant's knapsack filled up. The second holds only those of the rest
that still fit, which are few. The cutoff changes the speed, never the tour.
"""

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints, Items
from metaknap.kernels.numeric.randomness import substream
from metaknap.kernels.numeric.sorting import new_counts, sort_keys
from metaknap.kernels.sampling.keys import (
    ITEM_BITS,
    ITEM_MASK,
    KEY_UNIT,
    base_keys,
    draw_keys,
    log_attraction,
)

_NO_CUTOFF = np.iinfo(np.int64).max


@jit
def build_tours(
    scores: Floats,
    profits: Ints,
    weights: Ints,
    capacities: Ints,
    seed: int,
    first_ant: int,
    items: Items,
    lengths: Ints,
    totals: Ints,
    scratch: Ints,
    stop_flag: Flags,
) -> None:
    """Fill `items` `(ants, n)`, and the zeroed `lengths` and `totals`, from `first_ant` on.

    `scratch` is `(3, n)`.
    """
    if not len(lengths):
        return
    base = base_keys(scores)
    keys = scratch[0]
    batch = scratch[1]
    spare = scratch[2]
    counts = new_counts()
    remaining = np.empty(len(capacities), np.int64)
    cutoff = _NO_CUTOFF
    for ant in range(len(lengths)):
        draw_keys(base, substream(seed, first_ant + ant), keys, spare.view(np.float32))
        for constraint in range(len(capacities)):
            remaining[constraint] = capacities[constraint]
        n_early = _keys_up_to(cutoff, keys, batch)
        early = batch[:n_early]
        sort_keys(early, spare, counts)
        length, refusal = _decode(early, weights, remaining, items[ant])

        n_late = _keys_that_fit_after(cutoff, keys, weights[0], remaining[0], batch)
        late = batch[:n_late]
        sort_keys(late, spare, counts)
        extra, late_refusal = _decode(late, weights, remaining, items[ant, length:])

        lengths[ant] = length + extra
        totals[ant] = _profit_of(items[ant], length + extra, profits)
        cutoff = _next_cutoff(min(refusal, late_refusal), length + extra)
        if stop_flag[0]:
            return


def build_short_tours(
    attraction: tuple[Floats, Floats, float, float],
    seed: int,
    amounts: tuple[Ints, Ints, Ints],
    tours: tuple[Items, Ints, Ints],
) -> None:
    """The same tours, for a few items, where each call from Python counts. NumPy sorts them faster.

    `attraction` has the arguments of `log_attraction`. `amounts` has the profits, weights and
    capacities, and `tours` the items, lengths and totals to fill.
    """
    keys = np.empty(tours[0].shape, np.int64)
    _draw_all(*attraction, seed, keys)
    keys.sort()
    _decode_all(keys, *amounts, *tours)


@jit
def _draw_all(
    pheromone: Floats, heuristic: Floats, alpha: float, beta: float, seed: int, keys: Ints
) -> None:
    base = base_keys(log_attraction(pheromone, heuristic, alpha, beta))
    noise = np.empty(len(base), np.float32)
    for ant in range(len(keys)):
        draw_keys(base, substream(seed, ant), keys[ant], noise)


@jit
def _decode_all(
    keys: Ints,
    profits: Ints,
    weights: Ints,
    capacities: Ints,
    items: Items,
    lengths: Ints,
    totals: Ints,
) -> None:
    remaining = np.empty(len(capacities), np.int64)
    for ant in range(len(keys)):
        for constraint in range(len(capacities)):
            remaining[constraint] = capacities[constraint]
        lengths[ant], _ = _decode(keys[ant], weights, remaining, items[ant])
        totals[ant] = _profit_of(items[ant], lengths[ant], profits)


@jit
def _next_cutoff(refusal: int, length: int) -> int:
    """A little past the first key refused, which varies by about 1/√length from ant to ant."""
    margin = int(3 * KEY_UNIT / np.sqrt(length + 1)) << ITEM_BITS
    return min(refusal, _NO_CUTOFF - margin) + margin


@jit
def _keys_up_to(cutoff: int, keys: Ints, batch: Ints) -> int:
    """Copy the keys up to `cutoff` into `batch`, and return how many."""
    # Always write, and advance only on a match: a branch here would be a coin toss.
    size = 0
    for item in range(len(keys)):
        key = keys[item]
        batch[np.uint64(size)] = key
        size += key <= cutoff
    return size


@jit
def _keys_that_fit_after(cutoff: int, keys: Ints, weights: Ints, room: int, batch: Ints) -> int:
    """Copy the later keys whose items fit into `batch`, likewise without a branch."""
    size = 0
    for item in range(len(keys)):
        key = keys[item]
        batch[np.uint64(size)] = key
        size += (key > cutoff) & (weights[item] <= room)
    return size


@jit
def _decode(keys: Ints, weights: Ints, remaining: Ints, tour: Items) -> tuple[int, int]:
    """Take each item that fits. Return how many did, and the first key that did not."""
    length = 0
    refusal = _NO_CUTOFF
    if len(remaining) == 1:  # The usual case keeps its capacity in a register.
        room = remaining[0]
        for position in range(len(keys)):
            item = keys[position] & ITEM_MASK
            if weights[0, item] <= room:
                room -= weights[0, item]
                tour[np.uint64(length)] = item
                length += 1
            else:
                refusal = min(refusal, keys[position])
        remaining[0] = room
        return length, refusal

    # The constraint that refused the last item will most likely refuse the next.
    tightest = np.uint64(0)
    for position in range(len(keys)):
        at = np.uint64(keys[position] & ITEM_MASK)
        if weights[tightest, at] <= remaining[tightest]:
            constraint = 0
            while constraint < len(remaining) and weights[constraint, at] <= remaining[constraint]:
                constraint += 1
            if constraint == len(remaining):
                for constraint in range(len(remaining)):
                    remaining[constraint] -= weights[constraint, at]
                tour[np.uint64(length)] = at
                length += 1
                continue
            tightest = np.uint64(constraint)
        refusal = min(refusal, keys[position])
    return length, refusal


@jit
def _profit_of(tour: Items, length: int, profits: Ints) -> int:
    total = 0
    for step in range(length):
        total += profits[np.uint32(tour[step])]
    return total
