"""The colony inside `guided` and `auto`: ants that the linear relaxation steers."""

from typing import Any, ClassVar

import attrs
import numpy as np

from metaknap import Colony, Problem, Tours, hookimpl, setting, stepwise_heuristic
from metaknap.builtin.kinds import has_one_capacity, has_overlaps, is_open
from metaknap.builtin.local_search.climb import Climb
from metaknap.builtin.solvers.construction import gain_per_weight_beside
from metaknap.builtin.solvers.search.cmsa import Merge
from metaknap.builtin.solvers.search.tabu import STEPS, Tabu, core_size
from metaknap.kernels import Floats, evaporate, profit_per_share_of_remaining

_UPDATE = "pheromone_update"
_MOST_LOOKS = 50_000  # Items × picks, for a stepwise heuristic.
_SHARPNESS = 3


@attrs.define
class ReducedCostColony:
    """An item's reduced cost r = p − λ·w says how firmly the relaxation wants it in or out.

    Items near 0 are the core, and η = exp(r / mean|r|). The cycle's best tour lays pheromone,
    between MAX–MIN limits, and the trail is wiped when it stops leading anywhere.
    """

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
    _climb: Climb = attrs.field(factory=Climb, init=False)
    _best_since_restart: int = attrs.field(default=0, init=False)
    _last_progress: int = attrs.field(default=0, init=False)  # The cycle that found it.

    def tabu(self) -> Tabu:
        return Tabu(effort=self.steps / STEPS, core=self.core)

    def merge(self) -> Merge:
        return Merge(effort=self.steps / STEPS)

    def has_local_search(self, problem: Problem) -> bool:
        return not has_overlaps(problem)

    def keep_core(self, colony: Colony) -> None:
        """With one capacity, fix all but the items of least |r| as the relaxation has them."""
        problem = colony.instance
        size = self._core_size(problem)
        if not (has_one_capacity(problem) and problem.n_items > size and is_open(colony)):
            return

        order = colony.relaxation.order
        n_whole = int((problem.weights[0, order].cumsum() <= problem.capacities[0]).sum())
        # Ties, as in subset sum, go to the items nearest the break item.
        distance = np.abs(np.arange(problem.n_items) - n_whole)
        fixed = np.lexsort((distance, np.abs(_reduced_costs(colony)[order])))[size:]
        colony.fix(packed=order[fixed[fixed < n_whole]], dropped=order[fixed[fixed >= n_whole]])

    def _core_size(self, problem: Problem) -> int:
        return self.core or core_size(problem)

    @hookimpl
    def metaknap_heuristic(self, colony: Colony) -> object:
        if has_overlaps(colony.instance):
            return _heuristic_among_overlaps(colony)
        reduced_costs = _reduced_costs(colony)
        in_core = np.sort(np.abs(reduced_costs))[: self._core_size(colony.instance)]
        scale = in_core.mean() if in_core.any() else 1.0
        return np.exp(np.clip(reduced_costs / scale, -50, 50))

    @hookimpl
    def metaknap_initial_pheromone(self, colony: Colony) -> Floats:
        return np.ones(colony.instance.n_items)

    @hookimpl
    def metaknap_local_search(self, colony: Colony) -> Tours:
        if self.has_local_search(colony.instance):
            return self._climb.improve(colony)
        return colony.tours

    @hookimpl
    def metaknap_pheromone_update(self, colony: Colony) -> Floats:
        tours = colony.tours
        leader = tours.best_index
        if tours.profits[leader] > self._best_since_restart:
            self._best_since_restart = tours.profits[leader]
            self._last_progress = colony.cycle
        elif colony.cycle - self._last_progress >= self.restart:
            self._best_since_restart = 0
            return np.ones_like(colony.pheromone)

        pheromone = evaporate(colony.pheromone, self.persistence)
        pheromone[tours[leader]] += 1 - self.persistence
        return np.maximum(pheromone, self.floor)


def _heuristic_among_overlaps(colony: Colony) -> object:
    """The relaxation says little here, so the ants go by what each item would add just then.

    Long tours would make that slow. They go by what each item adds to the first solution.
    """
    best = colony.best.items
    if colony.instance.n_items * len(best) <= _MOST_LOOKS:
        return stepwise_heuristic(profit_per_share_of_remaining)
    ratios = np.maximum(gain_per_weight_beside(colony.instance, best), 0)
    usual = np.median(ratios[best]) or ratios.mean() or 1.0
    return np.clip(ratios / usual, 1e-3, 1e3) ** _SHARPNESS


def _reduced_costs(colony: Colony) -> Floats:
    """With rounding noise cleared, so that it is not mistaken for a preference."""
    reduced_costs = colony.relaxation.reduced_costs
    return np.where(np.abs(reduced_costs) > 1e-12 * colony.instance.profits, reduced_costs, 0)
