"""Linear constraints as a sparse matrix of exact integers."""

from typing import NamedTuple

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints, Items


class Rows(NamedTuple):
    """Row i says `at_least[i] <= Σ amount · copies <= at_most[i]`, over its entries.

    Every array is int64 and read-only, and no total can pass 64 bits.

    Attributes:
        starts: `(m + 1,)`: row i has the entries from `starts[i]` up to `starts[i + 1]`.
        items: Each entry's item.
        amounts: Each entry's amount, never 0.
        at_least: `(m,)`. Where there is no such limit, the least total possible.
        at_most: `(m,)`, likewise.
        item_starts: `(n + 1,)`: the same entries again, by item.
        item_rows: Each of those entries' row.
        item_amounts: Each of those entries' amount.
    """

    starts: Ints
    items: Ints
    amounts: Ints
    at_least: Ints
    at_most: Ints
    item_starts: Ints
    item_rows: Ints
    item_amounts: Ints

    @classmethod
    def of(
        cls, rows: Ints, items: Ints, amounts: Ints, at_least: Ints, at_most: Ints, n: int
    ) -> "Rows":
        """From each entry's row, item and amount, in any order. There are n items."""
        kept = np.flatnonzero(amounts)
        rows = np.asarray(rows, np.int64)[kept]
        items = np.asarray(items, np.int64)[kept]
        amounts = np.asarray(amounts, np.int64)[kept]
        starts, by_row = grouped(rows, len(at_least))
        item_starts, by_item = grouped(items, n)
        parts = (
            starts,
            items[by_row],
            amounts[by_row],
            np.array(at_least, np.int64),
            np.array(at_most, np.int64),
            item_starts,
            rows[by_item],
            amounts[by_item],
        )
        for part in parts:
            part.setflags(write=False)
        return cls(*parts)

    def totals(self, copies: Ints | Flags) -> Ints:
        """Each row's total, for so many copies of each item."""
        return _sums(self, self.amounts * copies[self.items])

    def allow(self, copies: Ints | Flags) -> bool:
        """Whether every row is kept."""
        totals = self.totals(copies)
        return bool(((self.at_least <= totals) & (totals <= self.at_most)).all())

    def reach(self, lower: Ints, upper: Ints) -> tuple[Ints, Ints]:
        """The least and the greatest total of each row, with the copies between these."""
        low = self.amounts * lower[self.items]
        high = self.amounts * upper[self.items]
        return _sums(self, np.minimum(low, high)), _sums(self, np.maximum(low, high))

    def over(self, base: Ints, items: Ints, steps: Ints, upper: Ints) -> "Rows":
        """The rows over new items, each of which adds `steps[j]` to `base[items[j]]`.

        There are at most `upper[j]` of each. Rows that can then not be broken are dropped.
        """
        return rows_over(self, base, items, steps, upper)[0]

    def extended(self, amounts: Ints, upper: Ints) -> "Rows":
        """With a further row for each of `amounts` `(k, n)`, which as yet limits nothing."""
        lines, items = np.nonzero(amounts)
        return Rows.of(
            np.append(row_of_entries(self), len(self.at_least) + lines),
            np.append(self.items, items),
            np.append(self.amounts, amounts[lines, items]),
            np.append(self.at_least, np.minimum(amounts, 0) @ upper),
            np.append(self.at_most, np.maximum(amounts, 0) @ upper),
            len(upper),
        )


def rows_over(rows: Rows, base: Ints, items: Ints, steps: Ints, upper: Ints) -> tuple[Rows, Flags]:
    """As `Rows.over`. Also which rows are kept."""
    # For each new entry: its new item, and the old entry that it comes from.
    new, old = members_of(rows.item_starts, items)
    row_of = rows.item_rows[old]
    amounts = rows.item_amounts[old] * steps[new]
    least, most = np.zeros((2, len(rows.at_least)), np.int64)
    np.add.at(least, row_of, np.minimum(amounts, 0) * upper[new])
    np.add.at(most, row_of, np.maximum(amounts, 0) * upper[new])
    # Compared before the base is taken off, so that nothing wraps round.
    used = rows.totals(base)
    at_least = np.clip(rows.at_least, used + least, None) - used
    at_most = np.clip(rows.at_most, None, used + most) - used
    binds = (at_least > least) | (at_most < most)
    kept = binds[row_of]
    renumbered = (binds.cumsum() - 1)[row_of[kept]]
    limits = at_least[binds], at_most[binds]
    return Rows.of(renumbered, new[kept], amounts[kept], *limits, len(items)), binds


