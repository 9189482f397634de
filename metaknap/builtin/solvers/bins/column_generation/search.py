"""The search on one pattern program: a bound, dives for answers, and a proof."""

import math
from collections.abc import Generator, Iterator

import numpy as np

from metaknap.builtin.solvers.bins.column_generation.construction import fill_one_by_one
from metaknap.builtin.solvers.bins.column_generation.decomposition import PatternProgram
from metaknap.builtin.solvers.bins.column_generation.gains import PossibleGains
from metaknap.builtin.solvers.bins.column_generation.generation import (
    generate_columns,
    pooled_duals,
)
from metaknap.builtin.solvers.bins.column_generation.integer import IntegerMaster, patterns_above
from metaknap.builtin.solvers.bins.column_generation.master import Master
from metaknap.builtin.solvers.bins.column_generation.node import Node, Prices
from metaknap.builtin.solvers.bins.column_generation.patterns import Packing, PatternList, joined
from metaknap.builtin.solvers.bins.column_generation.pricing import FEW_NODES
from metaknap.kernels import Flags, Ints

_ROOT_NODES = 1_000_000  # The most for one pricing problem.
_WHOLE = 1e-4  # A pattern's share counts as a whole number if it is so near.
_NOISE = 0.15  # On a pattern's share, so that dives differ.
_MOST_RELEASED = 0.25  # The share of the fixed bins, beside a few more.
_CHANCE_FROM_BEST = 0.6
_CHANCE_TO_CONSTRUCT = 0.2
_DIVE_GAP = 0.1  # A dive's mix may lack this share of the way from the best answer to its bound.
_FIRST_ENDING = 6.0  # So many bins are left to branch and bound.
_ENDING_PATTERNS = 600
_MOST_CELLS = 600_000  # Rows × patterns, for a proof.
# Work, in about nanoseconds.
_NODE = 500_000
_SETUP = 2_500_000
_SETUP_PER_PATTERN = 5000
_ENDING = 3_000_000
_HEAD_START = 150_000_000
_FIRST_DIVE = 50_000_000
_PIVOTS = 30  # For each cell of a dense relaxation.


