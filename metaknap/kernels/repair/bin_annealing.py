"""Simulated annealing that moves copies between bins, through solutions that violate limits.

The penalty weight of a limit that stays violated grows, and all shrink while none is. With no
regard for profit, this repairs an ant's tour.
"""

from typing import NamedTuple

import numpy as np

from metaknap.kernels.compiling.jit import LargeKernel, jit
from metaknap.kernels.numeric.arrays import Flags, Ints
from metaknap.kernels.numeric.randomness import uniform
from metaknap.kernels.state.bin_assignment import NO_BIN, NO_COPY, BinAssignment, copy_at
from metaknap.kernels.state.bin_data import BARRED, BinData, loss_in, violation
from metaknap.kernels.state.bin_state import (
    LOSSES,
    VIOLATED_BINS,
    VIOLATIONS,
    BinState,
    move,
    profit_in_bins,
    row_violation,
)
from metaknap.kernels.state.solution_state import SolutionState, profit_of

_DRAWS = 8  # Random numbers for each step.
_FOCUS = 0.6  # The share of steps that begin at a violated bin.
_GROWTH = 1.15  # Of a penalty, in each epoch.
_DECAY = 0.8
_MOST_PENALTY = 1e6
_LEAST_PENALTY = 1e-3
_MOST_POSITIONS = 64  # A copy is drawn from so many of a bin, as each costs a step along its ring.

# A uniform number chooses the move.
_DROP_BELOW = 0.12
_SHIFT_BELOW = 0.3
_CHAIN_ABOVE = 0.8  # In between, two copies are swapped.
_REPLACE_ABOVE = 0.93


class Schedule(NamedTuple):
    """At first, violating a limit by one item's worth counts 1."""

    steps: int
    temperature: float
    profit_weight: float  # At 0, the search ends at the first feasible solution.


class _Move(NamedTuple):
    """One copy goes to its target, and may eject another from there."""

    copy: int
    target: int
    ejected: int
    ejected_to: int


@LargeKernel
def anneal(
    bins: BinData,
    packing: BinState,
    state: SolutionState,
    open_bins: Ints,
    best: Ints,
    cutoff: int,
    schedule: Schedule,
    seed: int,
    stop_flag: Flags,
) -> int:
    """Return the highest feasible profit. If it is above `cutoff`, `best` has its assignment."""
    return _anneal(bins, packing, state, open_bins, best, cutoff, schedule, seed, stop_flag)


@jit(allocates=False)
def _anneal(
    bins: BinData,
    packing: BinState,
    state: SolutionState,
    open_bins: Ints,
    best: Ints,
    cutoff: int,
    schedule: Schedule,
    seed: int,
    stop_flag: Flags,
) -> int:
    bin_of = packing.assignment.bin_of
    epoch = 30 + min(len(bin_of), 300)
    was_feasible = False
    penalty_scale = 1.0
    for step in range(schedule.steps + 1):
        if not packing.tally[VIOLATIONS]:
            was_feasible = True
            if profit_in_bins(bins, packing, state) > cutoff:
                cutoff = profit_in_bins(bins, packing, state)
                for copy in range(len(bin_of)):
                    best[copy] = bin_of[copy]
            if not schedule.profit_weight:
                break
        if step == schedule.steps or not len(bin_of):
            break

        if step % epoch == epoch - 1:
            if stop_flag[0]:
                break
            if was_feasible:
                penalty_scale = max(_DECAY * penalty_scale, _LEAST_PENALTY)
            elif penalty_scale < 1:
                penalty_scale *= _GROWTH
            _raise_penalties(bins, packing, state)
            was_feasible = False

        proposed = _propose(bins, packing, open_bins, seed, _DRAWS * step)
        if _is_allowed(bins, packing, proposed):
            temperature = schedule.temperature * (1 - 0.9 * step / schedule.steps)
            threshold = -temperature * np.log(1 - uniform(seed, _DRAWS * step + 7))
            _try(bins, packing, state, proposed, penalty_scale, schedule.profit_weight, threshold)
    return cutoff


