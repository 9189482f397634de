"""Beam search: which states to drop when there are too many, and what that may have cost."""

import numpy as np

from metaknap.kernels.compiling.jit import jit
from metaknap.kernels.exact.states import CountBounds, States, plane_gain
from metaknap.kernels.exact.undecided import Fill, Undecided
from metaknap.kernels.numeric.arrays import Floats
from metaknap.kernels.numeric.ordering import kth_largest


@jit
def bound_margins(
    states: States,
    capacity: int,
    best: int,
    undecided: Undecided,
    fill: Fill,
    planes: CountBounds,
    headroom: Floats,
) -> tuple[Floats, float]:
    """By how much each state's bound is over `best`, rounded down; and the worst rounding error."""
    profits, weights, before, _ = undecided
    pivot, fill_weight, fill_profit = fill
    dual = planes.dual
    count_dual = planes.count_dual
    margins = np.empty(len(states))
    worst_error = 0.0
    for index in range(len(states)):
        room = capacity - states[index]["weight"]
        lead = states[index]["profit"] - best
        while fill_weight > room:
            pivot = before[pivot]
            fill_weight -= weights[pivot]
            fill_profit -= profits[pivot]
        gain = fill_profit + (room - fill_weight) * (profits[pivot] / weights[pivot])
        if len(headroom):
            gain = min(gain, plane_gain(room, states[index]["count"], dual, count_dual, headroom))
        # Taking off the error breaks ties in favour of states near the capacity.
        error = 1e-15 * (abs(gain) + abs(lead) + 2.0 * abs(fill_profit))
        margins[index] = lead + gain - error
        worst_error = max(worst_error, error)
    return margins, worst_error


@jit
def thin(states: States, margins: Floats, width: int, by_bound: bool) -> tuple[int, float]:
    """Cut the states to at most `width`. Return how many stay, and the highest margin dropped."""
    keep = 3 * width // 4  # Leave some room, so that not every step has to thin.
    threshold = -np.inf
    if by_bound:
        sample = margins[:: 1 + len(margins) // 128].copy()
        threshold = kth_largest(sample, 1 + len(sample) * keep // len(margins))
    eligible = 0
    for value in margins:
        if value >= threshold:
            eligible += 1
    # Of what is still too many, keep the best of each run of neighbours.
    size = 0
    lost = 0.0
    leader = -1  # The best state of this run.
    credit = 0  # It rises with each state, and a run ends when it reaches `eligible`.
    for index in range(len(margins)):
        if margins[index] < threshold:
            lost = max(lost, margins[index])
            continue
        if leader >= 0:
            lost = max(lost, min(margins[index], margins[leader]))
        if leader < 0 or margins[index] > margins[leader]:
            leader = index
        credit += min(width if by_bound else keep, eligible)
        if credit >= eligible:
            states[size] = states[leader]
            size += 1
            credit -= eligible
            leader = -1
    return size, lost
