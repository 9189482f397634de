"""The generalised assignment problem: each copy has its own cost and size in each bin."""

from typing import ClassVar

import attrs
import numpy as np

from metaknap import Colony, Problem
from metaknap.builtin.solvers.bins.ejection_chains.chains import CandidateList, search_chains
from metaknap.builtin.solvers.bins.ejection_chains.duals import capacity_duals
from metaknap.builtin.solvers.bins.ejection_chains.lagrangian import profit_bound
from metaknap.builtin.solvers.bins.ejection_chains.table import CostTable, table_of
from metaknap.builtin.solvers.bins.structure import bin_model_of, has_only_capacities
from metaknap.builtin.solvers.solver import Solver, depth
from metaknap.kernels import Floats, Ints

_MOST_CELLS = 5_000_000
_STEPS_PER_COPY = 300
_MOST_STEPS = 2_000_000
_MOVES_PER_COPY = 0.9
_TEMPERATURE = 0.25  # Beside the reduced cost under which each copy has one other bin.
_FIRST_TRIES = 5
_RAISE = 2  # Of the penalties, after each of those.
_SHARES_OF_DUALS = 0.15, 0.4, 1.0


@attrs.define
class Assign(Solver):
    """Ejection chains for generalised assignment, where costs and sizes differ by bin.

    Dual values of the capacities say which moves are worth trying. An item that moves may eject
    another, and that one a third, until one fills the first gap (Yagiura, Ibaraki and Glover,
    2004). A Lagrangian relaxation then leaves one knapsack for each bin, whose sum is a bound.
    """

    knows: ClassVar[tuple[str, ...]] = ("rows", "bins", "placing")
    needs = "bins that cost nothing, in which profits differ, and no limits but their capacities"

    _table: CostTable = attrs.field(default=None, init=False)
    _duals: Floats = attrs.field(default=None, init=False)
    _reduced_costs: Floats = attrs.field(default=None, init=False)
    # Each turn goes on with these two from where the last one ended.
    _bin_of: Ints = attrs.field(default=None, init=False)
    _penalty_weights: Floats = attrs.field(default=None, init=False)
    _has_bound: bool = attrs.field(default=False, init=False)
    _has_searched: bool = attrs.field(default=False, init=False)

    def accepts(self, problem: Problem) -> bool:
        if not has_only_capacities(problem):
            return False
        bins = bin_model_of(problem).bins
        cells = len(bins.user_items) * len(bins.type_of) * bins.n_per_bin
        return 0 < cells <= _MOST_CELLS and bins.losses.max() > 0 and not bins.costs.any()

    def prepare(self, colony: Colony) -> None:
        self._has_searched = self._has_bound = False
        self._table = table_of(bin_model_of(colony.instance))
        self._duals = capacity_duals(self._table, colony.stop_flag)
        costs = self._table.lagrangian_costs(self._duals)
        self._reduced_costs = costs - costs.min(axis=1, keepdims=True)
        self._bin_of = self._reduced_costs.argmin(axis=1)
        mean_sizes = self._table.sizes.mean(axis=(0, 1)).clip(1)
        self._penalty_weights = self._duals + self._threshold(1.0) / mean_sizes

    def work(self, colony: Colony) -> None:
        if self._has_searched:
            self._search(colony, breadth=1)
        else:
            self._search_until_ahead(colony)
            self._has_searched = True
        if colony.cycle and colony.to_beat >= 0 and not self._has_bound:
            self._has_bound = True
            bound = profit_bound(self._table, self._duals, colony.to_beat, colony.stop_flag)
            colony.tighten(max(bound, colony.to_beat))

    def _search_until_ahead(self, colony: Colony) -> None:
        """The first penalties and moves may be too few to reach a feasible solution."""
        for breadth in range(1, _FIRST_TRIES + 1):
            if self._search(colony, breadth):
                return
            self._penalty_weights += _RAISE * (self._penalty_weights - self._duals)

    def _search(self, colony: Colony, breadth: int) -> bool:
        """Return whether it beats the best."""
        before = colony.to_beat
        candidates = self._candidates(colony, breadth)
        usual_steps = min(_STEPS_PER_COPY * len(self._bin_of) * depth(colony), _MOST_STEPS)
        steps = int(self.share(colony) * usual_steps / len(_SHARES_OF_DUALS))
        temperature = _TEMPERATURE * self._threshold(1.0) * colony.rng.lognormal(0, 0.3)
        for share_of_duals in _SHARES_OF_DUALS:
            self._anneal(colony, candidates, steps, temperature, share_of_duals)
        return colony.to_beat > before

    def _anneal(
        self,
        colony: Colony,
        candidates: CandidateList,
        steps: int,
        temperature: float,
        share_of_duals: float,
    ) -> None:
        """Room that is left empty wastes its dual value, and that walls each solution in.

        So only a share of it counts here. The copies pay the rest for the room that they take.
        """
        table = self._table
        duals = share_of_duals * self._duals
        prepaid = self._duals - duals
        penalty_weights = self._penalty_weights - prepaid
        best = np.empty_like(self._bin_of)
        was_feasible = search_chains(
            np.ascontiguousarray(table.lagrangian_costs(prepaid)),
            table.sizes,
            table.capacities,
            duals,
            penalty_weights,
            candidates,
            self._bin_of,
            best,
            steps,
            temperature,
            colony.new_seed(),
            colony.stop_flag,
        )
        self._penalty_weights = penalty_weights + prepaid
        if was_feasible:
            model = bin_model_of(colony.instance)
            bin_of = table.without_dummy(best)
            colony.offer(model.bins.items_in(bin_of, model.n_items), homes=bin_of, by="assign")

    def _candidates(self, colony: Colony, breadth: int) -> CandidateList:
        moves_per_copy = breadth * _MOVES_PER_COPY * colony.rng.lognormal(0, 0.5)
        if colony.to_beat < 0:  # The cheap moves alone may not reach a feasible solution.
            moves_per_copy *= depth(colony)
        is_candidate = self._reduced_costs <= self._threshold(moves_per_copy)
        copies, bins = np.nonzero(is_candidate)
        starts = np.append(0, is_candidate.sum(axis=1).cumsum())
        return CandidateList(copies, bins.copy(), starts)

    def _threshold(self, moves_per_copy: float) -> float:
        """The reduced cost under which each copy has so many other bins, on average."""
        costs = self._reduced_costs
        of_other_bins = np.sort(costs[np.isfinite(costs) & (costs > 1e-9)])
        if not len(of_other_bins):
            return 1.0
        n_moves = int(moves_per_copy * len(costs))
        return float(of_other_bins[min(n_moves, len(of_other_bins) - 1)])
