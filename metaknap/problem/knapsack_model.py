"""The classic problem: single items within dense capacities. Tours need no repair."""

import functools
import math

import attrs
import numpy as np

from metaknap.instance.amounts import read_only
from metaknap.kernels.lp.capacity_duals import priced_bound, shadow_prices
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints, Items
from metaknap.kernels.numeric.ordering import ratio_order
from metaknap.kernels.state.rows import Rows
from metaknap.kernels.state.solution_state import SolutionState
from metaknap.problem.column_map import ColumnMap
from metaknap.problem.initial_state import additive_state
from metaknap.problem.model import Knapsack, Model
from metaknap.problem.relaxation import Relaxation, empty_relaxation
from metaknap.problem.samplers import KnapsackSampler, Sampler, SamplingContext
from metaknap.problem.tours import InvalidOutput, RepairContext, Tours, mark_validated


@attrs.frozen(eq=False, slots=False)
class KnapsackModel(Model):
    columns: ColumnMap
    profits: Ints = attrs.field(converter=read_only)
    weights: Ints = attrs.field(converter=read_only)
    capacities: Ints = attrs.field(converter=read_only)
    _weight_units: Floats

    @property
    def weight_units(self) -> Floats:
        return self._weight_units

    @property
    def features(self) -> frozenset[str]:
        return frozenset()

    @functools.cached_property
    def knapsack(self) -> Knapsack:
        return Knapsack(self.profits, self.weights, self.capacities)

    @functools.cached_property
    def item_rows(self) -> Rows:
        rows, items = np.nonzero(self.weights)
        at_most = np.minimum(self.capacities, self.weights.sum(axis=1))
        at_least = np.zeros_like(at_most)
        return Rows.of(rows, items, self.weights[rows, items], at_least, at_most, self.n_items)

    @functools.cached_property
    def most_profit(self) -> int:
        return int(self.profits.sum())

    def has_nothing_obvious(self) -> bool:
        """A quick check for the usual case, in which `restrict` would settle no item."""
        if not self.n_items or min(self.profits.min(), self.weights[0].min()) <= 0:
            return False
        weights, capacities = self.weights, self.capacities
        return bool(
            ((weights.max(axis=1) <= capacities) & (capacities < weights.sum(axis=1))).all()
        )

    def restrict(self, taken: Flags, dropped: Flags) -> tuple["KnapsackModel", Ints]:
        profits, weights = self.profits, self.weights
        room = self.capacities - weights @ taken
        if (room < 0).any():
            raise InvalidOutput("items to fix in that are overweight")
        fits = (weights <= room[:, None]).all(axis=0)
        is_open = ~taken & ~dropped & (profits > 0) & fits

        do_all_fit = (weights @ is_open <= room).all()
        is_free = is_open if do_all_fit else is_open & ~weights.any(axis=0)
        kept = np.flatnonzero(is_open & ~is_free)
        taken = taken | is_free
        columns = self.columns.restricted(kept, taken, int(profits[taken].sum()))
        of_kept = profits[kept], weights.take(kept, axis=1)
        return KnapsackModel(columns, *of_kept, room, self.weight_units), kept

    def relax(self, stop_flag: Flags) -> Relaxation:
        if not self.n_items:
            return empty_relaxation(len(self.capacities), is_feasible=True)
        if len(self.capacities) == 1:
            return _dantzig_relaxation(self.profits, self.weights[0], int(self.capacities[0]))
        duals = shadow_prices(*self.knapsack, stop_flag)
        bound, reduced_costs = priced_bound(*self.knapsack, duals)
        order = np.argsort(-reduced_costs / self.profits, kind="stable")
        return Relaxation(min(math.floor(bound), self.most_profit), duals, reduced_costs, order)

    def decode(self, orders: Items, lengths: Ints, profits: Ints, context: RepairContext) -> Tours:
        """Here an ant packs only what fits, so its order is its tour."""
        return mark_validated(self, orders, lengths, profits)

    def sampler(self, context: SamplingContext) -> Sampler:
        return KnapsackSampler(*self.knapsack, context)

    def new_state(self) -> SolutionState:
        sides = [(row, 1) for row in range(len(self.capacities))]
        return additive_state(self.profits, self.item_rows, sides).new_state()

    def trivial_tours(self, context: RepairContext) -> list[Tours]:
        zero = np.zeros(1, np.int64)
        return [self.decode(np.empty((1, 0), np.int32), zero, zero, context)]

    def can_guide_the_ants(self, best_profit: int) -> bool:
        """No tour is ever emptied for being infeasible."""
        return True


def _dantzig_relaxation(profits: Ints, weights: Ints, capacity: int) -> Relaxation:
    """Pack by falling ratio, and then the part of the break item that fits."""
    order = ratio_order(profits, weights)
    loads = weights[order].cumsum()
    n_whole = loads.searchsorted(capacity, "right")
    break_profit = int(profits[order[n_whole]])
    break_weight = int(weights[order[n_whole]])
    room = capacity - int(loads[n_whole]) + break_weight
    bound = int(profits[order[:n_whole]].sum()) + room * break_profit // break_weight
    dual = break_profit / break_weight
    return Relaxation(bound, np.array([dual]), profits - dual * weights, order)
