"""A problem with bins as one program, with a column for each item's copies in each *pool*.

If each bin is a pool, the program is exact. If the bins of a kind or all bins are one, it is a far
smaller relaxation, which still counts whole bins.
"""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import attrs
import numpy as np

from metaknap.instance.bin_limits import Limit, extremes
from metaknap.instance.size_limits import MAX_TOTAL
from metaknap.kernels.numeric.arrays import Ints
from metaknap.kernels.state.bin_assignment import BARRED, NOWHERE, Placing
from metaknap.kernels.state.rows import Rows, row_of_entries
from metaknap.problem.bin_layout import BinLayout
from metaknap.problem.program import Program

Pooling = Literal["bin", "kind", "all"]


class Link(NamedTuple):
    """How a program's columns make up the copies of the user's items."""

    owners: Ints
    steps: Ints  # The copies that one of each column adds, or leaves out.
    certain: Ints  # Of each item, where all columns are 0.


class Columns(NamedTuple):
    """After the program's own come the placements, and then the bins in use of each *group*."""

    first_placement: int
    pools: Ints  # Of each placement.
    items: Ints
    group_kinds: Ints
    group_pools: Ints
    group_sizes: Ints  # How many bins each has.

    @property
    def first_group(self) -> int:
        return self.first_placement + len(self.items)


@attrs.frozen(eq=False, slots=False, kw_only=True)
class BinProgram(Program):
    """What `Problem.bin_program` gives."""

    _of_items: Program
    _columns: Columns
    _placing: Placing | None  # Only where each bin is a pool.

    def items_of(self, copies: Ints) -> Ints:
        """The tour that stands for these copies."""
        return self._of_items.items_of(copies[: self._columns.first_placement])

    def homes_of(self, copies: Ints) -> Ints | None:
        """Each parcel's bin, or −1. None if bins are pooled."""
        if (placing := self._placing) is None:
            return None
        first, pools, owners, *_ = self._columns
        is_taken = np.zeros(len(placing.owners), bool)
        is_taken[self.items_of(copies)] = True
        is_packed = (is_taken != placing.is_flipped) | placing.is_certain
        homes = np.where(is_packed, 0, NOWHERE)
        parcels, counts = (
            np.flatnonzero(is_packed & (placing.owners >= 0)),
            copies[first:][: len(pools)],
        )
        by_owner = np.argsort(np.repeat(owners, counts), kind="stable")
        in_order = parcels[np.argsort(placing.owners[parcels], kind="stable")]
        homes[in_order] = np.repeat(pools, counts)[by_owner]
        return homes

    def bins_used(self, copies: Ints) -> Ints:
        """How many bins of each kind it pays for. Of a kind that is free to use, all."""
        first, sizes = self._columns.first_group, self._columns.group_sizes
        used = np.where(self.upper[first:] > 0, copies[first:], sizes)
        return np.bincount(self._columns.group_kinds, used).astype(np.int64)


def items_in(placing: Placing, homes: Ints, n: int) -> Ints:
    return np.flatnonzero((homes[:n] != NOWHERE) != placing.is_flipped[:n])


def count_placements(layout: BinLayout, pooling: Pooling) -> int:
    may_go = (layout.losses != BARRED) & (layout.copies > 0)
    if pooling == "all":
        return int(may_go.any(axis=0).sum())
    pools = layout.numbers if pooling == "bin" else np.ones_like(layout.numbers)
    return int((may_go.sum(axis=1) * pools).sum())


def with_placements(
    program: Program, link: Link, layout: BinLayout, pooling: Pooling
) -> tuple[Program, Columns] | None:
    """None if its totals could pass 64 bits."""
    builder = _Builder(program, link, layout, pooling)
    entries, at_least, at_most, m = [], [], [], 0
    for rows, columns, amounts, low, high in builder.blocks():
        entries.append((m + rows, columns, amounts))
        at_least.append(np.broadcast_to(low, len(high)))
        at_most.append(high)
        m += len(high)
    row_of, column_of, amounts = map(np.concatenate, zip(*entries, strict=True))
    gains, upper = builder.gains(), builder.upper
    sizes = np.bincount(row_of, np.abs(amounts) * upper[column_of].astype(float))
    if max(sizes.max(initial=0), np.abs(gains) @ upper.astype(float)) > MAX_TOTAL / 4:
        return None
    every = Rows.of(
        row_of, column_of, amounts, np.concatenate(at_least), np.concatenate(at_most), len(upper)
    )
    binding = every.over(0 * upper, np.arange(len(upper)), np.ones_like(upper), upper)
    return Program(gains, upper, binding, program.offset), builder.columns


Block = tuple[Ints, Ints, Ints, Any, Ints]  # Each entry's row, column and amount; the rows' ends.


