"""From an instance's bins to the arrays that kernels place parcels by."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from metaknap.errors import InputError
from metaknap.instance.amounts import read_only
from metaknap.instance.bin_limits import Ends, Limit, Money, allowed, extremes
from metaknap.instance.bins import BinTypes
from metaknap.instance.size_limits import MAX_ENTRIES, MAX_TOTAL
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints
from metaknap.kernels.state.bin_assignment import BARRED, Placing
from metaknap.kernels.state.bins import Bins
from metaknap.kernels.state.rows import grouped


class BinLayout(NamedTuple):
    """The bins as the search has them: a definite number of each kind, and limits in 64 bits."""

    numbers: Ints
    is_needed: Flags  # Whether a kind's lower limits hold even if it is empty.
    costs: Ints
    losses: Ints  # (kinds, items), or one row for all kinds. It is `BARRED` where one may not go.
    limits: list[Limit]  # Those on each bin come first, and every end is a number.
    copies: Ints  # The most of each item.
    offset: int  # No choice loses more than this to its bins.
    differs: bool  # Whether they are more than knapsacks.

    @property
    def n_per_bin(self) -> int:
        return sum(limit.is_per_bin for limit in self.limits)


def plain_layout(fleet: BinTypes, sizes: Ints, capacities: Ints, copies: Ints) -> BinLayout:
    """`sizes` is `(n, d)`, and `capacities` `(bins, d)`."""
    numbers = np.array([kind.number for kind in fleet.kinds], np.int64)
    every, firsts = np.arange(len(sizes)), numbers.cumsum() - numbers
    limits = [
        Limit(every, row[None], [0] * len(numbers), ends.tolist(), True)
        for row, ends in zip(sizes.T, capacities[firsts].T, strict=True)
    ]
    losses = np.zeros((1, len(sizes)), np.int64)
    return BinLayout(numbers, numbers > 0, 0 * numbers, losses, limits, copies, 0, False)


def layout_of(
    fleet: BinTypes, limits: Sequence[Limit], money: Money | None, copies: Ints
) -> BinLayout:
    may_go, kinds = allowed(fleet, len(copies)), fleet.kinds
    ordered = sorted(limits, key=lambda limit: not limit.is_per_bin)
    closed = [_closed(limit, copies) for limit in ordered]
    for limit in (each for each in closed if each.is_per_bin and (each.amounts >= 0).all()):
        may_go[:, limit.items] &= limit.amounts <= np.array(limit.at_most)[:, None]
    numbers = np.array(
        [kind.number or _enough(k, closed, copies * may_go[k]) for k, kind in enumerate(kinds)]
    )
    cells = int(numbers.sum()) * max(len(closed), 1)
    if max(cells, len(kinds) * sum(len(limit.items) for limit in closed)) > MAX_ENTRIES:
        raise InputError(f"the bins' limits have over {MAX_ENTRIES:,} amounts; allow fewer bins")
    losses, costs = (money.losses, money.costs) if money else (0 * may_go, 0 * numbers)
    offset = losses.max(axis=0).astype(object) @ copies + costs.astype(object) @ numbers
    if money and offset + np.abs(money.best.units).astype(object) @ copies > MAX_TOTAL // 4:
        raise InputError("the profits and costs have too many digits for bins that differ")
    is_needed = np.array([not kind.is_optional for kind in kinds])
    losses = np.where(may_go, losses, BARRED).astype(np.int64)
    return BinLayout(numbers, is_needed, costs, losses, closed, copies, int(offset), True)


def _closed(limit: Limit, copies: Ints) -> Limit:
    """No limit, or one beyond all reach, becomes the most that the items can come to."""
    amounts, counts = limit.amounts, copies[limit.items].astype(object)
    least = int(np.minimum(amounts, 0).min(axis=0).astype(object) @ counts)
    most = int(np.maximum(amounts, 0).max(axis=0).astype(object) @ counts)
    if most - least > MAX_TOTAL // 4:
        raise InputError("the amounts have too many digits for bins that differ; round them")

    def within(ends: Ends, default: int, low: int, high: int) -> Ends:
        return [default if end is None else min(max(end, low), high) for end in ends]

    return limit._replace(
        at_least=within(limit.at_least, least, least, most + 1),
        at_most=within(limit.at_most, most, least - 1, most),
    )


def _enough(kind: int, limits: Sequence[Limit], copies: Ints) -> int:
    """So many bins of an unlimited kind lose no optimum.

    Two bins that are at most half full in every limit could as well be one.
    """
    over_half = 0
    for limit in (each for each in limits if each.is_per_bin):
        amounts, most = limit.amounts[min(kind, len(limit.amounts) - 1)], limit.at_most[kind] or 0
        if (amounts < 0).any():
            return max(int(copies.sum()), 1)
        over_half += 2 * int(amounts @ copies[limit.items]) // max(most, 1)
    return max(min(int(copies.sum()), over_half + 1), 1)


def view_of(layout: BinLayout, d: int) -> tuple[Ints, Ints]:
    """As plain bins that hold no less: the items' sizes `(n, d)`, and capacities `(bins, d)`."""
    n, may_go = len(layout.copies), layout.losses != BARRED
    if not d:
        return np.ones((n, 1), np.int64), np.full((layout.numbers.sum(), 1), layout.copies.sum())
    sizes = np.column_stack([extremes(limit, may_go)[0] for limit in layout.limits[:d]])
    capacities = np.array([limit.at_most for limit in layout.limits[:d]], np.int64).T
    return sizes, np.repeat(capacities, layout.numbers, axis=0)


