"""The stepwise tour builder for items that overlap. Rules see the amounts of the moment."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from metaknap.kernels.compiling.jit import backend, jit
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints, Items
from metaknap.kernels.numeric.randomness import substream
from metaknap.kernels.repair.decode import WANTED, is_free, verdict_on
from metaknap.kernels.sampling.keys import random_order
from metaknap.kernels.sampling.stepwise import (
    HeuristicRule,
    SelectionRule,
    attraction_of,
    gather,
    is_sound,
    rule_types,
)
from metaknap.kernels.state.solution_state import (
    SIZE,
    SolutionState,
    empty_out,
    extra_weight,
    flip,
    room_left,
)

_CANDIDATES_PER_PICK = 2000  # With more, the plain wheel is spun several times before it is remade.


class _View(NamedTuple):
    """What a heuristic rule is shown. Only the candidates' places are kept up to date."""

    candidates: Ints
    profits: Ints
    weights: Ints
    remaining: Ints


def _build(
    heuristic: HeuristicRule,
    heuristic_settings: Floats,
    selection: SelectionRule,
    selection_settings: Floats,
    pheromone: Floats,
    on_pairs: bool,
    alpha: float,
    beta: float,
    state: SolutionState,
    is_plain_wheel: bool,
    seed: int,
    orders: Items,
    lengths: Ints,
    stop_flag: Flags,
    in_heuristic: Flags,
) -> bool:
    """As `_build_stepwise`, but each ant's picks are followed by all the other items.

    The engine's walk then adds those that can only be taken together.
    """
    d, n = state.sides.entries.shape
    weights = np.zeros((d, n), np.int64)
    view = _View(np.empty(n, np.int64), np.zeros(n, np.int64), weights, np.empty(d, np.int64))
    for ant in range(len(lengths)):
        dice = substream(seed, ant)
        np.random.seed(dice & 0xFFFFFFFF)
        trail = np.zeros(n) if on_pairs else pheromone[0].copy()
        empty_out(state)
        while True:
            size = _look(state, view)
            if not size:
                break
            candidates, first_new = view.candidates[:size], state.tally[SIZE]
            in_heuristic[0] = True
            desirability = heuristic(
                candidates, view.profits, weights, view.remaining, heuristic_settings
            )
            if not is_sound(desirability, size):
                return False
            in_heuristic[0] = False
            attraction = attraction_of(gather(trail, candidates), desirability, alpha, beta)
            picks = 1 + size // _CANDIDATES_PER_PICK if is_plain_wheel else 1
            if stop_flag[0] or picks > 1:  # With no time left, the knapsack still gets filled.
                order = candidates[random_order(np.log(attraction), substream(dice, first_new))]
                _take_those_still_good(state, view, order if stop_flag[0] else order[:picks])
            else:
                pick = selection(candidates, attraction, selection_settings)
                if pick not in candidates:
                    return False
                flip(state, pick)
            if stop_flag[0]:
                break
            for item in state.chosen[first_new : state.tally[SIZE] * on_pairs]:
                trail += pheromone[item]
        _write_order(state, orders[ant])
        lengths[ant] = n
        if stop_flag[0]:
            break
    return True


@jit(allocates=False)
def _look(state: SolutionState, view: _View) -> int:
    """List the items that could be taken next, and return how many there are.

    One that gains and costs nothing is taken at once, since no rule could divide by its weight.
    """
    d, n = view.weights.shape
    size, has_taken = 0, True
    while has_taken:
        size, has_taken, room = 0, False, room_left(state, 0)
        for item in range(n):
            weight = extra_weight(state, 0, item)
            if weight > max(room, 0) or state.place[item] >= 0:
                continue
            if verdict_on(state, item) != WANTED:
                continue
            if weight <= 0 and state.gains[item] > 0 and is_free(state, item):
                flip(state, item)
                has_taken = True
            view.candidates[np.uint64(size)] = item
            size += 1
    for k in range(d):
        view.remaining[k] = max(room_left(state, k), 0)
    _show_amounts(state, view, size)
    return size


@jit(allocates=False)
def _show_amounts(state: SolutionState, view: _View, size: int) -> None:
    """Rules expect gains of 0 or more, and some weight. If all lose, the least loss is best."""
    best, worst = np.iinfo(np.int64).min, 0
    for position in range(size):
        item = np.uint64(view.candidates[position])
        gain, has_weight = state.gains[item], False
        view.profits[item], best, worst = max(gain, 0), max(best, gain), min(worst, gain)
        for k in range(len(view.remaining)):
            view.weights[k, item] = weight = max(extra_weight(state, k, int(item)), 0)
            has_weight |= weight > 0
        view.weights[0, item] += not has_weight
    for position in range(size if best <= 0 else 0):
        item = np.uint64(view.candidates[position])
        view.profits[item] = state.gains[item] - worst + 1


@jit(allocates=False)
def _take_those_still_good(state: SolutionState, view: _View, order: Ints) -> None:
    """An item whose gain has fallen much since the wheel was made waits for the next."""
    for position, item in enumerate(order):
        has_fallen = position and 0 < state.gains[item] < 0.8 * view.profits[item]
        if not has_fallen and verdict_on(state, item) == WANTED:
            flip(state, item)


@jit(allocates=False)
def _write_order(state: SolutionState, order: Items) -> None:
    """Nothing has been dropped, so `chosen` is in the order of the picks."""
    size = state.tally[SIZE]
    for position in range(size):
        order[position] = state.chosen[position]
    for item in range(len(state.place)):
        if state.place[item] < 0:
            order[size] = item
            size += 1


def state_builder(state: SolutionState) -> Callable[..., bool]:
    """The compiled builder, whose rules are typed as function pointers."""
    return _compiled(backend().numba.typeof(state))


@functools.cache
def _compiled(state_type: Any) -> Callable[..., bool]:
    builder, types = backend().dispatcher(_build), backend().numba.types
    if hasattr(builder, "compile"):
        flags = types.Array(types.boolean, 1, "C", readonly=True)
        tours = types.int64, types.int32[:, ::1], types.int64[::1], flags, types.boolean[::1]
        builder.compile((*rule_types(), state_type, types.boolean, *tours))
        builder.disable_compile()
    return cast(Callable[..., bool], builder)