@attrs.define
class _Builder:
    program: Program
    link: Link
    layout: BinLayout
    pooling: Pooling
    columns: Columns = attrs.field(init=False)
    upper: Ints = attrs.field(init=False)
    _tables: Ints = attrs.field(init=False)  # For each pool, its kind's row of amounts.
    _losses: Ints = attrs.field(init=False)
    _varies: Ints = attrs.field(init=False)
    _column_at: Ints = attrs.field(init=False)  # (pools, items), or −1.

    def __attrs_post_init__(self) -> None:
        layout, kinds = self.layout, np.arange(len(self.layout.numbers))
        sizes, losses = layout.numbers, layout.losses
        if self.pooling == "bin":
            kinds, sizes = np.repeat(kinds, sizes), np.ones(sizes.sum(), np.int64)
        group_pools, self._tables = np.arange(len(kinds)), kinds
        if self.pooling == "all":
            group_pools, self._tables = 0 * kinds, kinds[:1]
            least = np.where(losses == BARRED, MAX_TOTAL, losses).min(axis=0, keepdims=True)
            losses = np.where(least == MAX_TOTAL, BARRED, least)
        losses = losses[np.minimum(self._tables, len(losses) - 1)]
        pools, items = np.nonzero((losses != BARRED) & (layout.copies > 0))
        self.columns = Columns(len(self.program.upper), pools, items, kinds, group_pools, sizes)
        self._losses, self._column_at = losses[pools, items], np.full(losses.shape, -1)
        self._column_at[pools, items] = self.columns.first_placement + np.arange(len(items))
        # A group that costs nothing, and whose limits an empty bin keeps, has no use for a column.
        own, self._varies = self.program, self._which_vary()
        is_idle = (self.link.steps == 0) & (own.gains == 0) & (np.diff(own.rows.item_starts) == 0)
        self.upper = np.concatenate(
            [own.upper * ~is_idle, layout.copies[items], sizes * self._varies]
        )

    def _which_vary(self) -> Ints:
        """1 for each group for which it matters how many bins are used."""
        layout, matters = self.layout, self.layout.costs > 0
        for limit in layout.limits[: layout.n_per_bin]:
            breaks = (np.array(limit.at_least) > 0) | (np.array(limit.at_most) < 0)
            matters |= breaks & ~layout.is_needed
        return matters[self.columns.group_kinds].astype(np.int64)

    def gains(self) -> Ints:
        costs = self.layout.costs[self.columns.group_kinds]
        return np.concatenate([self.program.gains, -self._losses, -costs])

    def blocks(self) -> Iterator[Block]:
        own = self.program.rows
        yield row_of_entries(own), own.items, own.amounts, own.at_least, own.at_most
        for limit in self.layout.limits:
            yield from self._keep(limit)
        if self._varies.any():
            n, kinds = len(self.layout.copies), len(self.layout.numbers)
            ones, most = np.ones((1, n), np.int64), int(self.layout.copies.sum())
            yield from self._keep(Limit(np.arange(n), ones, [0] * kinds, [most] * kinds, True))
            yield from self._order_of_use()
        # Propagation begins at the last row. The long rows would wake again after each of these.
        yield self._copies_are_placed()

    def _copies_are_placed(self) -> Block:
        (owners, steps, certain), items = self.link, self.columns.items
        own, placements = np.flatnonzero(steps), self._column_at[self.columns.pools, items]
        amounts = np.append(-steps[own], np.ones_like(items))
        return np.append(owners[own], items), np.append(own, placements), amounts, certain, certain

    def _keep(self, limit: Limit) -> Iterator[Block]:
        """A block for each side. The ends of a pool are those of its bins that are in use."""
        amounts = limit.amounts[np.minimum(self._tables, len(limit.amounts) - 1)]
        least, most = amounts, amounts
        if self.pooling == "all":
            least, most = (each[None] for each in extremes(limit, self.layout.losses != BARRED))
        columns = self._column_at[:, limit.items]
        pools, places = np.nonzero(columns >= 0)
        for sign, table, ends in ((1, least, limit.at_most), (-1, most, limit.at_least)):
            entries = columns[pools, places], sign * table[pools, places]
            signed_ends = sign * np.array(ends, np.int64)
            if not limit.is_per_bin:
                yield 0 * pools, *entries, -MAX_TOTAL, signed_ends[:1]
            elif signed_ends.any() or (entries[1] > 0).any():
                yield self._in_each_pool(pools, *entries, signed_ends)

    def _in_each_pool(self, pools: Ints, columns: Ints, amounts: Ints, ends: Ints) -> Block:
        _, _, _, kinds, group_pools, sizes = self.columns
        vary, totals = self._varies, np.zeros(len(self._tables), object)
        np.add.at(totals, group_pools, ends[kinds].astype(object) * sizes * (1 - vary))
        return (
            np.append(pools, group_pools),
            np.append(columns, self.columns.first_group + np.arange(len(kinds))),
            np.append(amounts, -ends[kinds] * vary),
            -MAX_TOTAL,
            totals.clip(-MAX_TOTAL, MAX_TOTAL).astype(np.int64),
        )

    def _order_of_use(self) -> Iterator[Block]:
        """Bins that must be filled are in use. Of others that are alike, the earlier are first."""
        kinds, sizes, first = (
            self.columns.group_kinds,
            self.columns.group_sizes,
            self.columns.first_group,
        )
        must = np.flatnonzero(self._varies & _must_hold_something(self.layout)[kinds])
        yield np.arange(len(must)), first + must, np.ones_like(must), sizes[must], sizes[must]
        later = first + 1 + np.flatnonzero((kinds[1:] == kinds[:-1]) & self._varies[1:])
        rows, ones = np.arange(len(later)), np.ones_like(later)
        yield np.tile(rows, 2), np.append(later, later - 1), np.append(ones, -ones), -1, 0 * rows


def _must_hold_something(layout: BinLayout) -> Any:
    breaks = np.zeros(len(layout.numbers), bool)
    for limit in layout.limits[: layout.n_per_bin]:
        breaks |= (np.array(limit.at_least) > 0) | (np.array(limit.at_most) < 0)
    return breaks & layout.is_needed
