"""The restricted master problem: the best fractional mix of the patterns that are known."""

import numpy as np

from metaknap.builtin.solvers.bins.column_generation.decomposition import PatternProgram
from metaknap.builtin.solvers.bins.column_generation.patterns import PatternList, joined
from metaknap.builtin.solvers.bins.column_generation.simplex import (
    TOLERANCE,
    Columns,
    improve,
    restart,
    slack_basis,
)
from metaknap.kernels import Floats, Ints
from metaknap.kernels.state.rows import members_of, row_of_entries

_FIRST_PENALTY = 3.0  # For missing a row by one, where the largest gain is 1.
_PENALTY_GROWTH = 30
_MOST_PENALTY = 1e6
_MOST_ERROR = 1e-6
_FEASIBLE = 1e-4
_SLICE = 5_000_000  # Work, in about nanoseconds.


class Master:
    """Its columns are the slacks, the program's own but for the placements, and the patterns."""

    def __init__(self, whole: PatternProgram) -> None:
        self.pool = joined([])
        self._whole = whole
        self._places: dict[bytes, int] = {}  # Of each pattern in the pool.
        self._penalty = _FIRST_PENALTY
        self._is_stale = True

        program, rows = whole.program, whole.program.rows
        self._gain_unit = float(np.abs(np.append(program.gains, whole.costs)).max(initial=1))
        self._row_units = np.ones(whole.n_rows)
        np.maximum.at(self._row_units, row_of_entries(rows), np.abs(rows.amounts))

        self._others = np.flatnonzero(~whole.is_placement)
        self._first_pattern = whole.n_rows + len(self._others)
        self._columns = Columns(
            np.zeros(1, np.int64), np.arange(0), *np.empty((5, 0)), np.empty(0, bool)
        )
        slacks = np.arange(whole.n_rows)
        self._append(slacks, slacks, -self._row_units, np.zeros(whole.n_rows))
        self._columns.lower[:] = np.append(rows.at_least, whole.fewest) / self._row_units
        self._columns.upper[:] = np.append(rows.at_most, whole.numbers) / self._row_units
        columns, entries = members_of(rows.item_starts, self._others)
        gains = program.gains[self._others]
        self._append(columns, rows.item_rows[entries], rows.item_amounts[entries], gains)
        self._basis = slack_basis(self._columns, whole.n_rows)

    def _append(self, columns: Ints, rows: Ints, amounts: np.ndarray, gains: np.ndarray) -> None:
        old, n = self._columns, len(gains)
        new = Columns(
            starts=old.starts[-1] + np.bincount(columns, minlength=n).cumsum(),
            rows=rows,
            amounts=amounts / self._row_units[rows],
            gains=gains / self._gain_unit,
            lower=np.zeros(n),
            upper=np.full(n, np.inf),
            values=np.zeros(n),
            is_basic=np.zeros(n, bool),
        )
        self._columns = Columns._make(map(np.concatenate, zip(old, new, strict=True)))

    def add(self, patterns: PatternList) -> Ints:
        """Return their places in the pool, where each stands only once."""
        places = np.empty(patterns.size, np.int64)
        new = []
        for pattern in range(patterns.size):
            key = patterns.key(pattern)
            if key not in self._places:
                self._places[key] = len(self._places)
                new.append(pattern)
            places[pattern] = self._places[key]
        if new:
            added = patterns if len(new) == patterns.size else patterns.only(np.array(new))
            self._append(*added.entries_in(self._whole.program.rows), self.gains_of(added))
            self.pool = joined([self.pool, added])
        return places

    def gains_of(self, patterns: PatternList) -> Ints:
        return patterns.totals(self._whole.program.gains) - self._whole.costs[patterns.types]

    def restrict(self, fixed: Ints, lower: Ints, upper: Ints, room: Ints) -> None:
        """Each pattern is used `fixed` times at least, and more only if it fits in the `room`."""
        columns, pool = self._columns, self.pool
        others = slice(self._whole.n_rows, self._first_pattern)
        columns.lower[others] = lower[self._others]
        columns.upper[others] = upper[self._others]

        is_too_large = np.zeros(pool.size, bool)
        is_too_large[pool.pattern_of_entries[pool.counts > room[pool.columns]]] = True
        columns.lower[self._first_pattern :] = fixed
        columns.upper[self._first_pattern :] = np.where(is_too_large, fixed, np.inf)
        self._penalty = _FIRST_PENALTY
        self._is_stale = True

    def solve(self) -> tuple[bool, int]:
        """Work for a while. Return whether it is solved, and the work done."""
        columns = self._columns
        work = 0
        if self._is_stale:
            self._is_stale = False
            work = self._whole.n_rows**2
            if not restart(self._basis, columns, self._penalty) < _MOST_ERROR:
                self._basis = slack_basis(columns, self._whole.n_rows)
                restart(self._basis, columns, self._penalty)
        free = np.flatnonzero(columns.lower < columns.upper)
        is_solved, pivoting = improve(self._basis, columns, free, _SLICE)
        return is_solved, work + pivoting

    def raise_penalty(self) -> bool:
        """Return False if it is as high as it can be."""
        self._penalty *= _PENALTY_GROWTH
        self._is_stale = True
        return self._penalty < _MOST_PENALTY

    @property
    def is_feasible(self) -> bool:
        columns, basic = self._columns, self._basis.columns[self._basis.sides != 0]
        values = columns.values[basic]
        excess = np.maximum(columns.lower[basic] - values, values - columns.upper[basic])
        return bool((excess < _FEASIBLE).all())

    @property
    def gain(self) -> float:
        return float(self._columns.gains @ self._columns.values) * self._gain_unit

    @property
    def times(self) -> Floats:
        """How often the mix uses each pattern of the pool."""
        return self._columns.values[self._first_pattern :]

    @property
    def duals(self) -> Floats:
        """Of the program's rows, and then of the types' numbers."""
        return self._basis.duals * self._gain_unit / self._row_units

    def would_gain(self, patterns: PatternList, reduced_costs: Floats) -> Ints:
        """Those that could enter the basis. `reduced_costs` are of the program's columns."""
        whole = self._whole
        paid = whole.costs + self.duals[-len(whole.costs) :] if len(whole.costs) else whole.costs
        gains = patterns.totals(reduced_costs) - paid[patterns.types]
        return np.flatnonzero(gains > 2 * TOLERANCE * self._gain_unit)
