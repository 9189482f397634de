"""Which copy is in which bin: the one state under every search over bins.

Each bin's copies are a doubly linked ring, so a move costs the same however many there are.
"""

from typing import NamedTuple

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.numeric.arrays import Ints

NO_BIN = -1  # That of a copy which is left out.
NO_COPY = -1


class BinAssignment(NamedTuple):
    """The ring of bin b runs through a head that is numbered `len(bin_of) + b`."""

    bin_of: Ints  # For each copy.
    after: Ints
    before: Ints
    counts: Ints  # How many copies each bin holds.
    totals: Ints  # (bins, limits). Each search adds to them the sizes that it knows.


@jit
def new_assignment(n_copies: int, totals: Ints) -> BinAssignment:
    """With every copy left out."""
    n_bins = len(totals)
    after = np.arange(n_copies + n_bins)
    counts = np.zeros(n_bins, np.int64)
    return BinAssignment(np.full(n_copies, NO_BIN), after, after.copy(), counts, totals)


@jit(allocates=False)
def empty_the_bins(assignment: BinAssignment) -> None:
    for copy in range(len(assignment.bin_of)):
        assignment.bin_of[copy] = NO_BIN
    for bin in range(len(assignment.counts)):
        head = len(assignment.bin_of) + bin
        assignment.after[head] = head
        assignment.before[head] = head
        assignment.counts[bin] = 0


@jit(allocates=False)
def insert(assignment: BinAssignment, copy: int, bin: int) -> None:
    """The copy must be in no bin."""
    after, before = assignment.after, assignment.before
    head = np.uint64(len(assignment.bin_of) + bin)
    last = before[head]
    before[np.uint64(copy)] = last
    after[np.uint64(copy)] = head
    after[np.uint64(last)] = copy
    before[head] = copy
    assignment.counts[np.uint64(bin)] += 1
    assignment.bin_of[np.uint64(copy)] = bin


@jit(allocates=False)
def remove(assignment: BinAssignment, copy: int) -> None:
    """The copy must be in some bin."""
    after, before = assignment.after, assignment.before
    at = np.uint64(copy)  # Unsigned indices spare numba its test for negative ones.
    after[np.uint64(before[at])] = after[at]
    before[np.uint64(after[at])] = before[at]
    assignment.counts[np.uint64(assignment.bin_of[at])] -= 1
    assignment.bin_of[at] = NO_BIN


@jit(allocates=False)
def swap_remove(assignment: BinAssignment, copy: int) -> None:
    """As `remove`, but the bin's last copy takes its position, and all others keep theirs."""
    after, before = assignment.after, assignment.before
    last = before[len(assignment.bin_of) + assignment.bin_of[copy]]
    if last != copy:
        after[before[last]] = after[last]
        before[after[last]] = before[last]
        before[last] = before[copy]
        after[last] = copy
        after[before[copy]] = last
        before[copy] = last
    remove(assignment, copy)


@jit(allocates=False)
def copy_at(assignment: BinAssignment, bin: int, position: int) -> int:
    """The copy at that position in the bin's ring, from 0."""
    copy = assignment.after[np.uint64(len(assignment.bin_of) + bin)]
    for _ in range(position):
        copy = assignment.after[np.uint64(copy)]
    return int(copy)
