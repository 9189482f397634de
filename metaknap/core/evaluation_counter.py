"""The count of a run's evaluations, and their limit."""

import math

from metaknap.instance.objective import CountedFunction


class EvaluationCounter:
    """Counts the tours that the engine scores, or with the user's own objective, its calls."""

    def __init__(self, limit: int | None, function: CountedFunction | None) -> None:
        self._limit, self._function = math.inf if limit is None else limit, function
        self._calls_before = function.calls if function else 0
        self._calls_to_spare = 0
        if function:
            function.last_call = math.inf  # An earlier run of the same solve may have set it.
        self.tours = 0

    @property
    def count(self) -> int:
        return self._function.calls - self._calls_before if self._function else self.tours

    @property
    def share(self) -> float:
        return self.count / self._limit

    @property
    def is_spent(self) -> bool:
        return self.count + self._calls_to_spare >= self._limit

    def ration(self, calls_to_spare: int) -> None:
        """A call may be dear, so none is made past the limit, not even to finish a cycle."""
        if self._function:
            self._calls_to_spare = calls_to_spare
            self._function.last_call = self._calls_before + self._limit - calls_to_spare
