"""A 0/1 program whose columns may be linked: by shared elements, and by pairs."""

import functools
from typing import NamedTuple

import attrs
import numpy as np

from metaknap.instance.size_limits import MAX_TOTAL
from metaknap.kernels.numeric.arrays import Flags, Floats, Ints
from metaknap.kernels.state.binary_splitting import Lots
from metaknap.kernels.state.rows import Rows, grouped, members_of, row_of_entries
from metaknap.problem.program import Program, binding_rows, effects_on_rows

# Complementing an item, or turning a pair into elements, can multiply the size of its amounts.
HEADROOM_FOR_LINKS = 16
_MOST_NESTED_MEMBERS = 16
_MOST_NESTED_WORK = 1_000_000


class Links(NamedTuple):
    """An element's column is 1 if any of its members is present. A pair gains if both are 1."""

    elements: Ints  # With `members`, one for each incidence.
    members: Ints
    firsts: Ints  # With `seconds` and `pair_gains`, one for each pair.
    seconds: Ints
    pair_gains: Ints

    def pair_ends(self) -> list[tuple[Ints, Ints]]:
        """The pairs from the side of each end: the items, and their partners."""
        return [(self.firsts, self.seconds), (self.seconds, self.firsts)]


NO_LINKS = Links(*np.empty((5, 0), np.int64))


@attrs.frozen(eq=False, slots=False)
class LinkedProgram:
    """Its columns are the n items, and then the shared elements. Incidences go by element.

    A complemented item is present until it is taken. A linked item may lose, so the profit of a
    tour is its gain less the `least_gain` that any could have.
    """

    gains: Ints
    rows: Rows
    links: Links
    is_complemented: Flags  # For each item.
    user_units: Floats  # What an amount of 1 in each row is to the user.

    @property
    def n_items(self) -> int:
        return len(self.is_complemented)

    @property
    def n_elements(self) -> int:
        return len(self.gains) - self.n_items

    @functools.cached_property
    def has_links(self) -> bool:
        """An item that loses counts too: links that have since been settled left it so."""
        return bool(self.n_elements or len(self.links.pair_gains) or self.least_gain)

    @property
    def size(self) -> int:
        """About the entries of its linearisation."""
        return len(self.rows.items) + len(self.links.elements) + len(self.links.pair_gains)

    @functools.cached_property
    def least_gain(self) -> int:
        return int(np.minimum(self.gains, 0).sum() + np.minimum(self.links.pair_gains, 0).sum())

    @functools.cached_property
    def most_profit(self) -> int:
        return int(np.abs(self.gains).sum()) + int(np.abs(self.links.pair_gains).sum())

    @functools.cached_property
    def degrees(self) -> Ints:
        """How many items have each element."""
        return np.bincount(self.links.elements - self.n_items, minlength=self.n_elements)

    def elements_of(self, is_present: Flags) -> Flags:
        elements = np.zeros(self.n_elements, bool)
        elements[self.links.elements[is_present[self.links.members]] - self.n_items] = True
        return elements

    def rows_without_elements(self) -> Rows:
        rows = self.rows
        if not self.n_elements:
            return rows
        row_of = row_of_entries(rows)
        is_kept = np.ones(len(rows.at_most), bool)
        is_kept[row_of[rows.items >= self.n_items]] = False
        entries = is_kept[row_of]
        return Rows.of(
            (is_kept.cumsum() - 1)[row_of[entries]],
            rows.items[entries],
            rows.amounts[entries],
            rows.at_least[is_kept],
            rows.at_most[is_kept],
            self.n_items,
        )

    def linearised(self) -> Program:
        n = self.n_items
        columns = np.arange(len(self.gains))
        unlinked = Program(self.gains, np.ones_like(columns), self.rows, -self.least_gain)
        is_complemented = np.append(self.is_complemented, np.zeros(self.n_elements, bool))
        whole = linearise(unlinked, self.links, columns >= n, is_complemented)
        lots = Lots(columns[:n], np.ones(n, np.int64), len(whole.gains))
        return attrs.evolve(whole, lots=lots, complete=self._with_elements_and_pairs)

    def _with_elements_and_pairs(self, copies: Ints) -> Ints:
        of_items = copies[: self.n_items]
        is_taken = of_items > 0
        elements = self.elements_of(is_taken != self.is_complemented)
        pairs = is_taken[self.links.firsts] & is_taken[self.links.seconds]
        return np.concatenate([of_items, elements, pairs])


