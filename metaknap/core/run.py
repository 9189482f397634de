"""The state of one run. The engine writes it, and plugins see it through `Colony`."""

import functools
import math
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from metaknap.core.budget import Budget
from metaknap.core.evaluation_counter import EvaluationCounter
from metaknap.core.incumbent import Incumbent, Moment
from metaknap.core.rules import StepwiseHeuristic
from metaknap.core.stop_signal import StopSignal
from metaknap.errors import Culprit
from metaknap.instance.amounts import read_only
from metaknap.instance.data import InstanceData
from metaknap.kernels.compiling.pauses import paused
from metaknap.kernels.numeric.arrays import Floats, Ints
from metaknap.kernels.sampling.stepwise_tours import stepwise_builder
from metaknap.problem.problem import Problem
from metaknap.problem.samplers import Sampler, SamplingContext
from metaknap.problem.tours import RepairContext, Tours, mark_validated

_OUTSIDE_THE_CYCLE = "heuristic", "initial_pheromone", "observe", "stopping_criterion"
_MOST_REMEMBERED = 32


class Caller(NamedTuple):
    """The plugin whose hook is running."""

    name: str
    hook: str
    culprit: Culprit
    knows: frozenset[str]  # Those of a problem's extras that its claims take into account.


_ENGINE = Caller("", "", Culprit("the engine", is_built_in=True), frozenset())


class WeightedSum(NamedTuple):
    """What a run's profits are made of, where it is one of many that look for a front."""

    objectives: Ints  # `(k, n)`: what a copy of each of the user's items adds. More is better.
    weights: Floats


class Run:
    def __init__(
        self,
        data: InstanceData,
        problem: Problem,
        budget: Budget,
        *,
        seed: int,
        has_ants: bool,
        stop_signal: StopSignal,
        evaluations: EvaluationCounter,
        incumbent_type: type[Incumbent],
        weighted_sum: WeightedSum | None,
    ) -> None:
        self.data = data
        self.first_problem = problem
        self.budget = budget
        self.has_ants = has_ants
        self.stop_signal = stop_signal
        self.evaluations = evaluations
        self.weighted_sum = weighted_sum
        self._seed = seed

        self.cycle = 0
        self.is_starting = True
        self.caller = _ENGINE
        self.trace: list[dict[str, Any]] = []
        self.stepwise: StepwiseHeuristic | None = None
        self.lately_scored: deque[Tours] = deque(maxlen=_MOST_REMEMBERED)  # In the running hook.
        self.repair = RepairContext(self.new_seed, stop_signal.flag)
        self.incumbent = incumbent_type(problem, budget.target, stop_signal, self._now, self.repair)
        self.clear()

    def clear(self) -> None:
        """Give the arrays neutral values that suit the present problem."""
        model = self.incumbent.model
        vars(self).pop("sampler", None)
        vars(self).pop("stepwise_builder", None)
        self.pheromone: Floats = read_only(np.ones(model.n_items))
        self.heuristic: Floats = self.pheromone
        nothing = np.empty(0, np.int64)
        self.tours: Tours = mark_validated(model, np.empty((0, 0), np.int32), nothing, nothing)

    @functools.cached_property
    def rng(self) -> "np.random.Generator":
        """Making one takes a tenth of a small proof, which needs none."""
        return _generator_factory()(self._seed)

    def new_seed(self) -> int:
        bits: int = self.rng.bit_generator.random_raw()
        return bits >> 1

    @functools.cached_property
    def sampler(self) -> Sampler:
        threads = min(self.budget.threads, self.budget.ants)
        signal = self.stop_signal
        context = SamplingContext(self.new_seed, signal.flag, threads, signal.keep_open)
        return self.incumbent.model.sampler(context)

    @functools.cached_property
    def stepwise_builder(self) -> Callable[..., bool]:
        """Looking it up by the type of the state takes as long as a small cycle."""
        return stepwise_builder(self.incumbent.model.shared_state)

    def set_heuristic(self, heuristic: Floats | StepwiseHeuristic) -> None:
        if isinstance(heuristic, StepwiseHeuristic):
            self.stepwise = heuristic
            heuristic = heuristic.when_empty(self.incumbent.problem)
        self.heuristic = read_only(heuristic)

    def keep_best(self, tours: Tours | None, by: str) -> None:
        """Make `tours` the current ones, if there are any, and update the incumbent from them."""
        if tours is None:
            return
        self.tours = tours
        self.incumbent.take_best_of(tours, by)

    def counted(self, tours: Tours) -> Tours:
        """These have just been scored."""
        self.count(len(tours.lengths))
        self.lately_scored.append(tours)
        return tours

    def count(self, n_tours: int) -> None:
        self.evaluations.tours += n_tours
        if self.budget.evaluations and self.evaluations.is_spent:
            self.stop_signal.stop("evaluations")

    @property
    def tours_to_improve(self) -> list[Tours]:
        """A local search hands back some of these unchanged."""
        return [self.tours] if self.caller.hook == "local_search" else []

    @property
    def can_lay_pheromone(self) -> bool:
        incumbent = self.incumbent
        return incumbent.model.can_guide_the_ants(incumbent.best.profit)

    @property
    def progress(self) -> float:
        share = self.evaluations.share
        if self.budget.cycles:
            share = max(share, self.cycle / self.budget.cycles)
        if self.budget.time_limit == 0:
            return 1.0
        if self.budget.time_limit is not None:
            share = max(share, self.stop_signal.seconds() / self.budget.time_limit)
        return min(share, 1.0)

    def record(self, values: dict[str, Any]) -> None:
        cycle = self._cycle_under_way()
        if not self.trace or self.trace[-1]["cycle"] != cycle:
            self.trace.append({"cycle": cycle})
        self.trace[-1] |= values

    def reason_to_stop(self) -> str | None:
        """A proven optimum, the target, Ctrl-C, or the end of the budget."""
        signalled = self.stop_signal.reason
        if signalled == "interrupted":
            return signalled
        if reason := self.incumbent.reason_to_stop():
            return reason
        # However short the time, one cycle runs rather than none leaving the knapsack empty.
        if signalled and (self.cycle or self.incumbent.best.profit):
            return signalled
        # Where no tour is valid, none is evaluated.
        if self.cycle == self.budget.evaluations and not self.evaluations.remembers:
            return "evaluations"
        if self.cycle == self.budget.cycles:
            return "cycles"
        if self.evaluations.finds_nothing_new(self.cycle) and not self._awaits_a_valid_choice():
            return "repetition"
        return None

    def _awaits_a_valid_choice(self) -> bool:
        """The search for a first one makes no calls, and may go on for as long as it is allowed."""
        is_allowed = self.cycle < (self.budget.evaluations or math.inf)
        return is_allowed and not self.incumbent.is_best_valid

    def _now(self) -> Moment:
        return Moment(self._cycle_under_way(), self.evaluations.count)

    def _cycle_under_way(self) -> int:
        """Observers and stopping criteria belong to the cycle that has just been counted."""
        if self.is_starting or self.caller.hook in _OUTSIDE_THE_CYCLE:
            return self.cycle
        return self.cycle + 1


@functools.cache
def _generator_factory() -> Callable[[int], "np.random.Generator"]:
    """Importing it is no part of any search."""
    with paused():
        from numpy.random import default_rng
    return default_rng
