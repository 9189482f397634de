"""Our own ant colony, steered by the linear relaxation."""

from typing import Any, ClassVar

import attrs
import numpy as np

from metaknap import Colony, Problem, Tours, hookimpl, setting
from metaknap.builtin.colonies.guided.core import MovingCore
from metaknap.builtin.colonies.guided.pairs import exchange_pairs
from metaknap.builtin.colonies.guided.tabu import MOST_ITEMS, Tabu
from metaknap.builtin.local_search.swap import Neighbourhood
from metaknap.builtin.solvers.greedy import offer_greedy
from metaknap.builtin.solvers.program import Program, has_one_capacity
from metaknap.kernels import Floats, Ints, Items, evaporate

_UPDATE = "pheromone_update"
_LARGEST_CORE, _LARGEST_SPARSE_CORE = 200, 600
_MOST_TO_CLIMB = 1000
_CYCLES_PER_DEPTH, _DEEPEST = 3, 8
_MERGING_PER_STEP = 4000


@attrs.define
class Guided:
    """Ants steered by the linear relaxation, with local search and restarts.

    An item's reduced cost r = p − λ·w says how firmly the relaxation wants it in or out. Items
    near 0 are the core, and η = exp(r / mean|r|). Every tour is improved as by `swap`, and the
    cycle's best by tabu search on the core. With more than one capacity, the items on which good
    tours disagree are then solved exactly. The best lays pheromone, between MAX–MIN limits, and
    the trail is wiped when it stops leading anywhere.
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
        200,
        "Steps of tabu search; one constraint takes a tenth of them.",
        minimum=0,
        maximum=10**9,
        stage="local_search",
    )
    _tabu: Tabu | None = attrs.field(default=None, init=False)
    _neighbourhood: Neighbourhood | None = attrs.field(default=None, init=False)
    _moving: MovingCore | None = attrs.field(default=None, init=False)
    _program: Program | None = attrs.field(default=None, init=False)
    _record: int = attrs.field(default=0, init=False)  # The best profit since the last restart.
    _record_cycle: int = attrs.field(default=0, init=False)

    @hookimpl
    def metaknap_start(self, colony: Colony) -> None:
        offer_greedy(colony)
        self._narrow_to_core(colony)

    def _narrow_to_core(self, colony: Colony) -> None:
        size = self._core_size(colony.instance)
        if (
            has_one_capacity(colony.instance)
            and colony.instance.n_items > size
            and not colony.stop_flag[0]
        ):
            _keep_core(colony, size)

    def _core_size(self, problem: Problem) -> int:
        n, d = problem.n_items, problem.n_constraints
        if self.core or has_one_capacity(problem):
            return self.core or _LARGEST_CORE
        # A move costs the square of the core, so with many dense rows it is kept small.
        if d > 1 and len(problem.rows.at_least) <= 2 * d:
            return min(_LARGEST_CORE, 28 + d + n // 25)
        return _LARGEST_SPARSE_CORE // min(d, 2)

    @hookimpl
    def metaknap_heuristic(self, colony: Colony) -> Floats:
        reduced_costs = _reduced_costs(colony)
        scale = np.sort(np.abs(reduced_costs))[: self._core_size(colony.instance)].mean() or 1.0
        desirability: Floats = np.exp(np.clip(reduced_costs / scale, -50, 50))
        return desirability

    @hookimpl
    def metaknap_initial_pheromone(self, colony: Colony) -> Floats:
        return np.ones(colony.instance.n_items)

    @hookimpl
    def metaknap_local_search(self, colony: Colony) -> Tours | list[Any]:
        problem = colony.instance
        if not has_one_capacity(problem):
            return self._search_moving_core(colony)
        tours = self._climb(colony)
        leader = int(tours.profits.argmax())
        if len(items := self._search_further(colony, tours[leader])):
            tours.items[leader, : len(items)], tours.lengths[leader] = items, len(items)
            tours.profits[leader] = problem.profits[items].sum()
        return tours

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

    def _search_moving_core(self, colony: Colony) -> list[Any]:
        problem, tours, is_valid = colony.instance, colony.tours, colony.tours.valid
        self._moving = core = self._moving or MovingCore(
            colony, self._program_of(colony), self._core_size(problem)
        )
        if problem.n_items <= _MOST_TO_CLIMB:
            tours = self._climb(colony)
        listed: list[Any] = list(tours)
        leader = int((tours.profits + is_valid).argmax())
        # The first cycles are quick. Later ones go deeper, as the easy gains run out.
        steps = self.steps * min(1 + colony.cycle // _CYCLES_PER_DEPTH, _DEEPEST)
        if problem.extras and (not is_valid[leader] or colony.cycle % 3):
            better = core.from_relaxation(colony, steps)
        else:
            better = core.improve(colony, listed[leader], steps)
        if better is not None:
            listed[leader] = better
            colony.offer(better, by="ants")
        if better is not None or is_valid[leader]:
            core.remember(listed[leader])
        if (merged := core.merge(colony, _MERGING_PER_STEP * steps)) is not None:
            listed[leader - 1] = merged
        return listed

    def _climb(self, colony: Colony) -> Tours:
        self._neighbourhood = self._neighbourhood or Neighbourhood(colony.instance)
        return self._neighbourhood.climb(colony.tours, colony.instance.n_items, colony.stop_flag)

    def _program_of(self, colony: Colony) -> Program:
        if self._program is None or self._program.problem is not colony.instance:
            self._program = Program(colony)
        return self._program

    def _search_further(self, colony: Colony, tour: Items) -> Ints:
        """A costlier search, which only the cycle's best tour is worth. It may return no items."""
        problem, relaxation = colony.instance, colony.relaxation
        if colony.stop_flag[0] or problem.n_items > MOST_ITEMS:
            return np.empty(0, np.int64)
        # Room for one more item takes many exchanges, none of which gains anything by itself.
        grow = colony.cycle % 2 == 1
        if not grow:
            return exchange_pairs(problem, relaxation.reduced_costs, tour)
        self._tabu = self._tabu or Tabu(
            problem.profits, problem.weights, problem.capacities, relaxation.prices
        )
        steps = self.steps // 10
        return self._tabu.improve(tour, grow, steps, colony.new_seed(), colony.stop_flag)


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
