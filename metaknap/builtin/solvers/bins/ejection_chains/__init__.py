"""The generalised assignment problem: each parcel has its own cost and size in each bin."""

from typing import ClassVar

import attrs
import numpy as np

from metaknap import Colony, Problem
from metaknap.builtin.solvers.bins.ejection_chains.chains import Moves, search_chains
from metaknap.builtin.solvers.bins.ejection_chains.lagrangian import lower_bound, room_prices
from metaknap.builtin.solvers.bins.ejection_chains.table import CostTable, table_of
from metaknap.builtin.solvers.bins.structure import (
    bin_model_of,
    has_only_capacities,
)
from metaknap.builtin.solvers.solver import Solver, depth
from metaknap.kernels import Floats, Ints

_MOST_CELLS = 5_000_000
_STEPS_PER_PARCEL, _MOST_STEPS = 300, 2_000_000
_MOVES_PER_PARCEL = 0.7
_HEAT = 0.2  # Beside the reduced cost under which each parcel has one other bin.
_BOUND_CYCLE = 2


@attrs.define
class Assign(Solver):
    """Assign parcels to bins in which their costs and sizes differ, by chains of ejections.

    Prices for the bins' room say which moves are worth trying. A parcel that moves may push another
    on, and that one a third, until one fills the first gap (Yagiura, Ibaraki and Glover, 2004).
    Prices for the parcels then leave one knapsack for each bin, whose sum is a bound.
    """

    knows: ClassVar[tuple[str, ...]] = ("rows", "bins", "placing")
    needs = "bins that cost nothing, in which profits differ, and no limits but their capacities"

    _table: CostTable = attrs.field(default=None, init=False)
    _prices: Floats = attrs.field(default=None, init=False)
    _reduced: Floats = attrs.field(default=None, init=False)
    _homes: Ints = attrs.field(default=None, init=False)
    _tolls: Floats = attrs.field(default=None, init=False)

    def accepts(self, problem: Problem) -> bool:
        if not has_only_capacities(problem):
            return False
        placing = bin_model_of(problem).bins
        cells = len(placing.user_items) * len(placing.type_of) * placing.n_per_bin
        return 0 < cells <= _MOST_CELLS and placing.losses.max() > 0 and not placing.costs.any()

    def prepare(self, colony: Colony) -> None:
        table = self._table = table_of(colony.instance)
        self._prices = room_prices(table, colony.stop_flag)
        priced = table.costs + np.einsum("pbk,bk->pb", table.sizes, self._prices)
        self._reduced = priced - priced.min(axis=1, keepdims=True)
        self._homes = self._reduced.argmin(axis=1)
        self._tolls = self._prices + self._threshold(1.0) / table.sizes.mean(axis=(0, 1)).clip(1)

    def _threshold(self, moves_per_parcel: float) -> float:
        """The reduced cost under which each parcel has so many other bins, on average."""
        others = np.sort(self._reduced[np.isfinite(self._reduced) & (self._reduced > 1e-9)])
        if not len(others):
            return 1.0
        return float(others[min(int(moves_per_parcel * len(self._homes)), len(others) - 1)])

    def work(self, colony: Colony) -> None:
        table, rng = self._table, colony.rng
        # Until there is an answer, the cheap moves alone may not reach one.
        width = (
            _MOVES_PER_PARCEL
            * rng.lognormal(0, 0.3)
            * (1 if colony.to_beat >= 0 else depth(colony))
        )
        is_tried = self._reduced <= self._threshold(width)
        parcels, bins = np.nonzero(is_tried)
        moves = Moves(parcels, bins.copy(), np.append(0, is_tried.sum(axis=1).cumsum()))
        steps = min(_STEPS_PER_PARCEL * len(self._homes) * depth(colony), _MOST_STEPS)
        heat = _HEAT * self._threshold(1.0) * rng.lognormal(0, 0.3)
        best = np.empty_like(self._homes)
        to_beat = float(table.profit_at_no_cost - colony.to_beat)
        is_better = search_chains(
            table.costs,
            table.sizes,
            table.capacities,
            self._prices,
            self._tolls,
            moves,
            self._homes,
            best,
            to_beat,
            int(self.effort * steps),
            heat,
            colony.new_seed(),
            colony.stop_flag,
        )
        if is_better:
            items, homes = table.as_offer(best)
            colony.offer(items, homes=homes, by="assign")
        if colony.cycle == _BOUND_CYCLE and colony.to_beat >= 0:
            least = lower_bound(
                table, self._prices, table.profit_at_no_cost - colony.to_beat, colony.stop_flag
            )
            colony.tighten(max(table.profit_at_no_cost - least, colony.to_beat))
