"""Column generation: the master gives duals, and pricing finds patterns that they undervalue."""

import math
from collections.abc import Callable, Generator

import numpy as np

from metaknap.builtin.solvers.bins.column_generation.master import Master
from metaknap.builtin.solvers.bins.column_generation.node import Node, Prices
from metaknap.kernels import Flags, Floats

_SMOOTHING = 0.8  # How much of the best duals so far stays in each try (Wentges, 1997).
_SMOOTHING_STEP = 0.3  # It falls by this after a try that finds nothing.
_FEW_NODES = 10_000  # For pricing, while that is enough to find patterns.
_ROUND = 250_000  # Work, in about nanoseconds.


def generate_columns(
    master: Master,
    node: Node,
    centre: Floats | None,
    is_enough: Callable[[float, Prices], bool],
    most_nodes: int,
    stop_flag: Flags,
) -> Generator[int, None, Prices]:
    """Yield the work of each step. Return the prices with the least bound.

    It ends when no pattern is worth adding, or when the mix's gain and those prices are enough.
    """
    n_rows = len(node.whole.program.rows.at_most)
    best: Prices | None = None
    smoothing = 0.0 if centre is None else 1.0
    nodes = min(_FEW_NODES, most_nodes)
    while True:
        is_solved = False
        while not is_solved:
            is_solved, work = master.solve()
            yield work
        gain = master.gain if master.is_feasible else -math.inf
        if best is not None and is_enough(gain, best):
            return best

        duals = master.duals[:n_rows]
        tried = duals if centre is None else smoothing * centre + (1 - smoothing) * duals
        prices, patterns, work = node.price(tried, nodes, stop_flag)
        prices = node.scaled_down(prices)
        if best is None or prices.bound < best.bound:
            best = prices
            centre = prices.duals
        n_known = master.pool.size
        master.add(patterns.only(master.would_gain(patterns, node.reduced_costs(duals))))
        yield work + _ROUND

        if master.pool.size > n_known:
            smoothing = _SMOOTHING
        elif smoothing:
            smoothing = max(smoothing - _SMOOTHING_STEP, 0.0)
        elif nodes < most_nodes and not prices.is_exact:
            nodes *= 10
        elif master.is_feasible or is_enough(gain, best) or not master.raise_penalty():
            return best


def duals_by_size(node: Node) -> Floats | None:
    """Where only bins cost: each copy pays for the least share of a bin's cost that it takes."""
    whole = node.whole
    rows = whole.program.rows
    if whole.program.gains.any() or len(rows.items) != np.count_nonzero(whole.is_placement):
        return None
    least = np.full(len(rows.at_most), np.inf)
    for pricer, cost in zip(whole.pricers, whole.costs, strict=True):
        shares = pricer.shares.max(axis=0, initial=0)
        entries = rows.item_starts[pricer.columns]
        np.minimum.at(least, rows.item_rows[entries.clip(0, len(rows.items) - 1)], cost * shares)
    return -np.where(np.isfinite(least), least, 0)
