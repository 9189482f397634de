"""Tabu search for any rows, which puts a price on breaking each.

Beating the best profit so far is one more row, so the search only ever looks for a choice that
breaks none. Each step makes the exchange that leaves the least cost of broken rows. When none
helps, the rows that are broken get dearer (Morris's breakout method, 1993).

Rows that most items count in are *lines* of a dense table, which one instruction weighs for many
items at once. For the others, each item keeps the `harm` that flipping it would do.
"""

import numpy as np
from numpy.typing import NDArray

from metaknap.kernels import Flags, Floats, Ints, Rows, jit, uniform

Singles = NDArray[np.float32]

_BARRED = np.float32(1e30)
_LINE_RISE, _ROW_RISE = 0.05, 0.2  # Of a price, at each step that does not help.
_LONGEST_REST = 7
_MOST_LEAVING = 40


def improve(
    profits: Ints, rows: Rows, taken: Flags, to_beat: int, work: int, seed: int, stop_flag: Flags
) -> Flags | None:
    """The best valid choice that it meets, if any gains more than `to_beat`."""
    n, m, ones = len(profits), len(rows.at_least), np.ones(len(profits), np.int64)
    lengths = np.diff(rows.starts)
    row_of = np.repeat(np.arange(m), lengths)
    units = np.bincount(row_of, np.abs(rows.amounts), m) / np.maximum(lengths, 1)
    is_dense, (least, most) = lengths > max(n // 4, 4), rows.reach(0 * ones, ones)
    dense = np.zeros((is_dense.sum(), n), np.int64)
    entries = is_dense[row_of]
    dense[(is_dense.cumsum() - 1)[row_of[entries]], rows.items[entries]] = rows.amounts[entries]
    capped, floored = (rows.at_most < most)[is_dense], (rows.at_least > least)[is_dense]
    lines = np.vstack([-profits, dense[capped], -dense[floored]])
    limits = np.concatenate(
        [[-to_beat - 1], rows.at_most[is_dense][capped], -rows.at_least[is_dense][floored]]
    )
    prices = 1 / np.maximum(np.abs(lines).mean(axis=1), 1e-9)
    prices[0] *= len(prices) ** 0.5
    kept = ~entries
    sparse = Rows.of(
        row_of[kept],
        rows.items[kept],
        rows.amounts[kept],
        rows.at_least * ~is_dense,
        rows.at_most * ~is_dense,
        n,
    )
    best = np.zeros(n, bool)
    over, totals = lines @ taken - limits, sparse.totals(taken)
    row_prices = 1 / np.maximum(units, 1)
    state = lines, over, prices, *sparse, totals, row_prices, taken.copy()
    found = _search(*state, best, work, seed, stop_flag)
    return best if found else None


@jit
def _search(
    lines: Ints,
    over: Ints,
    prices: Floats,
    starts: Ints,
    items: Ints,
    amounts: Ints,
    at_least: Ints,
    at_most: Ints,
    item_starts: Ints,
    item_rows: Ints,
    item_amounts: Ints,
    totals: Ints,
    row_prices: Floats,
    taken: Flags,
    best: Flags,
    work: int,
    seed: int,
    stop_flag: Flags,
) -> bool:
    """`over` is by how much each line is broken, and `totals` are those of the other rows."""
    d, n = lines.shape
    harm, free_at = np.zeros(n + 1), np.zeros(n + 1, np.int64)  # Item n stands for no item.
    broken, broken_at, count = (
        np.empty(len(totals), np.int64),
        np.full(len(totals), -1),
        np.zeros(1, np.int64),
    )
    first_prices = row_prices.copy()

    def breach(row: int, total: int) -> int:
        return int(max(total - at_most[row], at_least[row] - total, 0))

    def charge(row: int, price: float) -> None:
        """Add the row's part to the harm of each of its items."""
        now = breach(row, totals[row])
        for entry in range(starts[row], starts[row + 1]):
            item = np.uint64(items[entry])
            change = -amounts[entry] if taken[item] else amounts[entry]
            harm[item] += price * (breach(row, totals[row] + change) - now)

    def note(row: int) -> None:
        is_broken = breach(row, totals[row]) > 0
        if is_broken and broken_at[row] < 0:
            broken[count[0]], broken_at[row] = row, count[0]
            count[0] += 1
        elif not is_broken and broken_at[row] >= 0:
            count[0] -= 1
            broken[broken_at[row]], broken_at[broken[count[0]]] = broken[count[0]], broken_at[row]
            broken_at[row] = -1

    def flip(item: int) -> None:
        sign = -1 if taken[item] else 1
        for entry in range(item_starts[item], item_starts[item + 1]):
            charge(item_rows[entry], -row_prices[item_rows[entry]])
        taken[item] = not taken[item]
        for entry in range(item_starts[item], item_starts[item + 1]):
            totals[item_rows[entry]] += sign * item_amounts[entry]
            charge(item_rows[entry], row_prices[item_rows[entry]])
            note(item_rows[entry])
        for line in range(d):
            over[line] += sign * lines[line, item]

    for row in range(len(totals)):
        charge(row, row_prices[row])
        note(row)
    singles = lines.astype(np.float32)
    table, outside, inside = (
        np.empty((d, n + 1), np.float32),
        np.empty(n + 1, np.int64),
        np.empty(n + 1, np.int64),
    )
    place = np.empty(n + 1, np.int64)
    own, costs = np.empty(n + 1, np.float32), np.empty(n + 1, np.float32)
    bits = costs.view(np.int32)
    found, step, draws = False, 0, 0
    while work > 0 and not stop_flag[0]:
        step += 1
        now = 0.0
        for position in range(count[0]):
            now += row_prices[broken[position]] * breach(broken[position], totals[broken[position]])
        # List the items that may enter and leave, and what each that enters adds to each line.
        outside[0], inside[0], size, leavers = n, n, 1, 1
        for item in range(n):
            place[item] = size if not taken[item] and free_at[item] <= step else 0
            outside[size], inside[leavers] = item, item
            size += place[item] > 0
            leavers += taken[item] and free_at[item] <= step
        for position in range(size):
            own[position] = harm[outside[position]] + 1e-3 * uniform(seed, draws + position)
        draws += size
        for line in range(d):
            table[line, 0] = 0
            for position in range(1, size):
                table[line, position] = singles[line, np.uint64(outside[position])] * np.float32(
                    prices[line]
                )
        # For each item that may leave, weigh every item that may take its place.
        least, move = _BARRED, (n, n)
        for turn in range(min(leavers, _MOST_LEAVING)):
            if turn and leavers > _MOST_LEAVING:
                draws += 1
                other = turn + int(uniform(seed, draws) * (leavers - turn))
                inside[turn], inside[other] = inside[other], inside[turn]
            leaving = inside[turn]
            base = np.float32(now + harm[leaving] + 1)
            for position in range(size):
                costs[position] = own[position] + base
            for entry in range(
                item_starts[leaving], item_starts[leaving + 1] if leaving < n else 0
            ):
                row = item_rows[entry]
                before, after = totals[row], totals[row] - item_amounts[entry]
                shift = breach(row, before) - breach(row, after)
                for other in range(starts[row], starts[row + 1]):
                    change = (
                        breach(row, after + amounts[other])
                        - breach(row, before + amounts[other])
                        + shift
                    )
                    costs[np.uint64(place[np.uint64(items[other])])] += (
                        row_prices[row] * change * (place[np.uint64(items[other])] > 0)
                    )
                work -= 5 + 3 * (starts[row + 1] - starts[row])
            for line in range(d):
                left = np.float32(
                    (over[line] - (lines[line, leaving] if leaving < n else 0)) * prices[line]
                )
                for position in range(size):
                    costs[position] += max(left + table[line, position], np.float32(0))
            costs[0] = _BARRED if leaving == n else costs[0]
            lowest = np.int32(2**31 - 1)
            for position in range(size):
                lowest = min(lowest, bits[position])  # Positive floats sort as their bits do.
            if np.int32(lowest).view(np.float32) < least:
                least = np.int32(lowest).view(np.float32)
                for position in range(size):
                    move = (leaving, outside[position]) if bits[position] == lowest else move
            work -= (d + 3) * (8 + size // 10)
        work -= 100 + 6 * n + d * size
        for line in range(d):
            now += prices[line] * max(over[line], 0)
        for item in move:
            if item < n:
                flip(item)
                draws += 1
                free_at[item] = step + 2 + int(_LONGEST_REST * uniform(seed, draws))
                work -= 20 * (item_starts[item + 1] - item_starts[item])
        if not count[0] and over.max() <= 0:
            found, over[0] = True, 1
            best[:] = taken
        elif least - 1 >= now:  # No gain: broken lines get dearer, and the others cheaper.
            total = 0.0
            for line in range(d):
                total += over[line] > 0
            for line in range(d):
                prices[line] *= (1 + _LINE_RISE) ** (
                    (over[line] > 0) - (total + min(count[0], 1)) / (d + (len(items) > 0))
                )
            for position in range(count[0]):
                row = broken[position]
                charge(row, _ROW_RISE * first_prices[row])
                row_prices[row] += _ROW_RISE * first_prices[row]
    return found
