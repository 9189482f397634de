"""What is left to decide where items overlap: the exact account behind a `Problem`'s hints."""

import functools
from typing import NamedTuple

import attrs
import numpy as np

from metaknap.kernels.numeric.arrays import Flags, Floats, Ints
from metaknap.kernels.state.binary_splitting import Lots
from metaknap.kernels.state.rows import Rows, propagate, row_of_entries
from metaknap.problem.linearisation import Links, linearised
from metaknap.problem.program import Program

_MOST_ROUNDS = 20


@attrs.frozen(eq=False, slots=False)
class OverlapProblem:
    """Its columns are the n items, and then the elements. Incidence are sorted by element.

    A flipped item is present until it is taken. No gain has been made positive, so the profit of
    a tour is its gain less the `lowest` that any could have.
    """

    gains: Ints
    rows: Rows
    links: Links
    is_flipped: Flags  # (n,)

    @property
    def n(self) -> int:
        return len(self.is_flipped)

    @property
    def size(self) -> int:
        """About the entries of its program."""
        return len(self.rows.items) + len(self.links.elements) + len(self.links.pair_gains)

    @functools.cached_property
    def lowest(self) -> int:
        return sum(int(np.minimum(each, 0).sum()) for each in (self.gains, self.links.pair_gains))

    @functools.cached_property
    def most_profit(self) -> int:
        return sum(int(np.abs(each).sum()) for each in (self.gains, self.links.pair_gains))

    @functools.cached_property
    def degrees(self) -> Ints:
        """How many items list each element."""
        return np.bincount(self.links.elements - self.n, minlength=len(self.gains) - self.n)

    def elements_of(self, is_present: Flags) -> Flags:
        elements = np.zeros(len(self.gains) - self.n, bool)
        elements[self.links.elements[is_present[self.links.members]] - self.n] = True
        return elements

    def _all_columns(self, copies: Ints) -> Ints:
        is_taken = copies[: self.n] > 0
        pairs = is_taken[self.links.firsts] & is_taken[self.links.seconds]
        return np.concatenate(
            [copies[: self.n], self.elements_of(is_taken != self.is_flipped), pairs]
        )

    def program(self) -> Program:
        columns, n = np.arange(len(self.gains)), self.n
        plain = Program(self.gains, np.ones_like(columns), self.rows, -self.lowest)
        is_flipped = np.append(self.is_flipped, np.zeros(len(columns) - n, bool))
        whole = linearised(plain, self.links, columns >= n, is_flipped)
        lots = Lots(columns[:n], np.ones(n, np.int64), len(whole.gains))
        return attrs.evolve(whole, lots=lots, complete=self._all_columns)

    def rows_without_elements(self) -> Rows:
        rows, row_of = self.rows, row_of_entries(self.rows)
        is_kept = np.ones(len(rows.at_most), bool)
        is_kept[row_of[rows.items >= self.n]] = False
        entries = is_kept[row_of]
        return Rows.of(
            (is_kept.cumsum() - 1)[row_of[entries]],
            rows.items[entries],
            rows.amounts[entries],
            rows.at_least[is_kept],
            rows.at_most[is_kept],
            self.n,
        )

    def plane_above(self, amounts: Floats, paid: Floats | float = 0.0) -> tuple[float, Floats]:
        """A constant and a slope for each item, whose sum no total of these amounts exceeds.

        An element that loses is split evenly among its items. One that gains is granted outright,
        but for the part that is `paid` to each of its items instead.
        """
        of_elements, links = amounts[self.n :], self.links
        each = np.where(of_elements < 0, of_elements / self.degrees, paid * (of_elements > 0))
        for_presence = np.bincount(links.members, each[links.elements - self.n], self.n)
        constant = (of_elements - each)[of_elements > 0].sum() + for_presence[self.is_flipped].sum()
        slopes = amounts[: self.n] + np.where(self.is_flipped, -for_presence, for_presence)
        return float(constant), slopes

    @functools.cached_property
    def rounding(self) -> float:
        """More than the error of such a plane, as a share of the sizes of its terms."""
        longest = np.bincount(
            np.concatenate([self.links.members, self.links.firsts, self.links.seconds])
        )
        return float(longest.max(initial=0) + 64) * 2.0**-48


class Restricted(NamedTuple):
    rest: OverlapProblem
    packed: Flags
    kept: Ints
    gain: int  # Of what is settled.


def restricted(whole: OverlapProblem, packed: Flags, dropped: Flags) -> Restricted | None:
    """With these items in and out, and all that follows from it. None if nothing is valid."""
    if (bounds := _narrowed(whole, packed, dropped)) is None:
        return None
    lower, upper = bounds
    n, links, is_free = whole.n, whole.links, lower < upper
    columns, places = np.flatnonzero(is_free), is_free.cumsum() - 1
    gains = whole.gains.copy()
    for one, other in ((links.firsts, links.seconds), (links.seconds, links.firsts)):
        has_partner = lower[other] > 0
        np.add.at(gains, one[has_partner], links.pair_gains[has_partner])
    earned = links.pair_gains @ (lower[links.firsts] * lower[links.seconds])
    incidences = is_free[links.elements] & is_free[links.members]
    pairs = is_free[links.firsts] & is_free[links.seconds]
    left = Links(
        places[links.elements[incidences]],
        places[links.members[incidences]],
        places[links.firsts[pairs]],
        places[links.seconds[pairs]],
        links.pair_gains[pairs],
    )
    kept, ones = columns[columns < n], np.ones_like(columns)
    rows = whole.rows.over(lower, columns, ones, ones)
    rest = OverlapProblem(gains[columns], rows, left, whole.is_flipped[kept])
    return Restricted(rest, lower[:n] > 0, kept, int(whole.gains @ lower) + int(earned))


def _narrowed(whole: OverlapProblem, packed: Flags, dropped: Flags) -> tuple[Ints, Ints] | None:
    """Each column's least and most. An element is settled only where its members settle it."""
    n, links, is_flipped = whole.n, whole.links, whole.is_flipped
    lower, upper = _with_elements(whole, packed, ~dropped)
    for _ in range(_MOST_ROUNDS):
        before = int((upper - lower)[:n].sum())
        if not propagate(whole.rows, lower, upper):
            return None
        absent = links.members[upper[links.elements] == 0]
        lower[absent[is_flipped[absent]]], upper[absent[~is_flipped[absent]]] = 1, 0
        if (lower > upper).any():
            return None
        lower, upper = _with_elements(whole, lower[:n] > 0, upper[:n] > 0)
        if (upper - lower)[:n].sum() == before:
            break
    # An element that neither gains nor counts in any row is as good as gone.
    is_idle = (whole.gains == 0) & (np.diff(whole.rows.item_starts) == 0)
    upper[n:] = np.where(is_idle[n:], lower[n:], upper[n:])
    return lower, upper


def _with_elements(
    whole: OverlapProblem, is_taken: Flags, may_be_taken: Flags
) -> tuple[Ints, Ints]:
    is_present = np.where(whole.is_flipped, ~may_be_taken, is_taken)
    may_be_present = np.where(whole.is_flipped, ~is_taken, may_be_taken)
    lower = np.append(is_taken, whole.elements_of(is_present))
    upper = np.append(may_be_taken, whole.elements_of(may_be_present))
    return lower.astype(np.int64), upper.astype(np.int64)
