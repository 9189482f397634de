"""How the ants of a run fill their tours in O(n). Each model picks its sampler, once."""

import abc
import functools
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import AbstractContextManager
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from metaknap.kernels.numeric.arrays import Flags, Floats, Ints, Items
from metaknap.kernels.sampling.dynamic import build_dynamic_tours, profit_per_share_of_remaining
from metaknap.kernels.sampling.greedy_tours import build_greedy_tours
from metaknap.kernels.sampling.keys import log_attraction, random_orders
from metaknap.kernels.sampling.stepwise import HeuristicRule
from metaknap.kernels.sampling.tours import build_short_tours, build_tours

_FEW_ITEMS = 128
_CELLS_WORTH_THREADS = 200_000  # Ants × items.

TourArrays = tuple[Items, Ints, Ints]  # The items, the lengths and the profits.


class SamplingContext(NamedTuple):
    """What sampling needs of the run."""

    new_seed: Callable[[], int]
    stop_flag: Flags
    threads: int
    keep_open: Callable[[AbstractContextManager[Any]], Any]  # Until the run ends.


class PickRule(NamedTuple):
    """An ant picks with probability ∝ τ^α · η^β, or with probability `q0` the most attractive."""

    pheromone: Floats
    heuristic: Floats
    alpha: float
    beta: float
    q0: float
    wear: tuple[float, float] | None  # ξ and τ₀ of a local update after each ant.
    stepwise: HeuristicRule | None  # It replaces `heuristic` at each pick.


class Sampler(abc.ABC):
    may_batch_picks = False  # Whether the O(n²) builder may spin one wheel for several picks.

    def __init__(
        self, profits: Ints, weights: Ints, capacities: Ints, context: SamplingContext
    ) -> None:
        self._profits = profits
        self._weights = weights
        self._capacities = capacities
        self._context = context

    def can_follow(self, rule: PickRule) -> bool:
        """Whether `fill` can. Otherwise the rules must be called at every pick."""
        if rule.pheromone.ndim > 1:
            return False
        if rule.stepwise is None:
            return True
        is_dynamic = rule.stepwise is profit_per_share_of_remaining
        return is_dynamic and rule.beta >= 0 and not rule.q0 and not rule.wear

    @abc.abstractmethod
    def fill(self, rule: PickRule, tours: TourArrays) -> None: ...

    def _fill_greedily(self, rule: PickRule, n_capacities: int, tours: TourArrays) -> None:
        xi, tau0 = rule.wear or (0, 0)
        build_greedy_tours(
            rule.pheromone.copy(),
            rule.heuristic,
            rule.alpha,
            rule.beta,
            rule.q0,
            float(xi),
            float(tau0),
            self._profits,
            self._weights[:n_capacities],
            self._capacities[:n_capacities],
            self._context.new_seed(),
            *tours,
            self._context.stop_flag,
        )

    def _fill_dynamically(self, rule: PickRule, tours: TourArrays) -> None:
        build_dynamic_tours(
            log_attraction(*rule[:4]),
            rule.beta,
            self._sizes,
            self._capacities,
            self._context.new_seed(),
            self._profits,
            *tours,
            self._context.stop_flag,
        )

    @functools.cached_property
    def _sizes(self) -> Ints:
        """The weights `(n, d)`, with each item's side by side."""
        return np.array(self._weights.T, order="C")


class KnapsackSampler(Sampler):
    """Each ant packs what fits, so its tour is finished."""

    def fill(self, rule: PickRule, tours: TourArrays) -> None:
        is_large = tours[0].size >= _CELLS_WORTH_THREADS
        knapsack = self._profits, self._weights, self._capacities
        if rule.q0 or rule.wear:
            self._fill_greedily(rule, len(self._capacities), tours)
        elif rule.stepwise:
            self._fill_dynamically(rule, tours)
        elif len(self._profits) <= _FEW_ITEMS and not is_large:
            build_short_tours(rule[:4], self._context.new_seed(), knapsack, tours)
        elif is_large and self._context.threads > 1:
            scores = log_attraction(*rule[:4])
            build = functools.partial(build_tours, scores, *knapsack, self._context.new_seed())
            self._fill_in_threads(build, tours)
        else:
            scores, seed = log_attraction(*rule[:4]), self._context.new_seed()
            build_tours(
                scores, *knapsack, seed, 0, *tours, self._scratch[0], self._context.stop_flag
            )

    def _fill_in_threads(self, build: Callable[..., None], tours: TourArrays) -> None:
        flag, threads = self._context.stop_flag, self._context.threads
        edges = [len(tours[0]) * thread // threads for thread in range(threads + 1)]
        # With no ants, this only compiles, and on the thread whose clock then stands still.
        build(0, *(array[:0] for array in tours), self._scratch[0], flag)
        shares = []
        for (first, end), scratch in zip(pairwise(edges), self._scratch, strict=True):
            shares.append((first, *(array[first:end] for array in tours), scratch, flag))
        jobs = [self._pool.submit(build, *share) for share in shares[1:]]
        build(*shares[0])
        for job in jobs:
            job.result()

    @functools.cached_property
    def _scratch(self) -> list[Ints]:
        """Each thread's room for sorting. Asking the system for it in every cycle is slow."""
        shape = 3, len(self._profits)
        return [np.empty(shape, np.int64) for _ in range(self._context.threads)]

    @functools.cached_property
    def _pool(self) -> Executor:
        pool: Executor = self._context.keep_open(ThreadPoolExecutor(self._context.threads - 1))
        return pool


class OrderSampler(Sampler):
    """What fits is for the model's decoder to say, so each ant ranks all the items."""

    def can_follow(self, rule: PickRule) -> bool:
        """Wear needs each ant's decoded tour before the next sets out."""
        return not rule.wear and super().can_follow(rule)

    def fill(self, rule: PickRule, tours: TourArrays) -> None:
        if rule.q0:
            self._fill_greedily(rule, 0, tours)
        elif rule.stepwise:
            self._fill_dynamically(rule, tours)
        else:
            items, lengths, _ = tours
            scores, seed = log_attraction(*rule[:4]), self._context.new_seed()
            n_ants = random_orders(scores, seed, items, self._context.stop_flag)
            lengths[:n_ants] = len(self._profits)


class LinkedSampler(OrderSampler):
    """Where items are linked, their amounts change with each pick."""

    may_batch_picks = True

    def can_follow(self, rule: PickRule) -> bool:
        return rule.stepwise is None and super().can_follow(rule)
