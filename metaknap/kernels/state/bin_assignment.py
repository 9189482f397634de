"""Parcels in bins: the part of a choice in the making that says where its items are.

A *parcel* is one copy of an item. Moving one flips its item in the state if need be, and keeps
each total that it touches up to date. Any limit may then be broken, at a penalty.
"""

from typing import NamedTuple

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints
from metaknap.kernels.state.solution_state import (
    SolutionState,
    empty_out,
    entries_of,
    flip,
    profit_of,
)

NOWHERE = -1  # As a bin: that of the parcels which are left out.
BARRED = -1  # As a loss: the item may not go there.
BROKEN, TROUBLED, LOST, PAID = 0, 1, 2, 3  # In `Stowage.tally`.
_LEAST_BREACH = 0.2  # What breaking a limit at all counts, beside one item's worth of it.


class Placing(NamedTuple):
    """Where each parcel may go, and what it adds there. This is `colony.instance.placing`.

    Bins are of *kinds*, and those of a kind stand together. Parcel i is the problem's item i, and
    any further ones are certain. A tour's profit is that of its items, plus `offset`, less its
    parcels' losses and the costs of its bins.

    Attributes:
        owners: `(parcels,)`: the user's item that each is a copy of, or −1 if it needs no room.
        is_flipped: `(parcels,)`: whether it is packed unless its item is taken, and not if it is.
        is_certain: `(parcels,)`: whether every choice packs it.
        largest_first: The parcels by falling size.
        kind_starts: Kind k has the bins from `kind_starts[k]` up to `kind_starts[k + 1]`.
        kind_of: Each bin's kind.
        costs: Of using a bin of each kind.
        is_needed: For each kind, whether its limits hold even in an empty bin.
        losses: `(kinds, user's items)`: how much less an item gains there than in its best bin, or
            −1 where it may not go. Plain knapsacks have one row for all kinds.
        at_least: `(kinds, limits)`. The first `n_per_bin` limits are on each bin, and the others
            on all together.
        at_most: Likewise.
        starts: Cell c of `losses`, counted row by row, adds `amounts[starts[c] : starts[c + 1]]`
            to those of `limits`.
    """

    owners: Ints
    is_flipped: Flags
    is_certain: Flags
    largest_first: Ints
    kind_starts: Ints
    kind_of: Ints
    costs: Ints
    openings: Floats  # The costs, for equal room.
    is_needed: Flags
    breaks_when_empty: Flags
    losses: Ints
    at_least: Ints
    at_most: Ints
    units: Floats  # One item's worth of each limit.
    starts: Ints
    limits: Ints
    amounts: Ints
    n_per_bin: int
    offset: int


class Stowage(NamedTuple):
    """Each bin's parcels are a linked ring, through a head that is numbered `parcels + bin`.

    `totals` has each bin's limits side by side, and then those on all bins.
    """

    homes: Ints
    after: Ints
    before: Ints
    held: Ints  # How many parcels each bin holds.
    totals: Ints
    prices: Floats  # Of breaking each of those by one unit.
    row_prices: Floats  # Likewise for the state's rows.
    row_units: Floats
    faults: Ints  # How many limits each bin breaks.
    troubled: Ints  # The bins that break any stand first.
    place: Ints  # Each bin's place among those.
    tally: Ints


@jit
def new_stowage(placing: Placing, row_units: Floats) -> Stowage:
    parcels, bins = len(placing.owners), len(placing.kind_of)
    cells = (bins - 1) * placing.n_per_bin + len(placing.units)
    return Stowage(
        np.empty(parcels, np.int64),
        np.empty(parcels + bins, np.int64),
        np.empty(parcels + bins, np.int64),
        np.empty(bins, np.int64),
        np.empty(cells, np.int64),
        np.empty(cells),
        np.empty(len(row_units)),
        row_units,
        np.empty(bins, np.int64),
        np.empty(bins, np.int64),
        np.empty(bins, np.int64),
        np.empty(4, np.int64),
    )


