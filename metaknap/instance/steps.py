"""Copies that come in steps, such as hundredths. The search counts whole steps."""

import math
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from metaknap.errors import InputError
from metaknap.instance.amounts import EXACT, Amounts, as_column, is_column, scale, single
from metaknap.instance.requirement import Requirement, revised

MOST_PLACES = 6


def checked(given: Any, objective: object = None) -> Decimal:
    step = single(given, "the step")
    if step <= 0 or step.scaleb(MOST_PLACES, EXACT) % 1 or step > 10**12:
        raise InputError(f"the step must be above 0, with at most {MOST_PLACES} decimal places")
    if objective is not None:
        raise InputError("a step for the copies cannot be combined with an objective of your own")
    return step


def within(quantities: Any, step: Decimal) -> Any:
    """The whole steps in each quantity."""
    if is_column(quantities):
        return [within(each, step) for each in as_column(quantities, "quantities")]
    if str(quantities).lower() in ("inf", "infinity", "unlimited"):
        return math.inf
    most = single(1 if quantities is None else quantities, "a quantity")
    return most if most < 0 else int(EXACT.divide_int(most, step))


def of_each(columns: Iterable[Amounts], step: Decimal) -> tuple[Amounts, ...]:
    return tuple(_times(column, step, len(column.units)) for column in columns)


def of_one_copy(columns: Iterable[Amounts], step: Decimal) -> tuple[Amounts, ...]:
    whole = ([EXACT.divide(value, step) for value in column.decimals()] for column in columns)
    return tuple(scale(values, "amounts", str) for values in whole)


def requirement(given: Requirement, step: Decimal, n: int) -> Requirement:
    """What counts once does so for any amount, and so do the elements that follow the n items."""
    if given.once:
        return given
    amounts = _times(given._amounts, step, int((given._items < n).sum()))
    ratio = given._ratio and given._ratio._replace(whole=requirement(given._ratio.whole, step, n))
    return revised(given, amounts=amounts, ratio=ratio)


def _times(amounts: Amounts, step: Decimal, count: int) -> Amounts:
    values = amounts.decimals()
    stepped = [*(EXACT.multiply(value, step) for value in values[:count]), *values[count:]]
    return scale(stepped, "amounts", str)
