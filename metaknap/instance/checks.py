"""What `Instance` accepts, and what it says of the rest."""

import contextlib
import warnings
from collections.abc import Sequence, Sized
from decimal import Decimal
from typing import Any

import numpy as np

from metaknap.errors import InputError, RoundingWarning, quoted
from metaknap.instance.amounts import Amounts, Ints, as_column, is_column, read_only, scale, single
from metaknap.instance.requirement import Requirement, text_of
from metaknap.instance.size_limits import (
    MAX_COPIES,
    MAX_OBJECTIVES,
    UNLIMITED,
    check_requirements,
    check_size,
)


def length_of(column: Sized | Amounts) -> int:
    return len(column.units if isinstance(column, Amounts) else column)


def weight_rows(weights: Any) -> list[Any]:
    if weights is None or (
        isinstance(weights, np.ndarray) and weights.shape[:1] == (0,) and weights.ndim == 2
    ):
        return []
    rows = as_column(weights, "weights")
    if isinstance(rows, Amounts) or not len(rows) or not is_column(rows[0]):
        return [rows]
    if hasattr(weights, "columns"):  # A data frame has a column for each constraint.
        return [np.asarray(weights[column]) for column in weights.columns]
    return [as_column(row, "weights of each constraint") for row in rows]


def checked_capacities(capacity: Any, what: str = "the capacity") -> tuple[Decimal, ...]:
    given = [] if capacity is None else capacity if is_column(capacity) else [capacity]
    capacities = tuple(single(value, what) for value in given)
    if negative := [value for value in capacities if value < 0]:
        raise InputError(f"{what} is negative ({negative[0]})")
    return capacities


def checked_requirements(require: Any, n: int, elements: int) -> tuple[Requirement, ...]:
    """Only one that was read from words may count elements, whose indices follow the items'."""
    listed = tuple(require) if is_column(require) else () if require is None else (require,)
    check_requirements(len(listed))
    for number, each in enumerate(listed):
        if not isinstance(each, Requirement):
            raise InputError(f"require takes Requirements, not {quoted(each)}; read() takes text")
        if each._length not in (None, n):
            raise InputError(
                f"there are {n} profits but {each._length} amounts in "
                f"{quoted(text_of(each, number))}"
            )
    check_requirements(len(listed), sum(len(each._items) for each in listed))
    items = np.concatenate([each._items for each in listed]) if listed else ()
    for number, each in enumerate(listed if len(items) and np.max(items) >= n else ()):
        if (each._items >= n + (elements if each._text else 0)).any():
            raise InputError(
                f"{quoted(text_of(each, number))} has item {each._items.max()}, "
                f"but the indices run from 0 to {n - 1}"
            )
    return listed


def checked_quantities(quantities: Any, n: int) -> Ints | None:
    if quantities is None:
        return None
    values = as_column(quantities, "quantities") if is_column(quantities) else [quantities]
    if is_column(quantities) and len(values) != n:
        raise InputError(f"there are {n} profits but {len(values)} quantities")
    listed = values.tolist() if isinstance(values, np.ndarray) else values
    known = {value: _quantity(value, listed) for value in dict.fromkeys(map(str, listed))}
    most = np.broadcast_to(np.array([known[str(value)] for value in listed], np.int64), n).copy()
    return None if (most == 1).all() else most


def _quantity(text: str, every: Sequence[Any]) -> int:
    if text.lower() in ("inf", "infinity", "unlimited"):
        return UNLIMITED
    with contextlib.suppress(InputError):
        if 0 <= (number := single(text, "")) <= MAX_COPIES and number % 1 == 0:
            return int(number)
    which = f" of item {list(map(str, every)).index(text)}" if len(every) > 1 else ""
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
        return f"the {kind} of {noun} {item}{f' ({quoted(names[item])})' if names else ''}{where}"

    amounts = scale(values, f"{kind}s{where}", describe)
    if kind == "weight" and (down := amounts.rounded_down()).min(initial=0) < 0:
        negative = np.flatnonzero(down < 0)
        raise InputError(f"{describe(negative[0])} is negative ({amounts.total(negative[:1])})")
    read_only(amounts.units)
    return amounts


def for_search(columns: tuple[Amounts, ...], capacities: Sequence[Decimal]) -> tuple[Amounts, ...]:
    """Where digits are too many, those of items that can never fit are given up first."""
    if not any(column.unrounded for column in columns):
        return columns
    limited = zip(columns[1:], capacities, strict=True)
    fits = np.ones(len(columns[0].units), bool)
    for row, capacity in limited:
        fits &= [weight <= capacity for weight in row.decimals()]
    kept = tuple(column.only(fits) for column in columns)
    for kind, amounts in zip(["profits", *["weights"] * len(capacities)], kept, strict=True):
        warn_of_rounding(amounts, kind)
    return kept


def warn_of_rounding(amounts: Amounts, kind: str) -> None:
    if amounts.unrounded:
        warnings.warn(
            f"the {kind} have too many digits to add exactly in 64 bits, so the search rounds "
            f"them to {amounts.places} decimal places; the answer fits and the bound holds, "
            "but round them yourself to have the optimum proven",
            RoundingWarning,
            stacklevel=4,
        )


def profit_rows(profits: Any) -> list[Any]:
    """One for each objective."""
    rows = as_column(profits, "profits")
    if isinstance(rows, Amounts) or not len(rows) or not is_column(rows[0]):
        return [rows]
    if hasattr(profits, "columns"):
        rows = [profits[column] for column in profits.columns]
    rows = [as_column(row, "profits of each objective") for row in rows]
    if len(rows) > MAX_OBJECTIVES:
        raise InputError(f"{len(rows):,} objectives is past the limit of {MAX_OBJECTIVES}")
    if len(lengths := set(map(length_of, rows))) > 1:
        raise InputError(f"the objectives have {min(lengths)} and {max(lengths)} profits")
    return rows


def checked_senses(minimize: Any, count: int) -> tuple[bool, ...]:
    senses = list(minimize) if is_column(minimize) else [minimize] * count
    if len(senses) != count or not all(isinstance(each, bool | np.bool_) for each in senses):
        raise InputError(
            f"minimize must be True or False, for all objectives or each, not {quoted(minimize)}"
        )
    return tuple(map(bool, senses))
