"""Lay out the arrays of a `SolutionState`, and choose the limits that serve as its capacities."""

from typing import Any, NamedTuple

import numpy as np

from metaknap.errors import InputError
from metaknap.instance.amounts import read_only
from metaknap.instance.size_limits import MAX_CONSTRAINTS, MAX_ENTRIES
from metaknap.kernels.numeric.arrays import Flags, Ints
from metaknap.kernels.state.rows import Rows, grouped, row_of_entries
from metaknap.kernels.state.solution_state import Overlaps, Sides, SolutionState
from metaknap.problem.overlap_problem import OverlapProblem

Side = tuple[int, int]  # A row, and −1 for its lower limit or 1 for its upper.

_NOTHING = np.empty(0, np.int64)
_NARROW = {"item_elements", "item_incidences", "incidence_items", "entries", "pair_items"}


class InitialState(NamedTuple):
    """An empty state's values, from which any number can be made."""

    gains: Ints
    rows: Rows
    least_gains: Ints
    sides: Sides
    overlaps: Overlaps
    profit: int = 0
    totals: Ints | None = None
    counts: Ints = _NOTHING
    holders: Ints = _NOTHING

    def basket(self) -> SolutionState:
        n, m = len(self.gains), len(self.rows.at_most)
        first_totals = np.zeros(m, np.int64) if self.totals is None else self.totals
        parts = [np.array([0, self.profit]), first_totals, self.counts, self.holders, self.gains]
        memory = np.concatenate([*parts, self.rows.item_amounts, [0]])
        ends = np.cumsum([len(part) for part in parts])
        tally, totals, counts, holders, gains, amounts = np.split(memory, ends)
        changing = memory if len(self.overlaps.item_starts) else memory[: 2 + m]
        return SolutionState(
            gains=gains,
            rows=self.rows._replace(item_amounts=amounts),
            totals=totals,
            chosen=np.empty(n, np.int64),
            place=np.full(n, -1),
            tally=tally,
            least_gains=self.least_gains,
            sides=self.sides,
            overlaps=self.overlaps,
            counts=counts,
            holders=holders,
            memory=memory,
            when_empty=changing.copy(),
        )


def _overlaps(**arrays: Any) -> Overlaps:
    def kind(field: str) -> type:
        return np.int8 if field == "incidence_signs" else np.int32 if field in _NARROW else np.int64

    fields = Overlaps._fields
    return Overlaps(*(np.ascontiguousarray(arrays.get(each, ()), kind(each)) for each in fields))


def plain_blueprint(profits: Ints, rows: Rows, sides: list[Side] | None) -> InitialState:
    """Where nothing overlaps. With no `sides` it has none, and with an empty list, a count."""
    if sides == []:
        ones = np.ones_like(profits)
        rows, sides = rows.extended(ones[None], ones), [(len(rows.at_most), 1)]
    return InitialState(
        profits, rows, np.ones_like(profits), _sides(rows, sides or []), _overlaps()
    )


def _sides(rows: Rows, sides: list[Side]) -> Sides:
    n = len(rows.item_starts) - 1
    entries = np.full((len(sides), n), len(rows.item_amounts), np.int32)
    item_of = np.repeat(np.arange(n), np.diff(rows.item_starts)) if sides else _NOTHING
    for places, (row, _) in zip(entries, sides, strict=True):
        in_row = np.flatnonzero(rows.item_rows == row)
        places[item_of[in_row]] = in_row
    numbers, signs = np.array(sides, np.int64).reshape(-1, 2).T
    return Sides(numbers.copy(), signs.copy(), entries)


class _Charged(NamedTuple):
    """One for each charge of an element, on each of its incidences."""

    incidences: Ints
    rows: Ints
    amounts: Ints  # Signed as the incidence is.


def overlap_blueprint(problem: OverlapProblem, copies: Ints) -> InitialState:
    n, links, whole = problem.n, problem.links, problem.rows
    elements, members = links.elements - n, links.members
    signs = np.where(problem.is_flipped, -1, 1)[members]
    element_starts = np.append(0, problem.degrees.cumsum())
    is_present = signs < 0
    counts = np.bincount(elements[is_present], minlength=len(problem.degrees))
    holders = np.zeros_like(counts)
    np.add.at(holders, elements[is_present], np.flatnonzero(is_present))
    is_alone = counts[elements] == is_present  # No other item holds the element of this incidence.

    gains, may_rise = problem.gains[:n].copy(), np.zeros(n, bool)
    listed_gains = signs * problem.gains[links.elements]
    np.add.at(gains, members[is_alone], listed_gains[is_alone])
    # An item that gains nothing may yet pave the way: for a pair, or by sharing a cost.
    may_rise[members[problem.gains[links.elements] < 0]] = True
    may_rise[links.firsts[links.pair_gains > 0]] = True
    may_rise[links.seconds[links.pair_gains > 0]] = True

    charge_starts = whole.item_starts[n:] - whole.item_starts[n]
    charge_offsets, charged = _charged(problem, element_starts, signs)
    rows, entries, sides = _live_rows(problem, charged, is_alone, copies)
    item_starts, by_item = grouped(members, n)
    ends = np.append(links.firsts, links.seconds)
    pair_starts, by_end = grouped(ends, n)
    overlaps = _overlaps(
        item_starts=item_starts,
        item_elements=elements[by_item],
        item_incidences=by_item,
        element_starts=element_starts,
        incidence_items=members,
        incidence_signs=signs,
        element_profits=problem.gains[n:],
        charge_starts=charge_starts,
        charge_rows=whole.item_rows[whole.item_starts[n] :].copy(),
        charge_amounts=whole.item_amounts[whole.item_starts[n] :].copy(),
        charge_offsets=charge_offsets,
        entries=entries,
        pair_starts=pair_starts,
        pair_items=np.append(links.seconds, links.firsts)[by_end],
        pair_profits=np.tile(links.pair_gains, 2)[by_end],
    )
    columns = np.append(np.zeros(n, np.int64), np.minimum(counts, 1))
    totals = np.zeros(len(rows.at_most), np.int64)
    totals[: len(whole.at_most)] = whole.totals(columns)
    profit = int(problem.gains @ columns) - problem.lowest
    least_gains = (~may_rise).astype(np.int64)
    return InitialState(
        gains, rows, least_gains, _sides(rows, sides), overlaps, profit, totals, counts, holders
    )


