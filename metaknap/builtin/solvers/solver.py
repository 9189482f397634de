"""What the solvers that take turns have in common."""

import warnings
from typing import Any, ClassVar

import attrs

from metaknap import Colony, Problem, hookimpl, setting
from metaknap.builtin.kinds import is_open

_CYCLES_PER_DEPTH = 3
_DEEPEST = 8
_WHILE_AHEAD = 3
_WHILE_BEHIND = 0.25
_QUICK_PROGRESS = 0.03  # Of the gap, in one cycle.


@attrs.define
class Solver:
    """A solver says which problems it `accepts`, and what it does in one turn, `work`.

    It counts its work in steps or in about nanoseconds, and never by the clock, so that a run
    with no time limit repeats exactly.
    """

    needs: ClassVar[str] = ""  # What a problem that it does not accept lacks.

    effort: float = setting(
        1.0, "Its work in each turn, beside the usual.", minimum=0, maximum=10**7, stage="turn"
    )
    _problem: Any = attrs.field(default=None, init=False)
    _ahead_until: int = attrs.field(default=-1, init=False)  # A profit.
    _last_seen: int = attrs.field(default=-1, init=False)  # The best, after its last turn.

    def accepts(self, problem: Problem) -> bool:
        return True

    def prepare(self, colony: Colony) -> None:
        """Set up for `colony.instance`. A start hook that fixes items makes it another problem."""

    def work(self, colony: Colony) -> None:
        raise NotImplementedError

    def share(self, colony: Colony) -> float:
        """Its `effort`: more while it is ahead, and less while others make quick progress.

        It is ahead until the others have gained as much as its last success did.
        """
        if colony.to_beat < self._ahead_until:
            return self.effort * _WHILE_AHEAD
        return self.effort * (_WHILE_BEHIND if self.is_left_behind(colony) else 1)

    def is_left_behind(self, colony: Colony) -> bool:
        """Whether others have closed a fair share of the gap since its last turn."""
        gained = colony.to_beat - self._last_seen
        return self._last_seen >= 0 and gained > _QUICK_PROGRESS * (colony.bound - colony.to_beat)

    def is_ready(self, colony: Colony) -> bool:
        """Whether it has work to do. If so, it is prepared for it."""
        if not (is_open(colony) and self.accepts(colony.instance)):
            return False
        if self._problem is not colony.instance:
            self._problem = colony.instance
            self.prepare(colony)
        return is_open(colony)

    @hookimpl
    def metaknap_turn(self, colony: Colony) -> None:
        if not colony.cycle and not self.accepts(colony.instance):
            name = type(self).__name__.lower()
            warnings.warn(f"{name} has no effect: it needs {self.needs}", stacklevel=1)
        if self.effort and self.is_ready(colony):
            before = colony.to_beat
            self.work(colony)
            if colony.to_beat > before:
                gain = colony.to_beat - before if before >= 0 else 1
                self._ahead_until = colony.to_beat + gain
            self._last_seen = colony.to_beat


def depth(colony: Colony) -> int:
    """A factor for a turn's work. The first turns are quick, until the easy gains run out."""
    return min(1 + colony.cycle // _CYCLES_PER_DEPTH, _DEEPEST)
