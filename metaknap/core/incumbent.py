"""The engine's own record of the best solution and the bound. No plugin writes to it directly."""

import functools
import math
import warnings
from collections.abc import Callable
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from metaknap.core.stop_signal import StopSignal
from metaknap.errors import Culprit
from metaknap.instance.choice import Choice
from metaknap.kernels.numeric.arrays import Flags
from metaknap.problem.model import Model
from metaknap.problem.problem import Problem, model_of, restricted, score
from metaknap.problem.relaxation import INFEASIBLE, Relaxation
from metaknap.problem.tours import InvalidOutput, RepairContext, Solution, Tours, solution_of
from metaknap.problem.validation import validate_assignment, validate_tours
from metaknap.results.result import Improvement

NOTHING: Any = -math.inf  # The total while no choice is known, and the bound if none is valid.
_RELAXATION = Culprit("the relaxation", is_built_in=True)
_OFFER_EFFORT = 20  # A single offer is worth more repair than one ant's tour.
_BEATEN = "claimed a bound that a solution has beaten"


class Moment(NamedTuple):
    cycle: int
    evaluations: int


class Incumbent:
    """Keeps two views, which differ once items are fixed.

    `problem`, `best` and `bound` are what plugins see. `total` and `total_bound` are for the
    whole instance, in scaled units.
    """

    problem: Problem
    model: Model
    relaxation: Relaxation
    best: Solution
    is_best_valid: bool  # Under requirements, the empty choice may not be.
    bound: int

    def __init__(
        self,
        problem: Problem,
        target: float | None,
        stop_signal: StopSignal,
        now: Callable[[], Moment],
        repair: RepairContext,
    ) -> None:
        model = model_of(problem)
        self._stop_signal = stop_signal
        self._now = now
        self._repair = RepairContext(repair.new_seed, repair.stop_flag, _OFFER_EFFORT)
        self._target = self._target_total(problem, target)
        self._postsolve: Callable[[], Choice] | None = None  # It is put off, as it may be slow.
        self._holds_every_better_solution = True

        self.total: int = NOTHING
        self.total_bound: int = model.columns.base_profit + model.most_profit
        self.found_by = "presolve"
        self.bound_by = _RELAXATION
        self.improvements: list[Improvement] = []
        self.evaluations_at: list[int] = []
        self._begin(problem, "presolve")

    def _target_total(self, problem: Problem, target: float | None) -> float:
        if target is None:
            return math.inf
        return model_of(problem).columns.scaled(Decimal(str(target)))

    def _begin(self, problem: Problem, by: str) -> None:
        """Make `problem` the one that plugins see."""
        self.problem = problem
        self.model = model_of(problem)
        self.best = Solution(np.empty(0, np.int64), 0)
        self.is_best_valid = False
        self.bound = self.model.most_profit
        self._base_profit = self.model.columns.base_profit
        for tours in self.model.trivial_tours(self._repair):
            self.take_best_of(score(problem, tours, self._stop_signal.flag), by)

    def relax(self, known: Relaxation | None = None) -> None:
        """Bound `problem` by its relaxation."""
        self.relaxation = known or self.model.relax(self._stop_signal.flag)
        self.tighten(self.relaxation.bound, _RELAXATION)

    def start_from(self, choice: Choice, profit: Decimal) -> None:
        """Take a valid choice of the user's own, and show plugins what is left of it here."""
        columns = self.model.columns
        self.offer(columns.columns_for(choice.counts), "start")

        if not self.model.is_complete(choice):
            kept = self.choice
            if kept is None or not np.array_equal(kept.counts, choice.counts):
                message = "no way was found to put the start in the bins as it is"
                warnings.warn(message, stacklevel=1)
        elif columns.is_exact:  # Repair may have changed it for the worse.
            total = min(columns.scaled(profit), self.total_bound)
            self._update_total(total, lambda: choice, "start")

    @property
    def choice(self) -> Choice | None:
        """The best solution of all."""
        return self._postsolve() if self._postsolve else None

    @property
    def user_bound(self) -> float:
        return self.model.columns.in_user_units(self.total_bound)

    @property
    def cutoff(self) -> int:
        """Only a tour with a higher profit is an improvement."""
        return max(self.total - self._base_profit, INFEASIBLE)

    def reason_to_stop(self) -> str | None:
        """Why there is no need, or no way, to search on."""
        if self.total >= self.total_bound:
            return "optimal"
        if self.total >= self._target:
            return "target"
        if self.cutoff >= self.bound:
            return "exhausted"
        return None

    def offer(self, items: ArrayLike, by: str, bin_of: ArrayLike | None = None) -> Tours:
        """Return the one tour that the engine made of it."""
        if bin_of is None:
            tour = validate_tours(self.problem, [items], self._repair)
        else:
            tour = validate_assignment(self.problem, items, bin_of, self._repair)
        self.take_best_of(tour, by)
        return tour

    def take_best_of(self, tours: Tours, by: str) -> None:
        leader = tours.best_index
        profit = int(tours.profits[leader])
        is_better = profit > self.best.profit if self.is_best_valid else tours.valid[leader]
        if not is_better:
            return
        if profit > self.bound:
            raise self.bound_by.error(_BEATEN)

        self.best = solution_of(tours, leader)
        self.is_best_valid = True
        self._update_total(self._base_profit + profit, self._postsolve_of_best(), by)

    def tighten(self, bound: int, by: Culprit) -> None:
        if self.is_best_valid and bound < self.best.profit:
            raise by.error(f"gave a bound of {bound}, under the {self.best.profit} already reached")
        if bound < self.bound:
            self.bound = max(bound, INFEASIBLE)
            self.bound_by = by
        if self._holds_every_better_solution:
            reach = NOTHING if self.bound == INFEASIBLE else self._base_profit + self.bound
            self.total_bound = min(self.total_bound, max(self.total, reach))

    def fix(self, taken: Flags, dropped: Flags, proven: bool, by: str, claimant: Culprit) -> None:
        if (taken & dropped).any():
            raise InvalidOutput("an item to fix both in and out")
        problem, kept = restricted(self.problem, taken, dropped)

        # What is left may hold no valid choice, so look for one while the whole is at hand.
        if not proven and self._postsolve is None:
            order = self.relaxation.order
            ranks = np.select([taken[order], dropped[order]], [0, 2], default=1)
            self.offer(order[np.argsort(ranks, kind="stable")], by)

        best = self.best.items
        agrees = taken[best].sum() == taken.sum() and not dropped[best].any()
        carries_over = self.is_best_valid and agrees
        old_reach = self._base_profit + self.bound

        self._holds_every_better_solution &= proven
        self._begin(problem, by)
        self.relax()
        lowest = 0 if self.is_best_valid else INFEASIBLE
        self.tighten(max(old_reach - self._base_profit, lowest), claimant)
        if carries_over:
            self.offer(np.flatnonzero(np.isin(kept, best)), by)

    def _postsolve_of_best(self) -> Callable[[], Choice]:
        """The items are copied, since plugins can reach those of `best`."""
        return functools.partial(self.model.postsolve, self.best.items.copy(), self.best.homes)

    def _update_total(self, total: int, postsolve: Callable[[], Choice], by: str) -> None:
        if total <= self.total:
            return
        if total > self.total_bound:
            raise self.bound_by.error(_BEATEN)
        self._improve(total, self.model.columns.in_user_units(total), postsolve, by)

    def _improve(self, total: Any, profit: float, postsolve: Callable[[], Choice], by: str) -> None:
        self.total = total
        self.found_by = by
        self._postsolve = postsolve

        cycle, evaluations = self._now()
        self.improvements.append(Improvement(cycle, self._stop_signal.seconds(), profit))
        self.evaluations_at.append(evaluations)
        if total >= self._target:
            self._stop_signal.stop("target")
