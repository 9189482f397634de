"""The paper's Equation 5 by rejection sampling, so as not to work it out for all at every pick.

An item's desirability is p / S, where S = Σₖ wₖ / remainingₖ is its *share* of the room. An ant
spins a wheel that was made earlier, with shares S⁰. Since then every share has grown by at least m,
the least growth of any 1 / remainingₖ. So it accepts the item with probability (m·S⁰ / S)^β, and
else spins again. That is exactly the wheel of this moment. After many misses it makes a new one.
"""

from typing import Any, NamedTuple

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.numeric.arithmetic import log64
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints, Items
from metaknap.kernels.numeric.randomness import substream, uniform

_SLOTS_PER_MISS = 4  # A wheel is made again after one miss for so many of its slots.
_FAINT = 1e-100  # Below this total, slots that have underflowed could matter.
_NO_FIT = -1.0  # In place of the share of an item that cannot be taken.


@jit
def profit_per_share_of_remaining(
    candidates: Ints, profits: Ints, weights: Ints, remaining: Ints, settings: Floats
) -> Floats:
    """The heuristic rule p / Σₖ (wₖ / remainingₖ). `sample_tours` follows this one in O(n)."""
    shares = np.zeros(len(candidates))
    for constraint in range(len(remaining)):
        # Where nothing remains, every candidate weighs nothing.
        per_unit = 1 / max(remaining[constraint], 1)
        for position, item in enumerate(candidates):
            shares[position] += weights[constraint, item] * per_unit
    for position, item in enumerate(candidates):
        shares[position] = profits[item] / shares[position]
    return shares


class _Wheel(NamedTuple):
    """Each slot's item, its share S⁰, its width, and its end on a rim of one arc a slot."""

    items: Items
    shares: Floats
    widths: Floats
    ends: Floats
    guide: Items  # For each arc, the first slot that reaches into it.
    room: Floats  # What remained when it was made.


class _Ant(NamedTuple):
    remaining: Ints
    per_unit: Floats  # 1 / remaining
    is_taken: Flags


def build_dynamic_tours(
    scores: Floats,
    beta: float,
    sizes: Ints,
    capacities: Ints,
    seed: int,
    profits: Ints,
    items: Items,
    lengths: Ints,
    totals: Ints,
    stop_flag: Flags,
) -> None:
    """As `build_tours`. `scores` are those on the empty knapsack, and `sizes` is `(n, d)`."""
    n, d = sizes.shape
    ant = _Ant(capacities.copy(), np.empty(d), np.zeros(n, bool))
    first = _new_wheel(n, d)  # For the empty knapsack, so all ants share it.
    own = _new_wheel(n, d)  # For each ant's later wheels.
    _build(
        first,
        own,
        ant,
        scores,
        beta,
        sizes,
        capacities,
        seed,
        profits,
        items,
        lengths,
        totals,
        stop_flag,
    )


def _new_wheel(n: int, d: int) -> _Wheel:
    return _Wheel(
        items=np.arange(n, dtype=np.int32),
        shares=np.empty(n),
        widths=np.empty(n),
        ends=np.empty(n),
        guide=np.empty(n + 1, np.int32),
        room=np.zeros(d),
    )


