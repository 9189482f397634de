"""Items that need others, and the order of the periods that they go in."""

import numbers
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import attrs
import numpy as np

from metaknap.errors import InputError, quoted
from metaknap.instance.amounts import Amounts, as_column, is_column
from metaknap.instance.constraint import Constraint, ConstraintOrigin

_IN_WORDS = {"strict": "in an earlier bin", "weak": "in no later bin"}


def checked_needs(needs: Any, n_items: int, names: Sequence[str] | None) -> list[Constraint]:
    if needs is None:
        return []
    constraints = []
    for pair in as_column(needs, "needs"):
        item, needed = _checked_pair(pair, n_items)
        first, second = (names[i] if names else f"item {i}" for i in (item, needed))
        constraint = Constraint(
            text=f"{first} needs {second}",
            items=np.array([item, needed]),
            amounts=Amounts(np.array([1, -1]), 0),
            at_least=None,
            at_most=Decimal(0),
            origin=ConstraintOrigin.NEEDS,
            once=True,
        )
        constraints.append(constraint)
    return constraints


def _checked_pair(pair: Any, n_items: int) -> tuple[int, int]:
    indices = list(pair) if is_column(pair) else []
    are_indices = all(isinstance(i, numbers.Integral) and 0 <= int(i) < n_items for i in indices)
    if len(indices) != 2 or not are_indices or indices[0] == indices[1]:
        raise InputError(
            f"needs takes pairs of two different indices from 0 to {n_items - 1}, "
            f"not {quoted(pair)}"
        )
    return int(indices[0]), int(indices[1])


def with_precedence(constraints: Sequence[Constraint], precedence: Any) -> tuple[Constraint, ...]:
    """Each need then also says where what is needed must be."""
    if not isinstance(precedence, str) or precedence not in _IN_WORDS:
        raise InputError(f"precedence is 'strict' or 'weak', not {quoted(precedence)}")
    changed = []
    for each in constraints:
        if each.origin is ConstraintOrigin.NEEDS:
            need = each.text.removesuffix(f", {_IN_WORDS.get(each.precedence)}")
            text = f"{need}, {_IN_WORDS[precedence]}"
            each = attrs.evolve(each, text=text, precedence=precedence)
        changed.append(each)
    return tuple(changed)


def first_period_too_late(need: Constraint, period: int) -> int:
    """For what is needed, if the item that needs it is in that period."""
    return period if need.precedence == "strict" else period + 1
