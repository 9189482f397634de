"""The gains that a pattern program can have at all, to which its bounds are rounded down."""

import math

import numpy as np

from metaknap.builtin.solvers.bins.column_generation.decomposition import PatternProgram
from metaknap.kernels import Lots

_MOST_SUM_WORK = 2 * 10**8  # Bits.


class PossibleGains:
    """All are multiples of one unit. Where only bins cost, each is a sum of their costs."""

    def __init__(self, whole: PatternProgram) -> None:
        gains, upper = whole.program.gains, whole.program.upper
        self.unit = int(np.gcd.reduce(np.append(gains, whole.costs), initial=0)) or 1
        self.least = int(np.minimum(gains, 0) @ upper - whole.costs @ whole.numbers)
        self.most = int(np.maximum(gains, 0) @ upper)

        self._sums: int | None = None  # Bit s is set if some bins cost s units in all.
        lots = Lots.of(whole.numbers)
        work = -self.least // self.unit * len(lots.sizes)
        if not gains.any() and len(np.unique(whole.costs)) > 1 and work <= _MOST_SUM_WORK:
            self._sums = 1
            for cost in (whole.costs[lots.columns] // self.unit * lots.sizes).tolist():
                self._sums |= self._sums << cost

    def at_most(self, bound: float) -> int:
        """The greatest that is no greater. If there is none, one under the least."""
        if not bound < self.most:
            return self.most
        if bound < self.least:
            return self.least - 1
        units = math.floor(bound) // self.unit
        if self._sums is None:
            return units * self.unit
        dearer = self._sums >> -units
        further = (dearer & -dearer).bit_length() - 1
        return (units - further) * self.unit
