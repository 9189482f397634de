"""From each ant's choice of items to their bins: first fit, and then repair by annealing."""

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints, Items
from metaknap.kernels.numeric.randomness import substream
from metaknap.kernels.repair.bin_annealing import Schedule, anneal
from metaknap.kernels.repair.decode import WANTED, verdict_on
from metaknap.kernels.repair.decode_tours import write_tour
from metaknap.kernels.repair.first_fit import (
    Preference,
    best_bin,
    first_fit,
    least_overfull_bin,
    no_shortcuts,
)
from metaknap.kernels.state.bin_assignment import NO_BIN
from metaknap.kernels.state.bin_data import BARRED, BinData, loss_in
from metaknap.kernels.state.bin_state import (
    VIOLATIONS,
    BinState,
    clear,
    lacks_a_required_copy,
    move,
    new_bin_state,
    profit_in_bins,
)
from metaknap.kernels.state.solution_state import SolutionState

ANY_BIN = -2  # For `anneal_from`: the copy is to be packed, wherever it fits.
INFEASIBLE = -1  # As a profit.

_REPAIR_TEMPERATURE = 0.02


@jit
def pack_tours(
    bins: BinData,
    state: SolutionState,
    row_units: Floats,
    orders: tuple[Items, Ints],
    tours: tuple[Items, Ints, Ints, Flags],
    scores: Floats,
    effort: int,
    seed: int,
    stop_flag: Flags,
) -> Items:
    """Return each copy's bin. `tours` keep the rows already, and are changed to fit the bins."""
    order_items, order_lengths = orders
    items, lengths, profits, is_valid = tours
    n_copies = len(bins.user_items)
    assignments = np.full((len(lengths), n_copies), NO_BIN, np.int32)
    packing = new_bin_state(bins, row_units)
    is_open = np.ones(len(bins.type_of), np.bool_)
    for ant in range(len(lengths)):
        order = order_items[ant, : order_lengths[ant]]
        is_too_late = ant > 0 and stop_flag[0]
        if is_valid[ant] and not is_too_late:
            copies = _in_packing_order(bins, items[ant, : lengths[ant]], order)
            preference = Preference(scores, is_open, substream(seed, ant))
            is_valid[ant] = _pack(
                bins, packing, state, copies, order, preference, effort, stop_flag
            )
        else:
            is_valid[ant] = False

        lengths[ant] = 0
        profits[ant] = 0
        if is_valid[ant]:
            for copy in range(n_copies):
                assignments[ant, copy] = packing.assignment.bin_of[copy]
            profits[ant] = profit_in_bins(bins, packing, state)
            lengths[ant] = write_tour(state, order, items[ant])
    return assignments


@jit
def _pack(
    bins: BinData,
    packing: BinState,
    state: SolutionState,
    copies: Ints,
    order: Items,
    preference: Preference,
    effort: int,
    stop_flag: Flags,
) -> bool:
    """One ant. Return whether it ends feasible. With no effort, all of `copies` must fit."""
    left_over = first_fit(bins, packing, state, copies, preference, stop_flag)
    if left_over or packing.tally[VIOLATIONS]:
        left_over = _try_decreasing(bins, packing, state, copies, preference, stop_flag)
    if not effort:
        return not left_over and not packing.tally[VIOLATIONS]

    may_have_room = left_over > 0
    if packing.tally[VIOLATIONS] and not lacks_a_required_copy(bins, packing):
        n_copies = len(bins.user_items)
        schedule = Schedule(effort * (200 + 10 * min(n_copies, 2000)), _REPAIR_TEMPERATURE, 0.0)
        every_bin = np.arange(len(bins.type_of))
        unused = np.empty(n_copies, np.int64)
        seed = substream(preference.seed, -1)
        anneal(bins, packing, state, every_bin, unused, -1, schedule, seed, stop_flag)
        may_have_room = True
    if packing.tally[VIOLATIONS]:
        return False
    if may_have_room:
        _fill_up(bins, packing, state, order, preference, stop_flag)
    return True


