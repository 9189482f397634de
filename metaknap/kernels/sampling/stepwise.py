"""Rules that run at every pick: their types, and those that are built in."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from metaknap.kernels.compiling.jit import backend, jit
from metaknap.kernels.numeric.arrays import Floats, Ints
from metaknap.kernels.sampling.keys import log_attraction

HeuristicRule = Callable[[Ints, Ints, Ints, Ints, Floats], Floats]
SelectionRule = Callable[[Ints, Floats, Floats], int]


def read_only_array(dtype: Any, dimensions: int = 1) -> Any:
    return backend().numba.types.Array(dtype, dimensions, "C", readonly=True)


@functools.cache
def signatures() -> tuple[Any, Any]:
    """Of a heuristic rule, and of a selection rule."""
    types = backend().numba.types
    ints = read_only_array(types.int64)
    floats = read_only_array(types.float64)
    matrix = read_only_array(types.int64, 2)
    heuristic = types.float64[::1](ints, ints, matrix, ints, floats)
    selection = types.int64(ints, floats, floats)
    return heuristic, selection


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
def is_valid(desirability: Floats, size: int) -> bool:
    are_all_valid = len(desirability) == size
    for value in desirability:
        are_all_valid &= 0 <= value < np.inf
    return are_all_valid


@jit
def attraction_of(pheromone: Floats, desirability: Floats, alpha: float, beta: float) -> Floats:
    """τ^α · η^β, rescaled so that the greatest is 1."""
    attraction = log_attraction(pheromone, desirability, alpha, beta)
    top = attraction.max()
    for position in range(len(attraction)):
        attraction[position] = np.exp(attraction[position] - top)
    return attraction
