"""Which columns of a program to free around a solution."""

import numpy as np

from metaknap import Colony, Program, Solution
from metaknap.kernels import Flags, Floats, Ints
from metaknap.problem.bin_model import BinModel
from metaknap.problem.bin_program import BinProgram, columns_of, copies_in
from metaknap.problem.model import Model

_NONE = -1
_OTHER_BINS = 3  # That one item may move to.
_EMPTY_BINS = 2
_NOISE = 0.7


class Neighbourhoods:
    """A column that belongs to no item follows from the others, and is always free."""

    def __init__(self, program: Program, items: Ints, bins: Ints, reduced_costs: Floats) -> None:
        self.program = program
        self._items = items  # For each column.
        self._bins = bins
        self._n_bins = int(bins.max(initial=_NONE)) + 1
        self._reduced_costs = reduced_costs
        sizes = np.abs(reduced_costs[items != _NONE])
        self._least_cost = 0.05 * sizes.sum() / max(len(sizes), 1) + 1e-9

    @classmethod
    def of(cls, model: Model, colony: Colony) -> "Neighbourhoods | None":
        """None if the program would pass 64 bits."""
        program: Program | None = model.item_program
        if isinstance(model, BinModel):
            program = model.aggregated_program("bin", np.inf, colony.to_beat, orders_bins=False)
        if program is None:
            return None

        items, bins = np.full((2, len(program.gains)), _NONE)
        of_lots = model.item_program.lots.columns
        items[of_lots] = np.where(model.columns.copies, model.columns.user_items, _NONE)
        if isinstance(program, BinProgram):
            columns = columns_of(program)
            placements = slice(columns.first_placement, columns.first_group)
            items[placements] = columns.items
            bins[placements] = columns.pools
        return cls(program, items, bins, program.relax(colony.stop_flag).reduced_costs)

    @property
    def has_bins(self) -> bool:
        return self._n_bins > 2

    def around(
        self, best: Solution, size: int, by_bins: bool, rng: np.random.Generator
    ) -> tuple[Ints, Ints]:
        """The least and the most copies of each column, of which about `size` are free."""
        centre = self._copies_of(best)
        is_candidate = (self._items != _NONE) & (self.program.upper > 0)
        if by_bins:
            is_candidate &= self._among_few_bins(centre, size, rng)

        # A change costs nothing where the relaxation would have it.
        costs = np.where(centre > 0, self._reduced_costs, -self._reduced_costs).clip(0)
        costs = (costs + self._least_cost) * rng.lognormal(0, _NOISE, len(costs))
        is_held = (self._bins != _NONE) & (centre > 0)
        changes = np.flatnonzero(is_candidate & ~is_held)
        changes = changes[np.argsort(costs[changes])]
        is_free = self._cheapest(changes, size) | (self._items == _NONE)

        # An item that may change is free to leave its bin, or the choice.
        is_moving = np.zeros(self._items.max(initial=0) + 2, bool)
        is_moving[self._items[is_free]] = True
        is_free |= is_candidate & is_moving[self._items] & (is_held | (self._bins == _NONE))
        return np.where(is_free, 0, centre), np.where(is_free, self.program.upper, centre)

    def _copies_of(self, best: Solution) -> Ints:
        program = self.program
        if not isinstance(program, BinProgram):
            return program.copies_of(best.items)
        assert best.homes is not None
        known = copies_in(program, best.items, best.homes)
        assert known is not None
        return np.pad(known, (0, len(program.gains) - len(known)))

    def _cheapest(self, changes: Ints, size: int) -> Flags:
        """The first items that these changes name, each with its first few."""
        items = self._items[changes]
        by_item = np.argsort(items, kind="stable")
        firsts = np.searchsorted(items[by_item], items[by_item])
        is_among_first = np.arange(len(changes)) - firsts <= _OTHER_BINS
        rank_of_item = by_item[firsts]
        kept = by_item[is_among_first][np.argsort(rank_of_item[is_among_first], kind="stable")]
        is_free = np.zeros(len(self._items), bool)
        is_free[changes[kept[:size]]] = True
        return is_free

    def _among_few_bins(self, centre: Ints, size: int, rng: np.random.Generator) -> Flags:
        """The columns of some bins, for the items that are in those or in none."""
        held = np.flatnonzero((self._bins != _NONE) & (centre > 0))
        n_held = np.bincount(self._bins[held], minlength=self._n_bins)
        used = rng.permutation(np.flatnonzero(n_held))
        others = np.minimum(np.arange(len(used)), _OTHER_BINS + 1)
        n_used = max(int(np.searchsorted(n_held[used].cumsum() * others, size)) + 1, 2)
        empty = rng.permutation(np.flatnonzero(n_held == 0))[:_EMPTY_BINS]

        is_open = np.zeros(self._n_bins + 1, bool)
        is_open[np.concatenate([used[:n_used], empty, [_NONE]])] = True
        is_in_play = np.ones(self._items.max() + 2, bool)
        is_in_play[self._items[held]] = False
        is_in_play[self._items[held[is_open[self._bins[held]]]]] = True
        return np.asarray(is_open[self._bins] & is_in_play[self._items])
