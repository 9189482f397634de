"""A starting solution of the user's own."""

import functools
import itertools
import numbers
import operator
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from metaknap.errors import InputError, quoted
from metaknap.instance.amounts import EXACT, single
from metaknap.instance.bin_types import BinTypes
from metaknap.instance.choice import BinContents, Choice
from metaknap.instance.data import InstanceData
from metaknap.instance.size_limits import MAX_COPIES, check_copies_in_bins
from metaknap.instance.slots import fill_slots
from metaknap.kernels.numeric.arrays import Ints
from metaknap.results.solution_check import check_solution
from metaknap.solving.item_names import ItemNames


def check_start(data: InstanceData, start: Any) -> Choice:
    choice = read_start(data, start)
    if fault := check_solution(data, choice).fault:
        raise InputError(f"the starting solution is infeasible: {fault}")
    for row, capacity in zip(data.search_columns[1:], data.capacities, strict=True):
        if row.unrounded and int(row.units @ choice.counts.clip(0, 1)) > row.floor(capacity):
            raise InputError("the starting solution no longer fits once weights are rounded")
    return choice


def read_start(data: InstanceData, start: Any) -> Choice:
    """`start` is `{item: copies}`, an item for each copy, or such a list for each bin.

    Each item is an index or a name.
    """
    if isinstance(start, str) or not isinstance(start, Iterable):
        raise InputError(
            f"the starting solution must be a list of indices or of names, not {quoted(start)}"
        )
    names = functools.cache(lambda: ItemNames(data))

    def by_index(given: Any) -> Any:
        if isinstance(given, list):
            return [by_index(each) for each in given]
        return names().the_one_called(given, "start") if isinstance(given, str) else given

    contents = None
    if isinstance(start, Mapping):
        entries = [(by_index(item), copies) for item, copies in start.items()]
    else:
        listed = by_index(list(start))
        if data.bins and listed and all(isinstance(each, list) for each in listed):
            contents = _as_given(data.bins, listed)
            listed = list(itertools.chain(*listed))
        entries = [(item, 1) for item in listed]

    counts = np.zeros(data.n_items, np.int64)
    order = []
    for item, given in entries:
        copies = _checked_copies(data, item, given)
        if counts[item] and data.quantities[item] == 1:
            raise InputError(f"the starting solution holds item {item} twice")
        counts[item] += copies
        order.append((int(item), copies))

    if data.bins and contents is None:
        contents = _into_bins(data, data.bins, order, counts)
    return Choice(counts, contents)


def _checked_copies(data: InstanceData, item: Any, given: Any) -> int:
    """In whole steps."""
    if not _is_whole(item) or not 0 <= item < data.n_items:
        raise InputError(
            f"the starting solution holds {quoted(item)}, "
            f"but the items' indices run from 0 to {data.n_items - 1}"
        )
    copies = given
    if data.is_step_stated:
        steps, rest = divmod(single(given, "a start's number of copies"), data.step)
        copies = None if rest else int(steps)
    if not _is_whole(copies) or not 0 <= copies <= MAX_COPIES:
        raise InputError(f"the starting solution holds {quoted(given)} copies of item {item}")
    return int(copies)


def _is_whole(value: object) -> bool:
    if type(value) is int:  # The test below is slow, and a start may be long.
        return True
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def _as_given(bins: BinTypes, items: list[list[int]]) -> BinContents | None:
    """None if it is not clear which type each bin is."""
    spare = len(items) - len(bins.type_of_each())
    n_unlimited = sum(each.number is None for each in bins.types)
    if spare < 0 or (spare and n_unlimited != 1):
        return None
    numbers = [spare if each.number is None else each.number for each in bins.types]
    return BinContents(items, np.repeat(np.arange(len(numbers)), numbers).tolist())


def _into_bins(
    data: InstanceData, bins: BinTypes, order: list[tuple[int, int]], counts: Ints
) -> BinContents | None:
    """Bins that differ are left to the search, unless they are slots."""
    check_copies_in_bins(sum(copies for _, copies in order))
    if not data.has_bins_that_differ:
        return _first_fit(bins, order)
    if data.slot_conditions is not None:
        return fill_slots(bins, counts)
    return None


def _first_fit(bins: BinTypes, order: list[tuple[int, int]]) -> BinContents:
    """A copy that fits nowhere is left out."""
    rooms = [list(capacities) for capacities in bins.plain_capacities()]
    contents: list[list[int]] = [[] for _ in rooms]
    for item, copies in order:
        sizes = [row.total(np.array([item])) for row in bins.weights]
        for _ in range(copies):
            for room, held in zip(rooms, contents, strict=True):
                if all(map(operator.le, sizes, room)):
                    room[:] = map(EXACT.subtract, room, sizes)
                    held.append(item)
                    break
    return BinContents([sorted(held) for held in contents], bins.type_of_each())
