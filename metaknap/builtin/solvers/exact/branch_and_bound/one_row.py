"""Dynamic programming over the totals of a single row, or if they are too many, two halves.

Where a sum must be met exactly, as by the invoices of a payment, no bound is of any use.
"""

import numpy as np

from metaknap import Program
from metaknap.kernels import Flags, Ints, meet_in_the_middle

MOST_CELLS = 2_000_000_000  # At a bit each.
_WIDEST = 20_000_000
_MOST_IN_HALVES, _CELLS_PER_CHOICE = 44, 60


class OneRow:
    """`cells` says what solving it would cost: about a nanosecond each."""

    def __init__(self, program: Program) -> None:
        """No gain may be negative."""
        rows, self._lots = program.rows, program.lots
        amounts = np.zeros_like(program.gains)
        amounts[rows.items] = rows.amounts
        columns, sizes, _ = self._lots
        self._gains, self._steps = program.gains[columns] * sizes, amounts[columns] * sizes
        # After each lot, the totals that can have been reached and can still end within the limits.
        least, most = (np.cumsum([0, *bound(self._steps, 0)]) for bound in (np.minimum, np.maximum))
        self._low = np.maximum(least, rows.at_least[0] - (most[-1] - most))
        self._high = np.minimum(most, rows.at_most[0] - (least[-1] - least))
        widths = np.maximum(self._high - self._low + 1.0, 0)
        self.cells = int(widths.sum()) + 10_000 * len(sizes)
        if widths.max() > _WIDEST:
            self.cells = MOST_CELLS + 1
        in_halves = _CELLS_PER_CHOICE << (min(len(sizes), _MOST_IN_HALVES) + 1) // 2
        self._meets = len(sizes) <= _MOST_IN_HALVES and in_halves < self.cells
        if self._meets:
            self.cells = in_halves
            self._limits = max(rows.at_least[0], least[-1]), min(rows.at_most[0], most[-1])

    def solve(self, stop_flag: Flags) -> tuple[Ints | None, bool]:
        """The best copies, if any are valid, and whether it finished."""
        if not self._meets:
            return self._tabulate(stop_flag)
        taken, gain = meet_in_the_middle(self._gains, self._steps, *self._limits, stop_flag)
        return None if gain < 0 else self._lots.copies_of(taken), not stop_flag[0]

    def _tabulate(self, stop_flag: Flags) -> tuple[Ints | None, bool]:
        kind = np.min_scalar_type(-1 - int(self._gains.sum()))  # Narrow numbers are quicker.
        unreached, best, choices = np.iinfo(kind).min, np.zeros(1, kind), []
        for lot, (gain, step) in enumerate(
            zip(self._gains.tolist(), self._steps.tolist(), strict=True)
        ):
            old, low, high = int(self._low[lot]), int(self._low[lot + 1]), int(self._high[lot + 1])
            if stop_flag[0] or low > high:
                return None, low > high
            left, taken = (_window(best, old + shift, low, high, unreached) for shift in (0, step))
            taken += gain
            choices.append(np.packbits(taken > left))
            best = np.maximum(left, taken, out=left)
        if best.max() < 0:
            return None, True
        taken_lots, reached = np.zeros(len(choices), bool), int(self._low[-1] + best.argmax())
        for lot in reversed(range(len(choices))):
            place = reached - int(self._low[lot + 1])
            if choices[lot][place // 8] >> (7 - place % 8) & 1:
                taken_lots[lot] = True
                reached -= int(self._steps[lot])
        return self._lots.copies_of(taken_lots), True


def _window(values: Ints, first: int, low: int, high: int, filler: int) -> Ints:
    """The totals from `low` to `high`, of `values` that begin at the total `first`."""
    window = np.full(high - low + 1, filler, values.dtype)
    start, stop = max(low, first), min(high + 1, first + len(values))
    if start < stop:
        window[start - low : stop - low] = values[start - first : stop - first]
    return window
