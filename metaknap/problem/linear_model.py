"""Any linear constraints on the items, which may share elements and earn in pairs."""

import functools
import math

import attrs
import numpy as np

from metaknap.instance.amounts import read_only
from metaknap.instance.choice import Choice
from metaknap.kernels.lp.capacity_duals import shadow_prices
from metaknap.kernels.lp.duals import bound_by_prices, row_prices
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints, Items
from metaknap.kernels.repair.decode_tours import decode_tours, without_idle_items
from metaknap.kernels.state.rows import Rows, row_sizes
from metaknap.kernels.state.solution_state import SolutionState
from metaknap.problem import knapsack_view, reductions, upper_planes
from metaknap.problem.column_map import ColumnMap
from metaknap.problem.initial_state import InitialState, additive_state, linked_state
from metaknap.problem.knapsack_model import KnapsackModel
from metaknap.problem.knapsack_view import Side
from metaknap.problem.linked_program import LinkedProgram
from metaknap.problem.model import Knapsack, Model
from metaknap.problem.program import Program
from metaknap.problem.relaxation import INFEASIBLE, Relaxation, empty_relaxation
from metaknap.problem.samplers import LinkedSampler, OrderSampler, Sampler, SamplingContext
from metaknap.problem.tours import RepairContext, Tours, mark_validated

_LARGEST_LINEAR = 10_000  # With links, a larger program is bounded by planes alone.
_MOST_ROUNDS = 100  # Of fixing what is dominated.


