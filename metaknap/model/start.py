"""A starting solution of the user's own."""

import numbers
from collections.abc import Iterable

import numpy as np

from metaknap.model.amounts import Ints, to_number
from metaknap.model.errors import InputError, quoted
from metaknap.model.instance import Instance


def check_start(instance: Instance, start: Iterable[int]) -> Ints:
    """The indices in `start`, if they are a feasible choice."""
    if isinstance(start, str) or not isinstance(start, Iterable):
        raise InputError(f"the starting solution must be a list of indices, not {quoted(start)}")
    seen: dict[int, None] = {}
    for item in start:
        is_index = isinstance(item, numbers.Integral) and not isinstance(item, bool)
        if not is_index or not 0 <= item < instance.n_items:
            raise InputError(
                f"the starting solution holds {quoted(item)}, "
                f"but the items' indices run from 0 to {instance.n_items - 1}"
            )
        if item in seen:
            raise InputError(f"the starting solution holds item {item} twice")
        seen[item] = None
    items = np.array(list(seen), np.int64)
    for k, (row, capacity) in enumerate(
        zip(instance._stated[1:], instance._capacities, strict=True)
    ):
        where = f" in constraint {k}" if instance.n_constraints > 1 else ""
        if (load := row.total(items)) > capacity:
            raise InputError(
                f"the starting solution is infeasible: it weighs {to_number(load)}{where}, "
                f"and the capacity is {to_number(capacity)}"
            )
        if int(instance._weights[k].units[items].sum()) > instance._weights[k].floor(capacity):
            raise InputError(
                f"the starting solution no longer fits{where} once weights are rounded"
            )
    return items
