"""The steps that pheromone rules share."""

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.numeric.arrays import Floats, Ints, Items

# Left to decay, pheromone would turn denormal, which is slow, and then zero.
_FLOOR = 1e-300


@jit
def evaporate(pheromone: Floats, persistence: float) -> Floats:
    """A new array that keeps the share `persistence` of `pheromone`, and at least 1e-300."""
    if pheromone.ndim == 2:
        return np.maximum(persistence * pheromone, _FLOOR)
    kept = np.empty(len(pheromone))
    for item in range(len(kept)):
        kept[item] = max(persistence * pheromone[item], _FLOOR)
    return kept


@jit
def deposit(pheromone: Floats, items: Items, lengths: Ints, amounts: Floats) -> None:
    """Add `amounts[ant]` to each item of each ant's tour, in place.

    `items` and `lengths` are those of `colony.tours`. An `(n, n)` pheromone gets it on each pair.
    """
    if len(amounts) != len(lengths):
        raise ValueError("deposit needs one amount for each ant")
    if pheromone.shape[0] != pheromone.shape[-1]:
        raise ValueError("deposit lays pheromone on items or on pairs, and this is on bins")
    for ant in range(len(lengths)):
        amount = amounts[ant]
        if amount == 0:
            continue
        for step in range(lengths[ant]):
            if pheromone.ndim == 1:
                pheromone[np.uint32(items[ant, step])] += amount
            else:
                for other in items[ant, : lengths[ant]]:
                    pheromone[items[ant, step], other] += amount


@jit
def wear_down(pheromone: Floats, tour: Items, xi: float, tau0: float) -> None:
    """Move the trail of each item of a tour towards `tau0` by the share `xi`, in place."""
    for item in tour:
        pheromone[item] += xi * (tau0 - pheromone[item])


@jit
def rank_ants(profits: Ints) -> Ints:
    """Each ant's rank by profit, from 1 for the best. Of two equal ants the earlier leads."""
    ranks = np.empty(len(profits), np.int64)
    for place, ant in enumerate(np.argsort(-profits, kind="mergesort")):
        ranks[ant] = place + 1
    return ranks


@jit
def first_invalid(values: Floats) -> int:
    """The first index whose value is negative, infinite or NaN, or −1."""
    faults = 0
    for index in range(len(values)):  # No branch and no early exit, so that it vectorises.
        faults += not ((values[index] >= 0) & (values[index] < np.inf))
    if faults:
        for index in range(len(values)):
            if not 0 <= values[index] < np.inf:
                return index
    return -1
