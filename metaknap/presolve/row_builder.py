"""Constraints as rows of whole numbers, with the indicator variables that some of them need."""

import math
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from metaknap.errors import InputError
from metaknap.instance.amounts import EXACT, Amounts, Ints, places_of
from metaknap.instance.constraint import Constraint, Ratio
from metaknap.instance.shares import multiplied_out
from metaknap.instance.size_limits import MAX_TOTAL
from metaknap.kernels.numeric.arrays import Floats
from metaknap.kernels.state.rows import Rows
from metaknap.presolve.soft_constraints import Softening, scale_of, whole_costs

_NO_COLUMN = -1
_TOO_MANY_DIGITS = "the requirements have too many digits for closest; round them"


def in_64_bits(amounts: Amounts, upper: Ints) -> tuple[Ints, Ints, int]:
    """The amounts rounded down and up, to as many places as let every total fit."""
    if amounts.unrounded:
        amounts = amounts.only(upper > 0)
    down = amounts.rounded_down()
    up = amounts.units
    places = amounts.places
    if upper.max(initial=0) > 1:
        while np.maximum(-down, up) @ upper.astype(float) > 0.99 * MAX_TOTAL:
            down = down // 10
            up = -(-up // 10)
            places -= 1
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
        self._upper = upper
        self._loosened = loosened
        self._has_copies = upper.max(initial=0) > 1
        self._rows: list[tuple[Sequence[int] | Ints, Sequence[int] | Ints, int, int]] = []
        self._places: list[int] = []  # Of each of those.
        self._blocks: list[_Block] = []
        # For each item, the column that is 1 if any copy is taken.
        self._presence = np.where(upper > 1, _NO_COLUMN, np.arange(len(upper)))
        self._most_totals: dict[Constraint, int] = {}
        self._variables: dict[tuple[Constraint, int], tuple[Ints, Ints]] = {}
        self.indicated_items: list[int] = []
        self.is_exact = True

    def _add(
        self,
        items: Sequence[int] | Ints,
        amounts: Sequence[int] | Ints,
        at_least: int | None,
        at_most: int | None,
        places: int = 0,
    ) -> None:
        low = -MAX_TOTAL if at_least is None else min(max(at_least, -MAX_TOTAL), MAX_TOTAL)
        high = MAX_TOTAL if at_most is None else min(max(at_most, -MAX_TOTAL), MAX_TOTAL)
        if (at_least or 0) > MAX_TOTAL or (at_most or 0) < -MAX_TOTAL:
            low, high = 1, 0
        self._rows.append((items, amounts, low, high))
        self._places.append(places)

    def _new_indicators(self, items: Ints) -> Ints:
        first = len(self._upper) + len(self.indicated_items)
        self.indicated_items += items.tolist()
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

    def _terms(self, constraint: Constraint) -> tuple[Ints, Ints, Ints, int]:
        """Its columns, their amounts rounded down and up, and the places of those."""
        items, amounts = constraint.items, constraint.amounts
        if not amounts.unrounded and not self._has_copies:
            return items, amounts.units, amounts.units, amounts.places
        columns = self._presence_of(items) if constraint.once else items
        return columns, *in_64_bits(amounts, self._most_counted(constraint))

    def _most_counted(self, constraint: Constraint) -> Ints:
        upper = self._upper[constraint.items]
        return np.minimum(upper, 1) if constraint.once else upper

    def add_constraint(self, constraint: Constraint) -> None:
        if constraint.ratio and constraint.is_factored:
            self._add_factored_share(constraint, constraint.ratio)
            return
        columns, down, up, places = self._terms(constraint)
        at_least = _in_units(constraint.at_least, places, up=True)
        at_most = _in_units(constraint.at_most, places, up=False)
        if down is up or np.array_equal(down, up):
            self._add(columns, up, at_least, at_most, places)
            return
        self.is_exact = False
        self._add(columns, up if self._loosened else down, at_least, None, places)
        self._add(columns, down if self._loosened else up, None, at_most, places)

    def _add_factored_share(self, share: Constraint, ratio: Ratio) -> None:
        """The group's part is held against a variable that the whole must bear out."""
        whole = ratio.whole
        limit = Fraction(ratio.limit)
        if self._most_total(whole) * limit.denominator > MAX_TOTAL // 8:
            self.add_constraint(multiplied_out(share))
            return
        part = whole.amounts.units[np.searchsorted(whole.items, share.items)]
        for sign, end in ((1, share.at_most), (-1, share.at_least)):
            if end is not None:
                bits, values = self._variable_for(whole, sign)
                amounts = np.append(limit.denominator * part, -limit.numerator * values)
                most = sign * Fraction(end) * limit.denominator * 10**whole.amounts.places
                self._add(np.append(share.items, bits), sign * amounts, None, math.floor(most))

    def _most_total(self, whole: Constraint) -> int:
        if whole not in self._most_totals:
            upper = self._upper[whole.items].astype(object)
            self._most_totals[whole] = int(whole.amounts.units @ upper)
        return self._most_totals[whole]

    def _variable_for(self, whole: Constraint, sign: int) -> tuple[Ints, Ints]:
        """Its bits and their values. It is at most the whole, or for a sign of −1, at least."""
        if (whole, sign) not in self._variables:
            bits, values = self._new_integer(self._most_total(whole))
            amounts = np.append(values, -whole.amounts.units)
            self._add(np.append(bits, whole.items), sign * amounts, None, 0)
            self._variables[whole, sign] = bits, values
        return self._variables[whole, sign]

    def _new_integer(self, most: int) -> tuple[Ints, Ints]:
        """Indicators, and powers of two of which some add up to any number up to `most`."""
        if most > MAX_TOTAL // 4:
            raise InputError(_TOO_MANY_DIGITS)
        values = 1 << np.arange(max(most, 0).bit_length())
        return self._new_indicators(np.zeros_like(values)), values

    def add_soft_constraints(
        self, constraints: Sequence[Constraint], softening: Softening
    ) -> tuple[list[int], list[int]]:
        """Slack makes up what each is violated by. Return its columns, and what each costs."""
        slack: dict[int, Fraction] = {}
        for constraint in constraints:
            slack |= self._add_with_slack(constraint, softening.most_violation)
        costs, most_in_all, is_exact = whole_costs(list(slack.values()), softening.most_violation)
        self.is_exact &= is_exact
        if softening.most_violation is not None:
            self._add(list(slack), costs, None, most_in_all)
        return list(slack), costs

    def _add_with_slack(
        self, constraint: Constraint, most_violation: Fraction | None
    ) -> dict[int, Fraction]:
        columns, down, up, places = self._terms(constraint)
        self.is_exact &= np.array_equal(down, up)
        sides = ((1, constraint.at_least), (-1, constraint.at_most))
        limits = {sign: limit for sign, limit in sides if limit is not None}
        # The limits may have finer places than the amounts, and their violations then have too.
        finest = max([places, *(places_of(limit) for limit in limits.values() if limit)])
        amounts = up.astype(object) * 10 ** (finest - places)
        most = self._most_counted(constraint).astype(object)

        ends: dict[int, int] = {}
        costs: dict[int, Fraction] = {}
        of_slack: list[int] = []
        for sign, limit in limits.items():
            ends[sign] = int(limit.scaleb(finest, EXACT))
            unit_cost = Fraction(10) ** -finest / scale_of(constraint, limit)
            most_slack = sign * ends[sign] - int(np.minimum(sign * amounts, 0) @ most)
            if most_violation is not None:
                most_slack = min(most_slack, math.floor(most_violation / unit_cost))
            bits, values = self._new_integer(most_slack)
            for bit, value in zip(bits.tolist(), values.tolist(), strict=True):
                costs[bit] = value * unit_cost
                of_slack.append(sign * value)
        if np.abs(amounts) @ most + sum(map(abs, of_slack)) > MAX_TOTAL // 2:
            raise InputError(_TOO_MANY_DIGITS)
        self._add(
            [*columns.tolist(), *costs], [*amounts, *of_slack], ends.get(1), ends.get(-1), finest
        )
        return costs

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

    def add_no_good_cut(self, choice: Ints, differ: int, has_fixed_count: bool) -> None:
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

    def rows(self, n_columns: int) -> tuple[Rows, Floats]:
        """Each is divided by its common factor, which tightens its limits.

        Also what an amount of 1 in each row is to the user.
        """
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
        places = np.append(np.zeros(len(factors) - len(self._places)), self._places)
        rows = Rows.of(row_of, columns, amounts, at_least, at_most, n_columns)
        return rows, factors * 10.0**-places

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
    units = limit.scaleb(places, EXACT) if places else limit
    return math.ceil(units) if up else math.floor(units)
