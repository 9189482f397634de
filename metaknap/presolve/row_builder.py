"""Requirements as rows of whole numbers, with the switches that some of them need."""

import math
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from metaknap.errors import InputError
from metaknap.instance.amounts import EXACT, Amounts, Ints
from metaknap.instance.requirement import Requirement
from metaknap.instance.shares import multiplied_out
from metaknap.instance.size_limits import MAX_TOTAL
from metaknap.kernels.state.rows import Rows
from metaknap.presolve.soft_constraints import MissLimit, measure, powers_of_two, whole_costs

_NO_COLUMN = -1


def in_64_bits(amounts: Amounts, upper: Ints) -> tuple[Ints, Ints, int]:
    """The amounts rounded down and up, to as many places as let every total fit."""
    if amounts.unrounded:
        amounts = amounts.only(upper > 0)
    down, up, places = amounts.rounded_down(), amounts.units, amounts.places
    if upper.max(initial=0) > 1:
        while np.maximum(-down, up) @ upper.astype(float) > 0.99 * MAX_TOTAL:
            down, up, places = down // 10, -(-up // 10), places - 1
    return down, up, places


class _Block(NamedTuple):
    """Rows of two entries: `at_least <= copies + factor · indicator <= at_most`."""

    items: Ints
    indicators: Ints
    factors: Ints
    at_least: Ints
    at_most: Ints


