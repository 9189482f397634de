"""Lay out the arrays of an empty `SolutionState`."""

from typing import Any, NamedTuple

import numpy as np

from metaknap.instance.amounts import read_only
from metaknap.kernels.numeric.arrays import Flags, Ints
from metaknap.kernels.state.rows import Rows, grouped
from metaknap.kernels.state.solution_state import Overlaps, Sides, SolutionState
from metaknap.problem.knapsack_view import Charges, ItemEntries, Side
from metaknap.problem.linked_program import LinkedProgram

_NOTHING = np.empty(0, np.int64)
# The other arrays of `Overlaps` are int64. These are read in the hottest loops.
_NARROW = {
    "item_elements": np.int32,
    "item_incidences": np.int32,
    "incidence_items": np.int32,
    "incidence_signs": np.int8,
    "entries": np.int32,
    "pair_items": np.int32,
}


class InitialState(NamedTuple):
    """The values of an empty solution, from which any number of states can be made."""

    gains: Ints
    rows: Rows
    least_gains: Ints
    sides: Sides
    overlaps: Overlaps
    totals: Ints
    profit: int = 0
    counts: Ints = _NOTHING
    holders: Ints = _NOTHING

    def new_state(self) -> SolutionState:
        """All that a flip changes lies in one block, so that one copy empties the state."""
        tally = np.array([0, self.profit])
        parts = [tally, self.totals, self.counts, self.holders, self.gains]
        memory = np.concatenate([*parts, self.rows.item_amounts, [0]])
        ends = np.cumsum([len(part) for part in parts])
        tally, totals, counts, holders, gains, amounts = np.split(memory, ends)
        changing = memory if len(self.overlaps.item_starts) else memory[: ends[1]]
        return SolutionState(
            gains=gains,
            rows=self.rows._replace(item_amounts=amounts),
            totals=totals,
            chosen=np.empty(len(gains), np.int64),
            place=np.full(len(gains), -1),
            tally=tally,
            least_gains=self.least_gains,
            sides=self.sides,
            overlaps=self.overlaps,
            counts=counts,
            holders=holders,
            memory=memory,
            when_empty=changing.copy(),
        )


def additive_state(profits: Ints, rows: Rows, sides: list[Side]) -> InitialState:
    """Where nothing is linked."""
    ones = np.ones_like(profits)
    if not sides:  # A count that limits nothing stands in.
        sides = [(len(rows.at_most), 1)]
        rows = rows.extended(ones[None], ones)
    return without_capacities(profits, rows)._replace(sides=_sides(rows, sides))


def without_capacities(profits: Ints, rows: Rows) -> InitialState:
    """Where nothing is linked, for kernels that read only the rows."""
    totals = np.zeros_like(rows.at_most)
    return InitialState(profits, rows, np.ones_like(profits), _sides(rows, []), _overlaps(), totals)


def linked_state(
    program: LinkedProgram, charges: Charges, entries: ItemEntries, sides: list[Side]
) -> InitialState:
    n, links = program.n_items, program.links
    elements = links.elements - n  # Of each incidence, as are the arrays that follow.
    is_present = program.is_complemented[links.members]
    signs = np.where(is_present, -1, 1)
    counts = np.bincount(elements[is_present], minlength=program.n_elements)
    holders = np.zeros_like(counts)
    np.add.at(holders, elements[is_present], np.flatnonzero(is_present))

    # An item gains an element, and pays its charges, while no other item holds it.
    is_alone = counts[elements] == is_present
    gains = program.gains[:n].copy()
    np.add.at(gains, links.members[is_alone], (signs * program.gains[links.elements])[is_alone])
    is_paid = is_alone[charges.incidences]
    amounts = entries.own.copy()
    np.add.at(amounts, entries.of_charges[is_paid], charges.amounts[is_paid])
    rows, entries_of_charges, sides = _rows_over_items(program, entries, amounts, sides)

    columns = np.append(np.zeros(n, np.int64), np.minimum(counts, 1))
    totals = np.zeros_like(rows.at_most)
    totals[: len(program.rows.at_most)] = program.rows.totals(columns)
    return InitialState(
        gains=gains,
        rows=rows,
        least_gains=np.where(_may_lead_to_more(program), 0, 1),
        sides=_sides(rows, sides),
        overlaps=_overlaps_of(program, signs, charges.offsets, entries_of_charges),
        totals=totals,
        profit=int(program.gains @ columns) - program.least_gain,
        counts=counts,
        holders=holders,
    )


