"""The state of one run. The engine writes it, and plugins see it through `Colony`."""

import functools
from collections import deque
from concurrent.futures import Executor
from typing import Any, NamedTuple, cast

import numpy as np

from metaknap.core.black_box_incumbent import BlackBoxIncumbent
from metaknap.core.budget import Budget
from metaknap.core.evaluation_counter import EvaluationCounter
from metaknap.core.incumbent import Incumbent, Moment
from metaknap.core.rules import StepwiseHeuristic
from metaknap.core.stop_signal import StopSignal
from metaknap.errors import Culprit
from metaknap.instance.amounts import read_only
from metaknap.instance.instance import Instance
from metaknap.instance.objective import CountedFunction
from metaknap.kernels.compiling.pauses import paused
from metaknap.kernels.numeric.arrays import Floats, Ints
from metaknap.problem.problem import Problem, own_objective
from metaknap.problem.solution import RepairContext, Tours, mark_validated

_OUTSIDE_THE_CYCLE = "heuristic", "initial_pheromone", "observe", "stopping_criterion"

_MOST_REMEMBERED = 32


class Caller(NamedTuple):
    """The plugin whose hook is running."""

    name: str
    hook: str
    culprit: Culprit
    knows: frozenset[str]  # Those of a problem's extras that its claims take into account.


class WeightedSum(NamedTuple):
    """What a run's profits are made of, where it is one of many that look for a front."""

    objectives: Ints  # `(k, n)`: what a copy of each of the user's items adds. More is better.
    weights: Floats


class Run:
    def __init__(
        self,
        instance: Instance,
        problem: Problem,
        budget: Budget,
        has_ants: bool,
        seed: int,
        watch: StopSignal,
    ) -> None:
        self.instance, self.budget, self.has_ants = instance, budget, has_ants
        self.weighted_sum: WeightedSum | None = None
        self.meter = EvaluationCounter(
            budget.evaluations, cast(CountedFunction | None, instance.objective)
        )
        self._seed = seed
        self.watch = watch
        self.mending = RepairContext(self.new_seed, self.watch.flag)
        self.cycle = 0
        self.starting = True
        self.caller = Caller("", "", Culprit("the engine", True), frozenset())
        given = budget.target, self.watch, self._now, self.mending
        self.first_problem = problem
        objective = own_objective(problem)
        self.ledger = (
            BlackBoxIncumbent(problem, objective, *given)
            if objective
            else Incumbent(problem, *given)
        )
        self.trace: list[dict[str, Any]] = []
        self.pool: Executor | None = None
        self.stepwise: StepwiseHeuristic | None = None
        self.lately_scored: deque[Tours] = deque(maxlen=_MOST_REMEMBERED)  # In the running hook.
        self.clear()

    @functools.cached_property
    def rng(self) -> "np.random.Generator":
        """Making one takes a tenth of a small proof, which needs none."""
        with paused():
            from numpy.random import default_rng
        return default_rng(self._seed)

    def clear(self) -> None:
        """Give the arrays neutral values that suit the present problem."""
        problem = self.ledger.problem
        vars(self).pop("scratch", None)
        vars(self).pop("sizes", None)
        self.pheromone: Floats = read_only(np.ones(problem.n_items))
        self.heuristic: Floats = self.pheromone
        nothing = np.empty(0, np.int64)
        self.tours: Tours = mark_validated(problem, np.empty((0, 0), np.int32), nothing, nothing)

    @functools.cached_property
    def scratch(self) -> list[Ints]:
        """Each thread's room for sorting. Asking the system for it in every cycle is slow."""
        shape = 3, self.ledger.problem.n_items
        return [
            np.empty(shape, np.int64) for _ in range(min(self.budget.threads, self.budget.ants))
        ]

    @functools.cached_property
    def sizes(self) -> Ints:
        """The weights `(n, d)`, with each item's side by side."""
        return np.array(self.ledger.problem.weights.T, order="C")

    def set_heuristic(self, heuristic: Floats | StepwiseHeuristic) -> None:
        if isinstance(heuristic, StepwiseHeuristic):
            self.stepwise, heuristic = heuristic, heuristic.when_empty(self.ledger.problem)
        self.heuristic = read_only(heuristic)

    def keep_best(self, tours: Tours | None, by: str) -> None:
        """Make `tours` the current ones, if there are any, and offer their best to the ledger."""
        if tours is None:
            return
        self.tours = tours
        self.ledger.take_best_of(tours, by)

    def counted(self, tours: Tours) -> Tours:
        """These have just been scored."""
        self.count(len(tours.lengths))
        self.lately_scored.append(tours)
        return tours

    @property
    def tours_to_improve(self) -> list[Tours]:
        """A local search hands back some of these unchanged."""
        return [self.tours] if self.caller.hook == "local_search" else []

    def count(self, tours: int) -> None:
        self.meter.tours += tours
        if self.budget.evaluations and self.meter.is_spent:
            self.watch.stop("evaluations")

    @property
    def can_lay_pheromone(self) -> bool:
        """Under requirements, not until some tour has been valid and gained something."""
        return self.ledger.best.profit > 0 or not self.ledger.problem.extras

    @property
    def progress(self) -> float:
        cycles, limit = self.budget.cycles, self.budget.time_limit
        share = max(self.cycle / cycles if cycles else 0.0, self.meter.share)
        if limit is not None:
            share = max(share, self.watch.seconds() / limit if limit else 1.0)
        return min(share, 1.0)

    def record(self, values: dict[str, Any]) -> None:
        cycle = self._cycle_under_way()
        if not self.trace or self.trace[-1]["cycle"] != cycle:
            self.trace.append({"cycle": cycle})
        self.trace[-1] |= values

    def new_seed(self) -> int:
        return int(self.rng.bit_generator.random_raw()) >> 1

    def reason_to_stop(self) -> str | None:
        """A proven optimum, the target, Ctrl-C, or the end of the budget."""
        if self.watch.reason == "interrupted":
            return "interrupted"
        if verdict := self.ledger.verdict():
            return verdict
        # However short the time, one cycle runs rather than none leaving the knapsack empty.
        if self.watch.reason and (self.cycle or self.ledger.best.profit):
            return self.watch.reason
        if self.cycle == self.budget.evaluations:  # Where no tour is valid, none is evaluated.
            return "evaluations"
        return "cycles" if self.cycle == self.budget.cycles else None

    def _now(self) -> Moment:
        return Moment(self._cycle_under_way(), self.meter.count)

    def _cycle_under_way(self) -> int:
        """Observers and stopping criteria belong to the cycle that has just been counted."""
        if self.starting or self.caller.hook in _OUTSIDE_THE_CYCLE:
            return self.cycle
        return self.cycle + 1
