"""A starting solution of the user's own."""

import numbers
from collections.abc import Iterable, Mapping
from itertools import repeat
from operator import le

import numpy as np

from metaknap.model.amounts import EXACT
from metaknap.model.answer import account_for, loads_of
from metaknap.model.errors import InputError, quoted
from metaknap.model.instance import Instance
from metaknap.model.limits import MAX_COPIES, check_size
from metaknap.model.problem import Choice


def check_start(instance: Instance, start: Iterable[int]) -> Choice:
    """`start` lists an index for each copy. With bins, each goes into the first that has room."""
    if isinstance(start, str) or not isinstance(start, Iterable):
        raise InputError(f"the starting solution must be a list of indices, not {quoted(start)}")
    counts, order = np.zeros(instance.n_items, np.int64), []
    for item, copies in start.items() if isinstance(start, Mapping) else zip(start, repeat(1)):
        if not _is_whole(item) or not 0 <= item < instance.n_items:
            raise InputError(
                f"the starting solution holds {quoted(item)}, "
                f"but the items' indices run from 0 to {instance.n_items - 1}"
            )
        if not _is_whole(copies) or not 0 <= copies <= MAX_COPIES:
            raise InputError(f"the starting solution holds {quoted(copies)} copies of item {item}")
        if counts[item] and instance.quantities[item] == 1:
            raise InputError(f"the starting solution holds item {item} twice")
        counts[item] += copies
        order.append((int(item), int(copies)))
    choice = Choice(counts, _first_fit(instance, order) if instance._bins else None)
    if fault := account_for(instance, choice).fault:
        raise InputError(f"the starting solution is infeasible: {fault}")
    for row, capacity in zip(instance._searched[1:], instance._capacities, strict=True):
        if row.unrounded and int(row.units @ counts.clip(0, 1)) > row.floor(capacity):
            raise InputError("the starting solution no longer fits once weights are rounded")
    return choice


def _first_fit(instance: Instance, order: list[tuple[int, int]]) -> list[list[int]]:
    room, bins = [list(limits) for limits in instance._bins], [list[int]() for _ in instance._bins]
    check_size(sum(copies for _, copies in order))
    for item in (item for item, copies in order for _ in range(copies)):
        sizes = loads_of(instance, [item])
        if (
            home := next((k for k, left in enumerate(room) if all(map(le, sizes, left))), None)
        ) is not None:
            room[home] = list(map(EXACT.subtract, room[home], sizes))
            bins[home].append(item)
    return list(map(sorted, bins))


def _is_whole(value: object) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)
