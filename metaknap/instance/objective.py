"""An objective of the user's own: any function of the chosen items."""

import math
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np

from metaknap.errors import InputError, describe, quoted
from metaknap.instance.amounts import Number
from metaknap.kernels.numeric.arrays import Ints

Function = Callable[[Ints], Any]
Value = Number | None  # None for a choice that failed, or is not allowed.

_MOST_SHOWN = 12  # Items, in an error.


class Wrapper:
    """Of the user's function."""

    def __init__(self, function: Function) -> None:
        self.function = function
        self.__name__ = name_of(function)

    def __call__(self, items: Ints) -> Value:
        raise NotImplementedError


def uncounted(function: Function | None) -> Function | None:
    return uncounted(function.function) if isinstance(function, Wrapper) else function


def evaluate(function: Function, items: Ints) -> Value:
    if isinstance(function, Wrapper):  # It checks its own values.
        return function(items)
    try:
        value = function(items.copy())  # It may write to them.
    except (Exception, SystemExit) as error:
        raise fault_of(function, items, error) from error
    return checked_value(function, items, value)


def fault_of(function: Function, items: Ints, error: BaseException) -> InputError:
    return InputError(f"{_title(function, items)} raised {describe(error)}")


def checked_value(function: Function, items: Ints, value: Any) -> Value:
    try:
        if value is None or math.isfinite(value):
            return value if value is None or type(value) in (int, float) else _plain(value)  # type: ignore[no-any-return]
    except (TypeError, OverflowError):
        pass
    raise InputError(
        f"{_title(function, items)} returned {quoted(value)}, not a finite number; "
        "return None for a choice that has failed"
    )


def _plain(value: Any) -> Any:
    return int(value) if isinstance(value, np.integer) else float(value)


def name_of(function: Function) -> str:
    return getattr(function, "__name__", None) or type(function).__name__


def _title(function: Function, items: Ints) -> str:
    shown = [str(item) for item in items[:_MOST_SHOWN].tolist()]
    if len(items) > _MOST_SHOWN:
        shown.append("…")
    return f"the objective {quoted(name_of(function))}, given the items [{', '.join(shown)}],"


def exact_value(function: Function, counts: Ints) -> Decimal | None:
    value = evaluate(function, np.repeat(np.arange(len(counts)), counts))
    return None if value is None else Decimal(str(value))
