"""Move parcels between bins, through choices that break limits.

A limit that stays broken grows dearer, and all grow cheaper while none is. With no regard for
profit this mends an ant's tour. With some, it is simulated annealing.
"""

from typing import NamedTuple

import numpy as np

from metaknap.kernels.compiling.jit import LargeKernel, jit
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints
from metaknap.kernels.numeric.randomness import uniform
from metaknap.kernels.state.bin_assignment import (
    BARRED,
    BROKEN,
    LOST,
    NOWHERE,
    TROUBLED,
    Placing,
    Stowage,
    breach,
    cell_of,
    loss_in,
    move,
    profit_in_bins,
    row_breach,
)
from metaknap.kernels.state.solution_state import SolutionState, profit_of

_DRAWS = 8  # In each step.
_FOCUS = 0.6  # The share of steps that begin at a troubled bin.
_DEARER, _CHEAPER = 1.15, 0.8
_DEAREST, _CHEAPEST = 1e6, 1e-3
_NO_PARCEL = -1


class Schedule(NamedTuple):
    """Heat and worth are beside breaking a limit by one item's worth, at first."""

    steps: int
    heat: float
    worth: float  # Of one unit of profit. At 0, the search ends at the first valid choice.


class _Step(NamedTuple):
    """One parcel moves, and may push another out."""

    parcel: int
    target: int
    pushed: int
    refuge: int


@LargeKernel
def anneal_homes(
    placing: Placing,
    stowage: Stowage,
    state: SolutionState,
    open_bins: Ints,
    best_homes: Ints,
    record: int,
    schedule: Schedule,
    seed: int,
    stop_flag: Flags,
) -> int:
    """Return the highest profit of a valid choice, if it is above `record` and in `best_homes`."""
    return _anneal(
        placing, stowage, state, open_bins, best_homes, record, schedule, seed, stop_flag
    )


@jit(allocates=False)
def _anneal(
    placing: Placing,
    stowage: Stowage,
    state: SolutionState,
    open_bins: Ints,
    best_homes: Ints,
    record: int,
    schedule: Schedule,
    seed: int,
    stop_flag: Flags,
) -> int:
    homes, tally = stowage.homes, stowage.tally
    epoch, was_valid, strictness = 30 + min(len(homes), 300), False, 1.0
    for step in range(schedule.steps + 1):
        if not tally[BROKEN]:
            was_valid = True
            if profit_in_bins(placing, stowage, state) > record:
                record = profit_in_bins(placing, stowage, state)
                for parcel in range(len(homes)):
                    best_homes[parcel] = homes[parcel]
            if not schedule.worth:
                break
        if step == schedule.steps or not len(homes):
            break
        if step % epoch == epoch - 1:
            if stop_flag[0]:
                break
            if was_valid:
                strictness = max(_CHEAPER * strictness, _CHEAPEST)
            elif strictness < 1:
                strictness *= _DEARER
            _reprice(placing, stowage, state)
            was_valid = False
        proposed = _propose(placing, stowage, open_bins, seed, _DRAWS * step)
        if _is_allowed(placing, stowage, proposed):
            heat = schedule.heat * (1 - 0.9 * step / schedule.steps)
            allowance = -heat * np.log(1 - uniform(seed, _DRAWS * step + 7))
            _try(placing, stowage, state, proposed, strictness, schedule.worth, allowance)
    return record


@jit(allocates=False)
def _try(
    placing: Placing,
    stowage: Stowage,
    state: SolutionState,
    step: _Step,
    strictness: float,
    worth: float,
    allowance: float,
) -> None:
    """Make the step, and take it back if it does more harm than `allowance`."""
    source, gain_before = stowage.homes[step.parcel], profit_of(state) - stowage.tally[LOST]
    rise, moves = 0.0, 1 + (step.pushed != _NO_PARCEL)
    for turn in range(2 * moves):  # One call of `move`, which is long, serves all four.
        if turn == moves:
            gain = profit_of(state) - stowage.tally[LOST] - gain_before
            if strictness * rise - worth * gain <= allowance:
                return
        is_first, is_back = turn % moves == 0, turn >= moves
        parcel = step.parcel if is_first else step.pushed
        there, back = (step.target, source) if is_first else (step.refuge, step.target)
        rise += move(placing, stowage, state, parcel, back if is_back else there)


