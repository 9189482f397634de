"""A generalised assignment problem as dense arrays."""

from typing import NamedTuple

import numpy as np

from metaknap.builtin.solvers.bins.structure import item_profits, sizes_by_type
from metaknap.kernels import Floats, Ints
from metaknap.kernels.state.bin_assignment import NO_BIN
from metaknap.kernels.state.bin_data import BARRED
from metaknap.problem.bin_model import BinModel


class CostTable(NamedTuple):
    """The last bin is a dummy for the copies that are left out. It has room for all."""

    costs: Floats  # (copies, bins), and infinite where a copy may not go.
    whole_costs: Ints  # The same, exactly.
    sizes: Ints  # (copies, bins, limits)
    capacities: Ints  # (bins, limits)
    profit_at_no_cost: int

    def without_dummy(self, bin_of: Ints) -> Ints:
        """Each copy's bin, as the colony takes them."""
        return np.where(bin_of == len(self.capacities) - 1, NO_BIN, bin_of)

    def lagrangian_costs(self, duals: Floats) -> Floats:
        """`(copies, bins)`: each cost, plus what the room is worth at these `duals`."""
        of_room: Floats = np.einsum("cbl,bl->cb", self.sizes, duals)
        return self.costs + of_room


def table_of(model: BinModel) -> CostTable:
    bins = model.bins
    if_packed, if_left_out = item_profits(model)
    losses = bins.losses[bins.type_of][:, bins.user_items].T
    # A copy costs the profit that it would have earned the other way.
    costs = np.column_stack([losses + if_left_out[:, None], if_packed])
    is_barred = np.column_stack([losses == BARRED, bins.is_required])
    sizes = sizes_by_type(bins)[bins.type_of].transpose(1, 0, 2)
    return CostTable(
        costs=np.where(is_barred, np.inf, costs),
        whole_costs=costs,
        sizes=np.ascontiguousarray(np.pad(sizes, ((0, 0), (0, 1), (0, 0)))),
        capacities=np.pad(bins.at_most[bins.type_of], ((0, 1), (0, 0))),
        profit_at_no_cost=int(model.knapsack.profits.sum()) + bins.offset,
    )
