"""Bins as their user states them: knapsacks, slots, machines, years."""

import decimal
import itertools
import math
import numbers
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import attrs
import numpy as np

from metaknap.errors import InputError, quoted
from metaknap.instance import checks
from metaknap.instance.amounts import EXACT, Amounts, as_column, is_column, single
from metaknap.instance.requirement import Requirement, revised, worded
from metaknap.instance.size_limits import MAX_BINS, MAX_COPIES, MAX_PLACEMENTS
from metaknap.kernels.numeric.arrays import Flags


@attrs.frozen(eq=False)
class Bin:
    """A kind of bin, for `Instance(bins=…)`. All but the capacity are given by keyword.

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


class Kind(NamedTuple):
    """A `Bin` that has been checked. Each `None` is no limit, or nothing of its own."""

    name: str
    number: int | None
    capacities: tuple[Decimal | None, ...]
    cost: Decimal
    profits: Amounts | None
    weights: tuple[Amounts, ...] | None
    takes: Flags | None
    fewest: int  # Items.
    most: int | None
    is_optional: bool  # Whether it may stay empty, whatever a bin that is used must hold.

    @property
    def is_plain(self) -> bool:
        """Whether it is no more than so many knapsacks."""
        own = self.profits, self.weights, self.takes, self.most
        has_capacities = bool(self.capacities) and None not in self.capacities
        is_free = self.number is not None and not self.cost
        return has_capacities and is_free and all(each is None for each in own)


class BinTypes(NamedTuple):
    """All of an instance's bins."""

    kinds: tuple[Kind, ...]
    weights: tuple[Amounts, ...]  # In a bin that has none of its own.
    given: tuple[Any, ...]  # As they were stated.

    @property
    def is_plain(self) -> bool:
        return all(kind.is_plain for kind in self.kinds)

    @property
    def changes_profit(self) -> bool:
        """Whether a choice's worth depends on where its items go."""
        return any(kind.cost or kind.profits is not None for kind in self.kinds)

    @property
    def n_limits(self) -> int:
        return len(self.kinds[0].capacities)

    def weights_in(self, kind: Kind) -> tuple[Amounts, ...]:
        return kind.weights or self.weights

    def each_bin(self) -> Iterator[int]:
        """The kind of each bin, but for the unlimited ones."""
        for index, kind in enumerate(self.kinds):
            yield from itertools.repeat(index, kind.number or 0)

    def for_another_profit(self, weights: tuple[Amounts, ...]) -> "BinTypes":
        """With no costs or profits. If it limits no weights itself, it gets these."""
        kinds = tuple(kind._replace(cost=Decimal(0), profits=None) for kind in self.kinds)
        if self.n_limits:
            return self._replace(kinds=kinds)
        return BinTypes(tuple(kind._replace(weights=None) for kind in kinds), weights, self.given)


def count_items(bins: Any, rows: Sequence[Any]) -> int:
    """Where the instance has no profits of its own."""
    stated = [each for each in _listed(bins) if isinstance(each, Bin)]
    own = (row for each in stated for row in checks.weight_rows(each.weights))
    others = (each.profits for each in stated if each.profits is not None)
    for column in itertools.chain(rows, own, others):
        return checks.length_of(as_column(column, "amounts"))
    raise InputError("the items have neither profits nor weights")


def _listed(bins: Any) -> tuple[Any, ...]:
    return tuple([bins] if isinstance(bins, Bin) else as_column(bins, "bins"))


def checked_fleet(
    bins: Any, weights: Sequence[Amounts], n: int, names: Any, require: Sequence[Requirement]
) -> BinTypes:
    """Knapsacks that are alike become one kind, unless any amounts are listed kind by kind."""
    if isinstance(bins, BinTypes):
        return bins
    given = _listed(bins)
    _check_number(len(given))
    own = (row for each in given if isinstance(each, Bin) for row in (each.profits, each.weights))
    may_merge = all(row is None for row in own) and not any(each._in_kinds for each in require)
    kinds: list[Kind] = []
    for number, each in enumerate(given):
        try:
            kind = _checked(each if isinstance(each, Bin) else Bin(each), n, names)
        except InputError as error:
            name = quoted(each.name) if isinstance(each, Bin) and each.name else number
            raise InputError(f"bin {name}: {error}" if isinstance(each, Bin) else error) from None
        if may_merge and kinds and _are_alike(last := kinds[-1], kind):
            kinds[-1] = last._replace(number=(last.number or 0) + (kind.number or 0))
        else:
            kinds.append(kind)
    _check_number(sum(kind.number or 1 for kind in kinds))
    fleet = BinTypes(_with_like_shapes(kinds, len(weights)), tuple(weights), given)
    if not fleet.is_plain and len(kinds) * n > MAX_PLACEMENTS:
        raise InputError(
            f"{n:,} items in {len(kinds):,} kinds of bin is past the limit of {MAX_PLACEMENTS:,}"
        )
    return fleet


