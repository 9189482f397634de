"""Random sort keys that put items in the order in which a roulette wheel would draw them.

Item i, of attraction q, gets the key E / q, with E a standard exponential draw. The least
key belongs to i with probability q / Σq, and the same holds among the rest. We take
logarithms, so that nothing underflows, and pack each key into one integer:

    | 39 bits: log E − log q, in fixed point | 24 bits: the item |
"""

import numpy as np
from numpy.typing import NDArray

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.numeric.arithmetic import log32, log64
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints, Items
from metaknap.kernels.numeric.randomness import random_bits, substream
from metaknap.kernels.numeric.sorting import new_counts, sort_keys

Singles = NDArray[np.float32]

ITEM_BITS = 24
ITEM_MASK = (1 << ITEM_BITS) - 1
KEY_UNIT = 1 << 20  # What 1 is in the keys' fixed point.
_HEADROOM = 32.0  # |log E| is less, so keys stay positive.
_DEEPEST = 2.0**19 - 2 * _HEADROOM  # The furthest under the top score that 39 bits can hold.


@jit
def log_attraction(pheromone: Floats, heuristic: Floats, alpha: float, beta: float) -> Floats:
    """Each item's log(τ^α · η^β), always finite: a τ or η of 0 counts as 1e-300."""
    scores = np.empty(len(pheromone))
    for item in range(len(scores)):
        scores[item] = alpha * log64(pheromone[item]) + beta * log64(heuristic[item])
    return scores


@jit
def base_keys(scores: Floats) -> Ints:
    """The part of each key that all ants share: −log q, and the item."""
    top = -np.inf
    for item in range(len(scores)):
        if scores[item] > top:
            top = scores[item]
    keys = np.empty(len(scores), np.int64)
    for item in range(len(scores)):
        depth = top - scores[item]
        depth = depth if depth < _DEEPEST else _DEEPEST  # Also catches NaN.
        fixed_point = np.int64((depth + _HEADROOM) * KEY_UNIT)
        keys[item] = (fixed_point << ITEM_BITS) | item
    return keys


@jit
def draw_keys(base: Ints, seed: int, keys: Ints, noise: Singles) -> None:
    """Fill `keys` with the base keys plus log E, a fresh draw for each item.

    The processor overlaps the turns of a short loop, so four are twice as quick as one.
    """
    for item in range(len(base)):
        draw = np.int32(random_bits(seed, item) >> np.uint64(41))
        noise[item] = (np.float32(draw) + np.float32(0.5)) * np.float32(2.0**-23)
    for item in range(len(base)):
        noise[item] = -log32(noise[item])
    for item in range(len(base)):
        noise[item] = log32(noise[item]) * np.float32(KEY_UNIT)
    for item in range(len(base)):
        keys[item] = base[item] + (np.int64(np.int32(noise[item])) << ITEM_BITS)


@jit
def _items_by_key(keys: Ints) -> Ints:
    sort_keys(keys, np.empty_like(keys), new_counts())
    for position in range(len(keys)):
        keys[position] &= ITEM_MASK
    return keys


@jit
def random_order(scores: Floats, seed: int) -> Ints:
    """All items, as a roulette wheel weighted by `exp(scores)` would draw them. O(n)."""
    keys = np.empty(len(scores), np.int64)
    draw_keys(base_keys(scores), seed, keys, np.empty(len(keys), np.float32))
    return _items_by_key(keys)


@jit
def random_orders(scores: Floats, seed: int, orders: Items, stop_flag: Flags) -> int:
    """Fill a row of `orders` for each ant, and return how many there was time for."""
    base = base_keys(scores)
    counts = new_counts()
    keys = np.empty_like(base)
    spare = np.empty_like(base)
    for ant in range(len(orders)):
        draw_keys(base, substream(seed, ant), keys, spare.view(np.float32))
        sort_keys(keys, spare, counts)
        for position in range(len(keys)):
            orders[ant, position] = keys[position] & ITEM_MASK
        if stop_flag[0]:
            return ant + 1
    return len(orders)


@jit
def best_first_order(scores: Floats) -> Ints:
    """All items by falling score, in O(n). Scores within 1e-6 may tie, and then go by number."""
    return _items_by_key(base_keys(scores))
