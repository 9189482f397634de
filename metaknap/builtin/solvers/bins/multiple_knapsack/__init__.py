"""The multiple knapsack problem: a surrogate relaxation bounds it, and annealing packs the bins."""

from typing import ClassVar

import attrs
import numpy as np

from metaknap import Colony, Problem, hookimpl
from metaknap.builtin.kinds import has_bins, has_bins_that_differ, has_own_objective, is_open
from metaknap.builtin.solvers.bins.multiple_knapsack.annealing import Cooling, anneal
from metaknap.builtin.solvers.bins.multiple_knapsack.lagrangian import bound_by_multipliers
from metaknap.builtin.solvers.bins.multiple_knapsack.worst_fit import worst_fit
from metaknap.builtin.solvers.bins.structure import bin_model_of
from metaknap.builtin.solvers.exact.branch_and_bound import bound_as_one_bin
from metaknap.builtin.solvers.exact.branch_and_bound.search import search_between
from metaknap.builtin.solvers.solver import Solver
from metaknap.kernels import Ints
from metaknap.kernels.state.bin_assignment import NO_BIN
from metaknap.problem.program import reduced_cost_bounds

_SURROGATE_WORK = 150_000_000  # In about nanoseconds.
_STEPS_PER_COPY = 100
_DEEPEST = 10
_TEMPERATURE = 0.01
_SPLITTING_TEMPERATURE = 1e-3
_SHARE_LEFT_OUT = 0.3
_CHANCE_OF_LEAVING_OUT = 0.7  # In a turn that begins with the surrogate's choice.
_CHANCE_FROM_BEST = 0.7
_CHANCE_FROM_BEST_IF_STALLED = 0.42
_PATIENCE = 5  # Cycles.
_LAGRANGIAN_CYCLE = 4


@attrs.define
class Repack(Solver):
    """Simulated annealing for multiple knapsacks, with surrogate and Lagrangian bounds.

    It first solves the problem as if the bins were one. That is a bound, and if the choice splits
    among the bins, it is optimal. Each turn then anneals from that choice or from the best packing.
    Where bins hold few items, a Lagrangian relaxation gives a tighter bound.
    """

    knows: ClassVar[tuple[str, ...]] = ("rows", "bins")
    needs = "plain bins, and profits that add up"

    _surrogate_items: Ints | None = attrs.field(default=None, init=False)

    def accepts(self, problem: Problem) -> bool:
        has_plain_bins = has_bins(problem) and not has_bins_that_differ(problem)
        return has_plain_bins and not has_own_objective(problem)

    @hookimpl
    def metaknap_start(self, colony: Colony) -> None:
        self.is_ready(colony)

    def prepare(self, colony: Colony) -> None:
        items = bound_as_one_bin(colony, _SURROGATE_WORK, "repack")
        if items is None and is_open(colony):
            items = _good_surrogate_choice(colony)
        self._surrogate_items = items
        if items is not None and is_open(colony):
            start = worst_fit(bin_model_of(colony.instance), items, colony.stop_flag)
            steps = 2 * _STEPS_PER_COPY * (len(items) + 5)
            anneal(colony, start, Cooling(steps, _SPLITTING_TEMPERATURE, share_left_out=0.0))

    def work(self, colony: Colony) -> None:
        model = bin_model_of(colony.instance)
        depth = min(1 + colony.cycle, _DEEPEST)
        steps = int(self.effort * _STEPS_PER_COPY * (len(model.user_items) + 10) * depth) + 1
        temperature = _TEMPERATURE * colony.rng.lognormal(0, 1)

        best = colony.best
        if best.homes is not None and self._begins_with_the_best(colony):
            start = np.where(model.bins.is_packed(best.items), best.homes, NO_BIN).astype(np.int64)
            anneal(colony, start, Cooling(steps, temperature, _SHARE_LEFT_OUT))
        elif self._surrogate_items is not None:
            leaves_out = colony.rng.random() < _CHANCE_OF_LEAVING_OUT
            share_left_out = _SHARE_LEFT_OUT if leaves_out else 0.0
            start = worst_fit(model, self._surrogate_items, colony.stop_flag)
            anneal(colony, start, Cooling(steps, temperature, share_left_out))

        if colony.cycle == _LAGRANGIAN_CYCLE and is_open(colony):
            bound_by_multipliers(colony)

    def _begins_with_the_best(self, colony: Colony) -> bool:
        if self._surrogate_items is None:
            return True
        is_stalled = colony.cycle - colony.best_cycle >= _PATIENCE
        chance = _CHANCE_FROM_BEST_IF_STALLED if is_stalled else _CHANCE_FROM_BEST
        return colony.rng.random() < chance


def _good_surrogate_choice(colony: Colony) -> Ints | None:
    """Where the best is out of reach, what a short branch and bound meets."""
    program = colony.instance.program
    cutoff = colony.to_beat
    lower, upper = reduced_cost_bounds(program, cutoff, colony.stop_flag)
    found = search_between(program, lower, upper, cutoff, _SURROGATE_WORK // 5, colony.stop_flag)
    return None if found.copies is None else program.items_of(found.copies)
