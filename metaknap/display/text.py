"""Users' text, made safe to show, and numbers and lists in words."""

import re
from collections.abc import Sequence
from decimal import ROUND_HALF_EVEN, Context, Decimal

# Control codes, halves of surrogate pairs, and the marks that reorder or break a line.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\u2028-\u202e\u2066-\u2069\ufffe\uffff]")


_MOST_EXACT_DIGITS = 10
_ROUNDED_DIGITS = 6
_PERCENT_DIGITS = 4


def printable(text: object) -> str:
    r"""`text` with whatever a terminal would obey spelled out, as in `\x1b`."""
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], str(text))


def cut_short(text: str, longest: int = 60) -> str:
    """With an ellipsis in the middle, since long names often differ only at the end."""
    if len(text) <= longest:
        return text
    half = longest // 2
    return f"{text[:half]}…{text[1 - half :]}"


def natural(text: str) -> list[tuple[float, str]]:
    """A key for sorting, by which `beta=2` comes before `beta=10`."""
    parts = re.split(r"(\d{1,15}(?:\.\d{1,15})?)", text)
    # Words and numbers take turns, and a word comes first.
    return [(float(part), "") if place % 2 else (0, part) for place, part in enumerate(parts)]


def amount(value: float | Decimal, rounding: str = ROUND_HALF_EVEN) -> str:
    """With thousands separators, and never as `1e-05` or `0.45714285714285713`."""
    return f"{shortened(Decimal(str(value)), rounding):,f}".removesuffix(".0")


def amount_in(unit: str, value: float | Decimal) -> str:
    """As in `96 in`. The unit may be empty."""
    return f"{amount(value)} {unit}".strip()


def shortened(number: Decimal, rounding: str = ROUND_HALF_EVEN) -> Decimal:
    """A long fraction is cut to six digits, but keeps its cents."""
    _, digits, exponent = number.as_tuple()
    if not isinstance(exponent, int) or exponent >= -4 or len(digits) <= _MOST_EXACT_DIGITS:
        return number
    context = Context(max(_ROUNDED_DIGITS, number.adjusted() + 3), rounding)
    return context.normalize(number)


def listed(words: Sequence[str], total: int | None = None) -> str:
    """As in `a, b and c`, or if there is a greater `total`, `a, b and 7 more`."""
    if total is not None and total > len(words):
        words = [*words, f"{total - len(words):,} more"]
    if len(words) <= 1:
        return "".join(words)
    return f"{', '.join(words[:-1])} and {words[-1]}"


def percent(share: float) -> str:
    if share != 0 and share < 1e-6:
        return "0.0001%"
    return f"{100 * share:.3g}%"


def in_percent(share: float | Decimal) -> str:
    """As in `43.18%`."""
    return f"{Context(_PERCENT_DIGITS).normalize(100 * Decimal(str(share))):f}%"


def counted(number: int, noun: str) -> str:
    """As in `1 row` and `1,200 rows`."""
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def first_few(words: Sequence[str], most: int) -> str:
    """Between commas, with an ellipsis in place of the rest."""
    if len(words) > most:
        words = [*words[:most], "…"]
    return ", ".join(words)
