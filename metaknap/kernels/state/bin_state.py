"""A bin assignment together with its solution state, and the penalty for what they violate.

Moving a copy flips its item if need be, and keeps each total that it touches up to date. Any
limit may then be violated.
"""

from typing import NamedTuple

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.numeric.arrays import Floats, Ints
from metaknap.kernels.state.bin_assignment import (
    NO_BIN,
    BinAssignment,
    empty_the_bins,
    insert,
    new_assignment,
    remove,
)
from metaknap.kernels.state.bin_data import (
    NO_INDICATOR,
    NO_LIMIT,
    BinData,
    entries_in,
    loss_in,
    violation,
)
from metaknap.kernels.state.solution_state import (
    SolutionState,
    empty_out,
    entries_of,
    flip,
    profit_of,
)

# The places of `BinState.tally`.
VIOLATIONS = 0  # How many limits and rows are violated.
VIOLATED_BINS = 1
LOSSES = 2
BIN_COSTS = 3

_LEAST_VIOLATION = 0.2  # What violating a limit at all counts, beside one item's worth of it.


class BinState(NamedTuple):
    """Each penalty weight is the price of violating its limit by one unit."""

    assignment: BinAssignment
    penalty_weights: Floats  # Shaped as `assignment.totals`.
    joint_totals: Ints  # Of the limits on all bins together.
    joint_weights: Floats
    row_weights: Floats  # For the rows of the solution state.
    row_units: Floats  # One item's worth of each row.
    violations: Ints  # How many limits each bin violates.
    violated_bins: Ints  # Those that violate any stand first.
    place: Ints  # Each bin's place among those.
    tally: Ints
    indicator_counts: Ints  # How many copies set each, at the place that `_count_of` gives.


@jit
def new_bin_state(bins: BinData, row_units: Floats) -> BinState:
    """It must be cleared before it is used."""
    n_bins = len(bins.type_of)
    n_joint = len(bins.units) - bins.n_per_bin
    return BinState(
        new_assignment(len(bins.user_items), np.empty((n_bins, bins.n_per_bin), np.int64)),
        np.empty((n_bins, bins.n_per_bin)),
        np.empty(n_joint, np.int64),
        np.empty(n_joint),
        np.empty(len(row_units)),
        row_units,
        np.empty(n_bins, np.int64),
        np.empty(n_bins, np.int64),
        np.empty(n_bins, np.int64),
        np.empty(4, np.int64),
        np.empty(n_bins * bins.n_indicators_per_bin + bins.n_joint_indicators, np.int64),
    )


@jit(allocates=False)
def clear(bins: BinData, packing: BinState, state: SolutionState) -> None:
    """Leave every copy out, and set each penalty to 1 for an item's worth."""
    empty_the_bins(packing.assignment)
    for place in range(len(packing.tally)):
        packing.tally[place] = 0
    for place in range(len(packing.indicator_counts)):
        packing.indicator_counts[place] = 0

    for bin in range(len(bins.type_of)):
        packing.violations[bin] = 0
        for limit in range(bins.n_per_bin):
            packing.assignment.totals[bin, limit] = 0
            packing.penalty_weights[bin, limit] = 1 / bins.units[limit]
        if bins.is_always_used[bins.type_of[bin]]:
            _count_empty_bin(bins, packing, bin, 1)

    for joint in range(len(packing.joint_totals)):
        limit = bins.n_per_bin + joint
        packing.joint_totals[joint] = 0
        packing.joint_weights[joint] = 1 / bins.units[limit]
        if violation(bins, 0, limit, 0):
            packing.tally[VIOLATIONS] += 1

    empty_out(state)
    for item in range(len(state.place)):
        if bins.is_complemented[item]:
            flip(state, item)
    for row in range(len(state.totals)):
        packing.row_weights[row] = 1 / packing.row_units[row]
        if row_violation(state, row, state.totals[row]):
            packing.tally[VIOLATIONS] += 1


@jit(allocates=False)
def row_violation(state: SolutionState, row: int, total: int) -> int:
    rows = state.rows
    at = np.uint64(row)
    return int(max(total - rows.at_most[at], 0) + max(rows.at_least[at] - total, 0))


