"""A problem with bins as one program, with a *placement* column for each item in each pool of bins.

If each bin is a pool, the program is exact. If the bins of a type or all bins are aggregated into
one, it is a far smaller surrogate relaxation, which still counts whole bins.
"""

import functools
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import attrs
import numpy as np

from metaknap.instance.size_limits import MAX_TOTAL
from metaknap.kernels.numeric.arrays import Ints, Items
from metaknap.kernels.state.bin_assignment import NO_BIN
from metaknap.kernels.state.bin_data import BARRED, BinData
from metaknap.kernels.state.rows import Rows, row_of_entries
from metaknap.problem.bin_layout import BinLayout, BinLimit
from metaknap.problem.program import Program, binding_rows

Aggregation = Literal["bin", "type", "all"]


class ItemColumns(NamedTuple):
    """How a program's columns make up the copies of the user's items."""

    user_items: Ints
    steps: Ints  # The copies that one of each column adds, or leaves out.
    base_counts: Ints  # Of each item, where all columns are 0.


class BinColumns(NamedTuple):
    """After the program's own come the placements, and then the bins in use of each *group*.

    Any indicators follow, and last of all the peak of a min-max objective.
    """

    first_placement: int
    pools: Ints  # Of each placement.
    items: Ints
    group_types: Ints
    group_pools: Ints
    group_sizes: Ints  # How many bins each has.

    @property
    def first_group(self) -> int:
        return self.first_placement + len(self.items)


@attrs.frozen(eq=False, slots=False, kw_only=True)
class BinProgram(Program):
    """What `Problem.bin_program` gives."""

    _of_items: Program
    _columns: BinColumns
    _bins: BinData | None  # Only where each bin is a pool.

    def items_of(self, copies: Ints) -> Ints:
        """The tour that stands for these copies."""
        return self._of_items.items_of(copies[: self._columns.first_placement])

    def homes_of(self, copies: Ints) -> Ints | None:
        """Each copy's bin, or −1. None if bins are aggregated."""
        bins, columns = self._bins, self._columns
        if bins is None:
            return None
        is_packed = bins.is_packed(self.items_of(copies))
        bin_of = np.where(is_packed, 0, NO_BIN)

        # The packed copies and the placed ones are matched, both in the order of their items.
        packed = np.flatnonzero(is_packed & (bins.user_items >= 0))
        packed = packed[np.argsort(bins.user_items[packed], kind="stable")]
        counts = copies[columns.first_placement : columns.first_group]
        by_item = np.argsort(np.repeat(columns.items, counts), kind="stable")
        # The program may have fewer bins of a type than the model.
        types = columns.group_types
        bin_of_pool = bins.type_starts[types] + _ranks_among_equals(types)
        bin_of[packed] = np.repeat(bin_of_pool[columns.pools], counts)[by_item]
        return bin_of

    def _copies_in(self, items: Ints, bin_of: Items) -> Ints | None:
        bins, columns = self._bins, self._columns
        if bins is None:
            return None
        packed = np.flatnonzero((bin_of != NO_BIN) & (bins.user_items >= 0))
        # The bins that are in use become the first of their type.
        used, which = np.unique(bin_of[packed], return_inverse=True)
        types = bins.type_of[used]
        used_pools = np.searchsorted(columns.group_types, types) + _ranks_among_equals(types)
        n_items = bins.losses.shape[1]
        wanted = used_pools[which] * n_items + bins.user_items[packed]
        placements = np.searchsorted(columns.pools * n_items + columns.items, wanted)

        placed = np.bincount(placements, minlength=len(columns.items))
        is_used = np.bincount(used_pools, minlength=len(columns.group_types))
        copies: Ints = np.concatenate([self._of_items.copies_of(items), placed, is_used])
        return copies.clip(max=self.upper[: len(copies)])

    def bins_used(self, copies: Ints) -> Ints:
        """How many bins of each type it pays for. Of a type that is free to use, all."""
        first = self._columns.first_group
        groups = slice(first, first + len(self._columns.group_sizes))
        used = np.where(self.upper[groups] > 0, copies[groups], self._columns.group_sizes)
        return np.bincount(self._columns.group_types, used).astype(np.int64)


def columns_of(program: BinProgram) -> BinColumns:
    return program._columns


