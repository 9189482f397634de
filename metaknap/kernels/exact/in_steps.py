"""The exact solver in steps, for a caller who has a clock and wants each better answer at once."""

import numpy as np

from metaknap.kernels.compiling.clock import Clock
from metaknap.kernels.exact.bare import check_total
from metaknap.kernels.exact.passes import UNLIMITED, Allowance, new_tallies, prove, widest_beam
from metaknap.kernels.numeric.arrays import Flags, Ints

_STATES_PER_STEP = 1_000_000  # Enough to be worth setting up again for.


class KnapsackProof:
    """The search of `knapsack`, a step at a time.

    Profits and weights must be positive int64, with totals that fit in 64 bits. Each item must fit,
    but not all of them together.

    Attributes:
        chosen: The flags of the best choice so far. Before a step, you may set a better one.
        profit: Its profit, after the last step.
        bound: No choice has a higher profit. It equals `profit` once that is proven.
        work: How many states have been visited.
    """

    def __init__(self, profits: Ints, weights: Ints, capacity: int, memory: float = 1000) -> None:
        """`memory` is in MB."""
        self._problem = _as_int64(profits), _as_int64(weights), int(capacity)
        _check(*self._problem)
        self._tallies = new_tallies()
        self._widest = widest_beam(float(memory), len(profits))
        self._states_a_second = 0.0
        self.chosen: Flags = np.zeros(len(profits), bool)
        self.profit = 0
        self.bound = 2**63 - 1
        self.work = 0

    @property
    def is_out_of_memory(self) -> bool:
        """Whether the proof needs more memory than it may use."""
        return self.profit < self.bound and bool((self._tallies["width"] >= self._widest).all())

    def step(self, stop_flag: Flags, seconds: float | None = None, work: int | None = None) -> None:
        """Search on, until there is more to tell or `stop_flag` is raised.

        Args:
            stop_flag: Such as `colony.stop_flag`.
            seconds: The time that is left. The last step is sized to end within it.
            work: Give up once about this many states have been visited in all.
        """
        most = UNLIMITED if work is None else work - self.work
        expected = UNLIMITED
        if seconds is not None and self._states_a_second:
            expected = int(min(0.8 * seconds * self._states_a_second, UNLIMITED))
        allowance = Allowance(self._widest, most, expected, _STATES_PER_STEP)
        clock = Clock()
        self.profit, self.bound, visited = prove(
            *self._problem, self.chosen, self.bound, self._tallies, allowance, stop_flag
        )
        self.work += visited
        self._states_a_second = visited / max(clock.seconds(), 1e-9)


def _check(profits: Ints, weights: Ints, capacity: int) -> None:
    if profits.shape != weights.shape or profits.ndim != 1:
        raise ValueError("there must be as many profits as weights")
    if len(profits) < 2 or min(profits.min(), weights.min()) < 1:
        raise ValueError("there must be two items or more, with positive profits and weights")
    check_total(profits)
    check_total(weights)
    if not weights.max() <= capacity < weights.sum():
        raise ValueError("each item must fit, but not all of them together")


def _as_int64(amounts: Ints) -> Ints:
    """A copy. Fractions are refused, and not cut off."""
    return np.asarray(amounts).astype(np.int64, order="C", casting="safe")