@jit(allocates=False)
def profit_in_bins(bins: BinData, packing: BinState, state: SolutionState) -> int:
    lost = packing.tally[LOSSES] + packing.tally[BIN_COSTS]
    if bins.peak_limit != NO_LIMIT:
        peak = 0
        for bin in range(len(bins.type_of)):
            peak = max(peak, packing.assignment.totals[bin, bins.peak_limit])
        lost += peak
    return int(profit_of(state) + bins.offset - lost)


@jit(allocates=False)
def move(bins: BinData, packing: BinState, state: SolutionState, copy: int, target: int) -> float:
    """Return by how much the penalty rises. The copy must be allowed there."""
    source = packing.assignment.bin_of[copy]
    rise = 0.0
    enters_or_leaves = (source == NO_BIN) != (target == NO_BIN)
    if enters_or_leaves and copy < len(state.place):
        rise += _flip_item(packing, state, copy)
    if bins.user_items[copy] < 0:
        packing.assignment.bin_of[copy] = target
        return rise
    for sign in (-1, 1):  # One call of `_add`, which is long, serves both.
        bin = source if sign < 0 else target
        if bin != NO_BIN:
            rise += _add(bins, packing, copy, bin, sign)
    return rise


@jit(allocates=False)
def _change_in_violations(old: int, new: int) -> int:
    return int(new > 0) - int(old > 0)


@jit(allocates=False)
def _flip_item(packing: BinState, state: SolutionState, item: int) -> float:
    rows = state.rows
    sign = 1 if state.place[item] < 0 else -1
    rise = 0.0
    for entry in entries_of(rows, item):
        row = rows.item_rows[entry]
        old = row_violation(state, row, state.totals[row])
        new = row_violation(state, row, state.totals[row] + sign * rows.item_amounts[entry])
        change = _change_in_violations(old, new)
        fixed_part = change * _LEAST_VIOLATION * packing.row_units[row]
        rise += packing.row_weights[row] * (new - old + fixed_part)
        packing.tally[VIOLATIONS] += change
    flip(state, item)
    return rise


@jit(allocates=False)
def _add(bins: BinData, packing: BinState, copy: int, bin: int, sign: int) -> float:
    """Put the copy in, or with a `sign` of −1, take it out."""
    assignment = packing.assignment
    bin_type = bins.type_of[bin]
    rise = 0.0
    in_this_bin = 0
    for entry in entries_in(bins, bin_type, copy):
        if bins.indicators[entry] != NO_INDICATOR:
            place = _count_of(bins, bins.indicators[entry], bin)
            before = packing.indicator_counts[place]
            packing.indicator_counts[place] = before + sign
            if before and before + sign:  # It was set, and still is.
                count = max(before, before + sign)
                rise += sign * _worth_of_unsetting(bins, packing, entry, bin) / count
                continue
        limit = bins.limits[entry]
        amount = sign * bins.amounts[entry]
        if limit < bins.n_per_bin:
            cell = np.uint64(bin), np.uint64(limit)
            total = assignment.totals[cell]
            weight = packing.penalty_weights[cell]
            assignment.totals[cell] = total + amount
        else:
            joint = np.uint64(limit - bins.n_per_bin)
            total = packing.joint_totals[joint]
            weight = packing.joint_weights[joint]
            packing.joint_totals[joint] = total + amount
        old = violation(bins, bin_type, limit, total)
        new = violation(bins, bin_type, limit, total + amount)
        change = _change_in_violations(old, new)
        rise += weight * (new - old + change * _LEAST_VIOLATION * bins.units[limit])
        if limit < bins.n_per_bin:
            in_this_bin += change
        else:
            packing.tally[VIOLATIONS] += change
    _count_violations(packing, bin, in_this_bin)
    packing.tally[LOSSES] += sign * loss_in(bins, bin, copy)

    if sign > 0:
        opens_or_closes = assignment.counts[bin] == 0
        insert(assignment, copy, bin)
    else:
        remove(assignment, copy)
        opens_or_closes = assignment.counts[bin] == 0
    if opens_or_closes:
        packing.tally[BIN_COSTS] += sign * bins.costs[bin_type]
        if not bins.is_always_used[bin_type]:
            rise += _count_empty_bin(bins, packing, bin, sign)
    return rise


