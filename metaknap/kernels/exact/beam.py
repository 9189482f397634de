"""Where there are too many states: which to drop, and what that may have cost."""

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.exact.states import CountBounds, States, plane_gain
from metaknap.kernels.exact.undecided import Fill, Undecided
from metaknap.kernels.numeric.arrays import Floats
from metaknap.kernels.numeric.ordering import kth_largest


@jit
def promises(
    states: States,
    capacity: int,
    best: int,
    undecided: Undecided,
    fill: Fill,
    planes: CountBounds,
    hopes: Floats,
) -> tuple[Floats, float]:
    """By how much each state might beat `best`, rounded down, and the largest rounding error."""
    profits, weights, before, _ = undecided
    pivot, fill_weight, fill_profit = fill
    price, count_price = planes.price, planes.count_price
    promise, worst_error = np.empty(len(states)), 0.0
    for index in range(len(states)):
        room, lead = capacity - states[index]["weight"], states[index]["profit"] - best
        while fill_weight > room:
            pivot = before[pivot]
            fill_weight, fill_profit = fill_weight - weights[pivot], fill_profit - profits[pivot]
        gain = fill_profit + (room - fill_weight) * (profits[pivot] / weights[pivot])
        if len(hopes):
            gain = min(gain, plane_gain(room, states[index]["count"], price, count_price, hopes))
        # Taking off the error breaks ties in favour of states near the capacity.
        error = 1e-15 * (abs(gain) + abs(lead) + 2.0 * abs(fill_profit))
        promise[index], worst_error = lead + gain - error, max(worst_error, error)
    return promise, worst_error


@jit
def thin(states: States, promise: Floats, width: int, by_bound: bool) -> tuple[int, float]:
    """Cut the states to at most `width`. Return how many, and the most that a lost one promised."""
    keep = 3 * width // 4  # Leave some room, so that not every step has to thin.
    threshold = -np.inf
    if by_bound:
        sample = promise[:: 1 + len(promise) // 128].copy()
        threshold = kth_largest(sample, 1 + len(sample) * keep // len(promise))
    eligible = 0
    for value in promise:
        eligible += value >= threshold
    # Of what is still too many, keep the best of each run of neighbours.
    size, credit, lost, leader = 0, 0, 0.0, -1
    for index in range(len(promise)):
        if promise[index] < threshold:
            lost = max(lost, promise[index])
            continue
        if leader >= 0:
            lost = max(lost, min(promise[index], promise[leader]))
        if leader < 0 or promise[index] > promise[leader]:
            leader = index
        credit += min(width if by_bound else keep, eligible)
        if credit >= eligible:
            states[size] = states[leader]
            size, credit, leader = size + 1, credit - eligible, -1
    return size, lost
