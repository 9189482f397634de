"""Numbers as people type them: `$1,234.50`, `1.234,5 €`, `(7)`, `12 kg`, `50k`, `5%`, `28½"`."""

import functools
import re
import unicodedata
from decimal import Decimal
from typing import Any, NamedTuple

from metaknap.formats.tables import vocabulary
from metaknap.formats.tables.values import fractional, units
from metaknap.instance.size_limits import MAX_NUMBER_LENGTH

# Stands before a number that the file itself has typed, in which a point is a decimal point.
TYPED = "\x02"

_SHAPE = re.compile(
    r"(?P<before>[^\d]{0,8}?)"
    r"(?P<digits>(?:(?<![^\W\d])[.,])?[0-9](?:[0-9.,' ]*[0-9])?[.,]?)"
    r"(?P<exponent>[eE][-+]?[0-9]+)?(?P<after>[^\d]{0,24})"
)
_NO_CENTS = re.compile(r"(?<=\d[.,])-+")
_LOOKALIKES = {"−": "-", "–": "-", "—": "-", "’": "'", "\u200b": None, "\u200e": None}
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_OTHER = {".": ",", ",": "."}
# Groups of three, or the Indian 12,34,567.
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:([., '])\d{3})(?:\1\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3}")
# What a spreadsheet shows where a formula fails, in any language, or where a column is too narrow.
_ERROR = re.compile(r"#[^\W\d][\w/¡¿]*[!?]|#¡\S+!|#(?:N/?[ADV]|###+|GETTING_DATA)|Err:\d{3}")
_YEAR = re.compile(r"(19|20)\d\d")


class Formula(str):
    """A workbook's formula that has never been calculated."""


class Numeral(NamedTuple):
    """A typed number, taken apart."""

    sign: str
    digits: str  # With its separators.
    exponent: str
    unit: str  # As typed.
    mark: str | None  # The decimal mark that the digits themselves imply.
    is_typed: bool = False

    @property
    def is_ambiguous(self) -> bool:
        return self.mark is None and not self.exponent and bool(_EITHER_WAY.fullmatch(self.digits))

    @property
    def either_way(self) -> str:
        return f"{self.plain('.')} or {self.plain(',')}"

    def plain(self, mark: str) -> str | None:
        """As Python writes numbers, if it is well formed with this decimal mark."""
        whole, _, fraction = self.digits.partition("." if self.is_typed else mark)
        if fraction and not fraction.isdigit():
            return None
        if not whole:
            whole = "0"
        elif not whole.isdigit():
            if not _GROUPED.fullmatch(whole):
                return None
            whole = re.sub(r"\D", "", whole)
        digits = f"{whole}.{fraction}" if fraction else whole
        return self.sign + digits + self.exponent


def as_text(value: Any) -> str:
    return value if isinstance(value, str) else f"{TYPED}{value}"


@functools.lru_cache(maxsize=4096)
def split(text: str) -> Numeral | None:
    """Take `text` apart, if it has the shape of a number. A fraction becomes a decimal."""
    numeral = split_decimal(text)
    if numeral is None:
        fraction = as_fraction(text)
        return split_decimal(decimal_text(fraction)) if fraction else None
    return numeral


def as_fraction(text: str) -> fractional.Rewritten | None:
    return fractional.rewritten(_tidy(text)) if len(text) <= MAX_NUMBER_LENGTH else None


def may_be_a_fraction(shape: str) -> bool:
    return len(shape) <= MAX_NUMBER_LENGTH and fractional.has_the_shape(_tidy(shape))


def decimal_text(fraction: fractional.Rewritten) -> str:
    return TYPED + fraction.text if fraction.is_computed else fraction.text


@functools.lru_cache(maxsize=4096)
def split_decimal(text: str) -> Numeral | None:
    if len(text) > 2 * MAX_NUMBER_LENGTH:
        return None
    is_typed = text.startswith(TYPED)
    text = _tidy(text.removeprefix(TYPED))
    if text.count("-") == 1:
        currency = text.replace("-", "").strip()
        if _is_money(currency):
            return Numeral("", "0", "", currency, None)  # Accountants' zero.
    match = _SHAPE.fullmatch(_NO_CENTS.sub("", text))
    if not match:
        return None
    before = match["before"]
    after = match["after"]
    is_bracketed = before.count("(") == after.count(")") == 1  # Accountants' minus.
    if is_bracketed:
        before = before.replace("(", "-")
        after = after.replace(")", "")
    signs = re.findall("[-+]", before) + re.findall("-$", after)
    before = re.sub("[-+]", "", before).strip()
    after = after.removesuffix("-").strip()
    unit = f"{before} {after}".strip()
    if len(signs) > 1 or (before and not _is_money(before)) or re.search(r"[-()\[\]:*]", unit):
        return None
    if units.parse(unit) is None:
        return None
    digits = match["digits"]
    exponent = match["exponent"] or ""
    if "'" in digits and units.parse(unit) == units.INCH:  # It stands for feet.
        return None
    mark = "." if is_typed else _implied_mark(digits, exponent)
    sign = "-" if signs == ["-"] else ""
    return Numeral(sign, digits, exponent, unit, mark, is_typed)


def _tidy(text: str) -> str:
    if not text.isascii():
        # Only spaces and full-width forms are folded: NFKC would also turn 10² into 102.
        text = "".join(
            unicodedata.normalize("NFKC", c) if c.isspace() or "\uff01" <= c <= "\uff5e" else c
            for c in text.translate(str.maketrans(_LOOKALIKES))
        )
    text = text.strip().removeprefix("'")
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def _is_money(text: str) -> bool:
    return (units.parse(text) or units.NO_UNIT).quantity == units.MONEY


def _implied_mark(digits: str, exponent: str) -> str | None:
    marks = [character for character in digits if character in ".,"]
    if not marks or (_EITHER_WAY.fullmatch(digits) and not exponent):
        return None
    return _OTHER[marks[-1]] if marks.count(marks[-1]) > 1 else marks[-1]


def is_numeric(value: Any) -> bool:
    return split(value) is not None if isinstance(value, str) else isinstance(value, int | Decimal)


def is_zero(value: Any) -> bool:
    numeral = split(as_text(value))
    return numeral is not None and not re.search("[1-9]", numeral.digits)


def is_error(value: Any) -> bool:
    return isinstance(value, str) and bool(_ERROR.fullmatch(value.strip()))


def is_amount(value: Any) -> bool:
    """A number, or what stands where one was to be worked out."""
    return is_numeric(value) or isinstance(value, Formula) or is_error(value)


def is_plain_amount(value: Any) -> bool:
    """Unlike `3/4` or `12"`, which are as often an item's name or size as an amount."""
    is_fraction = isinstance(value, str) and as_fraction(value) is not None
    return is_amount(value) and not is_fraction


def is_missing(value: Any) -> bool:
    """Whether it stands in place of an amount: a blank, a dash, an error, `n/a` or the like."""
    if is_error(value) or isinstance(value, Formula):
        return True
    return not is_numeric(value) and set(vocabulary.words(value)) <= vocabulary.NO_VALUE


def is_year(value: Any) -> bool:
    return bool(_YEAR.fullmatch(str(value).strip()))
