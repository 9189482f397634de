"""The O(n²) tour builder, for rules that must run at every pick.

The rules see a knapsack. Where items overlap, its amounts are those of the moment, which a
`SolutionState` keeps. Other tours do without that state, which would cost them a fifth more time.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from metaknap.kernels.compiling.jit import Kernel, backend, jit
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints, Items
from metaknap.kernels.numeric.randomness import substream
from metaknap.kernels.repair.decode import WANTED, is_free, verdict_on
from metaknap.kernels.sampling.keys import random_order
from metaknap.kernels.sampling.stepwise import (
    HeuristicRule,
    SelectionRule,
    attraction_of,
    gather,
    is_valid,
    read_only_array,
    signatures,
)
from metaknap.kernels.state.packing import fits, take
from metaknap.kernels.state.solution_state import (
    SolutionState,
    empty_out,
    extra_weight,
    flip,
    room_left,
    size_of,
)

_CANDIDATES_PER_PICK = 2000  # With more, the plain wheel is spun several times before it is remade.
_LEAST_SHARE_LEFT = 0.8  # An item whose gain has fallen further since then waits for the next.


class _View(NamedTuple):
    """What a heuristic rule is shown. Only the candidates' places are kept up to date."""

    candidates: Ints
    profits: Ints
    weights: Ints
    remaining: Ints


