"""Averages and shares, as limits on totals.

An average of at most 2.2 says that the total, less 2.2 times the count, is at most 0.
"""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import attrs
import numpy as np

from metaknap.errors import InputError, quoted
from metaknap.formats.tables.query.typed import typed_amount
from metaknap.formats.tables.values import numerals
from metaknap.formats.tables.values.numbers import Numbers, Style
from metaknap.instance.amounts import EXACT, Amounts, scale, to_decimal
from metaknap.instance.constraint import Constraint, Ratio
from metaknap.instance.shares import places_of_excess
from metaknap.instance.size_limits import check_requirements
from metaknap.kernels.numeric.arrays import Ints


class Terms(NamedTuple):
    """Of a total. `by_bin_type` is empty, unless they differ between the types of bin."""

    items: Ints
    amounts: Amounts
    by_bin_type: tuple[Amounts | None, ...] = ()

    def requirement(
        self, text: str, low: Decimal | None, high: Decimal | None, per_bin: bool
    ) -> Constraint:
        return Constraint(
            text, self.items, self.amounts, low, high, per_bin=per_bin, by_bin_type=self.by_bin_type
        )

    def at(self, places: Ints) -> "Terms":
        by_bin_type = tuple(None if own is None else own.at(places) for own in self.by_bin_type)
        return Terms(self.items[places], self.amounts.at(places), by_bin_type)

    def counted(self) -> "Terms":
        ones = Amounts(np.ones_like(self.items), 0)
        return Terms(
            self.items, ones, tuple(None if own is None else ones for own in self.by_bin_type)
        )

    def rows(self) -> list[Amounts]:
        return [self.amounts, *(own for own in self.by_bin_type if own is not None)]


def share_in(text: str, style: Style) -> Fraction:
    """`40%` or `0.4`."""
    numeral = numerals.split(text)
    is_percent = numeral is not None and numeral.unit == "%"
    bare = text.replace("%", "") if is_percent else text
    amount = typed_amount(bare, Numbers.of_count(), "a share", style, [])
    share = amount / 100 if is_percent else amount
    if not 0 <= share <= 1:
        raise InputError(f"a share is from 0 to 1, or in percent as in 40%, not {quoted(text)}")
    return share


def ratios(
    text: str,
    part: Terms,
    whole: Terms,
    limits: Sequence[tuple[str, Fraction]],
    finer_places: int,
    *,
    per_bin: bool = False,
    is_share: bool = True,
) -> Iterator[Constraint]:
    """One for each limit on `part` over `whole`, which has all its items and nothing negative."""
    for sign, amount in limits:
        limit = _as_decimal(amount)
        excess = _excess_terms(part, whole, limit)
        places = max(row.exact_units()[1] for row in excess.rows())
        low, high = _limits_of_excess(sign, places + finer_places)
        ratio = Ratio(whole.requirement(text, None, None, per_bin), limit, is_share)
        yield attrs.evolve(excess.requirement(text, low, high, per_bin), ratio=ratio)


def shares_of_groups(
    groups: Sequence[tuple[str, Terms]],
    whole: Terms,
    limits: Sequence[tuple[str, Fraction]],
    finer_places: int,
) -> Iterator[Constraint]:
    """As `ratios` gives for each group, but factored where that can be done."""
    if whole.by_bin_type or whole.amounts.unrounded or any(part.by_bin_type for _, part in groups):
        check_requirements(len(groups), len(groups) * len(whole.items))
        for text, part in groups:
            yield from ratios(text, part, whole, limits, finer_places)
        return
    of_all = whole.requirement("the whole", None, None, False)
    shares = [(sign, _as_decimal(amount)) for sign, amount in limits]
    for text, part in groups:
        for sign, limit in shares:
            places = places_of_excess(whole.amounts, limit) + finer_places
            own = part.requirement(text, *_limits_of_excess(sign, places), False)
            yield attrs.evolve(own, ratio=Ratio(of_all, limit, is_share=True, is_factored=True))


def _limits_of_excess(sign: str, places: int) -> tuple[Decimal | None, Decimal | None]:
    """A total is a whole number of its last decimal place, which makes `<` a `<=`."""
    margin = Decimal(1 if sign in ("<", ">") else 0).scaleb(-places)
    low = None if "<" in sign else margin
    high = None if ">" in sign else -margin
    return low, high


def _excess_terms(part: Terms, whole: Terms, limit: Decimal) -> Terms:
    n_types = max(len(part.by_bin_type), len(whole.by_bin_type))
    parts = part.by_bin_type or [part.amounts] * n_types
    wholes = whole.by_bin_type or [whole.amounts] * n_types
    places = np.searchsorted(whole.items, part.items)
    by_bin_type = tuple(
        None if of_whole is None else _excess(of_part, of_whole, places, limit)
        for of_part, of_whole in zip(parts, wholes, strict=True)
    )
    return Terms(whole.items, _excess(part.amounts, whole.amounts, places, limit), by_bin_type)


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
