"""The textbook roulette loop: the oracle for the fast builder, and the benchmark's baseline."""

import numba
import numpy as np


@numba.njit(cache=True)
def roulette_tours(attraction, weights, capacity, ants, seed):
    """Each ant's items in the order picked, padded with -1. Every pick costs O(n)."""
    np.random.seed(seed)
    n = len(weights)
    tours = np.full((ants, n), -1)
    for ant in range(ants):
        picked = np.zeros(n, np.bool_)
        room = capacity
        for step in range(n):
            total = 0.0
            for item in range(n):
                if not picked[item] and weights[item] <= room:
                    total += attraction[item]
            if total == 0:
                break
            ball = np.random.random() * total
            choice = -1
            for item in range(n):
                if not picked[item] and weights[item] <= room:
                    choice = item
                    ball -= attraction[item]
                    if ball < 0:
                        break
            tours[ant, step] = choice
            picked[choice] = True
            room -= weights[choice]
    return tours
