"""Bins that differ: bound them as if they shared their room, and anneal what goes where."""

from typing import ClassVar, Literal

import attrs
import numpy as np

from metaknap import Colony, Problem, hookimpl
from metaknap.builtin.kinds import has_own_objective, is_open
from metaknap.builtin.solvers.bins.bin_search.type_mix import cheapest_mix, dealt
from metaknap.builtin.solvers.bins.structure import (
    bin_model_of,
    is_pure_packing,
)
from metaknap.builtin.solvers.exact.branch_and_bound.proof import Proof
from metaknap.builtin.solvers.solver import Solver, depth
from metaknap.kernels import Flags, Ints
from metaknap.kernels.repair.bin_annealing import Schedule
from metaknap.kernels.state.bin_data import BinData
from metaknap.problem.program import subproblem

_POOLED_WORK = 20e6  # In about nanoseconds.
_MOST_COLUMNS = {"all": 100_000, "type": 2500}
_STEPS, _STEPS_PER_PARCEL, _MOST_PARCELS = 5000, 150, 2000
_HEAT, _PACKING_HEAT = 0.1, 0.004
_PROPOSALS = 60
_LEAST_SLACK, _MOST_SLACK = 0.01, 0.6
_ANYWHERE = -2  # As a home, for `rearrange`.


@attrs.define
class Stow(Solver):
    """Search bins that differ, whatever their limits, by simulated annealing.

    It first solves the problem as if the bins shared their room, but were paid for whole. That is a
    bound, and if its choice can be packed in the bins that it pays for, it is optimal. Each turn
    then opens or closes a few bins, and anneals the best packing within those. Where bins cost
    something, prices first say how many of each kind to open, and give another bound.
    """

    knows: ClassVar[tuple[str, ...]] = ("rows", "bins", "placing")
    needs = "bins that differ, and profits that add up"

    _ideal: tuple[Ints, Ints] | None = attrs.field(default=None, init=False)  # Homes and bins used.
    _is_pooled_by_kind: bool = attrs.field(default=False, init=False)

    def accepts(self, problem: Problem) -> bool:
        return "placing" in problem.extras and not has_own_objective(problem)

    @hookimpl
    def metaknap_start(self, colony: Colony) -> None:
        self.is_ready(colony)

    def prepare(self, colony: Colony) -> None:
        self._ideal, self._is_pooled_by_kind = None, False
        self._pool(colony, "all")

    def _pool(self, colony: Colony, pooling: Literal["all", "type"]) -> None:
        problem = colony.instance
        if (
            program := bin_model_of(problem).aggregated_program(pooling, _MOST_COLUMNS[pooling])
        ) is None:
            return
        if (part := subproblem(program)) is None:
            return colony.tighten(colony.to_beat)
        own_bound = part.own_gain(colony.bound)
        proof = Proof(part.program, part.own_gain(colony.to_beat), own_bound, colony.stop_flag)
        proof.advance(_POOLED_WORK)
        if proof.bound >= 0:
            colony.tighten(max(part.whole_gain(proof.bound), colony.to_beat))
        if proof.best is not None and is_open(colony):
            copies, placing = part.whole_copies(proof.best), bin_model_of(problem).bins
            is_taken = np.isin(np.arange(len(placing.user_items)), program.items_of(copies))
            is_packed = (is_taken != placing.is_complemented) | placing.is_required
            self._ideal = np.where(is_packed, _ANYWHERE, -1), program.bins_used(copies)
            self._try_the_ideal(colony)

    def _try_the_ideal(self, colony: Colony) -> None:
        if self._ideal is not None:
            homes, used = self._ideal
            self._anneal(colony, homes, _fullest(bin_model_of(colony.instance).bins, homes, used))

    def work(self, colony: Colony) -> None:
        placing = bin_model_of(colony.instance).bins
        if not self._is_pooled_by_kind and 1 < len(placing.costs) < len(placing.type_of):
            self._is_pooled_by_kind = True
            self._pool(colony, "type")
        self._move_parcels(colony)
        if not colony.cycle and is_open(colony) and placing.costs.any():
            self._pack_by_prices(colony)

    def _move_parcels(self, colony: Colony) -> None:
        placing, rng = bin_model_of(colony.instance).bins, colony.rng
        if colony.best.homes is None:
            homes = np.where(placing.is_required, _ANYWHERE, -1)
            return self._anneal(colony, homes, None)
        if self._ideal is not None and rng.random() < 0.3:
            self._try_the_ideal(colony)
        homes = colony.best.homes.astype(np.int64)
        used = _other_bins(colony, _bins_used(placing, homes))
        self._anneal(colony, homes, None if used is None else _fullest(placing, homes, used))

    def _pack_by_prices(self, colony: Colony) -> None:
        """Moves of a few bins cannot reach a distant mix of kinds, so begin anew from the best."""
        problem, placing = colony.instance, bin_model_of(colony.instance).bins
        if is_pure_packing(bin_model_of(problem).bins) and placing.at_most.size == 1:
            return  # One kind with one limit leaves nothing to price.
        if (mix := cheapest_mix(problem, colony.stop_flag)) is None:
            return
        colony.tighten(max(mix.bound, colony.to_beat))
        if not is_pure_packing(
            bin_model_of(problem).bins
        ):  # What does not fit can then be left out.
            self._beats_the_best(colony, dealt(placing, mix, _LEAST_SLACK, colony.rng))
            return
        # How much room must be spared is found by halving.
        waste = (mix.bound - colony.to_beat) / max(placing.offset - mix.bound, 1)
        too_tight, enough = 0.0, min(waste, _MOST_SLACK)
        while enough - too_tight > _LEAST_SLACK and is_open(colony):
            slack = (too_tight + enough) / 2
            if self._beats_the_best(colony, dealt(placing, mix, slack, colony.rng)):
                enough = slack
            else:
                too_tight = slack

    def _beats_the_best(self, colony: Colony, homes: Ints) -> bool:
        placing, before = bin_model_of(colony.instance).bins, colony.to_beat
        in_use = _fullest(placing, homes, _bins_used(placing, homes))
        self._anneal(colony, homes, in_use, least_effort=1)
        return colony.to_beat > before

    def _anneal(
        self, colony: Colony, homes: Ints, is_open_bin: Flags | None, least_effort: float = 0
    ) -> None:
        if not is_open(colony):
            return
        problem = colony.instance
        steps = _STEPS + _STEPS_PER_PARCEL * min(len(homes), _MOST_PARCELS)
        worth = 0.0 if is_pure_packing(bin_model_of(problem).bins) else 1 / _typical_gain(problem)
        steps = int(max(self.effort, least_effort) * steps * depth(colony))
        heat = (_HEAT if worth else _PACKING_HEAT) * colony.rng.lognormal(0, 0.7)
        model = bin_model_of(problem)
        if is_open_bin is None:
            is_open_bin = np.ones(len(model.bins.type_of), bool)
        schedule = Schedule(steps, heat, worth)
        found = model.anneal(
            homes, is_open_bin, colony.to_beat, schedule, colony.new_seed(), colony.stop_flag
        )
        if found is not None:
            colony.offer(found[0], homes=found[1], by="stow")


