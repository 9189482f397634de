"""A file's variables as items, whose copies count up from 0."""

import math
from decimal import Decimal
from typing import NamedTuple

from metaknap.errors import quoted
from metaknap.formats.programs.model import INFINITY, ONE, FileVariable, LineError
from metaknap.instance.size_limits import MAX_COPIES


class VariableItem(NamedTuple):
    name: str
    step: Decimal  # What each copy adds to the variable.
    least: int
    most: float  # A whole number, or infinity.


def items_of(variable: FileVariable) -> list[VariableItem]:
    """The variable is the sum of their copies times their steps. Of two, only one may be taken."""
    name, lower, upper = variable.name, variable.lower, variable.upper
    is_fixed = lower == upper and lower.is_finite()
    if is_fixed and not variable.is_integer and lower != lower.to_integral_value():
        return [VariableItem(f"{name} = {lower:f}", lower, 1, 1)]
    if not (variable.is_integer or is_fixed):
        raise _refusal(variable, "may be a fraction; each must be an integer, or fixed")
    if lower == -INFINITY:
        raise _refusal(variable, "has no lower bound; give it one")
    for bound in (lower, upper):
        if bound.is_finite() and abs(bound) > MAX_COPIES:
            raise _refusal(variable, f"has a bound past the limit of {MAX_COPIES:,}")
    if lower == INFINITY or math.ceil(lower) > upper:
        raise _refusal(variable, f"has no whole value between its bounds, {lower} and {upper}")
    least = math.ceil(lower)
    most = math.inf if upper == INFINITY else math.floor(upper)
    if least >= 0:
        return [VariableItem(name, ONE, least, most)]
    if most <= 0:
        return [VariableItem(f"-{name}", -ONE, int(-most), -least)]
    return [VariableItem(name, ONE, 0, most), VariableItem(f"-{name}", -ONE, 0, -least)]


def _refusal(variable: FileVariable, cause: str) -> LineError:
    return LineError(variable.line, f"the variable {quoted(variable.name)} {cause}")
