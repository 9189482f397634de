"""Which columns of a program to free, around a solution or around the linear relaxation.

Here an *item* is whatever has alternatives: a user's item, whose alternatives are its placements
in bins, or a row that allows only one of several columns.
"""

from typing import Literal

import numpy as np

from metaknap import Program, Solution
from metaknap.kernels import Flags, Floats, Ints
from metaknap.kernels.state.rows import propagate, row_of_entries
from metaknap.problem.bin_model import BinModel
from metaknap.problem.bin_program import BinProgram, columns_of, copies_in
from metaknap.problem.model import Model
from metaknap.problem.program import effects_on_rows

Kind = Literal["cheap changes", "few bins", "few indicators", "relaxation", "dive"]

AT_RELAXATION = "relaxation", "dive"
NONE = -1
_OTHER_BINS = 3  # That one item may move to.
_EMPTY_BINS = 2
_LEAST_ALTERNATIVES = 3
_NOISE = 0.7  # On the cost of a change.
_NOISE_AT_RELAXATION = 0.4
_NEW_INDICATORS = 3  # On average.
_LEAST_CHANCE = 0.1  # Of an indicator, beside its value in the relaxation.
_WHOLE = 1e-6
_MOST_FRACTIONAL = 100  # With more, the relaxation is no guide to a whole answer.


