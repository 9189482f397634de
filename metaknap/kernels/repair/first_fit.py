"""From each ant's choice of items to their bins.

Each parcel in turn goes into the bin where it loses least, and of equal ones the first. For plain
knapsacks that loses nothing: list any packing bin by bin, and first fit packs it all.
"""

from typing import NamedTuple

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints, Items
from metaknap.kernels.numeric.randomness import substream, uniform
from metaknap.kernels.repair.bin_annealing import Schedule, anneal_homes
from metaknap.kernels.repair.decode import WANTED, verdict_on
from metaknap.kernels.repair.decode_tours import write_tour
from metaknap.kernels.state.bin_assignment import (
    BARRED,
    BROKEN,
    NOWHERE,
    TROUBLED,
    Placing,
    Stowage,
    clear,
    loss_in,
    move,
    new_stowage,
    overflow,
    profit_in_bins,
    table_cell,
)
from metaknap.kernels.state.solution_state import SolutionState

_MENDING_HEAT = 0.02
_BLOCK = 256  # Bins, which first fit can pass over together.
_UNKNOWN = np.iinfo(np.int64).min
_LAST_BINS = 20  # Once the time is up, only so many of each kind are looked at.


class Preference(NamedTuple):
    """How an ant chooses among the bins that have room."""

    scores: Floats  # (items, bins): each one's log attraction. With no rows, it does not choose.
    is_open: Flags
    seed: int


@jit
def stow_tours(
    placing: Placing,
    state: SolutionState,
    row_units: Floats,
    orders: tuple[Items, Ints],
    tours: tuple[Items, Ints, Ints, Flags],
    scores: Floats,
    effort: int,
    seed: int,
    stop_flag: Flags,
) -> Items:
    """Return each parcel's bin. `tours` keep the rows already, and are changed to fit the bins."""
    (wishes, wish_lengths), (items, lengths, profits, is_valid) = orders, tours
    parcels, bins = len(placing.owners), len(placing.kind_of)
    homes, stowage = (
        np.full((len(lengths), parcels), NOWHERE, np.int32),
        new_stowage(placing, row_units),
    )
    is_open, every_bin = np.ones(bins, np.bool_), np.arange(bins)
    mended, is_taken = np.empty(parcels, np.int64), np.empty(parcels, np.bool_)
    for ant in range(len(lengths)):
        if not is_valid[ant] or (ant and stop_flag[0]):
            is_valid[ant], lengths[ant], profits[ant] = False, 0, 0
            continue
        order = wishes[ant, : wish_lengths[ant]]
        preference = Preference(scores, is_open, substream(seed, ant))
        line = _line_up(placing, items[ant, : lengths[ant]], order, is_taken)
        left_over = stow(placing, stowage, state, line, preference, stop_flag)
        if left_over or stowage.tally[BROKEN]:
            left_over = _or_largest_first(placing, stowage, state, line, preference, stop_flag)
        if stowage.tally[BROKEN] and effort and not is_hopeless(placing, stowage):
            schedule = Schedule(effort * (200 + 10 * min(parcels, 2000)), _MENDING_HEAT, 0.0)
            dice, left_over = substream(preference.seed, -1), 1
            anneal_homes(placing, stowage, state, every_bin, mended, -1, schedule, dice, stop_flag)
        is_valid[ant] = not (stowage.tally[BROKEN] or (left_over and not effort))
        lengths[ant] = profits[ant] = 0
        if is_valid[ant]:
            if left_over:
                _fill_up(placing, stowage, state, order, preference, stop_flag)
            for parcel in range(parcels):
                homes[ant, parcel] = stowage.homes[parcel]
            profits[ant] = profit_in_bins(placing, stowage, state)
            lengths[ant] = write_tour(state, order, items[ant])
    return homes


@jit
def _line_up(placing: Placing, tour: Items, order: Items, is_waiting: Flags) -> Ints:
    """The parcels to pack. Those that the ant did not name come first, by falling size."""
    for parcel in range(len(is_waiting)):
        is_waiting[parcel] = placing.is_flipped[parcel] or placing.is_certain[parcel]
    for item in tour:
        is_waiting[item] = not placing.is_flipped[item]
    line, first = np.empty(len(is_waiting), np.int64), len(is_waiting)
    for item in order[::-1]:
        if is_waiting[item]:
            first, is_waiting[item] = first - 1, False
            line[first] = item
    for parcel in placing.largest_first[::-1]:
        if is_waiting[parcel]:
            first -= 1
            line[first] = parcel
    return line[first:]


