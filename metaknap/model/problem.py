"""Presolve: from the user's instance to the problem that plugins see."""

import attrs
import numpy as np
from numpy.typing import NDArray

from metaknap.model.amounts import Amounts, Ints, Number
from metaknap.model.instance import Instance, read_only


@attrs.frozen(eq=False)
class Problem:
    """What is left to decide, in scaled integers. This is `colony.instance`.

    Every item has a positive profit, weighs something, and fits on its own, and not all fit
    together. With several constraints, single weights and capacities may be 0.

    Attributes:
        profits: `(n,)` int64.
        weights: `(d, n)` int64.
        capacities: `(d,)` int64.
        user_items: `(n,)`: the number that each item has in the user's instance.
    """

    profits: Ints = attrs.field(converter=read_only)
    weights: Ints = attrs.field(converter=read_only)
    capacities: Ints = attrs.field(converter=read_only)
    user_items: Ints = attrs.field(converter=read_only)
    _packed: Ints  # The user's numbers of the items that are already in.
    _packed_profit: int
    _scale: Amounts

    @property
    def n_items(self) -> int:
        """The number of items, n."""
        return len(self.profits)

    @property
    def n_constraints(self) -> int:
        """The number of constraints, d."""
        return len(self.capacities)

    def user_profit(self, profit: int) -> Number:
        """A solution's profit in the user's units, with the items that presolve packed."""
        return self._scale.in_user_units(int(profit) + self._packed_profit)


def presolve(instance: Instance, *, loosened: bool = False) -> Problem:
    """The problem to search.

    Weights that needed rounding are rounded up, so that whatever fits here truly fits.
    `loosened` rounds them down instead, so that a bound here is truly a bound.
    """
    rows = [row.rounded_down() if loosened else row.units for row in instance._weights]
    capacities = [
        min(amounts.floor(capacity), int(row.sum()))
        for amounts, capacity, row in zip(
            instance._weights, instance._capacities, rows, strict=True
        )
    ]
    whole = Problem(
        instance._profits.units,
        np.array(rows),
        np.array(capacities, np.int64),
        np.arange(instance.n_items),
        np.empty(0, np.int64),
        0,
        instance._profits,
    )
    nothing = np.zeros(instance.n_items, bool)
    return restrict(whole, nothing, nothing)


def restrict(problem: Problem, packed: NDArray[np.bool_], dropped: NDArray[np.bool_]) -> Problem:
    """What is left once the masked items are in or out, and the obvious is settled."""
    profits, weights = problem.profits, problem.weights
    room = problem.capacities - weights.sum(axis=1, where=packed)
    undecided = ~packed & ~dropped & (profits > 0) & (weights <= room[:, None]).all(axis=0)
    all_fit = (weights.sum(axis=1, where=undecided) <= room).all()
    free = undecided if all_fit else undecided & ~weights.any(axis=0)
    packed, kept = packed | free, np.flatnonzero(undecided & ~free)
    return Problem(
        profits[kept],
        np.ascontiguousarray(weights.take(kept, axis=1)),
        room,
        problem.user_items[kept],
        np.concatenate([problem._packed, problem.user_items[packed]]),
        problem._packed_profit + int(profits[packed].sum()),
        problem._scale,
    )


def user_selection(problem: Problem, items: Ints) -> Ints:
    """The whole solution that `items` stand for, in the user's numbers, sorted."""
    return np.sort(np.concatenate([problem._packed, problem.user_items[items]]))


def packed_profit(problem: Problem) -> int:
    """The scaled profit of the items that are already in."""
    return problem._packed_profit