@attrs.frozen(eq=False, slots=False)
class LinearModel(Model):
    """Without links, each item's gain is its profit. With them, plugins see only hints."""

    columns: ColumnMap
    linked: LinkedProgram
    # False where bins or a function of the user's decide too. Any item may then do harm or good
    # that no gain or row shows.
    says_all: bool

    @property
    def has_links(self) -> bool:
        return self.linked.has_links

    @property
    def features(self) -> frozenset[str]:
        return frozenset(["rows", "overlaps"] if self.has_links else ["rows"])

    @functools.cached_property
    def _sides(self) -> list[Side]:
        return self._sides_and_state[0]

    @functools.cached_property
    def _sides_and_state(self) -> tuple[list[Side], InitialState | None]:
        """With links, both come from the same entries, which are too large to keep."""
        charges = knapsack_view.charges_of(self.linked)
        entries = knapsack_view.item_entries(self.linked, charges)
        sides = knapsack_view.capacity_sides(self.linked, entries, self.columns.copies)
        state = linked_state(self.linked, charges, entries, sides) if self.has_links else None
        return sides, state

    @functools.cached_property
    def knapsack(self) -> Knapsack:
        if self.has_links:
            view = upper_planes.as_knapsack(self.linked, self._sides, self._initial_state.gains)
        else:
            view = knapsack_view.as_knapsack(self.linked, self._sides)
        return Knapsack(*map(read_only, view))

    @property
    def weight_units(self) -> Floats:
        """Where no row serves as a capacity, a count stands in."""
        rows = [row for row, _ in self._sides]
        return self.linked.user_units[rows] if rows and self.n_items else np.ones(1)

    @functools.cached_property
    def item_rows(self) -> Rows:
        return self.linked.rows_without_elements()

    @property
    def most_profit(self) -> int:
        return self.linked.most_profit

    def fixed(self, taken: Flags, dropped: Flags) -> tuple["LinearModel", Ints, Flags]:
        """With only what the constraints force. Also the items that are left, and those taken."""
        rest, kept, taken, gain = reductions.fix(self.linked, taken, dropped)
        profit = gain + rest.least_gain - self.linked.least_gain
        columns = self.columns.restricted(kept, taken, profit)
        return LinearModel(columns, rest, self.says_all), kept, taken

    def restrict(self, taken: Flags, dropped: Flags) -> tuple[Model, Ints]:
        model, kept, _ = self.fixed(taken, dropped)
        if model.has_links or not model.says_all:
            return model, kept
        for _ in range(_MOST_ROUNDS):
            taken, dropped = reductions.dominated(model.linked)
            if not (taken.any() or dropped.any()):
                break
            model, left, _ = model.fixed(taken, dropped)
            kept = kept[left]
        if knapsack_view.says_all(model.linked, model._sides):
            return KnapsackModel(model.columns, *model.knapsack, model.weight_units), kept
        return model, kept

    def relax(self, stop_flag: Flags) -> Relaxation:
        if not self.n_items:
            return empty_relaxation(1, is_feasible=not len(self.linked.rows.at_least))
        if self.has_links:
            bound, reduced_costs, order = self._relax_by_planes(stop_flag)
        else:
            bound, reduced_costs, order = self._relax_rows(stop_flag)
        whole_bound = math.floor(np.clip(bound, INFEASIBLE, 1.01 * self.most_profit))
        # The capacities are only a view of the rows, so their duals are those that suit them alone.
        profits, weights, capacities = self.knapsack
        duals = shadow_prices(np.maximum(profits, 1), weights, capacities, stop_flag)
        return Relaxation(min(whole_bound, self.most_profit), duals, reduced_costs, order)

    def _relax_rows(self, stop_flag: Flags) -> tuple[float, Floats, Ints]:
        profits, rows = self.knapsack.profits, self.linked.rows
        upper = np.ones(self.n_items, np.int64)
        duals, shares, is_infeasible = row_prices(profits, upper, rows, stop_flag)
        bound, reduced_costs = bound_by_prices(profits, upper, rows, duals)
        merits = reduced_costs / (np.abs(profits - reduced_costs) + profits + 1)
        order = np.lexsort((-merits, -shares.round(1)))
        return INFEASIBLE if is_infeasible else bound, reduced_costs, order

    def _relax_by_planes(self, stop_flag: Flags) -> tuple[float, Floats, Ints]:
        overlaps = self._initial_state.overlaps
        bound, reduced_costs, ratios = upper_planes.bound(
            self.linked, self._sides, overlaps, stop_flag
        )
        if self.program_size <= _LARGEST_LINEAR and not stop_flag[0]:
            bound = min(bound, self.item_program.relax(stop_flag).bound)
        return bound, reduced_costs, np.argsort(-ratios, kind="stable")

    def repair(
        self, orders: Items, lengths: Ints, seed: int, context: RepairContext
    ) -> tuple[Items, Ints, Ints, Flags]:
        """The tours' items, lengths and profits, and which are feasible."""
        state, units = self.shared_state, self.row_units
        orders = read_only(orders.view())  # A writable array would be compiled for once more.
        return decode_tours(state, units, orders, lengths, context.effort, seed, context.stop_flag)

    def decode(self, orders: Items, lengths: Ints, profits: Ints, context: RepairContext) -> Tours:
        items, lengths, profits, valid = self.repair(orders, lengths, context.new_seed(), context)
        return mark_validated(self, items, lengths, profits, valid=valid)

    def sampler(self, context: SamplingContext) -> Sampler:
        sampler = LinkedSampler if self.has_links else OrderSampler
        return sampler(*self.knapsack, context)

    @functools.cached_property
    def _initial_state(self) -> InitialState:
        sides, state = self._sides_and_state
        return state or additive_state(self.linked.gains, self.linked.rows, sides)

    def new_state(self) -> SolutionState:
        return self._initial_state.new_state()

    @functools.cached_property
    def shared_state(self) -> SolutionState:
        return self.new_state() if self.has_links else super().shared_state

    @functools.cached_property
    def row_units(self) -> Floats:
        """One item's worth of each row."""
        rows = self.shared_state.rows
        sizes = row_sizes(rows, np.ones(self.n_items, np.int64))
        units: Floats = np.maximum(sizes, 1) / np.maximum(np.diff(rows.starts), 1)
        return units

    @property
    def program_size(self) -> int:
        return self.linked.size

    @functools.cached_property
    def item_program(self) -> Program:
        return self.linked.linearised() if self.has_links else super().item_program

    def trivial_orders(self) -> list[Ints]:
        orders = []
        if self.item_rows.allow(np.zeros(self.n_items, bool)):
            orders.append(np.arange(0))
        if self.has_links:  # Later, all the items would be taken for an order of preference.
            orders.append(np.arange(self.n_items))
        return orders

    def trivial_tours(self, context: RepairContext) -> list[Tours]:
        return [decode_as_it_is(self, order, context) for order in self.trivial_orders()]

    def postsolve(self, items: Ints, bin_of: Items | None) -> Choice:
        if self.has_links:
            items = without_idle_items(self.shared_state, items, self.columns.copies)
        return super().postsolve(items, bin_of)


def decode_as_it_is(model: Model, order: Ints, context: RepairContext) -> Tours:
    """With no repair."""
    orders = order[None].astype(np.int32)
    lengths = np.array([len(order)])
    return model.decode(orders, lengths, np.zeros_like(lengths), context._replace(effort=0))
