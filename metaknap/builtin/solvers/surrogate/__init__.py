"""A colony that learns from every call of a costly objective."""

import itertools
import math
import statistics
import warnings
from collections.abc import Generator
from typing import ClassVar

import attrs
import numpy as np

from metaknap import Colony, Problem, Tours, hookimpl, setting
from metaknap.builtin.solvers.surrogate.ants import pheromone_from, tours_near
from metaknap.builtin.solvers.surrogate.gaussian_process import on_one_thread
from metaknap.builtin.solvers.surrogate.model import Model, relative_weights
from metaknap.core.black_box_incumbent import BlackBoxIncumbent
from metaknap.core.colony import run_of
from metaknap.kernels import Floats, Ints
from metaknap.problem.problem import model_of, score, scorer_of
from metaknap.problem.scorers import FunctionScorer
from metaknap.problem.tours import concatenated, one_of

_SELECTION = "selection"
_FEW_CALLS = 3000
_SECONDS_FOR_A_CALL = 0.004  # About what the model takes.
_MOST_ITEMS = 20_000
_FIRST_CALLS = 12  # These go to the colony's own tours, since the model knows too little.
_ROUNDS = 2
_ANTS_FOR_A_CALL = 16  # In each round.
_MOST_ANTS = 400
_REACH = 0.4  # The most new items in an ant's tour, beside the number of the old.


@attrs.define
class Surrogate:
    """For an objective whose calls are costly: learn from each, and pay only for promising tours.

    A Gaussian process is fitted to the calls so far. What it expects each item to add to the best
    choice, for its weight, becomes pheromone. Ants then set out from that choice. Their tours and
    the colony's own get estimates, and only the few most promising get calls. No choice is paid
    for twice. It stacks on any colony, as in `mmas+surrogate`.
    """

    uncounted_moves: ClassVar[bool] = False  # An estimate is no look at the objective.

    calls: int = setting(
        4,
        "Calls in each cycle, which an executor runs together.",
        minimum=1,
        maximum=256,
        stage=_SELECTION,
    )
    optimism: float = setting(
        2.0,
        "Promise is an estimate plus so many deviations.",
        minimum=0,
        maximum=100,
        stage=_SELECTION,
    )
    learn: bool = setting(True, "Make pheromone from the estimated gains.", stage=_SELECTION)
    screen: bool = setting(
        True, "Pay for the most promising tours, and not for any.", stage=_SELECTION
    )
    _only_if_calls_are_few: bool = False
    _model: Model | None = attrs.field(default=None, init=False)
    _learned: Floats | None = attrs.field(default=None, init=False)

    @hookimpl
    def metaknap_start(self, colony: Colony) -> None:
        scorer = scorer_of(colony.instance)
        if not isinstance(scorer, FunctionScorer):
            warnings.warn(
                "surrogate has no effect: it needs an objective of your own", stacklevel=1
            )
        elif not self._only_if_calls_are_few or _calls_are_few(colony, scorer):
            scorer.surrogate = self
            run_of(colony).evaluations.remember_values()

    @hookimpl(wrapper=True)
    def metaknap_selection(self, colony: Colony) -> Generator[None, Tours, Tours]:
        scorer = scorer_of(colony.instance)
        if not (isinstance(scorer, FunctionScorer) and scorer.surrogate is self):
            return (yield)
        incumbent = run_of(colony).incumbent
        assert isinstance(incumbent, BlackBoxIncumbent)
        if not self._model:
            incumbent.take_best_call()
        if colony.to_beat < 0:  # There is nothing to learn from yet.
            return (yield)

        model = self._model = self._model or Model(colony.instance, scorer)
        with on_one_thread(), scorer.estimating(model.estimate):
            model.fit()
            tours = yield
            n_of_colony = len(tours)
            is_informed = len(scorer.function.values) >= _FIRST_CALLS
            if is_informed or len(model.untried(tours)) < self.calls:
                tours = self._with_tours_near_the_best(colony, model, tours)
            ants = self._worth_a_call(colony, model, tours)
        return _paid_for(colony, tours, ants, n_of_colony)

    @hookimpl(wrapper=True)
    def metaknap_pheromone_update(self, colony: Colony) -> Generator[None, Floats, Floats]:
        """The colony's rule and the model have an equal say: their geometric mean."""
        pheromone = yield
        if self._learned is None or pheromone.ndim > 1:
            return pheromone
        blend = np.sqrt(pheromone * self._learned)
        return np.asarray(blend * (pheromone.mean() / (blend.mean() or 1.0)))

    def _with_tours_near_the_best(self, colony: Colony, model: Model, tours: Tours) -> Tours:
        """Each later round sets out from the tour with the best estimate."""
        start = colony.best.items
        n_ants = min(_ANTS_FOR_A_CALL * self.calls, _MOST_ANTS)
        parts = [tours]
        for _ in range(_ROUNDS if self.screen else 1):
            near = tours_near(colony, start, self._pheromone(colony, model, start), n_ants, _REACH)
            parts.append(near)
            if near.valid.any():
                start = near[int(near.values.argmax())].astype(np.int64)
        return concatenated(model_of(colony.instance), parts)

    def _pheromone(self, colony: Colony, model: Model, tour: Ints) -> Floats:
        if not self.learn:
            return colony.pheromone if colony.pheromone.ndim == 1 else colony.pheromone.mean(axis=1)
        gains, deviations = model.gains_beside(tour)
        deviations[tour] *= -1  # It may be worth more to take an item, or less to keep it.
        hopes = gains + self.optimism * deviations
        self._learned = pheromone_from(hopes / relative_weights(colony.instance))
        return self._learned

    def _worth_a_call(self, colony: Colony, model: Model, tours: Tours) -> list[int]:
        ants = model.untried(tours)
        if self.screen and ants:
            ranked = model.most_promising(tours, ants, self.optimism)
            return list(itertools.islice(ranked, self.calls))
        return [int(ant) for ant in colony.rng.permutation(ants)[: self.calls]]


def is_in_use(problem: Problem) -> bool:
    scorer = scorer_of(problem)
    return isinstance(scorer, FunctionScorer) and scorer.surrogate is not None


def _calls_are_few(colony: Colony, scorer: FunctionScorer) -> bool:
    """So few that the model's own time is well spent."""
    calls = colony.budget.evaluations or math.inf
    seconds = colony.budget.time_limit
    if seconds is not None:
        duration = statistics.median_low(scorer.function.first_durations or [0])
        calls = min(calls, seconds / duration) if duration else calls
        if calls * _SECONDS_FOR_A_CALL > seconds:
            return False
    return calls <= _FEW_CALLS and colony.instance.n_items <= _MOST_ITEMS


def _paid_for(colony: Colony, tours: Tours, ants: list[int], n_of_colony: int) -> Tours:
    """These ants' tours with their true values, or the best so far if there are no ants."""
    if not ants:
        return colony.score([colony.best.items])
    problem = colony.instance
    chosen = concatenated(model_of(problem), [one_of(tours, ant) for ant in ants])
    paid = run_of(colony).counted(score(problem, chosen, colony.stop_flag))
    leader = int(paid.values.argmax())
    if ants[leader] >= n_of_colony:
        run_of(colony).incumbent.take_best_of(paid, "surrogate")
    return paid
