"""Dynamic programming over the totals of a single row, or if they are too many, two halves.

Where a sum must be met exactly, as by the invoices of a payment, no bound is of any use.
"""

import numpy as np

from metaknap import Program
from metaknap.kernels import Flags, Ints, meet_in_the_middle

MOST_CELLS = 2_000_000_000  # At a bit each.
_WIDEST = 20_000_000  # The most totals that the table may have after any one lot.
_MOST_IN_HALVES = 44  # The most lots that `meet_in_the_middle` takes.
_CELLS_PER_CHOICE = 60  # What listing one choice of a half costs, in cells of the table.


class OneRow:
    """A program with one row. `cells` says what solving it would cost, at about 1 ns each."""

    def __init__(self, program: Program) -> None:
        """No gain may be negative."""
        rows = program.rows
        self._lots = program.lots
        amounts = np.zeros_like(program.gains)
        amounts[rows.items] = rows.amounts
        columns, sizes, _ = self._lots
        self._gains = program.gains[columns] * sizes
        self._steps = amounts[columns] * sizes
        # After each lot, the totals that can have been reached and can still end within the limits.
        least = np.cumsum([0, *np.minimum(self._steps, 0)])
        most = np.cumsum([0, *np.maximum(self._steps, 0)])
        self._low = np.maximum(least, rows.at_least[0] - (most[-1] - most))
        self._high = np.minimum(most, rows.at_most[0] - (least[-1] - least))
        widths = np.maximum(self._high - self._low + 1.0, 0)
        self.cells = int(widths.sum()) + 10_000 * len(sizes)
        if widths.max() > _WIDEST:
            self.cells = MOST_CELLS + 1
        larger_half = (min(len(sizes), _MOST_IN_HALVES) + 1) // 2
        in_halves = _CELLS_PER_CHOICE << larger_half
        self._meets = len(sizes) <= _MOST_IN_HALVES and in_halves < self.cells
        if self._meets:
            self.cells = in_halves
            self._limits = max(rows.at_least[0], least[-1]), min(rows.at_most[0], most[-1])

    def solve(self, stop_flag: Flags) -> tuple[Ints | None, bool]:
        """The best copies, if any are valid, and whether it finished."""
        if not self._meets:
            return self._tabulate(stop_flag)
        taken, gain = meet_in_the_middle(self._gains, self._steps, *self._limits, stop_flag)
        copies = None if gain < 0 else self._lots.copies_of(taken)
        return copies, not stop_flag[0]

    def _tabulate(self, stop_flag: Flags) -> tuple[Ints | None, bool]:
        kind = np.min_scalar_type(-1 - int(self._gains.sum()))  # Narrow numbers are quicker.
        unreached = np.iinfo(kind).min
        best = np.zeros(1, kind)  # The best gain for each total.
        choices = []  # For each lot, a bit for each total: whether its best gain takes the lot.
        for lot, gain in enumerate(self._gains.tolist()):
            old = int(self._low[lot])
            low = int(self._low[lot + 1])
            high = int(self._high[lot + 1])
            if low > high:
                return None, True
            if stop_flag[0]:
                return None, False
            left = _window(best, old, low, high, unreached)
            taken = _window(best, old + int(self._steps[lot]), low, high, unreached)
            taken += gain
            choices.append(np.packbits(taken > left))
            best = np.maximum(left, taken, out=left)
        if best.max() < 0:
            return None, True
        taken_lots = np.zeros(len(choices), bool)
        reached = int(self._low[-1] + best.argmax())
        for lot in reversed(range(len(choices))):
            byte, bit = divmod(reached - int(self._low[lot + 1]), 8)
            if (choices[lot][byte] >> (7 - bit)) & 1:
                taken_lots[lot] = True
                reached -= int(self._steps[lot])
        return self._lots.copies_of(taken_lots), True


def _window(values: Ints, first: int, low: int, high: int, filler: int) -> Ints:
    """The totals from `low` to `high`, of `values` that begin at the total `first`."""
    window = np.full(high - low + 1, filler, values.dtype)
    start = max(low, first)
    stop = min(high + 1, first + len(values))
    if start < stop:
        window[start - low : stop - low] = values[start - first : stop - first]
    return window
