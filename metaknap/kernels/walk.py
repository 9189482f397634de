"""From an order of preference to a choice that keeps every row.

An ant *walks* its order, and takes each item that breaks no row. If a minimum is then still
unmet, it *mends*: it picks a broken row, and takes or drops the item that does the most good.
Rows that stay broken count for more each time, which leads the search out of dead ends.
"""

from typing import NamedTuple

import numpy as np

from metaknap.kernels.compiler import Flags, Floats, Ints, Items, jit, lean
from metaknap.kernels.randomness import substream, uniform
from metaknap.kernels.rows import Rows

_SHORT_ROW = 32  # Up to this length, every item of a row is tried.
_SAMPLE = 8
_MOST_NEEDED = 32
_PREFERENCE = 0.3  # What the ant's own order counts, beside one item's worth of a broken row.
_REST = 3


class Walker(NamedTuple):
    """One ant's state. `chosen` lists the items with a `place`, and `broken` the broken rows."""

    totals: Ints
    chosen: Ints
    place: Ints  # In `chosen`, or −1.
    sizes: Ints  # Of `chosen` and of `broken`.
    broken: Ints
    is_listed: Flags


@jit
def settle_tours(
    rows: Rows,
    units: Floats,
    profits: Ints,
    orders: Items,
    order_lengths: Ints,
    effort: int,
    seed: int,
    stop_flag: Flags,
) -> tuple[Items, Ints, Ints, Flags]:
    """The items, lengths and profits of the tours, and which are valid. The others are empty.

    `units` is one item's worth of each row. An order that is valid as a whole stays as it is.
    """
    ants, n, m = len(order_lengths), len(profits), len(rows.at_least)
    items, is_valid = np.empty((ants, n), np.int32), np.zeros(ants, np.bool_)
    lengths, worth = np.zeros(ants, np.int64), np.zeros(ants, np.int64)
    walker = Walker(
        np.zeros(m, np.int64),
        np.empty(n, np.int64),
        np.full(n, -1),
        np.zeros(2, np.int64),
        np.empty(m, np.int64),
        np.zeros(m, np.bool_),
    )
    memory = np.empty(m), np.empty(n), np.empty(n, np.int32)
    for ant in range(ants):
        order = orders[ant, : order_lengths[ant]]
        if len(order) == n or not _take_all(rows, walker, order):
            _clear(walker)
            _walk(rows, walker, order, profits)
            if _list_broken(rows, walker):
                steps = effort * (30 + 2 * min(walker.sizes[0] + walker.sizes[1], 5000))
                _mend(rows, walker, memory, units, order, steps, substream(seed, ant), stop_flag)
                _walk(rows, walker, order, profits)
        is_valid[ant] = not _list_broken(rows, walker)
        if is_valid[ant]:
            lengths[ant] = _write(walker, order, items[ant])
            for step in range(lengths[ant]):
                worth[ant] += profits[items[ant, step]]
        _clear(walker)
        if stop_flag[0]:
            break
    return items, lengths, worth, is_valid


@lean
def _clear(walker: Walker) -> None:
    for position in range(walker.sizes[0]):
        walker.place[walker.chosen[position]] = -1
    walker.totals[:] = 0
    walker.sizes[0] = 0


@lean
def _flip(rows: Rows, walker: Walker, item: int) -> None:
    totals, chosen, place, sizes, _, _ = walker
    if place[item] < 0:
        sign, chosen[sizes[0]], place[item] = 1, item, sizes[0]
    else:
        sign, last = -1, chosen[sizes[0] - 1]
        chosen[place[item]], place[last] = last, place[item]
        place[item] = -1
    sizes[0] += sign
    for entry in range(rows.item_starts[item], rows.item_starts[item + 1]):
        totals[rows.item_rows[entry]] += sign * rows.item_amounts[entry]


@lean
def _take_all(rows: Rows, walker: Walker, order: Items) -> bool:
    for item in order:
        _flip(rows, walker, item)
    return not _list_broken(rows, walker)


@lean
def _walk(rows: Rows, walker: Walker, order: Items, profits: Ints) -> None:
    """Take each item that makes no row worse, and that gains something or is needed."""
    starts, _, _, at_least, at_most, item_starts, item_rows, item_amounts = rows
    totals, chosen, place, sizes, _, _ = walker
    for position in range(len(order)):
        item = np.uint32(order[position])
        if place[item] >= 0:
            continue
        first, end = np.uint64(item_starts[item]), np.uint64(item_starts[item + np.uint32(1)])
        obstacle, is_wanted = -1, profits[item] > 0
        for entry in range(first, end):
            row, amount = np.uint64(item_rows[entry]), item_amounts[entry]
            total = totals[row]
            if total + amount > at_most[row] if amount > 0 else total + amount < at_least[row]:
                obstacle = item_rows[entry]
                break
            is_wanted |= (total < at_least[row]) | (total > at_most[row])
        if obstacle < 0 and is_wanted:
            chosen[sizes[0]], place[item] = item, sizes[0]
            sizes[0] += 1
            for entry in range(first, end):
                totals[np.uint64(item_rows[entry])] += item_amounts[entry]
        elif obstacle >= 0 and is_wanted and starts[obstacle + 1] - starts[obstacle] <= _SAMPLE:
            _take_with_needs(rows, walker, order[position])


