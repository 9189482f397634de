"""The engine's own record of the best solution and the bound. No plugin writes to it directly."""

import math
import warnings
from collections.abc import Callable
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from metaknap.core.stop_signal import StopSignal
from metaknap.errors import Culprit
from metaknap.kernels.numeric.arrays import Flags
from metaknap.presolve.presolve import restrict
from metaknap.problem.problem import Choice, Problem, items_for, most_profit, postsolve, user_choice
from metaknap.problem.relaxation import Relaxation, relax
from metaknap.problem.solution import (
    InvalidOutput,
    RepairContext,
    Solution,
    Tours,
    solution_of,
    stowed,
    validate_tours,
)
from metaknap.results.result import Improvement
from metaknap.results.solution_check import scaled

NOTHING: Any = -math.inf  # The total while no choice is known, and the bound if none is valid.
_RELAXATION = Culprit("the relaxation", is_built_in=True)
_OFFER_EFFORT = 20  # A single offer is worth more mending than one ant's tour.


class Moment(NamedTuple):
    cycle: int
    evaluations: int


class Incumbent:
    """Keeps two views, which differ once items are fixed.

    `problem`, `best` and `bound` are what plugins see. `total` and `total_bound` are for the
    whole instance, in scaled units.
    """

    problem: Problem
    relaxation: Relaxation
    best: Solution
    is_best_valid: bool  # Under requirements, the empty choice may not be.
    bound: int

    def __init__(
        self,
        problem: Problem,
        target: float | None,
        watch: StopSignal,
        now: Callable[[], Moment],
        mending: RepairContext,
    ) -> None:
        self._watch, self._now = watch, now
        self._mending = mending._replace(effort=_OFFER_EFFORT)
        self._answer: Callable[[], Choice] | None = None
        self._target = None if target is None else scaled(Decimal(str(target)), postsolve(problem))
        self._holds_every_better_solution = True
        self.total: int = NOTHING
        self.total_bound: int = postsolve(problem).profit + most_profit(problem)
        self.found_by, self.bound_by = "presolve", _RELAXATION
        self.improvements: list[Improvement] = []
        self.evaluations_at: list[int] = []
        self._enter(problem, "presolve")

    def _enter(self, problem: Problem, by: str) -> None:
        self.problem, self.best = problem, Solution(np.empty(0, np.int64), 0)
        self._packed, self.bound = postsolve(problem).profit, most_profit(problem)
        self.is_best_valid = not problem.extras
        if not problem.extras:
            self._keep(self.best, by)
        elif problem.rows.allow(np.zeros(problem.n_items, bool)):
            self.take_best_of(validate_tours(problem, [[]], self._mending._replace(effort=0)), by)
        if "overlaps" in problem.extras:  # Later, all the items would be an order of preference.
            every = np.arange(problem.n_items)
            self.take_best_of(
                validate_tours(problem, [every], self._mending._replace(effort=0)), by
            )

    def open(self) -> None:
        """Bound `problem` by its relaxation."""
        self.relaxation = relax(self.problem, self._watch.flag)
        self.tighten(self.relaxation.bound, _RELAXATION)

    def start_from(self, choice: Choice, profit: Decimal) -> None:
        """Take a valid choice of the user's own, and show plugins what is left of it here."""
        self.offer(items_for(self.problem, choice.counts), "start")
        is_whole = choice.packed is not None or self.problem.bins is None
        if not is_whole and not (self.choice and np.array_equal(self.choice.counts, choice.counts)):
            warnings.warn("no way was found to put the start in the bins as it is", stacklevel=1)
        # Mending may have changed it.
        if self.problem.extras and postsolve(self.problem).is_exact and is_whole:
            self._note(
                min(scaled(profit, postsolve(self.problem)), self.total_bound),
                lambda: choice,
                "start",
            )

    @property
    def choice(self) -> Choice | None:
        """The best solution of all."""
        return self._answer() if self._answer else None

    @property
    def user_bound(self) -> float:
        return postsolve(self.problem).in_user_units(self.total_bound)

    @property
    def to_beat(self) -> int:
        return max(self.total - self._packed, -1)

    def verdict(self) -> str | None:
        """A reason why there is no need, or no way, to search on."""
        if self.total >= self.total_bound:
            return "optimal"
        if self._target is not None and self.total >= self._target:
            return "target"
        return "exhausted" if self.to_beat >= self.bound else None

    def offer(self, items: ArrayLike, by: str, homes: ArrayLike | None = None) -> Tours:
        """Return the one tour that the engine made of it."""
        if homes is None:
            tour = validate_tours(self.problem, [items], self._mending)
        else:
            tour = stowed(self.problem, items, homes, self._mending)
        self.take_best_of(tour, by)
        return tour

    def take_best_of(self, tours: Tours, by: str) -> None:
        leader = int(tours.profits.argmax())
        profit = int(tours.profits[leader])
        if not self.is_best_valid and not profit:
            leader = int(tours.valid.argmax())
        if profit > self.best.profit or (not self.is_best_valid and tours.valid[leader]):
            if profit > self.bound:
                raise self.bound_by.error("claimed a bound that a solution has beaten")
            self.best, self.is_best_valid = solution_of(tours, leader), True
            self._keep(self.best, by)

    def tighten(self, bound: int, by: Culprit) -> None:
        if bound < self.best.profit and self.is_best_valid:
            raise by.error(f"gave a bound of {bound}, under the {self.best.profit} already reached")
        if bound < self.bound:
            self.bound, self.bound_by = max(bound, -1), by
        if self._holds_every_better_solution:
            reach = self._packed + self.bound if self.bound >= 0 else NOTHING
            self.total_bound = min(self.total_bound, max(self.total, reach))

    def fix(self, packed: Flags, dropped: Flags, proven: bool, by: str, claimant: Culprit) -> None:
        if (packed & dropped).any():
            raise InvalidOutput("an item to fix both in and out")
        if not self.problem.extras:
            if (self.problem.weights @ packed > self.problem.capacities).any():
                raise InvalidOutput("items to fix in that are overweight")
        elif not proven and self._answer is None:  # What is left may hold no valid choice.
            order = self.relaxation.order
            self.offer(order[np.argsort(dropped[order] * 1 - packed[order], kind="stable")], by)
        best, was_valid, reach = self.best, self.is_best_valid, self._packed + self.bound
        self._holds_every_better_solution &= proven
        problem, kept = restrict(self.problem, packed, dropped)
        self._enter(problem, by)
        self.open()
        self.tighten(max(reach - self._packed, -(not self.is_best_valid)), claimant)
        # The best so far carries over where it agrees with what was fixed.
        if was_valid and packed[best.items].sum() == packed.sum() and not dropped[best.items].any():
            self.offer(np.flatnonzero(np.isin(kept, best.items)), by)

    def _keep(self, solution: Solution, by: str) -> None:
        problem, items = self.problem, solution.items.copy()
        self._note(
            self._packed + solution.profit, lambda: user_choice(problem, items, solution.homes), by
        )

    def _note(self, total: int, choice: Callable[[], Choice], by: str) -> None:
        if total <= self.total:
            return
        if total > self.total_bound:
            raise self.bound_by.error("claimed a bound that a solution has beaten")
        self._answer, self.total, self.found_by = choice, total, by
        settled = postsolve(self.problem)
        profit = settled.in_user_units(total)
        is_empty_knapsack = not (profit or self.problem.extras or settled.counts.any())
        if self.improvements or not is_empty_knapsack:  # That would be no achievement.
            self._improve(profit)
        if self._target is not None and total >= self._target:
            self._watch.stop("target")

    def _improve(self, profit: float) -> None:
        cycle, evaluations = self._now()
        self.improvements.append(Improvement(cycle, self._watch.seconds(), profit))
        self.evaluations_at.append(evaluations)
