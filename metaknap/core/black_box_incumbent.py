"""The incumbent for an objective of the user's own, of which nothing can be proven."""

import math
from collections.abc import Callable
from decimal import Decimal

import numpy as np
from numpy.typing import ArrayLike

from metaknap.core.incumbent import NOTHING, Incumbent, Moment
from metaknap.core.stop_signal import StopSignal
from metaknap.errors import Culprit
from metaknap.instance.choice import Choice
from metaknap.kernels.numeric.arrays import Flags
from metaknap.problem.problem import Problem, score, scorer_of
from metaknap.problem.relaxation import INFEASIBLE
from metaknap.problem.scorers import NO_BOUND, FunctionScorer
from metaknap.problem.tours import RepairContext, Tours, solution_of
from metaknap.problem.validation import validate_tours

_SAMPLES = 4
_EARLIER = "an earlier call"


class BlackBoxIncumbent(Incumbent):
    """`total` is the objective's own value. A bound counts only if it leaves nothing valid.

    Values are negated when minimising, so `problem.user_value` converts them both ways.
    """

    def __init__(
        self,
        problem: Problem,
        target: float | None,
        stop_signal: StopSignal,
        now: Callable[[], Moment],
        repair: RepairContext,
    ) -> None:
        # These set the scale of the scores. They are no answers, since no plugin found them.
        orders = np.argsort(np.random.default_rng(0).random((_SAMPLES, problem.n_items)))
        validate_tours(problem, orders, repair)
        super().__init__(problem, target, stop_signal, now, repair)

    def _target_total(self, problem: Problem, target: float | None) -> float:
        return math.inf if target is None else problem.user_value(target)

    def _begin(self, problem: Problem, by: str) -> None:
        self._best_value: float = NOTHING
        super()._begin(problem, by)
        self.bound = NO_BOUND

    def start_from(self, choice: Choice, profit: Decimal) -> None:
        self._update_value(self.problem.user_value(float(profit)), lambda: choice, "start")
        self.offer(self.model.columns.columns_for(choice.counts), "start")

    def offer(self, items: ArrayLike, by: str, bin_of: ArrayLike | None = None) -> Tours:
        """An estimate is no answer, so an offer always gets its true value."""
        scorer = scorer_of(self.problem)
        assert isinstance(scorer, FunctionScorer)
        with scorer.estimating(None):
            return super().offer(items, by, bin_of)

    def take_best_call(self) -> None:
        """Of all whose values are remembered. Some may be of runs with other restrictions."""
        scorer = scorer_of(self.problem)
        assert isinstance(scorer, FunctionScorer)
        columns = self.model.columns
        for items in scorer.function.best_calls(scorer.sign, above=self._best_value):
            counts = np.bincount(items, minlength=len(columns.base_counts))
            order = columns.columns_for(counts).astype(np.int32)
            lengths, profits = np.array([[len(order)], [self.problem.profits[order].sum()]])
            tour = self.model.decode(order[None], lengths, profits, self._repair)
            if tour.valid[0] and np.array_equal(columns.counts_of(tour[0].astype(int)), counts):
                self.take_best_of(score(self.problem, tour, self._repair.stop_flag), _EARLIER)
                return

    @property
    def cutoff(self) -> int:
        return self.best.profit if self.is_best_valid else INFEASIBLE

    def reason_to_stop(self) -> str | None:
        if self.total >= self._target:
            return "target"
        if self.bound == INFEASIBLE or not self.problem.n_items:
            return "exhausted"
        return None

    def take_best_of(self, tours: Tours, by: str) -> None:
        leader = int(tours.values.argmax())
        value = float(tours.values[leader])
        if value > self._best_value:
            self.best = solution_of(tours, leader)
            self.is_best_valid = True
            self._best_value = value
            self._update_value(value, self._postsolve_of_best(), by)

    def tighten(self, bound: int, by: Culprit) -> None:
        if bound < 0 and not self.is_best_valid:
            self.bound = INFEASIBLE
            if self._holds_every_better_solution:
                self.total_bound = NOTHING

    def fix(self, taken: Flags, dropped: Flags, proven: bool, by: str, claimant: Culprit) -> None:
        super().fix(taken, dropped, False, by, claimant)

    def _update_value(self, value: float, postsolve: Callable[[], Choice], by: str) -> None:
        if value > self.total:
            self._improve(value, self.problem.user_value(value), postsolve, by)