def _may_lead_to_more(program: LinkedProgram) -> Flags:
    """An item that gains nothing may yet pave the way: for a pair, or by sharing a cost."""
    links = program.links
    may_lead = np.zeros(program.n_items, bool)
    may_lead[links.members[program.gains[links.elements] < 0]] = True
    may_lead[links.firsts[links.pair_gains > 0]] = True
    may_lead[links.seconds[links.pair_gains > 0]] = True
    return may_lead


def _rows_over_items(
    program: LinkedProgram, entries: ItemEntries, amounts: Ints, sides: list[Side]
) -> tuple[Rows, Ints, list[Side]]:
    """Their `item_amounts` are `amounts`. Also the entry of each charge, and the sides."""
    n = program.n_items
    n_rows = len(program.rows.at_most)
    items, rows, of_charges = entries.items, entries.rows, entries.of_charges
    typical = np.where(entries.most > 0, entries.most, entries.least)
    at_least, at_most = program.rows.at_least, program.rows.at_most
    if not sides:  # A count that limits nothing stands in. It is each item's last entry.
        places = np.searchsorted(items, np.arange(n), "right")
        of_charges = of_charges + items[of_charges]
        items = np.insert(items, places, np.arange(n))
        rows = np.insert(rows, places, n_rows)
        amounts = np.insert(amounts, places, 1)
        typical = np.insert(typical, places, 1)
        at_least = np.append(at_least, 0)
        at_most = np.append(at_most, n)
        sides = [(n_rows, 1)]
    over_items = Rows.of(rows, items, typical, at_least, at_most, n)
    return over_items._replace(item_amounts=read_only(amounts)), of_charges, sides


def _overlaps_of(program: LinkedProgram, signs: Ints, offsets: Ints, entries: Ints) -> Overlaps:
    n, links, rows = program.n_items, program.links, program.rows
    item_starts, by_item = grouped(links.members, n)
    pair_starts, by_end = grouped(np.append(links.firsts, links.seconds), n)
    first_charge = rows.item_starts[n]
    return _overlaps(
        item_starts=item_starts,
        item_elements=links.elements[by_item] - n,
        item_incidences=by_item,
        element_starts=np.append(0, program.degrees.cumsum()),
        incidence_items=links.members,
        incidence_signs=signs,
        element_profits=program.gains[n:],
        charge_starts=rows.item_starts[n:] - first_charge,
        charge_rows=rows.item_rows[first_charge:],
        charge_amounts=rows.item_amounts[first_charge:],
        charge_offsets=offsets,
        entries=entries,
        pair_starts=pair_starts,
        pair_items=np.append(links.seconds, links.firsts)[by_end],
        pair_profits=np.tile(links.pair_gains, 2)[by_end],
    )


def _overlaps(**arrays: Any) -> Overlaps:
    """Each array is writable and of its one type, so that kernels are compiled once."""
    typed: dict[str, Any] = {}
    for field in Overlaps._fields:
        typed[field] = np.require(arrays.get(field, ()), _NARROW.get(field, np.int64), ["C", "W"])
    return Overlaps(**typed)


def _sides(rows: Rows, sides: list[Side]) -> Sides:
    n = len(rows.item_starts) - 1
    entries = np.full((len(sides), n), len(rows.item_amounts), np.int32)
    for number, (row, _) in enumerate(sides):
        in_row = np.flatnonzero(rows.item_rows == row)
        items = np.searchsorted(rows.item_starts, in_row, "right") - 1
        entries[number, items] = in_row
    side_rows, signs = np.array(sides, np.int64).reshape(-1, 2).T
    return Sides(side_rows.copy(), signs.copy(), entries)
