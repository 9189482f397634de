"""A starting solution of the user's own."""

import numbers
from collections.abc import Iterable, Mapping
from itertools import chain, repeat
from operator import le
from typing import Any, cast

import numpy as np

from metaknap.errors import InputError, quoted
from metaknap.instance.amounts import EXACT, single
from metaknap.instance.bins import BinTypes
from metaknap.instance.instance import Instance, exact_bins, has_bins_that_differ
from metaknap.instance.requirement import is_about_bins
from metaknap.instance.size_limits import MAX_COPIES, check_copies_in_bins
from metaknap.instance.slots import halls_conditions, match
from metaknap.kernels.numeric.arrays import Ints
from metaknap.problem.problem import Choice
from metaknap.results.bin_totals import BinContents
from metaknap.results.solution_check import check_solution


def read_start(instance: Instance, start: Iterable[int]) -> Choice:
    """`start` lists an index for each copy, or such a list for each bin.

    Otherwise each copy goes into the first knapsack that has room. Bins that differ are left to
    the search.
    """
    if isinstance(start, str) or not isinstance(start, Iterable):
        raise InputError(f"the starting solution must be a list of indices, not {quoted(start)}")
    listed, packed = start if isinstance(start, Mapping) else list(start), None
    if instance._fleet and listed and all(isinstance(each, list) for each in listed):
        packed = _as_given(instance._fleet, cast(Any, listed))
        listed = list(chain(*cast(Any, listed)))
    counts, order = np.zeros(instance.n_items, np.int64), []
    for item, given in listed.items() if isinstance(listed, Mapping) else zip(listed, repeat(1)):
        if not _is_whole(item) or not 0 <= item < instance.n_items:
            raise InputError(
                f"the starting solution holds {quoted(item)}, "
                f"but the items' indices run from 0 to {instance.n_items - 1}"
            )
        copies = _in_steps(instance, given)
        if not _is_whole(copies) or not 0 <= copies <= MAX_COPIES:
            raise InputError(f"the starting solution holds {quoted(given)} copies of item {item}")
        if counts[item] and instance.quantities[item] == 1:
            raise InputError(f"the starting solution holds item {item} twice")
        counts[item] += copies
        order.append((int(item), int(copies)))
    return Choice(counts, packed or _first_fit(instance, order, counts))


def check_start(instance: Instance, start: Iterable[int]) -> Choice:
    counts = (choice := read_start(instance, start)).counts
    if fault := check_solution(instance, choice).fault:
        raise InputError(f"the starting solution is infeasible: {fault}")
    for row, capacity in zip(instance._searched[1:], instance._capacities, strict=True):
        if row.unrounded and int(row.units @ counts.clip(0, 1)) > row.floor(capacity):
            raise InputError("the starting solution no longer fits once weights are rounded")
    return choice


def _in_steps(instance: Instance, copies: Any) -> Any:
    if instance._step is None:
        return copies
    whole, rest = divmod(single(copies, "a start's number of copies"), instance._step)
    return None if rest else int(whole)


def _as_given(fleet: BinTypes, bins: list[list[int]]) -> BinContents | None:
    """None if it is not clear which kind each bin is."""
    spare = len(bins) - len([*fleet.each_bin()])
    unlimited = sum(kind.number is None for kind in fleet.kinds)
    if spare < 0 or (spare and unlimited != 1):
        return None
    sizes = (spare if kind.number is None else kind.number for kind in fleet.kinds)
    return BinContents(bins, [kind for kind, size in enumerate(sizes) for _ in range(size)])


def _first_fit(
    instance: Instance, order: list[tuple[int, int]], counts: Ints
) -> BinContents | None:
    if not (fleet := instance._fleet):
        return None
    check_copies_in_bins(sum(copies for _, copies in order))
    if has_bins_that_differ(instance):
        are_slots = not any(map(is_about_bins, instance.require))
        if are_slots and halls_conditions(fleet, instance.n_items) is not None:
            return BinContents(match(fleet, counts), [*fleet.each_bin()])
        return None
    room = [list(limits) for limits in exact_bins(instance)]
    bins = [list[int]() for _ in room]
    for item in (item for item, copies in order for _ in range(copies)):
        sizes = [row.total(np.array([item])) for row in fleet.weights]
        home = next((k for k, left in enumerate(room) if all(map(le, sizes, left))), None)
        if home is not None:
            room[home] = list(map(EXACT.subtract, room[home], sizes))
            bins[home].append(item)
    return BinContents(list(map(sorted, bins)), [*fleet.each_bin()])


def _is_whole(value: object) -> bool:
    if type(value) is int:  # The test below is slow, and a start may be long.
        return True
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)
