"""A solution that is kept up to date flip by flip, so it always knows what each item would add.

Where items overlap, an item's gain and its extra weight depend on the others. A shared *element*
counts once if any item that has it is present. So a flip matters to other items only when an
element's count passes between 0 and 1, or between 1 and 2. A *pair* changes the gain of the other
item alone.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.numeric.arrays import Ints, Items
from metaknap.kernels.state.rows import Rows

SIZE, PROFIT = 0, 1


class Overlaps(NamedTuple):
    """How items bear on each other. Each `starts` cuts the arrays after it into runs.

    An *incidence* says that an item has an element. A *charge* is an element's amount in one row.
    """

    item_starts: Ints  # It is empty where nothing overlaps.
    item_elements: Items
    item_incidences: Items
    element_starts: Ints
    incidence_items: Items
    incidence_signs: NDArray[np.int8]  # −1 where taking the item means leaving its copies out.
    element_profits: Ints
    charge_starts: Ints
    charge_rows: Ints
    charge_amounts: Ints
    charge_offsets: Ints  # Added to an incidence, each gives a place in `entries`.
    entries: Items  # Where that item's amount in that row is, in `rows.item_amounts`.
    pair_starts: Ints
    pair_items: Items
    pair_profits: Ints


class Sides(NamedTuple):
    """The limits of rows that serve as the d capacities."""

    rows: Ints
    signs: Ints  # −1 for a lower limit.
    entries: Items  # (d, n): each item's place in `rows.item_amounts`, whose last cell stays 0.


class SolutionState(NamedTuple):
    """An incremental solution state. Change it only with `flip` and `empty_out`.

    Those keep all of it up to date, in time proportional to what a flip touches.
    """

    gains: Ints  # What each item adds, given the others. If it is taken, what dropping it loses.
    rows: Rows  # Its `item_amounts` are likewise those of this moment.
    totals: Ints  # Of each row.
    chosen: Ints  # The items that are taken stand first, in no order.
    place: Ints  # Each item's place in `chosen`, or −1 if it is not taken.
    tally: Ints  # The `SIZE` of the choice, and its `PROFIT`.
    least_gains: Ints  # That make an item worth taking: 1, or 0 if others may follow from it.
    sides: Sides
    overlaps: Overlaps
    counts: Ints  # Of each element's incidences that are present.
    holders: Ints  # The sum of those incidences, which names the incidence if there is only one.
    memory: Ints  # All that a flip can change is a view of this, but for `chosen` and `place`.
    when_empty: Ints  # As much of `memory` as flips do change.


@jit(allocates=False)
def flip(state: SolutionState, item: int) -> None:
    """Take `item` if it is out, and drop it if it is in. Any row may then be broken."""
    rows, chosen, place, tally = state.rows, state.chosen, state.place, state.tally
    at, size = np.uint64(item), np.uint64(tally[SIZE])
    if place[at] < 0:
        sign = 1
        chosen[size] = item
        place[at] = size
    else:
        sign = -1
        last = chosen[size - np.uint64(1)]
        chosen[place[at]] = last
        place[last] = place[at]
        place[at] = -1
    tally[SIZE] += sign
    tally[PROFIT] += sign * state.gains[at]
    for entry in entries_of(rows, item):
        state.totals[np.uint64(rows.item_rows[entry])] += sign * rows.item_amounts[entry]
    if len(state.overlaps.item_starts):
        _update_other_items(state, item, sign)


@jit(allocates=False)
def _update_other_items(state: SolutionState, item: int, sign: int) -> None:
    overlaps, counts, holders = state.overlaps, state.counts, state.holders
    for pair in _run(overlaps.pair_starts, item):
        state.gains[np.uint32(overlaps.pair_items[pair])] += sign * overlaps.pair_profits[pair]
    for place in _run(overlaps.item_starts, item):
        element = np.uint32(overlaps.item_elements[place])
        incidence = overlaps.item_incidences[place]
        step = sign * overlaps.incidence_signs[np.uint32(incidence)]  # 1 if it is now present.
        others = counts[element] if step > 0 else counts[element] - 1
        counts[element] += step
        holders[element] += step * incidence
        if others == 0:  # The element comes or goes, so every other item's part in it changes.
            first, end = (
                overlaps.element_starts[element],
                overlaps.element_starts[element + np.uint32(1)],
            )
            _credit(state, element, first, end, -step)
            _credit(state, element, incidence, incidence + 1, step)
        elif others == 1:  # One other item was its only holder, or is so now.
            holder = holders[element] - (incidence if step > 0 else 0)
            _credit(state, element, holder, holder + 1, -step)


@jit(allocates=False)
def _credit(state: SolutionState, element: np.uint32, first: int, end: int, times: int) -> None:
    """Add the element's profit and amounts to the items of these incidences."""
    overlaps, gains, amounts = state.overlaps, state.gains, state.rows.item_amounts
    signs = overlaps.incidence_signs
    profit = times * overlaps.element_profits[element]
    if profit:
        for incidence in range(np.uint64(first), np.uint64(end)):
            gains[np.uint32(overlaps.incidence_items[incidence])] += signs[incidence] * profit
    for charge in _run(overlaps.charge_starts, int(element)):
        amount, offset = times * overlaps.charge_amounts[charge], overlaps.charge_offsets[charge]
        for incidence in range(np.uint64(first), np.uint64(end)):
            entry = overlaps.entries[np.uint64(offset + np.int64(incidence))]
            amounts[np.uint32(entry)] += signs[incidence] * amount


