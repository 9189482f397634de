"""The engine's own record of the best solution and the bound. No plugin writes to it directly."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from metaknap.core.watch import Watch
from metaknap.kernels.compiler import Flags, Ints
from metaknap.model.answer import scaled_target
from metaknap.model.errors import PluginError
from metaknap.model.instance import Instance
from metaknap.model.problem import Problem, packed_profit, presolve, restrict, user_selection
from metaknap.model.relaxation import Relaxation, relax
from metaknap.model.result import Improvement
from metaknap.model.solution import Solution, Unsound, sound_solution


class Ledger:
    """Keeps two views, which differ once items are fixed.

    `problem`, `best` and `bound` are what plugins see. `total` and `total_bound` are for the
    whole instance, in scaled units.
    """

    problem: Problem
    relaxation: Relaxation
    best: Solution
    bound: int

    def __init__(
        self, instance: Instance, target: float | None, watch: Watch, cycle: Callable[[], int]
    ) -> None:
        self._watch, self._cycle = watch, cycle
        problem = presolve(instance)
        self._answer: tuple[Problem, Ints] = problem, np.empty(0, np.int64)
        self._target = None if target is None else scaled_target(instance, target)
        self._holds_every_better_solution = True
        self.total = 0
        self.total_bound = packed_profit(problem) + int(problem.profits.sum())
        self.found_by, self.bound_by = "presolve", "the relaxation"
        self.improvements: list[Improvement] = []
        self._enter(problem, "presolve")

    def _enter(self, problem: Problem, by: str) -> None:
        self.problem, self.best = problem, Solution(np.empty(0, np.int64), 0)
        self.bound = int(problem.profits.sum())
        self._note(self.best, by)

    def open(self) -> None:
        """Bound `problem` by its relaxation."""
        self.relaxation = relax(self.problem, self._watch.flag)
        self.tighten(self.relaxation.bound, "the relaxation")

    def start_from(self, user_items: Ints, by: str = "start") -> None:
        """Offer those of `user_items` that are still undecided."""
        self.offer(np.flatnonzero(np.isin(self.problem.user_items, user_items)), by)

    @property
    def selection(self) -> Ints:
        """The best solution of all, in the user's numbers."""
        return user_selection(*self._answer)

    def verdict(self) -> str | None:
        """A reason why there is no need, or no way, to search on."""
        if self.total >= self.total_bound:
            return "optimal"
        if self._target is not None and self.total >= self._target:
            return "target"
        return "exhausted" if self.total >= packed_profit(self.problem) + self.bound else None

    def offer(self, items: ArrayLike, by: str) -> None:
        solution = sound_solution(self.problem, items)
        if solution.profit > self.best.profit:
            if solution.profit > self.bound:
                raise PluginError(f"{self.bound_by} claimed a bound that a solution has beaten")
            self.best = solution
            self._note(solution, by)

    def tighten(self, bound: int, by: str) -> None:
        if bound < self.best.profit:
            raise Unsound(f"a bound of {bound}, under the {self.best.profit} already reached")
        if bound < self.bound:
            self.bound, self.bound_by = bound, by
        if self._holds_every_better_solution:
            reachable = max(self.total, packed_profit(self.problem) + self.bound)
            self.total_bound = min(self.total_bound, reachable)

    def fix(self, packed: Flags, dropped: Flags, proven: bool, by: str, claimant: str) -> None:
        before, best, bound = self.problem, self.best, self.bound
        if (packed & dropped).any():
            raise Unsound("an item to fix both in and out")
        if (before.weights.sum(axis=1, where=packed) > before.capacities).any():
            raise Unsound("items to fix in that are overweight")
        self._holds_every_better_solution &= proven
        self._enter(restrict(before, packed, dropped), by)
        self.open()
        self.tighten(max(0, bound + packed_profit(before) - packed_profit(self.problem)), claimant)
        # The best so far carries over where it agrees with what was fixed.
        if packed[best.items].sum() == packed.sum() and not dropped[best.items].any():
            self.start_from(before.user_items[best.items], by)

    def _note(self, solution: Solution, by: str) -> None:
        total = packed_profit(self.problem) + solution.profit
        if total <= self.total:
            return
        if total > self.total_bound:
            raise PluginError(f"{self.bound_by} claimed a bound that a solution has beaten")
        self._answer, self.total, self.found_by = (self.problem, solution.items.copy()), total, by
        profit = self.problem.user_profit(solution.profit)
        self.improvements.append(Improvement(self._cycle(), self._watch.seconds(), profit))
        if self._target is not None and total >= self._target:
            self._watch.stop("target")
