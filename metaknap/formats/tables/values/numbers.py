"""Exact numbers in one unit, and the style in which a table writes them."""

import math
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import attrs
import numpy as np

from metaknap.errors import HintedError
from metaknap.formats.tables.values import units
from metaknap.formats.tables.values.numerals import Numeral
from metaknap.formats.tables.values.units import MONEY, NO_UNIT, Unit
from metaknap.instance.amounts import EXACT, Amounts

DECIMAL_HINT = "give the decimal mark with --decimal '.' or --decimal ','"


class AmbiguousNumber(HintedError):
    """Such as `1,234`, where nothing settles the decimal mark."""

    def __init__(self, cause: str, hint: str = DECIMAL_HINT) -> None:
        super().__init__(cause, hint)


class Style(NamedTuple):
    """What a whole table, and its user, say of how its numbers and dates are written."""

    given: str | None
    shown: frozenset[str] = frozenset()  # The marks that its numbers imply.
    is_european: bool = False  # Whether a point may well mark thousands.
    day_first: bool | None = None
    scale_nearby: str = ""  # Where a title or a note gives a scale, those words.

    def mark_of(self, numeral: Numeral, nearby: frozenset[str] = frozenset()) -> str | None:
        """For a number such as `1,234`: its column's mark, or else the table's, if there is one."""
        if self.given:
            return self.given
        if not numeral.is_ambiguous:
            return numeral.mark or "."
        marks = nearby or self.shown
        if marks:
            return next(iter(marks)) if len(marks) == 1 else None
        unit = units.parse(numeral.unit) or NO_UNIT
        if "," in numeral.digits:
            return "." if unit.name in ("$", "usd", "£") else None
        may_mark_thousands = self.is_european or (unit.quantity == MONEY and not unit.power)
        return None if may_mark_thousands else "."


@attrs.frozen
class Numbers:
    """Some cells of a column."""

    amounts: Amounts | list[Decimal]
    unit: Unit
    shown_in: set[Unit]  # The units in which the cells were written.
    has_stated_unit: bool = False  # Whether `unit` is the heading's.
    is_money: bool = False
    is_count: bool = False
    unknown_unit: str = ""  # A word of the heading that may be a unit or a scale.
    beside_unit: str = ""  # Such a word beside a known unit, which it may change.
    is_divided: bool = False  # Whether a format shows other numbers, so that a unit fits either.
    units_behind: frozenset[Unit] = frozenset()  # Of the columns that it was computed from.
    period: str = ""  # Such as `month`, if each amount is for one.

    @classmethod
    def of_count(cls, n_items: int = 0) -> "Numbers":
        """Each item counts as 1."""
        return cls(Amounts(np.ones(n_items, np.int64), 0), NO_UNIT, set(), is_count=True)

    def decimals(self) -> Sequence[Decimal]:
        return self.amounts.decimals() if isinstance(self.amounts, Amounts) else self.amounts

    @property
    def has_negatives(self) -> bool:
        if isinstance(self.amounts, Amounts):
            return bool((self.amounts.rounded_down() < 0).any())
        return any(amount < 0 for amount in self.amounts)

    @property
    def places(self) -> int:
        if isinstance(self.amounts, Amounts):
            return self.amounts.places
        return max([0, *(-int(amount.as_tuple().exponent) for amount in self.amounts)])

    @property
    def shows_percent(self) -> bool:
        return any(unit.name == "%" for unit in self.shown_in)

    @property
    def has_scale(self) -> bool:
        """Whether its heading or any cell is in thousands, millions or the like."""
        return any(unit.power for unit in (self.unit, *self.shown_in))

    def as_limit(self, amount: Fraction, up: bool = False) -> Decimal:
        """Where no decimal equals it, rounding past the column's last place loses no choice."""
        decimal = EXACT.divide(amount.numerator, amount.denominator)
        if Fraction(decimal) == amount:
            return decimal
        places = self.places + 6  # A step for the copies has at most so many more.
        rounded = math.ceil if up else math.floor
        return Decimal(rounded(amount * 10**places)).scaleb(-places, EXACT)
