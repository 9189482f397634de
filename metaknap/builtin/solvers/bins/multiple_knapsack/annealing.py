"""Simulated annealing that repacks bins, and swaps parcels with those that are left out.

A step takes one bin, and another or the parcels left out. It makes the best exchange of up to two
parcels for up to two. A bin may be overfull for a while, at a price, since an exact fit is
seldom one exchange away from another.
"""

from typing import NamedTuple

import numpy as np

from metaknap import Colony
from metaknap.builtin.solvers.bins.multiple_knapsack.bundles import (
    MOST_BUNDLES,
    Bundles,
    bundle,
    draw_from_bin,
    draw_left_out,
    new_bundles,
)
from metaknap.builtin.solvers.bins.multiple_knapsack.packing import (
    OUT,
    Packing,
    empty_packing,
    move,
    overfill,
)
from metaknap.kernels import Flags, Floats, Ints, Rows, jit, shift_totals, substream, uniform
from metaknap.problem.bin_model import BinModel

_OVERFILL = 2.0  # What overfilling costs, beside what that room is worth.
_HARSHEST = 1000.0  # How many times dearer it has become by the last step.
_TRIES_FOR_OVERFULL = 8


class Cooling(NamedTuple):
    steps: int
    heat: float  # The first temperature, in mean profits.
    share_out: float  # Of the steps, those that exchange with the parcels left out.


class _Selection(NamedTuple):
    """What matters when parcels enter or leave the bins altogether."""

    gains: Ints  # Of packing each parcel.
    is_flipped: Flags
    by_promise: Ints  # The parcels that may be left out.
    rows: Rows
    totals: Ints


class _Exchange(NamedTuple):
    given: Bundles  # By the first bin.
    taken: Bundles  # From the second.
    costs: Floats


def spread(bins: BinModel, items: Ints, stop_flag: Flags) -> Ints:
    """Each parcel of this choice, largest first, into the bin that it suits best, full or not."""
    taken = np.zeros(len(bins.as_knapsacks[0]), bool)
    taken[items] = True
    is_packed = taken != bins.bins.is_complemented
    parcels = bins.bins.largest_first[is_packed[bins.bins.largest_first]]
    return _spread(parcels, bins.as_knapsacks[0], bins.as_knapsacks[1], stop_flag)


@jit
def _spread(parcels: Ints, sizes: Ints, capacities: Ints, stop_flag: Flags) -> Ints:
    homes, room = np.full(len(sizes), OUT), capacities.astype(np.float64)
    for parcel in parcels:
        most, homes[parcel] = -np.inf, 0
        for home in range(0 if stop_flag[0] else len(room)):
            left = np.inf
            for k in range(room.shape[1]):
                left = min(left, (room[home, k] - sizes[parcel, k]) / max(capacities[0, k], 1))
            if left > most:
                most, homes[parcel] = left, home
        for k in range(room.shape[1]):
            room[homes[parcel], k] -= sizes[parcel, k]
    return homes


def repack(colony: Colony, bins: BinModel, homes: Ints, schedule: Cooling) -> None:
    """Anneal from `homes`, whose choice must keep the rows, and offer the best packing met."""
    problem, (parcels, d), n = colony.instance, bins.as_knapsacks[0].shape, colony.instance.n_items
    if not parcels:
        return
    signs = np.where(bins.bins.is_complemented, -1, 1)
    gains = signs * np.append(problem.profits, np.zeros(parcels - n, np.int64))
    by_promise = np.argsort(-colony.relaxation.reduced_costs * signs[:n], kind="stable")
    taken = (homes[:n] != OUT) != bins.bins.is_complemented[:n]
    selection = _Selection(
        gains, bins.bins.is_complemented, by_promise, problem.rows, problem.rows.totals(taken)
    )

    mean_gain = max(float(np.abs(gains).mean()), 1.0)
    worth_of_room = mean_gain / np.maximum(bins.as_knapsacks[0].mean(axis=0), 1e-9) / d
    best = homes.copy()
    has_improved = _anneal(
        empty_packing(bins, _OVERFILL * worth_of_room),
        selection,
        _Exchange(new_bundles(d), new_bundles(d), np.empty(MOST_BUNDLES)),
        bins.as_knapsacks[1],
        best,
        int(problem.profits @ taken) - colony.to_beat,
        colony.bound - colony.to_beat,
        schedule._replace(heat=schedule.heat * mean_gain),
        colony.new_seed(),
        colony.stop_flag,
    )
    if has_improved:
        taken = (best[:n] != OUT) != bins.bins.is_complemented[:n]
        colony.offer(np.flatnonzero(taken), homes=best, by="repack")


