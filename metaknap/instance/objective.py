"""An objective of the user's own: any function of the chosen items."""

import math
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np

from metaknap.errors import InputError, describe, quoted
from metaknap.kernels.numeric.arrays import Floats, Ints

Function = Callable[[Ints], Any]

NO_BOUND = 2**56  # Above every score, and yet many scores add up within 64 bits.
_BEST_HINT = 2**24
_TO_CHECK_AND_OFFER = 2


class CountedFunction:
    """The user's function, and how often it has been called."""

    def __init__(self, function: Function) -> None:
        self.function, self.calls, self.last_call = function, 0, math.inf
        self.__name__ = getattr(function, "__name__", None) or type(function).__name__

    @property
    def calls_left(self) -> float:
        """A run on a part of another's problem spends that one's calls too."""
        left = self.last_call - self.calls
        if isinstance(self.function, CountedFunction):
            return min(left, self.function.calls_left - _TO_CHECK_AND_OFFER)
        return left

    def __call__(self, items: Ints) -> Any:
        self.calls += 1
        return self.function(items)


def uncounted(function: Function | None) -> Function | None:
    return uncounted(function.function) if isinstance(function, CountedFunction) else function


def evaluate(function: Function, items: Ints) -> float:
    try:
        value = function(items)
    except Exception as error:
        raise InputError(f"{_title(function, items)} raised {describe(error)}") from error
    try:
        if math.isfinite(value):
            return value if type(value) in (int, float) else _plain(value)  # type: ignore[no-any-return]
    except (TypeError, OverflowError):
        pass
    raise InputError(f"{_title(function, items)} returned {quoted(value)}, not a finite number")


def _plain(value: Any) -> Any:
    return int(value) if isinstance(value, np.integer) else float(value)


def _title(function: Function, items: Ints) -> str:
    name = getattr(function, "__name__", None) or type(function).__name__
    shown = ", ".join(map(str, items[:12].tolist())) + ", …" * (len(items) > 12)
    return f"the objective {quoted(name)}, given the items [{shown}],"


def exact_value(function: Function, counts: Ints) -> Decimal:
    return Decimal(str(evaluate(function, np.repeat(np.arange(len(counts)), counts))))


def hints(profits: Floats, minimize: bool) -> Ints:
    """The profits as plugins see them. All are positive, since any item may be worth taking."""
    gains = -profits if minimize else profits
    if len(gains) and gains.min() <= 0:
        gains = gains - gains.min() + (np.ptp(gains) or 1) / 10
    whole: Ints = np.ceil(gains / gains.max(initial=1e-300) * _BEST_HINT).astype(np.int64)
    return np.maximum(whole, 1)


class OwnObjective:
    """Its *values* are negated when minimising, so that more is always better.

    Plugins expect whole profits of at least 0, so they get *scores*: values on a scale that the
    first valid tours of the run set, on which those are worth about what their hints add up to.
    """

    def __init__(self, function: Function, minimize: bool) -> None:
        self.function, self.sign = function, -1 if minimize else 1
        self._zero, self._unit = 0.0, math.nan
        self._best = -math.inf, np.empty(0, np.int64)

    def value_of(self, items: Ints) -> float:
        """Past the last call, only the best choice has a value: it may have yet to be offered."""
        if (left := getattr(self.function, "calls_left", math.inf)) <= 0:
            return self._best[0] if np.array_equal(items, self._best[1]) else -math.inf
        asked = items if left == math.inf else items.copy()  # It may write to them.
        if (value := self.sign * evaluate(self.function, asked)) > self._best[0]:
            self._best = value, items
        return value

    def scores(self, values: Floats, hinted: Ints) -> Ints:
        """An invalid tour has the value −∞."""
        if math.isnan(self._unit) and len(known := values[values > -np.inf]):
            worst, best = known.min(), known.max()
            self._zero = _zero_under(worst, best)
            self._unit = (best - self._zero) / max(hinted.max(), _BEST_HINT)
        scores = (values - self._zero) / self._unit
        return np.fmin(np.fmax(scores, values > -np.inf), NO_BOUND - 1).astype(np.int64)

    def in_user_units(self, score: int) -> float:
        return float(self.sign * (self._zero + score * self._unit))


def _zero_under(worst: float, best: float) -> float:
    """The value that scores 0. It must leave the worst of the first tours a clear score."""
    if worst > 0:
        return 0.0
    margin = max(best - worst, abs(worst))
    return worst - (margin or 1.0)
