"""A knapsack problem, as its user states it."""

import functools
import hashlib
import warnings
from collections.abc import Iterable, Mapping, Sequence, Set, Sized
from decimal import Decimal
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from metaknap.model.amounts import EXACT, Amounts, Number, scale, to_decimal, to_number
from metaknap.model.errors import InputError, RoundingWarning, quoted
from metaknap.model.limits import check_size


@attrs.frozen(init=False, eq=False, repr=False, slots=False)
class Instance:
    """Items with profits and weights, and a capacity for each row of weights.

    Lists, arrays and pandas columns all work, holding integers, floats, decimals or numbers
    as text. Decimals are exact: `0.1` and `0.2` fit in `0.3`.

    Args:
        profits: One number for each item.
        weights: One number for each item, or d such rows for d constraints.
        capacity: One number, or d of them.
        names: A name for each item.
        name: A name for the instance.
        optimum: The best profit possible, if it is known. The solver never reads it.

    Raises:
        InputError: A value is not a number, a weight is negative, or the shapes disagree.
    """

    names: tuple[str, ...] | None
    name: str
    optimum: Number | None
    _profits: Amounts
    _weights: tuple[Amounts, ...]
    _capacities: tuple[Decimal, ...]
    _stated: tuple[Amounts, ...]  # The profits and the weights, before `_for_search`.

    def __init__(
        self,
        profits: Any,
        weights: Any,
        capacity: Any,
        *,
        names: Iterable[object] | None = None,
        name: str = "",
        optimum: Any = None,
    ) -> None:
        profits, rows = _column(profits, "profits"), _weight_rows(weights)
        labels = None if names is None else tuple(map(str, names))
        capacities = _capacities(capacity)
        _check_shapes(_length(profits), rows, capacities, labels)
        scaled_profits = _scaled(profits, "profit", "", labels)
        scaled_weights = tuple(
            _scaled(row, "weight", f" in constraint {k}" if len(rows) > 1 else "", labels)
            for k, row in enumerate(rows)
        )
        known = None if optimum is None else to_number(_single(optimum, "the optimum"))
        stated = scaled_profits, *scaled_weights
        kept = _for_search(stated, capacities)
        self.__attrs_init__(labels, name, known, kept[0], kept[1:], capacities, stated)

    @property
    def n_items(self) -> int:
        """The number of items, n."""
        return len(self._profits.units)

    @property
    def n_constraints(self) -> int:
        """The number of constraints, d."""
        return len(self._weights)

    @functools.cached_property
    def profits(self) -> NDArray[Any]:
        """The profits `(n,)`, in the user's units."""
        return read_only(self._stated[0].values())

    @functools.cached_property
    def weights(self) -> NDArray[Any]:
        """The weights `(d, n)`, in the user's units."""
        return read_only(np.array([row.values() for row in self._stated[1:]]))

    @property
    def capacities(self) -> tuple[Number, ...]:
        """The d capacities, in the user's units."""
        return tuple(map(to_number, self._capacities))

    @property
    def capacity(self) -> Number | tuple[Number, ...]:
        """The capacity, or the d capacities where there are several."""
        return self.capacities[0] if self.n_constraints == 1 else self.capacities

    @functools.cached_property
    def fingerprint(self) -> str:
        """A hash of the numbers alone: the same problem has the same one in any file."""
        digest = hashlib.sha256(repr([str(c.normalize(EXACT)) for c in self._capacities]).encode())
        for column in self._stated:
            exact = [str(value.normalize(EXACT)) for value in column.unrounded or ()]
            digest.update(repr((column.places, exact)).encode())
            digest.update(column.units.astype("<i8").tobytes())
        return digest.hexdigest()[:32]

    def __repr__(self) -> str:
        return f"Instance({self.name!r}, {self.n_items} items, capacity {self.capacity})"