def copies_in(program: BinProgram, items: Ints, bin_of: Items) -> Ints | None:
    """A solution whose bins it can pay for, up to its indicators. None if bins are aggregated."""
    return program._copies_in(items, bin_of)


def _ranks_among_equals(rising: Ints) -> Ints:
    return np.arange(len(rising)) - np.searchsorted(rising, rising)


def count_placements(layout: BinLayout, by: Aggregation) -> int:
    may_go = (layout.losses != BARRED) & (layout.copies > 0)
    if by == "all":
        return int(may_go.any(axis=0).sum())
    pools = layout.numbers if by == "bin" else np.ones_like(layout.numbers)
    return int((may_go.sum(axis=1) * pools).sum())


def with_placements(
    program: Program,
    items: ItemColumns,
    layout: BinLayout,
    by: Aggregation,
    bins: BinData | None = None,
    orders_bins: bool = True,
) -> BinProgram | None:
    """None if its totals could pass 64 bits."""
    builder = _Builder(program, items, layout, by)
    blocks = list(builder.blocks(orders_bins))
    first_rows = np.cumsum([0, *(len(block.at_most) for block in blocks)])
    row_of = np.concatenate([first + b.rows for first, b in zip(first_rows, blocks, strict=False)])
    column_of = np.concatenate([block.columns for block in blocks])
    amounts = np.concatenate([block.amounts for block in blocks])
    at_least = np.concatenate([np.broadcast_to(b.at_least, len(b.at_most)) for b in blocks])
    at_most = np.concatenate([block.at_most for block in blocks])

    gains, upper = builder.gains, builder.upper
    sizes = np.bincount(row_of, np.abs(amounts) * upper[column_of].astype(float))
    if max(sizes.max(initial=0), np.abs(gains) @ upper.astype(float)) > MAX_TOTAL / 4:
        return None
    rows = binding_rows(Rows.of(row_of, column_of, amounts, at_least, at_most, len(upper)), upper)
    return BinProgram(
        gains, upper, rows, program.offset, of_items=program, columns=builder.columns, bins=bins
    )


class _Block(NamedTuple):
    """Some rows, numbered from 0."""

    rows: Ints  # Of each entry, as the next two are.
    columns: Ints
    amounts: Ints
    at_least: Any  # One number for all rows, or one for each.
    at_most: Ints


class _Terms(NamedTuple):
    """Of a total in each pool."""

    pools: Ints
    columns: Ints
    amounts: Ints


