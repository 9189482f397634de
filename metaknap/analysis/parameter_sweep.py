"""The same problem with one limit moved."""

import functools
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import NamedTuple

import attrs

from metaknap.instance.amounts import EXACT, Amounts, Number, scale, to_number
from metaknap.instance.bin_types import BinTypes
from metaknap.instance.constraint import Constraint, ConstraintOrigin, Ratio
from metaknap.instance.data import InstanceData
from metaknap.instance.shares import multiplied_out
from metaknap.results.result import Result

_SHARES = [Decimal(share) / 10 for share in range(8, 13)]
_SMALL_COUNT = 10
_NOT_TO_BE_MOVED = (
    ConstraintOrigin.NAMED_ITEMS,
    ConstraintOrigin.NEEDS,
    ConstraintOrigin.CONFLICT,
    ConstraintOrigin.PACK_ALL,
)


class Parameter(NamedTuple):
    """A limit, and the values at which it is tried."""

    text: str
    subject: str  # Of a capacity.
    limit: Decimal
    total: Number  # What the best choice reaches.
    values: list[Decimal]
    problem_at: Callable[[Decimal], InstanceData]
    is_share: bool = False


def parameters_of(data: InstanceData, best: Result) -> Iterator[Parameter]:
    """The capacities, and then the requirements."""
    if data.bins and data.bins.n_capacities:
        for row in range(data.bins.n_capacities):
            if any(each.capacities[row] is not None for each in data.bins.types):
                yield _of_bins(data, data.bins, row, best)
    else:
        for row, (label, limit) in enumerate(zip(data.weight_labels, data.capacities, strict=True)):
            text = f"{label} <= {limit:f}"
            problem_at = functools.partial(_with_capacity, data, row)
            yield Parameter(text, label, limit, best.used[row], _around(limit), problem_at)

    for number in range(len(data.requirements)):
        yield _of_requirement(data, number, best.requirements[number].total)


def _around(limit: Decimal) -> list[Decimal]:
    return sorted({EXACT.multiply(limit, share) for share in _SHARES})


def _with_capacity(data: InstanceData, row: int, capacity: Decimal) -> InstanceData:
    capacities = list(data.capacities)
    capacities[row] = capacity
    return attrs.evolve(data, capacities=tuple(capacities))


def _of_bins(data: InstanceData, bins: BinTypes, row: int, best: Result) -> Parameter:
    loads = [Decimal(str(each[row])) for each in best.bin_loads or ()]
    sizes = [each.capacities[row] or Decimal(0) for each in bins.types]
    if all(each.number and each.capacities[row] is not None for each in bins.types):
        where = "in all bins"
        limit = sum((sizes[bin_type] for bin_type in bins.type_of_each()), Decimal(0))
        total = sum(loads, Decimal(0))
    else:
        where = "in the largest bin"
        limit = max(sizes)
        total = max(loads, default=Decimal(0))

    label = data.bin_labels[row]
    return Parameter(
        text=f"{label} <= {limit:f} {where}",
        subject=f"{label} in each bin",
        limit=limit,
        total=to_number(total),
        values=_around(limit),
        problem_at=functools.partial(_with_bins, data, bins, row, limit),
    )


def _with_bins(
    data: InstanceData, bins: BinTypes, row: int, old: Decimal, new: Decimal
) -> InstanceData:
    """Every bin grows by the same share."""
    share = EXACT.divide(new, old)
    types = []
    for bin_type in bins.types:
        capacities = list(bin_type.capacities)
        capacity = capacities[row]
        if capacity is not None:
            capacities[row] = EXACT.multiply(capacity, share)
        types.append(bin_type._replace(capacities=tuple(capacities)))

    if bins.is_plain:
        data = _with_capacity(data, row, new)
    return attrs.evolve(data, bins=bins._replace(types=tuple(types)))


def _of_requirement(data: InstanceData, number: int, total: Number) -> Parameter:
    constraint = data.requirements[number]
    limit = _nearest_limit(constraint, Decimal(str(total)))
    is_a_count = not constraint.ratio and set(constraint.amounts.decimals()) - {0} == {data.step}

    counts_items_by_name = constraint.once and constraint.origin is not ConstraintOrigin.ARRAYS
    if constraint.origin in _NOT_TO_BE_MOVED or counts_items_by_name:
        values = []
    elif is_a_count and limit % 1 == 0 and abs(limit) < _SMALL_COUNT:
        lowest = min(limit, Decimal(0))
        values = [limit + step for step in range(-2, 3) if limit + step >= lowest]
    else:
        values = _around(limit)

    problem_at = functools.partial(_with_limit, data, number, limit)
    text = constraint.describe(number)
    return Parameter(text, "", limit, total, values, problem_at, constraint.is_share)


def _nearest_limit(constraint: Constraint, total: Decimal) -> Decimal:
    if constraint.ratio:
        return constraint.ratio.limit
    ends = [end for end in (constraint.at_most, constraint.at_least) if end is not None]
    return min(ends, key=lambda end: abs(end - total), default=total)


def _with_limit(data: InstanceData, number: int, old: Decimal, new: Decimal) -> InstanceData:
    constraint = multiplied_out(data.requirements[number])
    if constraint.ratio:
        constraint = _with_ratio(constraint, constraint.ratio, new)
    else:
        at_least = new if constraint.at_least == old else constraint.at_least
        at_most = new if constraint.at_most == old else constraint.at_most
        constraint = attrs.evolve(constraint, at_least=at_least, at_most=at_most)

    requirements = list(data.requirements)
    requirements[number] = constraint
    return attrs.evolve(data, requirements=tuple(requirements))


def _with_ratio(constraint: Constraint, ratio: Ratio, limit: Decimal) -> Constraint:
    fall = EXACT.subtract(ratio.limit, limit)

    def moved(own: Amounts, of_whole: Amounts) -> Amounts:
        pairs = zip(own.decimals(), of_whole.decimals(), strict=True)
        return scale([EXACT.fma(fall, part, value) for value, part in pairs], "amounts", str)

    amounts = moved(constraint.amounts, ratio.whole.amounts)
    wholes = ratio.whole.by_bin_type or [ratio.whole.amounts] * len(constraint.by_bin_type)
    by_bin_type = tuple(
        moved(own, whole) if own and whole else None
        for own, whole in zip(constraint.by_bin_type, wholes, strict=True)
    )

    # A limit other than 0 stands for < or >, and must be finer than every total.
    places = max(each.places for each in (amounts, *by_bin_type) if each)

    def finer(end: Decimal | None) -> Decimal | None:
        return Decimal(1).copy_sign(end).scaleb(-places) if end else end

    return attrs.evolve(
        constraint,
        amounts=amounts,
        by_bin_type=by_bin_type,
        at_least=finer(constraint.at_least),
        at_most=finer(constraint.at_most),
        ratio=ratio._replace(limit=limit),
    )
