"""Items in bins: a `LinearModel` chooses the copies, and the bins must then hold them."""

import functools
import math
from collections import defaultdict

import attrs
import numpy as np
from numpy.typing import ArrayLike

from metaknap.errors import InputError
from metaknap.instance.amounts import read_only
from metaknap.instance.choice import BinContents, Choice
from metaknap.instance.garbage import collector_paused
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints, Items
from metaknap.kernels.repair.bin_annealing import Schedule
from metaknap.kernels.repair.decode_bins import anneal_from, pack_tours, profit_as_assigned
from metaknap.kernels.state.bin_assignment import NO_BIN
from metaknap.kernels.state.bin_data import BinData
from metaknap.kernels.state.rows import Rows, stable_order
from metaknap.kernels.state.solution_state import SolutionState
from metaknap.problem.bin_layout import BinLayout
from metaknap.problem.bin_program import (
    Aggregation,
    BinProgram,
    ItemColumns,
    count_placements,
    with_placements,
)
from metaknap.problem.column_map import ColumnMap
from metaknap.problem.linear_model import LinearModel, decode_as_it_is
from metaknap.problem.model import Knapsack, Model
from metaknap.problem.program import Program, subproblem
from metaknap.problem.relaxation import INFEASIBLE, Relaxation
from metaknap.problem.samplers import Sampler, SamplingContext
from metaknap.problem.tours import (
    InvalidOutput,
    RepairContext,
    Tours,
    checked_integers,
    mark_validated,
)

_LARGEST_AGGREGATE = 100_000  # Placements.
_NO_SCORES = np.empty((0, 0))