@lean
def _take_with_needs(rows: Rows, walker: Walker, item: int) -> None:
    """Take an item with those that it needs, and those that they need, or else none of them."""
    first = done = walker.sizes[0]
    _flip(rows, walker, item)
    while done < walker.sizes[0]:
        needy = walker.chosen[done]
        for entry in range(rows.item_starts[needy], rows.item_starts[needy + 1]):
            row, amount = rows.item_rows[entry], rows.item_amounts[entry]
            while _excess(rows, row, walker.totals[row]) * np.sign(amount) > 0:
                helper = _helper(rows, walker, row, amount)
                if helper < 0 or walker.sizes[0] - first >= _MOST_NEEDED:
                    while walker.sizes[0] > first:
                        _flip(rows, walker, walker.chosen[walker.sizes[0] - 1])
                    return
                _flip(rows, walker, helper)
        done += 1


@lean
def _helper(rows: Rows, walker: Walker, row: int, amount: int) -> int:
    """An item that is not taken and counts the other way in a short row, or −1."""
    if rows.starts[row + 1] - rows.starts[row] <= _SHORT_ROW:
        for entry in range(rows.starts[row], rows.starts[row + 1]):
            if (rows.amounts[entry] > 0) != (amount > 0) and walker.place[rows.items[entry]] < 0:
                return int(rows.items[entry])
    return -1


@lean
def _excess(rows: Rows, row: int, total: int) -> int:
    """By how much a total is over the row's limit, or if negative, under it."""
    return int(max(total - rows.at_most[row], 0) + min(total - rows.at_least[row], 0))


@lean
def _list_broken(rows: Rows, walker: Walker) -> int:
    size = 0
    for row in range(len(walker.totals)):
        walker.is_listed[row] = _excess(rows, row, walker.totals[row]) != 0
        if walker.is_listed[row]:
            walker.broken[size] = row
            size += 1
    walker.sizes[1] = size
    return size


@lean
def _mend(
    rows: Rows,
    walker: Walker,
    memory: tuple[Floats, Floats, Items],
    units: Floats,
    order: Items,
    steps: int,
    seed: int,
    stop_flag: Flags,
) -> None:
    n, (weights, dislike, free_at) = len(walker.place), memory
    dislike[:], free_at[:] = _PREFERENCE, 0
    for row in range(len(units)):
        weights[row] = 1 / units[row]
    for position in range(len(order)):
        dislike[order[position]] = _PREFERENCE * position / n
    for step in range(steps):
        dice = substream(seed, step)
        row = _pick_broken(rows, walker, dice)
        if row < 0 or (step > 1000 and stop_flag[0]):
            return
        item, harm = _best_flip(rows, walker, row, weights, dislike, free_at, step, dice)
        if harm >= 0:
            weights[row] += 0.3 * weights[row] if weights[row] * units[row] < 1e9 else 0
        if item >= 0:
            _flip(rows, walker, item)
            free_at[item] = step + 2 + int(_REST * uniform(dice, 0))
            for other in rows.item_rows[rows.item_starts[item] : rows.item_starts[item + 1]]:
                if not walker.is_listed[other] and _excess(rows, other, walker.totals[other]):
                    walker.is_listed[other], walker.broken[walker.sizes[1]] = True, other
                    walker.sizes[1] += 1


@lean
def _pick_broken(rows: Rows, walker: Walker, dice: int) -> int:
    """Any broken row, or −1. Those that have been mended leave the list on the way."""
    while walker.sizes[1]:
        position = int(uniform(dice, 1) * walker.sizes[1])
        row = walker.broken[position]
        if _excess(rows, row, walker.totals[row]):
            return int(row)
        walker.sizes[1] -= 1
        walker.is_listed[row], walker.broken[position] = False, walker.broken[walker.sizes[1]]
    return -1


@lean
def _best_flip(
    rows: Rows,
    walker: Walker,
    row: int,
    weights: Floats,
    dislike: Floats,
    free_at: Items,
    step: int,
    dice: int,
) -> tuple[int, float]:
    """Of some items that would help `row`, the one that does the least harm, and that harm."""
    starts, items, _, at_least, at_most, item_starts, item_rows, item_amounts = rows
    totals, chosen, place, sizes, _, _ = walker
    length, is_over = starts[row + 1] - starts[row], totals[row] > at_most[row]
    best, least = -1, np.inf
    for attempt in range(length if length <= _SHORT_ROW else 3 * _SAMPLE):
        if length <= _SHORT_ROW:
            item = items[starts[row] + attempt]
        elif attempt % 2 and sizes[0]:  # Few of a long row's items may be taken.
            item = chosen[int(uniform(dice, 2 + attempt) * sizes[0])]
        else:
            item = items[starts[row] + int(uniform(dice, 2 + attempt) * length)]
        sign = 1 if place[item] < 0 else -1
        harm, helps = sign * dislike[item] + 0.05 * uniform(dice, -1 - attempt), False
        for entry in range(item_starts[item], item_starts[item + 1]):
            other, change = item_rows[entry], sign * item_amounts[entry]
            old, new = totals[other], totals[other] + change
            before = max(old - at_most[other], at_least[other] - old, 0)
            after = max(new - at_most[other], at_least[other] - new, 0)
            # The least breach is still one, so each broken row also costs a little by itself.
            harm += weights[other] * (after - before) + 0.3 * (int(after > 0) - int(before > 0))
            helps |= other == row and (change < 0) == is_over
        if helps and free_at[item] <= step and harm < least:
            best, least = item, harm
    return best, least


@lean
def _write(walker: Walker, order: Items, tour: Items) -> int:
    """The chosen items in the ant's own order, and then those that mending added."""
    place, length = walker.place, 0
    for item in order:
        if place[item] >= 0:
            tour[length], place[item] = item, -1
            length += 1
    for item in walker.chosen[: walker.sizes[0]]:
        if place[item] >= 0:
            tour[length] = item
            length += 1
    return length
