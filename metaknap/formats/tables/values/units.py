"""Units of measure and currencies, with scales such as `k` and `million`."""

import functools
import re
from fractions import Fraction
from typing import NamedTuple

from metaknap.formats.syntax.matching import is_currency_sign
from metaknap.formats.tables.vocabulary import word_set

MONEY = "money"

# For each quantity: the spellings of each unit, and its size. One with no size converts to no
# other, since a day may be 8 hours or 24, and a kilobyte 1,000 bytes or 1,024. An underscore parts
# the words of one spelling.
_SIZES: dict[str, dict[str, str | None]] = {
    "mass": {
        "mg milligram": "1/1000",
        "g gr gram gramme gramm г": "1",
        "dag dkg decagram": "10",
        "hg hectogram": "100",
        "kg kilo kilogram kilogramme kilogramm кг": "1000",
        "t tonne": "1000000",
        "oz ounce": "28.349523125",
        "lb pound": "453.59237",
        "stone": "6350.29318",
        "troy_oz troy_ounce oz_troy ounce_troy oz_t t_oz tr_oz ozt": "31.1034768",
        "troy_lb troy_pound lb_troy": "373.2417216",
        "short_ton us_ton ton_short ton_us": "907184.74",
        "long_ton uk_ton imperial_ton ton_long ton_uk": "1016046.9088",
        "metric_ton metric_tonne ton_metric": "1000000",
        "ton": None,
    },
    "time": {
        "ms": "1/1000",
        "s sec second": "1",
        "min minute minuten": "60",
        "h hr hour std stunden heure hora": "3600",
        **dict.fromkeys(["d day tage jour", "wk week", "month", "yr year"]),
    },
    "volume": {
        "ml millilitre milliliter": "1",
        "cl": "10",
        "dl": "100",
        "l litre liter": "1000",
        "m³": "1e6",
        "cu_m cubic_m cubic_metre cubic_meter": "1e6",
        "cu_cm cubic_cm cubic_centimetre cubic_centimeter cm³": "1",
        "cu_ft cu_feet cubic_ft cubic_feet cubic_foot cuft ft³": "28316.846592",
        "cu_inch cu_in cubic_in cubic_inch cubic_inches in³": "16.387064",
        "board_ft board_feet board_foot bd_ft": "2359.737216",
        "fl_oz fl_ounce fluid_oz fluid_ounce oz_fl floz": None,  # US or imperial.
    },
    "length": {
        "mm": "1",
        "cm": "10",
        "m metre meter": "1000",
        "km": "1e6",
        "inch inches": "25.4",
        "ft feet": "304.8",
        "nautical_mile nautical_mi nmi": "1852000",
    },
    "area": {
        "sq_mm square_mm mm²": "1",
        "sq_cm square_cm cm²": "100",
        "m²": "1e6",
        "sq_m sqm sq_metre sq_meter square_m square_metre square_meter": "1e6",
        "sq_km square_km square_kilometre square_kilometer km²": "1e12",
        "sq_inch sq_in sq_inches square_in square_inch square_inches in²": "645.16",
        "sq_ft sq_feet square_ft square_feet square_foot ft_sq sqft ft²": "92903.04",
    },
    "data": dict.fromkeys(["byte", "kb", "mb", "gb", "tb", "kib", "mib", "gib", "tib"]),
    "energy": {"kj": "1", "kcal cal calorie": "4.184", "kwh": "3600"},
    "count": dict.fromkeys(["pt point", "pc piece"]),
    "share": {"% percent": None},
    MONEY: {
        **dict.fromkeys(["$ dollar", "usd us$", "cad c$", "aud a$", "r$ brl", "€ eur euro"]),
        **dict.fromkeys(["£ gbp", "¥", "jpy yen", "cny", "₹ inr rs", "zł pln", "kč czk", "₽ rub"]),
        **dict.fromkeys(["chf", "kr", "sek", "nok", "dkk"]),
    },
}
_SCALES = {
    3: "k thousand tsd 000",
    5: "lakh lac",
    6: "mn mio mil mln million millionen",
    7: "crore cr",
    9: "bn b mrd billion",
}
_SCALE_NAMES = {0: "", 3: "thousands", 5: "lakhs", 6: "millions", 7: "crores", 9: "billions"}
# These count only in capitals, since some are words too.
_CURRENCY_CODES = word_set(
    "AED ARS BDT BGN CLP COP EGP HKD HUF IDR ILS ISK KES KRW MXN MYR NGN NZD PHP PKR RON RSD SAR "
    "SGD THB TRY TWD UAH VND ZAR"
)
# Words in a heading's brackets, or at its end, that are known to be no unit.
_QUALIFIERS = word_set(
    "approx approved actual annual avg average cap each est estimate estimated excl expected fee "
    "gross incl is max min net planned projected tax to total vat"
)
_POWERS = {word: power for power, words in _SCALES.items() for word in words.split()}
_SHARED_SIGNS = {"$": ("usd", "cad", "aud"), "kr": ("sek", "nok", "dkk"), "¥": ("jpy", "cny")}
_SPELLINGS = [word for sizes in _SIZES.values() for words in sizes for word in words.split()]
_TWO_WORDS = "|".join(word.replace("_", "s?[ ._-]+") for word in _SPELLINGS if "_" in word)
_BETWEEN_WORDS = re.compile(r"(?:(?<=\w\w)s)?[ ._-]+")  # With the plural in `ounces troy`.
_TOKEN = re.compile(
    rf"(?i:{_TWO_WORDS})[sS]?(?![^\W\d_])"
    r"|(?i:us|[rca])\$|(?<!\d)000(?!\d)s?|[^\W\d_]+[²³]?|[^\w\s.,'’()\[\]/:*-]"
)
_INCHES = re.compile(r'\s*(?:in\.?|["″”])\s*', re.IGNORECASE)
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
_PER = re.compile(r"(?:\bper\b|/)[^()\[\]]*")
_AMOUNT = re.compile(r"[1-9](?:[\d.,' ]*\d)?\s*[^\s,;)]*")
_UNIT_PLACE = re.compile(r"[ _](?:in[ _]([^\W\d_]+)|([a-z]{2,3}))$")