def linearise(program: Program, links: Links, is_element: Flags, is_complemented: Flags) -> Program:
    """With a column for each pair, and rows that tie the elements and pairs to their members.

    A column is only held back on the side to which its gain or a row would pull it, so an optimum
    is one of the problem itself.
    """
    rows, upper = program.rows, program.upper
    may_rise, may_fall = _pulls(program)
    # A member's presence is its constant, plus its sign times its column.
    signs = np.where(is_complemented, -1, 1)
    constants = np.where(is_complemented, 1, 0)
    added = _Inequalities(len(rows.at_most))

    # element <= Σ members, where a smaller element may stand for some of them
    owners, members = _with_stand_ins(links, upper)
    may_rise[members[may_rise[owners] & is_element[members]]] = True
    risers = np.flatnonzero(is_element & may_rise)
    row_of = np.searchsorted(risers, owners[may_rise[owners]])
    members = members[may_rise[owners]]
    first = added.add(np.bincount(row_of, constants[members], len(risers)), (risers, 1))
    added.entries.append((first + row_of, members, -signs[members]))

    # member <= its most copies · element
    elements = links.elements[may_fall[links.elements]]
    members = links.members[may_fall[links.elements]]
    added.add(-constants[members], (members, signs[members]), (elements, -upper[members]))

    # element <= another that has all its members, as a pair's do where items have copies
    inner, outer = _nested_elements(links, may_rise, may_fall)
    added.add(np.zeros_like(inner), (inner, 1), (outer, -1))

    # pair <= each end
    pairs = len(upper) + np.arange(len(links.pair_gains))
    gains = links.pair_gains > 0
    for ends in (links.firsts, links.seconds):
        added.add(np.zeros_like(pairs[gains]), (pairs[gains], 1), (ends[gains], -1))

    # both ends <= 1 + pair
    loses = links.pair_gains < 0
    one, other = links.firsts[loses], links.seconds[loses]
    added.add(np.ones_like(one), (one, 1), (other, 1), (pairs[loses], -1))

    entries = [(row_of_entries(rows), rows.items, rows.amounts), *added.entries]
    row_of, columns, amounts = map(np.concatenate, zip(*entries, strict=True))
    at_most = np.concatenate([rows.at_most, *added.limits])
    at_least = np.append(rows.at_least, np.full(len(at_most) - len(rows.at_most), -MAX_TOTAL))
    upper = np.append(upper, np.ones_like(pairs))
    every = Rows.of(row_of, columns, amounts, at_least, at_most, len(upper))
    gains_with_pairs = np.append(program.gains, links.pair_gains)
    return Program(gains_with_pairs, upper, binding_rows(every, upper), program.offset)


def _with_stand_ins(links: Links, upper: Ints) -> tuple[Ints, Ints]:
    """The incidences, in which the members that make up a smaller element are replaced by it.

    So an item with copies, which has an element for its presence, counts 1 at most.
    """
    n = len(upper)
    degrees = np.bincount(links.elements, minlength=n)
    largest_first = np.argsort(-degrees[links.elements], kind="stable")
    smallest = np.zeros(n, np.int64)  # Of each member's elements.
    smallest[links.members[largest_first]] = links.elements[largest_first]

    inner = smallest[links.members]
    _, firsts, which, n_common = np.unique(
        links.elements * n + inner, return_index=True, return_inverse=True, return_counts=True
    )
    is_replaced = (n_common[which] == degrees[inner]) & (degrees[inner] < degrees[links.elements])
    is_replaced &= (degrees[inner] > 1) | (upper[links.members] > 1)
    is_kept = ~is_replaced
    is_kept[firsts] = True
    return links.elements[is_kept], np.where(is_replaced, inner, links.members)[is_kept]


def _nested_elements(links: Links, may_rise: Flags, may_fall: Flags) -> tuple[Ints, Ints]:
    """Small elements that are pulled up, and for each, one around it that is pulled down."""
    n = len(may_rise)
    degrees = np.bincount(links.elements, minlength=n)
    of_inner = (may_rise & (degrees > 1) & (degrees <= _MOST_NESTED_MEMBERS))[links.elements]
    of_outer = may_fall[links.elements]
    starts, order = grouped(links.members[of_outer], n)
    if np.diff(starts)[links.members[of_inner]].sum() > _MOST_NESTED_WORK:
        return np.arange(0), np.arange(0)

    places, positions = members_of(starts, links.members[of_inner])
    meetings = links.elements[of_inner][places] * n + links.elements[of_outer][order[positions]]
    keys, n_common = np.unique(meetings, return_counts=True)
    inner, outer = np.divmod(keys, n)
    is_nested = (n_common == degrees[inner]) & (inner != outer)
    return inner[is_nested], outer[is_nested]


def _pulls(program: Program) -> tuple[Flags, Flags]:
    """Whether anything could be won by each column being higher than it should, and lower."""
    helps, harms = effects_on_rows(program.rows, program.upper)
    return (program.gains > 0) | helps, (program.gains < 0) | harms


class _Inequalities:
    def __init__(self, first_row: int) -> None:
        self._next_row = first_row
        self.entries: list[tuple[Ints, Ints, Ints]] = []
        self.limits: list[Ints] = []

    def add(self, at_most: np.ndarray, *terms: tuple[Ints, Ints | int]) -> int:
        """A row for each limit, with one entry from each term. Return the first row's number."""
        first = self._next_row
        rows = first + np.arange(len(at_most))
        for columns, amounts in terms:
            self.entries.append((rows, columns, np.broadcast_to(amounts, len(rows))))
        self.limits.append(at_most.astype(np.int64))
        self._next_row += len(rows)
        return first