class Neighbourhoods:
    """A column that belongs to no item follows from the others, and is always free."""

    def __init__(
        self, program: Program, model: Model, reduced_costs: Floats, relaxed_copies: Floats
    ) -> None:
        self.program = program
        self._reduced_costs = reduced_costs.copy()
        self._relaxed = relaxed_copies

        # For each column.
        self._items, self._bins = np.full((2, len(program.gains)), NONE)
        of_lots = model.item_program.lots.columns
        self._items[of_lots] = np.where(model.columns.copies, model.columns.user_items, NONE)
        if isinstance(program, BinProgram) and isinstance(model, BinModel):
            self._add_placements(program, model)
        else:
            choices = multiple_choices(program)
            is_alternative = choices != NONE
            self._items[is_alternative] = self._items.max(initial=0) + 1 + choices[is_alternative]
            self._bins[is_alternative] = 0
        self._n_items = int(self._items.max(initial=0)) + 2  # The last stands for none.
        self._n_bins = int(self._bins.max(initial=NONE)) + 1

        self._is_fractional = np.abs(self._relaxed - np.rint(self._relaxed)) > _WHOLE
        self.kinds: list[Kind] = []
        if (self._is_fractional & (self._items != NONE)).sum() <= _MOST_FRACTIONAL:
            self.kinds.append("relaxation")
        self.kinds.append("cheap changes")
        if self._n_bins > 2:
            self.kinds.append("few bins")
        helps, _ = effects_on_rows(program.rows, program.upper)
        self._is_indicator = helps & (self._items == NONE) & (program.upper > 0)
        if self._is_indicator.sum() > _NEW_INDICATORS:
            self.kinds.append("few indicators")
        self.indicators = np.flatnonzero(self._is_indicator)

    def _add_placements(self, program: BinProgram, model: BinModel) -> None:
        columns = columns_of(program)
        placements = slice(columns.first_placement, columns.first_group)
        self._items[placements] = columns.items
        self._bins[placements] = columns.pools

        # To place a copy is also to choose it, so the placement takes over that reduced cost.
        user_items, steps, base_counts = model.item_columns
        own = np.flatnonzero(steps)
        of_choosing = np.zeros(len(base_counts))
        of_choosing[user_items[own]] = self._reduced_costs[own] / steps[own]
        self._reduced_costs[placements] += of_choosing[columns.items]
        self._reduced_costs[own[np.isin(user_items[own], columns.items)]] = 0

    def around(
        self, best: Solution, kind: Kind, size: int, rng: np.random.Generator
    ) -> tuple[Ints, Ints]:
        """The least and the most copies of each column, of which about `size` are free."""
        is_free = self._items == NONE
        if kind in AT_RELAXATION:
            centre = np.ceil(self._relaxed - _WHOLE).astype(np.int64).clip(0, self.program.upper)
            is_free |= self._is_fractional
        else:
            centre = self._copies_of(best)
        is_held = (self._bins != NONE) & (centre > 0)
        is_candidate = (self._items != NONE) & (self.program.upper > 0)
        if kind == "few bins":
            is_candidate &= self._among_few_bins(is_held, size, rng)
        elif kind == "few indicators":
            is_candidate &= self._within_few_indicators(centre, rng)

        costs = self._costs_of_changing(centre, is_held)
        changes = np.flatnonzero(is_candidate & ~is_held & np.isfinite(costs))
        spread = _NOISE_AT_RELAXATION if kind in AT_RELAXATION else _NOISE
        # Moves between equal bins cost nothing, and would crowd out the items that enter or leave.
        is_move = (self._bins[changes] != NONE) & np.isin(
            self._items[changes], self._items[is_held]
        )
        ranks = np.empty(len(changes))
        for group in (is_move, ~is_move):
            ranks[group] = _noisy_ranks(costs[changes[group]], size, spread, rng)
        is_free |= self._first(changes[np.argsort(ranks, kind="stable")], size)

        # An item that may change is free to leave its bin, or the choice.
        is_moving = np.zeros(self._n_items, bool)
        is_moving[self._items[is_free]] = True
        is_free |= is_candidate & is_moving[self._items] & (is_held | (self._bins == NONE))
        return np.where(is_free, 0, centre), np.where(is_free, self.program.upper, centre)

    def _copies_of(self, best: Solution) -> Ints:
        program = self.program
        if not isinstance(program, BinProgram):
            return program.copies_of(best.items)
        assert best.homes is not None
        known = copies_in(program, best.items, best.homes)
        assert known is not None
        return np.pad(known, (0, len(program.gains) - len(known)))

    def _costs_of_changing(self, centre: Ints, is_held: Flags) -> Floats:
        """What the relaxation would lose by each change: nothing, where it would have it."""
        reduced_costs, items = self._reduced_costs, self._items
        is_alternative = self._bins != NONE
        of_held = np.full(self._n_items, np.inf)
        np.minimum.at(of_held, items[is_held], reduced_costs[is_held])
        has_alternatives = np.bincount(items[is_alternative], minlength=self._n_items) > 0

        of_flipping = np.where(centre > 0, reduced_costs, -reduced_costs)
        of_leaving = np.where(has_alternatives[items], of_held[items], of_flipping)
        of_moving = np.nan_to_num(of_held, posinf=0)[items] - reduced_costs
        return np.where(is_alternative, of_moving, of_leaving).clip(0)

    def _first(self, changes: Ints, size: int) -> Flags:
        """The first of these changes, with only a few for any one item."""
        items = self._items[changes]
        by_item = np.argsort(items, kind="stable")
        firsts = np.searchsorted(items[by_item], items[by_item])
        is_among_first = np.arange(len(changes)) - firsts <= _OTHER_BINS
        kept = np.sort(by_item[is_among_first])
        is_free = np.zeros(len(self._items), bool)
        is_free[changes[kept[:size]]] = True
        return is_free

    def _among_few_bins(self, is_held: Flags, size: int, rng: np.random.Generator) -> Flags:
        """The columns of some bins, for the items that are in those or in none."""
        held = np.flatnonzero(is_held)
        n_held = np.bincount(self._bins[held], minlength=self._n_bins)
        used = rng.permutation(np.flatnonzero(n_held))
        others = np.minimum(np.arange(len(used)), _OTHER_BINS + 1)
        n_used = max(int(np.searchsorted(n_held[used].cumsum() * others, size)) + 1, 2)
        empty = rng.permutation(np.flatnonzero(n_held == 0))[:_EMPTY_BINS]

        is_open = np.zeros(self._n_bins + 1, bool)
        is_open[np.concatenate([used[:n_used], empty, [NONE]])] = True
        is_in_play = np.ones(self._n_items, bool)
        is_in_play[self._items[held]] = False
        is_in_play[self._items[held[is_open[self._bins[held]]]]] = True
        return np.asarray(is_open[self._bins] & is_in_play[self._items])

    def _within_few_indicators(self, centre: Ints, rng: np.random.Generator) -> Flags:
        """The columns that need no indicator but those which are set, and a few more."""
        program = self.program
        has_item = self._items != NONE
        lower = np.where(has_item, centre, 0)
        propagate(program.rows, lower, np.where(has_item, centre, program.upper))
        unset = np.flatnonzero(self._is_indicator & (lower == 0))
        chances = self._relaxed[unset].clip(0) + _LEAST_CHANCE
        unset = unset[np.argsort(rng.exponential(size=len(unset)) / chances)]

        upper = program.upper.copy()
        upper[unset[rng.geometric(1 / _NEW_INDICATORS) :]] = 0
        propagate(program.rows, np.zeros_like(upper), upper)
        return (upper > 0) | (centre > 0)


def _noisy_ranks(costs: Floats, size: int, spread: float, rng: np.random.Generator) -> Ints:
    floor = 0.3 * np.sort(costs)[:size].sum() / size + 1e-9
    noisy_costs = (costs + floor) * rng.lognormal(0, spread, len(costs))
    return np.argsort(np.argsort(noisy_costs))


def multiple_choices(program: Program) -> Ints:
    """For each column, a row that allows only one of several columns, or −1."""
    rows = program.rows
    row_of = row_of_entries(rows)
    n_entries = np.diff(rows.starts)
    n_ones = np.bincount(row_of, rows.amounts == 1, len(n_entries))
    is_choice = (rows.at_most == 1) & (n_ones == n_entries) & (n_entries >= _LEAST_ALTERNATIVES)
    choices = np.full(len(program.gains), NONE)
    choices[rows.items[is_choice[row_of]]] = row_of[is_choice[row_of]]
    return choices
