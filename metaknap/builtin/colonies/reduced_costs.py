"""The colony inside `guided` and `auto`: ants that the linear relaxation steers."""

from typing import Any, ClassVar

import attrs
import numpy as np

from metaknap import Colony, hookimpl, setting
from metaknap.builtin.kinds import has_one_capacity, is_open
from metaknap.builtin.solvers.search.tabu import STEPS, core_size
from metaknap.kernels import Floats, evaporate

_UPDATE = "pheromone_update"


@attrs.define
class SearchSettings:
    """Those that `guided` and `auto` share."""

    defaults: ClassVar[dict[str, Any]] = {"beta": 3.0}

    core: int | None = setting(
        None, "The most items that ants work on; none chooses.", minimum=2, stage="start"
    )
    persistence: float = setting(
        0.9, "ρ, the share of pheromone kept.", minimum=0, maximum=1, stage=_UPDATE
    )
    floor: float = setting(
        0.1, "The least pheromone; the most is 1.", minimum=1e-12, maximum=1, stage=_UPDATE
    )
    restart: int = setting(
        30, "Wipe the trail after this many cycles without progress.", minimum=1, stage=_UPDATE
    )
    steps: int = setting(
        STEPS,
        "Steps of tabu search; one constraint takes a tenth of them.",
        minimum=0,
        maximum=10**9,
        stage="turn",
    )


@attrs.define
class ReducedCostColony:
    """An item's reduced cost r = p − λ·w says how firmly the relaxation wants it in or out.

    Items near 0 are the core, and η = exp(r / mean|r|). The cycle's best tour lays pheromone,
    between MAX–MIN limits, and the trail is wiped when it stops leading anywhere.
    """

    settings: SearchSettings
    _record: int = 0  # The best profit since the last restart.
    _record_cycle: int = 0

    def keep_core(self, colony: Colony) -> None:
        """With one capacity, fix all but the items of least |r| as the relaxation has them."""
        problem, order, size = colony.instance, colony.relaxation.order, self._core_size(colony)
        if not (has_one_capacity(problem) and problem.n_items > size and is_open(colony)):
            return
        n_whole = int((problem.weights[0, order].cumsum() <= problem.capacities[0]).sum())
        # Ties, as in subset sum, go to the items nearest the point where the knapsack fills.
        distance = np.abs(np.arange(problem.n_items) - n_whole)
        fixed = np.lexsort((distance, np.abs(_reduced_costs(colony)[order])))[size:]
        colony.fix(packed=order[fixed[fixed < n_whole]], dropped=order[fixed[fixed >= n_whole]])

    def _core_size(self, colony: Colony) -> int:
        return self.settings.core or core_size(colony.instance)

    @hookimpl
    def metaknap_heuristic(self, colony: Colony) -> object:
        reduced_costs = _reduced_costs(colony)
        in_core = np.sort(np.abs(reduced_costs))[: self._core_size(colony)]
        scale = in_core.mean() if in_core.any() else 1.0
        desirability: Floats = np.exp(np.clip(reduced_costs / scale, -50, 50))
        return desirability

    @hookimpl
    def metaknap_initial_pheromone(self, colony: Colony) -> Floats:
        return np.ones(colony.instance.n_items)

    @hookimpl
    def metaknap_pheromone_update(self, colony: Colony) -> Floats:
        settings, leader = self.settings, int(colony.tours.profits.argmax())
        if colony.tours.profits[leader] > self._record:
            self._record, self._record_cycle = colony.tours.profits[leader], colony.cycle
        elif colony.cycle - self._record_cycle >= settings.restart:
            self._record = 0
            return np.ones_like(colony.pheromone)
        pheromone = evaporate(colony.pheromone, settings.persistence)
        pheromone[colony.tours[leader]] += 1 - settings.persistence
        return np.maximum(pheromone, settings.floor)


def _reduced_costs(colony: Colony) -> Floats:
    """With rounding noise cleared, so that it is not mistaken for a preference."""
    reduced_costs = colony.relaxation.reduced_costs
    return np.where(np.abs(reduced_costs) > 1e-12 * colony.instance.profits, reduced_costs, 0)
