"""The linear relaxation of a problem: the upper bound in every result, and a guide to search."""

import attrs
import numpy as np

from metaknap.instance.amounts import read_only
from metaknap.kernels.numeric.arrays import Floats, Ints

INFEASIBLE = -1  # As a bound, since no tour's profit is negative.


@attrs.frozen(eq=False)
class Relaxation:
    """The best that could be done if items could be packed in part.

    Attributes:
        bound: No solution's profit is higher. It is −1 if none is valid.
        prices: `(d,)`: the dual value λ of one unit of each capacity.
        reduced_costs: `(n,)`: p − λ·w. The relaxation packs the items where it is positive.
        order: The items by falling p / (λ·w). With one constraint that is exactly by p / w.

    Where the problem has more rows than capacities, all but `prices` take those into account too.
    """

    bound: int
    prices: Floats = attrs.field(converter=read_only)
    reduced_costs: Floats = attrs.field(converter=read_only)
    order: Ints = attrs.field(converter=read_only)


def empty_relaxation(n_capacities: int, *, is_feasible: bool) -> Relaxation:
    """Where no item is left."""
    bound = 0 if is_feasible else INFEASIBLE
    return Relaxation(bound, np.zeros(n_capacities), np.empty(0), np.empty(0, np.int64))
