"""The restricted master problem: the best fractional mix of the patterns that are known."""

import numpy as np

from metaknap.builtin.solvers.bins.column_generation.decomposition import PatternProgram
from metaknap.builtin.solvers.bins.column_generation.patterns import PatternList, joined
from metaknap.builtin.solvers.bins.column_generation.simplex import (
    TOLERANCE,
    Columns,
    improve,
    rate_columns,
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
_MEAN_IN_MARGIN = 0.2  # So that a dual near 0 can move too.
_BOX_GROWTH = 4
_WIDEST_BOX = 10
_SIFTED_PER_ROW = 2
_FEWEST_SIFTED = 50
# Work, in about nanoseconds.
_SLICE = 5_000_000
_SIFTING = 40_000


class Master:
    """Its columns are the slacks, the box, the program's own but for placements, and patterns.

    The *box* keeps the duals near a good guess (Marsten, Hogan and Blankenship, 1975). It has two
    columns for each row, which buy and sell that row's total at the least and the greatest dual.
    """

    def __init__(self, whole: PatternProgram) -> None:
        self.pool = joined([])
        self._whole = whole
        self._places: dict[int, int] = {}  # In the pool, by a pattern's hash.
        self._penalty = _FIRST_PENALTY
        self._is_stale = True

        program, rows = whole.program, whole.program.rows
        self._gain_unit = float(np.abs(np.append(program.gains, whole.costs)).max(initial=1))
        self._row_units = np.ones(whole.n_rows)
        np.maximum.at(self._row_units, row_of_entries(rows), np.abs(rows.amounts))

        self._others = np.flatnonzero(~whole.is_placement)
        boxed = np.tile(np.arange(len(rows.at_most)), 2)
        self._box = slice(whole.n_rows, whole.n_rows + len(boxed))
        self._box_width = 0.0
        self._first_pattern = self._box.stop + len(self._others)
        floats = np.empty(0)
        self._columns = Columns(
            starts=np.zeros(1, np.int64),
            rows=np.arange(0),
            amounts=floats,
            gains=floats,
            lower=floats,
            upper=floats,
            values=floats,
            is_basic=np.empty(0, bool),
        )
        slacks = np.arange(whole.n_rows)
        self._append(slacks, slacks, -self._row_units, np.zeros(whole.n_rows))
        self._columns.lower[:] = np.append(rows.at_least, whole.fewest) / self._row_units
        self._columns.upper[:] = np.append(rows.at_most, whole.numbers) / self._row_units
        signs = np.repeat([1, -1], len(rows.at_most))
        self._append(np.arange(len(boxed)), boxed, signs * self._row_units[boxed], 0 * signs)
        self._columns.upper[self._box] = 0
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
        for pattern, key in enumerate(patterns.hashes()):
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
        of_items: Ints = patterns.totals(self._whole.program.gains)
        return of_items - self._whole.costs[patterns.types]

    def restrict(self, fixed: Ints, lower: Ints, upper: Ints, room: Ints) -> None:
        """Each pattern is used `fixed` times at least, and more only if it fits in the `room`."""
        columns, pool = self._columns, self.pool
        others = slice(self._box.stop, self._first_pattern)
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

        # Most columns are far from entering, so only the nearest are priced at each pivot.
        gains = np.empty(len(columns.gains))
        most = _SIFTED_PER_ROW * self._whole.n_rows + _FEWEST_SIFTED
        while work < _SLICE:
            rate_columns(self._basis, columns, gains)
            work += _SIFTING + len(columns.rows)
            if gains.max() <= TOLERANCE:
                return True, work
            least = np.partition(gains, -most)[-most] if len(gains) > most else -np.inf
            sifted = np.flatnonzero((gains >= least) & (gains > -np.inf))
            n_pivots, pivoting = improve(self._basis, columns, sifted, _SLICE)
            work += pivoting
            if not n_pivots:
                return True, work
        return False, work

    def set_box(self, centre: Floats, width: float) -> None:
        """Each dual stays within about that share of its `centre`. A wide box is taken away."""
        scaled = centre * self._row_units[: len(centre)] / self._gain_unit
        sizes = np.abs(scaled)
        margins = width * (sizes + _MEAN_IN_MARGIN * sizes.sum() / max(len(sizes), 1))
        is_boxed = width < _WIDEST_BOX and sizes.any()
        self._box_width = width if is_boxed else 0.0
        self._columns.gains[self._box] = np.append(scaled - margins, -scaled - margins)
        self._columns.upper[self._box] = np.inf if is_boxed else 0
        self._is_stale = True

    def widen_box(self) -> bool:
        """Return False if there is none."""
        if not self._box_width:
            return False
        n_boxed = len(self._whole.program.rows.at_most)
        self.set_box(self.duals[:n_boxed], self._box_width * _BOX_GROWTH)
        return True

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
        return bool((excess < _FEASIBLE).all() and (columns.values[self._box] < _FEASIBLE).all())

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
