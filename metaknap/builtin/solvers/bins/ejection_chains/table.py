"""An assignment problem as dense arrays."""

from typing import NamedTuple

import numpy as np

from metaknap import Problem
from metaknap.builtin.solvers.bins.structure import (
    bin_model_of,
    sizes_by_type,
)
from metaknap.kernels import Flags, Floats, Ints


class CostTable(NamedTuple):
    """The last bin is that of the parcels which are left out. It has room for all."""

    costs: Floats  # (parcels, bins), and infinite where a parcel may not go.
    whole_costs: Ints  # The same, exactly.
    sizes: Ints  # (parcels, bins, limits)
    capacities: Ints  # (bins, limits)
    profit_at_no_cost: int
    is_flipped: Flags  # Of the items.

    def as_offer(self, homes: Ints) -> tuple[Ints, Ints]:
        """The items and the homes, as the colony takes them."""
        homes = np.where(homes == len(self.capacities) - 1, -1, homes)
        return np.flatnonzero((homes[: len(self.is_flipped)] >= 0) != self.is_flipped), homes


def table_of(problem: Problem) -> CostTable:
    placing, n = bin_model_of(problem).bins, problem.n_items
    profits, losses = np.zeros(len(placing.user_items), np.int64), placing.losses[placing.type_of]
    profits[:n], losses = problem.profits, losses[:, placing.user_items].T
    # An item's profit is lost by leaving its parcel out, or if it is flipped, by packing it.
    costs = np.column_stack(
        [losses + (profits * placing.is_complemented)[:, None], profits * ~placing.is_complemented]
    )
    is_barred = np.column_stack([losses < 0, placing.is_required])
    sizes = sizes_by_type(placing)[placing.type_of].transpose(1, 0, 2)
    return CostTable(
        np.where(is_barred, np.inf, costs),
        costs,
        np.ascontiguousarray(np.pad(sizes, ((0, 0), (0, 1), (0, 0)))),
        np.pad(placing.at_most[placing.type_of], ((0, 1), (0, 0))),
        int(profits.sum()) + placing.offset,
        placing.is_complemented[:n],
    )