@jit
def _or_largest_first(
    placing: Placing,
    stowage: Stowage,
    state: SolutionState,
    line: Ints,
    preference: Preference,
    stop_flag: Flags,
) -> int:
    """Pack the same parcels by falling size, unless that leaves them no better off."""
    is_listed, by_size, size = np.zeros(len(placing.owners), np.bool_), np.empty_like(line), 0
    for parcel in line:
        is_listed[parcel] = True
    for parcel in placing.largest_first:
        if is_listed[parcel]:
            by_size[size], size = parcel, size + 1
    broken = stowage.tally[BROKEN]
    left_over = stow(placing, stowage, state, by_size, preference, stop_flag)
    if (left_over or stowage.tally[BROKEN]) and stowage.tally[BROKEN] >= broken:
        return stow(placing, stowage, state, line, preference, stop_flag)
    return left_over


@jit
def stow(
    placing: Placing,
    stowage: Stowage,
    state: SolutionState,
    line: Ints,
    preference: Preference,
    stop_flag: Flags,
) -> int:
    """Pack these parcels alone. Return how many found no room; a certain one goes in even so."""
    clear(placing, stowage, state)
    left_over = 0
    lightest = np.full(len(stowage.held) // _BLOCK, _UNKNOWN)
    for parcel in line:
        home = _best_bin(placing, stowage, parcel, preference, lightest, stop_flag)
        left_over += home == NOWHERE
        if home == NOWHERE and placing.is_certain[parcel]:
            home = _least_overfull(placing, stowage, parcel, preference.is_open)
            stowage.tally[BROKEN] += home == NOWHERE
        move(placing, stowage, state, parcel, home)
        if 0 <= home // _BLOCK < len(lightest) and placing.n_per_bin:
            load = stowage.totals[home * placing.n_per_bin]  # An amount may be negative.
            lightest[home // _BLOCK] = min(lightest[home // _BLOCK], load)
    return left_over


@jit(allocates=False)
def is_hopeless(placing: Placing, stowage: Stowage) -> bool:
    """Whether some certain parcel may go in none of the bins."""
    for parcel in range(len(placing.owners)):
        if placing.is_certain[parcel] and stowage.homes[parcel] == NOWHERE:
            return True
    return False


@jit
def _fill_up(
    placing: Placing,
    stowage: Stowage,
    state: SolutionState,
    order: Items,
    preference: Preference,
    stop_flag: Flags,
) -> None:
    """Take each further item that gains and has room."""
    no_blocks = np.empty(0, np.int64)
    for item in order:
        is_out = stowage.homes[item] == NOWHERE and not placing.is_flipped[item]
        if not is_out or verdict_on(state, item) != WANTED:
            continue
        profit = profit_in_bins(placing, stowage, state)
        best = _best_bin(placing, stowage, item, preference, no_blocks, stop_flag)
        for home in (best, NOWHERE):
            move(placing, stowage, state, item, home)
            if not stowage.tally[BROKEN] and profit_in_bins(placing, stowage, state) >= profit:
                break


@jit(allocates=False)
def _best_bin(
    placing: Placing,
    stowage: Stowage,
    parcel: int,
    preference: Preference,
    lightest: Ints,
    stop_flag: Flags,
) -> int:
    """Of those with room. One that must be filled further comes before all others."""
    if placing.owners[parcel] < 0:
        return 0
    chooses = parcel < len(preference.scores)
    best, least, best_is_short = NOWHERE, np.inf, False
    for kind in range(len(placing.costs)):
        first, end = placing.kind_starts[kind], placing.kind_starts[kind + 1]
        loss = loss_in(placing, first, parcel)
        if loss == BARRED:
            continue
        if stop_flag[0]:
            first = max(first, _first_empty(stowage, first, end) - _LAST_BINS)
        first = _past_full_blocks(placing, stowage, parcel, kind, first, end, lightest)
        first = _first_with_room(placing, stowage, parcel, kind, first, end)
        for home in range(first, end):
            if preference.is_open[home] and not overflow(placing, stowage, parcel, home):
                is_short = placing.breaks_when_empty[kind] and stowage.faults[home] > 0
                harm = loss + placing.openings[kind] * (not stowage.held[home])
                if chooses:  # The least of these keys is a draw from the roulette wheel.
                    noise = uniform(preference.seed, parcel * len(stowage.held) + home)
                    harm = np.log(-np.log(1 - noise)) - preference.scores[parcel, home]
                if is_short > best_is_short or (is_short == best_is_short and harm < least):
                    best, least, best_is_short = home, harm, is_short
                if not (chooses or (stowage.tally[TROUBLED] and not is_short)):
                    if not harm:
                        return best
                    if stowage.held[home]:
                        break
            is_empty = preference.is_open[home] and not stowage.held[home]
            if is_empty and not (chooses or placing.is_needed[kind]):
                break  # The rest are as empty.
    return best


@jit(allocates=False)
def _past_full_blocks(
    placing: Placing, stowage: Stowage, parcel: int, kind: int, first: int, end: int, lightest: Ints
) -> int:
    """Skip the bins that are too full in the first limit.

    No bin of block b has a load under `lightest[b]`. A block that was searched in vain gets its
    true least load there, so that later parcels need not search it.
    """
    cell, stride = table_cell(placing, kind, parcel), placing.n_per_bin
    entry = placing.starts[cell]
    has_entry = entry < placing.starts[cell + np.uint64(1)]
    if not (len(lightest) and stride and has_entry):
        return first
    if placing.limits[entry] != 0 or placing.amounts[entry] <= 0:
        return first
    most = placing.at_most[kind, 0] - placing.amounts[entry]
    for block in range(first // _BLOCK, min(end // _BLOCK, len(lightest))):
        if lightest[block] <= most:
            least = np.iinfo(np.int64).max
            for home in range(block * _BLOCK, (block + 1) * _BLOCK):
                load = stowage.totals[np.uint64(home * stride)]
                if load <= most and home >= first:
                    return home
                least = min(least, load)
            lightest[block] = least
        first = (block + 1) * _BLOCK
    return first


@jit(allocates=False)
def _first_with_room(
    placing: Placing, stowage: Stowage, parcel: int, kind: int, first: int, end: int
) -> int:
    """Skip the bins that are too full in some limit. Among thousands, most are."""
    cell, totals, stride = table_cell(placing, kind, parcel), stowage.totals, placing.n_per_bin
    entries = placing.starts[cell], placing.starts[cell + np.uint64(1)]
    entry, passed = entries[0], 0
    while first < end and passed < entries[1] - entries[0]:
        limit, amount = placing.limits[entry], placing.amounts[entry]
        most, before = placing.at_most[kind, limit] - amount, first
        while (
            limit < stride
            and amount > 0
            and first < end
            and totals[np.uint64(first * stride + limit)] > most
        ):
            first += 1
        passed = passed + 1 if first == before else 1
        entry = entry + 1 if entry + 1 < entries[1] else entries[0]
    return first


@jit(allocates=False)
def _first_empty(stowage: Stowage, low: int, high: int) -> int:
    """Bins of a kind fill from the first on."""
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if stowage.held[middle] else (low, middle)
    return low


@jit(allocates=False)
def _least_overfull(placing: Placing, stowage: Stowage, parcel: int, is_open: Flags) -> int:
    best, least = NOWHERE, np.inf
    for home in range(len(is_open)):
        if is_open[home] and loss_in(placing, home, parcel) != BARRED:
            excess = overflow(placing, stowage, parcel, home)
            if excess < least:
                best, least = home, excess
    return best


@jit
def profit_as_stowed(placing: Placing, state: SolutionState, row_units: Floats, homes: Ints) -> int:
    """With each parcel in just that bin, or −1 if that is not valid."""
    stowage = new_stowage(placing, row_units)
    clear(placing, stowage, state)
    for parcel, home in enumerate(homes):
        if loss_in(placing, home, parcel) == BARRED:
            return -1
        move(placing, stowage, state, parcel, home)
    if stowage.tally[BROKEN] or is_hopeless(placing, stowage):
        return -1
    return profit_in_bins(placing, stowage, state)


@jit
def rearrange(
    placing: Placing,
    state: SolutionState,
    row_units: Floats,
    homes: Ints,
    is_open: Flags,
    record: int,
    schedule: Schedule,
    seed: int,
    stop_flag: Flags,
) -> int:
    """Anneal from `homes`, in the open bins. Return the record; if it is new, `homes` has it.

    A parcel whose bin is closed first goes where there is room, or else where it overflows least.
    """
    stowage = new_stowage(placing, row_units)
    preference = Preference(np.empty((0, 0)), is_open, seed)
    no_blocks = np.empty(0, np.int64)
    clear(placing, stowage, state)
    for is_displaced in (False, True):
        for parcel in placing.largest_first:
            home = homes[parcel]
            may_stay = home >= 0 and is_open[home] and loss_in(placing, home, parcel) != BARRED
            if home != NOWHERE and may_stay != is_displaced:
                if stop_flag[0]:
                    return record
                if is_displaced:
                    home = _best_bin(placing, stowage, parcel, preference, no_blocks, stop_flag)
                if home == NOWHERE:
                    home = _least_overfull(placing, stowage, parcel, is_open)
                move(placing, stowage, state, parcel, home)
    if is_hopeless(placing, stowage):
        return record
    open_bins = np.flatnonzero(is_open)
    best: int = anneal_homes(
        placing, stowage, state, open_bins, homes, record, schedule, seed, stop_flag
    )
    return best
