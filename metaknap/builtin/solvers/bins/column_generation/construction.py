"""A sequential heuristic (Haessler, 1971), for use until the linear relaxation is solved."""

from collections.abc import Generator

import numpy as np

from metaknap.builtin.solvers.bins.column_generation.decomposition import PatternProgram
from metaknap.builtin.solvers.bins.column_generation.node import Node, Prices
from metaknap.builtin.solvers.bins.column_generation.patterns import joined
from metaknap.builtin.solvers.bins.column_generation.pricing import FEW_NODES
from metaknap.kernels import Flags

_MOST_POWER = 0.3
_NOISE = 0.02
_STEP = 400_000  # Work, in about nanoseconds.


def fill_one_by_one(
    whole: PatternProgram, prices: Prices, rng: np.random.Generator, stop_flag: Flags
) -> Generator[int, None, Node]:
    """Fix the pattern that is worth most for its cost, until none is left that is of use."""
    values = prices.values * rng.lognormal(0, _NOISE, len(prices.values))
    # Large items are favoured, since small ones will fit anywhere at the end.
    typical = np.abs(values[whole.is_placement]).mean() or 1.0
    favoured = values * (np.abs(values) / typical + 1e-9) ** (_MOST_POWER * rng.random())

    node = Node(whole, joined([]), np.arange(0))
    while node.is_feasible:
        types = np.flatnonzero(node.numbers).tolist()
        found = [whole.pricers[t].best(favoured, node.room, FEW_NODES, stop_flag) for t in types]
        yield _STEP + sum(each.work for each in found)
        patterns = joined([each.patterns for each in found])
        worths = patterns.totals(values)
        costs = whole.costs[patterns.types]
        is_of_use = (patterns.sizes > 0) & ((worths > costs) | node.lacks_copies)
        if not is_of_use.any():
            break

        merits = np.where(is_of_use, worths / np.maximum(costs, 1e-9 * typical), -np.inf)
        best = patterns.only(np.array([merits.argmax()]))
        fitting = min((node.room[best.columns] // best.counts).min(), node.numbers[best.types[0]])
        times = np.append(node.times, max(fitting // 2, 1))
        node = Node(whole, joined([node.patterns, best]), times)
    return node
