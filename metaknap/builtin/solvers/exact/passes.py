"""Which beam search to run next, and how wide."""

import attrs
import numpy as np

from metaknap import Colony
from metaknap.builtin.solvers.exact.cardinality import cardinality_planes, no_planes
from metaknap.builtin.solvers.exact.states import BYTES_PER_STATE, Knapsack, search
from metaknap.kernels import Ints

_FIRST_WIDTH = 1024
_GROWTH = 4
_LEADERS_SHARE = 8
_STATES_PER_CYCLE = 200_000
_UNLIMITED = 2**62


@attrs.define(eq=False)
class _Strategy:
    sequence: Ints  # The order in which items are decided.
    by_bound: bool  # Whether the beam keeps the highest bounds, or a spread of weights.
    work: float  # The states that the last pass visited.
    width: int = _FIRST_WIDTH // _GROWTH
    seconds: float = 0.0


def prove(colony: Colony, memory_limit: float) -> str | None:
    """Search until the optimum is proven or the flag is raised, or else say what ran out."""
    solver, budget, n = _Solver(colony), colony.budget, colony.instance.n_items
    work_left = budget.cycles * _STATES_PER_CYCLE if budget.cycles else _UNLIMITED
    # A quarter is left for the interpreter and its libraries.
    widest = max(_FIRST_WIDTH, int(0.75e6 * memory_limit - 300 * n) // BYTES_PER_STATE)

    # Outwards from the break item suits items that are small beside the capacity. Most
    # instances end in this first short pass, before stronger bounds would pay for themselves.
    distance = np.abs(np.arange(n) - solver.knapsack.break_item + 0.25)
    leader = outwards = _Strategy(np.argsort(distance, kind="stable"), by_bound=True, work=0)
    solver.run(outwards, _FIRST_WIDTH, 20_000 + 5 * n)
    if solver.is_done():
        return None
    solver.count_items()

    # Heaviest first suits lumpy ones, where the linear bound is blind until the lumps are placed.
    by_weight = np.argsort(-solver.knapsack.weights, kind="stable")
    strategies = [outwards, _Strategy(by_weight, by_bound=False, work=n * _FIRST_WIDTH / 16)]
    while not solver.is_done():
        if not (strategies := [each for each in strategies if each.width < widest]):
            return "memory_limit"
        strategy = min(strategies, key=lambda s: s.work / (_LEADERS_SHARE if s is leader else 1))
        strategy.width = min(widest, int(strategy.width * _growth(colony, strategy)))
        best, began = solver.best, colony.seconds
        strategy.work = solver.run(strategy, strategy.width, work_left)
        strategy.seconds = colony.seconds - began
        leader = strategy if solver.best > best else leader
        if (work_left := work_left - int(strategy.work)) < 0:
            return "cycles"
    return None


def _growth(colony: Colony, strategy: _Strategy) -> float:
    """A pass that is cut off finds little, so the last one is sized to finish in time."""
    if colony.budget.time_limit is None or not strategy.seconds:
        return _GROWTH
    affordable = 0.8 * (colony.budget.time_limit - colony.seconds) / strategy.seconds
    return affordable if 1.2 < affordable < 2.5 * _GROWTH else _GROWTH


class _Solver:
    """The colony's problem, sorted and divided by its common factors."""

    def __init__(self, colony: Colony) -> None:
        self._colony, self._order = colony, colony.relaxation.order
        profits = colony.instance.profits[self._order]
        weights = colony.instance.weights[0][self._order]
        self._unit, divisor = int(np.gcd.reduce(profits)), int(np.gcd.reduce(weights))
        profits, weights = profits // self._unit, weights // divisor
        capacity = int(colony.instance.capacities[0]) // divisor
        b = int(np.searchsorted(np.cumsum(weights), capacity, side="right"))
        self.knapsack, self._planes = (
            Knapsack(profits, weights, capacity, b),
            no_planes(len(profits)),
        )
        part = (capacity - int(weights[:b].sum())) * int(profits[b]) // int(weights[b])
        colony.tighten((int(profits[:b].sum()) + part) * self._unit)

    @property
    def best(self) -> int:
        return self._colony.best.profit // self._unit

    def is_done(self) -> bool:
        return bool(self._colony.stop_flag[0]) or self._colony.best.profit >= self._colony.bound

    def count_items(self) -> None:
        """Bring in the bounds on how many items a solution holds."""
        self._planes, bound = cardinality_planes(self.knapsack, self.best, self._colony.stop_flag)
        self._colony.tighten(bound * self._unit)

    def run(self, strategy: _Strategy, width: int, work_limit: int) -> int:
        """One pass. Return the states that it visited."""
        colony = self._colony
        packed, profit, bound, work = search(
            self.knapsack,
            strategy.sequence,
            self._planes,
            self.best,
            colony.bound // self._unit,
            width,
            strategy.by_bound,
            work_limit,
            colony.stop_flag,
        )
        if profit > self.best:
            colony.offer(self._order[packed], by="exact")
        colony.tighten(bound * self._unit)
        return work
