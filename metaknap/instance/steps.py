"""Copies that come in steps, such as hundredths. The search counts whole steps."""

import math
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import attrs
import numpy as np

from metaknap.errors import InputError
from metaknap.instance.amounts import EXACT, Amounts, as_column, is_column, scale, single
from metaknap.instance.constraint import Constraint

MOST_PLACES = 6
ENDLESS = "inf", "infinity", "unlimited"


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
    if str(quantities).lower() in ENDLESS:
        return math.inf
    most = single(1 if quantities is None else quantities, "a quantity")
    return most if most < 0 else int(EXACT.divide_int(most, step))


def per_step(columns: Iterable[Amounts], step: Decimal) -> tuple[Amounts, ...]:
    """From the amounts of one whole copy."""
    return tuple(_times(column, step, len(column.units)) for column in columns)


def per_copy(columns: Iterable[Amounts], step: Decimal) -> tuple[Amounts, ...]:
    """From the amounts of one step."""
    if step == 1:
        return tuple(columns)
    whole = []
    for column in columns:
        values = [EXACT.divide(value, step) for value in column.decimals()]
        whole.append(scale(values, "amounts", str))
    return tuple(whole)


def constraint_per_step(constraint: Constraint, step: Decimal, n_items: int) -> Constraint:
    """What counts once does so for any amount, and so do the shared elements."""
    if constraint.once:
        return constraint
    of_items = int(np.count_nonzero(constraint.items < n_items))
    ratio = constraint.ratio
    if ratio is not None:
        ratio = ratio._replace(whole=constraint_per_step(ratio.whole, step, n_items))
    return attrs.evolve(constraint, amounts=_times(constraint.amounts, step, of_items), ratio=ratio)


def _times(amounts: Amounts, step: Decimal, count: int) -> Amounts:
    """Only the first `count` are multiplied."""
    values = amounts.decimals()
    stepped = [EXACT.multiply(value, step) for value in values[:count]]
    return scale([*stepped, *values[count:]], "amounts", str)
