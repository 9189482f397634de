"""Averages and shares, as limits on totals.

An average of at most 2.2 says that the total, less 2.2 times the count, is at most 0.
"""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from metaknap.formats.tables import numerals
from metaknap.formats.tables.numbers import Numbers, Style
from metaknap.formats.tables.typed import typed_amount
from metaknap.formats.tables.units import NO_UNIT
from metaknap.kernels.arrays import Ints
from metaknap.model.amounts import EXACT, Amounts, joined, scale, to_decimal
from metaknap.model.errors import InputError, quoted
from metaknap.model.requirement import Ratio, Requirement, revised, worded


class Terms(NamedTuple):
    """Of a total. `in_kinds` is empty, unless they differ between the kinds of bin."""

    items: Ints
    amounts: Amounts
    in_kinds: tuple[Amounts | None, ...] = ()

    def requirement(
        self, text: str, low: Decimal | None, high: Decimal | None, per_bin: bool
    ) -> Requirement:
        plain = worded(text, self.items, self.amounts, low, high)
        return (
            revised(plain, in_kinds=self.in_kinds, per_bin=per_bin)
            if per_bin or self.in_kinds
            else plain
        )

    def at(self, places: Ints) -> "Terms":
        in_kinds = tuple(own and own.at(places) for own in self.in_kinds)
        return Terms(self.items[places], self.amounts.at(places), in_kinds)

    def counted(self) -> "Terms":
        ones = Amounts(np.ones_like(self.items), 0)
        return Terms(self.items, ones, tuple(own and ones for own in self.in_kinds))


def share_in(text: str, style: Style) -> Fraction:
    """`40%` or `0.4`."""
    numeral, plain = numerals.split(text), Numbers([], NO_UNIT, set(), is_count=True)
    is_percent = bool(numeral and numeral.unit == "%")
    amount = typed_amount(
        text.replace("%", "") if is_percent else text, plain, "a share", style, []
    )
    share = amount / 100 if is_percent else amount
    if not 0 <= share <= 1:
        raise InputError(f"a share is from 0 to 1, or in percent as in 40%, not {quoted(text)}")
    return share


def ratios(
    text: str,
    part: Terms,
    whole: Terms,
    limits: Sequence[tuple[str, Fraction]],
    per_bin: bool,
    finer_places: int,
) -> Iterator[Requirement]:
    """One for each limit on `part` over `whole`, which has all its items and nothing negative."""
    for sign, amount in limits:
        limit = _as_decimal(amount)
        excess = _excess_terms(part, whole, limit)
        places = max(map(_places, _rows(excess)))
        yield _requirement(text, excess, whole, sign, limit, per_bin, places + finer_places)


def shares_of_groups(
    groups: Iterable[tuple[str, Terms]],
    matched: Terms,
    whole: Terms,
    limits: Sequence[tuple[str, Fraction]],
    finer_places: int,
) -> Iterator[Requirement]:
    """As `ratios` gives for each group of the `matched` items, with the arithmetic done once."""
    shares = [_Share(matched, whole, sign, _as_decimal(amount)) for sign, amount in limits]
    for text, group in groups:
        for share in shares:
            yield share.of_group(text, group.items, finer_places)


class _Share:
    """One limit on the share of each group."""

    def __init__(self, matched: Terms, whole: Terms, sign: str, limit: Decimal) -> None:
        self._whole, self._sign, self._limit = whole, sign, limit
        outside = _excess_terms(matched.at(np.arange(0)), whole, limit)
        inside = _excess_terms(matched, whole, limit)
        self._excess = _Excess(outside.amounts, inside.amounts)
        kinds = zip(outside.in_kinds, inside.in_kinds, strict=True)
        self._in_kinds = [_Excess(out, own) if out and own else None for out, own in kinds]
        every = [self._excess, *filter(None, self._in_kinds)]
        self._unrounded_places = max(each.unrounded_places for each in every)

    def of_group(self, text: str, items: Ints, finer_places: int) -> Requirement:
        members = np.searchsorted(self._whole.items, items)
        in_kinds = tuple(each.of_group(members) if each else None for each in self._in_kinds)
        excess = Terms(self._whole.items, self._excess.of_group(members), in_kinds)
        places = max(self._unrounded_places, *(each.places for each in _rows(excess)))
        return _requirement(
            text, excess, self._whole, self._sign, self._limit, False, places + finer_places
        )


class _Excess:
    """Each item has one of two amounts: that outside of a group, or that inside it."""

    def __init__(self, outside: Amounts, inside: Amounts) -> None:
        self._count = len(outside.units)
        self._both = joined([outside, inside], "amounts")
        self.unrounded_places = _places(self._both) if self._both.unrounded else 0

    def of_group(self, members: Ints) -> Amounts:
        both, count = self._both, self._count
        units, places = both.units[:count].copy(), both.places
        units[members] = both.units[count + members]
        if both.unrounded:
            values = list(both.unrounded[:count])
            for member in members.tolist():
                values[member] = both.unrounded[count + member]
            return Amounts(units, places, tuple(values))
        # As few places as will do, since fingerprints count them. A few items mostly settle it.
        while places and not (units[:100] % 10).any() and not (units % 10).any():
            units, places = units // 10, places - 1
        return Amounts(units, places)


def _requirement(
    text: str, excess: Terms, whole: Terms, sign: str, limit: Decimal, per_bin: bool, places: int
) -> Requirement:
    # A total is a whole number of its last decimal place, which makes `<` a `<=`.
    margin = Decimal(1 if sign in ("<", ">") else 0).scaleb(-places)
    low = None if "<" in sign else margin
    high = None if ">" in sign else -margin
    ratio = Ratio(whole.requirement(text, None, None, per_bin), limit)
    return revised(excess.requirement(text, low, high, per_bin), ratio=ratio)


def _rows(terms: Terms) -> list[Amounts]:
    return [terms.amounts, *filter(None, terms.in_kinds)]


def _excess_terms(part: Terms, whole: Terms, limit: Decimal) -> Terms:
    kinds = max(len(part.in_kinds), len(whole.in_kinds))
    owns = zip(
        part.in_kinds or [part.amounts] * kinds,
        whole.in_kinds or [whole.amounts] * kinds,
        strict=True,
    )
    places = np.searchsorted(whole.items, part.items)
    in_kinds = tuple(of_whole and _excess(own, of_whole, places, limit) for own, of_whole in owns)
    return Terms(whole.items, _excess(part.amounts, whole.amounts, places, limit), in_kinds)


def _as_decimal(amount: Fraction) -> Decimal:
    try:
        return to_decimal(amount)
    except InputError:
        raise InputError("give the limit in the column's own unit") from None


def _excess(part: Amounts | None, whole: Amounts, places: Ints, limit: Decimal) -> Amounts:
    excess = [EXACT.multiply(-limit, value) for value in whole.decimals()]
    for place, value in zip(places.tolist(), part.decimals() if part else (), strict=False):
        excess[place] = EXACT.add(excess[place], value)
    return scale(excess, "amounts", str)


def _places(amounts: Amounts) -> int:
    exponents = (-int(value.as_tuple().exponent) for value in amounts.unrounded or ())
    return max(exponents, default=amounts.places)
