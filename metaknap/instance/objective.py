"""An objective of the user's own: any function of the chosen items."""

import math
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np

from metaknap.errors import InputError, describe, quoted
from metaknap.kernels.numeric.arrays import Ints

Function = Callable[[Ints], Any]

_TO_CHECK_AND_OFFER = 2  # Calls.
_MOST_SHOWN = 12  # Items, in an error.


class CountedFunction:
    """The user's function, and how often it has been called."""

    def __init__(self, function: Function) -> None:
        self.function = function
        self.calls = 0
        self.last_call = math.inf
        self.__name__ = _name_of(function)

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


def _name_of(function: Function) -> str:
    return getattr(function, "__name__", None) or type(function).__name__


def _title(function: Function, items: Ints) -> str:
    shown = [str(item) for item in items[:_MOST_SHOWN].tolist()]
    if len(items) > _MOST_SHOWN:
        shown.append("…")
    return f"the objective {quoted(_name_of(function))}, given the items [{', '.join(shown)}],"


def exact_value(function: Function, counts: Ints) -> Decimal:
    return Decimal(str(evaluate(function, np.repeat(np.arange(len(counts)), counts))))
