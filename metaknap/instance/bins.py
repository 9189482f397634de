"""Bins as their user states them: knapsacks, slots, machines, years."""

import decimal
import math
import numbers
from collections.abc import Sequence
from decimal import Decimal
from itertools import zip_longest
from typing import Any, NamedTuple

import attrs
import numpy as np

from metaknap.errors import InputError, quoted
from metaknap.instance import checks
from metaknap.instance.amounts import EXACT, Amounts, as_column, is_column, joined, single
from metaknap.instance.bin_types import BinType, BinTypes
from metaknap.instance.constraint import Constraint, ConstraintOrigin
from metaknap.instance.data import InstanceData
from metaknap.instance.size_limits import MAX_BINS, MAX_COPIES, MAX_PLACEMENTS
from metaknap.kernels.numeric.arrays import Flags


@attrs.frozen(eq=False)
class Bin:
    """A type of bin, for `Instance(bins=…)`. All but the capacity are given by keyword.

    Attributes:
        capacity: One number, or d of them, of which any may be `math.inf`. If no bin has one,
            the instance may have a `capacity` for all bins together.
        name: What results call it.
        number: How many there are, or `math.inf`.
        cost: It is paid for each that is used, and counts against the objective.
        profits: The items' profits in this bin, in place of the instance's.
        weights: Their weights in it, likewise.
        takes: A flag for each item: whether it may go in.
        count: The most items that it holds.
        exactly: It holds just so many. Of unlimited bins, only those that are used do.
        kerf: So much of the first capacity is lost between neighbouring pieces. With d
            capacities, it may be d numbers.
    """

    capacity: Any = None
    name: str = attrs.field(default="", kw_only=True)
    number: float = attrs.field(default=1, kw_only=True)
    cost: Any = attrs.field(default=0, kw_only=True)
    profits: Any = attrs.field(default=None, kw_only=True, repr=False)
    weights: Any = attrs.field(default=None, kw_only=True, repr=False)
    takes: Any = attrs.field(default=None, kw_only=True, repr=False)
    count: int | None = attrs.field(default=None, kw_only=True)
    exactly: int | None = attrs.field(default=None, kw_only=True)
    kerf: Any = attrs.field(default=0, kw_only=True)


def count_items(bins: Any, weight_rows: Sequence[Any]) -> int:
    """Where the instance has no profits of its own."""
    columns = list(weight_rows)
    for each in _listed(bins):
        if isinstance(each, Bin):
            columns += checks.weight_rows(each.weights)
            columns += [] if each.profits is None else [each.profits]
    if not columns:
        raise InputError("the items have neither profits nor weights")
    return checks.length_of(as_column(columns[0], "amounts"))


def _listed(bins: Any) -> tuple[Any, ...]:
    return tuple([bins] if isinstance(bins, Bin) else as_column(bins, "bins"))


def checked_bins(bins: Any, data: InstanceData, is_min_max: bool) -> BinTypes:
    """`data` is the rest of the instance."""
    n, weights = data.n_items, data.weights
    given = _listed(bins)
    _check_number(len(given))
    types = [_checked_type(each, number, n, data.names) for number, each in enumerate(given)]
    has_own_amounts = any(each.profits or each.weights for each in types)
    are_told_apart = any(each.by_bin_type or each.precedence for each in data.requirements)
    if not has_own_amounts and not are_told_apart:
        types = _merged(types)
    _check_number(sum(each.number or 1 for each in types))
    types = _with_like_shapes(types, len(weights))

    elements_weigh = any(row.units.any() for row in data.overlaps.weights)
    is_plain = all(each.is_plain for each in types) and not (is_min_max or elements_weigh)
    if not is_plain and len(types) * n > MAX_PLACEMENTS:
        raise InputError(
            f"{n:,} items in {len(types):,} types of bin is past the limit of {MAX_PLACEMENTS:,}"
        )
    return BinTypes(tuple(types), tuple(weights), given, is_plain, is_min_max)


def _check_number(count: int) -> None:
    if not 1 <= count <= MAX_BINS:
        raise InputError(f"there must be from 1 to {MAX_BINS:,} bins, not {count:,}")


def _merged(types: list[BinType]) -> list[BinType]:
    """Plain knapsacks that are alike, and stand together, become one type."""
    merged = types[:1]
    for each in types[1:]:
        last = merged[-1]
        are_alike = (last.name, last.capacities) == (each.name, each.capacities)
        if are_alike and last.is_plain and each.is_plain:
            merged[-1] = last._replace(number=(last.number or 0) + (each.number or 0))
        else:
            merged.append(each)
    return merged


def _checked_type(given: Any, number: int, n: int, names: Any) -> BinType:
    if not isinstance(given, Bin):
        return _type_of(Bin(given), n, names)
    try:
        return _type_of(given, n, names)
    except InputError as error:
        raise InputError(f"bin {quoted(given.name) if given.name else number}: {error}") from None


