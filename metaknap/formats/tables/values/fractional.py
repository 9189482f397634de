"""Fractions, feet and inches as decimals: `3/4`, `28½`, `28-1/2"`, `1 1/2 lb`, `7' 6"`."""

import functools
import re
import unicodedata
from fractions import Fraction
from typing import NamedTuple

from metaknap.instance.amounts import EXACT

_ONE_CHARACTER = "¼-¾⅐-⅞"
_FRACTION = rf"(?:[1-9][0-9]{{0,3}}[/⁄][1-9][0-9]{{0,3}}|[{_ONE_CHARACTER}])"
_MIXED = rf"(?:[0-9]{{1,12}}(?: +|-|(?=[{_ONE_CHARACTER}])))?{_FRACTION}"
_FEET = r"(?:['′]|(?i:ft\.?|feet|foot))"
_INCHES = r"""(?:["″”]|''|(?i:inches|inch|in\.?))"""

# For finding such an amount in a sentence. It holds no group.
IN_TEXT = (
    rf"(?:[0-9]+ *{_FEET}[ -]*(?:{_MIXED}|[0-9.]+) *{_INCHES}|(?=[0-9]+[ -]){_MIXED}(?![/0-9]))"
)

_FEET_AND_INCHES = re.compile(
    rf"(?P<sign>-?)(?P<feet>[0-9]{{1,12}}) *{_FEET} *-? *"
    rf"(?P<inches>{_MIXED}|[0-9]{{1,2}}(?:\.[0-9]{{1,12}})?) *{_INCHES}"
)
_WITH_FRACTION = re.compile(rf"(?P<sign>-?)(?P<amount>{_MIXED}) *(?P<unit>[^\d/]*)")
_WITH_MARK = re.compile(rf"(?P<amount>-?[0-9.,]*[0-9]) *(?P<unit>{_INCHES}|['′])")
_PARTS = re.compile(rf"(?:(?P<whole>[0-9]+)(?: +|-|(?![0-9/⁄])))?(?P<fraction>{_FRACTION})")
_DAY_AND_MONTH = re.compile(r"([0-9]{1,2})/([0-9]{1,2})")
_ON_A_RULER = (2, 4, 8, 16, 32, 64, 128)


class Rewritten(NamedTuple):
    text: str  # Such as `28.5 inch`.
    is_computed: bool  # If so its point is a decimal point, whatever the table's mark.
    has_feet_and_inches: bool = False


def has_the_shape(text: str) -> bool:
    """Whether it is written in one of these ways, whatever its digits are."""
    return any(each.fullmatch(text) for each in (_FEET_AND_INCHES, _WITH_FRACTION, _WITH_MARK))


@functools.lru_cache(maxsize=4096)
def rewritten(text: str) -> Rewritten | None:
    """None unless a decimal equals it, and it can mean nothing else."""
    match = _FEET_AND_INCHES.fullmatch(text)
    if match:
        inches = _value(match["inches"])
        if inches is None or inches >= 12:
            return None
        total = _as_decimal(12 * int(match["feet"]) + inches)
        return Rewritten(f"{match['sign']}{total} inch", True, True) if total else None
    match = _WITH_FRACTION.fullmatch(text)
    if match:
        value = _value(match["amount"])
        if value is None or (not match["unit"] and _may_be_no_fraction(match["amount"])):
            return None
        amount = _as_decimal(value)
        unit = _spelled_out(match["unit"])
        return Rewritten(f"{match['sign']}{amount} {unit}".strip(), True) if amount else None
    match = _WITH_MARK.fullmatch(text)
    return Rewritten(f"{match['amount']} {_spelled_out(match['unit'])}", False) if match else None


def could_be_a_date(text: str) -> bool:
    """One with no year, in either order."""
    match = _DAY_AND_MONTH.fullmatch(text)
    if not match:
        return False
    smaller, larger = sorted(map(int, match.groups()))
    return 1 <= smaller <= 12 and larger <= 31


def _value(amount: str) -> Fraction | None:
    """None for an improper fraction, since `281/2` may have lost a space."""
    parts = _PARTS.fullmatch(amount)
    if not parts:
        return Fraction(amount)
    numerator, denominator = _terms(parts["fraction"])
    if numerator >= denominator:
        return None
    return int(parts["whole"] or 0) + Fraction(numerator, denominator)


def _terms(fraction: str) -> tuple[int, int]:
    numerator, denominator = re.split("[/⁄]", unicodedata.normalize("NFKC", fraction))
    return int(numerator), int(denominator)


def _may_be_no_fraction(amount: str) -> bool:
    """With no unit, `3/10` and `5-3/20` may be dates or scores. A ruler's `3/8` is let through."""
    if "/" not in amount or " " in amount:
        return False
    numerator, denominator = _terms(amount.rpartition("-")[2])
    return denominator not in _ON_A_RULER or numerator % 2 == 0


def _as_decimal(value: Fraction) -> str | None:
    decimal = EXACT.divide(value.numerator, value.denominator)
    return f"{decimal:f}" if decimal == value else None


def _spelled_out(unit: str) -> str:
    if re.fullmatch(_INCHES, unit):
        return "inch"
    return "ft" if re.fullmatch(_FEET, unit) else unit