@attrs.frozen(eq=False, slots=False)
class BinModel(Model):
    """Each item is one copy, since each may go into a bin of its own.

    Where bins differ, an item's profit is that in its best bin. A copy that must be packed then
    stays an item, whose taking changes nothing, so that ants can still say where it goes.
    """

    linear: LinearModel
    layout: BinLayout
    # What each copy is a copy of, or −1 for an indicator. Those after the items are always packed.
    user_items: Ints
    columns: ColumnMap = attrs.field(init=False)

    @columns.default
    def _those_of_the_linear_model(self) -> ColumnMap:
        return self.linear.columns

    @property
    def features(self) -> frozenset[str]:
        own = ["bins"] if self.layout.is_plain else ["bins", "placing"]
        if self.layout.has_indicators:
            own.append("indicators")
        if self.layout.is_min_max:
            own.append("min-max")
        return self.linear.features.union(own)

    @property
    def knapsack(self) -> Knapsack:
        return self.linear.knapsack

    @property
    def weight_units(self) -> Floats:
        return self.linear.weight_units

    @property
    def item_rows(self) -> Rows:
        return self.linear.item_rows

    @property
    def most_profit(self) -> int:
        return self.linear.most_profit + self.layout.offset

    @functools.cached_property
    def _is_complemented(self) -> Flags:
        n_beyond = len(self.user_items) - self.n_items
        return np.append(self.columns.is_complemented, np.ones(n_beyond, bool))

    @functools.cached_property
    def _is_required(self) -> Flags:
        is_required = np.ones(len(self.user_items), bool)
        needs_room = self.user_items[: self.n_items] >= 0
        is_required[: self.n_items] = (self.columns.copies == 0) & needs_room
        return is_required

    @functools.cached_property
    def as_knapsacks(self) -> tuple[Ints, Ints]:
        """Plain bins that hold no less: each copy's sizes, and each bin's capacities."""
        sizes, capacities = self.layout.as_knapsacks(self.user_items)
        sizes, capacities = np.array(sizes, order="C"), np.array(capacities, order="C")
        sizes.setflags(write=False)
        capacities.setflags(write=False)
        return sizes, capacities

    @functools.cached_property
    def bins(self) -> BinData:
        # The last item stands for the copies that need no room.
        sizes, capacities = self.layout.as_knapsacks(
            np.append(np.arange(len(self.layout.copies)), -1)
        )
        shares = (sizes / np.maximum(capacities.max(axis=0), 1)).sum(axis=1)
        distinct, ranks = np.unique(-shares, return_inverse=True)
        largest_first = stable_order(ranks[self.user_items], len(distinct))
        return self.layout.for_copies(
            self.user_items, self._is_complemented, self._is_required, largest_first
        )

    def restrict(self, taken: Flags, dropped: Flags) -> tuple["BinModel", Ints]:
        linear, kept, taken = self.linear.fixed(taken, dropped)
        is_taken = np.zeros(len(self.user_items), bool)
        is_taken[: self.n_items] = taken
        is_settled_in = (is_taken != self._is_complemented) | self._is_required
        is_settled_in[kept] = False
        left = np.append(kept, np.flatnonzero(is_settled_in))
        return BinModel(linear, self.layout, self.user_items[left]), kept

    def relax(self, stop_flag: Flags) -> Relaxation:
        of_items = self.linear.relax(stop_flag)
        if self.layout.is_plain:
            return of_items
        bound = INFEASIBLE
        if of_items.bound != INFEASIBLE:
            bound = min(of_items.bound + self.layout.offset, self._aggregate_bound(stop_flag))
        # Whatever must be packed goes first, and of those the largest.
        by_size = self.bins.largest_first[self.bins.largest_first < self.n_items]
        required = by_size[self._is_required[by_size]]
        others = of_items.order[~self._is_required[of_items.order]]
        return attrs.evolve(of_items, bound=bound, order=np.append(required, others))

    def _aggregate_bound(self, stop_flag: Flags) -> int:
        """The bins' capacities are merged, but each bin that is needed keeps its fixed cost."""
        program = self.aggregated_program("all", _LARGEST_AGGREGATE)
        if program is None:
            return self.most_profit
        rest = subproblem(program)
        if rest is None:
            return INFEASIBLE
        bound = rest.program.relax(stop_flag).bound if len(rest.columns) else 0
        if bound < 0:
            return INFEASIBLE
        return max(rest.whole_gain(math.floor(min(bound, 2**62))), INFEASIBLE)

    def decode(self, orders: Items, lengths: Ints, profits: Ints, context: RepairContext) -> Tours:
        return self._decode(orders, lengths, _NO_SCORES, context)

    def decode_into_bins(
        self, orders: Items, lengths: Ints, attraction: Floats, beta: float, context: RepairContext
    ) -> Tours:
        """A bin's heuristic is exp(−the item's loss there / the mean loss)."""
        bins = self.bins
        losses = bins.losses[:, bins.user_items[: self.n_items]].clip(0)
        mean_loss = losses[losses > 0].mean() if losses.any() else 1.0
        in_each_bin = losses[np.minimum(bins.type_of, len(losses) - 1)].T
        scores = np.ascontiguousarray(attraction - beta * in_each_bin / mean_loss)
        return self._decode(orders, lengths, scores, context)

    def _decode(
        self, orders: Items, lengths: Ints, scores: Floats, context: RepairContext
    ) -> Tours:
        seed = context.new_seed()
        tours = self.linear.repair(orders, lengths, seed, context)
        # Writable arrays would be compiled for once more.
        given = read_only(orders.view()), read_only(lengths.view())
        bin_of = pack_tours(
            self.bins,
            self.shared_state,
            self.linear.row_units,
            given,
            tours,
            scores,
            context.effort,
            seed,
            context.stop_flag,
        )
        items, lengths, profits, valid = tours
        return mark_validated(self, items, lengths, profits, bin_of, valid)

    def as_assigned(self, tour: Tours, bin_of: ArrayLike) -> Tours:
        assignment = checked_integers(bin_of, 1, "homes").astype(np.int64)
        is_packed = self.bins.is_packed(tour[0].astype(np.int64))
        is_a_bin = (assignment >= 0) & (assignment < len(self.bins.type_of))
        if assignment.shape != is_packed.shape or not is_a_bin[is_packed].all():
            raise InvalidOutput("a packing that lacks a bin for some copy")
        assignment[~is_packed] = NO_BIN
        profit = profit_as_assigned(self.bins, self.shared_state, self.linear.row_units, assignment)
        if profit == INFEASIBLE:
            raise InvalidOutput("a packing that overfills a bin or breaks a requirement")
        homes = assignment[None].astype(np.int32)
        valid = np.ones(1, bool)
        return mark_validated(self, tour.items, tour.lengths, np.array([profit]), homes, valid)

    def anneal(
        self,
        start: Ints,
        is_open: Flags,
        cutoff: int,
        schedule: Schedule,
        seed: int,
        stop_flag: Flags,
    ) -> tuple[Ints, Ints] | None:
        """From each copy's bin in `start`. The best's items and bins, if it beats `cutoff`."""
        bin_of = np.array(start, np.int64)
        state, units = self.shared_state, self.linear.row_units
        bins = self.bins
        if self.layout.is_min_max:  # No move pays by itself, so the goal is made a limit.
            at_most = bins.at_most.copy()
            at_most[:, bins.peak_limit] = bins.offset - cutoff - 1
            bins = bins._replace(at_most=read_only(at_most))
        best = anneal_from(bins, state, units, bin_of, is_open, cutoff, schedule, seed, stop_flag)
        if best <= cutoff:
            return None
        return self.bins.items_in(bin_of, self.n_items), bin_of

    def sampler(self, context: SamplingContext) -> Sampler:
        return self.linear.sampler(context)

    def new_state(self) -> SolutionState:
        return self.linear.new_state()

    @functools.cached_property
    def shared_state(self) -> SolutionState:
        return self.linear.shared_state

    def program(self) -> Program:
        program = self.aggregated_program("bin", math.inf)
        if program is None:
            raise InputError("the totals over all bins are too large for 64 bits")
        return program

    @functools.cached_property
    def item_program(self) -> Program:
        program = self.linear.item_program
        return attrs.evolve(program, offset=program.offset + self.layout.offset)

    def aggregated_program(
        self,
        by: Aggregation,
        most_placements: float,
        least_profit: int = 0,
        *,
        orders_bins: bool = True,
    ) -> BinProgram | None:
        """By "bin" it is exact. None if it would be larger than asked, or than 64 bits.

        It has only so many bins as a solution of that profit can pay for. If it `orders_bins`,
        those of a type are used from the first on.
        """
        layout = self.layout
        affordable = (self.most_profit - least_profit) // np.maximum(layout.costs, 1)
        may_close = (layout.costs > 0) & ~layout.is_always_used
        if least_profit > 0 and may_close.any():
            numbers = np.where(may_close, affordable.clip(1, layout.numbers), layout.numbers)
            layout = layout._replace(numbers=numbers)
        if count_placements(layout, by) > most_placements:
            return None
        bins = self.bins if by == "bin" else None
        return with_placements(self.item_program, self.item_columns, layout, by, bins, orders_bins)

    @functools.cached_property
    def item_columns(self) -> ItemColumns:
        """For `item_program`."""
        firsts = np.flatnonzero(np.diff(self.item_program.lots.columns, prepend=-1))
        columns = self.columns
        return ItemColumns(columns.user_items[firsts], columns.copies[firsts], columns.base_counts)

    def trivial_tours(self, context: RepairContext) -> list[Tours]:
        return [decode_as_it_is(self, order, context) for order in self.linear.trivial_orders()]

    def postsolve(self, items: Ints, bin_of: Items | None) -> Choice:
        assert bin_of is not None
        is_packed = (bin_of != NO_BIN) & (self.user_items >= 0)
        keys = bin_of[is_packed].astype(np.int64)
        type_of = self.bins.type_of
        sizes = np.bincount(keys, minlength=len(type_of))
        is_listed = (sizes > 0) | ~self.layout.is_unlimited[type_of]

        # Sorting these keys puts the copies in the order of their bins, and then of their items.
        n = len(self.layout.copies)
        keys *= n
        keys += self.user_items[is_packed]
        keys.sort()
        keys %= n
        contents = _cut_into_lists(keys, sizes[is_listed])
        counts = self.columns.counts_of(items)
        return Choice(counts, BinContents(contents, type_of[is_listed].tolist()))

    @functools.cached_property
    def pheromone_shapes(self) -> list[tuple[int, ...]]:
        """Also on items in bins."""
        return [*self.linear.pheromone_shapes, (self.n_items, int(self.layout.numbers.sum()))]

    def is_complete(self, choice: Choice) -> bool:
        return choice.bins is not None

    def assignment_for(self, items: Ints, contents: BinContents | None) -> Ints | None:
        if contents is None:
            return None
        next_bin = self.bins.type_starts.tolist()
        bins_of_item = defaultdict(list)
        for held, bin_type in zip(contents.items, contents.types, strict=True):
            if not held:
                continue
            if next_bin[bin_type] == self.bins.type_starts[bin_type + 1]:
                return None
            for item in held:
                bins_of_item[item].append(next_bin[bin_type])
            next_bin[bin_type] += 1

        bin_of = np.zeros(len(self.user_items), np.int64)
        for copy in np.flatnonzero(self.bins.is_packed(items) & (self.user_items >= 0)).tolist():
            waiting = bins_of_item[int(self.user_items[copy])]
            if not waiting:
                return None
            bin_of[copy] = waiting.pop()
        return bin_of


@collector_paused()
def _cut_into_lists(values: Ints, sizes: Ints) -> list[list[int]]:
    """A run of lists of one size is made in one step."""
    lists: list[list[int]] = []
    firsts = np.flatnonzero(np.diff(sizes, prepend=-1))
    start = 0
    for size, number in zip(
        sizes[firsts].tolist(), np.diff(firsts, append=len(sizes)).tolist(), strict=True
    ):
        end = start + size * number
        lists += values[start:end].reshape(number, size).tolist()
        start = end
    return lists
