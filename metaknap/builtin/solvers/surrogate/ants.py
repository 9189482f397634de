"""Ants that set out from a good tour, and change only a few of its items."""

import numpy as np

from metaknap import Colony, Tours
from metaknap.kernels import Floats, Ints

_SHARPNESS = 10.0  # The logarithm of the most pheromone over the least.
_FILLING = 0.7  # The share of the ants that fill whatever room is left.
_DROPPING = 0.3  # And that drop some items even if there is room for them.


def pheromone_from(efficiencies: Floats) -> Floats:
    """By rank, since the size of an estimate is far less sure than its order."""
    ranks = np.searchsorted(np.sort(efficiencies), efficiencies, side="right") / len(efficiencies)
    return np.exp(_SHARPNESS * (ranks - 1))


def tours_near(colony: Colony, tour: Ints, pheromone: Floats, ants: int, reach: float) -> Tours:
    """Each ant picks a few new items, and then those of `tour` while they fit.

    It picks in proportion to the pheromone: the Gumbel-max trick sorts all its picks at once.
    `reach` is the most new items, as a share of the tour's.
    """
    rng = colony.rng
    n = len(pheromone)
    is_old = np.zeros(n, bool)
    is_old[tour] = True
    picks = np.argsort(-np.log(np.maximum(pheromone, 1e-300)) - rng.gumbel(size=(ants, n)))
    old = picks[is_old[picks]].reshape(ants, len(tour))
    new = picks[~is_old[picks]].reshape(ants, n - len(tour))

    most = 2 + reach * len(tour)
    n_added = (most ** rng.random(ants)).astype(int)
    n_dropped = (most ** rng.random(ants)).astype(int) * (rng.random(ants) < _DROPPING)
    n_added[(n_dropped > 0) & (rng.random(ants) < _DROPPING)] = 0
    fills = rng.random(ants) < _FILLING

    orders = np.empty((ants, n), np.int32)
    lengths = np.empty(ants, np.int64)
    for ant in range(ants):
        added, others = np.split(new[ant], [n_added[ant]])
        kept = old[ant, : max(len(tour) - n_dropped[ant], 0)]
        order = np.concatenate([added, kept, others if fills[ant] else others[:0]])
        orders[ant, : len(order)] = order
        lengths[ant] = len(order)
    return colony.score(Tours(orders, lengths, np.zeros_like(lengths)))
