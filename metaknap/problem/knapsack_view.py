"""The knapsack that plugins see in a program: which of its limits serve as capacities."""

from typing import NamedTuple

import numpy as np

from metaknap.errors import InputError
from metaknap.instance.size_limits import MAX_CONSTRAINTS, MAX_ENTRIES, MAX_TOTAL
from metaknap.kernels.numeric.arrays import Ints
from metaknap.problem.linked_program import LinkedProgram

Side = tuple[int, int]  # A row, and −1 for its lower limit or 1 for its upper.


class Charges(NamedTuple):
    """A *charge* is an element's amount in one row. It is listed for each of its members."""

    incidences: Ints
    rows: Ints
    amounts: Ints  # Negated where the member is complemented.
    offsets: Ints  # For each charge: its first place here, less its element's first incidence.


class ItemEntries(NamedTuple):
    """One wherever an item, or an element of its, counts in a row. They go by item."""

    items: Ints
    rows: Ints
    own: Ints  # The item's own amount.
    least: Ints  # With the elements that lower it, and with those that raise it.
    most: Ints
    of_charges: Ints  # The entry of each of the `Charges`.


def charges_of(program: LinkedProgram) -> Charges:
    rows, n = program.rows, program.n_items
    element_of = np.repeat(np.arange(program.n_elements), np.diff(rows.item_starts[n:]))
    lengths = program.degrees[element_of]
    if lengths.sum() > MAX_ENTRIES:
        raise InputError(
            f"the shared elements have over {MAX_ENTRIES:,} amounts in the limits of their items"
        )
    first_incidences = program.degrees.cumsum() - program.degrees
    offsets = lengths.cumsum() - lengths - first_incidences[element_of]
    incidences = np.arange(lengths.sum()) - np.repeat(offsets, lengths)

    of_elements = slice(rows.item_starts[n], None)
    signs = np.where(program.is_complemented[program.links.members[incidences]], -1, 1)
    amounts = np.repeat(rows.item_amounts[of_elements], lengths) * signs
    return Charges(incidences, np.repeat(rows.item_rows[of_elements], lengths), amounts, offsets)


def item_entries(program: LinkedProgram, charges: Charges) -> ItemEntries:
    rows, n = program.rows, program.n_items
    n_own = rows.item_starts[n]
    own_items = np.repeat(np.arange(n), np.diff(rows.item_starts[: n + 1]))
    own_rows, own_amounts = rows.item_rows[:n_own], rows.item_amounts[:n_own]
    if not len(charges.rows):
        return ItemEntries(own_items, own_rows, own_amounts, own_amounts, own_amounts, charges.rows)

    stride = len(rows.at_most) + 1
    items = np.append(own_items, program.links.members[charges.incidences])
    keys, entries = np.unique(
        items * stride + np.append(own_rows, charges.rows), return_inverse=True
    )
    own = np.zeros(len(keys), np.int64)
    own[entries[:n_own]] = own_amounts
    least, most = own.copy(), own.copy()
    np.add.at(least, entries[n_own:], np.minimum(charges.amounts, 0))
    np.add.at(most, entries[n_own:], np.maximum(charges.amounts, 0))
    return ItemEntries(keys // stride, keys % stride, own, least, most, entries[n_own:])


def capacity_sides(program: LinkedProgram, entries: ItemEntries, copies: Ints) -> list[Side]:
    """The limits that can bind, and that at least half of the items count towards.

    A mere count serves only if there is no other, since it tells no item from another.
    """
    rows = program.rows
    n_rows = len(program.rows.at_most)
    upper = np.ones_like(program.gains)
    lowest, highest = rows.reach(np.zeros_like(upper), upper)
    has_elements = np.zeros(n_rows, bool)
    has_elements[rows.item_rows[rows.item_starts[program.n_items] :]] = True
    sizes = np.abs(copies)[entries.items]

    at_most, at_least = rows.at_most, rows.at_least
    if not program.has_links:
        # Weights cannot be negative. The capacity grows by such amounts, and must still bind.
        at_most, at_least = at_most - lowest, at_least - highest

    weighing: list[Side] = []
    counting: list[Side] = []
    for sign, binds, weights in (
        (1, at_most < highest, entries.most),
        (-1, at_least > lowest, -entries.least),
    ):
        counts = weights > 0
        is_dense = 2 * np.bincount(entries.rows[counts], minlength=n_rows) >= program.n_items
        weighs = has_elements.copy()
        weighs[entries.rows[counts & (weights != sizes)]] = True
        weighing += [(row, sign) for row in np.flatnonzero(binds & is_dense & weighs).tolist()]
        counting += [(row, sign) for row in np.flatnonzero(binds & is_dense & ~weighs).tolist()]

    def by_row(side: Side) -> tuple[int, int]:
        return side[0], -side[1]

    return sorted(weighing, key=by_row)[:MAX_CONSTRAINTS] or sorted(counting, key=by_row)[:1]


def as_knapsack(program: LinkedProgram, sides: list[Side]) -> tuple[Ints, Ints, Ints]:
    """The profits, weights and capacities of a program with no links."""
    n, rows = program.n_items, program.rows
    if not n:
        return program.gains, np.empty((1, 0), np.int64), np.zeros(1, np.int64)
    weights = np.zeros((len(sides), n), np.int64)
    capacities = np.zeros(len(sides), np.int64)
    for number, (row, sign) in enumerate(sides):
        entries = slice(rows.starts[row], rows.starts[row + 1])
        amounts = sign * rows.amounts[entries]
        limit = rows.at_most[row] if sign > 0 else -rows.at_least[row]
        weights[number, rows.items[entries]] = np.maximum(amounts, 0)
        capacities[number] = limit - np.minimum(amounts, 0).sum()

    # What weighs nothing counts 1, and the capacity grows by as much.
    weightless = np.flatnonzero(~weights.any(axis=0))
    if not sides or int(weights[0].sum()) + len(weightless) > MAX_TOTAL:
        return program.gains, np.ones((1, n), np.int64), np.array([max(n - 1, 1)])
    weights[0, weightless] = 1
    capacities[0] += len(weightless)
    return program.gains, weights, capacities


def says_all(program: LinkedProgram, sides: list[Side]) -> bool:
    """Whether a program with no links is just that knapsack."""
    rows = program.rows
    if not program.n_items:
        return not len(rows.at_most)
    if len(rows.at_most) != 1 or len(sides) != 1 or not program.gains.all():
        return False
    _, sign = sides[0]
    other_limit = rows.at_least[0] if sign > 0 else rows.at_most[0]
    return bool(other_limit == 0 and np.count_nonzero(sign * rows.amounts > 0) == program.n_items)