@jit
def _in_packing_order(bins: BinData, tour: Items, order: Items) -> Ints:
    """The copies to pack. Those that the ant did not name come first, by falling size."""
    is_waiting = np.empty(len(bins.user_items), np.bool_)
    for copy in range(len(is_waiting)):
        is_waiting[copy] = bins.is_complemented[copy] or bins.is_required[copy]
    for item in tour:
        is_waiting[item] = not bins.is_complemented[item]

    copies = np.empty(len(is_waiting), np.int64)
    first = len(copies)  # It is filled from the back.
    for item in order[::-1]:
        if is_waiting[item]:
            is_waiting[item] = False
            first -= 1
            copies[first] = item
    for copy in bins.largest_first[::-1]:
        if is_waiting[copy]:
            first -= 1
            copies[first] = copy
    return copies[first:]


@jit
def _try_decreasing(
    bins: BinData,
    packing: BinState,
    state: SolutionState,
    copies: Ints,
    preference: Preference,
    stop_flag: Flags,
) -> int:
    """First fit decreasing on the same copies, unless that leaves them no better off."""
    is_listed = np.zeros(len(bins.user_items), np.bool_)
    for copy in copies:
        is_listed[copy] = True
    by_size = np.empty_like(copies)
    size = 0
    for copy in bins.largest_first:
        if is_listed[copy]:
            by_size[size] = copy
            size += 1

    violations_before = packing.tally[VIOLATIONS]
    left_over = first_fit(bins, packing, state, by_size, preference, stop_flag)
    violations = packing.tally[VIOLATIONS]
    if (left_over or violations) and violations >= violations_before:
        return first_fit(bins, packing, state, copies, preference, stop_flag)
    return left_over


@jit
def _fill_up(
    bins: BinData,
    packing: BinState,
    state: SolutionState,
    order: Items,
    preference: Preference,
    stop_flag: Flags,
) -> None:
    """Take each further item that gains and has room."""
    shortcuts = no_shortcuts()
    for item in order:
        is_out = packing.assignment.bin_of[item] == NO_BIN and not bins.is_complemented[item]
        if not is_out or verdict_on(state, item) != WANTED:
            continue
        before = profit_in_bins(bins, packing, state)
        # The second move takes the first back.
        for bin in (best_bin(bins, packing, item, preference, shortcuts, stop_flag), NO_BIN):
            move(bins, packing, state, item, bin)
            if not packing.tally[VIOLATIONS] and profit_in_bins(bins, packing, state) >= before:
                break


@jit
def profit_as_assigned(bins: BinData, state: SolutionState, row_units: Floats, bin_of: Ints) -> int:
    """With each copy in just that bin. It may be `INFEASIBLE`."""
    packing = new_bin_state(bins, row_units)
    clear(bins, packing, state)
    for copy, bin in enumerate(bin_of):
        if loss_in(bins, bin, copy) == BARRED:
            return INFEASIBLE
        move(bins, packing, state, copy, bin)
    if packing.tally[VIOLATIONS] or lacks_a_required_copy(bins, packing):
        return INFEASIBLE
    return profit_in_bins(bins, packing, state)


@jit
def anneal_from(
    bins: BinData,
    state: SolutionState,
    row_units: Floats,
    bin_of: Ints,
    is_open: Flags,
    cutoff: int,
    schedule: Schedule,
    seed: int,
    stop_flag: Flags,
) -> int:
    """Anneal in the open bins. Return the best profit; if it is above `cutoff`, `bin_of` has it.

    A copy whose bin is closed first goes where there is room, or else where it overflows least.
    """
    packing = new_bin_state(bins, row_units)
    preference = Preference(np.empty((0, 0)), is_open, seed)
    shortcuts = no_shortcuts()
    clear(bins, packing, state)
    for places_the_displaced in (False, True):
        for copy in bins.largest_first:
            bin = bin_of[copy]
            is_displaced = bin < 0 or not is_open[bin] or loss_in(bins, bin, copy) == BARRED
            if bin == NO_BIN or is_displaced != places_the_displaced:
                continue
            if stop_flag[0]:
                return cutoff
            if is_displaced:
                bin = best_bin(bins, packing, copy, preference, shortcuts, stop_flag)
            if bin == NO_BIN:
                bin = least_overfull_bin(bins, packing, copy, is_open)
            move(bins, packing, state, copy, bin)
    if lacks_a_required_copy(bins, packing):
        return cutoff
    open_bins = np.flatnonzero(is_open)
    best: int = anneal(bins, packing, state, open_bins, bin_of, cutoff, schedule, seed, stop_flag)
    return best
