"""The independent parts of a program: sets of columns that no row joins."""

import numpy as np

from metaknap.kernels.numeric.arrays import Ints
from metaknap.kernels.state.rows import grouped, row_of_entries
from metaknap.problem.program import Program


def components(groups: Ints, members: Ints, size: int) -> Ints:
    """A number from 0 for each of `size` things. The `members` of one of `groups` share theirs."""
    labels = np.arange(size)
    while True:
        least = np.full(groups.max(initial=0) + 1, size)
        np.minimum.at(least, groups, labels[members])
        merged = labels.copy()
        np.minimum.at(merged, labels[members], least[groups])
        while not np.array_equal(merged[merged], merged):
            merged = merged[merged]
        if np.array_equal(merged, labels):
            return np.unique(labels, return_inverse=True)[1]
        labels = merged


def independent_columns(program: Program) -> list[Ints]:
    labels = components(row_of_entries(program.rows), program.rows.items, len(program.gains))
    starts, order = grouped(labels, labels.max(initial=0) + 1)
    return np.split(order, starts[1:-1])


def part_of(program: Program, columns: Ints) -> Program:
    """Just these columns, which share no row with the others, and no offset."""
    rows, upper = program.rows, program.upper[columns]
    is_own = np.zeros(len(program.gains), bool)
    is_own[columns] = True
    is_foreign = np.zeros(len(rows.at_most), bool)
    is_foreign[row_of_entries(rows)[~is_own[rows.items]]] = True
    # A row of another part has no entries here, so with limits of 0 it is dropped.
    rows = rows._replace(
        at_least=np.where(is_foreign, 0, rows.at_least),
        at_most=np.where(is_foreign, 0, rows.at_most),
    )
    own_rows = rows.over(np.zeros_like(program.upper), columns, np.ones_like(columns), upper)
    return Program(program.gains[columns], upper, own_rows)
