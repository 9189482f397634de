"""The O(n²) tour builder, for rules that must run at every pick."""

import functools
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from metaknap.kernels.compiling.jit import backend, jit
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints, Items
from metaknap.kernels.numeric.randomness import substream
from metaknap.kernels.sampling.keys import log_attraction, random_order
from metaknap.kernels.state.packing import fits, pack, take

HeuristicRule = Callable[[Ints, Ints, Ints, Ints, Floats], Floats]
SelectionRule = Callable[[Ints, Floats, Floats], int]


def _given(dtype: Any, dimensions: int = 1) -> Any:
    return backend().numba.types.Array(dtype, dimensions, "C", readonly=True)


@functools.cache
def signatures() -> tuple[Any, Any]:
    """Of a heuristic rule, and of a selection rule."""
    types = backend().numba.types
    ints, floats, matrix = _given(types.int64), _given(types.float64), _given(types.int64, 2)
    return types.float64[::1](ints, ints, matrix, ints, floats), types.int64(ints, floats, floats)


def rule_types() -> tuple[Any, ...]:
    """Of a builder's first arguments: the two rules with their settings, the trail, α and β."""
    types = backend().numba.types
    heuristic, selection = map(types.FunctionType, signatures())
    floats, trail = _given(types.float64), _given(types.float64, 2)
    return heuristic, floats, selection, floats, trail, types.boolean, types.float64, types.float64


@jit
def fixed_desirability(
    candidates: Ints, profits: Ints, weights: Ints, remaining: Ints, desirability: Floats
) -> Floats:
    """The heuristic rule that stands in for a plain array."""
    return gather(desirability, candidates)


@jit
def roulette(candidates: Ints, attraction: Floats, settings: Floats) -> int:
    """The selection rule that picks a candidate with probability in proportion to attraction."""
    ball = np.random.random() * attraction.sum()
    for position in range(len(candidates) - 1):
        ball -= attraction[position]
        if ball < 0:
            return int(candidates[position])
    return int(candidates[-1])


@jit
def greedy_or_roulette(candidates: Ints, attraction: Floats, settings: Floats) -> int:
    if settings[0] and np.random.random() < settings[0]:
        return int(candidates[attraction.argmax()])
    return roulette(candidates, attraction, settings)


@jit
def gather(values: Floats, candidates: Ints) -> Floats:
    gathered = np.empty(len(candidates))
    for position in range(len(candidates)):
        gathered[position] = values[candidates[position]]
    return gathered


@jit
def is_sound(desirability: Floats, size: int) -> bool:
    sound = len(desirability) == size
    for value in desirability:
        sound &= 0 <= value < np.inf
    return sound


@jit
def attraction_of(pheromone: Floats, desirability: Floats, alpha: float, beta: float) -> Floats:
    """τ^α · η^β, rescaled so that the greatest is 1."""
    attraction = log_attraction(pheromone, desirability, alpha, beta)
    top = attraction.max()
    for position in range(len(attraction)):
        attraction[position] = np.exp(attraction[position] - top)
    return attraction


@jit
def _still_open(candidates: Ints, picked: int, weights: Ints, remaining: Ints) -> Ints:
    size = 0
    for item in candidates:
        if item != picked and fits(item, weights, remaining):
            candidates[size] = item
            size += 1
    return candidates[:size]


@jit
def _append(item: int, ant: int, profits: Ints, items: Items, lengths: Ints, totals: Ints) -> None:
    items[ant, lengths[ant]] = item
    lengths[ant] += 1
    totals[ant] += profits[item]


def _build_stepwise(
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
    for ant in range(len(lengths)):
        np.random.seed(substream(seed, ant) & 0xFFFFFFFF)
        remaining = capacities.copy()
        candidates = np.arange(len(profits))
        trail = np.zeros(len(profits)) if on_pairs else pheromone[0].copy()
        while len(candidates):
            in_heuristic[0] = True
            desirability = heuristic(candidates, profits, weights, remaining, heuristic_settings)
            if not is_sound(desirability, len(candidates)):
                return False
            in_heuristic[0] = False
            attraction = attraction_of(gather(trail, candidates), desirability, alpha, beta)
            if stop_flag[0]:  # No time is left to ask the rules, but the knapsack gets filled.
                order = candidates[random_order(np.log(attraction), substream(seed, ant))]
                for item in pack(order, weights, remaining):
                    _append(item, ant, profits, items, lengths, totals)
                break
            item = selection(candidates, attraction, selection_settings)
            if item not in candidates:
                return False
            take(item, weights, remaining)
            _append(item, ant, profits, items, lengths, totals)
            for other in range(len(trail) * on_pairs):
                trail[other] += pheromone[item, other]
            candidates = _still_open(candidates, item, weights, remaining)
        if stop_flag[0]:
            break
    return True


@functools.cache
def stepwise_builder() -> Callable[..., bool]:
    """The compiled builder.

    Its rules are typed as function pointers, so one cached copy serves all of them. Left to
    infer the types, numba would compile a copy for each rule in each process.
    """
    builder, types = backend().dispatcher(_build_stepwise), backend().numba.types
    if hasattr(builder, "compile"):
        ints, flags = _given(types.int64), _given(types.boolean)
        problem = ints, _given(types.int64, 2), ints
        tours = types.int32[:, ::1], types.int64[::1], types.int64[::1]
        builder.compile((*rule_types(), *problem, types.int64, *tours, flags, types.boolean[::1]))
        builder.disable_compile()
    return cast(Callable[..., bool], builder)
