"""Tabu search for items that overlap, among valid choices.

Each step adds an item that gains, if one fits. Otherwise it tries dropping each of the few items
that earn least for their weight, and makes the best exchange, even at a loss. Weight has a price,
so that an exchange which makes room can beat one that merely loses less.
"""

from typing import NamedTuple

import numpy as np

from metaknap.builtin.local_search.swap.exchange import (
    NONE,
    CandidateList,
    best_entering,
    cost_of,
    gain_per_weight,
)
from metaknap.kernels import Flags, Floats, Ints, jit, uniform
from metaknap.kernels.state.solution_state import (
    SolutionState,
    extra_weight,
    flip,
    profit_of,
    room_left,
    rows_broken_by,
    shape_of,
    size_of,
)

_SLACK = 4  # A capacity with room for so many more usual items costs nothing.


class TabuParameters(NamedTuple):
    """No one set of parameters suits every problem, so each search draws its own."""

    drops: int  # The items whose dropping is tried in a step.
    markup: float  # The price of weight, beside what the taken items earn by theirs.
    tenure_out: float  # The most steps for which a dropped item stays out.
    tenure_in: float  # The most steps for which an added item stays in.

    @classmethod
    def drawn(cls, rng: np.random.Generator) -> "TabuParameters":
        return cls(
            drops=int(rng.integers(2, 6)),
            markup=rng.uniform(0.3, 0.7),
            tenure_out=rng.uniform(5, 25),
            tenure_in=rng.uniform(2, 6),
        )


def improve(
    state: SolutionState,
    core: Ints,
    parameters: TabuParameters,
    steps: int,
    seed: int,
    stop_flag: Flags,
) -> None:
    """Move only the items of `core`. The state is valid, and ends as the best that was met."""
    d, n = shape_of(state)
    candidates = CandidateList(core, np.zeros(d), np.zeros(n, np.int64))
    best = np.empty(len(core), bool)
    leavers = np.empty(parameters.drops, np.int64)
    ratios = np.empty(parameters.drops)
    loads = np.empty(d)
    _search(state, candidates, parameters, best, leavers, ratios, loads, steps, seed, stop_flag)


@jit(allocates=False)
def _search(
    state: SolutionState,
    candidates: CandidateList,
    parameters: TabuParameters,
    best: Flags,
    leavers: Ints,
    ratios: Floats,
    loads: Floats,
    steps: int,
    seed: int,
    stop_flag: Flags,
) -> None:
    incumbent = _save_best(state, candidates.items, best)
    for step in range(steps):
        if stop_flag[0]:
            break
        leaving, entering = _best_move(
            state, candidates, parameters, leavers, ratios, loads, step, incumbent
        )
        if leaving != NONE:
            flip(state, leaving)
            tenure = int(parameters.tenure_out * uniform(seed, 2 * step + 1))
            candidates.free_at[leaving] = step + 2 + tenure
        if entering != NONE:
            flip(state, entering)
            tenure = int(parameters.tenure_in * uniform(seed, 2 * step))
            candidates.free_at[entering] = step + 2 + tenure
        if profit_of(state) > incumbent:
            incumbent = _save_best(state, candidates.items, best)
    for position, item in enumerate(candidates.items):
        if best[position] != (state.place[item] >= 0):
            flip(state, item)


@jit(allocates=False)
def _save_best(state: SolutionState, core: Ints, best: Flags) -> int:
    """Write into `best` which items of the core are taken, and return the profit."""
    for position in range(len(core)):
        best[position] = state.place[np.uint64(core[position])] >= 0
    return profit_of(state)


@jit(allocates=False)
def _best_move(
    state: SolutionState,
    candidates: CandidateList,
    parameters: TabuParameters,
    leavers: Ints,
    ratios: Floats,
    loads: Floats,
    step: int,
    incumbent: int,
) -> tuple[int, int]:
    """The item that leaves and the one that enters. Either may be none."""
    entering, _ = best_entering(state, candidates, NONE, 0, step, incumbent, -np.inf)
    if entering != NONE and state.gains[entering] > 0:
        return NONE, entering
    _set_prices(state, candidates, parameters.markup, loads)
    move = NONE, entering
    worth = -np.inf
    if entering != NONE:
        worth = state.gains[entering] - cost_of(state, candidates, entering)
    n_leavers = _least_earning(state, candidates, step, leavers, ratios)
    for leaving in leavers[:n_leavers]:
        loss = state.gains[leaving] - cost_of(state, candidates, leaving)
        broken = rows_broken_by(state, leaving)
        flip(state, leaving)
        is_new_best = profit_of(state) > incumbent
        if not broken and (is_new_best or -loss > worth):
            move = leaving, NONE
            worth = np.inf if is_new_best else -loss
        entering, surplus = best_entering(
            state, candidates, leaving, broken, step, incumbent, worth + loss
        )
        flip(state, leaving)
        if entering != NONE:
            move = (leaving, entering)
            worth = surplus - loss
        if worth == np.inf:
            break
    return move


@jit(allocates=False)
def _set_prices(
    state: SolutionState, candidates: CandidateList, markup: float, loads: Floats
) -> None:
    """Price the capacities that are nearly full, so that they share what the taken items earn."""
    gain = 0.0
    size = size_of(state)
    for position in range(size):
        gain += max(state.gains[np.uint64(state.chosen[position])], 0)
    tight = 0
    for k in range(len(loads)):
        load = 0.0
        for position in range(size):
            load += max(extra_weight(state, k, state.chosen[position]), 0)
        if room_left(state, k) * size < _SLACK * load:
            loads[k] = load
        else:
            loads[k] = 0
        if loads[k] > 0:
            tight += 1
    for k in range(len(loads)):
        candidates.prices[k] = markup * gain / tight / loads[k] if loads[k] else 0


@jit(allocates=False)
def _least_earning(
    state: SolutionState, candidates: CandidateList, step: int, leavers: Ints, ratios: Floats
) -> int:
    """List the taken items with the least gain for their cost that may move, and count them."""
    count = 0
    for position in range(len(candidates.items)):
        item = candidates.items[position]
        if state.place[np.uint64(item)] < 0 or candidates.free_at[np.uint64(item)] > step:
            continue
        ratio = state.gains[np.uint64(item)] / max(cost_of(state, candidates, item), 1e-9)
        if count == len(leavers) and ratio >= ratios[count - 1]:
            continue
        count = min(count + 1, len(leavers))
        place = count - 1
        while place and ratios[place - 1] > ratio:
            ratios[place] = ratios[place - 1]
            leavers[place] = leavers[place - 1]
            place -= 1
        ratios[place] = ratio
        leavers[place] = item
    return count


def core_of(state: SolutionState, size: int, rng: np.random.Generator) -> Ints:
    """Of many items, roughly the taken ones that earn least, and the others that would most."""
    n = len(state.gains)
    if n <= size:
        return np.arange(n)
    ratios = gain_per_weight(state) * rng.lognormal(0, 0.15, n)
    inside = np.flatnonzero(state.place >= 0)
    outside = np.flatnonzero(state.place < 0)
    inside = _least(inside, ratios[inside], size // 3)
    outside = _least(outside, -ratios[outside], size - len(inside))
    return np.append(inside, outside)


def _least(items: Ints, keys: Floats, count: int) -> Ints:
    """The `count` items with the least keys, in any order."""
    if len(items) <= count:
        return items
    return items[np.argpartition(keys, count)[:count]]