class PatternSearch:
    """`steps` yields the work of each step. It ends when nothing can beat `cutoff`."""

    def __init__(self, whole: PatternProgram, rng: np.random.Generator, stop_flag: Flags) -> None:
        self._whole = whole
        self._rng = rng
        self._stop_flag = stop_flag
        self._gains = PossibleGains(whole)
        self._master = Master(whole)
        self._ending_size = _FIRST_ENDING
        self._prices: Prices  # The best so far, for the whole program.
        self._is_relaxed = False  # Whether they are those of its linear relaxation.
        self._credit = _HEAD_START  # The work that the proof is owed.
        self._best_places: Ints = np.arange(0)  # Of the best's patterns in the pool.

        self.best: Packing | None = None
        self.cutoff = self._gains.least - 1
        self.bound = self._gains.most
        self.steps = self._search()

    @property
    def is_finished(self) -> bool:
        return self.cutoff >= self.bound

    def keep(self, packing: Packing | None) -> None:
        if packing is not None and packing.gain > self.cutoff:
            self.best = packing
            self.cutoff = packing.gain
            self._best_places = self._master.add(packing.patterns)

    def _tighten(self, bound: float) -> None:
        self.bound = min(self.bound, max(self._gains.at_most(bound), self.cutoff))

    def _search(self) -> Iterator[int]:
        root = Node(self._whole, joined([]), np.arange(0))
        if not root.is_feasible:
            self._tighten(-math.inf)
            return
        duals = pooled_duals(self._whole, self._stop_flag)
        self._prices, _, work = root.price(duals, FEW_NODES, self._stop_flag)
        self._tighten(self._prices.bound)
        yield _SETUP + work + self._whole.n_rows * len(self._whole.program.gains) * _PIVOTS

        # The dives and the proof take turns, with as much work each. A quick relaxation goes first.
        dives = self._dives()
        proof = self._proof(root)
        while not self.is_finished:
            work = next(proof, 0) if self._credit > 0 else 0
            self._credit -= work
            if not work:
                work = next(dives)
                self._credit += work
            yield work

    def _dives(self) -> Iterator[int]:
        """The first dive after the relaxation starts from that, with no bin fixed."""
        fixed = np.arange(0)
        if not self._is_relaxed:
            yield from self._construct()
        while not self._is_relaxed:
            if self._rng.random() < _CHANCE_TO_CONSTRUCT:
                yield from self._construct()
            fixed = yield from self._dive(self._next_start(fixed))
        fixed = yield from self._dive(np.arange(0))
        while True:
            fixed = yield from self._dive(self._next_start(fixed))

    def _construct(self) -> Iterator[int]:
        node = yield from fill_one_by_one(self._whole, self._prices, self._rng, self._stop_flag)
        self._master.add(node.patterns)
        yield from self._end_with(node, joined([]))

    def _relax(self, root: Node) -> Iterator[int]:
        """It has a master of its own, so that dives can run meanwhile. They get its patterns."""
        master = Master(self._whole)
        master.restrict(np.arange(0), root.lower, root.upper, root.room)
        master.add(self._master.pool)
        for nodes in (FEW_NODES, _ROOT_NODES):
            prices = yield from generate_columns(
                master, root, self._prices.duals, self._ends_root, nodes, self._stop_flag
            )
            self._tighten(prices.bound)
            self._master.add(master.pool)
            if not self._is_relaxed:
                self._is_relaxed = True
                self._credit = min(self._credit, -_FIRST_DIVE)
            self._prices = prices
            if prices.is_exact:
                return

    def _ends_root(self, gain: float, prices: Prices) -> bool:
        """More patterns are of no use once the mix gains as much as the bound, rounded down."""
        self._tighten(prices.bound)
        is_coarse = prices.bound - gain < 0.01 * self._gains.unit or self._counts_bins
        return self.is_finished or (is_coarse and gain > self.bound - _WHOLE * self._gains.unit)

    @property
    def _counts_bins(self) -> bool:
        return not self._whole.program.gains.any() and len(np.unique(self._whole.costs)) == 1

    def _node_at(self, fixed: Ints) -> Node:
        """Restrict the master to it. `fixed` is for the first patterns of the pool."""
        pool = self._master.pool
        fixed = np.pad(fixed, (0, pool.size - len(fixed)))
        node = Node(self._whole, pool, fixed)
        if node.is_feasible:
            self._master.restrict(fixed, node.lower, node.upper, node.room)
        return node

    def _dive(self, fixed: Ints) -> Generator[int, None, Ints]:
        """Fix the bins that the mix is surest of, and solve again for the rest. Return them."""
        master = self._master
        prices = self._prices
        while True:
            node = self._node_at(fixed)
            yield _NODE
            if not node.is_feasible:
                return fixed
            prices = yield from generate_columns(
                master, node, prices.duals, self._ends_node, FEW_NODES, self._stop_flag
            )
            if self._gains.at_most(prices.bound) <= self.cutoff or not master.is_feasible:
                return fixed

            fixed = np.pad(fixed, (0, master.pool.size - len(fixed)))
            shares = master.times - fixed
            whole_bins = np.floor(shares + _WHOLE).astype(np.int64).clip(0)
            if (shares - whole_bins).max(initial=0) < _WHOLE:
                fixed += whole_bins
                yield from self._end_with(Node(self._whole, master.pool, fixed), joined([]))
                return fixed
            if shares.sum() <= self._ending_size and (yield from self._end(node, prices)):
                return fixed

            if not whole_bins.any():
                noisy_shares = np.where(
                    shares > _WHOLE, shares + _NOISE * self._rng.random(len(shares)), 0
                )
                whole_bins[noisy_shares.argmax()] = 1
            fixed = fixed + whole_bins

    def _ends_node(self, gain: float, prices: Prices) -> bool:
        bound = min(self._gains.at_most(prices.bound), self.bound)
        tolerance = _WHOLE * self._gains.unit
        if self.best is not None:
            tolerance += _DIVE_GAP * max(bound - self.cutoff - self._gains.unit, 0)
        return bound <= self.cutoff or gain > bound - tolerance

    def _end(self, node: Node, prices: Prices) -> Generator[int, None, bool]:
        """Try to solve the last few bins exactly. Their number grows while that succeeds."""
        patterns, work = patterns_above(node, prices, self.cutoff, _ENDING_PATTERNS)
        yield work
        is_solved = patterns is not None and (yield from self._end_with(node, patterns))
        self._ending_size = max(self._ending_size * (1.15 if is_solved else 0.95), 2.0)
        return is_solved

    def _end_with(self, node: Node, patterns: PatternList) -> Generator[int, None, bool]:
        if not node.is_feasible:
            return True
        integer = IntegerMaster(node, patterns, self.cutoff, self._stop_flag)
        self.keep(integer.advance(_ENDING, self.cutoff))
        yield _SETUP + integer.work
        return integer.is_finished

    def _next_start(self, fixed: Ints) -> Ints:
        """Some bins of the last dive, or of the best answer. Wasteful ones are released first."""
        rng, pool, prices = self._rng, self._master.pool, self._prices
        if self.best is not None and (rng.random() < _CHANCE_FROM_BEST or not self._is_relaxed):
            fixed = np.bincount(self._best_places, self.best.times).astype(np.int64)
        # Where many bins have one pattern, only a few of them can be wrong.
        loose = np.repeat(np.arange(len(fixed)), np.minimum(fixed, 3))
        n_released = 1 + int(len(loose) * _MOST_RELEASED * rng.random() ** 2)
        n_released += rng.geometric(1 / max(self._ending_size, 3))

        patterns = pool.only(loose)
        best_values = np.maximum(prices.best_values, self._whole.costs)
        waste = (best_values[patterns.types] - patterns.totals(prices.values)).clip(0)
        chances = waste + waste.mean() + 1e-9 if len(waste) else waste
        released = loose[np.argsort(rng.exponential(size=len(loose)) / chances)[:n_released]]
        return fixed - np.bincount(released, minlength=len(fixed))

    def _proof(self, root: Node) -> Iterator[int]:
        """List the patterns that reduced costs leave, and search among them by branch and bound.

        If they are too many, it lists those of the solutions above a floor, nearer to the bound.
        """
        yield from self._relax(root)
        prices = self._prices
        most = _MOST_CELLS // self._whole.n_rows
        floor = self.cutoff
        patterns, work = patterns_above(root, prices, floor, most)
        yield work
        while patterns is None and floor < self.bound - self._gains.unit:
            floor = (floor + self.bound) // 2
            patterns, work = patterns_above(root, prices, floor, most)
            yield work
        if patterns is None:
            return

        integer = IntegerMaster(root, patterns, self.cutoff, self._stop_flag)
        yield _SETUP + _SETUP_PER_PATTERN * patterns.size
        allowed = 0
        while True:
            allowed += _ENDING
            self.keep(integer.advance(allowed, self.cutoff))
            self._tighten(max(integer.bound, floor))
            yield _ENDING
            if integer.is_finished:
                return
