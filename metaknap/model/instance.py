"""A knapsack problem, as its user states it."""

import contextlib
import functools
import hashlib
import warnings
from collections.abc import Iterable, Sequence, Sized
from decimal import Decimal
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from metaknap.model.amounts import (
    EXACT,
    Amounts,
    Ints,
    Number,
    as_column,
    is_column,
    scale,
    single,
    to_number,
)
from metaknap.model.errors import InputError, RoundingWarning, quoted
from metaknap.model.limits import MAX_COPIES, check_requirements, check_size
from metaknap.model.requirement import Requirement, text_of, worded

UNLIMITED = 2**62


@attrs.frozen(init=False, eq=False, repr=False, slots=False)
class Instance:
    """Items with profits and weights, and a capacity for each row of weights.

    Lists, arrays and pandas columns all work, holding integers, floats, decimals or numbers
    as text. Decimals are exact: `0.1` and `0.2` fit in `0.3`.

    Args:
        profits: One number for each item. With `minimize` they are costs.
        weights: One number for each item, or d such rows for d constraints.
        capacity: One number, or d of them. With requirements, both may be left out.
        names: A name for each item.
        name: A name for the instance.
        optimum: The best profit possible, if it is known. The solver never reads it.
        quantities: The most copies of each item, or one number for all. `math.inf` is no limit.
        require: `Requirement`s that every answer must meet.
        minimize: Look for the least total of `profits`, and not the greatest.

    Raises:
        InputError: A value is not a number, a weight is negative, or the shapes disagree.
    """

    names: tuple[str, ...] | None
    name: str
    optimum: Number | None
    require: tuple[Requirement, ...]
    minimize: bool
    _columns: tuple[Amounts, ...]  # The profits, and then each row of weights.
    _searched: tuple[Amounts, ...]  # The same, after `_for_search`.
    _capacities: tuple[Decimal, ...]
    _quantities: Ints | None  # None where each is 1.
    _labels: tuple[str, ...]  # Of the rows of weights.

    def __init__(
        self,
        profits: Any,
        weights: Any = None,
        capacity: Any = None,
        *,
        names: Iterable[object] | None = None,
        name: str = "",
        optimum: Any = None,
        quantities: Any = None,
        require: Iterable[Requirement] | Requirement = (),
        minimize: bool = False,
    ) -> None:
        profits, rows = as_column(profits, "profits"), _weight_rows(weights)
        labels = None if names is None else tuple(map(str, names))
        capacities, n = _capacities(capacity), _length(profits)
        _check_shapes(n, rows, capacities, labels)
        requirements = _requirements(require, n)
        if not isinstance(minimize, bool | np.bool_):
            raise InputError(f"minimize must be True or False, not {quoted(minimize)}")
        columns = (
            _scaled(profits, "profit", "", labels),
            *(
                _scaled(row, "weight", f" in constraint {k}" if len(rows) > 1 else "", labels)
                for k, row in enumerate(rows)
            ),
        )
        self.__attrs_init__(
            labels,
            name,
            None if optimum is None else to_number(single(optimum, "the optimum")),
            requirements,
            bool(minimize),
            columns,
            _for_search(columns, capacities),
            capacities,
            _quantities(quantities, n),
            ("weight",) if len(rows) == 1 else tuple(f"weight {k + 1}" for k in range(len(rows))),
        )

    @property
    def n_items(self) -> int:
        """The number of items, n."""
        return len(self._columns[0].units)

    @property
    def n_constraints(self) -> int:
        """The number of constraints, d."""
        return len(self._capacities)

    @functools.cached_property
    def profits(self) -> NDArray[Any]:
        """The profits `(n,)`, in the user's units."""
        return read_only(self._columns[0].values())

    @functools.cached_property
    def weights(self) -> NDArray[Any]:
        """The weights `(d, n)`, in the user's units."""
        return read_only(
            np.array([row.values() for row in self._columns[1:]]).reshape(
                self.n_constraints, self.n_items
            )
        )

    @property
    def capacities(self) -> tuple[Number, ...]:
        """The d capacities, in the user's units."""
        return tuple(map(to_number, self._capacities))

    @property
    def capacity(self) -> Number | tuple[Number, ...]:
        """The capacity, or the d capacities where there are several."""
        return self.capacities[0] if self.n_constraints == 1 else self.capacities

    @functools.cached_property
    def quantities(self) -> NDArray[Any]:
        """The most copies of each item `(n,)`, as floats if any is unlimited."""
        most = np.ones(self.n_items, np.int64) if self._quantities is None else self._quantities
        return read_only(np.where(most == UNLIMITED, np.inf, most) if UNLIMITED in most else most)

    @functools.cached_property
    def fingerprint(self) -> str:
        """A hash of the numbers alone: the same problem has the same one in any file."""
        digest = hashlib.sha256(repr([str(c.normalize(EXACT)) for c in self._capacities]).encode())
        if not is_plain(self):
            digest.update(repr(self.minimize).encode() + self.quantities.astype("<f8").tobytes())
        for each in self.require:
            limits = [
                x if x is None else str(x.normalize(EXACT)) for x in (each._at_least, each._at_most)
            ]
            digest.update(repr((limits, each.once)).encode() + each._items.astype("<i8").tobytes())
        for column in (*self._columns, *(each._amounts for each in self.require)):
            exact = [str(value.normalize(EXACT)) for value in column.unrounded or ()]
            digest.update(repr((column.places, exact)).encode())
            digest.update(column.units.astype("<i8").tobytes())
        return digest.hexdigest()[:32]

    def __repr__(self) -> str:
        return f"Instance({self.name!r}, {self.n_items} items, capacity {self.capacity})"