@jit(allocates=False)
def _try(
    bins: BinData,
    packing: BinState,
    state: SolutionState,
    proposed: _Move,
    penalty_scale: float,
    profit_weight: float,
    threshold: float,
) -> None:
    """Make the move, and take it back if it does more harm than `threshold`."""
    source = packing.assignment.bin_of[proposed.copy]
    profit_before = profit_of(state) - packing.tally[LOSSES]
    n_moved = 1 if proposed.ejected == NO_COPY else 2
    rise = 0.0
    # One call of `move`, which is long, serves both copies, there and back.
    for turn in range(2 * n_moved):
        if turn == n_moved:
            gain = profit_of(state) - packing.tally[LOSSES] - profit_before
            if penalty_scale * rise - profit_weight * gain <= threshold:
                return
        if turn % n_moved == 0:
            copy, there, back = proposed.copy, proposed.target, source
        else:
            copy, there, back = proposed.ejected, proposed.ejected_to, proposed.target
        rise += move(bins, packing, state, copy, there if turn < n_moved else back)


@jit(allocates=False)
def _propose(bins: BinData, packing: BinState, open_bins: Ints, seed: int, draw: int) -> _Move:
    assignment = packing.assignment
    copy = _below(len(assignment.bin_of), seed, draw)
    target = open_bins[_below(len(open_bins), seed, draw + 3)] if len(open_bins) else NO_BIN

    n_violated = packing.tally[VIOLATED_BINS]
    focus = uniform(seed, draw + 2)
    if n_violated and focus < _FOCUS:
        bin = packing.violated_bins[int(focus / _FOCUS * n_violated)]
        may_be_short = bins.is_violated_when_empty[bins.type_of[bin]]
        if not assignment.counts[bin] or (may_be_short and uniform(seed, draw + 4) < 0.5):
            target = bin
        else:
            copy = _random_copy(assignment, bin, seed, draw)

    source = assignment.bin_of[copy]
    choice = uniform(seed, draw + 1)
    if choice < _DROP_BELOW and source != NO_BIN and not bins.is_required[copy]:
        return _Move(copy, NO_BIN, NO_COPY, NO_BIN)
    if choice < _SHIFT_BELOW or target == NO_BIN or not assignment.counts[target]:
        return _Move(copy, target, NO_COPY, NO_BIN)
    ejected = _random_copy(assignment, target, seed, draw + 5)
    if choice > _REPLACE_ABOVE and not bins.is_required[ejected]:
        return _Move(copy, target, ejected, NO_BIN)
    if choice > _CHAIN_ABOVE:
        return _Move(copy, target, ejected, open_bins[_below(len(open_bins), seed, draw + 6)])
    return _Move(copy, target, ejected, source)


@jit(allocates=False)
def _is_allowed(bins: BinData, packing: BinState, proposed: _Move) -> bool:
    copy, target, ejected, ejected_to = proposed
    if target == packing.assignment.bin_of[copy] or not _may_go(bins, copy, target):
        return False
    if ejected == NO_COPY:
        return True
    return ejected_to != target and _may_go(bins, ejected, ejected_to)


@jit(allocates=False)
def _may_go(bins: BinData, copy: int, bin: int) -> bool:
    if bin == NO_BIN:
        return not bins.is_required[copy]
    return loss_in(bins, bin, copy) != BARRED


@jit(allocates=False)
def _below(count: int, seed: int, draw: int) -> int:
    return int(uniform(seed, draw) * count)


@jit(allocates=False)
def _random_copy(assignment: BinAssignment, bin: int, seed: int, draw: int) -> int:
    positions = min(assignment.counts[bin], _MOST_POSITIONS)
    return copy_at(assignment, bin, _below(positions, seed, draw))


@jit(allocates=False)
def _raise_penalties(bins: BinData, packing: BinState, state: SolutionState) -> None:
    """Those of the limits that are violated now."""
    if not packing.tally[VIOLATIONS]:
        return
    weights = packing.penalty_weights
    for place in range(packing.tally[VIOLATED_BINS]):
        bin = packing.violated_bins[place]
        for limit in range(bins.n_per_bin):
            if violation(bins, bins.type_of[bin], limit, packing.assignment.totals[bin, limit]):
                weights[bin, limit] = _raised(weights[bin, limit], bins.units[limit])
    for joint in range(len(packing.joint_totals)):
        limit = bins.n_per_bin + joint
        if violation(bins, 0, limit, packing.joint_totals[joint]):
            packing.joint_weights[joint] = _raised(packing.joint_weights[joint], bins.units[limit])
    for row in range(len(state.totals)):
        if row_violation(state, row, state.totals[row]):
            packing.row_weights[row] = _raised(packing.row_weights[row], packing.row_units[row])


@jit(allocates=False)
def _raised(weight: float, unit: float) -> float:
    return min(weight + (_GROWTH - 1) / unit, _MOST_PENALTY / unit)
