"""The problem that plugins see: a knapsack, whatever the user asked."""

import functools
import itertools
from collections import defaultdict
from typing import Any, NamedTuple

import attrs
import numpy as np

from metaknap.instance.amounts import Number, read_only
from metaknap.instance.garbage import collector_paused
from metaknap.instance.objective import OwnObjective
from metaknap.kernels.compatibility import Basket, as_basket
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints, Items
from metaknap.kernels.repair.bin_annealing import Schedule
from metaknap.kernels.repair.decode_tours import gains_along, without_idle_items
from metaknap.kernels.repair.first_fit import rearrange
from metaknap.kernels.state.bin_assignment import Placing
from metaknap.kernels.state.binary_splitting import Lots
from metaknap.kernels.state.bins import Bins
from metaknap.kernels.state.rows import Rows, row_sizes
from metaknap.kernels.state.solution_state import SolutionState
from metaknap.problem.bin_layout import BinLayout, placing_of
from metaknap.problem.bin_program import (
    BinProgram,
    Link,
    Pooling,
    count_placements,
    items_in,
    with_placements,
)
from metaknap.problem.initial_state import InitialState, Side, plain_blueprint
from metaknap.problem.overlap_problem import OverlapProblem
from metaknap.problem.program import Program
from metaknap.results.bin_totals import BinContents


class Postsolve(NamedTuple):
    """What presolve and plugins have settled, and the units that the search counts in."""

    counts: Ints  # The copies of each of the user's items, with nothing taken here.
    profit: int  # Their scaled profit.
    places: int
    sign: int  # −1 where the user minimises.
    is_exact: bool  # False if rounding may have hidden some valid choices.

    def in_user_units(self, total: int) -> Number:
        total *= self.sign
        return total * int(10**-self.places) if self.places <= 0 else total / int(10**self.places)


