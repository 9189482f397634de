"""Several bins: bound them as if they were one, and repack them by simulated annealing."""

from typing import ClassVar

import attrs
import numpy as np

from metaknap import Colony, Problem, hookimpl
from metaknap.builtin.kinds import is_open
from metaknap.builtin.solvers.bins.multiple_knapsack.annealing import Cooling, repack, spread
from metaknap.builtin.solvers.bins.multiple_knapsack.lagrangian import bound_by_multipliers
from metaknap.builtin.solvers.bins.multiple_knapsack.packing import OUT
from metaknap.builtin.solvers.bins.structure import (
    bin_model_of,
)
from metaknap.builtin.solvers.exact.branch_and_bound import bound_as_one_bin
from metaknap.builtin.solvers.exact.branch_and_bound.search import search_between
from metaknap.builtin.solvers.solver import Solver
from metaknap.kernels import Ints
from metaknap.problem.bin_model import BinModel
from metaknap.problem.program import reduced_cost_bounds

_WORK_AS_ONE = 150_000_000  # In about nanoseconds.
_STEPS_PER_PARCEL, _DEEPEST = 100, 10
_HEAT, _SPLITTING_HEAT = 0.01, 1e-3
_SHARE_OUT, _SHARE_FROM_BEST = 0.3, 0.7
_MULTIPLIERS_CYCLE, _PATIENCE = 4, 5


@attrs.define
class Repack(Solver):
    """Repack bins by simulated annealing, and bound what they can hold.

    It first solves the problem as if the bins were one. That is a bound, and if the choice splits
    among the bins, it is optimal. Each turn then anneals from that choice or from the best packing.
    Where bins hold few parcels, a Lagrangian relaxation gives a tighter bound.
    """

    knows: ClassVar[tuple[str, ...]] = ("rows", "bins")
    needs = "plain bins, and profits that add up"

    _as_one: Ints | None = attrs.field(default=None, init=False)

    def accepts(self, problem: Problem) -> bool:
        return "bins" in problem.extras and not problem.extras & {"placing", "objective"}

    @hookimpl
    def metaknap_start(self, colony: Colony) -> None:
        self.is_ready(colony)

    def prepare(self, colony: Colony) -> None:
        self._as_one = bound_as_one_bin(colony, _WORK_AS_ONE, "repack")
        if self._as_one is None and is_open(colony):
            self._as_one = _good_choice_as_one(colony)
        if self._as_one is not None and is_open(colony):
            bins, steps = _bins_of(colony), 2 * _STEPS_PER_PARCEL * (len(self._as_one) + 5)
            homes = spread(bins, self._as_one, colony.stop_flag)
            repack(colony, bins, homes, Cooling(steps, _SPLITTING_HEAT, share_out=0.0))

    def work(self, colony: Colony) -> None:
        bins, rng, best = _bins_of(colony), colony.rng, colony.best
        depth = min(1 + colony.cycle, _DEEPEST)
        steps = int(self.effort * _STEPS_PER_PARCEL * (len(bins.user_items) + 10) * depth) + 1
        heat = _HEAT * rng.lognormal(0, 1)
        is_stalled = colony.cycle - colony.best_cycle >= _PATIENCE
        from_best = _SHARE_FROM_BEST * (0.6 if is_stalled else 1)
        if best.homes is not None and (self._as_one is None or rng.random() < from_best):
            taken = np.zeros(len(best.homes), bool)
            taken[best.items] = True
            homes = np.where(taken != bins.bins.is_complemented, best.homes, OUT).astype(np.int64)
            repack(colony, bins, homes, Cooling(steps, heat, _SHARE_OUT))
        elif self._as_one is not None:
            share_out = _SHARE_OUT if rng.random() < _SHARE_FROM_BEST else 0.0
            homes = spread(bins, self._as_one, colony.stop_flag)
            repack(colony, bins, homes, Cooling(steps, heat, share_out))
        if colony.cycle == _MULTIPLIERS_CYCLE and is_open(colony):
            bound_by_multipliers(colony, bins)


def _bins_of(colony: Colony) -> BinModel:
    return bin_model_of(colony.instance)


def _good_choice_as_one(colony: Colony) -> Ints | None:
    """Where the best is out of reach, what a dive into the tree meets."""
    program, stop_flag = colony.instance.program, colony.stop_flag
    lower, upper = reduced_cost_bounds(program, colony.to_beat, stop_flag)
    found = search_between(program, lower, upper, colony.to_beat, _WORK_AS_ONE // 5, stop_flag)
    return None if found.copies is None else program.items_of(found.copies)
