"""Tabu search for items that overlap, among valid choices.

Each step adds an item that gains, if one fits. Otherwise it tries dropping each of the few items
that earn least for their weight, and makes the best exchange, even at a loss. Weight has a price,
so that an exchange which makes room can beat one that merely loses less.
"""

from typing import NamedTuple

import numpy as np

from metaknap.builtin.local_search.swap.exchange import (
    NONE,
    Market,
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


class Manner(NamedTuple):
    """No one manner suits every problem, so each search draws its own."""

    drops: int  # The items whose dropping is tried in a step.
    markup: float  # The price of weight, beside what the taken items earn by theirs.
    rest_out: float  # The most steps for which a dropped item stays out.
    rest_in: float

    @classmethod
    def drawn(cls, rng: np.random.Generator) -> "Manner":
        return cls(
            int(rng.integers(2, 6)), rng.uniform(0.3, 0.7), rng.uniform(5, 25), rng.uniform(2, 6)
        )


@jit(allocates=False)
def take(state: SolutionState, items: Ints) -> None:
    for item in items:
        flip(state, item)


def improve(
    state: SolutionState, core: Ints, manner: Manner, steps: int, seed: int, stop_flag: Flags
) -> None:
    """Move only the items of `core`. The state is valid, and ends as the best that was met."""
    d, n = shape_of(state)
    market = Market(core, np.zeros(d), np.zeros(n, np.int64))
    _search(
        state,
        market,
        manner,
        np.empty(len(core), bool),
        np.empty(manner.drops, np.int64),
        np.empty(manner.drops),
        np.empty(d),
        steps,
        seed,
        stop_flag,
    )


@jit(allocates=False)
def _search(
    state: SolutionState,
    market: Market,
    manner: Manner,
    best: Flags,
    leavers: Ints,
    ratios: Floats,
    loads: Floats,
    steps: int,
    seed: int,
    stop_flag: Flags,
) -> None:
    record = _note(state, market.items, best)
    for step in range(steps):
        if stop_flag[0]:
            break
        leaving, entering = _best_move(state, market, manner, leavers, ratios, loads, step, record)
        for item in (leaving, entering):
            if item != NONE:
                flip(state, item)
                rest = manner.rest_out if item == leaving else manner.rest_in
                chance = uniform(seed, 2 * step + (item == leaving))
                market.free_at[item] = step + 2 + int(rest * chance)
        if profit_of(state) > record:
            record = _note(state, market.items, best)
    for position, item in enumerate(market.items):
        if best[position] != (state.place[item] >= 0):
            flip(state, item)


@jit(allocates=False)
def _note(state: SolutionState, core: Ints, best: Flags) -> int:
    for position in range(len(core)):
        best[position] = state.place[np.uint64(core[position])] >= 0
    return profit_of(state)


@jit(allocates=False)
def _best_move(
    state: SolutionState,
    market: Market,
    manner: Manner,
    leavers: Ints,
    ratios: Floats,
    loads: Floats,
    step: int,
    record: int,
) -> tuple[int, int]:
    """The item that leaves and the one that enters. Either may be none."""
    entering, _ = best_entering(state, market, NONE, 0, step, record, -np.inf)
    if entering != NONE and state.gains[entering] > 0:
        return NONE, entering
    _set_prices(state, market, manner.markup, loads)
    move = NONE, entering
    worth = (
        -np.inf if entering == NONE else state.gains[entering] - cost_of(state, market, entering)
    )
    for leaving in leavers[: _least_earning(state, market, step, leavers, ratios)]:
        loss = state.gains[leaving] - cost_of(state, market, leaving)
        broken = rows_broken_by(state, leaving)
        flip(state, leaving)
        if not broken and (profit_of(state) > record or -loss > worth):
            move, worth = (leaving, NONE), np.inf if profit_of(state) > record else -loss
        entering, surplus = best_entering(
            state, market, leaving, broken, step, record, worth + loss
        )
        flip(state, leaving)
        if entering != NONE:
            move, worth = (leaving, entering), surplus - loss
        if worth == np.inf:
            break
    return move


@jit(allocates=False)
def _set_prices(state: SolutionState, market: Market, markup: float, loads: Floats) -> None:
    """The capacities that are nearly full share what the taken items earn."""
    gain, size = 0.0, size_of(state)
    for position in range(size):
        gain += max(state.gains[np.uint64(state.chosen[position])], 0)
    tight = 0
    for k in range(len(loads)):
        load = 0.0
        for position in range(size):
            load += max(extra_weight(state, k, state.chosen[position]), 0)
        loads[k] = load if room_left(state, k) * size < _SLACK * load else 0
        tight += loads[k] > 0
    for k in range(len(loads)):
        market.prices[k] = markup * gain / tight / loads[k] if loads[k] else 0


@jit(allocates=False)
def _least_earning(
    state: SolutionState, market: Market, step: int, leavers: Ints, ratios: Floats
) -> int:
    """List the taken items with the least gain for their cost that may move, and count them."""
    count = 0
    for position in range(len(market.items)):
        item = market.items[position]
        if state.place[np.uint64(item)] < 0 or market.free_at[np.uint64(item)] > step:
            continue
        ratio = state.gains[np.uint64(item)] / max(cost_of(state, market, item), 1e-9)
        if count == len(leavers) and ratio >= ratios[count - 1]:
            continue
        count = min(count + 1, len(leavers))
        place = count - 1
        while place and ratios[place - 1] > ratio:
            ratios[place], leavers[place] = ratios[place - 1], leavers[place - 1]
            place -= 1
        ratios[place], leavers[place] = ratio, item
    return count


def core_of(state: SolutionState, size: int, rng: np.random.Generator) -> Ints:
    """Of many items, roughly the taken ones that earn least, and the others that would most."""
    n = len(state.gains)
    if n <= size:
        return np.arange(n)
    ratios = gain_per_weight(state) * rng.lognormal(0, 0.15, n)
    inside, outside = np.flatnonzero(state.place >= 0), np.flatnonzero(state.place < 0)
    inside = _least(inside, ratios[inside], size // 3)
    return np.append(inside, _least(outside, -ratios[outside], size - len(inside)))


def _least(items: Ints, keys: Floats, count: int) -> Ints:
    return items if len(items) <= count else items[np.argpartition(keys, count)[:count]]
