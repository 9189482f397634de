"""The way back: from what a search found to the user's own numbers, exactly."""

import functools
import math
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from metaknap.instance.amounts import EXACT, to_number
from metaknap.instance.instance import Instance, objectives_of, terms_of, weights_of
from metaknap.instance.objective import exact_value
from metaknap.instance.requirement import is_about_bins, is_met, text_of, total_of
from metaknap.instance.slots import match
from metaknap.kernels.numeric.arrays import Flags
from metaknap.presolve.formulation import Restrictions
from metaknap.presolve.presolve import presolve
from metaknap.problem.problem import Choice, Postsolve
from metaknap.problem.relaxation import relax
from metaknap.results.bin_totals import BinAccount, BinContents
from metaknap.results.result import Reached


class Account(NamedTuple):
    """A choice, worked out again from the instance, whose arrays no plugin has seen."""

    profit: Decimal
    used: list[Decimal]
    requirements: list[Reached]
    fault: str  # Why it is not valid, if it is not.


def check_solution(instance: Instance, choice: Choice) -> Account:
    counts = choice.counts
    terms = terms_of(instance, counts)
    totals = objectives_of(instance)[0][0], *weights_of(instance)
    profit, *used = (column.dot(terms[: len(column.units)]) for column in totals)
    faults = [
        f"it weighs {to_number(load)}{f' in constraint {k}' * (len(used) > 1)}, "
        f"and the capacity is {to_number(capacity)}"
        for k, (load, capacity) in enumerate(zip(used, instance._capacities, strict=True))
        if load > capacity
    ]
    most = 1 if instance._quantities is None else instance._quantities
    faults += (
        f"it has {counts[i]} of item {i}"
        for i in (counts.view(np.uint64) > most).nonzero()[0][:1]  # A negative count is then huge.
    )
    fleet, packed, in_bins = instance._fleet, choice.packed, None
    if fleet and packed:
        in_bins = BinAccount(fleet, packed, instance.n_items)
        faults += in_bins.faults(counts)
        if fleet.changes_profit:
            profit = in_bins.profit(totals[0], bool(instance.minimize))
    reached = []
    total_in_all = functools.cache(lambda whole: total_of(whole, terms))  # Groups share one.
    for number, each in enumerate(instance.require):
        if is_about_bins(each) and not in_bins:
            continue  # A start that has yet to be packed.
        totals_in = in_bins if is_about_bins(each) else None
        total = totals_in.total(each) if totals_in else total_of(each, terms)
        if each._ratio and each._ratio.is_factored:
            total = EXACT.fma(-each._ratio.limit, total_in_all(each._ratio.whole), total)
        reached.append(
            Reached(
                text_of(each, number),
                each.at_least,
                each.at_most,
                to_number(total),
                is_met(each, total),
            )
        )
        if ratio := each._ratio:
            if totals_in:
                excess = totals_in.ratio(each, ratio.whole)
            else:
                excess = (
                    EXACT.divide(total, whole) if (whole := total_in_all(ratio.whole)) else None
                )
            reached[-1] = _as_ratio(reached[-1], ratio.limit, excess)
        if not is_met(each, total):
            faults.append(f"it has a total of {reached[-1].total} for {reached[-1].text!r}")
    if instance.objective is not None and not faults:
        profit = exact_value(instance.objective, counts)
    return Account(profit, used, reached, faults[0] if faults else "")


def _as_ratio(reached: Reached, limit: Decimal, excess: Decimal | None) -> Reached:
    """An average or a share is told as its user put it. With nothing to divide by, it is 0."""
    low, high = (
        None if end is None else to_number(limit) for end in (reached.at_least, reached.at_most)
    )
    return Reached(
        reached.text,
        low,
        high,
        0 if excess is None else to_number(EXACT.add(limit, excess)),
        reached.met,
    )


def in_its_bins(instance: Instance, choice: Choice) -> Choice:
    """Slots are filled only now. Of each kind the bins in use come first."""
    fleet, packed = instance._fleet, choice.packed
    if fleet is None or fleet.is_plain:
        return choice
    if packed is None:
        packed = BinContents(match(fleet, choice.counts), [*fleet.each_bin()])
    kinds = np.array(packed.kinds, np.int64)
    is_empty = np.array([not items for items in packed.bins], bool)
    is_unlimited = np.array([kind.number is None for kind in fleet.kinds])[kinds]
    order = np.lexsort((is_empty, kinds))
    listed = order[~(is_empty & is_unlimited)[order]]
    bins = [packed.bins[place] for place in listed.tolist()]
    return choice._replace(packed=BinContents(bins, kinds[listed].tolist()))


def about_bins(instance: Instance, choice: Choice) -> dict[str, Any]:
    """The fields of a result."""
    if not (fleet := instance._fleet) or not (packed := choice.packed):
        return {}
    account = BinAccount(fleet, packed, instance.n_items)
    return {"bins": packed.bins, **account.fields(instance._columns[0])}


def scaled(profit: Decimal, postsolve: Postsolve) -> int:
    """The least total of the search that reaches `profit`."""
    return math.ceil(EXACT.multiply(profit, postsolve.sign).scaleb(postsolve.places, EXACT))


def true_bound(
    instance: Instance,
    earlier: Restrictions,
    postsolve: Postsolve,
    total: int | None,
    stop_flag: Flags,
) -> Decimal | None:
    """The search's bound, unless rounding hid some choices from it. None if none is valid."""
    if not postsolve.is_exact:
        loosened = presolve(instance, earlier, loosened=True)
        reach, postsolve = relax(loosened, stop_flag).bound, loosened._postsolve
        total = None if reach < 0 else postsolve.profit + reach
    if total is None:
        return None
    bound, profits = (
        Decimal(postsolve.sign * total).scaleb(-postsolve.places, EXACT),
        instance._searched[0],
    )
    is_a_subset = instance._quantities is None and not instance._overlapping
    if profits.unrounded and is_a_subset and not instance.minimize:
        bound = min(bound, profits.total(np.flatnonzero(profits.units > 0)))
    return bound
