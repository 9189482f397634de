"""First fit: each copy in turn goes into the bin where it loses least, and of equal ones the first.

For plain knapsacks that loses no solution: list any packing bin by bin, and first fit packs it all.
Where the fullest bin counts, each copy goes into the bin that is then lightest.
"""

from typing import NamedTuple

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints
from metaknap.kernels.numeric.randomness import uniform
from metaknap.kernels.state.bin_assignment import NO_BIN
from metaknap.kernels.state.bin_data import (
    BARRED,
    NO_INDICATOR,
    NO_LIMIT,
    BinData,
    entries_in,
    loss_in,
)
from metaknap.kernels.state.bin_state import (
    VIOLATED_BINS,
    VIOLATIONS,
    BinState,
    amount_added,
    clear,
    move,
    overflow,
)
from metaknap.kernels.state.solution_state import SolutionState

_BLOCK = 256  # So many bins can be passed over together.
_UNKNOWN = np.iinfo(np.int64).min
_LAST_BINS = 20  # Once the time is up, only so many of each type are looked at.


class Preference(NamedTuple):
    """How an ant chooses among the bins that have room."""

    scores: Floats  # (items, bins): each one's log attraction. With no rows, it does not choose.
    is_open: Flags
    seed: int


class Shortcuts(NamedTuple):
    """What earlier searches have learnt of where there is no room. Either array may be empty."""

    least_loads: Ints  # For each block of bins.
    first_with_room: Ints  # For each type, and for copies of the item that is being packed.


@jit
def no_shortcuts() -> Shortcuts:
    return Shortcuts(np.empty(0, np.int64), np.empty(0, np.int64))


@jit
def first_fit(
    bins: BinData,
    packing: BinState,
    state: SolutionState,
    copies: Ints,
    preference: Preference,
    stop_flag: Flags,
) -> int:
    """Pack these copies alone. Return how many found no room; a required one goes in even so."""
    clear(bins, packing, state)
    n_blocks = len(bins.type_of) // _BLOCK if bins.n_per_bin else 0
    least_loads = np.full(n_blocks, _UNKNOWN)
    shortcuts = Shortcuts(least_loads, np.zeros(len(bins.costs), np.int64))
    left_over = 0
    last_item = -1
    for copy in copies:
        if bins.user_items[copy] != last_item:
            last_item = bins.user_items[copy]
            for bin_type in range(len(bins.costs)):
                shortcuts.first_with_room[bin_type] = 0
        bin = best_bin(bins, packing, copy, preference, shortcuts, stop_flag)
        if bin == NO_BIN:
            left_over += 1
        if bin == NO_BIN and bins.is_required[copy]:
            bin = least_overfull_bin(bins, packing, copy, preference.is_open)
            if bin == NO_BIN:
                packing.tally[VIOLATIONS] += 1
        move(bins, packing, state, copy, bin)
        block = bin // _BLOCK
        if 0 <= block < n_blocks:  # An amount may be negative.
            least_loads[block] = min(least_loads[block], packing.assignment.totals[bin, 0])
    return left_over


@jit(allocates=False)
def best_bin(
    bins: BinData,
    packing: BinState,
    copy: int,
    preference: Preference,
    shortcuts: Shortcuts,
    stop_flag: Flags,
) -> int:
    """Of those with room. One that is short of a lower limit comes before all others."""
    if bins.user_items[copy] < 0:
        return 0
    least_loads, first_with_room = shortcuts
    counts = packing.assignment.counts
    draws = copy < len(preference.scores)
    is_min_max = bins.peak_limit != NO_LIMIT
    best = NO_BIN
    least_cost = np.inf
    best_is_short = False
    for bin_type in range(len(bins.costs)):
        first, end = bins.type_starts[bin_type], bins.type_starts[bin_type + 1]
        loss = loss_in(bins, first, copy)
        if loss == BARRED:
            continue
        if len(first_with_room):
            first = max(first, first_with_room[bin_type])
        if stop_flag[0]:
            first = max(first, _first_empty(counts, first, end) - _LAST_BINS)
        first = _past_full_blocks(bins, packing, copy, bin_type, first, end, least_loads)
        first = _past_full_bins(bins, packing, copy, bin_type, first, end)
        if len(first_with_room):
            first_with_room[bin_type] = first

        for bin in range(first, end):
            if not preference.is_open[bin]:
                continue
            if not overflow(bins, packing, copy, bin):
                is_short = bins.is_violated_when_empty[bin_type] and packing.violations[bin] > 0
                if draws:  # The least of these keys is a draw from the roulette wheel.
                    noise = uniform(preference.seed, copy * len(counts) + bin)
                    cost = np.log(-np.log(1 - noise)) - preference.scores[copy, bin]
                elif is_min_max:
                    cost = _load_with(bins, packing, copy, bin)
                else:
                    cost = loss + (0.0 if counts[bin] else bins.opening_costs[bin_type])
                if is_short > best_is_short or (is_short == best_is_short and cost < least_cost):
                    best, least_cost, best_is_short = bin, cost, is_short

                seeks_a_short_bin = packing.tally[VIOLATED_BINS] > 0 and not is_short
                if not (draws or is_min_max or seeks_a_short_bin):
                    if not cost:
                        return best
                    if counts[bin]:
                        break
            if not counts[bin] and not draws and not bins.is_always_used[bin_type]:
                break  # The rest are as empty.
    return best


