"""The next best choices by splitting what is left into boxes, each solved alone (Lawler, 1972).

A box only narrows the copies of items. So a problem of one row keeps to one row, which matters for
an exact sum: with a row for each earlier choice, no solver could prove it.
"""

import heapq
import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from metaknap.errors import NoAnswer
from metaknap.instance.constraint import derived_constraint
from metaknap.instance.data import InstanceData
from metaknap.results.result import Result
from metaknap.results.selection import counts_of

Box = dict[int, tuple[float, float]]  # The least and the most copies of some items.


class _Entry(NamedTuple):
    """In the heap. A box that is not solved yet has its parent's cost, which is a bound."""

    cost: float
    is_unsolved: bool
    ticket: int
    box: Box
    result: Result | None


def next_best(
    data: InstanceData, first: Result, solve: Callable[[InstanceData], Result]
) -> Iterator[Result]:
    """A box is solved only when it could hold the next choice."""
    tickets = itertools.count()
    heap: list[_Entry] = []

    def split(box: Box, result: Result) -> None:
        cost = -data.sign * result.profit
        for child in _without(data, box, result):
            heapq.heappush(heap, _Entry(cost, True, -next(tickets), child, None))

    split({}, first)
    while heap:
        entry = heapq.heappop(heap)
        if entry.result is not None:
            yield entry.result
            split(entry.box, entry.result)
            continue
        try:
            found = solve(_inside(data, entry.box))
        except NoAnswer as end:
            if not end.proven:
                raise
        else:
            cost = -data.sign * found.profit
            heapq.heappush(heap, _Entry(cost, False, next(tickets), entry.box, found))


def _without(data: InstanceData, box: Box, result: Result) -> Iterator[Box]:
    """Boxes that hold all of this one but for its answer. Each agrees with it on one more item."""
    counts = counts_of(data, result)
    most = data.most_steps.tolist()
    agreed = dict(box)
    for item in np.argsort(-counts, kind="stable").tolist():
        low, high = agreed.get(item, (0, most[item]))
        taken = int(counts[item])
        if low < taken:
            yield agreed | {item: (low, taken - 1)}
        if taken < high:
            yield agreed | {item: (taken + 1, high)}
        agreed[item] = taken, taken


def _inside(data: InstanceData, box: Box) -> InstanceData:
    sides = []
    for item, (low, high) in box.items():
        at_most = None if high == np.inf else int(high)
        items = np.array([item])
        sides.append(derived_constraint(items, at_least=int(low), at_most=at_most, text="a box"))
    return data.with_requirements(sides)
