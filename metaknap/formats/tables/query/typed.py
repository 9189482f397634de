"""An amount that a user types or a file states, in the unit of the column that it is about."""

from decimal import Decimal
from fractions import Fraction
from typing import Any

from metaknap.errors import InputError, quoted
from metaknap.formats.options import Caution
from metaknap.formats.syntax.matching import key_of
from metaknap.formats.tables import vocabulary
from metaknap.formats.tables.detect.statements import Statement
from metaknap.formats.tables.values import numerals, units
from metaknap.formats.tables.values.numbers import DECIMAL_HINT, Numbers, Style
from metaknap.formats.tables.values.numerals import Formula
from metaknap.formats.tables.values.units import MONEY, NO_UNIT, Unit
from metaknap.instance.amounts import to_decimal

_FAR_MORE = 5  # Times a column's total. A budget may well be enough for everything.


def limit_of(limit: Any, numbers: Numbers, title: str, style: Style, notes: list[str]) -> Decimal:
    """From what the user gave, or else from a list of all that the file states."""
    if not isinstance(limit, list):
        return numbers.as_limit(typed_amount(limit, numbers, title, style, notes, "the capacity"))
    if not limit:
        raise InputError(f"no capacity can be read from it; give it with --capacity, for {title}")
    kind = "minimum" if limit[0].is_minimum else "capacity"
    found = {
        numbers.as_limit(_stated(each, numbers, title, style, notes), up=each.is_minimum): each
        for each in limit
    }
    if len(found) > 1:
        both = " and ".join(f"{value} in {s.where}" for value, s in list(found.items())[:2])
        raise InputError(f"the {kind} is both {both}; choose with --capacity")
    ((amount, statement),) = found.items()
    notes.append(f"The {kind} {amount:,f} of {title} is from {statement.where}.")
    return amount


def unit_of(statement: Statement, is_money: bool) -> Unit:
    numeral = numerals.split(numerals.as_text(statement.value))
    in_value = (numeral and units.parse(numeral.unit, is_money)) or NO_UNIT
    in_label = units.of_heading(statement.label, is_money)
    return (in_value if in_value.name else in_label)._replace(
        power=in_value.power or in_label.power
    )


def _stated(
    statement: Statement, numbers: Numbers, title: str, style: Style, notes: list[str]
) -> Fraction:
    try:
        if isinstance(statement.value, Formula):
            raise InputError("is a formula that has never been calculated; give --capacity")
        unit = unit_of(
            statement, _is_money(numbers) or vocabulary.quantity(statement.label) == MONEY
        )
        amount = _number(statement.value, style)
        if numbers.unit.power and not unit.power:
            raise InputError(f"has no scale, and {title} is in {numbers.unit}")
        periods = vocabulary.period(statement.label), numbers.period
        if all(periods) and periods[0] != periods[1]:
            raise InputError(f"is for a {periods[0]}, and {title} for a {periods[1]}")
        unknown = units.unknown_in(statement.label)
        if unknown and key_of(unknown) not in key_of(title) and _has_a_unit(numbers):
            raise InputError(f"is in {quoted(unknown)}, which is no unit that metaknap knows")
        return _converted(amount, unit, numbers, title, style, notes)
    except InputError as error:
        advice = ", with --capacity" if "; give" in str(error) else "; give it with --capacity"
        advice = "" if "--" in str(error) else advice
        raise InputError(f"{statement.where}: the capacity {error}{advice}") from None


def _has_a_unit(numbers: Numbers) -> bool:
    return numbers.unit != NO_UNIT or bool(numbers.unknown_unit)


def typed_amount(
    value: Any,
    numbers: Numbers,
    title: str,
    style: Style,
    notes: list[str],
    what: str = "the amount",
) -> Fraction:
    """The user may write numbers as the table does."""
    numeral = numerals.split(value) if isinstance(value, str) else None
    try:
        if numeral is None:
            amount, unit = to_decimal(value), NO_UNIT
        else:
            unit = units.parse(numeral.unit, _is_money(numbers)) or NO_UNIT
            if numeral.is_ambiguous and "," in style.shown and not style.given:
                either = f"{numeral.plain('.')} or {numeral.plain(',')}"
                raise InputError(f"{value} could be {either}; {DECIMAL_HINT}")
            amount = _number(value, style if numeral.is_ambiguous else Style(None))
        if numbers.is_count and unit.name and unit.quantity != "count":
            raise InputError(f"{quoted(value)} has a unit, and a count has none")
        if numbers.unit.power and not unit.power:
            if unit.name:
                raise InputError(
                    f"has no scale, and {title} is in {numbers.unit}; give a bare number"
                )
            unit = numbers.unit
        powers = {each.power for each in numbers.shown_in}
        if (
            unit == NO_UNIT
            and len(powers) == 1
            and (power := powers.pop())
            and 0 < amount < _smallest(numbers)
        ):
            unit = Unit(power=power)  # It is less than any one item otherwise.
            notes.append(f"{what.capitalize()} {amount} is taken in {unit}, as {title} is written.")
        if unit == NO_UNIT and 0 < amount <= 1 and any(u.name == "%" for u in numbers.shown_in):
            if amount < _smallest(numbers):
                raise InputError(f"{amount} could be {amount}% or {amount.scaleb(2):f}%; write one")
            notes.append(f"Beside {title}, {amount} is taken as {amount}%; write % to be sure.")
        converted = _converted(amount, unit, numbers, title, style, notes)
        if unit.name and unit.quantity != MONEY and not (numbers.unit.name or numbers.is_count):
            if unit.name == "m" and amount < _smallest(numbers):
                raise InputError(f"{value} is less than any one item; for millions, write M")
            notes.append(f"Beside {quoted(value)}, {title} is taken to be in {unit.name}.")
        return converted
    except InputError as error:
        raise InputError(f"{what} {error}") from None


