"""Bins that differ: a surrogate relaxation bounds them, and annealing finds what goes where."""

from typing import ClassVar, NamedTuple

import attrs
import numpy as np

from metaknap import Colony, Problem, hookimpl
from metaknap.builtin.kinds import IN_A_PROGRAM, has_bins_that_differ, has_own_objective, is_open
from metaknap.builtin.solvers.bins.bin_search.open_bins import (
    fullest_bins,
    nearby_numbers,
    numbers_used,
)
from metaknap.builtin.solvers.bins.bin_search.type_mix import Mix, cheapest_mix, round_mix
from metaknap.builtin.solvers.bins.structure import bin_model_of, is_pure_packing
from metaknap.builtin.solvers.exact.branch_and_bound.proof import Proof
from metaknap.builtin.solvers.solver import Solver, depth
from metaknap.kernels import Ints
from metaknap.kernels.repair.bin_annealing import Schedule
from metaknap.kernels.repair.decode_bins import ANY_BIN
from metaknap.kernels.state.bin_assignment import NO_BIN
from metaknap.kernels.state.bin_data import NO_LIMIT
from metaknap.problem.bin_model import BinModel
from metaknap.problem.bin_program import Aggregation
from metaknap.problem.program import subproblem

_SURROGATE_WORK = 20e6  # In about nanoseconds.
_MOST_PLACEMENTS = {"all": 100_000, "type": 2500}
_CHANCE_FROM_SURROGATE = 0.3
_CHANCE_FROM_MIX = 0.5
_LEAST_STEPS = 5000
_STEPS_PER_COPY = 150
_MOST_COPIES = 2000  # More add no steps.
_TEMPERATURE = 0.1
_PACKING_TEMPERATURE = 0.004  # Where only the bins' costs count.
_LEAST_SLACK = 0.01
_MOST_SLACK = 0.6
_RETREAT = 8


class _Start(NamedTuple):
    bin_of: Ints  # For each copy. It may be `ANY_BIN`.
    numbers: Ints | None  # How many bins of each type are open. None for all.