class Unit(NamedTuple):
    name: str = ""
    quantity: str = ""
    size: Fraction | None = None
    power: int = 0  # Of ten.

    def __str__(self) -> str:
        return " of ".join(filter(None, (_SCALE_NAMES[self.power], self.name))) or "no unit"

    def in_terms_of(self, other: "Unit") -> Fraction | None:
        """How many of `other` make one of this, if that is certain. No name goes with any."""
        scale = Fraction(10) ** (self.power - other.power)
        names = {self.name, other.name}
        if len(names - {""}) < 2 or _are_one_currency(names):
            return scale
        if self.quantity == other.quantity and self.size and other.size:
            return scale * self.size / other.size
        return None

    def needs_converting_to(self, other: "Unit") -> bool:
        """Whether both measure the same, by different measures."""
        ratio = self.in_terms_of(other)
        is_same_quantity = self.quantity == other.quantity and self.quantity != "count"
        return is_same_quantity if ratio is None else ratio != 1


def _are_one_currency(names: set[str]) -> bool:
    """Such as `$` and `cad`."""
    return any(sign in names and names & set(codes) for sign, codes in _SHARED_SIGNS.items())


NO_UNIT = Unit()
CRORES = Unit(power=7)
_UNITS = {
    word: Unit(words.split()[0].replace("_", " "), quantity, Fraction(size) if size else None)
    for quantity, sizes in _SIZES.items()
    for words, size in sizes.items()
    for word in words.split()
}
INCH, FOOT = _UNITS["inch"], _UNITS["ft"]


def part_of(unit: Unit, parts: int) -> Unit | None:
    """The unit of which so many make this one, as 1,000 g make a kg."""
    if unit.size is None:
        return None
    alike = (each for each in _UNITS.values() if each.quantity == unit.quantity)
    return next((each for each in alike if each.size == unit.size / parts), None)


