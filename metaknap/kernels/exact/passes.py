"""Iterative widening: which beam search to run next, and how wide."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from metaknap.kernels.compiling.jit import LargeKernel, jit
from metaknap.kernels.exact import halves
from metaknap.kernels.exact.cardinality import cardinality_planes, no_planes
from metaknap.kernels.exact.preprocessing import (
    Preprocessed,
    greedy,
    linear_bound,
    merge_equal_items,
    preprocess,
    unpack,
)
from metaknap.kernels.exact.search import BYTES_PER_STATE, Beam, search
from metaknap.kernels.exact.states import CountBounds
from metaknap.kernels.exact.undecided import Knapsack
from metaknap.kernels.numeric.arrays import Flags, Ints
from metaknap.kernels.numeric.ordering import rough_order

UNLIMITED = 2**62
_FIRST_WIDTH = 1024  # In states.
_SLOW_WIDTH = 32_768  # The states that any pass may keep while they multiply only slowly.
_GROWTH = 4  # Of the width, from pass to pass.
_LEADERS_SHARE = 8  # The order that found the best answer gets so many times the other's work.
_COUNTING_GAIN = 0.1  # The share of the gap that cardinality bounds must close, to try a probe.
_PROBE_NARROWING = 32  # A probe is so many times narrower than the pass that follows it.
_PROBE_STEPS = 80  # A probe visits at most so many times its width in states.
_NEARNESS = 0.01  # The share of the gap by which a probe prefers items near the break item.
_STATE_WORK = 10  # In about nanoseconds.

# There is one tally for each order in which to decide the items. Outwards from the break item suits
# items that are small beside the capacity. Heaviest first suits lumpy ones, where the linear bound
# is blind until the lumps are placed.
Tallies = NDArray[Any]
_OUTWARDS = 0
_HEAVIEST_FIRST = 1
# An order's last pass: its width, the states visited, and whether it found the best answer so far.
_TALLY = np.dtype([("width", "i8"), ("work", "i8"), ("leads", "i8")])


class Allowance(NamedTuple):
    """Limits on the search, all counted in states."""

    widest: int  # What a pass may keep at a time.
    most: int  # Give up after visiting so many.
    expected: int  # There is probably time for so many.
    pause: int  # Return after the pass that goes beyond so many.


@jit
def new_tallies() -> Tallies:
    return np.zeros(2, _TALLY)


@jit
def widest_beam(megabytes: float, n: int) -> int:
    """A quarter of the memory is left for the interpreter and its libraries."""
    return max(_FIRST_WIDTH, int(0.75e6 * megabytes - 300 * n) // BYTES_PER_STATE)


@LargeKernel
def prove(
    profits: Ints,
    weights: Ints,
    capacity: int,
    chosen: Flags,
    bound: int,
    tallies: Tallies,
    allowance: Allowance,
    stop_flag: Flags,
) -> tuple[int, int, int]:
    """Improve `chosen` and `bound`. Return its profit, the bound, and the states visited.

    Amounts are positive. Each item fits, but not all together. With the same `tallies`, a later
    call goes on where this one paused.
    """
    preprocessed = preprocess(profits, weights, capacity)
    knapsack = preprocessed.knapsack
    unit = preprocessed.unit
    n = len(profits)
    bound = min(bound // unit, linear_bound(knapsack))
    best = 0
    work = 0
    for item in range(n):
        best += profits[item] * chosen[item]  # No branch, so that the loop vectorises.
    packed, profit = greedy(knapsack)
    best = _keep_better(preprocessed, packed, profit, chosen, best // unit)

    # Most instances end in one short pass, before stronger bounds would pay for themselves.
    if best < bound and not tallies[_OUTWARDS]["width"]:
        width = min(_FIRST_WIDTH, allowance.widest)
        beam = Beam(width, min(_GROWTH * width, allowance.widest), True, 1000 + 3 * n)
        packed, profit, bound, work = search(
            knapsack, _outwards(knapsack), no_planes(0), best, bound, beam, stop_flag
        )
        best = _keep_better(preprocessed, packed, profit, chosen, best)
    if best < bound and not stop_flag[0]:
        preprocessed = merge_equal_items(preprocessed)
        best, bound, work = _widen(preprocessed, chosen, best, bound, tallies, allowance, stop_flag)
    return best * unit, max(best, bound) * unit, work


@jit
def _widen(
    preprocessed: Preprocessed,
    chosen: Flags,
    best: int,
    bound: int,
    tallies: Tallies,
    allowance: Allowance,
    stop_flag: Flags,
) -> tuple[int, int, int]:
    """Run ever wider passes. Return the best profit, a bound, and the states visited."""
    knapsack = preprocessed.knapsack
    work = 0
    n = len(knapsack.profits)
    planes, bound_by_count = cardinality_planes(knapsack, best, stop_flag)
    linear = linear_bound(knapsack)
    counting_helps = linear - bound_by_count > _COUNTING_GAIN * (linear - best)
    bound = min(bound, bound_by_count)
    if not tallies[_OUTWARDS]["width"]:
        _begin(tallies, n, allowance.widest)

    while best < bound and work <= min(allowance.most, allowance.pause) and not stop_flag[0]:
        if _should_meet(n, tallies, allowance, work):
            packed, profit = halves.meet_in_the_middle(
                knapsack.profits, knapsack.weights, 0, knapsack.capacity, stop_flag
            )
            if not stop_flag[0]:
                best = bound = _keep_better(preprocessed, packed, profit, chosen, best)
            break
        turn = _whose_turn(tallies, allowance.widest)
        if turn < 0:
            break
        tally = tallies[turn]
        by_bound = turn == _OUTWARDS
        growth = _growth(tally["work"], allowance.expected - work)
        tally["width"] = min(allowance.widest, int(tally["width"] * growth))
        if by_bound and counting_helps:
            width = min(tally["width"] // _PROBE_NARROWING, 8 + n // 4)
            packed, profit = _probe(knapsack, planes, best, bound, width, stop_flag)
            best = _keep_better(preprocessed, packed, profit, chosen, best)
        sequence = _outwards(knapsack) if by_bound else _heaviest_first(knapsack)
        widest = max(tally["width"], min(_SLOW_WIDTH, allowance.widest))
        beam = Beam(tally["width"], widest, by_bound, allowance.most - work)
        packed, profit, bound, tally["work"] = search(
            knapsack, sequence, planes, best, bound, beam, stop_flag
        )
        work += tally["work"]
        if profit > best:
            tally["leads"] = 1
            tallies[1 - turn]["leads"] = 0
        best = _keep_better(preprocessed, packed, profit, chosen, best)
    return best, bound, work


@jit
def _probe(
    knapsack: Knapsack, planes: CountBounds, best: int, bound: int, width: int, stop_flag: Flags
) -> tuple[Flags, int]:
    """A short, narrow pass for a good answer, without which the planes would prune little."""
    beam = Beam(width, width, True, _PROBE_STEPS * width)
    sequence = _by_least_loss(knapsack, planes, bound - best)
    packed, profit, _, _ = search(knapsack, sequence, planes, best, bound, beam, stop_flag)
    return packed, profit


@jit
def _keep_better(
    preprocessed: Preprocessed, packed: Flags, profit: int, chosen: Flags, best: int
) -> int:
    if profit > best:
        unpack(preprocessed, packed, chosen)
    return max(profit, best)


@jit
def _begin(tallies: Tallies, n: int, widest: int) -> None:
    """The outward order has had its short pass, and the other waits for a few more."""
    outwards = tallies[_OUTWARDS]
    heaviest_first = tallies[_HEAVIEST_FIRST]
    width = min(_FIRST_WIDTH, widest // _GROWTH)
    outwards["width"] = width
    outwards["leads"] = 1
    heaviest_first["width"] = width // _GROWTH
    heaviest_first["work"] = n * width // 16


@jit
def _whose_turn(tallies: Tallies, widest: int) -> int:
    """The beam whose last pass was the cheapest, though the leader's counts for less. Or −1."""
    turn = -1
    least = np.inf
    for index in range(len(tallies)):
        cost = tallies[index]["work"] / (_LEADERS_SHARE if tallies[index]["leads"] else 1)
        if tallies[index]["width"] < widest and cost < least:
            turn = index
            least = cost
    return turn


