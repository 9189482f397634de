"""A choice of the user's items, in the whole numbers that are checked."""

from typing import NamedTuple

from metaknap.kernels.numeric.arrays import Ints


class BinContents(NamedTuple):
    """For each bin: its items, with an index for each copy, and its type."""

    items: list[list[int]]
    types: list[int]


class Choice(NamedTuple):
    counts: Ints  # The copies of every item, or with a step, its whole steps.
    bins: BinContents | None = None  # None if there are none, or they have yet to be filled.
