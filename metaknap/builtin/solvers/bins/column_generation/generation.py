"""Column generation: the master gives duals, and pricing finds patterns that they undervalue."""

import math
from collections.abc import Callable, Generator

import numpy as np

from metaknap.builtin.solvers.bins.column_generation.decomposition import PatternProgram
from metaknap.builtin.solvers.bins.column_generation.master import Master
from metaknap.builtin.solvers.bins.column_generation.node import Node, Prices
from metaknap.builtin.solvers.bins.column_generation.pricing import FEW_NODES
from metaknap.kernels import Flags, Floats
from metaknap.kernels.lp.duals import row_prices
from metaknap.kernels.state.rows import Rows, row_of_entries

_SMOOTHING = 0.8  # How much of the best duals so far stays in each try (Wentges, 1997).
_SMOOTHING_STEP = 0.3  # It falls by this after a try that finds nothing.
_BOX_WIDTH = 0.05  # At first, the master's duals stay within this share of the centre.
_ONE_BIN = 10**6  # In the units of a merged capacity.
_ROUND = 500_000  # Work, in about nanoseconds.


def generate_columns(
    master: Master,
    node: Node,
    centre: Floats,
    is_enough: Callable[[float, Prices], bool],
    most_nodes: int,
    stop_flag: Flags,
) -> Generator[int, None, Prices]:
    """Yield the work of each step. Return the prices with the least bound.

    It ends when no pattern is worth adding, or when the mix's gain and those prices are enough.
    """
    n_rows = len(node.whole.program.rows.at_most)
    best: Prices | None = None
    master.set_box(centre, _BOX_WIDTH)
    smoothing = 1.0
    nodes = FEW_NODES  # Pricing searches deeper only when it finds nothing.
    while True:
        is_solved = False
        while not is_solved:
            is_solved, work = master.solve()
            yield work
        gain = master.gain if master.is_feasible else -math.inf
        if best is not None and is_enough(gain, best):
            return best

        duals = master.duals[:n_rows]
        tried = smoothing * centre + (1 - smoothing) * duals
        prices, patterns, work = node.price(tried, nodes, stop_flag)
        prices = node.scaled_down(prices)
        if best is None or prices.bound < best.bound:
            best = prices
            centre = prices.duals
        n_known = master.pool.size
        master.add(patterns.only(master.would_gain(patterns, node.reduced_costs(duals))))
        yield work + _ROUND

        if master.pool.size > n_known:
            # Without exact pricing, the least bound says little about where good duals lie.
            smoothing = _SMOOTHING
            if not prices.is_exact:
                centre = tried
        elif smoothing:
            smoothing = max(smoothing - _SMOOTHING_STEP, 0.0)
        elif not master.is_feasible and master.widen_box():
            continue
        elif nodes < most_nodes and not prices.is_exact:
            nodes *= 10
        elif master.is_feasible or is_enough(gain, best) or not master.raise_penalty():
            return best


def pooled_duals(whole: PatternProgram, stop_flag: Flags) -> Floats:
    """A first guess: those of the relaxation in which each type's capacities are merged."""
    program, rows = whole.program, whole.program.rows
    n_columns, n_rows = len(program.gains), len(rows.at_most)
    entries = [(row_of_entries(rows), rows.items, rows.amounts)]
    for bin_type, pricer in enumerate(whole.pricers):
        for shares in pricer.shares:
            columns = np.append(pricer.columns, n_columns + bin_type)
            amounts = np.append(np.rint(shares * _ONE_BIN), -_ONE_BIN).astype(np.int64)
            entries.append((np.full_like(columns, n_rows + len(entries) - 1), columns, amounts))

    n_added = len(entries) - 1
    at_least = np.append(rows.at_least, np.full(n_added, -_ONE_BIN * whole.numbers.max(initial=0)))
    at_most = np.append(rows.at_most, np.zeros(n_added, np.int64))
    row_of, columns, amounts = map(np.concatenate, zip(*entries, strict=True))
    upper = np.append(program.upper, whole.numbers)
    pooled = Rows.of(row_of, columns, amounts, at_least, at_most, len(upper))
    # With room to spare, no placement's own bound takes the place of its row's dual.
    upper[:n_columns][whole.is_placement] *= 2
    duals, _, _ = row_prices(np.append(program.gains, -whole.costs), upper, pooled, stop_flag)
    return duals[:n_rows]