@attrs.define
class Stow(Solver):
    """Simulated annealing for bins that differ, whatever their limits, with a surrogate bound.

    The surrogate relaxation merges the capacities, and keeps each bin's fixed cost. If its choice
    can be packed in the bins that it pays for, that is optimal. Each turn then opens or closes a
    few bins, and anneals the best packing within those. Where bins cost something, a linear
    relaxation first says how many of each type to open, and gives another bound.
    """

    knows: ClassVar[tuple[str, ...]] = IN_A_PROGRAM
    needs = "bins that differ, and profits that add up"

    _surrogate_solution: _Start | None = attrs.field(default=None, init=False)
    _has_aggregated_types: bool = attrs.field(default=False, init=False)
    _mix: Mix | None = attrs.field(default=None, init=False)
    _slack: float = attrs.field(default=_LEAST_SLACK, init=False)  # That the mix is known to need.

    def accepts(self, problem: Problem) -> bool:
        return has_bins_that_differ(problem) and not has_own_objective(problem)

    @hookimpl
    def metaknap_start(self, colony: Colony) -> None:
        self.is_ready(colony)

    def prepare(self, colony: Colony) -> None:
        self._surrogate_solution = None
        self._has_aggregated_types = False
        self._mix = None
        self._solve_surrogate(colony, "all")

    def work(self, colony: Colony) -> None:
        bins = bin_model_of(colony.instance).bins
        n_types, n_bins = len(bins.costs), len(bins.type_of)
        if not self._has_aggregated_types and 1 < n_types < n_bins:
            self._has_aggregated_types = True
            self._solve_surrogate(colony, "type")
        self._improve_the_best(colony)
        if colony.cycle == 0 and is_open(colony) and bins.costs.any():
            self._start_from_cheapest_mix(colony)
        elif self._mix is not None and colony.rng.random() < _CHANCE_FROM_MIX:
            self._try_mix(colony, self._mix, self._slack * colony.rng.uniform(0.5, 1.2))

    def _solve_surrogate(self, colony: Colony, by: Aggregation) -> None:
        model = bin_model_of(colony.instance)
        program = model.aggregated_program(by, _MOST_PLACEMENTS[by])
        if program is None:
            return
        rest = subproblem(program)
        if rest is None:
            colony.tighten(colony.to_beat)
            return
        cutoff, bound = rest.own_gain(colony.to_beat), rest.own_gain(colony.bound)
        proof = Proof(rest.program, cutoff, bound, colony.stop_flag)
        proof.advance(_SURROGATE_WORK)
        if proof.bound >= 0:
            colony.tighten(max(rest.whole_gain(proof.bound), colony.to_beat))
        if proof.best is not None and is_open(colony):
            solution = rest.whole_copies(proof.best)
            is_packed = model.bins.is_packed(program.items_of(solution))
            bin_of = np.where(is_packed, ANY_BIN, NO_BIN)
            self._surrogate_solution = _Start(bin_of, program.bins_used(solution))
            _anneal(colony, self._surrogate_solution, self.effort)

    def _improve_the_best(self, colony: Colony) -> None:
        bins = bin_model_of(colony.instance).bins
        if colony.best.homes is None:
            only_required = np.where(bins.is_required, ANY_BIN, NO_BIN)
            _anneal(colony, _Start(only_required, None), self.effort)
            return
        if bins.peak_limit != NO_LIMIT:
            self._lower_the_peak(colony)
            return
        if self._surrogate_solution is not None and colony.rng.random() < _CHANCE_FROM_SURROGATE:
            _anneal(colony, self._surrogate_solution, self.share(colony))
        bin_of = colony.best.homes.astype(np.int64)
        gap = colony.bound - colony.to_beat
        numbers = nearby_numbers(bins, numbers_used(bins, bin_of), gap, colony.rng)
        _anneal(colony, _Start(bin_of, numbers), self.share(colony))

    def _lower_the_peak(self, colony: Colony) -> None:
        """Aim at some share of the way to the bound, and less far after each failure."""
        share = colony.rng.random()
        while is_open(colony) and colony.best.homes is not None:
            before = colony.to_beat
            step = int(share * (colony.bound - before))
            start = _Start(colony.best.homes.astype(np.int64), None)
            _anneal(colony, start, self.effort, before + step)
            if colony.to_beat == before:
                if not step:
                    return
                share /= _RETREAT

    def _start_from_cheapest_mix(self, colony: Colony) -> None:
        """Opening and closing a few bins cannot reach a distant mix of types."""
        model = bin_model_of(colony.instance)
        bins = model.bins
        if is_pure_packing(bins) and bins.at_most.size == 1:
            return  # One type with one limit leaves nothing to mix.
        mix = cheapest_mix(model, colony.stop_flag)
        if mix is None:
            return
        self._mix = mix
        colony.tighten(max(mix.bound, colony.to_beat))
        if not is_pure_packing(bins):  # What does not fit can then be left out.
            self._try_mix(colony, mix, _LEAST_SLACK)
            return

        # How much room must be spared is found by bisection.
        least_cost = max(bins.offset - colony.bound, 1)
        relative_gap = (colony.bound - colony.to_beat) / least_cost
        too_tight, enough = 0.0, min(relative_gap, _MOST_SLACK)
        while enough - too_tight > _LEAST_SLACK and is_open(colony):
            slack = (too_tight + enough) / 2
            if self._try_mix(colony, mix, slack):
                enough = slack
            else:
                too_tight = slack
        self._slack = enough

    def _try_mix(self, colony: Colony, mix: Mix, slack: float) -> bool:
        """Return whether it beats the best."""
        bins = bin_model_of(colony.instance).bins
        cutoff = colony.to_beat
        bin_of = round_mix(bins, mix, slack, colony.rng)
        _anneal(colony, _Start(bin_of, numbers_used(bins, bin_of)), max(self.share(colony), 1))
        if colony.to_beat > cutoff:
            self._slack = slack
        return colony.to_beat > cutoff


def _anneal(colony: Colony, start: _Start, effort: float, cutoff: int = -1) -> None:
    if not is_open(colony):
        return
    cutoff = max(cutoff, colony.to_beat)
    model = bin_model_of(colony.instance)
    if start.numbers is None:
        open_bins = np.ones(len(model.bins.type_of), bool)
    else:
        open_bins = fullest_bins(model.bins, start.bin_of, start.numbers)

    usual_steps = _LEAST_STEPS + _STEPS_PER_COPY * min(len(start.bin_of), _MOST_COPIES)
    steps = int(effort * usual_steps * depth(colony))
    noise = colony.rng.lognormal(0, 0.7)
    if is_pure_packing(model.bins):
        schedule = Schedule(steps, _PACKING_TEMPERATURE * noise, profit_weight=0.0)
    else:
        schedule = Schedule(steps, _TEMPERATURE * noise, profit_weight=1 / _typical_gain(model))

    seed = colony.new_seed()
    found = model.anneal(start.bin_of, open_bins, cutoff, schedule, seed, colony.stop_flag)
    if found is not None:
        items, bin_of = found
        colony.offer(items, homes=bin_of, by="stow")


def _typical_gain(model: BinModel) -> float:
    gains = np.append(model.knapsack.profits, model.bins.losses)
    positive = gains[gains > 0]
    return float(positive.mean()) if len(positive) else 1.0
