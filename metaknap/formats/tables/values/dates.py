"""Dates as people write them: `2026-11-15`, `15.11.26`, `11/15/2026 2:30 PM`, `15 Nov 2026`."""

import datetime
import functools
import re
from collections.abc import Iterable

from metaknap.formats.syntax.matching import loose_key

# The year, month, day, hour, minute and second, as far as they are written.
Date = tuple[int, ...]
# What a text means if the day comes first, and if the month does. None where that is no date.
Meanings = tuple[Date | None, Date | None]

DAY_FIRST, MONTH_FIRST = 0, 1

_MONTHS = (
    "january januar janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz mrz mars marzo maart marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_TIME = re.compile(
    r"(?:t|,? +(?:at )?)(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?"
    r" *([ap]m)? *(?:z|utc|[-+][\d:]{2,5})?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_NAME = r"(?P<name>[^\W\d_]{3,})\.?"
_ORDINAL = r"(?:st|nd|rd|th|\.)?"
_YEAR = r"(?P<year>\d{4})"
_SHORT_YEAR = r"(?P<year>\d{4}|\d\d)"
_MONTH = r"(?P<month>\d\d?)"
_DAY = r"(?P<day>\d\d?)"
_EITHER_ORDER = re.compile(rf"{_DAY}[-/]{_MONTH}[-/]{_SHORT_YEAR}")
_ONE_ORDER = [
    re.compile(pattern)
    for pattern in (
        rf"{_YEAR}[-/.年] ?{_MONTH}[-/.月] ?{_DAY}[.日]?",
        r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)",
        rf"{_YEAR}[-/]{_MONTH}",
        rf"{_MONTH}/{_YEAR}",
        rf"{_DAY}\. ?{_MONTH}\. ?{_SHORT_YEAR}\.?",
        rf"{_DAY}{_ORDINAL}(?: of | de |[-/ ]?){_NAME}(?: de |,? |[-/]?){_SHORT_YEAR}",
        rf"{_NAME}[-/ ]{_DAY}{_ORDINAL}(?:, ?|[-/ ]){_SHORT_YEAR}",
        rf"{_NAME},?[-/ ]{_YEAR}",
    )
]


@functools.lru_cache(maxsize=65_536)
def meanings(text: str) -> Meanings:
    text = _WEEKDAY.sub("", " ".join(text[:100].lower().split()))
    time: Date = ()
    clock = _TIME.search(text)
    if clock:
        text = text[: clock.start()]
        time = _time_of(clock)
    match = _EITHER_ORDER.fullmatch(text)
    if match:
        year = match["year"]
        first = int(match["day"])
        second = int(match["month"])
        return _checked(year, second, first, *time), _checked(year, first, second, *time)
    for pattern in _ONE_ORDER:
        match = pattern.fullmatch(text)
        if match:
            parts = match.groupdict()
            month = int(parts["month"]) if "month" in parts else _month_named(parts["name"])
            rest = (int(parts["day"]), *time) if "day" in parts else ()
            date = _checked(parts["year"], month, *rest)
            return date, date
    return None, None


def from_day_number(text: str) -> Date | None:
    """A spreadsheet stores 2 March 2026 as 46083."""
    if not re.fullmatch(r"[2-7]\d{4}([.,]\d+)?", text):
        return None
    seconds = round(float(text.replace(",", ".")) * 86_400)
    moment = datetime.datetime(1899, 12, 30) + datetime.timedelta(seconds=seconds)
    return tuple(moment.timetuple()[:6])


def is_date(text: str) -> bool:
    return any(meanings(text))


def possible_orders(texts: Iterable[str]) -> list[int]:
    """Those in which every date among the texts makes sense."""
    dates = [each for each in map(meanings, texts) if any(each)]
    return [order for order in (DAY_FIRST, MONTH_FIRST) if all(each[order] for each in dates)]


def shows_an_order(texts: Iterable[str]) -> bool:
    return any(day_first != month_first for day_first, month_first in map(meanings, texts))


def _time_of(clock: re.Match[str]) -> Date:
    hour, minute, second, half = clock.groups()
    hours = int(hour) % 12 if half else int(hour)
    if half == "pm":
        hours += 12
    return (hours, int(minute), int(second)) if second else (hours, int(minute))


def _month_named(word: str) -> int:
    """From 1, or 0 if the word begins the name of no month, or of several."""
    start = loose_key(word)
    months = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if any(name.startswith(start) for name in names.split())
    ]
    return months[0] if len(months) == 1 else 0


def _checked(year_as_written: str, month: int, *rest: int) -> Date | None:
    year = int(year_as_written)
    if len(year_as_written) == 2:
        year += 2000 if year < 69 else 1900
    defaults = (1, 0, 0, 0)
    day, hour, minute, second = rest + defaults[len(rest) :]
    try:
        datetime.datetime(year, month, day, hour, minute, second)
    except ValueError:
        return None
    return year, month, *rest
