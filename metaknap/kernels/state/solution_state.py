"""A choice in the making, which always knows what each item would add to it.

Where items overlap, an item's gain and its extra weight depend on the others. A *thing* counts once
if any item that lists it is present, so a flip matters to other items only when a thing's count
passes between 0 and 1, or between 1 and 2. A *pair* changes the gain of the other item alone.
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

    A *listing* says that an item lists a thing. A *charge* is a thing's amount in one row.
    """

    item_starts: Ints  # It is empty where nothing overlaps.
    item_things: Items
    item_listings: Items
    thing_starts: Ints
    listing_items: Items
    listing_signs: NDArray[np.int8]  # −1 where taking the item means leaving its copies out.
    thing_profits: Ints
    charge_starts: Ints
    charge_rows: Ints
    charge_amounts: Ints
    charge_offsets: Ints  # Added to a listing, each gives a place in `entries`.
    entries: Items  # Where that item's amount in that row is, in `rows.item_amounts`.
    pair_starts: Ints
    pair_items: Items
    pair_profits: Ints


class Sides(NamedTuple):
    """The limits of rows that serve as the d capacities."""

    rows: Ints
    signs: Ints  # −1 for a lower limit.
    entries: Items  # (d, n): each item's place in `rows.item_amounts`, whose last cell stays 0.


class Basket(NamedTuple):
    """A choice in the making. `colony.instance.basket()` gives an empty one.

    Change it only with `flip` and `empty_out`. It keeps all of these up to date, in time
    proportional to what a flip touches.

    Attributes:
        gains: `(n,)`: what each item adds to the profit, given the others that are taken. For one
            that is taken, that is what dropping it would lose.
        rows: Every constraint. Its `item_amounts` are likewise those of this moment.
        totals: Each row's total.
        chosen: The items that are taken stand first, in no order. `taken_items` gives them.
        place: `(n,)`: each item's place in `chosen`, or −1 if it is not taken.
        counts: For each shared thing, how many of the items that list it are present.
        overlaps: Read-only. Thing t earns `thing_profits[t]`, and is listed by the items
            `listing_items[thing_starts[t] : thing_starts[t + 1]]`. `charge_starts` likewise cuts
            `charge_rows` and `charge_amounts` by thing, and `pair_starts` cuts `pair_items` and
            `pair_profits` by item.
    """

    gains: Ints
    rows: Rows
    totals: Ints
    chosen: Ints
    place: Ints
    tally: Ints  # The `SIZE` of the choice, and its `PROFIT`.
    least_gains: Ints  # That make an item worth taking: 1, or 0 if others may follow from it.
    sides: Sides
    overlaps: Overlaps
    counts: Ints  # Of each thing's listings that are present.
    holders: Ints  # The sum of those listings, which names the listing if there is only one.
    memory: Ints  # All that a flip can change is a view of this, but for `chosen` and `place`.
    when_empty: Ints  # As much of `memory` as flips do change.


@jit(allocates=False)
def flip(basket: Basket, item: int) -> None:
    """Take `item` if it is out, and drop it if it is in. Any row may then be broken."""
    rows, chosen, place, tally = basket.rows, basket.chosen, basket.place, basket.tally
    at, size = np.uint64(item), np.uint64(tally[SIZE])
    if place[at] < 0:
        sign, chosen[size], place[at] = 1, item, size
    else:
        sign, last = -1, chosen[size - np.uint64(1)]
        chosen[place[at]], place[last] = last, place[at]
        place[at] = -1
    tally[SIZE] += sign
    tally[PROFIT] += sign * basket.gains[at]
    for entry in entries_of(rows, item):
        basket.totals[np.uint64(rows.item_rows[entry])] += sign * rows.item_amounts[entry]
    if len(basket.overlaps.item_starts):
        _tell_the_others(basket, item, sign)


