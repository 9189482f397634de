"""A proof for any rows, in slices of work.

Each round asks whether any choice gains more than some *floor* just under the bound. The higher
the floor, the more items the reduced costs fix, and the smaller the tree. A round that finds
nothing lowers the bound to its floor, and the next goes lower, until it meets the best answer.
"""

import math

from metaknap import Colony
from metaknap.builtin.solvers.one_row import OneRow
from metaknap.builtin.solvers.program import Program, search
from metaknap.kernels import Flags, Ints

_OVERHEAD = 400_000  # The work that setting up a round is worth.
_GROWTH = 4.0
_MOST_ITEMS = 2000


class Proof:
    """It touches the colony only in `report`, so that it can work on another thread."""

    def __init__(self, colony: Colony, program: Program) -> None:
        self.program, self._top = program, colony.bound + 1
        self.bound, self.to_beat, self.work = colony.bound, colony.to_beat, 0
        self.is_stuck = False  # The next round is too large to hold, however long it may take.
        self._found: list[Ints] = []
        self._rounds: list[tuple[int, int]] = []  # How far down each has looked, and its work.
        self._least_work = 0  # Of the next round, once it has been cut short.

    def advance(self, work_limit: float, stop_flag: Flags) -> None:
        """Do the rounds that fit before `work` reaches the limit."""
        while self.to_beat < self.bound and not (stop_flag[0] or self.is_stuck):
            depth, allowed = self._next_depth(), int(min(work_limit - self.work, 2**62))
            if self._work_to_reach(depth) > allowed:
                return
            floor = max(self._top - depth, self.to_beat)
            part = self.program.part(*self.program.room_to_beat(floor))
            copies, bound, work = search(part, floor, allowed, stop_flag)
            if copies is not None:
                floor = max(floor, gain := int(self.program.gains @ copies))
                self._found.append(copies)
                self.to_beat = max(self.to_beat, gain)
            self.work, self.bound = self.work + work + _OVERHEAD, min(self.bound, bound)
            if bound <= floor:
                self._rounds.append((depth, work + 1000))
            else:
                self._least_work, self.is_stuck = 3 * work, work <= allowed and not stop_flag[0]

    def finish_one_row(self, stop_flag: Flags) -> None:
        """On a single row the work is known beforehand. If it is about a second's, do it."""
        gains, upper, rows = self.program.gains, self.program.upper, self.program.rows
        if self.to_beat < self.bound and len(rows.at_least) == 1 and len(gains) <= _MOST_ITEMS:
            table = OneRow(gains, upper, rows)
            copies, is_finished = table.solve(stop_flag) if table.cells <= 1e9 else (None, False)
            if is_finished:
                self._found += [] if copies is None else [copies]
                self.bound = self.to_beat = -1 if copies is None else int(gains @ copies)

    @property
    def work_left(self) -> float:
        """A guess at what it would take to prove the best answer."""
        return math.inf if self.is_stuck else self._work_to_reach(self._top - self.to_beat)

    def report(self, colony: Colony) -> None:
        bound = self.bound  # Read first: what was found before it was set is then offered too.
        while self._found:
            colony.offer(self.program.items_of(self._found.pop(0)), by="branch and bound")
        self.to_beat = max(self.to_beat, colony.to_beat)
        colony.tighten(max(bound, colony.to_beat))

    def _power(self) -> float:
        """The work grows about as this power of the depth."""
        if len(self._rounds) < 2:
            return 1.0
        (earlier, less), (depth, work) = self._rounds[-2:]
        return max(math.log(work / less) / math.log1p((depth - earlier) / earlier), 1.0)

    def _work_to_reach(self, depth: int) -> float:
        last, work = self._rounds[-1] if self._rounds else (depth, 0)
        return max(
            work * math.exp(min(self._power() * math.log(max(depth, 1) / last), 60)),
            self._least_work,
        )

    def _next_depth(self) -> int:
        gap = self._top - self.to_beat
        if not self._rounds:
            return min(gap, max(2, min(gap // 16, self._top // 10_000)))
        last, work = self._rounds[-1]
        growth = max(_GROWTH, _OVERHEAD / work) ** (1 / self._power())
        step = max(1, int(last * (min(growth, 4 if work < _OVERHEAD / 10 else 2) - 1)))
        return gap if gap <= last + 1.7 * step else last + step