def _type_of(stated: Bin, n: int, names: Any) -> BinType:
    number = None if _is_endless(stated.number) else _whole(stated.number, "its number", 1)
    cost = single(stated.cost, "its cost")
    if cost < 0:
        raise InputError(f"its cost is negative ({cost})")

    fewest = 0
    most = None if stated.count is None else _whole(stated.count, "its count", 0)
    if stated.exactly is not None:
        if most is not None and most < stated.exactly:
            raise InputError(f"it cannot hold exactly {stated.exactly}, and at most {most}")
        fewest = most = _whole(stated.exactly, "exactly", 0)

    weights = [_column(row, "weight", n, names) for row in checks.weight_rows(stated.weights)]
    capacities = tuple(map(_capacity, checks.as_list(stated.capacity)))
    return BinType(
        name=str(stated.name),
        number=number,
        capacities=capacities,
        cost=cost,
        profits=None if stated.profits is None else _column(stated.profits, "profit", n, names),
        weights=tuple(weights) or None,
        takes=None if stated.takes is None else _flags(stated.takes, n),
        fewest=fewest,
        most=most,
        is_optional=number is None or (cost > 0 and fewest == 0),
        kerfs=_kerfs(stated.kerf, capacities),
    )


def _kerfs(given: Any, capacities: tuple[Decimal | None, ...]) -> tuple[Decimal, ...]:
    listed = list(given) if is_column(given) else [given, *[0] * (len(capacities) - 1)]
    kerfs = tuple(single(value, "its kerf") for value in listed)
    if not any(kerfs):
        return ()
    if min(kerfs) < 0:
        raise InputError(f"its kerf is negative ({min(kerfs)})")
    if capacities and len(kerfs) != len(capacities):
        raise InputError(f"it has {len(kerfs)} kerfs for {len(capacities)} capacities")
    if any(kerf and limit is None for kerf, limit in zip_longest(kerfs, capacities)):
        raise InputError("it has a kerf, but no capacity to take it from")
    return kerfs


def _is_endless(value: object) -> bool:
    return isinstance(value, numbers.Real | Decimal) and value == math.inf


def _capacity(value: object) -> Decimal | None:
    if _is_endless(value):
        return None
    return checks.checked_capacities([value], "a bin's capacity")[0]


def _whole(value: Any, what: str, least: int) -> int:
    if isinstance(value, numbers.Real) and least <= float(value) <= MAX_COPIES and not value % 1:
        return int(float(value))
    raise InputError(f"{what} must be a whole number of at least {least}, not {quoted(value)}")


def _column(values: Any, what: str, n: int, names: Any) -> Amounts:
    column = as_column(values, f"{what}s")
    if checks.length_of(column) != n:
        raise InputError(f"it has {checks.length_of(column)} {what}s for {n} items")
    return checks.scaled_column(column, what, "", names)


def _flags(values: Any, n: int) -> Flags:
    flags = np.array(as_column(values, "flags of takes"))
    if flags.shape != (n,) or not np.isin(flags, (0, 1)).all():
        raise InputError(f"takes must be True or False for each of the {n} items")
    return flags.astype(bool)


def _with_like_shapes(types: list[BinType], n_rows: int) -> list[BinType]:
    """A bin with no capacity, beside others that have one, has no limit."""
    n_capacities = max(len(each.capacities) for each in types)
    expected = n_capacities or n_rows
    for number, each in enumerate(types):
        own_rows = len(each.weights) if each.weights else n_rows
        if each.capacities and len(each.capacities) != own_rows:
            raise InputError(
                f"bin {number} has {len(each.capacities)} capacities for {own_rows} rows of weights"
            )
        if expected and own_rows != expected:
            raise InputError(f"bin {number} has {own_rows} rows of weights, and not {expected}")
    no_limits = (None,) * n_capacities
    return [each._replace(capacities=each.capacities or no_limits) for each in types]


class JointLimits(NamedTuple):
    """Those on all the bins together."""

    weights: tuple[Amounts, ...] = ()
    capacities: tuple[Decimal, ...] = ()
    constraints: tuple[Constraint, ...] = ()  # For capacities whose weights depend on the bin.


def joint_limits(bins: BinTypes, data: InstanceData) -> JointLimits:
    """`data` has the capacities that the user gave beside the bins."""
    capacities = data.capacities
    if bins.n_capacities and capacities:
        raise InputError("give bins or a capacity; a limit on all bins together is a requirement")
    if bins.is_plain:
        with decimal.localcontext(EXACT):
            totals = [sum(row, Decimal(0)) for row in zip(*bins.plain_capacities(), strict=True)]
        return JointLimits(bins.weights, tuple(totals))
    if bins.n_capacities:
        return JointLimits()
    if not any(each.weights for each in bins.types):
        return JointLimits(bins.weights, capacities)

    weights = [bins.weights_in(each) for each in bins.types]
    for rows in weights:
        checks.check_capacities(len(rows), capacities)
    constraints = []
    for row, capacity in enumerate(capacities):
        of_elements = data.overlaps.weights_in(row)
        by_type = tuple(rows[row] for rows in weights)
        if data.overlaps.n_elements:
            by_type = tuple(joined([own, of_elements], "weights") for own in by_type)
        constraint = Constraint(
            f"weight <= {capacity:f}",
            np.arange(len(by_type[0].units)),
            by_type[0],
            None,
            capacity,
            ConstraintOrigin.CAPACITY,
            by_bin_type=by_type,
        )
        constraints.append(constraint)
    return JointLimits(constraints=tuple(constraints))
