"""The fewest or the cheapest bins, by column generation (Gilmore and Gomory, 1961)."""

import itertools
from collections.abc import Iterator
from typing import ClassVar

import attrs
import numpy as np

from metaknap import Colony, Problem
from metaknap.builtin.kinds import is_open
from metaknap.builtin.solvers.bins.column_generation.diving import backtrack, dive
from metaknap.builtin.solvers.bins.column_generation.pricing import (
    ColumnGeneration,
    CuttingStock,
    Pattern,
)
from metaknap.builtin.solvers.bins.structure import (
    bin_model_of,
    has_only_capacities,
    is_pure_packing,
    sizes_by_type,
)
from metaknap.builtin.solvers.solver import Solver
from metaknap.kernels import Ints, Items
from metaknap.kernels.state.bin_data import BARRED, BinData

_MOST_SIZES = 1000
_MOST_TYPES = 20
_ROUNDS_PER_TURN = 600  # Of pricing.


@attrs.define
class Patterns(Solver):
    """Column generation for the fewest or the cheapest bins, under one capacity each.

    A *pattern* is one way to fill a bin. The cheapest fractional mix of patterns is a bound, which
    is nearly always the optimum. A knapsack finds each pattern worth adding to the mix. It then
    dives: it fixes the bins that the mix is surest of, and solves again for what is left.
    """

    knows: ClassVar[tuple[str, ...]] = ("rows", "bins", "placing")
    needs = f"bins with a cost and one capacity, for all of items of up to {_MOST_SIZES:,} sizes"

    _rounds: Iterator[None] = attrs.field(default=None, init=False)

    def accepts(self, problem: Problem) -> bool:
        if not has_only_capacities(problem):
            return False
        bins = bin_model_of(problem).bins
        if not is_pure_packing(bins) or bins.n_per_bin != 1:
            return False
        if len(bins.costs) > _MOST_TYPES or not bins.costs.all():
            return False
        stock, _ = _as_cutting_stock(bins)
        return 0 < len(stock.demands) <= _MOST_SIZES

    def prepare(self, colony: Colony) -> None:
        self._rounds = _search(colony)

    def work(self, colony: Colony) -> None:
        for _ in itertools.islice(self._rounds, 1 + int(self.effort * _ROUNDS_PER_TURN)):
            if not is_open(colony):
                return


def _as_cutting_stock(bins: BinData) -> tuple[CuttingStock, Ints]:
    """And each copy's size class."""
    capacities = bins.at_most[:, 0]
    is_barred = bins.losses[:, bins.user_items] == BARRED
    sizes = np.where(is_barred, capacities[:, None] + 1, sizes_by_type(bins)[:, :, 0])
    distinct, classes, demands = np.unique(sizes, axis=1, return_inverse=True, return_counts=True)
    numbers = np.diff(bins.type_starts)
    return CuttingStock(distinct, demands, capacities, bins.costs, numbers), classes.ravel()


def _search(colony: Colony) -> Iterator[None]:
    """It pauses after each round of pricing. A packing's profit is `bins.offset` less its cost."""
    bins = bin_model_of(colony.instance).bins
    stock, classes = _as_cutting_stock(bins)
    fits_somewhere = (stock.sizes <= stock.capacities[:, None]).any(axis=0)
    if not fits_somewhere.all():
        return
    columns = ColumnGeneration(stock, colony.stop_flag)
    if colony.best.homes is not None:
        for pattern in _patterns_of(colony.best.homes, classes, bins):
            columns.add(pattern)

    for _ in columns.solve(stock.demands, stock.numbers):
        colony.tighten(max(bins.offset - columns.bound, colony.to_beat))
        yield
    least_cost = max(columns.bound, bins.offset - colony.bound)
    colony.tighten(max(bins.offset - least_cost, colony.to_beat))

    fixed: list[Pattern] = []
    while True:
        yield from dive(colony, columns, fixed, least_cost)
        demands_left, _ = columns.left_after(fixed)
        if not demands_left.any():
            bin_of = _assignment_of(fixed, classes, bins)
            colony.offer(np.arange(colony.instance.n_items), homes=bin_of, by="patterns")
        fixed = backtrack(fixed, colony.rng)
        yield


def _patterns_of(bin_of: Items, classes: Ints, bins: BinData) -> Iterator[Pattern]:
    ends = np.bincount(bin_of).cumsum()
    classes_by_bin = np.split(classes[np.argsort(bin_of)], ends[:-1])
    for bin, held in enumerate(classes_by_bin):
        sizes, counts = np.unique(held, return_counts=True)
        yield Pattern(int(bins.type_of[bin]), sizes, counts)


def _assignment_of(patterns: list[Pattern], classes: Ints, bins: BinData) -> Ints:
    """Each copy's bin. The copies and the patterns' pieces are matched in the order of size."""
    next_bin = bins.type_starts.tolist()
    piece_bins = []
    for pattern in patterns:
        piece_bins += [next_bin[pattern.bin_type]] * int(pattern.counts.sum())
        next_bin[pattern.bin_type] += 1
    piece_classes = np.concatenate([np.repeat(each.sizes, each.counts) for each in patterns])
    copies = np.argsort(classes, kind="stable")
    pieces = np.argsort(piece_classes, kind="stable")
    bin_of = np.empty(len(classes), np.int64)
    bin_of[copies] = np.array(piece_bins)[pieces]
    return bin_of
