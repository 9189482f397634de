"""Overlaps among the columns of a program, and the rows that make them linear."""

from typing import NamedTuple

import numpy as np

from metaknap.instance.size_limits import MAX_TOTAL
from metaknap.kernels.numeric.arrays import Flags, Ints
from metaknap.kernels.state.rows import Rows, row_of_entries
from metaknap.problem.program import Program


class Links(NamedTuple):
    """An element's column is 1 if any of its members is present. A pair gains if both are 1."""

    elements: Ints  # With `members`, one for each incidence.
    members: Ints
    firsts: Ints  # With `seconds` and `pair_gains`, one for each pair.
    seconds: Ints
    pair_gains: Ints


def linearised(program: Program, links: Links, is_element: Flags, is_flipped: Flags) -> Program:
    """With a column for each pair, and rows that tie the elements and pairs to their members.

    A flipped member is present while its column is 0. A column is only held back on the side to
    which its gain or a row would pull it, so an optimum is one of the problem itself.
    """
    rows, upper, count = program.rows, program.upper, len(links.pair_gains)
    may_rise, may_fall = _pulls(program)
    signs, constants = 1 - 2 * is_flipped.astype(np.int64), is_flipped.astype(np.int64)
    builder = _Inequalities(len(rows.at_most))

    # element <= Σ members
    risers, kept = np.flatnonzero(is_element & may_rise), may_rise[links.elements]
    row_of, members = np.searchsorted(risers, links.elements[kept]), links.members[kept]
    first = builder.add(np.bincount(row_of, constants[members], len(risers)), (risers, 1))
    builder.entries.append((first + row_of, members, -signs[members]))

    # member <= its most copies · element
    elements, members = (part[may_fall[links.elements]] for part in (links.elements, links.members))
    builder.add(-constants[members], (members, signs[members]), (elements, -upper[members]))

    pairs = len(upper) + np.arange(count)
    gaining, losing = links.pair_gains > 0, links.pair_gains < 0
    for ends in (links.firsts, links.seconds):  # pair <= each end
        builder.add(0 * pairs[gaining], (pairs[gaining], 1), (ends[gaining], -1))
    one, other = links.firsts[losing], links.seconds[losing]  # Both ends <= 1 + pair
    builder.add(np.ones_like(one), (one, 1), (other, 1), (pairs[losing], -1))

    entries = [(row_of_entries(rows), rows.items, rows.amounts), *builder.entries]
    row_of, columns, amounts = map(np.concatenate, zip(*entries, strict=True))
    at_most = np.concatenate([rows.at_most, *builder.limits])
    at_least = np.append(rows.at_least, np.full(len(at_most) - len(rows.at_most), -MAX_TOTAL))
    upper = np.append(upper, np.ones(count, np.int64))
    every = Rows.of(row_of, columns, amounts, at_least, at_most, len(upper))
    binding = every.over(0 * upper, np.arange(len(upper)), np.ones_like(upper), upper)
    return Program(np.append(program.gains, links.pair_gains), upper, binding, program.offset)


def _pulls(program: Program) -> tuple[Flags, Flags]:
    """Whether anything could be won by each column being higher than it should, and lower."""
    rows, row_of = program.rows, row_of_entries(program.rows)
    least, most = rows.reach(0 * program.upper, program.upper)
    has_cap, has_floor = (rows.at_most < most)[row_of], (rows.at_least > least)[row_of]
    may_rise, may_fall = program.gains > 0, program.gains < 0
    may_rise[rows.items[np.where(rows.amounts > 0, has_floor, has_cap)]] = True
    may_fall[rows.items[np.where(rows.amounts > 0, has_cap, has_floor)]] = True
    return may_rise, may_fall


class _Inequalities:
    def __init__(self, first_row: int) -> None:
        self._next_row = first_row
        self.entries: list[tuple[Ints, Ints, Ints]] = []
        self.limits: list[Ints] = []

    def add(self, at_most: np.ndarray, *terms: tuple[Ints, Ints | int]) -> int:
        """A row for each limit, with one entry from each term. Return the first row's number."""
        first, rows = self._next_row, self._next_row + np.arange(len(at_most))
        for columns, amounts in terms:
            self.entries.append((rows, columns, np.broadcast_to(amounts, len(rows))))
        self.limits.append(at_most.astype(np.int64))
        self._next_row += len(rows)
        return first