class _Builder:
    def __init__(
        self, program: Program, items: ItemColumns, layout: BinLayout, by: Aggregation
    ) -> None:
        self._program = program
        self._items = items
        self._layout = layout
        self._is_one_pool = by == "all"

        types = np.arange(len(layout.numbers))
        sizes = layout.numbers
        if by == "bin":
            types = np.repeat(types, sizes)
            sizes = np.ones_like(types)
        group_pools = np.zeros_like(types) if self._is_one_pool else np.arange(len(types))
        self._pool_types = types[:1] if self._is_one_pool else types
        self._pool_sizes = np.bincount(group_pools, sizes).astype(np.int64)

        losses = self._losses_in_pools()
        pools, placed = np.nonzero((losses != BARRED) & (layout.copies > 0))
        self.columns = BinColumns(len(program.upper), pools, placed, types, group_pools, sizes)
        self._column_at = np.full(losses.shape, -1)  # (pools, items)
        self._column_at[pools, placed] = len(program.upper) + np.arange(len(placed))

        # A group that costs nothing, and whose limits an empty bin keeps, has no use for a column.
        may_close = layout.is_violated_when_empty & ~layout.is_always_used
        self._is_counted = ((layout.costs > 0) | may_close)[types]
        has_entries = np.diff(program.rows.item_starts) > 0
        is_idle = (program.gains == 0) & ~has_entries
        is_idle[np.flatnonzero(items.steps)] = False
        own_upper = np.where(is_idle, 0, program.upper)
        most_used = np.where(self._is_counted, sizes, 0)
        self.upper = np.concatenate([own_upper, layout.copies[placed], most_used])
        self.gains = np.concatenate([program.gains, -losses[pools, placed], -layout.costs[types]])

    def _new_columns(self, upper: Ints, gain: int = 0) -> Ints:
        first = len(self.upper)
        self.upper = np.append(self.upper, upper)
        self.gains = np.append(self.gains, np.full(len(upper), gain))
        return first + np.arange(len(upper))

    def _losses_in_pools(self) -> Ints:
        losses = self._layout.losses
        if not self._is_one_pool:
            return self._for_each_pool(losses)
        least = np.where(losses == BARRED, MAX_TOTAL, losses).min(axis=0, keepdims=True)
        return np.where(least == MAX_TOTAL, BARRED, least)

    def _for_each_pool(self, table: Ints) -> Ints:
        """From a row for each type, or one for all."""
        return table[np.minimum(self._pool_types, len(table) - 1)]

    def blocks(self, orders_bins: bool) -> Iterator[_Block]:
        own, layout = self._program.rows, self._layout
        yield _Block(row_of_entries(own), own.items, own.amounts, own.at_least, own.at_most)
        for number, limit in enumerate(layout.limits):
            if number != layout.peak_limit:
                yield from self._rows_for(limit)
        if layout.is_min_max:
            yield from self._no_bin_is_over_the_peak(layout.limits[layout.peak_limit])
        if self._is_counted.any():
            yield from self._rows_for(self._only_used_bins_hold_copies())
            yield self._some_bins_must_be_used()
            if orders_bins:
                yield self._earlier_bins_are_used_first()
        # Propagation begins at the last row. The long rows would wake again after each of these.
        yield self._copies_are_placed()

    def _only_used_bins_hold_copies(self) -> BinLimit:
        n_items, n_types = len(self._layout.copies), len(self._layout.numbers)
        ones = np.ones((1, n_items), np.int64)
        most = int(self._layout.copies.sum())
        return BinLimit(np.arange(n_items), ones, [0] * n_types, [most] * n_types, True)

    def _copies_are_placed(self) -> _Block:
        items, placed = self._items, self.columns.items
        own = np.flatnonzero(items.steps)
        return _Block(
            np.append(items.user_items[own], placed),
            np.append(own, self._column_at[self.columns.pools, placed]),
            np.append(-items.steps[own], np.ones_like(placed)),
            items.base_counts,
            items.base_counts,
        )

    def _rows_for(self, limit: BinLimit) -> Iterator[_Block]:
        """A block for each side. The limit of a pool is that of its bins that are in use."""
        if limit.indicators.size and self._is_one_pool and not limit.is_per_bin:
            return  # Which types count is lost, and a relaxation may leave it out.
        least, most = limit.reach(self._layout.copies)
        for sign, ends, reach in ((1, limit.at_most, most), (-1, limit.at_least, least)):
            limits = sign * np.array(ends, np.int64)
            if limit.indicators.size and (limits >= sign * reach).all():
                continue  # It cannot be violated, so its indicators are spared.
            terms, links = self._terms(limit, sign)
            yield from links
            pools, columns, amounts = terms
            if not limit.is_per_bin:
                yield _Block(np.zeros_like(pools), columns, amounts, -MAX_TOTAL, limits[:1])
            elif limits.any() or (amounts > 0).any():
                yield self._in_each_pool(pools, columns, amounts, limits)

    def _no_bin_is_over_the_peak(self, limit: BinLimit) -> Iterator[_Block]:
        (pools, columns, amounts), links = self._terms(limit, 1)
        yield from links
        peak = self._new_columns(np.array([self._layout.offset]), gain=-1)
        every = np.arange(len(self._pool_types))
        yield _Block(
            np.append(pools, every),
            np.append(columns, np.repeat(peak, len(every))),
            np.append(amounts, -self._pool_sizes),
            -MAX_TOTAL,
            np.zeros_like(every),
        )
        # Merged bins would share out even the largest item.
        smallest, _ = limit.extremes(self._layout.losses != BARRED)
        largest = smallest[self._items.base_counts[limit.items] > 0].max(initial=0)
        first = np.zeros(1, np.int64)
        yield _Block(first, peak, first + 1, largest, np.array([MAX_TOTAL]))

    def _terms(self, limit: BinLimit, sign: int) -> tuple[_Terms, list[_Block]]:
        """Of `sign` times the total, which is to be kept low. Also the rows of its indicators."""
        table = self._for_each_pool(limit.amounts)
        if self._is_one_pool:
            least, most = limit.extremes(self._layout.losses != BARRED)
            table = (least if sign > 0 else most)[None]
        column_at = self._column_at[:, limit.items]
        pools, places = np.nonzero(column_at >= 0)
        own = _Terms(pools, column_at[pools, places], sign * table[pools, places])
        if not limit.indicators.size:
            return own, []
        of_indicators, links = self._indicators(limit, sign)
        return _Terms(*map(np.append, own, of_indicators)), links

    def _indicators(self, limit: BinLimit, sign: int) -> tuple[_Terms, list[_Block]]:
        """In a pool, an indicator's column counts the bins in which it is set.

        It is held back only on the side to which the limit would pull it.
        """
        members, owners, of_types = limit.indicators
        table = self._for_each_pool(sign * of_types)
        if self._is_one_pool:
            table = (sign * of_types).min(axis=0, keepdims=True)
        pools, places = np.nonzero((self._column_at[:, members] >= 0) & (table[:, owners] != 0))
        items = members[places]
        placements = self._column_at[pools, items]

        if limit.is_per_bin:
            keys = pools * limit.indicators.size + owners[places]
            most_copies = self._most_in_one_bin[pools, items]
        else:
            keys = owners[places]
            most_copies = self._layout.copies[items]
        _, firsts, indicator_of = np.unique(keys, return_index=True, return_inverse=True)
        amounts = table[pools, owners[places]][firsts]
        upper = self._pool_sizes[pools[firsts]] if limit.is_per_bin else np.ones_like(firsts)
        columns = self._new_columns(upper)

        # placement <= its most copies · indicator
        pushing = np.flatnonzero(amounts[indicator_of] > 0)
        rows = np.arange(len(pushing))
        is_set_by_each = _Block(
            np.tile(rows, 2),
            np.append(placements[pushing], columns[indicator_of[pushing]]),
            np.append(np.ones_like(rows), -most_copies[pushing]),
            -MAX_TOTAL,
            np.zeros_like(rows),
        )

        # indicator <= Σ placements
        helping = np.flatnonzero(amounts < 0)
        holding = np.flatnonzero(amounts[indicator_of] < 0)
        needs_a_copy = _Block(
            np.append(np.arange(len(helping)), np.searchsorted(helping, indicator_of[holding])),
            np.append(columns[helping], placements[holding]),
            np.append(np.ones_like(helping), -np.ones_like(holding)),
            -MAX_TOTAL,
            np.zeros_like(helping),
        )
        return _Terms(pools[firsts], columns, amounts), [is_set_by_each, needs_a_copy]

    @functools.cached_property
    def _most_in_one_bin(self) -> Ints:
        """`(pools, items)`"""
        most = self._layout.most_in_one_bin()
        return most.max(axis=0, keepdims=True) if self._is_one_pool else most[self._pool_types]

    def _in_each_pool(self, pools: Ints, columns: Ints, amounts: Ints, limits: Ints) -> _Block:
        groups = self.columns
        of_one_bin = limits[groups.group_types]
        always_there = np.where(self._is_counted, 0, groups.group_sizes)
        totals = np.zeros(len(self._pool_types), object)
        np.add.at(totals, groups.group_pools, of_one_bin.astype(object) * always_there)
        return _Block(
            np.append(pools, groups.group_pools),
            np.append(columns, groups.first_group + np.arange(len(of_one_bin))),
            np.append(amounts, np.where(self._is_counted, -of_one_bin, 0)),
            -MAX_TOTAL,
            totals.clip(-MAX_TOTAL, MAX_TOTAL).astype(np.int64),
        )

    def _some_bins_must_be_used(self) -> _Block:
        layout, groups = self._layout, self.columns
        must_hold_something = layout.is_violated_when_empty & layout.is_always_used
        needed = np.flatnonzero(self._is_counted & must_hold_something[groups.group_types])
        sizes = groups.group_sizes[needed]
        rows = np.arange(len(needed))
        return _Block(rows, groups.first_group + needed, np.ones_like(needed), sizes, sizes)

    def _earlier_bins_are_used_first(self) -> _Block:
        """It breaks the symmetry of bins of one type."""
        types = self.columns.group_types
        follows_its_like = (types[1:] == types[:-1]) & self._is_counted[1:]
        later = self.columns.first_group + 1 + np.flatnonzero(follows_its_like)
        rows, ones = np.arange(len(later)), np.ones_like(later)
        columns, amounts = np.append(later, later - 1), np.append(ones, -ones)
        return _Block(np.tile(rows, 2), columns, amounts, -1, np.zeros_like(rows))
