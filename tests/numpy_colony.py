"""The colony on which designed heuristics are scored, in plain NumPy, with all ants in step."""

import numpy as np


def best_profit(heuristics, profits, weights, rng, ants=10, cycles=50):
    """`weights` is `(n, d)`, and every capacity is 1."""
    desirability = np.maximum(heuristics(profits.copy(), weights.copy()) + 1e-9, 1e-9)
    pheromone = np.ones(len(profits))
    best = 0.0
    for _ in range(cycles):
        chosen = _tours(pheromone * desirability, weights, rng, ants)
        totals = chosen @ profits
        best = max(best, totals.max())
        pheromone = 0.9 * pheromone + (totals / profits.sum()) @ chosen
    return best


def _tours(attraction, weights, rng, ants):
    chosen = np.zeros((ants, len(attraction)), bool)
    room = np.ones((ants, weights.shape[1]))
    while True:
        is_open = ~chosen & (weights <= room[:, None]).all(axis=2)
        moving = np.flatnonzero(is_open.any(axis=1))
        if not len(moving):
            return chosen
        wheels = (attraction * is_open[moving]).cumsum(axis=1)
        spins = (1 - rng.random(len(moving))) * wheels[:, -1]
        picks = (wheels < spins[:, None]).sum(axis=1)
        chosen[moving, picks] = True
        room[moving] -= weights[picks]