@jit(allocates=False)
def clear(placing: Placing, stowage: Stowage, state: SolutionState) -> None:
    """Leave every parcel out, and set each price to 1 for an item's worth."""
    for parcel in range(len(stowage.homes)):
        stowage.homes[parcel] = NOWHERE
    for entry in range(len(stowage.tally)):
        stowage.tally[entry] = 0
    for home in range(len(stowage.held)):
        head = len(stowage.homes) + home
        stowage.after[head] = stowage.before[head] = head
        stowage.held[home] = stowage.faults[home] = 0
        for limit in range(placing.n_per_bin):
            cell = cell_of(placing, home, limit)
            stowage.totals[cell], stowage.prices[cell] = 0, 1 / placing.units[limit]
        if placing.is_needed[placing.kind_of[home]]:
            _count_empty(placing, stowage, home, 1)
    for limit in range(placing.n_per_bin, len(placing.units)):
        cell = cell_of(placing, 0, limit)
        stowage.totals[cell], stowage.prices[cell] = 0, 1 / placing.units[limit]
        stowage.tally[BROKEN] += breach(placing, 0, limit, 0) > 0

    empty_out(state)
    for item in range(len(state.place)):
        if placing.is_flipped[item]:
            flip(state, item)
    for row in range(len(state.totals)):
        stowage.row_prices[row] = 1 / stowage.row_units[row]
        stowage.tally[BROKEN] += row_breach(state, row, state.totals[row]) > 0


@jit(allocates=False)
def cell_of(placing: Placing, home: int, limit: int) -> np.uint64:
    block = home if limit < placing.n_per_bin else len(placing.kind_of) - 1
    return np.uint64(block * placing.n_per_bin + limit)


@jit(allocates=False)
def table_cell(placing: Placing, kind: int, parcel: int) -> np.uint64:
    """Of `losses` and `starts`."""
    tables, items = placing.losses.shape
    return np.uint64(min(kind, tables - 1) * items + placing.owners[parcel])


@jit(allocates=False)
def loss_in(placing: Placing, home: int, parcel: int) -> int:
    if home == NOWHERE or placing.owners[parcel] < 0:
        return 0
    table = min(placing.kind_of[home], len(placing.losses) - 1)
    return int(placing.losses[np.uint64(table), np.uint64(placing.owners[parcel])])


@jit(allocates=False)
def breach(placing: Placing, kind: int, limit: int, total: int) -> int:
    at = np.uint64(kind), np.uint64(limit)
    return int(max(total - placing.at_most[at], 0) + max(placing.at_least[at] - total, 0))


@jit(allocates=False)
def row_breach(state: SolutionState, row: int, total: int) -> int:
    rows, at = state.rows, np.uint64(row)
    return int(max(total - rows.at_most[at], 0) + max(rows.at_least[at] - total, 0))


@jit(allocates=False)
def profit_in_bins(placing: Placing, stowage: Stowage, state: SolutionState) -> int:
    return int(profit_of(state) + placing.offset - stowage.tally[LOST] - stowage.tally[PAID])


@jit(allocates=False)
def move(
    placing: Placing, stowage: Stowage, state: SolutionState, parcel: int, target: int
) -> float:
    """Return by how much the penalty rises. The parcel must be allowed there."""
    source, rise = stowage.homes[parcel], 0.0
    stowage.homes[parcel] = target
    if parcel < len(state.place) and (source == NOWHERE) != (target == NOWHERE):
        rise += _flip_item(stowage, state, parcel)
    for side in range(2 * (placing.owners[parcel] >= 0)):
        home, sign = (target, 1) if side else (source, -1)
        if home != NOWHERE:
            rise += _add(placing, stowage, parcel, home, sign)
    return rise


@jit(allocates=False)
def _flip_item(stowage: Stowage, state: SolutionState, item: int) -> float:
    rows, sign, rise = state.rows, 1 if state.place[item] < 0 else -1, 0.0
    for entry in entries_of(rows, item):
        row = rows.item_rows[entry]
        old = row_breach(state, row, state.totals[row])
        new = row_breach(state, row, state.totals[row] + sign * rows.item_amounts[entry])
        more = int(new > 0) - int(old > 0)
        rise += stowage.row_prices[row] * (
            new - old + more * _LEAST_BREACH * stowage.row_units[row]
        )
        stowage.tally[BROKEN] += more
    flip(state, item)
    return rise


