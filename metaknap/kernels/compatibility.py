"""Released names for what the rest of the code calls `SolutionState` and `BinData`.

Each is a thin view, with the same arrays in the same order. Nothing inside metaknap uses them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints, Items
from metaknap.kernels.state import solution_state
from metaknap.kernels.state.rows import Rows
from metaknap.kernels.state.solution_state import Overlaps, Sides, SolutionState


class BasketOverlaps(NamedTuple):
    """A *thing* is a shared element, and a *listing* says that an item has one."""

    item_starts: Ints
    item_things: Items
    item_listings: Items
    thing_starts: Ints
    listing_items: Items
    listing_signs: NDArray[np.int8]
    thing_profits: Ints
    charge_starts: Ints
    charge_rows: Ints
    charge_amounts: Ints
    charge_offsets: Ints
    entries: Items
    pair_starts: Ints
    pair_items: Items
    pair_profits: Ints


class Basket(NamedTuple):
    """An incremental solution state. `colony.instance.basket()` gives an empty one.

    Change it only with `flip` and `empty_out`. It keeps all of these up to date, in time
    proportional to what a flip touches.

    Attributes:
        gains: `(n,)`: what each item adds to the profit, given the others that are taken. For one
            that is taken, that is what dropping it would lose.
        rows: Every constraint. Its `item_amounts` are likewise those of this moment.
        totals: Each row's total.
        chosen: The items that are taken stand first, in no order. `taken_items` gives them.
        place: `(n,)`: each item's place in `chosen`, or −1 if it is not taken.
        counts: For each shared element, how many of the items that have it are present.
        overlaps: Read-only. Element t earns `thing_profits[t]`, and belongs to the items
            `listing_items[thing_starts[t] : thing_starts[t + 1]]`. `charge_starts` likewise cuts
            `charge_rows` and `charge_amounts` by element, and `pair_starts` cuts `pair_items` and
            `pair_profits` by item.
    """

    gains: Ints
    rows: Rows
    totals: Ints
    chosen: Ints
    place: Ints
    tally: Ints
    least_gains: Ints
    sides: Sides
    overlaps: BasketOverlaps
    counts: Ints
    holders: Ints
    memory: Ints
    when_empty: Ints


def as_basket(state: SolutionState) -> Basket:
    fields = state._asdict()
    fields["overlaps"] = BasketOverlaps(*state.overlaps)
    return Basket(**fields)


@jit(allocates=False)
def _state(basket: Basket) -> SolutionState:
    return SolutionState(
        basket.gains,
        basket.rows,
        basket.totals,
        basket.chosen,
        basket.place,
        basket.tally,
        basket.least_gains,
        basket.sides,
        Overlaps(*basket.overlaps),
        basket.counts,
        basket.holders,
        basket.memory,
        basket.when_empty,
    )


@jit(allocates=False)
def flip(basket: Basket, item: int) -> None:
    """Take `item` if it is out, and drop it if it is in. Any row may then be broken."""
    solution_state.flip(_state(basket), item)


@jit(allocates=False)
def empty_out(basket: Basket) -> None:
    """Drop every item."""
    solution_state.empty_out(_state(basket))


@jit
def taken_items(basket: Basket) -> Ints:
    """The items that are taken, as a new array."""
    return basket.chosen[: size_of(basket)].copy()


@jit(allocates=False)
def size_of(basket: Basket) -> int:
    """How many items are taken."""
    return solution_state.size_of(_state(basket))


@jit(allocates=False)
def shape_of(basket: Basket) -> tuple[int, int]:
    """The number of capacities, d, and of items, n."""
    return solution_state.shape_of(_state(basket))


@jit(allocates=False)
def profit_of(basket: Basket) -> int:
    """The profit of what is taken, as a tour's is counted."""
    return solution_state.profit_of(_state(basket))


@jit(allocates=False)
def extra_weight(basket: Basket, constraint: int, item: int) -> int:
    """What an item adds to one of the d capacities, given the others that are taken."""
    return solution_state.extra_weight(_state(basket), constraint, item)


@jit(allocates=False)
def room_left(basket: Basket, constraint: int) -> int:
    """What remains of one of the d capacities."""
    return solution_state.room_left(_state(basket), constraint)


@jit(allocates=False)
def rows_broken_by(basket: Basket, item: int) -> int:
    """How many more rows would be broken after flipping `item`. It may be negative."""
    return solution_state.rows_broken_by(_state(basket), item)


class Bins(NamedTuple):
    """Several knapsacks, and the copies of items that may go into them.

    Copy i is the problem's item i. Any further copies must be packed in every choice. Where
    bins differ, these are the least sizes and the greatest capacities, and `Placing` says the rest.

    Attributes:
        capacities: `(k, d)` int64.
        sizes: `(copies, d)` int64.
        is_flipped: `(copies,)`: whether it is packed unless its item is taken, and not if it is.
        largest_first: `(copies,)`: their numbers, by falling size.
    """

    capacities: Ints
    sizes: Ints
    is_flipped: Flags
    largest_first: Ints


class Placing(NamedTuple):
    """Where each copy may go, and what it adds there. This is `colony.instance.placing`.

    A *kind* is a type of bin, and the bins of one stand together. Copy i is the problem's item i,
    and any further ones are certain. A tour's profit is that of its items, plus `offset`, less its
    copies' losses and the costs of its bins.

    Attributes:
        owners: `(copies,)`: the user's item that each is a copy of, or −1 if it needs no room.
        is_flipped: `(copies,)`: whether it is packed unless its item is taken, and not if it is.
        is_certain: `(copies,)`: whether every choice packs it.
        largest_first: The copies by falling size.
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
    openings: Floats
    is_needed: Flags
    breaks_when_empty: Flags
    losses: Ints
    at_least: Ints
    at_most: Ints
    units: Floats
    starts: Ints
    limits: Ints
    amounts: Ints
    n_per_bin: int
    offset: int
