"""The count of a run's evaluations, and their limit."""

import math

from metaknap.instance.calls import CountedFunction

_IDLE_CYCLES = 100


class EvaluationCounter:
    """Counts the tours that the engine scores."""

    def __init__(self, limit: int | None) -> None:
        self._limit = math.inf if limit is None else limit
        self.tours = 0

    @property
    def count(self) -> int:
        return self.tours

    @property
    def share(self) -> float:
        return self.count / self._limit

    @property
    def is_spent(self) -> bool:
        return self.count >= self._limit

    def reserve(self, evaluations: int) -> None:
        """Keep so many for outside the search. Scoring a tour is cheap, so a cycle may use them."""

    def finds_nothing_new(self, cycle: int) -> bool:
        """Whether values are remembered, and many cycles have asked for no new one."""
        return False

    @property
    def remembers(self) -> bool:
        return False

    def remember_values(self) -> None:
        """From now on, no choice is paid for twice."""


class CallCounter(EvaluationCounter):
    """Counts the calls of the user's own objective."""

    def __init__(self, limit: int | None, function: CountedFunction) -> None:
        super().__init__(limit)
        self._function = function
        # All that a journal holds counts towards the first run.
        self._calls_before = function.calls if function.is_searching else function.calls_asked_for
        self._reserved = 0
        self._last_news = 0, 0  # A cycle, and the count after it.
        function.last_call = math.inf  # An earlier run of the same solve may have set it.

    @property
    def count(self) -> int:
        return self._function.calls - self._calls_before

    @property
    def is_spent(self) -> bool:
        return self.count + self._reserved >= self._limit

    def reserve(self, evaluations: int) -> None:
        """A call may be costly, so none is made past the limit, not even to finish a cycle."""
        self._function.is_searching = True
        # The answer's check is then no call. That of a start has been made already.
        self._reserved = evaluations - self._function.remembers
        self._function.last_call = self._calls_before + self._limit - self._reserved

    @property
    def remembers(self) -> bool:
        return self._function.remembers

    def remember_values(self) -> None:
        if not self._function.remembers:
            self._function.remembers = True
            self.reserve(self._reserved)

    def finds_nothing_new(self, cycle: int) -> bool:
        if self.count > self._last_news[1] or not self._function.remembers:
            self._last_news = cycle, self.count
        return cycle - self._last_news[0] >= _IDLE_CYCLES