def _typical_gain(problem: Problem) -> float:
    gains = np.append(problem.profits, bin_model_of(problem).bins.losses)
    return float(gains[gains > 0].mean()) if (gains > 0).any() else 1.0


def _bins_used(placing: BinData, homes: Ints) -> Ints:
    in_use = np.unique(homes[(homes >= 0) & (placing.user_items >= 0)])
    return np.bincount(placing.type_of[in_use], minlength=len(placing.costs))


def _fullest(placing: BinData, homes: Ints, used: Ints) -> Flags:
    """So many bins of each kind: those that hold the most now. All that are free stay open."""
    held = np.bincount(homes[homes >= 0], minlength=len(placing.type_of))
    ranked = np.lexsort((-held, placing.type_of))
    is_chosen = np.empty(len(held), bool)
    is_chosen[ranked] = np.arange(len(held)) < (placing.type_starts[:-1] + used)[placing.type_of]
    is_free: Flags = ((placing.costs == 0) | placing.is_always_used)[placing.type_of]
    return is_chosen | is_free


def _other_bins(colony: Colony, used: Ints) -> Ints | None:
    """A number of each kind that is near `used`. None where bins cost nothing."""
    placing, rng = bin_model_of(colony.instance).bins, colony.rng
    if not len(paid := np.flatnonzero((placing.costs > 0) & ~placing.is_always_used)):
        return None
    proposals = np.tile(used, (_PROPOSALS, 1))
    for change in (-1, -1, -1, 1, 1):
        kinds = rng.choice(paid, _PROPOSALS)
        proposals[np.arange(_PROPOSALS), kinds] += change * (rng.random(_PROPOSALS) < 0.4)
    proposals = proposals.clip(0, np.diff(placing.type_starts))
    if not is_pure_packing(bin_model_of(colony.instance).bins):
        return np.array(proposals[0])
    # Only a saving is worth a try, and only one that the bound allows. The least is the likeliest.
    savings = (used - proposals) @ placing.costs
    is_hopeful = (savings > 0) & (savings <= colony.bound - colony.to_beat)
    if not is_hopeful.any():
        return used
    choice = np.where(is_hopeful, savings * rng.lognormal(0, 1, _PROPOSALS), np.inf).argmin()
    return np.array(proposals[choice])
