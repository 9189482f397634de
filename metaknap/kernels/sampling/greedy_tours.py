"""The pseudo-random proportional rule in O(n): a share q₀ of picks take the most attractive item.

Random keys are memoryless, so each pick may come from either of two fixed queues.
"""

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints, Items
from metaknap.kernels.numeric.randomness import substream, uniform
from metaknap.kernels.sampling.keys import best_first_order, log_attraction, random_order
from metaknap.kernels.sampling.pheromone import wear_down
from metaknap.kernels.state.packing import fits, take


@jit
def build_greedy_tours(
    trail: Floats,
    heuristic: Floats,
    alpha: float,
    beta: float,
    q0: float,
    xi: float,
    tau0: float,
    profits: Ints,
    weights: Ints,
    capacities: Ints,
    seed: int,
    items: Items,
    lengths: Ints,
    totals: Ints,
    stop_flag: Flags,
) -> None:
    """Fill `items` `(ants, n)`, and the zeroed `lengths` and `totals`. Each ant wears `trail`."""
    n = len(profits)
    for ant in range(len(lengths)):
        if ant == 0 or xi != 0:  # Without wear, all ants see the same trail.
            scores = log_attraction(trail, heuristic, alpha, beta)
            greedy = best_first_order(scores)
        by_chance = random_order(scores, substream(seed, 2 * ant))
        coin_seed = substream(seed, 2 * ant + 1)
        remaining = capacities.copy()
        seen = np.zeros(n, np.bool_)
        next_greedy = next_by_chance = 0
        is_greedy = uniform(coin_seed, 0) < q0
        while next_greedy < n and next_by_chance < n:
            # Which queue is next is a coin toss, so both advance without a branch.
            item = greedy[next_greedy] if is_greedy else by_chance[next_by_chance]
            next_greedy += is_greedy
            next_by_chance += not is_greedy
            if not seen[item] and fits(item, weights, remaining):
                take(item, weights, remaining)
                items[ant, lengths[ant]] = item
                lengths[ant] += 1
                totals[ant] += profits[item]
                is_greedy = uniform(coin_seed, lengths[ant]) < q0
            seen[item] = True
        wear_down(trail, items[ant, : lengths[ant]], xi, tau0)
        if stop_flag[0]:
            return