@jit(allocates=False)
def _run(starts: Ints, index: int) -> range:
    """Unsigned indices spare numba its test for negative ones."""
    return range(np.uint64(starts[np.uint64(index)]), np.uint64(starts[np.uint64(index + 1)]))


@jit(allocates=False)
def entries_of(rows: Rows, item: int) -> range:
    """The places of an item's rows in `rows.item_rows`, and of its amounts in `item_amounts`."""
    return _run(rows.item_starts, item)


@jit(allocates=False)
def empty_out(state: SolutionState) -> None:
    """Drop every item."""
    for position in range(state.tally[SIZE]):
        state.place[state.chosen[position]] = -1
    for cell in range(len(state.when_empty)):
        state.memory[cell] = state.when_empty[cell]


@jit
def taken_items(state: SolutionState) -> Ints:
    """The items that are taken, as a new array."""
    return state.chosen[: state.tally[SIZE]].copy()


@jit(allocates=False)
def size_of(state: SolutionState) -> int:
    """How many items are taken."""
    return int(state.tally[SIZE])


@jit(allocates=False)
def shape_of(state: SolutionState) -> tuple[int, int]:
    """The number of capacities, d, and of items, n."""
    return state.sides.entries.shape[0], state.sides.entries.shape[1]


@jit(allocates=False)
def profit_of(state: SolutionState) -> int:
    """The profit of what is taken, as a tour's is counted."""
    return int(state.tally[PROFIT])


@jit(allocates=False)
def extra_weight(state: SolutionState, constraint: int, item: int) -> int:
    """What an item adds to one of the d capacities, given the others that are taken."""
    entry = np.uint32(state.sides.entries[np.uint64(constraint), np.uint64(item)])
    return int(state.sides.signs[np.uint64(constraint)] * state.rows.item_amounts[entry])


@jit(allocates=False)
def room_left(state: SolutionState, constraint: int) -> int:
    """What remains of one of the d capacities."""
    rows, row = state.rows, state.sides.rows[constraint]
    if state.sides.signs[constraint] > 0:
        return int(rows.at_most[row] - state.totals[row])
    return int(state.totals[row] - rows.at_least[row])


@jit(allocates=False)
def rows_broken_by(state: SolutionState, item: int) -> int:
    """How many more rows would be broken after flipping `item`. It may be negative."""
    rows = state.rows
    sign = 1 if state.place[np.uint64(item)] < 0 else -1
    broken = 0
    for entry in entries_of(rows, item):
        row = np.uint64(rows.item_rows[entry])
        before = state.totals[row]
        after = before + sign * rows.item_amounts[entry]
        # Counting without a branch is much faster here, since no branch could be predicted.
        broken -= (before < rows.at_least[row]) | (before > rows.at_most[row])
        broken += (after < rows.at_least[row]) | (after > rows.at_most[row])
    return broken


@jit(allocates=False)
def take_all(state: SolutionState, items: Ints) -> None:
    for item in items:
        flip(state, item)