def is_plain(instance: Instance) -> bool:
    """Whether it is the classic problem: the most profit, from single items, within capacities."""
    has_extras = instance.require or instance.minimize or instance._quantities is not None
    return bool(instance._capacities) and not has_extras


def labelled(instance: Instance, labels: Sequence[str]) -> Instance:
    """With the names that its file gives to the rows of weights."""
    object.__setattr__(instance, "_labels", tuple(labels))
    return instance


def exact_capacities(instance: Instance) -> tuple[Decimal, ...]:
    return instance._capacities


def weight_labels(instance: Instance) -> tuple[str, ...]:
    return instance._labels


def constraints(instance: Instance) -> list[Requirement]:
    """The capacities as requirements too, and then the requirements."""
    every, limited = (
        np.arange(instance.n_items),
        zip(instance._labels, instance._columns[1:], instance._capacities, strict=True),
    )
    return [
        *(worded(f"{label} <= {c:f}", every, row, None, c) for label, row, c in limited),
        *instance.require,
    ]


def exact_columns(instance: Instance) -> tuple[Amounts, ...]:
    """The profits, and then each row of weights."""
    return instance._columns


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    array.setflags(write=False)
    return array


def _length(column: Sized | Amounts) -> int:
    return len(column.units if isinstance(column, Amounts) else column)


def _weight_rows(weights: Any) -> list[Any]:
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


def _capacities(capacity: Any) -> tuple[Decimal, ...]:
    given = [] if capacity is None else capacity if is_column(capacity) else [capacity]
    capacities = tuple(single(value, "the capacity") for value in given)
    if negative := [value for value in capacities if value < 0]:
        raise InputError(f"the capacity is negative ({negative[0]})")
    return capacities


def _requirements(require: Any, n: int) -> tuple[Requirement, ...]:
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
    items = np.concatenate([each._items for each in listed]) if listed else ()
    check_requirements(len(listed), len(items))
    if len(items) and np.max(items) >= n:
        number, each = next(pair for pair in enumerate(listed) if (pair[1]._items >= n).any())
        raise InputError(
            f"{quoted(text_of(each, number))} has item {each._items.max()}, "
            f"but the indices run from 0 to {n - 1}"
        )
    return listed


def _quantities(quantities: Any, n: int) -> Ints | None:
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
    fits = np.ones(len(columns[0].units), bool)
    for row, capacity in limited:
        fits &= [weight <= capacity for weight in row.decimals()]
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