@jit(allocates=False)
def _anneal(
    packing: Packing,
    selection: _Selection,
    exchange: _Exchange,
    capacities: Ints,
    best: Ints,
    lead: int,
    most_lead: int,
    schedule: Cooling,
    seed: int,
    stop_flag: Flags,
) -> bool:
    """Begin with the homes in `best`, whose profit is `lead` above the one to beat."""
    for parcel in range(len(best)):
        move(packing, parcel, best[parcel])
    overfull = record = 0
    for home in range(len(capacities)):
        overfull += overfill(packing, home) > 0
    for step in range(schedule.steps + 1):
        if not overfull and lead > record:
            record = lead
            for parcel in range(len(best)):
                best[parcel] = packing.homes[parcel]
        if record >= most_lead or stop_flag[0]:
            break
        dice, left = substream(seed, step), 1 - step / schedule.steps
        first, second = _pick_bins(packing, overfull > 0 and step % 2 == 1, schedule, dice)
        if second == OUT and not (len(selection.by_promise) and schedule.share_out):
            break
        # Overfilling gets dearer towards the end, so that the last packings are valid.
        harshness, temperature = _HARSHEST ** max(1 - 4 * left, 0), schedule.heat * left
        counts = _draw(packing, selection, exchange, first, second, capacities[first, 0], dice)
        noise = 1e-3 * schedule.heat + temperature
        cost, given, taken = _cheapest(
            packing, exchange, counts, first, second, harshness, noise, dice
        )
        before = overfill(packing, first), overfill(packing, second)
        if cost - harshness * (before[0] + before[1]) > -temperature * np.log(1 - uniform(dice, 4)):
            continue
        going, coming = exchange.given.parcels[given], exchange.taken.parcels[taken]
        if second == OUT:
            if not _keeps_rows(selection, going, coming):
                continue
            lead += _gain_of(selection, coming) - _gain_of(selection, going)
        _move_bundle(packing, going, second)
        _move_bundle(packing, coming, first)
        overfull += int(overfill(packing, first) > 0) - int(before[0] > 0)
        overfull += int(overfill(packing, second) > 0) - int(before[1] > 0)
    return record > 0


@jit(allocates=False)
def _pick_bins(
    packing: Packing, seeks_overfull: bool, schedule: Cooling, dice: int
) -> tuple[int, int]:
    count = len(packing.held)
    first = int(uniform(dice, 0) * count)
    for attempt in range(_TRIES_FOR_OVERFULL if seeks_overfull else 0):
        if overfill(packing, first):
            break
        first = int(uniform(dice, -1 - attempt) * count)
    if count == 1 or uniform(dice, 2) < schedule.share_out:
        return first, OUT
    second = int(uniform(dice, 1) * (count - 1))
    return first, second + (second >= first)


@jit(allocates=False)
def _draw(
    packing: Packing,
    selection: _Selection,
    exchange: _Exchange,
    first: int,
    second: int,
    largest: int,
    dice: int,
) -> tuple[int, int]:
    """Fill both sides of the exchange, and return how many bundles each has."""
    given, taken, sizes = exchange.given, exchange.taken, packing.sizes
    ours, theirs = substream(dice, 5), substream(dice, 6)
    if second == OUT:  # The parcels that every choice packs must then stay.
        giving = draw_from_bin(packing, first, len(selection.by_promise), ours, given.drawn)
        taking = draw_left_out(packing, selection.by_promise, largest, theirs, taken.drawn)
    else:
        giving = draw_from_bin(packing, first, len(sizes), ours, given.drawn)
        taking = draw_from_bin(packing, second, len(sizes), theirs, taken.drawn)
    gain_factor = 1.0 if second == OUT else 0.0
    return (
        bundle(given, giving, sizes, selection.gains, gain_factor),
        bundle(taken, taking, sizes, selection.gains, gain_factor),
    )


@jit(allocates=False)
def _cheapest(
    packing: Packing,
    exchange: _Exchange,
    counts: tuple[int, int],
    first: int,
    second: int,
    harshness: float,
    noise: float,
    dice: int,
) -> tuple[float, int, int]:
    """The least loss of profit plus overfill afterwards, and the two bundles that give it."""
    given, taken, costs = exchange
    least, cost, chosen = np.inf, np.inf, (0, 0)
    for one in range(counts[0]):
        for other in range(counts[1]):
            costs[other] = given.gains[one] - taken.gains[other]
        for k in range(len(packing.prices)):
            price = harshness * packing.prices[k]
            here = packing.excess[first, k] - given.sizes[k, one]
            there = -np.inf if second == OUT else packing.excess[second, k] + given.sizes[k, one]
            for other in range(counts[1]):
                size = taken.sizes[k, other]
                costs[other] += price * (max(here + size, 0.0) + max(there - size, 0.0))
        luck = noise * uniform(dice, 10 + one)
        is_empty = one == counts[0] - 1  # Nothing for nothing is no exchange.
        for other in range(counts[1] - is_empty):
            if costs[other] + luck < least:
                least, cost, chosen = costs[other] + luck, costs[other], (one, other)
    return cost, chosen[0], chosen[1]


@jit(allocates=False)
def _keeps_rows(selection: _Selection, going: Ints, coming: Ints) -> bool:
    """Count the exchange in the rows' totals, unless it breaks one."""
    if _count_in(selection, going, -1) + _count_in(selection, coming, 1) == 0:
        return True
    _count_in(selection, going, 1)
    _count_in(selection, coming, -1)
    return False


@jit(allocates=False)
def _count_in(selection: _Selection, parcels: Ints, sign: int) -> int:
    broken = 0
    for parcel in parcels:
        if parcel != OUT:
            copies = -sign if selection.is_flipped[parcel] else sign
            broken += shift_totals(selection.rows, selection.totals, parcel, copies)
    return broken


@jit(allocates=False)
def _gain_of(selection: _Selection, parcels: Ints) -> int:
    gain = 0
    for parcel in parcels:
        if parcel != OUT:
            gain += selection.gains[parcel]
    return gain


@jit(allocates=False)
def _move_bundle(packing: Packing, parcels: Ints, target: int) -> None:
    for parcel in parcels:
        if parcel != OUT:
            move(packing, parcel, target)
