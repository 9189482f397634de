"""Our own ant colony, steered by the linear relaxation."""

from typing import Any, ClassVar

import attrs
import numpy as np

from metaknap import Colony, Tours, hookimpl, setting
from metaknap.builtin.greedy import offer_greedy
from metaknap.builtin.swap import Neighbourhood
from metaknap.kernels import Floats, evaporate

_UPDATE = "pheromone_update"


@attrs.define
class Guided:
    """Ants steered by the linear relaxation, with local search and restarts.

    An item's reduced cost r = p − λ·w says how firmly the relaxation wants it in or out. Items
    far from 0 are fixed, and ants work on the core that is left, with η = exp(r / mean|r|).
    Every tour is improved as by `swap`. The cycle's best lays pheromone between MAX–MIN limits,
    and the trail is wiped when it stops leading anywhere.
    """

    defaults: ClassVar[dict[str, Any]] = {"beta": 4.0}

    core: int = setting(200, "The most items that ants work on.", minimum=2, stage="start")
    persistence: float = setting(
        0.9, "ρ, the share of pheromone kept.", minimum=0, maximum=1, stage=_UPDATE
    )
    floor: float = setting(
        0.01, "The least pheromone; the most is 1.", minimum=1e-12, maximum=1, stage=_UPDATE
    )
    restart: int = setting(
        50, "Wipe the trail after this many cycles without progress.", minimum=1, stage=_UPDATE
    )
    _neighbourhood: Neighbourhood | None = attrs.field(default=None, init=False)
    _record: int = attrs.field(default=0, init=False)  # The best profit since the last restart.
    _record_cycle: int = attrs.field(default=0, init=False)

    @hookimpl
    def metaknap_start(self, colony: Colony) -> None:
        offer_greedy(colony)
        if colony.instance.n_items > self.core and not colony.stop_flag[0]:
            _keep_core(colony, self.core)

    @hookimpl
    def metaknap_heuristic(self, colony: Colony) -> Floats:
        reduced_costs = _reduced_costs(colony)
        scale = np.abs(reduced_costs).mean() or 1.0
        desirability: Floats = np.exp(np.clip(reduced_costs / scale, -50, 50))
        return desirability

    @hookimpl
    def metaknap_initial_pheromone(self, colony: Colony) -> Floats:
        return np.ones(colony.instance.n_items)

    @hookimpl
    def metaknap_local_search(self, colony: Colony) -> Tours:
        self._neighbourhood = self._neighbourhood or Neighbourhood(colony.instance)
        return self._neighbourhood.climb(colony.tours, colony.instance.n_items, colony.stop_flag)

    @hookimpl
    def metaknap_pheromone_update(self, colony: Colony) -> Floats:
        leader = int(colony.tours.profits.argmax())
        if colony.tours.profits[leader] > self._record:
            self._record, self._record_cycle = colony.tours.profits[leader], colony.cycle
        elif colony.cycle - self._record_cycle >= self.restart:
            self._record = 0
            return np.ones(colony.instance.n_items)
        pheromone = evaporate(colony.pheromone, self.persistence)
        pheromone[colony.tours[leader]] += 1 - self.persistence
        return np.maximum(pheromone, self.floor)


def _reduced_costs(colony: Colony) -> Floats:
    """With rounding noise cleared, so that it is not mistaken for a preference."""
    reduced_costs = colony.relaxation.reduced_costs
    return np.where(np.abs(reduced_costs) > 1e-12 * colony.instance.profits, reduced_costs, 0)


def _keep_core(colony: Colony, size: int) -> None:
    """Fix all but the `size` items of least |r| as the relaxation has them."""
    problem, order = colony.instance, colony.relaxation.order
    loads = np.cumsum(problem.weights[:, order], axis=1)
    n_whole = int((loads <= problem.capacities[:, None]).all(axis=0).sum())
    # Ties, as in subset sum, go to the items nearest the point where the knapsack fills.
    distance = np.abs(np.arange(problem.n_items) - n_whole)
    fixed = np.lexsort((distance, np.abs(_reduced_costs(colony)[order])))[size:]
    colony.fix(packed=order[fixed[fixed < n_whole]], dropped=order[fixed[fixed >= n_whole]])