def grouped(keys: Ints, size: int) -> tuple[Ints, Ints]:
    """Group positions by their keys. Return where each key's group starts, and the positions."""
    starts = np.zeros(size + 1, np.int64)
    starts[1:] = np.bincount(keys, minlength=size).cumsum()
    return starts, stable_order(keys, size)


def members_of(starts: Ints, groups: Ints) -> tuple[Ints, Ints]:
    """For each member of these groups: its group's place among them, and its own position."""
    sizes = starts[groups + 1] - starts[groups]
    places = np.repeat(np.arange(len(groups)), sizes)
    first_of_group = sizes.cumsum() - sizes
    return places, np.arange(len(places)) + np.repeat(starts[groups] - first_of_group, sizes)


def stable_order(keys: Ints | Items, size: int) -> Ints:
    """A stable argsort of keys from 0 to under `size`. NumPy sorts 16 bits far faster than 64."""
    if size >= 2**32 or (size >= 2**16 and (keys[1:] >= keys[:-1]).all()):
        return np.argsort(keys, kind="stable")
    order = np.argsort(keys.astype(np.uint16), kind="stable")
    if size >= 2**16:
        order = order[np.argsort((keys >> 16).astype(np.uint16)[order], kind="stable")]
    return order


_NO_ENTRIES = np.empty(0, np.int64)
# A row over no items that nothing meets.
IMPOSSIBLE = Rows.of(_NO_ENTRIES, _NO_ENTRIES, _NO_ENTRIES, np.array([1]), np.array([0]), 0)


def _sums(rows: Rows, entries: Ints) -> Ints:
    """Each row's sum of `entries`. The running sum may wrap round, but its differences hold."""
    running = np.zeros(len(entries) + 1, np.int64)
    np.cumsum(entries, out=running[1:])
    return np.diff(running[rows.starts])


def row_of_entries(rows: Rows) -> Ints:
    return np.repeat(np.arange(len(rows.at_least)), np.diff(rows.starts))


def row_sizes(rows: Rows, upper: Ints) -> Floats:
    """Σ |amount| · copies for each row, which bounds every rounding error in it."""
    sizes = np.abs(rows.amounts) * upper[rows.items].astype(float)
    return np.bincount(row_of_entries(rows), sizes, len(rows.at_least)).astype(float)


@jit(allocates=False)
def shift_totals(rows: Rows, totals: Ints, item: int, copies: int) -> int:
    """Add so many copies of `item` to the rows' `totals`. Return how many more rows are broken."""
    broken = 0  # Comparisons are added up, since a branch on each would be mispredicted.
    for entry in range(np.uint64(rows.item_starts[item]), np.uint64(rows.item_starts[item + 1])):
        row = np.uint64(rows.item_rows[entry])
        broken -= (totals[row] < rows.at_least[row]) | (totals[row] > rows.at_most[row])
        totals[row] += copies * rows.item_amounts[entry]
        broken += (totals[row] < rows.at_least[row]) | (totals[row] > rows.at_most[row])
    return broken


@jit
def propagate(rows: Rows, lower: Ints, upper: Ints) -> bool:
    """Narrow each item's copies to what the rows allow, in place. False if they allow nothing."""
    starts, items, amounts, at_least, at_most, item_starts, item_rows, _ = rows
    m = len(at_least)
    waiting = np.arange(m)
    is_waiting = np.ones(m, np.bool_)
    size = m
    work = 50 * (len(items) + m) + 100_000  # Two rows can narrow each other a copy at a time.
    while size and work > 0:
        size -= 1
        row = waiting[size]
        is_waiting[row] = False
        least = most = 0
        for entry in range(starts[row], starts[row + 1]):
            low = amounts[entry] * lower[items[entry]]
            high = amounts[entry] * upper[items[entry]]
            least += min(low, high)
            most += max(low, high)
        if least > at_most[row] or most < at_least[row] or at_least[row] > at_most[row]:
            return False
        rise = min(at_most[row], most) - least
        fall = most - max(at_least[row], least)
        work -= 1 + starts[row + 1] - starts[row]
        for entry in range(starts[row], starts[row + 1]):
            item = items[entry]
            amount = amounts[entry]
            up, down = (rise, fall) if amount > 0 else (fall, rise)
            span = upper[item] - lower[item]
            cut_above = span - up // abs(amount)
            cut_below = span - down // abs(amount)
            if cut_above > 0 or cut_below > 0:
                upper[item] -= max(cut_above, 0)
                lower[item] += max(cut_below, 0)
                if lower[item] > upper[item]:
                    return False
                for other in item_rows[item_starts[item] : item_starts[item + 1]]:
                    if not is_waiting[other]:
                        is_waiting[other] = True
                        waiting[size] = other
                        size += 1
    return True
