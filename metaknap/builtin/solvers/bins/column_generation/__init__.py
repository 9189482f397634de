"""The fewest or the cheapest bins, by patterns (Gilmore and Gomory, 1961)."""

import itertools
from collections.abc import Iterator
from typing import ClassVar

import attrs
import numpy as np

from metaknap import Colony, Problem
from metaknap.builtin.kinds import is_open
from metaknap.builtin.solvers.bins.column_generation.pricing import Generator, Order, Pattern
from metaknap.builtin.solvers.bins.structure import (
    bin_model_of,
    has_only_capacities,
    is_pure_packing,
    sizes_by_type,
)
from metaknap.builtin.solvers.solver import Solver
from metaknap.kernels import Ints

_MOST_SIZES, _MOST_KINDS = 1000, 20
_TURN = 600  # Knapsacks.
_RELEASED = 0.25  # Of the fixed bins, at most, after a dive has failed.


@attrs.define
class Patterns(Solver):
    """Pack everything in the fewest or the cheapest bins, under one capacity each.

    A *pattern* is one way to fill a bin. The cheapest fractional mix of patterns is a bound, which
    is nearly always the optimum. A knapsack finds each pattern worth adding to the mix. It then
    dives: it fixes the bins that the mix is surest of, and solves again for what is left.
    """

    knows: ClassVar[tuple[str, ...]] = ("rows", "bins", "placing")
    needs = f"bins with a cost and one capacity, for all of items of up to {_MOST_SIZES:,} sizes"

    _steps: Iterator[None] = attrs.field(default=None, init=False)

    def accepts(self, problem: Problem) -> bool:
        if not (has_only_capacities(problem) and is_pure_packing(bin_model_of(problem).bins)):
            return False
        placing = bin_model_of(problem).bins
        if placing.n_per_bin != 1 or len(placing.costs) > _MOST_KINDS or not placing.costs.all():
            return False
        return 0 < len(_order_of(problem)[0].demands) <= _MOST_SIZES

    def prepare(self, colony: Colony) -> None:
        self._steps = _search(colony)

    def work(self, colony: Colony) -> None:
        for _ in itertools.islice(self._steps, 1 + int(self.effort * _TURN)):
            if not is_open(colony):
                return


def _order_of(problem: Problem) -> tuple[Order, Ints]:
    """And each parcel's size class."""
    placing = bin_model_of(problem).bins
    capacities = placing.at_most[:, 0]
    is_barred = placing.losses[:, placing.user_items] < 0
    sizes = np.where(is_barred, capacities[:, None] + 1, sizes_by_type(placing)[:, :, 0])
    distinct, classes, demands = np.unique(sizes, axis=1, return_inverse=True, return_counts=True)
    numbers = np.diff(placing.type_starts)
    return Order(distinct, demands, capacities, placing.costs, numbers), classes.ravel()


def _search(colony: Colony) -> Iterator[None]:
    """It pauses after each knapsack."""
    placing, (order, classes) = bin_model_of(colony.instance).bins, _order_of(colony.instance)
    if not (order.sizes <= order.capacities[:, None]).any(axis=0).all():
        return
    generator = Generator(order, colony.stop_flag)
    if (homes := colony.best.homes) is not None:
        by_bin = np.split(classes[np.argsort(homes)], np.bincount(homes).cumsum()[:-1])
        for kind, held in zip(placing.type_of, by_bin, strict=False):
            generator.add(Pattern(int(kind), *np.unique(held, return_counts=True)))
    for _ in generator.solve(order.demands, order.numbers):
        colony.tighten(max(placing.offset - generator.bound, colony.to_beat))
        yield
    least = max(generator.bound, placing.offset - colony.bound)
    colony.tighten(max(placing.offset - least, colony.to_beat))
    fixed: list[Pattern] = []
    while True:
        yield from _dive(colony, generator, fixed, least)
        if not generator.left_after(fixed)[0].any():
            packing = _homes_for(fixed, classes, placing.type_starts)
            colony.offer(np.arange(colony.instance.n_items), homes=packing, by="patterns")
        # The last to be fixed are the likeliest to be wrong.
        released = (
            1 + int(len(fixed) * _RELEASED * colony.rng.random() ** 2) + colony.rng.geometric(0.3)
        )
        lateness = np.arange(len(fixed)) / max(len(fixed), 1) + colony.rng.random(len(fixed))
        fixed[:] = [fixed[k] for k in np.sort(np.argsort(lateness)[:-released])]
        yield


def _dive(colony: Colony, generator: Generator, fixed: list[Pattern], least: int) -> Iterator[None]:
    """Fix bins until all is packed, or what is left cannot beat the best answer."""
    order = generator.order
    while (left := generator.left_after(fixed))[0].any():
        spent = sum(int(order.costs[pattern.kind]) for pattern in fixed)
        most = bin_model_of(colony.instance).bins.offset - colony.to_beat - 1 - spent
        yield from generator.solve(*left, enough=least - spent, most=most)
        if generator.bound > most or not (mix := generator.mix()):
            return
        surest = max(mix, key=lambda pair: pair[1] + 0.15 * colony.rng.random())[0]
        whole = [pattern for pattern, share in mix for _ in range(int(share + 1e-4))]
        before = len(fixed)
        demands, numbers = left
        for pattern in whole or [surest]:
            if numbers[pattern.kind] and (pattern.counts <= demands[pattern.sizes]).all():
                numbers[pattern.kind] -= 1
                demands[pattern.sizes] -= pattern.counts
                fixed.append(pattern)
        if len(fixed) == before:
            return


def _homes_for(patterns: list[Pattern], classes: Ints, kind_starts: Ints) -> Ints:
    next_bin, bins = kind_starts.tolist(), []
    for pattern in patterns:
        bins += [next_bin[pattern.kind]] * int(pattern.counts.sum())
        next_bin[pattern.kind] += 1
    wanted = np.concatenate([np.repeat(pattern.sizes, pattern.counts) for pattern in patterns])
    homes = np.empty(len(classes), np.int64)
    homes[np.argsort(classes, kind="stable")] = np.array(bins)[np.argsort(wanted, kind="stable")]
    return homes