def _charged(problem: OverlapProblem, element_starts: Ints, signs: Ints) -> tuple[Ints, _Charged]:
    """Also, for each charge, its first place among them less its element's first incidence."""
    rows, n = problem.rows, problem.n
    charges = slice(rows.item_starts[n], None)
    element_of = np.repeat(np.arange(len(problem.degrees)), np.diff(rows.item_starts[n:]))
    lengths = problem.degrees[element_of]
    if lengths.sum() > MAX_ENTRIES:
        raise InputError(
            f"the elements have over {MAX_ENTRIES:,} amounts in the limits of their items"
        )
    offsets = lengths.cumsum() - lengths - element_starts[element_of]
    incidences = np.arange(lengths.sum()) - np.repeat(offsets, lengths)
    amounts = np.repeat(rows.item_amounts[charges], lengths) * signs[incidences]
    return offsets, _Charged(incidences, np.repeat(rows.item_rows[charges], lengths), amounts)


def _live_rows(
    problem: OverlapProblem, charged: _Charged, is_alone: Flags, copies: Ints
) -> tuple[Rows, Ints, list[Side]]:
    """Rows over the items alone, with an entry wherever an item or an element of its counts.

    Also the entry of each of `charged`, and the sides.
    """
    n, whole = problem.n, problem.rows
    own, m = slice(whole.item_starts[n]), len(whole.at_most)
    items = np.repeat(np.arange(n), np.diff(whole.item_starts[: n + 1]))
    items = np.append(items, problem.links.members[charged.incidences])
    keys, entries = np.unique(
        items * (m + 1) + np.append(whole.item_rows[own], charged.rows), return_inverse=True
    )
    own_entries, entries = np.split(entries, [whole.item_starts[n]])
    now, least, most = np.zeros((3, len(keys)), np.int64)
    now[own_entries] = least[own_entries] = most[own_entries] = whole.item_amounts[own]
    np.add.at(now, entries, charged.amounts * is_alone[charged.incidences])
    np.add.at(least, entries, np.minimum(charged.amounts, 0))
    np.add.at(most, entries, np.maximum(charged.amounts, 0))
    item_of, row_of = np.divmod(keys, m + 1)
    sides = _choose_sides(problem, row_of, least, most, most == np.abs(copies)[item_of])
    typical = np.where(most > 0, most, least)
    at_least, at_most = whole.at_least, whole.at_most
    if not sides:  # A count that limits nothing stands in.
        places = np.searchsorted(item_of, np.arange(n), "right")
        entries = entries + item_of[entries]
        item_of, row_of = np.insert(item_of, places, np.arange(n)), np.insert(row_of, places, m)
        now, typical = np.insert(now, places, 1), np.insert(typical, places, 1)
        at_least, at_most, sides = np.append(at_least, 0), np.append(at_most, n), [(m, 1)]
    rows = Rows.of(row_of, item_of, typical, at_least, at_most, n)
    return rows._replace(item_amounts=read_only(now)), entries, sides


def _choose_sides(
    problem: OverlapProblem, row_of: Ints, least: Ints, most: Ints, is_one_a_copy: Flags
) -> list[Side]:
    """Limits that most items can count towards. A mere count serves only if there is no other."""
    rows, m, ones = problem.rows, len(problem.rows.at_most), np.ones_like(problem.gains)
    lowest, highest = rows.reach(0 * ones, ones)
    is_a_count = np.bincount(row_of, ~is_one_a_copy, m) == 0
    is_a_count[row_of_entries(rows)[rows.items >= problem.n]] = False
    sides: list[Side] = []
    for sign, binds, counts in (
        (1, rows.at_most < highest, most),
        (-1, rows.at_least > lowest, -least),
    ):
        is_dense = 2 * np.bincount(row_of, counts > 0, m) >= problem.n
        sides += ((row, sign) for row in np.flatnonzero(binds & is_dense).tolist())
    return sorted(side for side in sides if not is_a_count[side[0]])[:MAX_CONSTRAINTS] or sides[:1]
