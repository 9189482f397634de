"""Pareto local search: list the exchanges that lead to points which the front does not dominate."""

from typing import NamedTuple

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.numeric.arrays import Flags, Ints
from metaknap.kernels.state.rows import Rows, shift_totals

NO_ITEM = -1


class Landscape(NamedTuple):
    """What stays the same from one choice to the next."""

    gains: Ints  # (n, k)
    upper: Ints
    rows: Rows
    orders: Ints  # For each direction, the items, most wanted first.


class Found(NamedTuple):
    """A row for each neighbour."""

    moves: Ints  # The choice that it comes from, two items that leave, and two that enter.
    gains: Ints


class _UpToTwo(NamedTuple):
    """Every way to take none, one or two from a short list of items."""

    listed: Ints
    items: Ints  # (pairs, 2)
    gains: Ints  # (pairs, k)


class _Scratch(NamedTuple):
    leaving: _UpToTwo
    entering: _UpToTwo
    totals: Ints  # Of the rows.
    own: Ints  # The choice's gains.
    new: Ints  # Its neighbour's.
    rival: Ints  # (1,): the point that matched the last neighbour is likely to match the next.


def better_neighbours(
    landscape: Landscape,
    copies: Ints,
    directions: Ints,
    reach: int,
    front: Ints,
    found: Found,
    stop_flag: Flags,
) -> tuple[int, int]:
    """Exchange up to two of a choice's `reach` least wanted items for up to two of the most.

    Each row of `copies` is a choice, and looks in one of the `directions`. `front` is by falling
    first gain. Return how many neighbours were found, and how many choices were done before there
    was no room for more.
    """
    k = landscape.gains.shape[1]
    pairs = 1 + reach * (reach + 3) // 2
    leaving = _UpToTwo(_ints(reach + 1), _ints(pairs, 2), _ints(pairs, k))
    entering = _UpToTwo(_ints(reach + 1), _ints(pairs, 2), _ints(pairs, k))
    totals = _ints(len(landscape.rows.at_least))
    scratch = _Scratch(leaving, entering, totals, _ints(k), _ints(k), _ints(1))
    return _search(landscape, copies, directions, front, found, scratch, stop_flag)


def _ints(*shape: int) -> Ints:
    return np.zeros(shape, np.int64)


@jit(allocates=False)
def _search(
    landscape: Landscape,
    copies: Ints,
    directions: Ints,
    front: Ints,
    found: Found,
    scratch: _Scratch,
    stop_flag: Flags,
) -> tuple[int, int]:
    rows = landscape.rows
    totals = scratch.totals
    count = 0
    for choice in range(len(copies)):
        _add_up(landscape, copies[choice], scratch)
        order = landscape.orders[directions[choice]]
        n_leaving = _list_pairs(landscape, copies[choice], order, False, scratch.leaving)
        n_entering = _list_pairs(landscape, copies[choice], order, True, scratch.entering)
        for out in range(n_leaving):
            if stop_flag[0] or count + n_entering > len(found.moves):
                return count, choice
            broken = _shift_pair(rows, totals, scratch.leaving, out, -1)
            for into in range(n_entering):
                if _is_new(rows, front, scratch, out, into, broken):
                    _write(found, count, scratch, choice, out, into)
                    count += 1
            _shift_pair(rows, totals, scratch.leaving, out, 1)
    return count, len(copies)


@jit(allocates=False)
def _add_up(landscape: Landscape, copies: Ints, scratch: _Scratch) -> None:
    """Work out a choice's gains and its rows' totals."""
    scratch.own[:] = 0
    scratch.totals[:] = 0
    for item in range(len(copies)):
        if copies[item]:
            shift_totals(landscape.rows, scratch.totals, item, copies[item])
            for j in range(len(scratch.own)):
                scratch.own[j] += copies[item] * landscape.gains[item, j]


@jit(allocates=False)
def _list_pairs(
    landscape: Landscape, copies: Ints, order: Ints, are_entering: bool, pairs: _UpToTwo
) -> int:
    """List each way to take up to two of the most wanted items that may enter. Return how many.

    Unless `are_entering`, take them from the least wanted items that may leave.
    """
    listed = pairs.listed
    upper = landscape.upper
    size = 0
    for place in range(len(order)):
        item = order[place if are_entering else len(order) - 1 - place]
        movable = upper[item] - copies[item] if are_entering else copies[item]
        if movable:
            listed[size] = item
            size += 1
            if size == len(listed) - 1:
                break
    listed[size] = NO_ITEM
    made = 0
    for first in range(size + 1):
        one = listed[first]
        start = first
        if one != NO_ITEM:
            movable = upper[one] - copies[one] if are_entering else copies[one]
            if movable == 1:  # Then it cannot be paired with itself.
                start += 1
        for second in range(start, size + 1):
            pairs.items[made, 0] = one
            pairs.items[made, 1] = listed[second]
            pairs.gains[made, :] = 0
            for item in (one, listed[second]):
                if item != NO_ITEM:
                    for j in range(pairs.gains.shape[1]):
                        pairs.gains[made, j] += landscape.gains[item, j]
            made += 1
    return made


@jit(allocates=False)
def _shift_pair(rows: Rows, totals: Ints, pairs: _UpToTwo, pair: int, copies: int) -> int:
    """Add `copies` of each item of a pair to `totals`. Return how many more rows are broken."""
    broken = 0
    for place in range(2):
        if pairs.items[pair, place] != NO_ITEM:
            broken += shift_totals(rows, totals, pairs.items[pair, place], copies)
    return broken


@jit(allocates=False)
def _is_new(rows: Rows, front: Ints, scratch: _Scratch, out: int, into: int, broken: int) -> bool:
    """Whether the exchange is valid and no point dominates it. The cheapest tests come first."""
    own = scratch.own
    new = scratch.new
    is_better = False
    for j in range(len(new)):
        new[j] = own[j] - scratch.leaving.gains[out, j] + scratch.entering.gains[into, j]
        is_better |= new[j] > own[j]
    if not is_better or _dominates(front, scratch.rival[0], new):
        return False
    broken += _shift_pair(rows, scratch.totals, scratch.entering, into, 1)
    _shift_pair(rows, scratch.totals, scratch.entering, into, -1)
    if broken:
        return False
    point = _dominating_point(front, new)
    if point >= 0:
        scratch.rival[0] = point
    return point < 0


@jit(allocates=False)
def _dominates(front: Ints, point: int, gains: Ints) -> bool:
    """Whether a point of the front is at least as good as `gains` in every objective."""
    dominates = True
    for j in range(len(gains)):
        dominates &= front[point, j] >= gains[j]
    return dominates


@jit(allocates=False)
def _dominating_point(front: Ints, gains: Ints) -> int:
    """A point that is at least as good as `gains`, or −1.

    With two objectives, only the last point whose first gain is as high can be.
    """
    point = -1
    end = len(front)
    while end - point > 1:
        middle = (point + end) // 2
        if front[middle, 0] >= gains[0]:
            point = middle
        else:
            end = middle
    while point >= 0 and not _dominates(front, point, gains):
        if len(gains) <= 2:
            return -1
        point -= 1
    return point


@jit(allocates=False)
def _write(found: Found, row: int, scratch: _Scratch, choice: int, out: int, into: int) -> None:
    found.moves[row, 0] = choice
    for place in range(2):
        found.moves[row, 1 + place] = scratch.leaving.items[out, place]
        found.moves[row, 3 + place] = scratch.entering.items[into, place]
    for j in range(len(scratch.new)):
        found.gains[row, j] = scratch.new[j]
