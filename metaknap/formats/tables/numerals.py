"""Numbers as people type them: `$1,234.50`, `1.234,5 €`, `(7)`, `12 kg`, `5%`."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from typing import Any, NamedTuple

from metaknap.model.amounts import to_decimal
from metaknap.model.errors import InputError, quoted
from metaknap.model.limits import MAX_NUMBER_LENGTH

_CURRENCIES = "usd eur gbp chf jpy cny inr cad aud brl pln sek nok dkk czk rub"
_CURRENCIES += " kr kr. zł kč rs rs. r$ us$ c$ a$"
_UNITS = "kg g mg t lb lbs oz l ml m cm km h hr hrs hour hours min s d day days kb mb gb pts points"
CURRENCIES, UNITS = frozenset(_CURRENCIES.split()), frozenset(_UNITS.split())

_SHAPE = re.compile(
    r"(?P<sign>[-+]?) ?(?P<before>[^\d\s.,+-]{0,3}(?:(?<=[a-z]{2})\.)?) ?(?P<late_sign>[-+]?)"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?[.,]?)(?P<exponent>e[-+]?\d+)? ?(?P<after>[^\d]{0,6})",
    re.ASCII,
)
_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "’": "'", "\u200b": None, "\u200e": None})
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_OTHER = {".": ",", ",": "."}
# Groups of three, or the Indian 12,34,567.
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:([., '])\d{3})(?:\1\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3}")


class Numeral(NamedTuple):
    """A typed number, taken apart."""

    sign: str
    digits: str  # With its separators.
    exponent: str
    unit: str
    mark: str | None  # The decimal mark that the digits themselves imply.

    @property
    def is_ambiguous(self) -> bool:
        return self.mark is None and not self.exponent and bool(_EITHER_WAY.fullmatch(self.digits))

    def plain(self, mark: str) -> str | None:
        """As Python writes numbers, if it is well formed with this decimal mark."""
        whole, _, fraction = self.digits.partition(mark)
        if not (fraction.isdigit() or not fraction) or not (
            whole.isdigit() or not whole or _GROUPED.fullmatch(whole)
        ):
            return None
        whole = whole if whole.isdigit() else re.sub(r"\D", "", whole) or "0"
        return self.sign + whole + (f".{fraction}" if fraction else "") + self.exponent


def is_currency(unit: str) -> bool:
    return unit in CURRENCIES or (len(unit) == 1 and unicodedata.category(unit) == "Sc")


def split(text: str) -> Numeral | None:
    """Take `text` apart, if it has the shape of a number."""
    if len(text) > 2 * MAX_NUMBER_LENGTH:
        return None
    if not text.isascii():
        # Only spaces and full-width forms are folded: NFKC would also turn 10² into 102.
        text = "".join(
            unicodedata.normalize("NFKC", c) if c.isspace() or "\uff01" <= c <= "\uff5e" else c
            for c in text.translate(_LOOKALIKES)
        )
    text = text.strip().removeprefix("'").lower()
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    if text.startswith("(") and text.endswith(")"):  # Accountants' minus.
        text = "-" + text[1:-1].strip()
    match = _SHAPE.fullmatch(text)
    if not match or (match["before"] and match["after"]) or (match["sign"] and match["late_sign"]):
        return None
    unit, digits = match["before"] or match["after"].strip(), match["digits"]
    if unit and not (is_currency(unit) or (match["after"] and (unit == "%" or unit in UNITS))):
        return None
    sign, exponent = "-" * ("-" in (match["sign"], match["late_sign"])), match["exponent"] or ""
    return Numeral(sign, digits, exponent, unit, _implied_mark(digits, exponent))


def _implied_mark(digits: str, exponent: str) -> str | None:
    marks = [character for character in digits if character in ".,"]
    if not marks or (_EITHER_WAY.fullmatch(digits) and not exponent):
        return None
    return _OTHER[marks[-1]] if marks.count(marks[-1]) > 1 else marks[-1]


def is_numeric(value: Any) -> bool:
    return split(value) is not None if isinstance(value, str) else not isinstance(value, bool)


def marks_in(numerals: Iterable[Numeral | None]) -> set[str]:
    return {n.mark for n in numerals if n and n.mark and n.plain(n.mark) is not None}


def value_of(numeral: Numeral | None, text: str, mark: str | None, forced: str | None) -> Decimal:
    """The number, or an `InputError` that reads on from "the weight".

    `mark` is what the rest of the table suggests, and `forced` what the user said.
    """
    if not text.strip():
        raise InputError("is empty")
    if numeral is None:
        raise InputError(f"is {quoted(text)}, not a number")
    plain = numeral.plain(forced or numeral.mark or mark or ".")
    if plain is None:
        raise InputError(
            f"is {quoted(text)}, not a number" + (f" with --decimal '{forced}'" if forced else "")
        )
    return to_decimal(plain)