@jit(allocates=False)
def _worth_of_unsetting(bins: BinData, packing: BinState, entry: int, bin: int) -> float:
    """What the entry's indicator adds to the penalty, in a bin that is over its limit.

    Only the last copy to leave would earn that, and no search would find the way there. So each
    that leaves earns a share, which is larger the fewer there are.
    """
    limit = bins.limits[entry]
    if limit >= bins.n_per_bin:
        return 0.0
    if packing.assignment.totals[bin, limit] <= bins.at_most[bins.type_of[bin], limit]:
        return 0.0
    return float(packing.penalty_weights[bin, limit] * bins.amounts[entry])


@jit(allocates=False)
def _count_of(bins: BinData, indicator: int, bin: int) -> int:
    """The counts of each bin stand together, and those over all bins come last."""
    if indicator >= bins.n_indicators_per_bin:
        bin = len(bins.type_of) - 1
    return bin * bins.n_indicators_per_bin + indicator


@jit(allocates=False)
def _count_empty_bin(bins: BinData, packing: BinState, bin: int, sign: int) -> float:
    """Begin or cease to count the limits that totals of 0 violate."""
    bin_type = bins.type_of[bin]
    rise = 0.0
    if not bins.is_violated_when_empty[bin_type]:
        return rise
    change = 0
    for limit in range(bins.n_per_bin):
        shortfall = violation(bins, bin_type, limit, 0)
        if shortfall:
            weight = packing.penalty_weights[bin, limit]
            rise += sign * weight * (shortfall + _LEAST_VIOLATION * bins.units[limit])
            change += sign
    _count_violations(packing, bin, change)
    return rise


@jit(allocates=False)
def _count_violations(packing: BinState, bin: int, change: int) -> None:
    if not change:
        return
    listed, place, tally = packing.violated_bins, packing.place, packing.tally
    if not packing.violations[bin]:
        listed[tally[VIOLATED_BINS]] = bin
        place[bin] = tally[VIOLATED_BINS]
        tally[VIOLATED_BINS] += 1
    packing.violations[bin] += change
    tally[VIOLATIONS] += change
    if not packing.violations[bin]:
        tally[VIOLATED_BINS] -= 1
        last = listed[tally[VIOLATED_BINS]]
        listed[place[bin]] = last
        place[last] = place[bin]


@jit(allocates=False)
def amount_added(bins: BinData, packing: BinState, entry: int, bin: int) -> int:
    """What one of a copy's entries would add to its limit, if the copy went into that bin."""
    indicator = bins.indicators[entry]
    if indicator != NO_INDICATOR and packing.indicator_counts[_count_of(bins, indicator, bin)]:
        return 0
    return int(bins.amounts[entry])


@jit(allocates=False)
def overflow(bins: BinData, packing: BinState, copy: int, bin: int) -> float:
    """By how many items' worth putting it there would pass the limits that it counts towards."""
    bin_type = bins.type_of[bin]
    excess = 0.0
    entries = entries_in(bins, bin_type, copy)
    amount = 0
    for entry in entries:
        limit = bins.limits[entry]
        amount += amount_added(bins, packing, entry, bin)
        following = entry + np.uint64(1)
        if not amount or (following < entries.stop and bins.limits[following] == limit):
            continue
        if limit < bins.n_per_bin:
            total = packing.assignment.totals[np.uint64(bin), np.uint64(limit)] + amount
        else:
            total = packing.joint_totals[np.uint64(limit - bins.n_per_bin)] + amount
        at = np.uint64(bin_type), np.uint64(limit)
        beyond = total - bins.at_most[at] if amount > 0 else bins.at_least[at] - total
        if beyond > 0:
            excess += beyond / bins.units[limit]
        amount = 0
    return excess


@jit(allocates=False)
def lacks_a_required_copy(bins: BinData, packing: BinState) -> bool:
    """Then that copy may go in none of the bins."""
    for copy in range(len(bins.user_items)):
        if bins.is_required[copy] and packing.assignment.bin_of[copy] == NO_BIN:
            return True
    return False