def placing_of(layout: BinLayout, bins: Bins, owners: Ints, is_certain: Flags) -> Placing:
    limits, n, kinds = layout.limits, len(layout.copies), len(layout.numbers)
    tables, per_bin = len(layout.losses), layout.n_per_bin
    keys, numbers, amounts = [np.arange(0)], [np.arange(0)], [np.arange(0)]
    for number, limit in enumerate(limits):
        table, place = np.nonzero(np.broadcast_to(limit.amounts, (tables, len(limit.items))))
        keys.append(table * n + limit.items[place])
        numbers.append(np.full(len(place), number))
        amounts.append(limit.amounts[np.minimum(table, len(limit.amounts) - 1), place])
    starts, order = grouped(np.concatenate(keys), tables * n)
    at_least, at_most = (
        np.array([getattr(limit, end) for limit in limits], np.int64).reshape(-1, kinds).T
        for end in ("at_least", "at_most")
    )
    breaks_when_empty = ((at_least > 0) | (at_most < 0))[:, :per_bin].any(axis=1)
    parts: dict[str, Any] = {
        "owners": owners,
        "is_flipped": bins.is_flipped,
        "is_certain": is_certain,
        "largest_first": bins.largest_first,
        "kind_starts": np.append(0, layout.numbers.cumsum()),
        "kind_of": np.repeat(np.arange(kinds), layout.numbers),
        "costs": layout.costs,
        "openings": _openings(layout.costs, at_most[:, :per_bin]),
        "is_needed": layout.is_needed,
        "breaks_when_empty": breaks_when_empty,
        "losses": layout.losses,
        "at_least": at_least,
        "at_most": at_most,
        "units": np.array([_unit(limit) for limit in limits], float),
        "starts": starts,
        "limits": np.concatenate(numbers)[order],
        "amounts": np.concatenate(amounts)[order],
    }
    arrays = {name: read_only(np.array(part, order="C")) for name, part in parts.items()}
    return Placing(**arrays, n_per_bin=per_bin, offset=layout.offset)


def _openings(costs: Ints, capacities: Ints) -> Floats:
    """A small bin is dearer than its cost says, since more of them are needed."""
    if not capacities.size:
        return costs.astype(float)
    shares = (capacities / np.maximum(capacities.max(axis=0), 1)).clip(0.01)
    openings: Floats = costs / shares.min(axis=1)
    return openings


def _unit(limit: Limit) -> float:
    """One item's worth."""
    sizes = np.abs(limit.amounts[limit.amounts != 0])
    return float(sizes.mean()) if len(sizes) else 1.0