def _check_number(count: int) -> None:
    if not 1 <= count <= MAX_BINS:
        raise InputError(f"there must be from 1 to {MAX_BINS:,} bins, not {count:,}")


def _are_alike(one: Kind, other: Kind) -> bool:
    are_plain = one.is_plain and other.is_plain
    return are_plain and (one.name, one.capacities) == (other.name, other.capacities)


def _checked(stated: Bin, n: int, names: Any) -> Kind:
    number = None if _is_endless(stated.number) else _whole(stated.number, "its number", 1)
    if (cost := single(stated.cost, "its cost")) < 0:
        raise InputError(f"its cost is negative ({cost})")
    fewest, most = 0, None if stated.count is None else _whole(stated.count, "its count", 0)
    if stated.exactly is not None:
        if most is not None and most < stated.exactly:
            raise InputError(f"it cannot hold exactly {stated.exactly}, and at most {most}")
        fewest = most = _whole(stated.exactly, "exactly", 0)
    listed = stated.capacity if is_column(stated.capacity) else [stated.capacity]
    capacities = [
        None if _is_endless(each) else checks.checked_capacities([each], "a bin's capacity")[0]
        for each in (() if stated.capacity is None else listed)
    ]
    rows = checks.weight_rows(stated.weights)
    weights = tuple(_column(row, "weight", n, names) for row in rows)
    return Kind(
        name=str(stated.name),
        number=number,
        capacities=tuple(capacities),
        cost=cost,
        profits=None if stated.profits is None else _column(stated.profits, "profit", n, names),
        weights=weights or None,
        takes=None if stated.takes is None else _flags(stated.takes, n),
        fewest=fewest,
        most=most,
        is_optional=number is None or bool(cost and not fewest),
    )


def _is_endless(value: object) -> bool:
    return isinstance(value, numbers.Real | Decimal) and value == math.inf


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


def _with_like_shapes(kinds: list[Kind], rows: int) -> tuple[Kind, ...]:
    """A bin with no capacity, beside others that have one, has no limit."""
    d = max(len(kind.capacities) for kind in kinds)
    for number, kind in enumerate(kinds):
        own_rows = len(kind.weights) if kind.weights else rows
        if kind.capacities and len(kind.capacities) != own_rows:
            raise InputError(
                f"bin {number} has {len(kind.capacities)} capacities for {own_rows} rows of weights"
            )
        if own_rows != (d or rows or own_rows):
            raise InputError(f"bin {number} has {own_rows} rows of weights, and not {d or rows}")
    return tuple(kind._replace(capacities=kind.capacities or (None,) * d) for kind in kinds)


def limits_beside(
    fleet: BinTypes, capacities: tuple[Decimal, ...]
) -> tuple[tuple[Amounts, ...], tuple[Decimal, ...], list[Requirement]]:
    """The weights and capacities of the choice as a whole, or requirements in their place."""
    if fleet.n_limits and capacities:
        raise InputError("give bins or a capacity; a limit on all bins together is a requirement")
    if fleet.is_plain:
        with decimal.localcontext(EXACT):
            each: list[Any] = [fleet.kinds[kind].capacities for kind in fleet.each_bin()]
            return fleet.weights, tuple(sum(row, Decimal(0)) for row in zip(*each, strict=True)), []
    if fleet.n_limits:
        return (), (), []
    if not any(kind.weights for kind in fleet.kinds):
        return fleet.weights, capacities, []
    rows = [fleet.weights_in(kind) for kind in fleet.kinds]
    for own in rows:
        checks.check_capacities(len(own), capacities)
    on_all = []
    for capacity, in_kinds in zip(capacities, zip(*rows, strict=True), strict=True):
        every = np.arange(len(in_kinds[0].units))
        total = worded(f"weight <= {capacity:f}", every, in_kinds[0], None, capacity)
        on_all.append(revised(total, in_kinds=in_kinds, is_firm=True))
    return (), (), on_all
