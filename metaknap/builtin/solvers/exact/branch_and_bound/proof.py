"""Branch and bound with a falling cutoff: a proof for any rows, in slices of work.

Each round asks whether any choice gains more than some *floor* just under the bound. The higher
the floor, the more items the reduced costs fix, and the smaller the tree. A round that finds
nothing lowers the bound to its floor, and the next goes lower, until it meets the best answer.
"""

import math
from typing import NamedTuple

from metaknap import Program
from metaknap.builtin.solvers.exact.branch_and_bound.one_row import OneRow
from metaknap.builtin.solvers.exact.branch_and_bound.search import search_between
from metaknap.kernels import Flags, Ints
from metaknap.problem.program import reduced_cost_bounds, subproblem

_OVERHEAD = 400_000  # The work that setting up a round is worth.
_GROWTH = 4.0  # Of the work, from round to round.
_FINEST_STEP = 200  # Beside the depth so far, a smaller step is not tried.
# The largest single row that is solved by a table for the whole program.
_MOST_COLUMNS = 2000
_MOST_CELLS = 10**9


class _Round(NamedTuple):
    depth: int  # How far under the first bound its floor was.
    work: int


class Proof:
    """The search for a proof. It never touches the colony, so that it can work on another thread.

    Every valid choice of its program must gain 0 or more.
    """

    def __init__(self, program: Program, cutoff: int, bound: int, stop_flag: Flags) -> None:
        self.program = program
        self.cutoff = cutoff
        self.bound = bound
        self.best: Ints | None = None  # Of what it has found itself.
        self.work = 0
        self._too_deep = math.inf  # A round of this depth is too large to hold in memory.
        self._top = bound + 1
        self._stop_flag = stop_flag
        self._rounds: list[_Round] = []
        self._least_work = 0  # Of the next round, once it has been cut short.

    @property
    def is_finished(self) -> bool:
        return self.cutoff >= self.bound

    @property
    def is_stuck(self) -> bool:
        """Whether no round that fits in memory is worth doing, until a better answer is known."""
        done = self._depth_done
        is_all_too_deep = self._top - self.cutoff >= self._too_deep
        return is_all_too_deep and self._too_deep - done <= 1 + done // _FINEST_STEP

    @property
    def _depth_done(self) -> int:
        return self._rounds[-1].depth if self._rounds else 0

    @property
    def work_left(self) -> float:
        """A guess at what it would take to prove the best answer."""
        return math.inf if self.is_stuck else self._work_to_reach(self._top - self.cutoff)

    def advance(self, work_limit: float) -> None:
        """Do the rounds that fit before `work` reaches the limit."""
        while not (self.is_finished or self.is_stuck or self._stop_flag[0]):
            depth = self._next_depth()
            allowed = int(min(work_limit - self.work, 2**62))
            if self._work_to_reach(depth) > allowed:
                return
            self._do_round(depth, allowed)

    def _do_round(self, depth: int, allowed: int) -> None:
        floor = max(self._top - depth, self.cutoff)
        lower, upper = reduced_cost_bounds(self.program, floor, self._stop_flag)
        copies, bound, work = search_between(
            self.program, lower, upper, floor, allowed, self._stop_flag
        )
        self.keep(copies)
        self.work += work + _OVERHEAD
        self.bound = min(self.bound, bound)
        if bound <= max(floor, self.cutoff):
            self._rounds.append(_Round(depth, work + 1000))
        elif work <= allowed and not self._stop_flag[0]:
            self._too_deep = depth
        else:
            self._least_work = 3 * work

    def finish_one_row(self) -> None:
        """On a single row the work is known beforehand. If it is about a second's, do it."""
        program = self.program
        if self.is_finished or len(program.rows.at_least) != 1:
            return
        part = subproblem(program)
        if part is None or len(part.program.rows.at_least) != 1:
            return
        if not 0 < len(part.columns) <= _MOST_COLUMNS:
            return
        table = OneRow(part.program)
        if table.cells > _MOST_CELLS:
            return
        copies, is_finished = table.solve(self._stop_flag)
        if is_finished:
            self.keep(None if copies is None else part.whole_copies(copies))
            self.bound = self.cutoff

    def keep(self, copies: Ints | None) -> None:
        """A valid choice, if it is the best."""
        if copies is None:
            return
        gain = self.program.gain(copies)
        if gain > self.cutoff:
            self.best = copies
            self.cutoff = gain

    def _power(self) -> float:
        """The work grows about as this power of the depth."""
        if len(self._rounds) < 2:
            return 1.0
        earlier, last = self._rounds[-2:]
        deeper = math.log1p((last.depth - earlier.depth) / earlier.depth)
        return max(math.log(last.work / earlier.work) / deeper, 1.0)

    def _work_to_reach(self, depth: int) -> float:
        if not self._rounds:
            return self._least_work
        last = self._rounds[-1]
        log_growth = self._power() * math.log(max(depth, 1) / last.depth)
        return max(last.work * math.exp(min(log_growth, 60)), self._least_work)

    def _next_depth(self) -> int:
        """Short of a round that was too large, there may be one that finds a better answer."""
        depth = self._usual_depth()
        if depth < self._too_deep:
            return depth
        return (self._depth_done + int(self._too_deep)) // 2

    def _usual_depth(self) -> int:
        gap = self._top - self.cutoff
        if not self._rounds:
            return min(gap, max(2, min(gap // 16, self._top // 10_000)))
        last = self._rounds[-1]
        growth = max(_GROWTH, _OVERHEAD / last.work) ** (1 / self._power())
        most_growth = 4 if last.work < _OVERHEAD / 10 else 2
        step = max(1, int(last.depth * (min(growth, most_growth) - 1)))
        is_nearly_there = gap <= last.depth + 1.7 * step
        return gap if is_nearly_there else last.depth + step
