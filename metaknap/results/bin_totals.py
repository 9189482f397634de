"""What the bins of an answer hold, earn and cost, from the user's own numbers."""

import decimal
import functools
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from metaknap.instance.amounts import EXACT, Amounts, Number, to_number
from metaknap.instance.bin_types import BinTypes
from metaknap.instance.choice import BinContents
from metaknap.instance.constraint import Constraint
from metaknap.instance.garbage import collector_paused
from metaknap.kernels.numeric.arrays import Flags, Ints
from metaknap.kernels.state.rows import grouped


class _Totals(NamedTuple):
    """One for each bin, as Python's integers, in units of `10**-places`."""

    units: NDArray[Any]
    places: int

    def decimal(self, units: int) -> Decimal:
        return Decimal(units).scaleb(-self.places, EXACT)

    def sum(self) -> Decimal:
        return self.decimal(sum(self.units.tolist()))

    def distinct(self, is_counted: Flags) -> list[Decimal]:
        """In the order of the bins. Among thousands of bins, most totals repeat."""
        return [self.decimal(units) for units in dict.fromkeys(self.units[is_counted].tolist())]

    def numbers(self) -> list[Number]:
        unit = 10**self.places
        return [units / unit if units % unit else units // unit for units in self.units.tolist()]


class BinTotals:
    """The totals of one packing, for all its bins at once."""

    def __init__(self, bins: BinTypes, contents: BinContents, n_items: int) -> None:
        self._bins = bins
        self._n_items = n_items
        self._types = np.array(contents.types, np.int64)
        self._sizes = np.array([len(items) for items in contents.items], np.int64)
        # The item and the bin of each copy.
        self._items = np.fromiter(itertools.chain.from_iterable(contents.items), np.int64)
        self._bin_of = np.repeat(np.arange(len(self._sizes)), self._sizes)

    def _for_each_bin(self, by_type: Sequence[Any], dtype: type) -> NDArray[Any]:
        return np.array(by_type, dtype)[self._types]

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

    @functools.cached_property
    def _loads(self) -> list[_Totals]:
        """For each capacity."""
        loads = []
        for limit in range(self._bins.n_capacities):
            weights = [self._bins.weights_in(bin_type)[limit] for bin_type in self._bins.types]
            loads.append(self._add_up(weights, self._bin_of, self._items))
        return loads

    def _profits(self, profits: Amounts) -> _Totals:
        by_type = [bin_type.profits or profits for bin_type in self._bins.types]
        return self._add_up(by_type, self._bin_of, self._items)

    def profit(self, profits: Amounts, minimize: bool) -> Decimal:
        """Of the items where they are, and of the bins that are used."""
        used = Counter(self._types[self._sizes > 0].tolist())
        with decimal.localcontext(EXACT):
            earned = self._profits(profits).sum()
            paid = sum(self._bins.types[bin_type].cost * count for bin_type, count in used.items())
            return earned + paid if minimize else earned - paid

    @collector_paused()
    def fields(self, profits: Amounts) -> dict[str, Any]:
        """Those of a result that describe each bin."""
        types = self._bins.types
        type_of = self._types.tolist()
        capacities = [
            [None if limit is None else to_number(limit) for limit in bin_type.capacities]
            for bin_type in types
        ]
        loads = np.empty((len(type_of), len(self._loads)), object)
        for limit, totals in enumerate(self._loads):
            loads[:, limit] = totals.numbers()
        costs = self._for_each_bin([to_number(bin_type.cost) for bin_type in types], object)
        costs[self._sizes == 0] = 0
        return {
            "bin_names": [types[bin_type].name for bin_type in type_of],
            "bin_loads": loads.tolist(),
            "bin_capacities": [capacities[bin_type].copy() for bin_type in type_of],
            "bin_profits": self._profits(profits).numbers(),
            "bin_costs": costs.tolist(),
        }

    def faults(self, counts: Ints) -> Iterator[str]:
        numbers = np.bincount(self._types, minlength=len(self._bins.types)).tolist()
        for bin_type, number in zip(self._bins.types, numbers, strict=True):
            if bin_type.number not in (None, number):
                yield "it does not have the bins of the problem"
        for is_faulty, fault in (
            (self._is_overfull(), "is overfull"),
            (self._has_too_few(), "holds too few items"),
            (self._has_a_barred_item(), "holds an item that may not go in"),
        ):
            if is_faulty.any():
                yield f"bin {is_faulty.argmax() + 1} {fault}"
        if not np.array_equal(np.bincount(self._items, minlength=len(counts)), counts):
            yield "its items do not fit into the bins in that order"

    def _is_overfull(self) -> Flags:
        types = self._bins.types
        most = [np.inf if bin_type.most is None else bin_type.most for bin_type in types]
        is_overfull: Flags = self._sizes > self._for_each_bin(most, float)
        for limit, loads in enumerate(self._loads):
            capacities = [bin_type.capacities[limit] for bin_type in types]
            in_units = [np.inf if c is None else c.scaleb(loads.places, EXACT) for c in capacities]
            is_overfull |= loads.units > self._for_each_bin(in_units, object)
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
        totals, is_counted = self._in_each_bin(requirement)
        if not requirement.per_bin:
            return totals.sum()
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
    def _copies_by_item(self) -> tuple[Ints, Ints]:
        return grouped(self._items, self._n_items)

    def _in_each_bin(self, requirement: Constraint) -> tuple[_Totals, Flags]:
        """Also which bins the requirement speaks of."""
        starts, copies = self._copies_by_item
        firsts = starts[requirement.items]
        counts = starts[requirement.items + 1] - firsts
        entries = np.repeat(np.arange(len(counts)), counts)
        offsets = np.arange(len(entries)) - (counts.cumsum() - counts)[entries]
        bins = self._bin_of[copies[firsts[entries] + offsets]]

        by_type = requirement.by_bin_type or [requirement.amounts] * len(self._bins.types)
        has_amounts = self._for_each_bin([amounts is not None for amounts in by_type], bool)
        return self._add_up(by_type, bins, entries), has_amounts & self._is_in_force
