"""A choice, worked out again from the user's own numbers, exactly. No plugin has seen those."""

import functools
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from metaknap.display.text import amount
from metaknap.instance.amounts import EXACT, Number, to_number
from metaknap.instance.choice import BinContents, Choice
from metaknap.instance.constraint import Constraint
from metaknap.instance.data import InstanceData
from metaknap.instance.objective import exact_value
from metaknap.instance.slots import fill_slots
from metaknap.kernels.numeric.arrays import Ints
from metaknap.results.bin_totals import BinTotals
from metaknap.results.result import Reached


class SolutionCheck(NamedTuple):
    profit: Decimal
    used: list[Decimal]
    requirements: list[Reached]
    fault: str  # Why it is not valid, if it is not.


def check_solution(data: InstanceData, choice: Choice) -> SolutionCheck:
    counts = choice.counts
    terms = data.overlaps.terms(counts)
    profit = data.profit_terms[0].dot(terms)
    used = [row.dot(terms[: len(row.units)]) for row in data.weight_terms]
    faults = list(_faults_of_items(data, counts, used))

    in_bins = None
    if data.bins and choice.bins:
        in_bins = BinTotals(data, choice.bins)
        faults += in_bins.faults(counts)
        if data.bins.changes_profit:
            profit = in_bins.profit(terms)

    requirements = list(_requirements(data, terms, in_bins)) if data.requirements else []
    faults += [f"it has a total of {r.total} for {r.text!r}" for r in requirements if not r.met]

    if data.function is not None and not faults:
        value = exact_value(data.function, counts)
        if value is None:
            faults.append("the objective returned None for it")
        profit = value or Decimal(0)
    return SolutionCheck(profit, used, requirements, faults[0] if faults else "")


def _faults_of_items(data: InstanceData, counts: Ints, used: list[Decimal]) -> Iterator[str]:
    for number, (load, capacity) in enumerate(zip(used, data.capacities, strict=True)):
        if load > capacity and data.row_labels:
            total, most = (amount(to_number(each)) for each in (load, capacity))
            yield f"its total {data.weight_labels[number]} is {total}, and the capacity is {most}"
        elif load > capacity:
            where = f" in constraint {number}" if len(used) > 1 else ""
            yield f"it weighs {to_number(load)}{where}, and the capacity is {to_number(capacity)}"

    # As unsigned numbers, negative counts are too large as well.
    is_out_of_range = counts.view(np.uint64) > data.quantities.view(np.uint64)
    for item in is_out_of_range.nonzero()[0][:1]:
        yield f"it has {counts[item]} of item {item}"


def _requirements(data: InstanceData, terms: Ints, in_bins: BinTotals | None) -> Iterator[Reached]:
    total_of_whole = functools.cache(lambda whole: whole.total(terms))  # Groups share one.
    for number, constraint in enumerate(data.requirements):
        if not constraint.is_about_bins:
            total, excess = _of_items(constraint, terms, total_of_whole)
        elif in_bins:
            total, excess = _in_bins(constraint, in_bins)
        else:
            continue  # A start that has yet to be packed.
        yield _reached(constraint, number, total, excess)


def _of_items(
    constraint: Constraint, terms: Ints, total_of_whole: Callable[[Constraint], Decimal]
) -> tuple[Decimal, Decimal | None]:
    """Its total, and for a ratio, by how much that is over its limit."""
    total = constraint.total(terms)
    ratio = constraint.ratio
    if ratio is None:
        return total, None
    whole = total_of_whole(ratio.whole)
    if ratio.is_factored:
        total = EXACT.fma(-ratio.limit, whole, total)
    return total, EXACT.divide(total, whole) if whole else None


def _in_bins(constraint: Constraint, in_bins: BinTotals) -> tuple[Decimal, Decimal | None]:
    total = in_bins.total(constraint)
    if constraint.ratio is None:
        return total, None
    return total, in_bins.ratio(constraint, constraint.ratio.whole)


def _reached(
    constraint: Constraint, number: int, total: Decimal, excess: Decimal | None
) -> Reached:
    """An average or a share is told as its user put it. With nothing to divide by, it is 0."""
    is_met = constraint.allows(total)
    ratio = constraint.ratio
    if ratio is not None:
        total = Decimal(0) if excess is None else EXACT.add(ratio.limit, excess)

    def shown(limit: Decimal | None) -> Number | None:
        if limit is None:
            return None
        return to_number(ratio.limit if ratio else limit)

    text = constraint.describe(number)
    at_least, at_most = shown(constraint.at_least), shown(constraint.at_most)
    return Reached(text, at_least, at_most, to_number(total), is_met)


def with_bins_in_order(data: InstanceData, choice: Choice) -> Choice:
    """Slots are filled only now. Of each type the bins in use come first."""
    bins = data.bins
    if bins is None or bins.is_plain:
        return choice
    contents = choice.bins or fill_slots(bins, choice.counts)

    types = np.array(contents.types, np.int64)
    is_empty = np.array([not items for items in contents.items], bool)
    is_unlimited = np.array([each.number is None for each in bins.types])[types]
    order = np.lexsort((is_empty, types))
    listed = order[~(is_empty & is_unlimited)[order]]
    if np.array_equal(listed, np.arange(len(types))):
        return Choice(choice.counts, contents)
    items = [contents.items[place] for place in listed.tolist()]
    return Choice(choice.counts, BinContents(items, types[listed].tolist()))