@jit(allocates=False)
def _load_with(bins: BinData, packing: BinState, copy: int, bin: int) -> float:
    """The bin's total in the peak limit, with that copy in it."""
    load = float(packing.assignment.totals[bin, bins.peak_limit])
    for entry in entries_in(bins, bins.type_of[bin], copy):
        if bins.limits[entry] == bins.peak_limit:
            load += amount_added(bins, packing, entry, bin)
    return load


@jit(allocates=False)
def _past_full_blocks(
    bins: BinData,
    packing: BinState,
    copy: int,
    bin_type: int,
    first: int,
    end: int,
    least_loads: Ints,
) -> int:
    """Skip the bins that are too full in the first limit.

    No bin of block b has a load under `least_loads[b]`. A block that was searched in vain gets its
    true least load there, so that later copies need not search it.
    """
    entries = entries_in(bins, bin_type, copy)
    if not len(least_loads) or entries.start == entries.stop:
        return first
    if bins.limits[entries.start] != 0 or bins.amounts[entries.start] <= 0:
        return first
    if bins.indicators[entries.start] != NO_INDICATOR:
        return first
    most = bins.at_most[bin_type, 0] - bins.amounts[entries.start]
    if first < end and packing.assignment.totals[first, 0] <= most:
        return first
    for block in range(first // _BLOCK, min(end // _BLOCK, len(least_loads))):
        if least_loads[block] <= most:
            least = np.iinfo(np.int64).max
            for bin in range(block * _BLOCK, (block + 1) * _BLOCK):
                load = packing.assignment.totals[np.uint64(bin), 0]
                if load <= most and bin >= first:
                    return bin
                least = min(least, load)
            least_loads[block] = least
        first = (block + 1) * _BLOCK
    return first


@jit(allocates=False)
def _past_full_bins(
    bins: BinData, packing: BinState, copy: int, bin_type: int, first: int, end: int
) -> int:
    """Skip the bins that are too full in some limit, until a round of all limits skips none."""
    totals = packing.assignment.totals
    round_began_at = -1
    while round_began_at < first < end:
        round_began_at = first
        for entry in entries_in(bins, bin_type, copy):
            limit, amount = bins.limits[entry], bins.amounts[entry]
            if limit < bins.n_per_bin and amount > 0 and bins.indicators[entry] == NO_INDICATOR:
                most = bins.at_most[bin_type, limit] - amount
                while first < end and totals[np.uint64(first), np.uint64(limit)] > most:
                    first += 1
    return first


@jit(allocates=False)
def _first_empty(counts: Ints, low: int, high: int) -> int:
    """The bins of a type fill from the first on, so bisection finds it."""
    while low < high:
        middle = (low + high) // 2
        if counts[middle]:
            low = middle + 1
        else:
            high = middle
    return low


@jit(allocates=False)
def least_overfull_bin(bins: BinData, packing: BinState, copy: int, is_open: Flags) -> int:
    best = NO_BIN
    least = np.inf
    for bin in range(len(is_open)):
        if is_open[bin] and loss_in(bins, bin, copy) != BARRED:
            excess = overflow(bins, packing, copy, bin)
            if excess < least:
                best, least = bin, excess
    return best