def exact_columns(instance: Instance) -> tuple[Amounts, ...]:
    """The profits, and then each row of weights."""
    return instance._stated


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    array.setflags(write=False)
    return array


def _is_column(values: object) -> bool:
    if isinstance(values, Amounts):
        return True
    unordered_or_text = isinstance(values, str | bytes | Mapping | Set)
    return isinstance(values, Iterable) and not unordered_or_text and getattr(values, "ndim", 1) > 0


def _column(values: Any, what: str) -> Any:
    if not _is_column(values):
        raise InputError(f"the {what} must be a list of numbers, not {quoted(values)}")
    if isinstance(values, np.ma.MaskedArray):  # A masked value becomes None, and is refused.
        return values.tolist()
    if hasattr(values, "__array__"):
        return np.asarray(values)
    return values if isinstance(values, Sequence | Amounts) else list(values)


def _length(column: Sized | Amounts) -> int:
    return len(column.units if isinstance(column, Amounts) else column)


def _weight_rows(weights: Any) -> list[Any]:
    rows = _column(weights, "weights")
    if isinstance(rows, Amounts) or not len(rows) or not _is_column(rows[0]):
        return [rows]
    if hasattr(weights, "columns"):  # A data frame has a column for each constraint.
        return [np.asarray(weights[column]) for column in weights.columns]
    return [_column(row, "weights of each constraint") for row in rows]


def _single(value: object, what: str) -> Decimal:
    try:
        return to_decimal(value)
    except InputError as error:
        raise InputError(f"{what} {error}") from None


def _capacities(capacity: Any) -> tuple[Decimal, ...]:
    given = capacity if _is_column(capacity) else [capacity]
    capacities = tuple(_single(value, "the capacity") for value in given)
    if negative := [value for value in capacities if value < 0]:
        raise InputError(f"the capacity is negative ({negative[0]})")
    return capacities


def _check_shapes(n: int, rows: list[Any], capacities: Sized, names: Sized | None) -> None:
    for row in rows:
        if _length(row) != n:
            hint = "; give one row for each constraint" if len(rows) == n > 1 else ""
            raise InputError(f"there are {n} profits but {_length(row)} weights{hint}")
    check_size(n, len(rows))
    if len(capacities) != len(rows):
        raise InputError(
            f"each constraint needs one capacity, but there are weights for {len(rows)} "
            f"and capacities for {len(capacities)}"
        )
    if names is not None and len(names) != n:
        raise InputError(f"there are {n} profits but {len(names)} names")


def _scaled(values: Any, kind: str, where: str, names: Sequence[str] | None) -> Amounts:
    def describe(item: int) -> str:
        return f"the {kind} of item {item}{f' ({quoted(names[item])})' if names else ''}{where}"

    amounts = scale(values, f"{kind}s{where}", describe)
    if kind == "weight" and len(negative := np.flatnonzero(amounts.rounded_down() < 0)):
        raise InputError(f"{describe(negative[0])} is negative ({amounts.total(negative[:1])})")
    read_only(amounts.units)
    return amounts


def _for_search(columns: tuple[Amounts, ...], capacities: Sequence[Decimal]) -> tuple[Amounts, ...]:
    """Where digits are too many, those of items that can never fit are given up first."""
    if not any(column.unrounded for column in columns):
        return columns
    limited = zip(columns[1:], capacities, strict=True)
    fits = np.all([[w <= capacity for w in row.decimals()] for row, capacity in limited], axis=0)
    kept = tuple(column.only(fits) for column in columns)
    for kind, amounts in zip(["profits", *["weights"] * len(capacities)], kept, strict=True):
        if amounts.unrounded:
            warnings.warn(
                f"the {kind} have too many digits to add exactly in 64 bits, so the search rounds "
                f"them to {amounts.places} decimal places; the answer fits and the bound holds, "
                "but round them yourself to have the optimum proven",
                RoundingWarning,
                stacklevel=3,
            )
    return kept