@attrs.frozen(eq=False, slots=False)
class Problem:
    """What is left to decide, in scaled integers. This is `colony.instance`.

    Every item has a positive profit, weighs something, and fits on its own, and not all fit
    together. With several constraints, single weights and capacities may be 0.

    Where the user asked for more than capacities, an item may stand for a lot of copies, or for
    leaving them out, and its profit may be 0. Every valid choice then fits the capacities, but
    only the `rows` say which are valid. With an objective of the user's own, `profits` are only
    hints, and a tour's profit is that objective, on a scale of whole numbers. Where items
    overlap, `profits` and `weights` are hints too, and a `state` has the true ones. Where bins
    differ, `profits` are those in each item's best bin, and `placing` says the rest.

    Attributes:
        profits: `(n,)` int64.
        weights: `(d, n)` int64.
        capacities: `(d,)` int64.
        user_items: `(n,)`: the number that each item has in the user's instance.
        copies: `(n,)`: how many copies of that item it adds, or if negative, leaves out. It is 0
            for an item that only helps to state a requirement.
        bins: Where there are several knapsacks; the capacities are then their totals. Slots,
            which only count their items, are among the `rows` instead.
    """

    profits: Ints = attrs.field(converter=read_only)
    weights: Ints = attrs.field(converter=read_only)
    capacities: Ints = attrs.field(converter=read_only)
    user_items: Ints = attrs.field(converter=read_only)
    copies: Ints = attrs.field(converter=read_only)
    _postsolve: Postsolve
    _rows: Rows | None = None
    bins: Bins | None = None
    _parcels: Ints | None = None  # The user's item that each parcel is a copy of, or −1.
    _objective: OwnObjective | None = None
    _overlaps: OverlapProblem | None = attrs.field(default=None, kw_only=True)
    _blueprint: InitialState | None = attrs.field(default=None, kw_only=True)  # Only with overlaps.
    _sides: list[Side] | None = attrs.field(default=None, kw_only=True)  # Only with rows.
    _layout: BinLayout | None = attrs.field(default=None, kw_only=True)  # Only with bins.

    @property
    def n_items(self) -> int:
        """The number of items, n."""
        return len(self.profits)

    @property
    def n_constraints(self) -> int:
        """The number of constraints, d."""
        return len(self.capacities)

    @functools.cached_property
    def extras(self) -> frozenset[str]:
        """What it has besides capacities: `"rows"`, `"bins"`, `"objective"`, `"overlaps"`.

        Beside `"bins"` it has `"placing"`, if they are more than knapsacks.
        """
        parts = {
            "rows": self._rows,
            "bins": self.bins,
            "placing": self._layout if self._layout and self._layout.differs else None,
            "objective": self._objective,
            "overlaps": self._overlaps,
        }
        return frozenset(name for name, part in parts.items() if part is not None)

    @functools.cached_property
    def rows(self) -> Rows:
        """Every constraint, the capacities included, but for those in which shared elements count."""
        if self._rows is not None:
            return self._rows
        rows, items = np.nonzero(self.weights)
        at_most = np.minimum(self.capacities, self.weights.sum(axis=1))
        return Rows.of(rows, items, self.weights[rows, items], 0 * at_most, at_most, self.n_items)

    @functools.cached_property
    def program(self) -> Program:
        """The profits and `rows` as an integer program, for a solver.

        With bins it is a relaxation, in which they are one. With an objective of the user's
        own, its gains are the hints. With overlaps, each element and pair has a column too.
        """
        if self._overlaps:
            return self._overlaps.program()
        sizes = np.maximum(np.abs(self.copies), 1)
        is_first = np.ones(self.n_items, bool)
        if sizes.max(initial=0) > 1 or not np.diff(self.user_items).all():
            is_first = _first_lots(self.user_items, self.copies)
        firsts, columns = np.flatnonzero(is_first), is_first.cumsum() - 1
        lots = Lots(columns, sizes // sizes[firsts][columns], len(firsts))
        upper, rows = np.add.reduceat(lots.sizes, firsts), self.rows
        if not is_first.all():
            rows = rows.over(0 * sizes, firsts, np.ones_like(firsts), upper)
        gains, offset = read_only(self.profits[firsts]), self._layout.offset if self._layout else 0
        return Program(gains, read_only(upper), rows, offset, lots=lots)

    @functools.cached_property
    def placing(self) -> Placing:
        """With bins: where each parcel may go, and what it adds there."""
        if self._layout is None or self.bins is None or self._parcels is None:
            raise AttributeError("only a problem with bins has a placing")
        return placing_of(self._layout, self.bins, self._parcels, certain_parcels(self))

    def bin_program(self, pooling: Pooling, most_columns: int) -> BinProgram | None:
        """With bins: `program`, and further columns that say where the copies go.

        With a `pooling` of `"bin"` it is exact. With `"kind"` or `"all"`, those bins share their
        room, so it is a relaxation. None if it would be larger than asked, or than 64 bits.
        """
        if self._layout is None or count_placements(self._layout, pooling) > most_columns:
            return None
        lots = self.program.lots
        firsts = np.flatnonzero(np.diff(lots.columns, prepend=-1))
        link = Link(self.user_items[firsts], self.copies[firsts], self._postsolve.counts)
        if (built := with_placements(self.program, link, self._layout, pooling)) is None:
            return None
        whole, columns = built
        exact = self.placing if pooling == "bin" else None
        given = whole.gains, whole.upper, whole.rows, whole.offset
        return BinProgram(*given, of_items=self.program, columns=columns, placing=exact)

    def rearrange(
        self,
        homes: Ints,
        to_beat: int,
        *,
        steps: int,
        heat: float,
        worth: float,
        seed: int,
        stop_flag: Flags,
        is_open: Flags | None = None,
    ) -> tuple[Ints, Ints] | None:
        """With bins: anneal from each parcel's bin in `homes`, where −1 is none and −2 is any.

        Only the bins that are open are used. Breaking a limit by one item's worth counts 1 at
        first, beside `heat`, and beside a unit of profit at `worth`. If that is 0, the first valid
        choice ends the search. Return the items and the homes of the best, if it beats `to_beat`.
        """
        placing, homes = self.placing, np.array(homes, np.int64)
        bins = len(placing.kind_of)
        is_open = np.ones(bins, bool) if is_open is None else np.array(is_open, bool)
        if homes.shape != placing.owners.shape or is_open.shape != (bins,):
            raise ValueError("rearrange needs a bin for each parcel, and a flag for each bin")
        if not ((homes >= -2) & (homes < bins)).all():
            raise ValueError("a parcel's bin does not exist")
        schedule = Schedule(int(steps), float(heat), float(worth))
        given = placing, self._state, self._row_units, homes, is_open, int(to_beat), schedule
        if rearrange(*given, int(seed), stop_flag) <= to_beat:
            return None
        return items_in(placing, homes, self.n_items), homes

    @property
    def program_size(self) -> int:
        """About how many entries `program` has. Asking does not build it."""
        return self._overlaps.size if self._overlaps else len(self.rows.items)

    def basket(self) -> Basket:
        """A new, empty choice that keeps track of what each item would add. It ignores bins."""
        return as_basket(self._new_state())

    def _new_state(self) -> SolutionState:
        sides = [(k, 1) for k in range(self.n_constraints)] if self._rows is None else self._sides
        return (self._blueprint or plain_blueprint(self.profits, self.rows, sides)).basket()

    def gains_along(self, tours: Any) -> Ints:
        """Shaped as `tours.items`: what each pick added to the picks before it."""
        return gains_along(self._state, tours.items, tours.lengths)

    @functools.cached_property
    def _state(self) -> SolutionState:
        return (self._blueprint or plain_blueprint(self.profits, self.rows, None)).basket()

    def user_profit(self, profit: int) -> Number:
        """A solution's profit in the user's units, with the items that presolve packed."""
        if self._objective:
            return self._objective.in_user_units(profit)
        return self._postsolve.in_user_units(int(profit) + self._postsolve.profit)

    def user_value(self, value: float) -> Number:
        """The same for one of `Tours.values`, which keep an own objective's every digit."""
        return self._objective.sign * value if self._objective else self.user_profit(int(value))

    @functools.cached_property
    def _row_units(self) -> Floats:
        """One item's worth of each row."""
        rows = self._state.rows
        sizes = row_sizes(rows, np.ones(self.n_items, np.int64))
        units: Floats = np.maximum(sizes, 1) / np.maximum(np.diff(rows.starts), 1)
        return units


def _first_lots(owners: Ints, copies: Ints) -> Flags:
    """A lot joins those before it if together they make up every count, as 1, 2 and 4 do."""
    is_first = np.ones(len(owners), bool)
    last_owner, step, total = -1, 0, 0
    for lot, (owner, size) in enumerate(zip(owners.tolist(), np.abs(copies).tolist(), strict=True)):
        if owner == last_owner and step and size % step == 0 and 0 < size <= total + step:
            is_first[lot] = False
            total += size
        else:
            last_owner, step, total = owner, size, size
    return is_first


def new_state(problem: Problem) -> SolutionState:
    return problem._new_state()


def postsolve(problem: Problem) -> Postsolve:
    return problem._postsolve


def engines_state(problem: Problem) -> SolutionState:
    """Whoever uses it empties it first."""
    return problem._state


def certain_parcels(problem: Problem) -> Flags:
    """Those that every choice packs: after the items, and where bins differ, among them."""
    owners = problem._parcels if problem._parcels is not None else problem.copies[:0]
    return np.append(
        (problem.copies == 0) & (owners[: problem.n_items] >= 0),
        np.ones(len(owners) - problem.n_items, bool),
    )


def most_profit(problem: Problem) -> int:
    if problem._layout:
        return int(problem.profits.sum()) + problem._layout.offset
    return problem._overlaps.most_profit if problem._overlaps else int(problem.profits.sum())


def own_objective(problem: Problem) -> OwnObjective | None:
    return problem._objective


def user_counts(problem: Problem, items: Ints | Flags) -> Ints:
    """The copies of each of the user's items that `items` stand for."""
    counts = problem._postsolve.counts.copy()
    np.add.at(counts, problem.user_items[items], problem.copies[items])
    return counts


class Choice(NamedTuple):
    """An answer in the user's own item numbers."""

    counts: Ints
    packed: BinContents | None = None


def user_choice(problem: Problem, items: Ints, homes: Items | None) -> Choice:
    if problem._overlaps:
        items = without_idle_items(problem._state, items, problem.copies)
    counts = user_counts(problem, items)
    if problem.bins is None or problem._parcels is None or homes is None:
        return Choice(counts)
    packed = np.flatnonzero((homes >= 0) & (problem._parcels >= 0))
    owners, places = problem._parcels[packed], homes[packed]
    in_order = owners[np.lexsort((owners, places))].tolist()
    ends = np.bincount(places, minlength=len(problem.bins.capacities)).cumsum().tolist()
    with collector_paused():
        bins = [in_order[start:end] for start, end in itertools.pairwise([0, *ends])]
    return Choice(counts, BinContents(bins, problem.placing.kind_of.tolist()))


def items_for(problem: Problem, counts: Ints) -> Ints:
    """The items that come nearest to standing for `counts`."""
    if np.abs(problem.copies).max(initial=0) <= 1 and np.diff(problem.user_items).all():
        missing = (counts - problem._postsolve.counts)[problem.user_items]
        return np.flatnonzero(
            np.where(problem.copies, missing * problem.copies, counts[problem.user_items]) > 0
        )
    missing, items = counts - problem._postsolve.counts, []
    for item in np.argsort(-np.abs(problem.copies), kind="stable").tolist():
        owner, copies = problem.user_items[item], problem.copies[item]
        if missing[owner] // copies > 0 if copies else counts[owner]:
            missing[owner] -= copies
            items.append(item)
    return np.array(items, np.int64)


def homes_for(problem: Problem, items: Ints, packed: BinContents) -> Ints | None:
    """Each parcel's bin, as `packed` has them. None if that takes what is not here."""
    if problem.bins is None or problem._parcels is None:
        return None
    placing, wanted = problem.placing, defaultdict(list)
    spare = {kind: np.flatnonzero(placing.kind_of == kind).tolist() for kind in packed.kinds}
    for contents, kind in zip(*packed, strict=True):
        if contents and not spare[kind]:
            return None
        home = spare[kind].pop(0) if contents else 0
        for item in contents:
            wanted[item].append(home)
    is_taken = np.isin(np.arange(len(placing.owners)), items)
    homes = np.zeros(len(is_taken), np.int64)
    for parcel in np.flatnonzero((is_taken != placing.is_flipped) | placing.is_certain).tolist():
        if (item := int(problem._parcels[parcel])) >= 0:
            if not wanted[item]:
                return None
            homes[parcel] = wanted[item].pop()
    return homes
