"""Tabu search on a core that moves.

The items most in doubt are searched, and the rest stay as a tour has them. Which are in doubt is
drawn afresh each time, so no item is fixed for good.
"""

import math

import attrs
import numpy as np

from metaknap import Colony, Problem
from metaknap.builtin.kinds import has_one_capacity, has_overlaps, has_own_objective
from metaknap.builtin.solvers.search.tabu import breakout, exchanges, overlapping
from metaknap.builtin.solvers.solver import Solver, depth
from metaknap.kernels import Flags, Floats, Ints
from metaknap.kernels.state.solution_state import profit_of, taken_items
from metaknap.problem.problem import new_state

STEPS = 200  # In the first turns.
_WORK_PER_STEP = 25_000
_LARGEST_CORE, _LARGEST_SPARSE_CORE = 200, 600
_OVERLAPPING_CORE, _MOST_ROUNDS = 1200, 20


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
    moved rest a while. What it finds takes the place of that tour. With an objective of the user's
    own, it only looks for a first valid choice. Where items overlap it keeps to valid choices, and
    puts a price on weight instead.
    """

    _core: int | None = None  # None chooses.
    _size: int = attrs.field(default=0, init=False)
    _costs: Floats = attrs.field(default=None, init=False)
    _scale: float = attrs.field(default=1.0, init=False)  # The usual reduced cost in the core.

    def prepare(self, colony: Colony) -> None:
        self._size = self._core or core_size(colony.instance)
        self._costs = colony.relaxation.reduced_costs
        nearest = np.sort(np.abs(self._costs))[: self._size]
        self._scale = float(nearest.mean()) if nearest.any() else 1.0

    def work(self, colony: Colony) -> None:
        problem, tours = colony.instance, colony.tours
        if not problem.n_items or (has_own_objective(problem) and colony.to_beat >= 0):
            return
        if has_overlaps(problem) and colony.to_beat >= 0:
            return self._among_overlaps(colony)
        leader = int((tours.profits + tours.valid).argmax())
        taken = np.zeros(problem.n_items, bool)
        taken[tours[leader]] = True
        steps = int(self.effort * STEPS * (0.1 if has_one_capacity(problem) else depth(colony)))
        if not problem.extras:
            better = self._within_capacities(colony, taken, steps)
        elif tours.valid[leader] and colony.cycle % 3 == 0:
            better = self._within_rows(colony, taken, int(problem.profits @ taken), steps)
        else:
            better = self._from_relaxation(colony, steps)
        if better is not None:
            colony.offer(better, by="tabu", replaces=leader)

    def _among_overlaps(self, colony: Colony) -> None:
        """A search moves only a core. With many items it takes several, and builds on the best."""
        tours, state, size = (
            colony.tours,
            new_state(colony.instance),
            self._core or _OVERLAPPING_CORE,
        )
        leader = int((tours.profits + tours.valid).argmax())
        rounds = min(math.ceil(colony.instance.n_items / size), _MOST_ROUNDS)
        is_fresh = tours.valid[leader] and not (rounds > 2 and colony.cycle % 2 == 0)
        overlapping.take(state, (tours[leader] if is_fresh else colony.best.items).astype(np.int64))
        before, steps = profit_of(state), int(self.effort * STEPS * depth(colony))
        for _ in range(rounds):
            if not colony.stop_flag[0]:
                core = overlapping.core_of(state, size, colony.rng)
                manner = overlapping.Manner.drawn(colony.rng)
                overlapping.improve(state, core, manner, steps, colony.new_seed(), colony.stop_flag)
        if profit_of(state) > before:
            colony.offer(taken_items(state), by="tabu", replaces=leader)

    def _split(self, colony: Colony, taken: Flags) -> tuple[Ints, Flags]:
        """The core, which has every item that overrules the relaxation, and what else is taken."""
        noise = colony.rng.lognormal(0, 0.4, len(taken))
        doubt = (np.abs(self._costs) + 1e-3 * self._scale) * noise
        agrees = taken == (self._costs > 0)
        size = int(self._size * colony.rng.uniform(0.75, 1.25))
        core = np.sort(np.argsort(doubt * agrees, kind="stable")[:size])
        rest = taken.copy()
        rest[core] = False
        return core, rest

    def _within_capacities(self, colony: Colony, taken: Flags, steps: int) -> Ints | None:
        problem, (core, rest) = colony.instance, self._split(colony, taken)
        if len(core) > exchanges.MOST_ITEMS or taken[core].all():
            return None
        room = problem.capacities - problem.weights @ rest
        walk = exchanges.Walk(
            problem.profits[core],
            problem.weights.take(core, axis=1),
            room,
            colony.relaxation.prices,
        )
        # Room for one more item takes many exchanges, none of which gains anything by itself.
        grow = colony.cycle % 2 == 1
        found = walk.improve(taken[core], grow, steps, colony.new_seed(), colony.stop_flag)
        return np.append(np.flatnonzero(rest), core[found]) if len(found) else None

    def _from_relaxation(self, colony: Colony, steps: int) -> Ints | None:
        """Where rows are hard to meet, a good choice lies nearer the relaxation than any tour."""
        taken = self._costs > 0.2 * self._scale * colony.rng.normal(size=len(self._costs))
        slack = 0.2 * (colony.bound - colony.to_beat) * colony.rng.random()
        return self._within_rows(colony, taken, max(int(colony.to_beat - slack), -1), steps)

    def _within_rows(self, colony: Colony, taken: Flags, to_beat: int, steps: int) -> Ints | None:
        problem, (core, rest) = colony.instance, self._split(colony, taken)
        ones = np.ones_like(core)
        found = breakout.improve(
            problem.profits[core],
            problem.rows.over(rest * 1, core, ones, ones),
            taken[core],
            max(to_beat - int(problem.profits @ rest), -1),
            _WORK_PER_STEP * steps,
            colony.new_seed(),
            colony.stop_flag,
        )
        return None if found is None else np.append(np.flatnonzero(rest), core[found])