def _check_scale_nearby(
    amount: Decimal, unit: Unit, numbers: Numbers, title: str, style: Style, notes: list[str]
) -> None:
    """`In thousands` does not say which columns it means. An amount in real money shows them."""
    has_a_scale = any(each.power for each in (numbers.unit, *numbers.shown_in))
    may_be_money = {unit.quantity, numbers.unit.quantity} <= {"", MONEY} and not numbers.is_count
    if not style.scale_nearby or unit == NO_UNIT or has_a_scale or not may_be_money:
        return
    whole, total = amount.scaleb(unit.power), sum(map(abs, numbers.decimals()))
    if whole > _FAR_MORE * total:
        raise InputError(
            f"is far more than all of {title}, which {style.scale_nearby} may be about; "
            "give a bare number, in the column's own figures"
        )
    if unit.power or whole > total:
        notes.append(Caution(f"No scale is taken for {title} from {style.scale_nearby}."))


def _smallest(numbers: Numbers) -> Decimal:
    """Of those that are not 0."""
    return min(filter(None, numbers.decimals()), default=Decimal(0))


def _is_money(numbers: Numbers) -> bool:
    return numbers.is_money or any(unit.power for unit in (numbers.unit, *numbers.shown_in))


def _number(value: Any, style: Style) -> Decimal:
    numeral = numerals.split(numerals.as_text(value))
    if numeral and (mark := style.mark_of(numeral)) is None:
        either = f"{numeral.plain('.')} or {numeral.plain(',')}"
        raise InputError(f"is {quoted(value)}, which could be {either}; {DECIMAL_HINT}")
    return to_decimal((numeral and numeral.plain(mark or ".")) or value)


def _converted(
    amount: Decimal, unit: Unit, numbers: Numbers, title: str, style: Style, notes: list[str]
) -> Fraction:
    _check_scale_nearby(amount, unit, numbers, title, style, notes)
    if numbers.unknown_unit and unit != NO_UNIT:
        raise InputError(
            f"is in {unit}, and the {quoted(numbers.unknown_unit)} of {title} is no unit that "
            "metaknap knows; give a bare number, in the column's unit"
        )
    for behind in sorted(numbers.units_behind, key=str) if unit != NO_UNIT else ():
        if behind.power or behind.needs_converting_to(unit._replace(power=0)):
            raise InputError(
                f"is in {unit}, and {title} is computed from {quoted(behind)}; give a bare number, "
                "or put the column's unit in its name"
            )
    names = sorted({each.name for each in numbers.shown_in} - {""})
    is_mixed = len(names) > 1 and numbers.unit.quantity != MONEY and not numbers.has_stated_unit
    if is_mixed and not unit.name:
        raise InputError(
            f"has no unit, and {title} has several; write it as in '{amount} {names[0]}'"
        )
    if numbers.is_divided and unit.quantity not in ("", MONEY):
        raise InputError(
            f"is in {unit}, and the number format of {title} divides what is stored; give a bare "
            "number, as the cells are stored"
        )
    if unit.name and numbers.unit.name.endswith(f" {unit.name}"):
        notes.append(f"Beside {title}, {unit.name} is taken to mean {numbers.unit.name}.")
        unit = numbers.unit._replace(power=unit.power)
    if numbers.beside_unit and unit.name not in ("", numbers.unit.name):
        word = quoted(numbers.beside_unit)
        notes.append(
            f"In {title}, the unit is taken for plain {numbers.unit.name}, despite {word}."
        )
    ratio = unit.in_terms_of(numbers.unit)
    if ratio is None or (unit.name == "%" != numbers.unit.name):
        raise InputError(
            f"is in {quoted(unit)} and {title} in {quoted(numbers.unit)}; give it in that unit"
        )
    return Fraction(amount) * ratio