@jit
def _build(
    heuristic: HeuristicRule,
    heuristic_settings: Floats,
    selection: SelectionRule,
    selection_settings: Floats,
    pheromone: Floats,
    on_pairs: bool,
    alpha: float,
    beta: float,
    profits: Ints,
    weights: Ints,
    capacities: Ints,
    state: SolutionState,
    may_batch: bool,
    seed: int,
    items: Items,
    lengths: Ints,
    totals: Ints,
    stop_flag: Flags,
    in_heuristic: Flags,
) -> bool:
    """Fill `items`, and the zeroed `lengths` and `totals`.

    Return whether the rules kept the contract. If one did not, or raised, `in_heuristic[0]` says
    which. `pheromone` is `(1, n)`, or `(n, n)` if it is `on_pairs`.
    """
    n = len(profits)
    view = _View(np.empty(n, np.int64), profits.copy(), weights.copy(), capacities.copy())
    one_pick = np.empty(1, np.int64)
    has_overlaps = len(state.overlaps.item_starts) > 0
    for ant in range(len(lengths)):
        ant_seed = substream(seed, ant)
        np.random.seed(ant_seed & 0xFFFFFFFF)
        trail = np.zeros(n) if on_pairs else pheromone[0].copy()
        _reset(view, capacities)
        size = n
        if has_overlaps:
            empty_out(state)
            size = _list_candidates(state, view)
        while size:
            candidates = view.candidates[:size]
            in_heuristic[0] = True
            desirability = heuristic(
                candidates, view.profits, view.weights, view.remaining, heuristic_settings
            )
            if not is_valid(desirability, size):
                return False
            in_heuristic[0] = False
            attraction = attraction_of(gather(trail, candidates), desirability, alpha, beta)

            is_late = stop_flag[0]  # No time is left to ask the rules, but the knapsack is filled.
            if is_late or (may_batch and size >= _CANDIDATES_PER_PICK):
                order = random_order(np.log(attraction), substream(ant_seed, size_of(state)))
                picks = candidates[order if is_late else order[: 1 + size // _CANDIDATES_PER_PICK]]
            else:
                one_pick[0] = selection(candidates, attraction, selection_settings)
                if not _is_among(one_pick[0], candidates):
                    return False
                picks = one_pick
            if has_overlaps:
                first_new = size_of(state)
                _take_those_wanted(state, view, picks)
                picks = state.chosen[first_new : size_of(state)]
                size = _list_candidates(state, view)
            else:
                lengths[ant] = _append_those_that_fit(view, picks, items[ant], lengths[ant])
                size = _keep_those_that_fit(view, size, picks[0])
            if is_late:
                break
            if on_pairs:
                _add_trails(trail, pheromone, picks)

        if has_overlaps:
            lengths[ant] = _write_tour(state, items[ant])
        for step in range(lengths[ant]):
            totals[ant] += profits[items[ant, step]]
        if stop_flag[0]:
            break
    return True


@jit(allocates=False)
def _reset(view: _View, capacities: Ints) -> None:
    """In loops, since assigning one array to another takes numba seconds to compile."""
    for constraint in range(len(capacities)):
        view.remaining[constraint] = capacities[constraint]
    for item in range(len(view.candidates)):
        view.candidates[item] = item


@jit(allocates=False)
def _is_among(item: int, candidates: Ints) -> bool:
    n_matches = 0
    for position in range(len(candidates)):
        n_matches += candidates[position] == item
    return n_matches > 0


@jit(allocates=False)
def _append_those_that_fit(view: _View, picks: Ints, tour: Items, length: int) -> int:
    """Return the tour's new length."""
    for item in picks:
        if fits(item, view.weights, view.remaining):
            take(item, view.weights, view.remaining)
            tour[length] = item
            length += 1
    return length


@jit(allocates=False)
def _keep_those_that_fit(view: _View, old_size: int, picked: int) -> int:
    """Return the number of candidates. An item that has ceased to fit never fits again."""
    size = 0
    for item in view.candidates[:old_size]:
        if item != picked and fits(item, view.weights, view.remaining):
            view.candidates[np.uint64(size)] = item
            size += 1
    return size


@jit(allocates=False)
def _list_candidates(state: SolutionState, view: _View) -> int:
    """Return their number.

    One that gains and costs nothing is taken at once, as no rule could divide by its weight.
    """
    size = 0
    has_taken = True
    while has_taken:
        size = 0
        has_taken = False
        room = max(room_left(state, 0), 0)
        for item in range(len(view.candidates)):
            weight = extra_weight(state, 0, item)
            if weight > room or state.place[item] >= 0 or verdict_on(state, item) != WANTED:
                continue
            if weight <= 0 and state.gains[item] > 0 and is_free(state, item):
                flip(state, item)
                has_taken = True
            view.candidates[np.uint64(size)] = item
            size += 1
    for constraint in range(len(view.remaining)):
        view.remaining[constraint] = max(room_left(state, constraint), 0)
    _show_amounts(state, view, size)
    return size


@jit(allocates=False)
def _show_amounts(state: SolutionState, view: _View, size: int) -> None:
    """Rules expect gains of 0 or more, and some weight. If all lose, the least loss is best."""
    best = np.iinfo(np.int64).min
    worst = 0
    for position in range(size):
        item = np.uint64(view.candidates[position])
        gain = state.gains[item]
        view.profits[item] = max(gain, 0)
        best = max(best, gain)
        worst = min(worst, gain)
        heaviest = 0
        for constraint in range(len(view.remaining)):
            weight = max(extra_weight(state, constraint, int(item)), 0)
            view.weights[constraint, item] = weight
            heaviest = max(heaviest, weight)
        if not heaviest:
            view.weights[0, item] = 1
    if best <= 0:
        for position in range(size):
            item = np.uint64(view.candidates[position])
            view.profits[item] = state.gains[item] - worst + 1


@jit(allocates=False)
def _take_those_wanted(state: SolutionState, view: _View, picks: Ints) -> None:
    for position, item in enumerate(picks):
        has_fallen = position > 0 and 0 < state.gains[item] < _LEAST_SHARE_LEFT * view.profits[item]
        if not has_fallen and verdict_on(state, item) == WANTED:
            flip(state, item)


@jit
def _add_trails(trail: Floats, pheromone: Floats, new_items: Ints) -> None:
    for item in new_items:
        for other in range(len(trail)):
            trail[other] += pheromone[item, other]


@jit(allocates=False)
def _write_tour(state: SolutionState, tour: Items) -> int:
    """The picks in their order, and then all the other items.

    The decoder then adds those that can only be taken together.
    """
    length = size_of(state)
    for position in range(length):
        tour[position] = state.chosen[position]
    for item in range(len(state.place)):
        if state.place[item] < 0:
            tour[length] = item
            length += 1
    return length


def stepwise_builder(state: SolutionState) -> Callable[..., bool]:
    """The compiled builder.

    Its rules are typed as function pointers, so one cached copy serves all of them. Left to
    infer the types, numba would compile a copy for each rule in each process.
    """
    return _compiled(backend().numba.typeof(state))


@functools.cache
def _compiled(state_type: Any) -> Callable[..., bool]:
    builder = Kernel(cast(Kernel, _build).py_func).compiled  # Its own, as it will be closed.
    if hasattr(builder, "compile"):
        types = backend().numba.types
        heuristic, selection = map(types.FunctionType, signatures())
        ints, floats = read_only_array(types.int64), read_only_array(types.float64)
        rules = heuristic, floats, selection, floats
        attraction = read_only_array(types.float64, 2), types.boolean, types.float64, types.float64
        problem = ints, read_only_array(types.int64, 2), ints, state_type, types.boolean
        tours = types.int32[:, ::1], types.int64[::1], types.int64[::1]
        flags = read_only_array(types.boolean), types.boolean[::1]
        builder.compile((*rules, *attraction, *problem, types.int64, *tours, *flags))
        builder.disable_compile()
    return cast(Callable[..., bool], builder)
