"""The next best choices by splitting what is left into boxes, each solved alone (Lawler, 1972).

A box only narrows the copies of items. So a problem of one row keeps to one row, which matters for
an exact sum: with a row for each earlier choice, no solver could prove it.
"""

import heapq
import itertools
from collections.abc import Callable, Iterator
from decimal import Decimal

import numpy as np

from metaknap.errors import NoAnswer
from metaknap.instance.amounts import Amounts
from metaknap.instance.instance import Instance, counts_of, derived, most_steps
from metaknap.instance.requirement import Requirement, worded
from metaknap.results.result import Result

Box = tuple[tuple[int, float, float], ...]  # Items, each with its least and most copies.


def next_best(
    instance: Instance, first: Result, solve: Callable[[Instance], Result]
) -> Iterator[Result]:
    """A box is solved only when it could hold the next choice: it is no better than its parent."""
    sign, ticket = 1 if instance.minimize else -1, itertools.count()
    heap: list[tuple[float, bool, int, Box, Result | None]] = []
    box, result = Box(), first
    while True:
        for child in _without(instance, box, result):
            heapq.heappush(heap, (sign * result.profit, True, -next(ticket), child, None))
        solved = None
        while solved is None:
            if not heap:
                return
            _, _, _, box, solved = heapq.heappop(heap)
            if solved is None:
                try:
                    found = solve(derived(instance, require=(*instance.require, *_rows_of(box))))
                    heapq.heappush(heap, (sign * found.profit, False, next(ticket), box, found))
                except NoAnswer as end:
                    if not end.proven:
                        raise
        result = solved
        yield result


def _without(instance: Instance, box: Box, result: Result) -> Iterator[Box]:
    """Boxes that hold all of this one but for its answer. Each agrees with it on one more item."""
    counts, most = counts_of(instance, result), most_steps(instance).tolist()
    ranges = {item: (low, high) for item, low, high in box}
    for item in np.argsort(-counts, kind="stable").tolist():
        (low, high), taken = ranges.get(item, (0, most[item])), int(counts[item])
        for narrowed in ((low, taken - 1), (taken + 1, high)):
            if narrowed[0] <= narrowed[1]:
                ends = (ranges | {item: narrowed}).items()
                yield tuple((each, least, greatest) for each, (least, greatest) in ends)
        ranges[item] = taken, taken


def _rows_of(box: Box) -> Iterator[Requirement]:
    one = Amounts(np.ones(1, np.int64), 0)
    for item, low, high in box:
        yield worded(
            "a box", np.array([item]), one, Decimal(low), None if high == np.inf else Decimal(high)
        )
