"""Every limit that depends on where the items go, and the profits that do, in whole numbers."""

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from metaknap.errors import InputError
from metaknap.instance.amounts import EXACT, Amounts, joined, scale
from metaknap.instance.bins import BinTypes
from metaknap.instance.requirement import Requirement, is_about_bins, text_of, worded
from metaknap.kernels.numeric.arrays import Flags, Ints

Ends = list[int | None]  # For each kind of bin.


class Limit(NamedTuple):
    """On a total in each bin, or in all together."""

    items: Ints
    amounts: Ints  # (kinds, items), or one row for all kinds.
    at_least: Ends
    at_most: Ends
    is_per_bin: bool


class Money(NamedTuple):
    """In units of the objective, and as gains, whether it is to be great or small."""

    best: Amounts  # Each item's profit in the bin that suits it best.
    losses: Ints  # (kinds, items): how much less it gains in each kind.
    costs: Ints


def allowed(fleet: BinTypes, n: int) -> Flags:
    """`(kinds, items)`: which may go where."""
    return np.array([np.ones(n, bool) if k.takes is None else k.takes for k in fleet.kinds])


def money_of(fleet: BinTypes, profits: Amounts, minimize: bool) -> Money:
    n, sign = len(profits.units), -1 if minimize else 1
    own = [profits if kind.profits is None else kind.profits for kind in fleet.kinds]
    costs = scale([kind.cost for kind in fleet.kinds], "costs", str)
    whole = _in_one_unit([*own, costs], "profits and costs")
    gains, may_go = sign * whole.units[: n * len(own)].reshape(-1, n), allowed(fleet, n)
    best = np.where(may_go, gains, gains.min(axis=0)).max(axis=0)
    return Money(
        Amounts(sign * best, whole.places), (best - gains) * may_go, whole.units[-len(own) :]
    )


def limits_of(fleet: BinTypes, require: Sequence[Requirement], n: int) -> list[Limit]:
    """The capacities, the count if it is limited, and the requirements that speak of bins."""
    kinds, every, limits = fleet.kinds, np.arange(n), []
    has_own_weights = any(kind.weights for kind in kinds)
    for k in range(fleet.n_limits):
        rows = [fleet.weights_in(kind)[k] for kind in (kinds if has_own_weights else kinds[:1])]
        capacities = [kind.capacities[k] for kind in kinds]
        limits.append(_limit(every, rows, [None] * len(kinds), capacities, True, "weights"))
    if any(kind.most is not None for kind in kinds):
        ends: tuple[Ends, Ends] = [k.fewest or None for k in kinds], [k.most for k in kinds]
        limits.append(Limit(every, np.ones((1, n), np.int64), *ends, True))
    for each in filter(is_about_bins, require):
        low, high = [each._at_least] * len(kinds), [each._at_most] * len(kinds)
        if each.per_bin and each._in_kinds:  # It says nothing of a bin that its where leaves out.
            low = [None if own is None else each._at_least for own in each._in_kinds]
            high = [None if own is None else each._at_most for own in each._in_kinds]
        nothing = Amounts(0 * each._items, 0)
        rows = [nothing if own is None else own for own in each._in_kinds] or [each._amounts]
        limits.append(_limit(each._items, rows, low, high, each.per_bin, text_of(each)))
    return limits


def _limit(
    items: Ints,
    rows: Sequence[Amounts],
    at_least: Sequence[Decimal | None],
    at_most: Sequence[Decimal | None],
    is_per_bin: bool,
    what: str,
) -> Limit:
    whole = _in_one_unit(rows, f"amounts of {what}")
    low = [None if x is None else math.ceil(x.scaleb(whole.places, EXACT)) for x in at_least]
    high = [None if x is None else whole.floor(x) for x in at_most]
    return Limit(items, whole.units.reshape(len(rows), len(items)), low, high, is_per_bin)


def _in_one_unit(parts: Sequence[Amounts], what: str) -> Amounts:
    whole = joined(parts, what)
    if whole.unrounded or np.abs(whole.units).sum(dtype=float) > 2**61:
        raise InputError(f"the {what} have too many digits for bins that differ; round them")
    return whole


def extremes(limit: Limit, may_go: Flags) -> tuple[Ints, Ints]:
    """Each item's least and greatest amount, over the kinds that it may go in."""
    amounts, may_go = limit.amounts, may_go[:, limit.items]
    if len(amounts) == 1:
        return amounts[0], amounts[0]
    least = np.where(may_go, amounts, amounts.max(axis=0)).min(axis=0)
    return least, np.where(may_go, amounts, amounts.min(axis=0)).max(axis=0)


def relaxed(fleet: BinTypes, limits: Sequence[Limit], n: int) -> Iterator[Requirement]:
    """What follows for the choice of items alone, wherever they go."""
    may_go = allowed(fleet, n)
    for limit in limits:
        least, most = extremes(limit, may_go)
        low, high = limit.at_least[0], limit.at_most[0]
        if limit.is_per_bin:
            low, high = _in_all(fleet, limit.at_least, -1), _in_all(fleet, limit.at_most, 1)
        if np.array_equal(least, most) and (low, high) != (None, None):
            yield on_items(limit.items, least, low, high)
            continue
        if high is not None:
            yield on_items(limit.items, least, None, high)
        if low is not None:
            yield on_items(limit.items, most, low, None)
    if len(homeless := np.flatnonzero(~may_go.any(axis=0))):
        yield on_items(homeless, np.ones_like(homeless), None, 0)


def _in_all(fleet: BinTypes, ends: Ends, outwards: int) -> int | None:
    """The sum of one limit over all bins. One that stays empty may count 0 instead."""
    total = 0
    for kind, end in zip(fleet.kinds, ends, strict=True):
        if end is None or (kind.number is None and outwards * end > 0):
            return None
        if not kind.is_optional or outwards * end > 0:
            total += (kind.number or 0) * end
    return total


def on_items(items: Ints, amounts: Ints, at_least: int | None, at_most: int | None) -> Requirement:
    low, high = (None if end is None else Decimal(end) for end in (at_least, at_most))
    return worded("the room in the bins", items, Amounts(amounts, 0), low, high)
