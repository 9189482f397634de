"""A heuristic that is a plain function, `heuristics(profits, weights)`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from metaknap.core.colony import Colony
from metaknap.kernels.numeric.arrays import Floats
from metaknap.problem.tours import InvalidOutput

_LEAST = 1e-9


def ask(function: Callable[[Floats, Floats], Any], colony: Colony) -> Floats:
    """Under capacities alone it sees all the user's items, and otherwise those of the colony."""
    data, problem = colony._run.data, colony.instance
    if not data.has_only_capacities or data.minimize:
        return _checked(_call(function, *colony.floats), np.arange(problem.n_items))

    values = _call(function, *data.floats)
    values = _checked(values[problem.user_items], problem.user_items)
    # A question such as `top` may add columns that take no item. They are the least attractive.
    return np.where(problem.copies > 0, values, _LEAST)


def _call(
    function: Callable[[Floats, Floats], Any], profits: Floats, weights: Floats, capacities: Floats
) -> Floats:
    """It gets arrays of its own, so it may write to them."""
    # A capacity may be 0, and so may the weights of an item that presolve has packed.
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = np.divide(weights.T, capacities, np.zeros(weights.T.shape), where=weights.T > 0)
        answer = function(profits.copy(), shares)
    if answer is None:
        raise InvalidOutput("None; is a return missing?")
    try:
        values = np.asarray(answer).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise InvalidOutput(f"{answer!r:.40} instead of an array of real numbers") from None
    if values.shape != profits.shape:
        raise InvalidOutput(f"an array of shape {values.shape} instead of {profits.shape}")
    return values


def _checked(values: Floats, items: Any) -> Floats:
    is_usable = values < np.inf
    if not is_usable.all():
        first = is_usable.argmin()
        value = "NaN" if np.isnan(values[first]) else "infinity"
        raise InvalidOutput(f"{value} for item {items[first]}, where a finite number belongs")
    return np.maximum(values, _LEAST)
