"""The colony and the instances of DeepACO (Ye, Wang, Cao, Liang and Li, 2023), without its network.

ReEvo and MCTS-AHD score their heuristics for the multidimensional knapsack on the same two.
"""

from collections.abc import Iterable
from typing import ClassVar

import attrs
import numpy as np

from metaknap import Colony, Instance, hookimpl, setting
from metaknap.kernels import Floats, deposit, evaporate

_CONSTRAINTS = 5


@attrs.define
class DeepAco:
    """The Ant System on which DeepACO and its successors score a heuristic: 10 ants, 50 cycles.

    τ is 1 at first. Then τ ← ρ·τ, and each ant adds its profit ÷ the profits of all items to its
    own items. The heuristic is profit per share of the capacities, until another takes that stage.
    """

    defaults: ClassVar[dict[str, float]] = {"alpha": 1.0, "beta": 1.0, "ants": 10, "cycles": 50}

    persistence: float = setting(
        0.9, "ρ, the share of pheromone kept.", minimum=0, maximum=1, stage="pheromone_update"
    )
    _all_profits: float = attrs.field(default=0.0, init=False)

    @hookimpl
    def metaknap_initial_pheromone(self, colony: Colony) -> Floats:
        return np.ones(colony.instance.n_items)

    @hookimpl
    def metaknap_pheromone_update(self, colony: Colony) -> Floats:
        if not self._all_profits:
            self._all_profits = max(colony.instance.profits.sum(dtype=float), 1.0)
        tours = colony.tours
        pheromone = evaporate(colony.pheromone, self.persistence)
        deposit(pheromone, tours.items, tours.lengths, tours.profits / self._all_profits)
        return pheromone


def instances(sizes: Iterable[int], count: int, seed: int) -> dict[int, list[Instance]]:
    """So many instances of each size, with five capacities of 1.

    They come from one stream, so the sizes before a size decide its instances. The training set is
    `instances([100], 5, 1234)`, and the test set `instances([100, 200, 300, 500, 1000], 64, 4567)`.
    """
    stream = np.random.RandomState(seed)
    found = {}
    for size in sizes:
        found[size] = [_draw(stream, size, f"mkp{size}_{k + 1}") for k in range(count)]
    return found


def _draw(stream: np.random.RandomState, size: int, name: str) -> Instance:
    profits = stream.rand(size)
    weights = stream.rand(size, _CONSTRAINTS)
    capacities = stream.uniform(weights.max(axis=0), weights.sum(axis=0))
    return Instance(profits, (weights / capacities).T, [1] * _CONSTRAINTS, name=name)