@jit(allocates=False)
def _build(
    first: _Wheel,
    own: _Wheel,
    ant: _Ant,
    scores: Floats,
    beta: float,
    sizes: Ints,
    capacities: Ints,
    seed: int,
    profits: Ints,
    items: Items,
    lengths: Ints,
    totals: Ints,
    stop_flag: Flags,
) -> None:
    _note_room(ant, first)
    for each in range(len(scores)):
        first.shares[each] = _share(ant, sizes, each)
    _widths_from_scores(first, len(scores), first, scores, beta)
    _finish_wheel(first, len(scores), ant)
    for number in range(len(lengths)):
        ant_seed = substream(seed, number)
        spins = 0
        wheel = first
        size = len(scores)
        length = 0
        ant.is_taken[:] = False
        for k in range(len(capacities)):
            ant.remaining[k] = capacities[k]
        while size:
            # Spin this wheel until it has missed too often.
            growth = _note_room(ant, wheel)
            misses = 0
            while misses * _SLOTS_PER_MISS <= size:
                slot = _slot_at(wheel, uniform(ant_seed, spins) * size)
                spins += 2  # One draw for the slot, and one to accept it.
                item = np.uint32(wheel.items[slot])
                share = _NO_FIT if ant.is_taken[item] else _share(ant, sizes, item)
                if share < 0:
                    misses += 1
                    continue
                if uniform(ant_seed, spins - 1) > _chance(wheel, slot, share / growth, beta):
                    misses += 1
                    continue
                items[number, length] = item
                ant.is_taken[item] = True
                length += 1
                totals[number] += profits[item]
                for k in range(len(capacities)):
                    ant.remaining[k] -= sizes[item, k]
                growth = _note_room(ant, wheel)

            # Make a new wheel of the items that still fit.
            kept = 0
            total = 0.0
            for old in range(size):
                item = np.uint32(wheel.items[old])
                share = _NO_FIT if ant.is_taken[item] else _share(ant, sizes, item)
                if share > 0:
                    own.widths[kept] = wheel.widths[old] * _chance(wheel, old, share / growth, beta)
                    own.items[kept] = item
                    own.shares[kept] = share
                    total += own.widths[kept]
                    kept += 1
            wheel = own
            size = kept
            # Trails that are very far apart take many wheels, for which there may be no time.
            if not size or (stop_flag[0] and spins > 20 * len(scores) + 10_000):
                break
            if total < _FAINT:
                _widths_from_scores(own, size, first, scores, beta)
            _finish_wheel(own, size, ant)
        lengths[number] = length
        if stop_flag[0]:
            return


@jit(allocates=False)
def _share(ant: _Ant, sizes: Ints, item: Any) -> float:
    """The item's share S of the room, or `_NO_FIT`."""
    share = 0.0
    spare = 0  # Its sign bit is set if any capacity is too small, which takes no branch.
    for k in range(sizes.shape[1]):
        share += sizes[item, k] * ant.per_unit[k]
        spare |= ant.remaining[k] - sizes[item, k]
    return _NO_FIT if spare < 0 else share


@jit(allocates=False)
def _note_room(ant: _Ant, wheel: _Wheel) -> float:
    """Update `ant.per_unit`. Return m, its least growth since the wheel was made."""
    growth = np.inf
    for k in range(len(ant.remaining)):
        ant.per_unit[k] = 1 / max(ant.remaining[k], 1)
        growth = min(growth, ant.per_unit[k] * wheel.room[k])
    return growth


@jit(allocates=False)
def _chance(wheel: _Wheel, slot: Any, share: float, beta: float) -> float:
    """The probability (m·S⁰ / S)^β of accepting a slot. `share` is S / m."""
    ratio: float = wheel.shares[slot] / share
    return ratio if beta == 1 else float(ratio**beta)


@jit(allocates=False)
def _slot_at(wheel: _Wheel, ball: float) -> np.uint64:
    """The slot in which the ball lands. The guide table says where to start looking."""
    slot = np.uint64(wheel.guide[np.uint32(ball)])
    slot += np.uint64(wheel.ends[slot] <= ball)  # As a branch, the first step would be a coin toss.
    while wheel.ends[slot] <= ball:
        slot += np.uint64(1)
    return slot


@jit(allocates=False)
def _widths_from_scores(
    wheel: _Wheel, size: int, first: _Wheel, scores: Floats, beta: float
) -> None:
    """Work the widths out afresh from logarithms, so that the widest is 1."""
    top = -np.inf
    for slot in range(size):
        item = wheel.items[slot]
        wheel.widths[slot] = scores[item] + beta * log64(first.shares[item] / wheel.shares[slot])
        top = max(top, wheel.widths[slot])
    for slot in range(size):
        wheel.widths[slot] = np.exp(wheel.widths[slot] - top)


@jit(allocates=False)
def _finish_wheel(wheel: _Wheel, size: int, ant: _Ant) -> None:
    """Work out a wheel's room, ends and guide table from its widths."""
    _, _, widths, ends, guide, room = wheel
    for k in range(len(room)):
        room[k] = max(ant.remaining[k], 1)
    total = 0.0
    guide[size] = size - 1
    for slot in range(size):
        total += widths[slot]
        ends[slot] = total
        guide[slot] = size - 1
    for slot in range(size - 1, -1, -1):
        ends[np.uint32(slot)] *= size / total
        guide[np.uint32(ends[np.uint32(slot)])] = slot
    ends[size - 1] = np.inf
    reaching = guide[size]
    for arc in range(size - 1, -1, -1):
        reaching = min(reaching, guide[np.uint32(arc)])
        guide[np.uint32(arc)] = reaching
