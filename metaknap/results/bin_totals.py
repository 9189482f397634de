"""What the bins of an answer hold, earn and cost, from the user's own numbers."""

import decimal
import functools
import itertools
import math
import operator
from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from metaknap.instance.amounts import EXACT, Amounts, Number, joined, to_number
from metaknap.instance.choice import BinContents
from metaknap.instance.constraint import Constraint
from metaknap.instance.data import InstanceData
from metaknap.instance.garbage import collector_paused
from metaknap.instance.needs import first_period_too_late
from metaknap.kernels.numeric.arrays import Flags, Ints
from metaknap.kernels.state.rows import grouped, members_of


class _Totals(NamedTuple):
    """One for each bin, as Python's integers, in units of `10**-places`."""

    units: NDArray[Any]
    places: int

    def decimal(self, units: int) -> Decimal:
        return Decimal(units).scaleb(-self.places, EXACT)

    def sum(self, repeats: Ints) -> Decimal:
        return self.decimal(int(self.units @ repeats.astype(object)))

    def distinct(self, is_counted: Flags) -> list[Decimal]:
        """In the order of the bins. Among thousands of bins, most totals repeat."""
        return [self.decimal(units) for units in dict.fromkeys(self.units[is_counted].tolist())]

    def numbers(self) -> list[Number]:
        unit = 10**self.places
        return [units / unit if units % unit else units // unit for units in self.units.tolist()]


class BinTotals:
    """The totals of one packing, for all its bins at once.

    A run of equal bins is worked out once, so *bin* here means the first of such a run.
    """

    def __init__(self, data: InstanceData, contents: BinContents) -> None:
        assert data.bins is not None
        self._data = data
        self._bins = data.bins
        self._n_items = data.n_items

        types = np.array(contents.types, np.int64)
        is_first = np.ones(len(types), bool)
        is_first[1:] = list(itertools.starmap(operator.ne, itertools.pairwise(contents.items)))
        is_first[1:] |= types[1:] != types[:-1]
        self._firsts = np.flatnonzero(is_first)
        self._repeats = np.diff(self._firsts, append=len(types))
        distinct = [contents.items[first] for first in self._firsts.tolist()]

        self._types = types[self._firsts]
        self._sizes = np.fromiter(map(len, distinct), np.int64)
        # The item and the bin of each copy.
        self._items = np.fromiter(itertools.chain.from_iterable(distinct), np.int64)
        self._bin_of = np.repeat(np.arange(len(self._sizes)), self._sizes)

    @functools.cached_property
    def _elements(self) -> tuple[Ints, Ints]:
        """A bin and an element, for each shared element that a bin has."""
        incidence = self._data.overlaps.incidence
        starts, order = grouped(incidence.items, self._n_items)
        copies, places = members_of(starts, self._items)
        return _distinct_pairs(self._bin_of[copies], incidence.elements[order[places]])

    def _for_each_bin(self, by_type: Sequence[Any], dtype: type) -> NDArray[Any]:
        return np.array(by_type, dtype)[self._types]

    def _numbers(self, is_counted: Flags) -> list[int]:
        """How many such bins each type has."""
        numbers = np.zeros(len(self._bins.types), np.int64)
        np.add.at(numbers, self._types[is_counted], self._repeats[is_counted])
        return list(numbers.tolist())

    def _add_up(self, by_type: Sequence[Amounts | None], bins: Ints, entries: Ints) -> _Totals:
        """Each of `bins` gets the amount that its type has at the same place of `entries`."""
        types_of = defaultdict(list)
        for bin_type, amounts in enumerate(by_type):
            if amounts is not None:
                types_of[amounts].append(bin_type)
        exact = {amounts: amounts.exact_units() for amounts in types_of}
        finest = max([0, *(places for _, places in exact.values())])

        totals = np.zeros(len(self._sizes), object)
        entry_types = self._types[bins]
        for amounts, (units, places) in exact.items():
            is_own = np.isin(entry_types, types_of[amounts])
            terms = units[entries[is_own]].astype(object) * 10 ** (finest - places)
            np.add.at(totals, bins[is_own], terms)
        return _Totals(totals, finest)

    def _of_contents(self, by_type: Sequence[Amounts], of_elements: Amounts) -> _Totals:
        """Each bin's total of its copies, and of its shared elements."""
        if not of_elements.units.any():
            return self._add_up(by_type, self._bin_of, self._items)
        bins, elements = self._elements
        of_terms = {own: joined([own, of_elements], "amounts") for own in set(by_type)}
        return self._add_up(
            [of_terms[own] for own in by_type],
            np.append(self._bin_of, bins),
            np.append(self._items, self._n_items + elements),
        )

    @functools.cached_property
    def _loads(self) -> list[_Totals]:
        """For each capacity."""
        loads = []
        for limit in range(self._bins.n_capacities):
            weights = [self._bins.weights_in(bin_type)[limit] for bin_type in self._bins.types]
            loads.append(self._of_contents(weights, self._data.overlaps.weights_in(limit)))
        return loads

    def _profits(self) -> _Totals:
        """A shared element's profit belongs to a bin only where the fullest bin counts."""
        by_type = [bin_type.profits or self._data.profits[0] for bin_type in self._bins.types]
        if self._bins.is_min_max:
            return self._of_contents(by_type, self._data.overlaps.profits[0])
        return self._add_up(by_type, self._bin_of, self._items)

    def profit(self, terms: Ints) -> Decimal:
        """Of the items where they are, the bins that are used, and the overlaps among `terms`."""
        in_bins = self._profits()
        if self._bins.is_min_max:
            return in_bins.decimal(max(in_bins.units.tolist()))
        used = self._numbers(self._sizes > 0)
        of_overlaps = np.where(np.arange(len(terms)) < self._n_items, 0, terms)
        with decimal.localcontext(EXACT):
            earned = in_bins.sum(self._repeats) + self._data.profit_terms[0].dot(of_overlaps)
            paid = sum(
                each.cost * count for each, count in zip(self._bins.types, used, strict=True)
            )
            return earned + paid if self._data.minimize else earned - paid

    @collector_paused()
    def fields(self) -> dict[str, Any]:
        """Those of a result that describe each bin."""
        types = self._bins.types
        capacities = np.empty((len(types), len(self._loads)), object)
        for row, bin_type in zip(capacities, types, strict=True):
            row[:] = [None if limit is None else to_number(limit) for limit in bin_type.capacities]
        loads = np.empty((len(self._types), len(self._loads)), object)
        for limit, totals in enumerate(self._loads):
            loads[:, limit] = totals.numbers()
        costs = self._for_each_bin([to_number(bin_type.cost) for bin_type in types], object)
        costs[self._sizes == 0] = 0
        fields = {
            "bin_names": self._for_each_bin([bin_type.name for bin_type in types], object),
            "bin_loads": loads,
            "bin_capacities": capacities[self._types],
            "bin_profits": np.array(self._profits().numbers(), object),
            "bin_costs": costs,
        }
        return {
            key: np.repeat(each, self._repeats, axis=0).tolist() for key, each in fields.items()
        }

    def faults(self, counts: Ints) -> Iterator[str]:
        numbers = self._numbers(np.ones(len(self._types), bool))
        for bin_type, number in zip(self._bins.types, numbers, strict=True):
            if bin_type.number not in (None, number):
                yield "it does not have the bins of the problem"
        for is_faulty, fault in (
            (self._is_overfull(), "is overfull"),
            (self._has_too_few(), "holds too few items"),
            (self._has_a_barred_item(), "holds an item that may not go in"),
        ):
            if is_faulty.any():
                yield f"bin {self._firsts[is_faulty.argmax()] + 1} {fault}"
        packed = np.bincount(self._items, self._repeats[self._bin_of], len(counts))
        if not np.array_equal(packed, counts):
            yield "its items do not fit into the bins in that order"

    def _is_overfull(self) -> Flags:
        types = self._bins.types
        most = [np.inf if bin_type.most is None else bin_type.most for bin_type in types]
        is_overfull: Flags = self._sizes > self._for_each_bin(most, float)
        for limit, loads in enumerate(self._loads):
            for number, bin_type in enumerate(types):
                capacity = bin_type.capacities[limit]
                if capacity is None:
                    continue
                of_type = np.flatnonzero(self._types == number)
                kerf = bin_type.kerfs[limit] if bin_type.kerfs else Decimal(0)
                cuts, which = np.unique((self._sizes[of_type] - 1).clip(0), return_inverse=True)
                room = [EXACT.fma(-kerf, count, capacity) for count in cuts.tolist()]
                in_units = [math.floor(each.scaleb(loads.places, EXACT)) for each in room]
                is_overfull[of_type] |= loads.units[of_type] > np.array(in_units, object)[which]
        return is_overfull

    @functools.cached_property
    def _is_in_force(self) -> Flags:
        """Whether each bin's lower limits hold. An optional bin that is empty has none."""
        is_optional = self._for_each_bin(
            [bin_type.is_optional for bin_type in self._bins.types], bool
        )
        return np.asarray((self._sizes > 0) | ~is_optional)

    def _has_too_few(self) -> Flags:
        fewest = self._for_each_bin([bin_type.fewest for bin_type in self._bins.types], int)
        return (self._sizes < fewest) & self._is_in_force

    def _has_a_barred_item(self) -> Flags:
        has_one = np.zeros(len(self._sizes), bool)
        copy_types = self._types[self._bin_of]
        for number, bin_type in enumerate(self._bins.types):
            if bin_type.takes is not None:
                is_barred = (copy_types == number) & ~bin_type.takes[self._items]
                has_one[self._bin_of[is_barred]] = True
        return has_one

    def total(self, requirement: Constraint) -> Decimal:
        """In all bins. For one `per_bin`, a total that breaks it, or else the nearest to that."""
        if requirement.precedence:
            return self._total_of_need(requirement)
        if not requirement.per_bin:
            return self._in_all_bins(requirement)
        totals, is_counted = self._in_each_bin(requirement)
        low, high = requirement.at_least, requirement.at_most
        reached = totals.distinct(is_counted)
        if not reached:  # No bin is used, so it says nothing.
            if requirement.allows(Decimal(0)):
                return Decimal(0)
            return next(limit for limit in (low, high) if limit is not None)
        for total in reached:
            if not requirement.allows(total):
                return total
        return min(reached) if high is None else max(reached)

    def ratio(self, requirement: Constraint, whole: Constraint) -> Decimal | None:
        """One total over another. For one `per_bin`, in the bin that is nearest to the limit."""
        if not requirement.per_bin:
            divisor = self.total(whole)
            return EXACT.divide(self.total(requirement), divisor) if divisor else None
        parts, _ = self._in_each_bin(requirement)
        wholes, is_counted = self._in_each_bin(whole)
        has_ratio = is_counted & (wholes.units != 0)
        pairs = set(zip(parts.units[has_ratio], wholes.units[has_ratio], strict=True))
        if not pairs:
            return None
        nearest = min if requirement.at_most is None else max
        part, divisor = nearest(pairs, key=lambda pair: Fraction(*pair))
        return EXACT.divide(parts.decimal(part), wholes.decimal(divisor))

    @functools.cached_property
    def _bins_by_term(self) -> tuple[Ints, Ints]:
        """Where each term's group starts, and the bins: of each copy, and with each element."""
        bins, elements = self._elements
        terms = np.append(self._items, self._n_items + elements)
        starts, order = grouped(terms, self._n_items + self._data.overlaps.n_elements)
        return starts, np.append(self._bin_of, bins)[order]

    def _occurrences(self, requirement: Constraint) -> tuple[Ints, Ints]:
        """A bin and one of the requirement's entries, for each time that the entry is in a bin."""
        starts, bins = self._bins_by_term
        entries, places = members_of(starts, requirement.items)
        return bins[places], entries

    def _amounts_by_type(self, requirement: Constraint) -> tuple[Sequence[Amounts | None], Flags]:
        """Also whether each bin has any."""
        by_type = requirement.by_bin_type or [requirement.amounts] * len(self._bins.types)
        return by_type, self._for_each_bin([amounts is not None for amounts in by_type], bool)

    def _in_each_bin(self, requirement: Constraint) -> tuple[_Totals, Flags]:
        """Also which bins the requirement speaks of."""
        bins, entries = self._occurrences(requirement)
        if requirement.once:
            bins, entries = _distinct_pairs(bins, entries)
        by_type, has_amounts = self._amounts_by_type(requirement)
        return self._add_up(by_type, bins, entries), has_amounts & self._is_in_force

    def _in_all_bins(self, requirement: Constraint) -> Decimal:
        bins, entries = self._occurrences(requirement)
        by_type, has_amounts = self._amounts_by_type(requirement)
        counts_once = requirement.counts_once(self._n_items)[entries]
        is_present = np.zeros_like(requirement.items)
        is_present[entries[counts_once & has_amounts[bins]]] = 1
        of_copies = self._add_up(by_type, bins[~counts_once], entries[~counts_once])
        return EXACT.add(of_copies.sum(self._repeats), requirement.amounts.dot(is_present))

    def _total_of_need(self, need: Constraint) -> Decimal:
        """1 for the item if it is chosen, less 1 for each that it needs and that is in time."""
        bins, entries = self._occurrences(need)
        periods = [self._types[bins[entries == entry]] for entry in range(len(need.items))]
        own, *needed = periods
        chosen = [each for each in needed if len(each)]
        if not len(own):
            return Decimal(-len(chosen))
        too_late = first_period_too_late(need, own.min())
        return Decimal(1 - sum(1 for each in chosen if each.max() < too_late))


def _distinct_pairs(firsts: Ints, seconds: Ints) -> tuple[Ints, Ints]:
    size = seconds.max(initial=0) + 1
    return np.divmod(np.unique(firsts * size + seconds), size)
