"""What `Instance` accepts, and what it says of the rest."""

import contextlib
from collections.abc import Sequence, Sized
from decimal import Decimal
from typing import Any

import numpy as np

from metaknap.errors import InputError, quoted
from metaknap.instance.amounts import Amounts, Ints, as_column, is_column, read_only, scale, single
from metaknap.instance.constraint import Constraint, ConstraintOrigin
from metaknap.instance.requirement import Requirement, constraint_of
from metaknap.instance.size_limits import (
    MAX_COPIES,
    MAX_OBJECTIVES,
    UNLIMITED,
    check_requirements,
    check_size,
)
from metaknap.instance.steps import ENDLESS


def length_of(column: Sized | Amounts) -> int:
    return len(column.units if isinstance(column, Amounts) else column)


def _rows_of(values: Any, plural: str, of_each: str) -> list[Any]:
    """From one row of numbers, a list of rows, or a data frame with a column for each."""
    rows = as_column(values, plural)
    if isinstance(rows, Amounts) or not len(rows) or not is_column(rows[0]):
        return [rows]
    if hasattr(values, "columns"):
        rows = [values[column] for column in values.columns]
    return [as_column(row, f"{plural} of each {of_each}") for row in rows]


def weight_rows(weights: Any) -> list[Any]:
    """One for each constraint."""
    has_no_rows = isinstance(weights, np.ndarray) and weights.ndim == 2 and not len(weights)
    if weights is None or has_no_rows:
        return []
    return _rows_of(weights, "weights", "constraint")


def profit_rows(profits: Any) -> list[Any]:
    """One for each objective."""
    rows = _rows_of(profits, "profits", "objective")
    if len(rows) > MAX_OBJECTIVES:
        raise InputError(f"{len(rows):,} objectives is past the limit of {MAX_OBJECTIVES}")
    lengths = {length_of(row) for row in rows}
    if len(lengths) > 1:
        raise InputError(f"the objectives have {min(lengths)} and {max(lengths)} profits")
    return rows


def count_items(
    weights: list[Any], names: Sized | None, quantities: Any, require: list[Any]
) -> int:
    """Where there are no profits to say."""
    lengths = [length_of(row) for row in weights]
    lengths += [len(each) for each in (names, quantities) if isinstance(each, Sized)]
    lengths += filter(None, (_as_constraint(each).length for each in require))
    if not lengths:
        raise InputError("nothing says how many items there are; give profits, weights or names")
    return lengths[0]


def as_list(value: Any) -> list[Any]:
    """From none, one or several."""
    if value is None:
        return []
    return list(value) if is_column(value) else [value]


def checked_capacities(capacity: Any, what: str = "the capacity") -> tuple[Decimal, ...]:
    capacities = tuple(single(value, what) for value in as_list(capacity))
    for value in capacities:
        if value < 0:
            raise InputError(f"{what} is negative ({value})")
    return capacities


def checked_constraints(require: Any, n_items: int, n_elements: int) -> tuple[Constraint, ...]:
    """The readers give constraints as they are, and only those may count shared elements."""
    given = as_list(require)
    check_requirements(len(given))
    constraints = tuple(map(_as_constraint, given))
    check_requirements(len(constraints), sum(len(each.items) for each in constraints))
    for number, each in enumerate(constraints):
        if each.length not in (None, n_items):
            text = quoted(each.describe(number))
            raise InputError(f"there are {n_items} profits but {each.length} amounts in {text}")
    # One look at all is far quicker than one at each.
    if constraints and np.concatenate([c.items for c in constraints]).max(initial=-1) >= n_items:
        _check_indices(constraints, n_items, n_elements)
    return constraints


def _as_constraint(given: object) -> Constraint:
    if isinstance(given, Requirement):
        return constraint_of(given)
    if not isinstance(given, Constraint):
        raise InputError(f"require takes Requirements, not {quoted(given)}; read() takes text")
    return given


def _check_indices(constraints: Sequence[Constraint], n_items: int, n_elements: int) -> None:
    for number, each in enumerate(constraints):
        end = n_items if each.origin is ConstraintOrigin.ARRAYS else n_items + n_elements
        if (each.items >= end).any():
            raise InputError(
                f"{quoted(each.describe(number))} has item {each.items.max()}, "
                f"but the indices run from 0 to {n_items - 1}"
            )


def checked_quantities(quantities: Any, n_items: int) -> Ints:
    if quantities is None:
        return np.broadcast_to(np.int64(1), n_items)  # It takes no memory.
    values = [quantities]
    if is_column(quantities):
        column = as_column(quantities, "quantities")
        values = column.tolist() if isinstance(column, np.ndarray) else column
        if len(values) != n_items:
            raise InputError(f"there are {n_items} profits but {len(values)} quantities")
    texts = [str(value) for value in values]
    known = {text: _quantity(text, texts) for text in dict.fromkeys(texts)}
    return np.broadcast_to(np.array([known[text] for text in texts], np.int64), n_items)


def _quantity(text: str, every: Sequence[str]) -> int:
    if text.lower() in ENDLESS:
        return UNLIMITED
    with contextlib.suppress(InputError):
        number = single(text, "")
        if 0 <= number <= MAX_COPIES and number % 1 == 0:
            return int(number)
    which = f" of item {every.index(text)}" if len(every) > 1 else ""
    raise InputError(
        f"the quantity{which} is {quoted(text)}, not a whole number "
        f"from 0 to the limit of {MAX_COPIES:,}, nor unlimited"
    )


def check_shapes(n: int, rows: list[Any], names: Sized | None) -> None:
    for row in rows:
        if length_of(row) != n:
            hint = "; give one row for each constraint" if len(rows) == n > 1 else ""
            raise InputError(f"there are {n} profits but {length_of(row)} weights{hint}")
    check_size(n, len(rows))
    if names is not None and len(names) != n:
        raise InputError(f"there are {n} profits but {len(names)} names")


def check_capacities(rows: int, capacities: Sized) -> None:
    if len(capacities) != rows:
        raise InputError(
            f"each constraint needs one capacity, but there are weights for {rows} "
            f"and capacities for {len(capacities)}"
        )


def scaled_column(
    values: Any, kind: str, where: str, names: Sequence[str] | None, noun: str = "item"
) -> Amounts:
    def describe(item: int) -> str:
        name = f" ({quoted(names[item])})" if names else ""
        return f"the {kind} of {noun} {item}{name}{where}"

    amounts = scale(values, f"{kind}s{where}", describe)
    if kind == "weight" and amounts.rounded_down().min(initial=0) < 0:
        first = np.flatnonzero(amounts.rounded_down() < 0)[:1]
        raise InputError(f"{describe(first[0])} is negative ({amounts.total(first)})")
    read_only(amounts.units)
    return amounts


def checked_senses(minimize: Any, count: int) -> tuple[bool, ...]:
    senses = list(minimize) if is_column(minimize) else [minimize] * count
    if len(senses) != count or not all(isinstance(each, bool | np.bool_) for each in senses):
        raise InputError(
            f"minimize must be True or False, for all objectives or each, not {quoted(minimize)}"
        )
    return tuple(map(bool, senses))