@jit(allocates=False)
def _add(placing: Placing, stowage: Stowage, parcel: int, home: int, sign: int) -> float:
    """Put the parcel in, or with a `sign` of −1, take it out."""
    kind, rise, faults = placing.kind_of[home], 0.0, 0
    cell = table_cell(placing, kind, parcel)
    for entry in range(placing.starts[cell], placing.starts[cell + np.uint64(1)]):
        limit = placing.limits[np.uint64(entry)]
        at = cell_of(placing, home, limit)
        old = breach(placing, kind, limit, stowage.totals[at])
        stowage.totals[at] += sign * placing.amounts[np.uint64(entry)]
        new = breach(placing, kind, limit, stowage.totals[at])
        more = int(new > 0) - int(old > 0)
        rise += stowage.prices[at] * (new - old + more * _LEAST_BREACH * placing.units[limit])
        if limit < placing.n_per_bin:
            faults += more
        else:
            stowage.tally[BROKEN] += more
    _note_faults(stowage, home, faults)
    _link(stowage, parcel, home, sign)
    stowage.tally[LOST] += sign * loss_in(placing, home, parcel)
    if stowage.held[home] == (sign > 0):  # It has come into use, or gone out of it.
        stowage.tally[PAID] += sign * placing.costs[kind]
        if not placing.is_needed[kind]:
            rise += _count_empty(placing, stowage, home, sign)
    return rise


@jit(allocates=False)
def _count_empty(placing: Placing, stowage: Stowage, home: int, sign: int) -> float:
    """Begin or cease to count the limits that totals of 0 break."""
    kind, rise, faults = placing.kind_of[home], 0.0, 0
    for limit in range(placing.n_per_bin * placing.breaks_when_empty[kind]):
        short = breach(placing, kind, limit, 0)
        if short:
            price = stowage.prices[cell_of(placing, home, limit)]
            rise += sign * price * (short + _LEAST_BREACH * placing.units[limit])
            faults += sign
    _note_faults(stowage, home, faults)
    return rise


@jit(allocates=False)
def _note_faults(stowage: Stowage, home: int, more: int) -> None:
    if not more:
        return
    faults, troubled, place, tally = stowage.faults, stowage.troubled, stowage.place, stowage.tally
    if not faults[home]:
        troubled[tally[TROUBLED]], place[home] = home, tally[TROUBLED]
        tally[TROUBLED] += 1
    faults[home] += more
    tally[BROKEN] += more
    if not faults[home]:
        tally[TROUBLED] -= 1
        last = troubled[tally[TROUBLED]]
        troubled[place[home]], place[last] = last, place[home]


@jit(allocates=False)
def _link(stowage: Stowage, parcel: int, home: int, sign: int) -> None:
    after, before = stowage.after, stowage.before
    if sign < 0:
        after[before[parcel]], before[after[parcel]] = after[parcel], before[parcel]
    else:
        head = len(stowage.homes) + home
        before[parcel], after[parcel] = before[head], head
        after[before[head]] = parcel
        before[head] = parcel
    stowage.held[home] += sign


@jit(allocates=False)
def overflow(placing: Placing, stowage: Stowage, parcel: int, home: int) -> float:
    """By how many items' worth putting it there would pass the limits that it counts towards."""
    kind, excess = placing.kind_of[home], 0.0
    cell = table_cell(placing, kind, parcel)
    for entry in range(placing.starts[cell], placing.starts[cell + np.uint64(1)]):
        limit, amount = placing.limits[np.uint64(entry)], placing.amounts[np.uint64(entry)]
        total = stowage.totals[cell_of(placing, home, limit)] + amount
        at = np.uint64(kind), np.uint64(limit)
        beyond = total - placing.at_most[at] if amount > 0 else placing.at_least[at] - total
        if beyond > 0:
            excess += beyond / placing.units[limit]
    return excess
