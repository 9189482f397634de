"""A depth-first search for the ways to fill one bin, under any limits."""

from typing import NamedTuple

import numpy as np

from metaknap.kernels import Floats, Ints, jit
from metaknap.kernels.state.bin_data import NO_INDICATOR


class BinRows(NamedTuple):
    """The limits on one bin. Item j has the entries from `starts[j]` up to `starts[j + 1]`."""

    starts: Ints
    limits: Ints
    amounts: Ints
    indicators: Ints
    at_least: Ints
    at_most: Ints
    n_indicators: int


class Candidates(NamedTuple):
    """Items by falling value for their weight in a surrogate constraint, whose capacity is 1."""

    items: Ints
    values: Ints
    weights: Floats
    most: Ints  # Copies.


class Found(NamedTuple):
    """Room for the patterns, laid out as in a `PatternList`."""

    values: Ints
    starts: Ints
    items: Ints
    counts: Ints


class _State(NamedTuple):
    totals: Ints
    least_ahead: Ints  # What the undecided items could still add to each total.
    most_ahead: Ints
    indicator_counts: Ints


@jit
def search_patterns(
    rows: BinRows, candidates: Candidates, least: int, seeks_best: bool, nodes: int, found: Found
) -> tuple[int, bool, int, float]:
    """List the patterns of at least that value. If it `seeks_best`, each must beat the last.

    Return how many it found, whether it finished, the nodes that are left, and a first bound.
    """
    items, values, weights, most = candidates
    state = _empty_state(rows, candidates)
    for limit in range(len(rows.at_most)):
        if not _can_be_met(rows, state, limit):
            return 0, True, nodes, 0.0
    first_bound = _bound(rows, state, candidates, 0, 1.0)

    counts = np.zeros(len(items), np.int64)
    n_found = 0
    value = 0
    room = 1.0
    depth = 0
    is_descending = True
    has_changed = True  # Passing over an item that has no room leaves the bound as it is.
    while depth >= 0:
        nodes -= 1
        if nodes < 0:
            return n_found, False, 0, first_bound

        if (
            is_descending
            and has_changed
            and value + _bound(rows, state, candidates, depth, room) < least
        ):
            is_descending = False
            depth -= 1
        elif is_descending and depth == len(items):
            if value >= least:
                if seeks_best:
                    least = value + 1
                    n_found = min(n_found, len(found.values) - 1)
                if not _record(found, n_found, items, counts, value):
                    return n_found, False, nodes, first_bound
                n_found += 1
            is_descending = False
            depth -= 1
        else:
            # An item begins with all the copies that fit, and loses one at each return.
            item = items[depth]
            if is_descending:
                _count_ahead(rows, state, item, most[depth], -1)
                new_count = _copies_that_fit(rows, state, item, most[depth])
            else:
                new_count = counts[depth] - 1
            change = max(new_count, 0) - counts[depth]
            has_changed = change != 0
            if has_changed:
                _change_copies(rows, state, item, counts[depth], change)
                counts[depth] += change
                value += change * values[depth]
                room -= change * weights[depth]

            is_descending = new_count >= 0 and _keeps_its_limits(rows, state, item)
            if is_descending:
                depth += 1
            elif new_count < 0:
                _count_ahead(rows, state, item, most[depth], 1)
                depth -= 1
    return n_found, True, nodes, first_bound


@jit
def _empty_state(rows: BinRows, candidates: Candidates) -> _State:
    totals = np.zeros(len(rows.at_most), np.int64)
    state = _State(totals, totals.copy(), totals.copy(), np.zeros(rows.n_indicators, np.int64))
    for place, item in enumerate(candidates.items):
        _count_ahead(rows, state, item, candidates.most[place], 1)
    return state


@jit(allocates=False)
def _bound(rows: BinRows, state: _State, candidates: Candidates, first: int, room: float) -> float:
    """Dantzig's, on the items from `first` on that fit. It allows for its rounding errors."""
    items, values, weights, most = candidates
    room += 1e-7
    bound = 0.0
    for place in range(first, len(values)):
        if values[place] <= 0:
            break
        copies = float(_copies_that_fit(rows, state, items[place], most[place]))
        if weights[place] * copies > max(room, 0.0):
            bound += values[place] * room / weights[place]
            break
        bound += values[place] * copies
        room -= weights[place] * copies
    return bound * (1 + 1e-9)


@jit(allocates=False)
def _count_ahead(rows: BinRows, state: _State, item: int, most: int, sign: int) -> None:
    for entry in range(rows.starts[item], rows.starts[item + 1]):
        limit = np.uint64(rows.limits[entry])
        reach = rows.amounts[entry] * (most if rows.indicators[entry] == NO_INDICATOR else 1)
        state.least_ahead[limit] += sign * min(reach, 0)
        state.most_ahead[limit] += sign * max(reach, 0)


@jit(allocates=False)
def _copies_that_fit(rows: BinRows, state: _State, item: int, most: int) -> int:
    """Each of its amounts is looked at alone, so fewer may truly fit."""
    fitting = most
    for entry in range(rows.starts[item], rows.starts[item + 1]):
        limit = np.uint64(rows.limits[entry])
        amount = rows.amounts[entry]
        room = rows.at_most[limit] - state.totals[limit] - state.least_ahead[limit]
        if rows.indicators[entry] != NO_INDICATOR:
            if amount < 0:  # It makes room, so every count must be tried.
                return most
            if amount > room and not state.indicator_counts[rows.indicators[entry]]:
                fitting = 0
        elif amount > 0 and amount * fitting > room:
            fitting = max(room // amount, 0)
    return fitting


@jit(allocates=False)
def _change_copies(rows: BinRows, state: _State, item: int, before: int, change: int) -> None:
    enters_or_leaves = before == 0 or before + change == 0
    step = 1 if before == 0 else -1
    for entry in range(rows.starts[item], rows.starts[item + 1]):
        limit = np.uint64(rows.limits[entry])
        indicator = rows.indicators[entry]
        if indicator == NO_INDICATOR:
            state.totals[limit] += change * rows.amounts[entry]
        elif enters_or_leaves:
            holders = state.indicator_counts[indicator]
            state.indicator_counts[indicator] += step
            if holders == 0 or holders + step == 0:
                state.totals[limit] += step * rows.amounts[entry]


@jit(allocates=False)
def _keeps_its_limits(rows: BinRows, state: _State, item: int) -> bool:
    for entry in range(rows.starts[item], rows.starts[item + 1]):
        if not _can_be_met(rows, state, rows.limits[entry]):
            return False
    return True


@jit(allocates=False)
def _can_be_met(rows: BinRows, state: _State, signed: int) -> bool:
    limit = np.uint64(signed)
    total = state.totals[limit]
    is_over = total + state.least_ahead[limit] > rows.at_most[limit]
    is_short = total + state.most_ahead[limit] < rows.at_least[limit]
    return not (is_over or is_short)


@jit(allocates=False)
def _record(found: Found, pattern: int, items: Ints, counts: Ints, value: int) -> bool:
    """Return False if there is no room for it."""
    end = found.starts[pattern]
    if pattern == len(found.values) or end + len(items) > len(found.items):
        return False
    for place, count in enumerate(counts):
        if count:
            found.items[end] = items[place]
            found.counts[end] = count
            end += 1
    found.values[pattern] = value
    found.starts[pattern + 1] = end
    return True
