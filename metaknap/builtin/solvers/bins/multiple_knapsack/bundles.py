"""What one side of an exchange can give: none, one or two of a few copies drawn at random."""

from typing import NamedTuple

import numpy as np

from metaknap.kernels import Floats, Ints, jit, uniform
from metaknap.kernels.state.bin_assignment import NO_BIN, NO_COPY, BinAssignment, copy_at

_MOST_DRAWN = 6
_TRIES = 4 * _MOST_DRAWN  # To draw those that are left out.
MOST_BUNDLES = 1 + _MOST_DRAWN * (_MOST_DRAWN + 1) // 2


class Bundles(NamedTuple):
    """The last of them is the empty one."""

    drawn: Ints
    copies: Ints  # (bundles, 2), filled up with `NO_COPY`.
    gains: Floats
    sizes: Floats  # (limits, bundles)


def new_bundles(n_limits: int) -> Bundles:
    return Bundles(
        drawn=np.empty(_MOST_DRAWN, np.int64),
        copies=np.empty((MOST_BUNDLES, 2), np.int64),
        gains=np.empty(MOST_BUNDLES),
        sizes=np.empty((n_limits, MOST_BUNDLES)),
    )


@jit(allocates=False)
def draw_from_bin(assignment: BinAssignment, bin: int, below: int, seed: int, drawn: Ints) -> int:
    """Selection sampling of its copies whose numbers are under `below`. Return how many."""
    count = assignment.counts[bin]
    n_drawn = 0
    copy = copy_at(assignment, bin, 0)
    for position in range(count):
        n_wanted = _MOST_DRAWN - n_drawn
        is_drawn = count <= _MOST_DRAWN or uniform(seed, position) * (count - position) < n_wanted
        if is_drawn and copy < below:
            drawn[n_drawn] = copy
            n_drawn += 1
            if n_drawn == _MOST_DRAWN:
                break
        copy = assignment.after[copy]
    return n_drawn


@jit(allocates=False)
def draw_left_out(
    assignment: BinAssignment, candidates: Ints, sizes: Ints, capacity: int, seed: int, drawn: Ints
) -> int:
    """Draw mostly from the first `candidates`, of those within `capacity`. Return how many."""
    n_drawn = 0
    for attempt in range(_TRIES):
        chance = uniform(seed, attempt)
        copy = candidates[int(len(candidates) * chance * np.sqrt(chance))]
        is_drawn = assignment.bin_of[copy] == NO_BIN and sizes[copy, 0] <= capacity
        for earlier in range(n_drawn):
            is_drawn &= drawn[earlier] != copy
        if is_drawn:
            drawn[n_drawn] = copy
            n_drawn += 1
            if n_drawn == _MOST_DRAWN:
                break
    return n_drawn


@jit(allocates=False)
def make_bundles(
    bundles: Bundles, n_drawn: int, sizes: Ints, gains: Ints, gain_weight: float
) -> int:
    """Every pair of the copies drawn, each copy alone, and nothing. Return how many those are."""
    n_limits = sizes.shape[1]
    place = 0
    for first in range(n_drawn):
        one = bundles.drawn[first]
        for second in range(first + 1, n_drawn):
            other = bundles.drawn[second]
            _set_bundle(bundles, place, one, other, gain_weight * (gains[one] + gains[other]))
            for limit in range(n_limits):
                bundles.sizes[limit, place] = sizes[one, limit] + sizes[other, limit]
            place += 1

        _set_bundle(bundles, place, one, NO_COPY, gain_weight * gains[one])
        for limit in range(n_limits):
            bundles.sizes[limit, place] = sizes[one, limit]
        place += 1

    _set_bundle(bundles, place, NO_COPY, NO_COPY, 0.0)
    for limit in range(n_limits):
        bundles.sizes[limit, place] = 0.0
    return place + 1


@jit(allocates=False)
def _set_bundle(bundles: Bundles, place: int, one: int, other: int, gain: float) -> None:
    bundles.copies[place, 0] = one
    bundles.copies[place, 1] = other
    bundles.gains[place] = gain
