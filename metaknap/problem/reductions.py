"""Settle items of a program: those that the constraints force, and those that are dominated."""

from typing import NamedTuple

import numpy as np

from metaknap.kernels.numeric.arrays import Flags, Ints
from metaknap.kernels.state.rows import IMPOSSIBLE, propagate, rows_over
from metaknap.problem.linked_program import NO_LINKS, LinkedProgram, Links
from metaknap.problem.program import effects_on_rows

_MOST_ROUNDS = 20  # In which rows and elements narrow each other.

INFEASIBLE_PROGRAM = LinkedProgram(
    np.empty(0, np.int64), IMPOSSIBLE, NO_LINKS, np.empty(0, bool), np.ones(1)
)


class Fixed(NamedTuple):
    rest: LinkedProgram
    kept: Ints  # The items that are left.
    taken: Flags
    gain: int  # Of what is settled.


def fix(program: LinkedProgram, taken: Flags, dropped: Flags) -> Fixed:
    """With these items in and out, and all that follows from it."""
    bounds = _propagated(program, taken, dropped)
    if bounds is None:
        return Fixed(INFEASIBLE_PROGRAM, np.arange(0), taken, 0)
    lower, upper = bounds
    is_free = lower < upper
    columns = np.flatnonzero(is_free)
    kept = columns[columns < program.n_items]

    # A pair with one end taken adds to the other end, and one with both adds to the constant.
    links = program.links
    gains = program.gains.copy()
    for items, partners in links.pair_ends():
        np.add.at(gains, items, links.pair_gains * lower[partners])
    of_pairs = links.pair_gains @ (lower[links.firsts] * lower[links.seconds])
    gain = int(program.gains @ lower) + int(of_pairs)

    ones = np.ones_like(columns)
    rows, binds = rows_over(program.rows, lower, columns, ones, ones)
    left = _links_among(links, is_free)
    units = program.user_units[binds]
    rest = LinkedProgram(gains[columns], rows, left, program.is_complemented[kept], units)
    return Fixed(rest, kept, lower[: program.n_items] > 0, gain)


def _links_among(links: Links, is_free: Flags) -> Links:
    new_numbers = is_free.cumsum() - 1
    incidences = is_free[links.elements] & is_free[links.members]
    pairs = is_free[links.firsts] & is_free[links.seconds]
    return Links(
        new_numbers[links.elements[incidences]],
        new_numbers[links.members[incidences]],
        new_numbers[links.firsts[pairs]],
        new_numbers[links.seconds[pairs]],
        links.pair_gains[pairs],
    )


def _propagated(program: LinkedProgram, taken: Flags, dropped: Flags) -> tuple[Ints, Ints] | None:
    """Each column's least and most. An element is settled only where its members settle it."""
    n, links = program.n_items, program.links
    lower, upper = _with_elements(program, taken, ~dropped)
    for _ in range(_MOST_ROUNDS):
        free_before = np.count_nonzero(lower[:n] < upper[:n])
        if not propagate(program.rows, lower, upper):
            return None
        if not program.n_elements:
            return lower, upper

        # No item may be present that has an element which the rows rule out.
        absent = links.members[upper[links.elements] == 0]
        lower[absent[program.is_complemented[absent]]] = 1
        upper[absent[~program.is_complemented[absent]]] = 0
        if (lower > upper).any():
            return None
        lower, upper = _with_elements(program, lower[:n] > 0, upper[:n] > 0)
        if np.count_nonzero(lower[:n] < upper[:n]) == free_before:
            break

    # An element that neither gains nor counts in any row is as good as gone.
    is_idle = (program.gains == 0) & (np.diff(program.rows.item_starts) == 0)
    upper[n:] = np.where(is_idle[n:], lower[n:], upper[n:])
    return lower, upper


def _with_elements(
    program: LinkedProgram, is_taken: Flags, may_be_taken: Flags
) -> tuple[Ints, Ints]:
    is_present = np.where(program.is_complemented, ~may_be_taken, is_taken)
    may_be_present = np.where(program.is_complemented, ~is_taken, may_be_taken)
    lower = np.append(is_taken, program.elements_of(is_present))
    upper = np.append(may_be_taken, program.elements_of(may_be_present))
    return lower.astype(np.int64), upper.astype(np.int64)


def dominated(program: LinkedProgram) -> tuple[Flags, Flags]:
    """Items to take and to drop, so that some optimum is left. The program has no links."""
    gains = program.gains > 0
    for choice in (gains, np.ones_like(gains)):  # Nothing beats either, if it is feasible.
        if program.rows.allow(choice):
            return choice, ~choice
    helps, harms = effects_on_rows(program.rows, np.ones_like(program.gains))
    return gains & ~harms, ~gains & ~helps