@jit(allocates=False)
def _propose(placing: Placing, stowage: Stowage, open_bins: Ints, seed: int, at: int) -> _Step:
    homes, troubles = stowage.homes, stowage.tally[TROUBLED]
    parcel, target = _below(len(homes), seed, at), NOWHERE
    kind_of_step, focus = uniform(seed, at + 1), uniform(seed, at + 2)
    if len(open_bins):
        target = open_bins[_below(len(open_bins), seed, at + 3)]
    if troubles and focus < _FOCUS:
        home = stowage.troubled[int(focus / _FOCUS * troubles)]
        is_short = placing.breaks_when_empty[placing.kind_of[home]] and uniform(seed, at + 4) < 0.5
        if is_short or not stowage.held[home]:
            target = home
        else:
            parcel = _one_in(stowage, home, seed, at)
    source = homes[parcel]
    if kind_of_step < 0.12 and source != NOWHERE and not placing.is_certain[parcel]:
        return _Step(parcel, NOWHERE, _NO_PARCEL, NOWHERE)
    if kind_of_step < 0.3 or target == NOWHERE or not stowage.held[target]:
        return _Step(parcel, target, _NO_PARCEL, NOWHERE)
    pushed, refuge = _one_in(stowage, target, seed, at + 5), source
    if kind_of_step > 0.8:
        refuge = open_bins[_below(len(open_bins), seed, at + 6)]
    if kind_of_step > 0.93 and not placing.is_certain[pushed]:
        refuge = NOWHERE
    return _Step(parcel, target, pushed, refuge)


@jit(allocates=False)
def _is_allowed(placing: Placing, stowage: Stowage, step: _Step) -> bool:
    parcel, target, pushed, refuge = step
    if target == stowage.homes[parcel] or not _may_go(placing, parcel, target):
        return False
    return pushed == _NO_PARCEL or (refuge != target and _may_go(placing, pushed, refuge))


@jit(allocates=False)
def _may_go(placing: Placing, parcel: int, home: int) -> bool:
    if home == NOWHERE:
        return not placing.is_certain[parcel]
    return loss_in(placing, home, parcel) != BARRED


@jit(allocates=False)
def _below(count: int, seed: int, draw: int) -> int:
    return int(uniform(seed, draw) * count)


@jit(allocates=False)
def _one_in(stowage: Stowage, home: int, seed: int, draw: int) -> int:
    parcel = stowage.after[len(stowage.homes) + home]
    for _ in range(_below(min(stowage.held[home], 64), seed, draw)):
        parcel = stowage.after[np.uint64(parcel)]
    return int(parcel)


@jit(allocates=False)
def _reprice(placing: Placing, stowage: Stowage, state: SolutionState) -> None:
    """What is broken now grows dearer."""
    for place in range(stowage.tally[TROUBLED]):
        home = stowage.troubled[place]
        for limit in range(placing.n_per_bin):
            cell = cell_of(placing, home, limit)
            if breach(placing, placing.kind_of[home], limit, stowage.totals[cell]):
                _raise_price(stowage.prices, cell, placing.units[limit])
    for limit in range(placing.n_per_bin, len(placing.units)):
        cell = cell_of(placing, 0, limit)
        if breach(placing, 0, limit, stowage.totals[cell]):
            _raise_price(stowage.prices, cell, placing.units[limit])
    for row in range(len(state.totals) * (stowage.tally[BROKEN] > 0)):
        if row_breach(state, row, state.totals[row]):
            _raise_price(stowage.row_prices, np.uint64(row), stowage.row_units[row])


@jit(allocates=False)
def _raise_price(prices: Floats, cell: np.uint64, unit: float) -> None:
    prices[cell] = min(prices[cell] + (_DEARER - 1) / unit, _DEAREST / unit)
