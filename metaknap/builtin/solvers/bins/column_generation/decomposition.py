"""A model with bins as independent *pattern programs* (Dantzig and Wolfe, 1960).

Each is the program in which the bins of a type are one pool, but without the limits on each bin.
Those are left to the patterns, of which its placements must be a sum.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from metaknap.builtin.solvers.bins.column_generation.classes import merge_alike
from metaknap.builtin.solvers.bins.column_generation.enumeration import BinRows
from metaknap.builtin.solvers.bins.column_generation.patterns import Packing, PatternList
from metaknap.builtin.solvers.bins.column_generation.pricing import Pricer
from metaknap.kernels import Flags, Ints, Items
from metaknap.kernels.state.bin_assignment import NO_BIN
from metaknap.kernels.state.bin_data import NO_LIMIT
from metaknap.kernels.state.rows import members_of, row_of_entries, stable_order
from metaknap.problem.bin_layout import BinLayout
from metaknap.problem.bin_model import BinModel
from metaknap.problem.bin_program import ItemColumns, columns_of, with_placements
from metaknap.problem.components import components, part_of
from metaknap.problem.program import Program

MOST_ROWS = 1200  # Of one part. The inverse of its basis is dense.
_MOST_PLACEMENTS = 200_000
_MOST_PARTS = 200
_MOST_BINS_READ = 2000  # Of a packing that others have found.


class PatternProgram(NamedTuple):
    program: Program
    pricers: list[Pricer]  # For each of its types of bin, as the next three are.
    costs: Ints
    fewest: Ints  # Bins.
    numbers: Ints
    is_placement: Flags  # For each column.

    @property
    def n_rows(self) -> int:
        return len(self.program.rows.at_most) + len(self.costs)


class Assignment(NamedTuple):
    """A solution, as the colony takes it."""

    copies: Ints  # Of each column of the model's `item_program`.
    bin_of: Items


class _Part(NamedTuple):
    columns: Ints  # Of the whole program.
    types: Ints


class Decomposition:
    """`programs` is empty if the problem is too large for it."""

    def __init__(self, model: BinModel, layout: BinLayout) -> None:
        """`layout` is the model's, perhaps with tighter limits."""
        self._model = model
        self.programs: list[PatternProgram] = []
        layout, class_of = merge_alike(layout)
        self._layout = layout
        # The last is for a copy that needs no room. A million copies are lighter in 32 bits.
        self._class_of = np.append(class_of, -1).astype(np.int32)
        if len(layout.numbers) * len(layout.copies) > _MOST_PLACEMENTS:
            return

        user_items, steps, base_counts = model.item_columns
        required = np.zeros_like(layout.copies)
        np.add.at(required, class_of, base_counts)
        classes = self._class_of[np.where(steps, user_items, -1)].astype(np.int64)
        items = ItemColumns(classes, steps, required)
        without_bin_limits = layout._replace(
            limits=layout.limits[layout.n_per_bin :],
            costs=np.zeros_like(layout.costs),
            peak_limit=NO_LIMIT,
        )
        whole = with_placements(model.item_program, items, without_bin_limits, "type")
        if whole is None:
            return
        self.offset = whole.offset
        self._whole = whole
        self._placements = columns_of(whole)
        self._parts = self._independent_parts()
        self._entries = layout.entries()
        self._most = layout.most_in_one_bin()
        programs = [self._pattern_program(part) for part in self._parts]
        if all(program.n_rows <= MOST_ROWS for program in programs):
            self.programs = programs

    def _independent_parts(self) -> list[_Part]:
        """A type of bin joins its placements, as a row joins its columns."""
        rows, placements = self._whole.rows, self._placements
        n_rows, n_columns = len(rows.at_most), len(self._whole.gains)
        types = np.arange(len(self._layout.numbers))
        placed = np.arange(placements.first_placement, placements.first_group)
        groups = np.concatenate([row_of_entries(rows), n_rows + placements.pools, n_rows + types])
        members = np.concatenate([rows.items, placed, n_columns + types])
        labels = components(groups, members, n_columns + len(types))

        # What has no placements goes with the first part.
        kept = np.unique(labels[placed])[:_MOST_PARTS]
        part_of_label = np.zeros(labels.max() + 1, np.int64)
        part_of_label[kept] = np.arange(len(kept))
        of_columns, of_types = np.split(part_of_label[labels], [n_columns])
        of_columns[(self._whole.upper == 0) & (np.diff(rows.item_starts) == 0)] = -1
        return [
            _Part(np.flatnonzero(of_columns == part), np.flatnonzero(of_types == part))
            for part in range(max(len(kept), 1))
        ]

    def _pattern_program(self, part: _Part) -> PatternProgram:
        layout, placements = self._layout, self._placements
        places = part.columns - placements.first_placement
        is_placement = (places >= 0) & (places < len(placements.items))
        pricers = []
        for number, bin_type in enumerate(part.types.tolist()):
            columns = np.flatnonzero(is_placement)
            columns = columns[placements.pools[places[columns]] == bin_type]
            classes = placements.items[places[columns]]
            rows = self._rows_of(bin_type, classes)
            pricers.append(Pricer(number, columns, self._most[bin_type, classes], rows))

        must_be_filled = layout.is_always_used & layout.is_violated_when_empty
        fewest = np.where(must_be_filled, layout.numbers, 0)
        return PatternProgram(
            part_of(self._whole, part.columns),
            pricers,
            layout.costs[part.types],
            fewest[part.types],
            layout.numbers[part.types],
            is_placement,
        )

    def _rows_of(self, bin_type: int, classes: Ints) -> BinRows:
        layout = self._layout
        starts, limits, amounts, indicators = self._entries
        table = min(bin_type, len(layout.losses) - 1)
        items, entries = members_of(starts, table * len(layout.copies) + classes)
        is_per_bin = limits[entries] < layout.n_per_bin
        items, entries = items[is_per_bin], entries[is_per_bin]
        per_bin = layout.limits[: layout.n_per_bin]
        return BinRows(
            np.searchsorted(items, np.arange(len(classes) + 1)),
            limits[entries],
            amounts[entries],
            indicators[entries],
            np.array([limit.at_least[bin_type] for limit in per_bin], np.int64),
            np.array([limit.at_most[bin_type] for limit in per_bin], np.int64),
            sum(limit.indicators.size for limit in per_bin),
        )

    # From the colony's solutions, and back.

    def assignment_of(self, items: Ints, bin_of: Items) -> Assignment:
        return Assignment(self._model.item_program.copies_of(items), bin_of)

    def packing_of(self, assignment: Assignment, number: int) -> Packing:
        """In one part. Of very many bins it lists only some, though its gain is that of all."""
        part, bins, placements = self._parts[number], self._model.bins, self._placements
        column_at = np.full((len(bins.costs), len(self._layout.copies)), -1)
        own_number = np.full(len(self._whole.gains), -1)
        own_number[part.columns] = np.arange(len(part.columns))
        placed = own_number[placements.first_placement : placements.first_group]
        column_at[placements.pools, placements.items] = placed

        packed = np.flatnonzero(self._is_in(part, assignment.bin_of))
        bin_of = assignment.bin_of[packed]
        columns = column_at[bins.type_of[bin_of], self._class_of[bins.user_items[packed]]]
        copies = np.bincount(columns, minlength=len(part.columns))
        of_items = part.columns[part.columns < placements.first_placement]
        copies[: len(of_items)] = assignment.copies[of_items]
        used = np.flatnonzero(np.bincount(bin_of))
        gain = self._whole.gains[part.columns] @ copies - bins.costs[bins.type_of[used]].sum()

        listed = used[:: 1 + len(used) // _MOST_BINS_READ]
        is_listed = np.isin(bin_of, listed)
        keys = bin_of[is_listed].astype(np.int64) * len(copies) + columns[is_listed]
        cells, counts = np.unique(keys, return_counts=True)
        starts = np.append(np.searchsorted(cells, listed * len(copies)), len(cells))
        types = np.searchsorted(part.types, bins.type_of[listed])
        patterns = PatternList(types, starts, cells % max(len(copies), 1), counts)
        return Packing(int(gain), copies, patterns, np.ones_like(types))

    def _is_in(self, part: _Part, bin_of: Items) -> Flags:
        bins = self._model.bins
        is_own_bin = np.append(np.isin(bins.type_of, part.types), False)  # The last is `NO_BIN`.
        return np.asarray(is_own_bin[bin_of] & (bins.user_items >= 0))

    def combined(self, solutions: Sequence[Packing | Assignment]) -> tuple[Ints, Items]:
        """A tour and each copy's bin, from one solution for each part."""
        model, bins = self._model, self._model.bins
        copies = np.zeros_like(model.item_program.upper)
        classes, homes = [], []
        for part, solution in zip(self._parts, solutions, strict=True):
            of_items = part.columns[part.columns < len(copies)]
            if isinstance(solution, Packing):
                copies[of_items] = solution.copies[: len(of_items)]
                own_classes, own_homes = self._pieces(part, solution)
            else:
                copies[of_items] = solution.copies[of_items]
                is_own = self._is_in(part, solution.bin_of)
                own_classes = self._class_of[bins.user_items[is_own]]
                own_homes = solution.bin_of[is_own]
            classes.append(own_classes)
            homes.append(own_homes)

        # The packed copies and the pieces in the bins are matched, both in the order of class.
        items = model.item_program.items_of(copies)
        is_packed = bins.is_packed(items)
        packed = np.flatnonzero(is_packed & (bins.user_items >= 0))
        n_classes = len(self._layout.copies)
        packed = packed[stable_order(self._class_of[bins.user_items[packed]], n_classes)]
        bin_of = np.where(is_packed, 0, NO_BIN).astype(np.int32)
        bin_of[packed] = np.concatenate(homes)[stable_order(np.concatenate(classes), n_classes)]
        return items, bin_of

    def _pieces(self, part: _Part, packing: Packing) -> tuple[Items, Items]:
        """The class and the bin of each copy in a packing."""
        patterns, times = packing.patterns, packing.times
        # Each pattern gets a run of bins, after those of the earlier patterns of its type.
        first_bins = np.empty_like(times)
        for number, bin_type in enumerate(part.types.tolist()):
            is_own = patterns.types == number
            earlier = times[is_own].cumsum() - times[is_own]
            first_bins[is_own] = self._model.bins.type_starts[bin_type] + earlier

        of_entries = patterns.pattern_of_entries
        placements = part.columns[patterns.columns] - self._placements.first_placement
        n_pieces = patterns.counts * times[of_entries]

        def for_each_piece(values: Ints) -> Items:
            return np.repeat(values.astype(np.int32), n_pieces)

        homes = np.arange(n_pieces.sum(), dtype=np.int32)
        homes -= for_each_piece(n_pieces.cumsum() - n_pieces)
        homes //= for_each_piece(patterns.counts)
        homes += for_each_piece(first_bins[of_entries])
        return for_each_piece(self._placements.items[placements]), homes
