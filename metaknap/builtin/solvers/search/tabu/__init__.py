"""Tabu search on a core that moves.

The items most in doubt are searched, and the rest stay as a tour has them. Which are in doubt is
drawn afresh each time, so no item is fixed for good.
"""

import math
from collections.abc import Callable

import attrs
import numpy as np

from metaknap import Colony, Problem
from metaknap.builtin.kinds import has_one_capacity, has_overlaps, has_own_objective
from metaknap.builtin.solvers.search.tabu import breakout, exchanges, overlapping
from metaknap.builtin.solvers.solver import Solver, depth
from metaknap.kernels import Flags, Floats, Ints
from metaknap.kernels.state.solution_state import profit_of, take_all, taken_items
from metaknap.problem.problem import model_of
from metaknap.problem.relaxation import INFEASIBLE

STEPS = 200  # In the first turns.
_WORK_PER_STEP = 25_000
_LARGEST_CORE = 200
_LARGEST_SPARSE_CORE = 600
_OVERLAPPING_CORE = 1200
_MOST_ROUNDS = 20


def core_size(problem: Problem) -> int:
    """A move costs the square of the core, so with many dense rows it is kept small."""
    n, d = problem.n_items, problem.n_constraints
    if has_one_capacity(problem):
        return _LARGEST_CORE
    if d > 1 and len(problem.rows.at_least) <= 2 * d:
        return min(_LARGEST_CORE, 28 + d + n // 25)
    return _LARGEST_SPARSE_CORE // min(d, 2)


@attrs.define
class Tabu(Solver):
    """Improve the cycle's best tour by tabu search, through choices that break a limit.

    Good choices are often islands that no single valid exchange leaves. So each step makes the
    exchange that breaks the limits least, of those that beat the best profit, and items that have
    moved are tabu for a while. What it finds takes the place of that tour. With an objective of
    the user's own, it only looks for a first valid choice. Where items overlap it keeps to valid
    choices, and puts a price on weight instead.
    """

    _core: int | None = None  # None chooses.
    _size: int = attrs.field(default=0, init=False)
    _costs: Floats = attrs.field(default=None, init=False)
    _scale: float = attrs.field(default=1.0, init=False)  # The usual reduced cost in the core.
    _search: Callable[[Colony], Ints | None] = attrs.field(default=None, init=False)

    def prepare(self, colony: Colony) -> None:
        self._size = self._core or core_size(colony.instance)
        self._costs = colony.relaxation.reduced_costs
        nearest = np.sort(np.abs(self._costs))[: self._size]
        self._scale = float(nearest.mean()) if nearest.any() else 1.0

        problem = colony.instance
        if has_own_objective(problem):
            self._search = self._until_feasible
        elif has_overlaps(problem):
            self._search = self._among_overlaps
        elif problem.extras:
            self._search = self._under_requirements
        else:
            self._search = self._within_capacities

    def work(self, colony: Colony) -> None:
        better = self._search(colony) if colony.instance.n_items else None
        if better is not None:
            colony.offer(better, by="tabu", replaces=colony.tours.best_index)

    def _steps(self, colony: Colony) -> int:
        factor = 0.1 if has_one_capacity(colony.instance) else depth(colony)
        return int(self.effort * STEPS * factor)

    def _until_feasible(self, colony: Colony) -> Ints | None:
        return self._under_requirements(colony) if colony.to_beat == INFEASIBLE else None

    def _among_overlaps(self, colony: Colony) -> Ints | None:
        """A search moves only a core. With many items it takes several, and builds on the best."""
        if colony.to_beat == INFEASIBLE:
            return self._under_requirements(colony)

        tours = colony.tours
        size = self._core or _OVERLAPPING_CORE
        rounds = min(math.ceil(colony.instance.n_items / size), _MOST_ROUNDS)
        builds_on_best = not tours.valid[tours.best_index] or (rounds > 2 and colony.cycle % 2 == 0)
        start = colony.best.items if builds_on_best else tours[tours.best_index]
        state = model_of(colony.instance).new_state()
        take_all(state, start.astype(np.int64))

        before = profit_of(state)
        steps = self._steps(colony)
        for _ in range(rounds):
            if colony.stop_flag[0]:
                break
            core = overlapping.core_of(state, size, colony.rng)
            parameters = overlapping.TabuParameters.drawn(colony.rng)
            overlapping.improve(state, core, parameters, steps, colony.new_seed(), colony.stop_flag)
        return taken_items(state) if profit_of(state) > before else None

    def _split(self, colony: Colony, taken: Flags) -> tuple[Ints, Flags]:
        """The core, which has every item that overrules the relaxation, and what else is taken."""
        noise = colony.rng.lognormal(0, 0.4, len(taken))
        doubt = (np.abs(self._costs) + 1e-3 * self._scale) * noise
        agrees = taken == (self._costs > 0)
        size = int(self._size * colony.rng.uniform(0.75, 1.25))
        core = np.sort(np.argsort(np.where(agrees, doubt, 0), kind="stable")[:size])
        rest = taken.copy()
        rest[core] = False
        return core, rest

    def _within_capacities(self, colony: Colony) -> Ints | None:
        problem = colony.instance
        taken = _best_tour(colony)
        core, rest = self._split(colony, taken)
        if len(core) > exchanges.MOST_ITEMS or taken[core].all():
            return None
        room = problem.capacities - problem.weights @ rest
        search = exchanges.ExchangeSearch(
            problem.profits[core],
            problem.weights.take(core, axis=1),
            room,
            colony.relaxation.prices,
        )
        # Room for one more item takes many exchanges, none of which gains anything by itself.
        grow = colony.cycle % 2 == 1
        steps = self._steps(colony)
        found = search.improve(taken[core], grow, steps, colony.new_seed(), colony.stop_flag)
        return np.append(np.flatnonzero(rest), core[found]) if len(found) else None

    def _under_requirements(self, colony: Colony) -> Ints | None:
        """Where rows are hard to meet, a good choice lies nearer the relaxation than any tour."""
        tours = colony.tours
        if tours.valid[tours.best_index] and colony.cycle % 3 == 0:
            taken = _best_tour(colony)
            cutoff = int(colony.instance.profits @ taken)
        else:
            taken = self._costs > 0.2 * self._scale * colony.rng.normal(size=len(self._costs))
            slack = 0.2 * (colony.bound - colony.to_beat) * colony.rng.random()
            cutoff = max(int(colony.to_beat - slack), INFEASIBLE)
        return self._within_rows(colony, taken, cutoff)

    def _within_rows(self, colony: Colony, taken: Flags, cutoff: int) -> Ints | None:
        problem = colony.instance
        core, rest = self._split(colony, taken)
        ones = np.ones_like(core)
        found = breakout.improve(
            problem.profits[core],
            problem.rows.over(rest.astype(np.int64), core, ones, ones),
            taken[core],
            max(cutoff - int(problem.profits @ rest), INFEASIBLE),
            _WORK_PER_STEP * self._steps(colony),
            colony.new_seed(),
            colony.stop_flag,
        )
        return None if found is None else np.append(np.flatnonzero(rest), core[found])


def _best_tour(colony: Colony) -> Flags:
    taken = np.zeros(colony.instance.n_items, bool)
    taken[colony.tours[colony.tours.best_index]] = True
    return taken
