"""What a decoded tour is worth: its profit in the model, or the user's own function's value."""

import contextlib
import math
from collections.abc import Callable, Iterator

import numpy as np

from metaknap.errors import InputError
from metaknap.instance.amounts import Number
from metaknap.instance.calls import CountedFunction
from metaknap.instance.objective import Function
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints
from metaknap.kernels.repair.decode_tours import MOST_INDICES, user_indices
from metaknap.problem.model import Model
from metaknap.problem.tours import Tours, mark_validated

NO_BOUND = 2**56  # Above every score, and yet many scores add up within 64 bits.
_BEST_HINT = 2**24


class Scorer:
    """The model's own profits say it all."""

    features: frozenset[str] = frozenset()

    def score(self, tours: Tours, model: Model, stop_flag: Flags) -> Tours:
        return tours

    def profit_unit(self, model: Model) -> float:
        """What a profit of 1 for one of the model's items is to the user."""
        return float(10.0**-model.columns.places)

    def user_profit(self, profit: int, model: Model) -> Number:
        return model.columns.in_user_units(int(profit) + model.columns.base_profit)

    def user_value(self, value: float, model: Model) -> Number:
        return self.user_profit(int(value), model)


class FunctionScorer(Scorer):
    """The function's *values* are negated when minimising, so that more is always better.

    Plugins expect whole profits of at least 0, so they get *scores*: values on a scale that the
    first feasible tours of the run set, on which those are worth about what their hints add up to.
    """

    features = frozenset(["objective"])

    def __init__(self, function: Function, sign: int, hint_unit: float) -> None:
        if not isinstance(function, CountedFunction):
            function = CountedFunction(function)
        self.function = function
        self.surrogate: object = None  # The plugin that gives the estimates, if one does.
        self._estimate: Callable[[Tours], Floats] | None = None
        self._hint_unit = hint_unit
        self.sign = sign
        self._zero = 0.0  # The value that scores 0.
        self._unit = math.nan
        self._best_value = -math.inf
        self._best_items = np.empty(0, np.int64)

    def score(self, tours: Tours, model: Model, stop_flag: Flags) -> Tours:
        if self._estimate is None:
            values = self._values_of(tours, model, stop_flag)
        else:
            values = np.where(tours.valid, self._estimate(tours), -np.inf)
        valid = values > -np.inf
        lengths = np.where(valid, tours.lengths, 0)
        scores = self._scores(values, tours.profits)
        return mark_validated(model, tours.items, lengths, scores, tours.homes, valid, values)

    @contextlib.contextmanager
    def estimating(self, estimate: Callable[[Tours], Floats] | None) -> Iterator[None]:
        """Meanwhile tours get those values, and no call is made. With None, they get true ones."""
        before, self._estimate = self._estimate, estimate
        try:
            yield
        finally:
            self._estimate = before

    def profit_unit(self, model: Model) -> float:
        return self._hint_unit

    def user_profit(self, profit: int, model: Model) -> Number:
        return float(self.sign * (self._zero + profit * self._unit))

    def user_value(self, value: float, model: Model) -> Number:
        return self.sign * value

    def _values_of(self, tours: Tours, model: Model, stop_flag: Flags) -> Floats:
        """The function may be slow, so once the time is up, only one more tour is valued."""
        columns = model.columns
        indices, edges = user_indices(
            tours.items, tours.lengths, columns.user_items, columns.copies, columns.base_counts
        )
        if edges[-1] < 0:
            raise InputError(
                f"an objective of your own takes at most {MOST_INDICES:,} copies a cycle"
            )
        values = np.full(len(tours), -np.inf)
        starts = edges.tolist()
        ants = tours.valid.nonzero()[0].tolist()
        choices = [indices[starts[ant] : starts[ant + 1]] for ant in ants]
        calls_left = self.function.calls_left
        for place, value in self.function.values_of(choices, stop_flag, calls_left).items():
            if value is not None:
                values[ants[place]] = self.sign * value

        if calls_left < math.inf:
            self._keep_the_best(values, ants, choices)
        return values

    def _keep_the_best(self, values: Floats, ants: list[int], choices: list[Ints]) -> None:
        """Past the last call, the best choice keeps its value: it may have yet to be offered."""
        is_spent = self.function.calls_left <= 0
        for ant, items in zip(ants, choices, strict=True):
            if values[ant] > self._best_value:
                self._best_value, self._best_items = values[ant], items
            elif is_spent and values[ant] == -np.inf and np.array_equal(items, self._best_items):
                values[ant] = self._best_value

    def _scores(self, values: Floats, hinted: Ints) -> Ints:
        """An infeasible tour has the value −∞, and alone scores 0."""
        is_feasible = values > -np.inf
        if math.isnan(self._unit) and is_feasible.any():
            worst, best = values[is_feasible].min(), values.max()
            self._zero = _zero_under(worst, best)
            self._unit = (best - self._zero) / max(hinted.max(), _BEST_HINT)
        scores = np.fmin(np.fmax((values - self._zero) / self._unit, 1), NO_BOUND - 1)
        return np.where(is_feasible, scores, 0).astype(np.int64)


def _zero_under(worst: float, best: float) -> float:
    """It must leave the worst of the first tours a clear score."""
    if worst > 0:
        return 0.0
    margin = max(best - worst, abs(worst))
    return worst - (margin or 1.0)


def hints(gains: Floats) -> tuple[Ints, float]:
    """The profits that plugins see beside a function, and their unit.

    Any item may be worth taking, so all gain.
    """
    if len(gains) and gains.min() <= 0:
        gains = gains - gains.min() + (np.ptp(gains) or 1) / 10
    largest = float(gains.max(initial=1e-300))
    whole: Ints = np.ceil(gains / largest * _BEST_HINT).astype(np.int64)
    return np.maximum(whole, 1), largest / _BEST_HINT