class RowBuilder:
    def __init__(self, upper: Ints, loosened: bool) -> None:
        self._upper, self._loosened = upper, loosened
        self._has_copies = upper.max(initial=0) > 1
        self._rows: list[tuple[Sequence[int] | Ints, Sequence[int] | Ints, int, int]] = []
        self._blocks: list[_Block] = []
        # For each item, the column that is 1 if any copy is taken.
        self._presence = np.where(upper > 1, _NO_COLUMN, np.arange(len(upper)))
        self._most_totals: dict[Requirement, int] = {}
        self.owners: list[int] = []
        self.is_exact = True

    def _add(
        self,
        items: Sequence[int] | Ints,
        amounts: Sequence[int] | Ints,
        at_least: int | None,
        at_most: int | None,
    ) -> None:
        low = -MAX_TOTAL if at_least is None else min(max(at_least, -MAX_TOTAL), MAX_TOTAL)
        high = MAX_TOTAL if at_most is None else min(max(at_most, -MAX_TOTAL), MAX_TOTAL)
        if (at_least or 0) > MAX_TOTAL or (at_most or 0) < -MAX_TOTAL:
            low, high = 1, 0
        self._rows.append((items, amounts, low, high))

    def _new_indicators(self, items: Ints) -> Ints:
        first = len(self._upper) + len(self.owners)
        self.owners += items.tolist()
        return first + np.arange(len(items))

    def _link(
        self,
        items: Ints,
        indicators: Ints,
        factors: Ints | int,
        *,
        at_least: Ints | int = -MAX_TOTAL,
        at_most: Ints | int = MAX_TOTAL,
    ) -> None:
        self._blocks.append(
            _Block(*np.broadcast_arrays(items, indicators, factors, at_least, at_most))
        )

    def _presence_of(self, items: Ints) -> Ints:
        new = items[self._presence[items] == _NO_COLUMN]
        if len(new):
            is_present = self._presence[new] = self._new_indicators(new)
            self._link(new, is_present, -self._upper[new], at_most=0)
            self._link(new, is_present, -1, at_least=0)
        return self._presence[items]

    def add_total(self, sizes: Ints, most: int) -> None:
        self._add(np.arange(len(sizes)), sizes, None, most)

    def _terms(self, requirement: Requirement) -> tuple[Ints, Ints, Ints, int]:
        """Its columns, their amounts rounded down and up, and the places of those."""
        items, amounts = requirement._items, requirement._amounts
        down = up = amounts.units
        places = amounts.places
        if amounts.unrounded or self._has_copies:
            upper = self._upper[items]
            down, up, places = in_64_bits(
                amounts, np.minimum(upper, 1) if requirement.once else upper
            )
        if requirement.once and self._has_copies:
            items = self._presence_of(items)
        return items, down, up, places

    def add_requirement(self, requirement: Requirement) -> None:
        items, down, up, places = self._terms(requirement)
        at_least = _in_units(requirement._at_least, places, up=True)
        at_most = _in_units(requirement._at_most, places, up=False)
        if down is up or np.array_equal(down, up):
            return self._add(items, up, at_least, at_most)
        self.is_exact = False
        self._add(items, up if self._loosened else down, at_least, None)
        self._add(items, down if self._loosened else up, None, at_most)

    def add_factored_shares(self, shares: Sequence[Requirement]) -> None:
        """Each group's part is held against a variable that the whole must bear out."""
        variables: dict[tuple[Requirement, int], tuple[Ints, Ints]] = {}
        for share in shares:
            assert share._ratio is not None
            whole, limit = share._ratio.whole, Fraction(share._ratio.limit)
            places = whole._amounts.places
            if self._most_total(whole) * limit.denominator > MAX_TOTAL // 8:
                self.add_requirement(multiplied_out(share))
                continue
            part = whole._amounts.units[np.searchsorted(whole._items, share._items)]
            for sign, end in ((1, share._at_most), (-1, share._at_least)):
                if end is None:
                    continue
                if (whole, sign) not in variables:
                    variables[whole, sign] = self._variable_for(whole, sign)
                bits, values = variables[whole, sign]
                columns = np.append(share._items, bits)
                amounts = np.append(limit.denominator * part, -limit.numerator * values)
                most = math.floor(sign * Fraction(end) * limit.denominator * 10**places)
                self._add(columns, sign * amounts, None, most)

    def _most_total(self, whole: Requirement) -> int:
        if whole not in self._most_totals:
            upper = self._upper[whole._items].astype(object)
            self._most_totals[whole] = int(whole._amounts.units @ upper)
        return self._most_totals[whole]

    def _variable_for(self, whole: Requirement, sign: int) -> tuple[Ints, Ints]:
        """Its bits and their values. It is at most the whole, or for a sign of −1, at least."""
        values = np.array(powers_of_two(self._most_total(whole)), np.int64)
        bits = self._new_indicators(np.zeros_like(values))
        amounts = np.append(values, -whole._amounts.units)
        self._add(np.append(bits, whole._items), sign * amounts, None, 0)
        return bits, values

    def add_missable(
        self, require: Sequence[Requirement], leeway: MissLimit
    ) -> tuple[list[int], list[int]]:
        """Slack makes up what each is missed by. Return its switches, and what each costs."""
        switches, costs = [], list[Fraction]()
        for each in require:
            items, down, up, places = self._terms(each)
            self.is_exact &= np.array_equal(down, up)
            most = self._upper[each._items].astype(object)
            if each.once:
                most = np.minimum(most, 1)
            limits = ((1, each._at_least), (-1, each._at_most))
            # The limits may have finer places than the amounts, and their misses then have too.
            finer = max(
                [0, *(-int(x.normalize().as_tuple().exponent) - places for _, x in limits if x)]
            )
            amounts, ends = up.astype(object) * 10**finer, dict[int, int]()
            columns, entries = items.tolist(), amounts.tolist()
            for sign, limit in ((sign, limit) for sign, limit in limits if limit is not None):
                ends[sign] = int(limit.scaleb(places + finer, EXACT))
                unit = Fraction(10) ** -(places + finer) / measure(each, limit)
                reach = sign * ends[sign] - int(np.minimum(sign * amounts, 0) @ most)
                if leeway.most is not None:
                    reach = min(reach, math.floor(leeway.most / unit))
                sizes = powers_of_two(reach)
                slack = self._new_indicators(np.zeros(len(sizes), np.int64)).tolist()
                switches += slack
                columns += slack
                entries += [sign * size for size in sizes]
                costs += [size * unit for size in sizes]
            if np.abs(amounts) @ most + sum(map(abs, entries[len(items) :])) > MAX_TOTAL // 2:
                raise InputError("the requirements have too many digits for closest; round them")
            self._add(columns, entries, ends.get(1), ends.get(-1))
        whole, most_in_all, is_exact = whole_costs(costs, leeway.most)
        self.is_exact &= is_exact
        if leeway.most is not None:
            self._add(switches, whole, None, most_in_all)
        return switches, whole

    def stay_near(self, choice: Ints, changes: int) -> None:
        upper = self._upper[: len(choice)]
        is_lost = choice > upper  # Those copies can no longer be had.
        single = np.flatnonzero((upper == 1) & ~is_lost)
        several = np.flatnonzero((upper > 1) & ~is_lost)

        taken = choice[several]
        has_changed = self._new_indicators(several)
        self._link(several, has_changed, taken - upper[several], at_most=taken)
        self._link(several, has_changed, taken, at_least=taken)

        # A single item that is held changes by 1 − x, and one that is not by x.
        columns = np.append(single, has_changed)
        amounts = np.append(1 - 2 * choice[single], np.ones_like(has_changed))
        constant = np.count_nonzero(is_lost) + choice[single].sum()
        self._add(columns, amounts, None, changes - int(constant))

    def differ_from(self, choice: Ints, differ: int, has_fixed_count: bool) -> None:
        # An item that is banned has no copies left, but the choice may still hold several.
        if has_fixed_count and not self._has_copies and choice.max() <= 1:
            # Each item that leaves then lets another in, so a short row says it all.
            held = np.flatnonzero(choice)
            self._add(held, np.ones_like(held), None, len(held) - math.ceil(differ / 2))
            return
        upper = self._upper[: len(choice)]
        single = np.flatnonzero(upper == 1)
        absent = np.flatnonzero((upper > 1) & (choice == 0))
        may_rise = np.flatnonzero((choice > 0) & (choice < upper))
        may_fall = np.flatnonzero((choice > 0) & (upper > 1))

        has_entered = self._presence_of(absent)
        has_more = self._new_indicators(may_rise)
        self._link(may_rise, has_more, -(choice[may_rise] + 1), at_least=0)
        has_fewer = self._new_indicators(may_fall)
        most = upper[may_fall]
        self._link(may_fall, has_fewer, most - choice[may_fall] + 1, at_most=most)

        indicators = np.concatenate([has_entered, has_more, has_fewer])
        columns = np.append(single, indicators)
        amounts = np.append(1 - 2 * choice[single], np.ones_like(indicators))
        # An item that is banned differs from each choice that has it.
        constant = np.count_nonzero(choice[upper == 0]) + choice[single].sum()
        self._add(columns, amounts, differ - int(constant), None)

    def rows(self, n_columns: int) -> Rows:
        """Each is divided by its common factor, which tightens its limits."""
        row_of, columns, amounts, at_least, at_most = self._entries()
        upper = np.ones(n_columns, np.int64)
        upper[: len(self._upper)] = self._upper
        amounts[upper[columns] == 0] = 0

        factors = np.zeros(len(at_most), np.int64)
        np.gcd.at(factors, row_of, amounts)
        factors = np.maximum(factors, 1)
        amounts //= factors[row_of]
        at_least = -(-at_least // factors)
        at_most = at_most // factors

        # A limit far out of reach would turn the least error in its price into a useless bound.
        least, most = np.zeros((2, len(at_most)), np.int64)
        np.add.at(least, row_of, np.minimum(amounts, 0) * upper[columns])
        np.add.at(most, row_of, np.maximum(amounts, 0) * upper[columns])
        at_least = np.maximum(at_least, least)
        at_most = np.minimum(at_most, most)
        return Rows.of(row_of, columns, amounts, at_least, at_most, n_columns)

    def _entries(self) -> tuple[Ints, ...]:
        """Each entry's row, column and amount, and each row's two limits."""
        columns: list[Sequence[int] | Ints] = []
        amounts: list[Sequence[int] | Ints] = []
        lengths: list[Sequence[int] | Ints] = []
        at_least: list[Sequence[int] | Ints] = []
        at_most: list[Sequence[int] | Ints] = []
        for block in self._blocks:
            columns.append(np.column_stack([block.items, block.indicators]).ravel())
            amounts.append(np.column_stack([np.ones_like(block.factors), block.factors]).ravel())
            lengths.append(np.full(len(block.items), 2))
            at_least.append(block.at_least)
            at_most.append(block.at_most)
        columns += [row[0] for row in self._rows]
        amounts += [row[1] for row in self._rows]
        lengths.append([len(row[0]) for row in self._rows])
        at_least.append([row[2] for row in self._rows])
        at_most.append([row[3] for row in self._rows])
        row_lengths = _joined(lengths)
        row_of = np.repeat(np.arange(len(row_lengths)), row_lengths)
        return row_of, _joined(columns), _joined(amounts), _joined(at_least), _joined(at_most)


def _joined(parts: Sequence[Sequence[int] | Ints]) -> Ints:
    arrays = [np.asarray(part, np.int64) for part in parts]
    return np.concatenate([np.empty(0, np.int64), *arrays])


def _in_units(limit: Decimal | None, places: int, up: bool) -> int | None:
    if limit is None:
        return None
    return (math.ceil if up else math.floor)(limit.scaleb(places, EXACT) if places else limit)
