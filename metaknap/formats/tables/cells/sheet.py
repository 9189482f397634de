"""What a workbook says of a sheet besides the values of its cells."""

import re
from collections.abc import Iterable

import attrs

from metaknap.formats.syntax.matching import is_currency_sign
from metaknap.formats.tables.cells.grid import PLAIN_FORMAT, NumberFormat
from metaknap.formats.tables.values import units

Place = tuple[int, int]  # A row and a column, from 0.

# Empty rows or columns past this many in a run are cut out, since calamine would fill them all.
WIDEST_GAP = 100


@attrs.define
class Sheet:
    rows: set[int] = attrs.field(factory=set)  # Those that hold anything.
    columns: set[int] = attrs.field(factory=set)
    hidden_rows: set[int] = attrs.field(factory=set)
    percentages: list[Place] = attrs.field(factory=list)  # They store 0.05 and show 5%.
    formulas: dict[Place, str] = attrs.field(factory=dict)  # Those never calculated.
    errors: dict[Place, str] = attrs.field(factory=dict)  # Such as #REF!.
    merged: list[tuple[range, range]] = attrs.field(factory=list)  # Their rows and columns.
    formats: dict[Place, NumberFormat] = attrs.field(factory=dict)  # Such as $5 or 5 kg for 5.
    # Where rows and columns are once the gaps are closed up, if they have moved.
    new_rows: dict[int, int] = attrs.field(factory=dict)
    new_columns: dict[int, int] = attrs.field(factory=dict)

    def moved(self, row: int, column: int) -> Place:
        return self.new_rows.get(row, row), self.new_columns.get(column, column)

    def set_format(self, place: Place, number_format: NumberFormat) -> None:
        if number_format.is_percent:
            self.percentages.append(place)
        elif number_format != PLAIN_FORMAT:
            self.formats[place] = number_format


def parse_format(code: str) -> NumberFormat:
    """Its unit is `kg` in `0.0 "kg"`, or `$ K` in `$0"K"`. Commas after the digits divide."""
    # Quoted, escaped, or after the `_` and `*` that pad, a % is only a character.
    if "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", code):
        return NumberFormat(is_percent=True)
    positive = code.partition(";")[0]
    currency = _currency_shown(code)
    literals = re.findall(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]', positive)
    words = "".join(map("".join, literals)).replace(currency, "").strip(" ()-")
    shown = f"{currency} {words}".strip() if any(map(str.isalpha, words)) else currency
    commas = re.search(r"[0#](,+)(?![0#?,])", re.sub(r'"[^"]*"', "", positive))
    return divided(shown, 1000 ** len(commas[1])) if commas else NumberFormat(shown)


def divided(shown: str, divisor: int) -> NumberFormat:
    """For a format that divides, and then shows this unit: 4,000 shown as `4 kg` is in g."""
    unit = units.parse(shown) or units.NO_UNIT
    if unit.power or unit.quantity == units.MONEY:
        return NumberFormat(divides=True)
    stored = units.part_of(unit, divisor)
    if stored is None or shown == "m":  # That may be millions, or metres.
        return NumberFormat(divides=True, is_unclear=True)
    return NumberFormat(stored.name, divides=True)


def is_only_money(shown: str) -> bool:
    """Spreadsheets offer their own currency for any amount, so that says little."""
    unit = units.parse(shown, True) or units.NO_UNIT
    return unit.quantity == units.MONEY and not unit.power


def _currency_shown(number_format: str) -> str:
    """From `"$"#,##0`, `#,##0 €` or `[$CHF-807] 0`. `[$-407]` only names a language."""
    stated = re.search(r"\[\$([^-\]]+)", number_format)
    if stated:
        return stated[1]
    visible = re.sub(r"\[[^\]]*\]|_.", "", number_format)  # `_€` is a space as wide as a €.
    code = re.search(r'(?<=")\s?([A-Z]{3})\b', visible)
    before_code = visible[: code.start()] if code else visible
    return next(filter(is_currency_sign, before_code), code[1] if code else "")


def closed_up(used: Iterable[int]) -> dict[int, int]:
    """The new place of each row or column, with wide gaps narrowed."""
    places = {}
    last = -1
    shift = 0
    for place in sorted(used):
        shift += max(0, place - last - 1 - WIDEST_GAP)
        places[place] = place - shift
        last = place
    return places
