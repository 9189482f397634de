"""A starting solution of the user's own."""

import numbers
from collections.abc import Iterable, Mapping
from itertools import repeat

import numpy as np

from metaknap.model.amounts import Ints
from metaknap.model.answer import account_for
from metaknap.model.errors import InputError, quoted
from metaknap.model.instance import Instance
from metaknap.model.limits import MAX_COPIES


def check_start(instance: Instance, start: Iterable[int]) -> Ints:
    """The copies of each item, if `start`, which lists an index for each copy, is valid."""
    if isinstance(start, str) or not isinstance(start, Iterable):
        raise InputError(f"the starting solution must be a list of indices, not {quoted(start)}")
    counts = np.zeros(instance.n_items, np.int64)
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
    if fault := account_for(instance, counts).fault:
        raise InputError(f"the starting solution is infeasible: {fault}")
    for row, capacity in zip(instance._searched[1:], instance._capacities, strict=True):
        if row.unrounded and int(row.units @ counts.clip(0, 1)) > row.floor(capacity):
            raise InputError("the starting solution no longer fits once weights are rounded")
    return counts


def _is_whole(value: object) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)
