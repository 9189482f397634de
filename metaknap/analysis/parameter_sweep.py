"""The same problem with one limit moved, or some items' fates settled."""

import functools
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from metaknap.instance import checks
from metaknap.instance.amounts import EXACT, Amounts, Number, scale, to_number
from metaknap.instance.instance import ALL_PACKED, Instance, bin_labels, derived, weight_labels
from metaknap.instance.requirement import Requirement, revised, text_of, worded
from metaknap.instance.shares import multiplied_out
from metaknap.kernels.numeric.arrays import Ints
from metaknap.results.result import Result

_SHARES = [Decimal(share) / 10 for share in range(8, 13)]
_SMALL_COUNT = 10


class Parameter(NamedTuple):
    """A limit that can be turned."""

    text: str
    subject: str  # Of a capacity.
    limit: Decimal
    settings: list[Decimal]
    turned: Callable[[Decimal], Instance]
    total_in: Callable[[Result], Number]


def with_fate(instance: Instance, item: int, is_chosen: bool) -> Instance:
    ends = (Decimal(1), None) if is_chosen else (None, Decimal(0))
    fate = worded("its fate", np.array([item]), Amounts(np.ones(1, np.int64), 0), *ends)
    return derived(instance, require=(*instance.require, fate))


def within(instance: Instance, fewest: Ints, most: Ints) -> Instance:
    """With so many whole steps of each item, at least and at most."""

    def floor(items: Ints) -> Requirement:
        ones = Amounts(np.ones_like(items), 0)
        return worded("what is settled", items, ones, Decimal(sum(fewest[items].tolist())), None)

    settled = np.flatnonzero((fewest > 0) & (fewest == most))  # One row holds them all.
    groups = [settled, *np.flatnonzero((fewest > 0) & (fewest < most))[:, None]]
    floors = (floor(items) for items in groups if len(items))
    return derived(instance, quantities=most, require=(*instance.require, *floors), optimum=None)


def dials_of(instance: Instance, best: Result) -> Iterator[Parameter]:
    """The capacities, and then the requirements."""
    fleet = instance._fleet
    for k, label in enumerate(bin_labels(instance)):
        if not fleet or all(kind.capacities[k] is None for kind in fleet.kinds):
            continue
        sizes = [(kind.number, kind.capacities[k] or Decimal(0)) for kind in fleet.kinds]
        if all(kind.number and kind.capacities[k] is not None for kind in fleet.kinds):
            limit, text = sum((n * size for n, size in sizes if n), Decimal(0)), "in all bins"
            total = functools.partial(_load, k, sum)
        else:
            limit, text = max(size for _, size in sizes), "in the largest bin"
            total = functools.partial(_load, k, max)
        turned = functools.partial(_with_bins, instance, k, limit)
        yield Parameter(
            f"{label} <= {limit:f} {text}",
            f"{label} in each bin",
            limit,
            _around(limit),
            turned,
            total,
        )
    for k, label in enumerate(() if bin_labels(instance) else weight_labels(instance)):
        limit, turned = instance._capacities[k], functools.partial(_with_capacity, instance, k)
        used = functools.partial(_used, k)
        yield Parameter(f"{label} <= {limit:f}", label, limit, _around(limit), turned, used)
    for k, each in enumerate(instance.require):
        yield _of_requirement(instance, k, each, Decimal(str(best.requirements[k].total)))


def _around(limit: Decimal) -> list[Decimal]:
    return sorted({EXACT.multiply(limit, share) for share in _SHARES})


def _used(k: int, result: Result) -> Number:
    return result.used[k]


def _load(k: int, combine: Callable[..., Decimal], result: Result) -> Number:
    return to_number(
        combine([Decimal(0), *(Decimal(str(each[k])) for each in result.bin_loads or ())])
    )


def _with_capacity(instance: Instance, k: int, capacity: Decimal) -> Instance:
    capacities = (*instance._capacities[:k], capacity, *instance._capacities[k + 1 :])
    if instance._overlapping:
        return derived(instance, capacities=capacities)
    return derived(
        instance, capacities=capacities, searched=checks.for_search(instance._columns, capacities)
    )


def _with_bins(instance: Instance, k: int, old: Decimal, new: Decimal) -> Instance:
    """Every bin grows by the same share."""
    assert instance._fleet is not None
    share, kinds = EXACT.divide(new, old), []
    for kind in instance._fleet.kinds:
        capacities = list(kind.capacities)
        capacities[k] = None if (own := capacities[k]) is None else EXACT.multiply(own, share)
        kinds.append(kind._replace(capacities=tuple(capacities)))
    instance = _with_capacity(instance, k, new) if instance._capacities else instance
    return derived(instance, fleet=instance._fleet and instance._fleet._replace(kinds=tuple(kinds)))


def _of_requirement(instance: Instance, k: int, each: Requirement, total: Decimal) -> Parameter:
    ends = [end for end in (each._at_most, each._at_least) if end is not None] or [total]
    limit = each._ratio.limit if each._ratio else min(ends, key=lambda end: abs(end - total))
    is_count = not each._ratio and {*each._amounts.decimals()} - {0} == {instance._step or 1}
    settings = _around(limit)
    if is_count and limit % 1 == 0 and abs(limit) < _SMALL_COUNT:
        settings = [limit + step for step in range(-2, 3) if limit + step >= min(limit, Decimal(0))]
    names_items = each._text and (each.once or each._text.startswith(("include ", "exclude ")))
    if names_items or each._text == ALL_PACKED:
        settings = []
    turned = functools.partial(_with_limit, instance, k, limit)
    return Parameter(
        text_of(each, k), "", limit, settings, turned, lambda r: r.requirements[k].total
    )


def _with_limit(instance: Instance, k: int, old: Decimal, new: Decimal) -> Instance:
    each = multiplied_out(instance.require[k])
    if each._ratio:
        each = _with_ratio(each, new)
    else:
        low, high = (new if end == old else end for end in (each._at_least, each._at_most))
        each = revised(each, at_least=low, at_most=high)
    return derived(instance, require=(*instance.require[:k], each, *instance.require[k + 1 :]))


def _with_ratio(each: Requirement, limit: Decimal) -> Requirement:
    assert each._ratio is not None
    whole, fall = each._ratio.whole, EXACT.subtract(each._ratio.limit, limit)

    def moved(own: Amounts, of_whole: Amounts) -> Amounts:
        pairs = zip(own.decimals(), of_whole.decimals(), strict=True)
        return scale([EXACT.fma(fall, part, value) for value, part in pairs], "amounts", str)

    wholes = whole._in_kinds or [whole._amounts] * len(each._in_kinds)
    in_kinds = tuple(
        own and part and moved(own, part) for own, part in zip(each._in_kinds, wholes, strict=True)
    )
    amounts = moved(each._amounts, whole._amounts)
    # What stands for < or > must be finer than every total.
    places = max(own.places for own in (amounts, *filter(None, in_kinds)))
    low, high = (
        end and Decimal(1).copy_sign(end).scaleb(-places) for end in (each._at_least, each._at_most)
    )
    ratio = each._ratio._replace(limit=limit)
    return revised(
        each, amounts=amounts, in_kinds=in_kinds, at_least=low, at_most=high, ratio=ratio
    )
