"""The way back: from what a search found to the user's own numbers, exactly."""

from decimal import Decimal
from typing import NamedTuple

import numpy as np

from metaknap.kernels.compiler import Flags, Ints
from metaknap.model.instance import Instance
from metaknap.model.problem import packed_profit, presolve
from metaknap.model.relaxation import relax
from metaknap.model.solution import Unsound


class Answer(NamedTuple):
    profit: Decimal
    used: list[Decimal]
    bound: Decimal


def account_for(
    instance: Instance, items: Ints, total: int, bound: int, stop_flag: Flags
) -> Answer:
    """Work everything out again from the instance, whose arrays no plugin has seen.

    `total` and `bound` are what the search claims, in its scaled units.
    """
    used = [row.total(items) for row in instance._weights]
    if int(instance._profits.units[items].sum()) != total or any(
        load > capacity for load, capacity in zip(used, instance._capacities, strict=True)
    ):
        raise Unsound("an answer that does not add up, by writing to read-only arrays")
    return Answer(instance._profits.total(items), used, _true_bound(instance, bound, stop_flag))


def scaled_target(instance: Instance, target: float) -> int:
    """The least scaled profit that reaches `target`."""
    return -instance._profits.floor(-Decimal(str(target)))


def _true_bound(instance: Instance, units: int, stop_flag: Flags) -> Decimal:
    """The search's bound, unless rounding weights up hid some solutions from it."""
    profits = instance._profits
    if any(row.unrounded for row in instance._weights):
        loosened = presolve(instance, loosened=True)
        units = packed_profit(loosened) + relax(loosened, stop_flag).bound
    bound = Decimal(units).scaleb(-profits.places)
    if profits.unrounded:
        bound = min(bound, profits.total(np.flatnonzero(profits.units > 0)))
    return bound
