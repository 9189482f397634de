"""Pareto local search: the exchanges from some choices that the front does not already match."""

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
    k, pairs = landscape.gains.shape[1], 1 + reach * (reach + 3) // 2
    leaving, entering = (_UpToTwo(_ints(reach + 1), _ints(pairs, 2), _ints(pairs, k)) for _ in "ab")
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
    rows, totals, count = landscape.rows, scratch.totals, 0
    for choice in range(len(copies)):
        _add_up(landscape, copies[choice], scratch)
        order = landscape.orders[directions[choice]]
        leavers = _list_pairs(landscape, copies[choice], order, False, scratch.leaving)
        comers = _list_pairs(landscape, copies[choice], order, True, scratch.entering)
        for out in range(leavers):
            if stop_flag[0] or count + comers > len(found.moves):
                return count, choice
            broken = _shift_pair(rows, totals, scratch.leaving, out, -1)
            for into in range(comers):
                if _is_new(rows, front, scratch, out, into, broken):
                    _write(found, count, scratch, choice, out, into)
                    count += 1
            _shift_pair(rows, totals, scratch.leaving, out, 1)
    return count, len(copies)


@jit(allocates=False)
def _add_up(landscape: Landscape, copies: Ints, scratch: _Scratch) -> None:
    scratch.own[:], scratch.totals[:] = 0, 0
    for item in range(len(copies)):
        if copies[item]:
            shift_totals(landscape.rows, scratch.totals, item, copies[item])
            for j in range(len(scratch.own)):
                scratch.own[j] += copies[item] * landscape.gains[item, j]


@jit(allocates=False)
def _list_pairs(
    landscape: Landscape, copies: Ints, order: Ints, are_entering: bool, pairs: _UpToTwo
) -> int:
    """Of the most wanted items that may enter, or the least wanted that may leave."""
    listed, upper, size = pairs.listed, landscape.upper, 0
    for place in range(len(order)):
        item = order[place if are_entering else len(order) - 1 - place]
        if copies[item] != upper[item] * are_entering:
            listed[size] = item
            size += 1
            if size == len(listed) - 1:
                break
    listed[size], made = NO_ITEM, 0
    for first in range(size + 1):
        one = listed[first]
        is_last_copy = one != NO_ITEM and abs(copies[one] - upper[one] * are_entering) == 1
        for second in range(first + is_last_copy, size + 1):
            pairs.items[made, 0], pairs.items[made, 1] = one, listed[second]
            pairs.gains[made, :] = 0
            for item in (one, listed[second]):
                if item != NO_ITEM:
                    for j in range(pairs.gains.shape[1]):
                        pairs.gains[made, j] += landscape.gains[item, j]
            made += 1
    return made


@jit(allocates=False)
def _shift_pair(rows: Rows, totals: Ints, pairs: _UpToTwo, pair: int, copies: int) -> int:
    broken = 0
    for place in range(2):
        if pairs.items[pair, place] != NO_ITEM:
            broken += shift_totals(rows, totals, pairs.items[pair, place], copies)
    return broken


@jit(allocates=False)
def _is_new(rows: Rows, front: Ints, scratch: _Scratch, out: int, into: int, broken: int) -> bool:
    """Whether the exchange is valid and no point matches it. The cheapest tests come first."""
    own, new, is_better = scratch.own, scratch.new, False
    for j in range(len(new)):
        new[j] = own[j] - scratch.leaving.gains[out, j] + scratch.entering.gains[into, j]
        is_better |= new[j] > own[j]
    if not is_better or _matches(front, scratch.rival[0], new):
        return False
    broken += _shift_pair(rows, scratch.totals, scratch.entering, into, 1)
    _shift_pair(rows, scratch.totals, scratch.entering, into, -1)
    if broken:
        return False
    point = _point_that_matches(front, new)
    if point >= 0:
        scratch.rival[0] = point
    return point < 0


@jit(allocates=False)
def _matches(front: Ints, point: int, gains: Ints) -> bool:
    matches = True
    for j in range(len(gains)):
        matches &= front[point, j] >= gains[j]
    return matches


@jit(allocates=False)
def _point_that_matches(front: Ints, gains: Ints) -> int:
    """Or −1. With two objectives, only the last whose first gain is as high can."""
    point, end = -1, len(front)
    while end - point > 1:
        middle = (point + end) // 2
        if front[middle, 0] >= gains[0]:
            point = middle
        else:
            end = middle
    while point >= 0 and not _matches(front, point, gains):
        point = point - 1 if len(gains) > 2 else -1
    return point


@jit(allocates=False)
def _write(found: Found, row: int, scratch: _Scratch, choice: int, out: int, into: int) -> None:
    found.moves[row, 0] = choice
    for place in range(2):
        found.moves[row, 1 + place] = scratch.leaving.items[out, place]
        found.moves[row, 3 + place] = scratch.entering.items[into, place]
    for j in range(len(scratch.new)):
        found.gains[row, j] = scratch.new[j]