def _token(word: str, is_money: bool) -> Unit | None:
    lower = _BETWEEN_WORDS.sub("_", word.lower())
    if lower in ("m", "mm") and (is_money or word.isupper()):
        return Unit(power=6)
    for stem in (lower, lower.removesuffix("s") if len(lower) > 2 else ""):
        if stem in _POWERS:
            return Unit(power=_POWERS[stem])
        if stem in _UNITS:
            return _UNITS[stem]
    if word in _CURRENCY_CODES or is_currency_sign(word):
        return Unit(word, MONEY)
    if len(word) == 4 and lower[0] in "ktm" and _UNITS.get(lower[1:], NO_UNIT).quantity == MONEY:
        return _UNITS[lower[1:]]._replace(power=6 if lower[0] == "m" else 3)  # Such as TEUR.
    return None


def _tokens(text: str, is_money: bool) -> list[Unit | None]:
    words = [word for word in _TOKEN.findall(text) if word.lower() not in ("in", "of")]
    is_money |= any((_token(word, False) or NO_UNIT).quantity == MONEY for word in words)
    return [_token(word, is_money) for word in words]


def _combined(parts: list[Unit]) -> Unit:
    named = next((part for part in parts if part.name), NO_UNIT)
    return named._replace(power=max((part.power for part in parts), default=0))


@functools.lru_cache(maxsize=1024)
def parse(text: str, is_money: bool = False) -> Unit | None:
    """`kg`, `k€` or `in millions`, if that is all that `text` says. Money makes `m` a million."""
    parts = _tokens(text, is_money)
    known = [part for part in parts if part]
    named = [part for part in known if part.name]
    n_scales = len(known) - len(named)
    if len(known) < len(parts) or re.search(r"[1-9/]", text) or n_scales > 1:
        return None
    if any(part.in_terms_of(named[0]._replace(power=part.power)) != 1 for part in named):
        return None
    return _combined(known) if parts or not text.strip() else None


def is_a_unit(text: str) -> bool:
    """It may be one of a rate, as `$/month` is."""
    if _INCHES.fullmatch(text):
        return True
    return parse(text) is not None or bool(parse(_PER.sub("", text).strip() or "?"))


def scale_in(remark: str) -> str:
    """The word for a scale that follows no number, as in `All amounts in k€`."""
    for word in re.split(r"[\s,;:()\[\]]+", _AMOUNT.sub(" ", re.sub(r"\b20\d\d\b", "", remark))):
        unit = parse(word, True) or NO_UNIT
        if unit.power and (unit.name or len(word.strip(".")) > 2):
            return word.strip(".")
    return ""


def without_unit(heading: str) -> str:
    return _BRACKETS.sub(lambda inside: "" if parse(inside[1]) else inside[0], heading).strip()


def unknown_in(heading: str) -> str:
    """A word that stands where a heading has its unit, but is none that we know."""
    heading = _PER.sub("", heading[:200])
    places = _BRACKETS.findall(heading)
    last_word = _UNIT_PLACE.search(_BRACKETS.sub(" ", heading).strip())
    if last_word:
        places.append(last_word[1] or last_word[2])
    words = (word for place in places for word in _TOKEN.findall(place) if word.isalpha())
    unknown = (word for word in words if _tokens(word, True) == [None])
    return next((word for word in unknown if word.lower() not in _QUALIFIERS), "")


def _is_words(token: str) -> bool:
    return _BETWEEN_WORDS.sub("", token).isalpha()


def of_heading(heading: str, is_money: bool = False) -> Unit:
    """The unit in `Weight (kg)`, `weight_g`, `Cost in k€` or `Staff days`."""
    heading = _PER.sub("", heading[:200])
    brackets = _BRACKETS.findall(heading)
    inside = [part for text in brackets for part in _tokens(text, is_money)]
    if not is_money and any(map(_INCHES.fullmatch, brackets)):  # Elsewhere `in` is only a word.
        inside.append(INCH)
    words = _TOKEN.findall(_BRACKETS.sub(" ", heading))
    # Short words are units only at the end, as `min` is in `Time min` and not in `Min time`.
    plain = [w for w in words[:-1] if not _is_words(w) or (len(w) > 3 and w[-1] == "s")]
    plain += [w for w in words[-1:] if w.lower() not in ("year", "month", "week", "day", "b")]
    is_letter = len(words) == 1 and len(words[0]) == 1 and words[0].isalpha()
    outside = [] if is_letter else _tokens(" ".join(plain), is_money)
    return _combined([part for part in (*inside, *outside) if part])
