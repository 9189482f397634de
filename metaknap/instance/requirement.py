"""`Requirement`: a limit on a total, as a user gives one in Python."""

import numbers
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import attrs
import numpy as np

from metaknap.errors import InputError, quoted
from metaknap.instance.amounts import Amounts, Ints, Number, as_column, scale, single, to_number
from metaknap.instance.constraint import Constraint, ConstraintOrigin


@attrs.frozen(init=False, repr=False)
class Requirement:
    """The chosen items' amounts must add up to at least, or at most, so much.

    Args:
        amounts: One number for each item, or `{index: amount}`. They may be negative.
        at_least: The least total allowed.
        at_most: The greatest total allowed. Give both for a range or an exact sum.
        name: What results and messages call it.
        once: Count each item once, however many copies of it are taken, or are in the bin.
        per_bin: It holds in each bin, and not in all together. A bin that costs something, or is
            of an unlimited kind, may stay empty even so.

    Raises:
        InputError: A value is not a number, or there is no limit.
    """

    _constraint: Constraint

    def __init__(
        self,
        amounts: Any,
        *,
        at_least: Any = None,
        at_most: Any = None,
        name: str = "",
        once: bool = False,
        per_bin: bool = False,
    ) -> None:
        about = f" of {quoted(name)}" if name else " of a requirement"
        if at_least is None and at_most is None:
            raise InputError(f"the total{about} has no limit; give at_least, at_most or both")
        length = None
        if isinstance(amounts, Mapping):
            items, scaled = _from_mapping(amounts, about)
        else:
            column = as_column(amounts, f"amounts{about}")
            every = scale(column, f"amounts{about}", lambda i: f"the amount{about} for item {i}")
            items = np.flatnonzero(every.units | every.rounded_down())
            scaled, length = every.at(items), len(every.units)
        constraint = Constraint(
            "",
            items,
            scaled,
            _limit(at_least, -np.inf, about),
            _limit(at_most, np.inf, about),
            ConstraintOrigin.ARRAYS,
            name=str(name),
            once=bool(once),
            per_bin=bool(per_bin),
            length=length,
        )
        self.__attrs_init__(constraint)

    @property
    def name(self) -> str:
        """What results and messages call it."""
        return self._constraint.name or self._constraint.text

    @property
    def once(self) -> bool:
        """Whether each item counts once, however many copies of it are taken."""
        return self._constraint.once

    @property
    def per_bin(self) -> bool:
        """Whether it holds in each bin."""
        return self._constraint.per_bin

    @property
    def at_least(self) -> Number | None:
        """The least total allowed, if there is one."""
        limit = self._constraint.at_least
        return None if limit is None else to_number(limit)

    @property
    def at_most(self) -> Number | None:
        """The greatest total allowed, if there is one."""
        limit = self._constraint.at_most
        return None if limit is None else to_number(limit)

    def __repr__(self) -> str:
        return f"Requirement({self._constraint.describe()!r})"


def _from_mapping(amounts: Mapping[Any, Any], about: str) -> tuple[Ints, Amounts]:
    for index in amounts:
        is_whole = type(index) is int or isinstance(index, np.integer)
        if not is_whole or not 0 <= index < 2**62:
            raise InputError(f"the keys{about} must be items' indices, not {quoted(index)}")
    items = np.array(list(amounts), np.int64)

    def describe(place: int) -> str:
        return f"the amount{about} for item {items[place]}"

    return items, scale(list(amounts.values()), f"amounts{about}", describe)


def _limit(value: Any, no_limit: float, about: str) -> Decimal | None:
    if value is None:
        return None
    if type(value) is not int and isinstance(value, numbers.Real) and value == no_limit:
        return None
    return single(value, f"the limit{about}")


def constraint_of(requirement: Requirement) -> Constraint:
    return requirement._constraint


def requirement_of(constraint: Constraint) -> Requirement:
    requirement = Requirement.__new__(Requirement)
    requirement.__attrs_init__(constraint)
    return requirement