@jit(allocates=False)
def _tell_the_others(basket: Basket, item: int, sign: int) -> None:
    overlaps, counts, holders = basket.overlaps, basket.counts, basket.holders
    for pair in _run(overlaps.pair_starts, item):
        basket.gains[np.uint32(overlaps.pair_items[pair])] += sign * overlaps.pair_profits[pair]
    for place in _run(overlaps.item_starts, item):
        thing, listing = np.uint32(overlaps.item_things[place]), overlaps.item_listings[place]
        step = sign * overlaps.listing_signs[np.uint32(listing)]  # 1 if it is now present.
        others = counts[thing] - (step < 0)
        counts[thing] += step
        holders[thing] += step * listing
        if others == 0:  # The thing comes or goes, so every other item's part in it changes.
            first, end = overlaps.thing_starts[thing], overlaps.thing_starts[thing + np.uint32(1)]
            _credit(basket, thing, first, end, -step)
            _credit(basket, thing, listing, listing + 1, step)
        elif others == 1:  # One other item was its only holder, or is so now.
            holder = holders[thing] - (listing if step > 0 else 0)
            _credit(basket, thing, holder, holder + 1, -step)


@jit(allocates=False)
def _credit(basket: Basket, thing: np.uint32, first: int, end: int, times: int) -> None:
    """Add the thing's profit and amounts to the items of these listings."""
    overlaps, gains, amounts = basket.overlaps, basket.gains, basket.rows.item_amounts
    signs = overlaps.listing_signs
    profit = times * overlaps.thing_profits[thing]
    if profit:
        for listing in range(np.uint64(first), np.uint64(end)):
            gains[np.uint32(overlaps.listing_items[listing])] += signs[listing] * profit
    for charge in _run(overlaps.charge_starts, int(thing)):
        amount, offset = times * overlaps.charge_amounts[charge], overlaps.charge_offsets[charge]
        for listing in range(np.uint64(first), np.uint64(end)):
            entry = overlaps.entries[np.uint64(offset + np.int64(listing))]
            amounts[np.uint32(entry)] += signs[listing] * amount


@jit(allocates=False)
def _run(starts: Ints, index: int) -> range:
    """Unsigned indices spare numba its test for negative ones."""
    return range(np.uint64(starts[np.uint64(index)]), np.uint64(starts[np.uint64(index + 1)]))


@jit(allocates=False)
def entries_of(rows: Rows, item: int) -> range:
    """The places of an item's rows in `rows.item_rows`, and of its amounts in `item_amounts`."""
    return _run(rows.item_starts, item)


@jit(allocates=False)
def empty_out(basket: Basket) -> None:
    """Drop every item."""
    for position in range(basket.tally[SIZE]):
        basket.place[basket.chosen[position]] = -1
    for cell in range(len(basket.when_empty)):
        basket.memory[cell] = basket.when_empty[cell]


@jit
def taken_items(basket: Basket) -> Ints:
    """The items that are taken, as a new array."""
    return basket.chosen[: basket.tally[SIZE]].copy()


@jit(allocates=False)
def size_of(basket: Basket) -> int:
    """How many items are taken."""
    return int(basket.tally[SIZE])


@jit(allocates=False)
def shape_of(basket: Basket) -> tuple[int, int]:
    """The number of capacities, d, and of items, n."""
    return basket.sides.entries.shape[0], basket.sides.entries.shape[1]


@jit(allocates=False)
def profit_of(basket: Basket) -> int:
    """The profit of what is taken, as a tour's is counted."""
    return int(basket.tally[PROFIT])


@jit(allocates=False)
def extra_weight(basket: Basket, constraint: int, item: int) -> int:
    """What an item adds to one of the d capacities, given the others that are taken."""
    entry = np.uint32(basket.sides.entries[np.uint64(constraint), np.uint64(item)])
    return int(basket.sides.signs[np.uint64(constraint)] * basket.rows.item_amounts[entry])


@jit(allocates=False)
def room_left(basket: Basket, constraint: int) -> int:
    """What remains of one of the d capacities."""
    rows, row = basket.rows, basket.sides.rows[constraint]
    if basket.sides.signs[constraint] > 0:
        return int(rows.at_most[row] - basket.totals[row])
    return int(basket.totals[row] - rows.at_least[row])


@jit(allocates=False)
def rows_broken_by(basket: Basket, item: int) -> int:
    """How many more rows would be broken after flipping `item`. It may be negative."""
    rows, sign, broken = basket.rows, 1 if basket.place[np.uint64(item)] < 0 else -1, 0
    for entry in entries_of(rows, item):
        row = np.uint64(rows.item_rows[entry])
        before = basket.totals[row]
        after = before + sign * rows.item_amounts[entry]
        broken -= (before < rows.at_least[row]) | (before > rows.at_most[row])
        broken += (after < rows.at_least[row]) | (after > rows.at_most[row])
    return broken
