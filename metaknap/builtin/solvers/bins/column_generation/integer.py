"""A pattern program over a list of patterns, as an integer program for branch and bound."""

import math

import numpy as np

from metaknap.builtin.solvers.bins.column_generation.node import Node, Prices
from metaknap.builtin.solvers.bins.column_generation.patterns import Packing, PatternList, joined
from metaknap.builtin.solvers.exact.branch_and_bound.proof import Proof
from metaknap.instance.size_limits import MAX_TOTAL
from metaknap.kernels import Flags, Ints
from metaknap.kernels.state.rows import Rows, members_of
from metaknap.problem.program import Program, Subproblem, subproblem

_NODES_PER_PATTERN = 300


def patterns_above(
    node: Node, prices: Prices, cutoff: int, most: int
) -> tuple[PatternList | None, int]:
    """All that can be in a solution which gains more, unless they are too many. Also the work."""
    least_values = node.least_values(prices, cutoff)
    nodes = _NODES_PER_PATTERN * most
    found = []
    work = 0
    for bin_type in np.flatnonzero(np.isfinite(prices.best_values)).tolist():
        pricer = node.whole.pricers[bin_type]
        priced = pricer.all_above(prices.values, node.room, least_values[bin_type], most, nodes)
        work += priced.work
        if not priced.is_complete:
            return None, work
        found.append(priced.patterns)
        most -= priced.patterns.size
    return joined(found), work


class IntegerMaster:
    """Its columns are the program's own, the patterns, and how many bins each type has."""

    def __init__(self, node: Node, patterns: PatternList, cutoff: int, stop_flag: Flags) -> None:
        self._node = node
        self._patterns = patterns
        self._proof: Proof | None = None
        self.bound: float = math.inf  # On the solutions that beat the cutoff with these patterns.
        self.rest: Subproblem | None = None
        program = self._program()
        if program is None:
            return
        self.rest = subproblem(program, self._lower, program.upper)
        if self.rest is None:
            self.bound = -math.inf
            return
        rest = self.rest.program
        most = int(rest.gains @ rest.upper)
        if len(rest.gains):
            most = math.floor(np.clip(rest.relax(stop_flag).bound, -1, most))
        self._proof = Proof(rest, self.rest.own_gain(cutoff), most, stop_flag)

    def _program(self) -> Program | None:
        """None if its totals could pass 64 bits."""
        node, patterns, whole = self._node, self._patterns, self._node.whole
        rows = whole.program.rows
        n_own, n_rows = len(whole.program.gains), len(rows.at_most)
        types = np.arange(len(whole.costs))

        most_uses = node.numbers[patterns.types]
        fitting = node.room[patterns.columns] // patterns.counts
        np.minimum.at(most_uses, patterns.pattern_of_entries, fitting)
        self._lower = np.concatenate([node.lower, np.zeros_like(most_uses), node.fewest])
        upper = np.concatenate([node.upper, most_uses, node.numbers])
        of_patterns = patterns.totals(whole.program.gains)
        gains = np.concatenate([whole.program.gains, of_patterns, -whole.costs])

        own_columns, own_entries = members_of(rows.item_starts, np.arange(n_own))
        pattern_of, pattern_rows, pattern_amounts = patterns.entries_in(rows)
        row_of = np.concatenate([rows.item_rows[own_entries], pattern_rows, n_rows + types])
        columns = np.concatenate([own_columns, n_own + pattern_of, n_own + patterns.size + types])
        amounts = np.concatenate(
            [rows.item_amounts[own_entries], pattern_amounts, -np.ones_like(types)]
        )
        size = np.abs(amounts) @ upper[columns].astype(float) + np.abs(gains) @ upper.astype(float)
        if size > MAX_TOTAL / 4:
            return None
        at_least = np.append(rows.at_least, np.zeros_like(types))
        at_most = np.append(rows.at_most, np.zeros_like(types))
        every = Rows.of(row_of, columns, amounts, at_least, at_most, len(upper))
        return Program(gains, upper, every, -node.spent)

    @property
    def is_finished(self) -> bool:
        proof = self._proof
        return proof is None or proof.is_finished or proof.is_stuck

    def advance(self, work_limit: float, cutoff: int) -> Packing | None:
        """Go on until its work reaches the limit. Return its best, if that beats `cutoff`."""
        proof, rest = self._proof, self.rest
        if proof is None or rest is None:
            return None
        proof.cutoff = max(proof.cutoff, rest.own_gain(cutoff))
        proof.advance(work_limit)
        self.bound = rest.whole_gain(proof.bound) if proof.bound >= 0 else -math.inf
        if proof.best is None:
            return None
        packing = self.packing_of(proof.best)
        return packing if packing.gain > cutoff else None

    @property
    def work(self) -> int:
        return self._proof.work if self._proof else 0

    def packing_of(self, own_copies: Ints) -> Packing:
        assert self.rest is not None
        node, patterns = self._node, self._patterns
        n_own = len(node.placed)
        copies, times, _ = np.split(
            self.rest.whole_copies(own_copies), [n_own, n_own + patterns.size]
        )
        gain = self.rest.whole_gain(self.rest.program.gain(own_copies))
        used = np.flatnonzero(times)
        every = joined([node.patterns, patterns.only(used)])
        copies = copies + patterns.placed(times, n_own)
        return Packing(gain, copies, every, np.append(node.times, times[used]))