@jit
def _growth(last_work: int, expected_work: int) -> float:
    """A pass that is cut off finds little, so the last one is sized to finish in time."""
    affordable = expected_work / max(last_work, 1)
    return affordable if 1.2 < affordable < 2.5 * _GROWTH else float(_GROWTH)


@jit
def _should_meet(n: int, tallies: Tallies, allowance: Allowance, work: int) -> bool:
    """Whether listing two halves is possible, and costs no more than the next few passes would."""
    if n > halves.MOST_ITEMS or halves.bytes_for(n) > allowance.widest * BYTES_PER_STATE:
        return False
    last_passes = tallies[_OUTWARDS]["work"] + tallies[_HEAVIEST_FIRST]["work"]
    return halves.work_for(n) // _STATE_WORK < min(8 * last_passes, allowance.most - work)


@jit
def _outwards(knapsack: Knapsack) -> Ints:
    """The break item, the one before it, the one after it, and so on."""
    n = len(knapsack.profits)
    break_item = knapsack.break_item
    both = min(break_item, n - break_item)
    sequence = np.empty(n, np.int64)
    for distance in range(both):
        sequence[2 * distance] = break_item + distance
        sequence[2 * distance + 1] = break_item - 1 - distance
    for place in range(2 * both, n):
        sequence[place] = place if both == break_item else n - 1 - place
    return sequence


@jit
def _by_least_loss(knapsack: Knapsack, planes: CountBounds, gap: int) -> Ints:
    """The items by how little their flip lowers the cardinality bound: the doubtful first."""
    sequence = _outwards(knapsack)
    highest = max(planes.flipped)
    losses = np.empty(len(sequence))
    for place, item in enumerate(sequence):
        losses[place] = highest - planes.flipped[item] + _NEARNESS * gap * (1 + place) / len(losses)
    order = rough_order(losses)
    for place in range(len(order)):
        order[place] = sequence[order[place]]
    return order


@jit
def _heaviest_first(knapsack: Knapsack) -> Ints:
    lightness = np.empty(len(knapsack.weights))
    for item in range(len(lightness)):
        lightness[item] = 1 / knapsack.weights[item]
    return rough_order(lightness)
