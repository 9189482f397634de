"""The ledger for an objective of the user's own, of which nothing can be proven."""

from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np

from metaknap.core.incumbent import NOTHING, Incumbent, Moment
from metaknap.core.stop_signal import StopSignal
from metaknap.errors import Culprit
from metaknap.instance.objective import NO_BOUND, OwnObjective
from metaknap.kernels.numeric.arrays import Flags
from metaknap.problem.problem import Choice, Problem, items_for, user_choice
from metaknap.problem.solution import RepairContext, Tours, solution_of, validate_tours

_SAMPLES = 4


class BlackBoxIncumbent(Incumbent):
    """`total` is the objective's own value. A bound counts only if it leaves nothing valid."""

    def __init__(
        self,
        problem: Problem,
        objective: OwnObjective,
        target: float | None,
        watch: StopSignal,
        now: Callable[[], Moment],
        mending: RepairContext,
    ) -> None:
        self._objective, self._aim = (
            objective,
            np.inf if target is None else objective.sign * target,
        )
        # These set the scale of the scores. They are no answers, since no plugin found them.
        orders = np.argsort(np.random.default_rng(0).random((_SAMPLES, problem.n_items)))
        validate_tours(problem, orders, mending)
        super().__init__(problem, None, watch, now, mending)

    def _enter(self, problem: Problem, by: str) -> None:
        self._best_value: Any = NOTHING
        super()._enter(problem, by)
        self.bound = NO_BOUND

    def start_from(self, choice: Choice, profit: Decimal) -> None:
        self._note_value(self._objective.sign * float(profit), lambda: choice, "start")
        self.offer(items_for(self.problem, choice.counts), "start")

    @property
    def to_beat(self) -> int:
        return self.best.profit if self.is_best_valid else -1

    def verdict(self) -> str | None:
        if self.total >= self._aim:
            return "target"
        return "exhausted" if self.bound < 0 or not self.problem.n_items else None

    def take_best_of(self, tours: Tours, by: str) -> None:
        leader = int(tours.values.argmax())
        if (value := float(tours.values[leader])) > self._best_value:
            problem, best = self.problem, solution_of(tours, leader)
            self.best, self._best_value, self.is_best_valid = best, value, True
            items = best.items.copy()
            self._note_value(value, lambda: user_choice(problem, items, best.homes), by)

    def tighten(self, bound: int, by: Culprit) -> None:
        if bound < 0 and not self.is_best_valid:
            self.bound = -1
            self.total_bound = NOTHING if self._holds_every_better_solution else self.total_bound

    def fix(self, packed: Flags, dropped: Flags, proven: bool, by: str, claimant: Culprit) -> None:
        super().fix(packed, dropped, False, by, claimant)

    def _note_value(self, value: Any, choice: Callable[[], Choice], by: str) -> None:
        if value > self.total:
            self._answer, self.total, self.found_by = choice, value, by
            self._improve(self._objective.sign * value)
        if value >= self._aim:
            self._watch.stop("target")
