"""Local search for one constraint: exchange up to two items for up to two others."""

import numpy as np

from metaknap import Problem
from metaknap.kernels import Floats, Ints, Items

_CANDIDATES = 32
# Every way to choose two of the candidates. The last two places stand for "no item".
_FIRST, _SECOND = np.triu_indices(_CANDIDATES + 2, 1)


def exchange_pairs(problem: Problem, reduced_costs: Floats, tour: Items) -> Ints:
    """Make the best such exchange until none helps, among the items most in doubt."""
    packed = np.zeros(problem.n_items, bool)
    packed[tour] = True
    by_merit = np.argsort(reduced_costs, kind="stable")
    while True:
        room = problem.capacities[0] - problem.weights[0].sum(where=packed)
        weakest = by_merit[packed[by_merit]][:_CANDIDATES]
        strongest = by_merit[~packed[by_merit]][-_CANDIDATES:]
        losses, freed = _bundles(problem, weakest)
        gains, needs = _bundles(problem, strongest)
        # For each bundle that could enter, the cheapest one that makes enough room for it.
        heaviest_first = np.argsort(-freed, kind="stable")
        enough = np.searchsorted(-freed[heaviest_first], room - needs, side="right")
        cheapest = np.minimum.accumulate(losses[heaviest_first])
        net = np.where(enough > 0, gains - cheapest[enough - 1], 0)
        entering = net.argmax()
        if net[entering] <= 0:
            return np.flatnonzero(packed)
        heavy_enough = heaviest_first[: enough[entering]]
        leaving = heavy_enough[losses[heavy_enough].argmin()]
        packed[_items_of(leaving, weakest)] = False
        packed[_items_of(entering, strongest)] = True


def _items_of(bundle: np.intp, candidates: Ints) -> Ints:
    places = np.array([_FIRST[bundle], _SECOND[bundle]])
    items: Ints = candidates[places[places < len(candidates)]]
    return items


def _bundles(problem: Problem, items: Ints) -> tuple[Ints, Ints]:
    """The profit and the weight of each choice of none, one or two of `items`."""
    amounts = np.zeros((2, _CANDIDATES + 2), np.int64)
    amounts[0, : len(items)] = problem.profits[items]
    amounts[1, : len(items)] = problem.weights[0, items]
    profits, weights = amounts.take(_FIRST, axis=1) + amounts.take(_SECOND, axis=1)
    return profits, weights
