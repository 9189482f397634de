"""An amount that a user types or a file states, in the unit of the column that it is about."""

from decimal import Decimal
from fractions import Fraction
from typing import Any

from metaknap.errors import HintedError, InputError, quoted
from metaknap.formats.options import CapacityNote
from metaknap.formats.syntax.matching import key_of
from metaknap.formats.tables import vocabulary
from metaknap.formats.tables.detect.statements import StatedLimit
from metaknap.formats.tables.values import numerals, units
from metaknap.formats.tables.values.conversion import amount_in_unit_of
from metaknap.formats.tables.values.numbers import AmbiguousNumber, Numbers, Style
from metaknap.formats.tables.values.numerals import Formula, Numeral
from metaknap.formats.tables.values.units import MONEY, NO_UNIT, Unit
from metaknap.instance.amounts import to_decimal


def limit_of(limit: Any, numbers: Numbers, title: str, style: Style, notes: list[str]) -> Decimal:
    """From what the user gave, or else from a list of all that the file states."""
    if not isinstance(limit, list):
        return numbers.as_limit(typed_amount(limit, numbers, title, style, notes, "the capacity"))
    if not limit:
        raise InputError(f"no capacity can be read from it; give it with --capacity, for {title}")
    found: dict[Decimal, StatedLimit] = {}
    for statement in limit:
        exact = _stated(statement, numbers, title, style, notes)
        found[numbers.as_limit(exact, up=statement.is_minimum)] = statement
    kind = "minimum" if limit[0].is_minimum else "capacity"
    if len(found) > 1:
        both = " and ".join(f"{value} in {each.where}" for value, each in list(found.items())[:2])
        raise InputError(f"the {kind} is both {both}; choose with --capacity")
    amount, statement = found.popitem()
    note = f"The {kind} {amount:,f} of {title} is from {statement.where}."
    notes.append(note if statement.is_minimum else CapacityNote(note))
    return amount


def unit_of(statement: StatedLimit, is_money: bool) -> Unit:
    numeral = numerals.split(numerals.as_text(statement.value))
    in_value = _written_unit(numeral, is_money)
    in_label = units.of_heading(statement.label, is_money)
    named = in_value if in_value.name else in_label
    return named._replace(power=in_value.power or in_label.power)


def _written_unit(numeral: Numeral | None, is_money: bool) -> Unit:
    if numeral is None:
        return NO_UNIT
    return units.parse(numeral.unit, is_money) or NO_UNIT


def _stated(
    statement: StatedLimit, numbers: Numbers, title: str, style: Style, notes: list[str]
) -> Fraction:
    subject = f"{statement.where}: the capacity"
    if isinstance(statement.value, Formula):
        raise InputError(f"{subject} is a formula that has never been calculated; give --capacity")
    is_money = _is_money(numbers) or vocabulary.quantity(statement.label) == MONEY
    unit = unit_of(statement, is_money)
    try:
        amount = _number(statement.value, style)
        _check_label(statement.label, unit, numbers, title)
        return amount_in_unit_of(amount, unit, numbers, title, style, notes)
    except AmbiguousNumber as error:
        raise InputError(f"{subject} {error}") from None
    except HintedError as error:
        raise InputError(f"{subject} {error.cause}; {error.hint}, with --capacity") from None
    except InputError as error:
        raise InputError(f"{subject} {error}; give it with --capacity") from None


def _check_label(label: str, unit: Unit, numbers: Numbers, title: str) -> None:
    if numbers.unit.power and not unit.power:
        raise InputError(f"has no scale, and {title} is in {numbers.unit}")
    period = vocabulary.period(label)
    if period and numbers.period and period != numbers.period:
        raise InputError(f"is for a {period}, and {title} for a {numbers.period}")
    unknown = units.unknown_in(label)
    has_a_unit = numbers.unit != NO_UNIT or bool(numbers.unknown_unit)
    if unknown and key_of(unknown) not in key_of(title) and has_a_unit:
        raise InputError(f"is in {quoted(unknown)}, which is no unit that metaknap knows")


def typed_amount(
    value: Any,
    numbers: Numbers,
    title: str,
    style: Style,
    notes: list[str],
    what: str = "the amount",
) -> Fraction:
    """The user may write numbers as the table does."""
    try:
        amount, unit = _amount_and_unit(value, numbers, style)
        if numbers.unit.power and not unit.power:
            if unit.name:
                cause = f"has no scale, and {title} is in {numbers.unit}"
                raise HintedError(cause, "give a bare number")
            unit = numbers.unit
        if unit == NO_UNIT:
            unit = _implied_scale(amount, numbers)
            if unit.power:
                notes.append(
                    f"{what.capitalize()} {amount} is taken in {unit}, as {title} is written."
                )
        if unit == NO_UNIT and 0 < amount <= 1 and numbers.shows_percent:
            if amount < _smallest(numbers):
                raise InputError(f"{amount} could be {amount}% or {amount.scaleb(2):f}%; write one")
            notes.append(f"Beside {title}, {amount} is taken as {amount}%; write % to be sure.")

        converted = amount_in_unit_of(amount, unit, numbers, title, style, notes)
        if unit.name and unit.quantity != MONEY and not (numbers.unit.name or numbers.is_count):
            if unit.name == "m" and amount < _smallest(numbers):
                raise InputError(f"{value} is less than any one item; for millions, write M")
            notes.append(f"Beside {quoted(value)}, {title} is taken to be in {unit.name}.")
        return converted
    except InputError as error:
        raise InputError(f"{what} {error}") from None


def _amount_and_unit(value: Any, numbers: Numbers, style: Style) -> tuple[Decimal, Unit]:
    numeral = numerals.split(value) if isinstance(value, str) else None
    if numeral is None:
        return to_decimal(value), NO_UNIT
    if numeral.is_ambiguous and "," in style.shown and not style.given:
        raise AmbiguousNumber(f"{value} could be {numeral.either_way}")
    amount = _number(value, style if numeral.is_ambiguous else Style(None))
    unit = _written_unit(numeral, _is_money(numbers))
    if numbers.is_count and unit.name and unit.quantity != "count":
        raise InputError(f"{quoted(value)} has a unit, and a count has none")
    return amount, unit


def _implied_scale(amount: Decimal, numbers: Numbers) -> Unit:
    """The one that all cells show, if the bare amount would be less than any one item."""
    powers = {unit.power for unit in numbers.shown_in}
    if len(powers) == 1 and 0 not in powers and 0 < amount < _smallest(numbers):
        return Unit(power=powers.pop())
    return NO_UNIT


def _smallest(numbers: Numbers) -> Decimal:
    """Of those that are not 0."""
    return min(filter(None, numbers.decimals()), default=Decimal(0))


def _is_money(numbers: Numbers) -> bool:
    return numbers.is_money or numbers.has_scale


def _number(value: Any, style: Style) -> Decimal:
    numeral = numerals.split(numerals.as_text(value))
    if numeral is None:
        return to_decimal(value)
    mark = style.mark_of(numeral)
    if mark is None:
        raise AmbiguousNumber(f"is {quoted(value)}, which could be {numeral.either_way}")
    return to_decimal(numeral.plain(mark) or value)
