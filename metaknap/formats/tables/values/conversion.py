"""Convert an amount, or a column of them, to the unit of the column that it is about."""

from decimal import Decimal
from fractions import Fraction

from metaknap.errors import HintedError, InputError, quoted
from metaknap.formats.options import Caution
from metaknap.formats.tables.values.numbers import Numbers, Style
from metaknap.formats.tables.values.units import MONEY, NO_UNIT, Unit
from metaknap.instance.amounts import EXACT, Amounts, scale

_FAR_MORE = 5  # Times a column's total. A budget may well be enough for everything.


def decimal_factor(unit: Unit, target: Unit) -> Decimal | None:
    """How many of `target` make one `unit`, if a decimal says so exactly."""
    factor = unit.in_terms_of(target)
    if factor is None:
        return None
    decimal = EXACT.divide(factor.numerator, factor.denominator)
    return decimal if Fraction(decimal) == factor else None


def _factor(unit: Unit, column: Numbers) -> Fraction | None:
    """A column with no unit is taken to be in any that is named beside it, but for percent."""
    if unit.name == "%" and column.unit.name != "%":
        return None
    return unit.in_terms_of(column.unit)


def column_in_unit_of(numbers: Numbers, column: Numbers, title: str) -> Amounts:
    """Bare numbers are in the unit of the column that they add to."""
    is_bare = numbers.unit == NO_UNIT and numbers.shown_in <= {NO_UNIT}
    factor = Fraction(1) if is_bare else _factor(numbers.unit, column)
    if factor is None or (not is_bare and numbers.unknown_unit != column.unknown_unit):
        raise InputError(
            f"its amounts are in {quoted(numbers.unknown_unit or numbers.unit)}, "
            f"and {title} in {quoted(column.unknown_unit or column.unit)}; use one unit"
        )
    values: Amounts | list[Decimal] | list[Fraction] = numbers.amounts
    if factor != 1:
        values = [Fraction(value) * factor for value in numbers.decimals()]
    return scale(values, "amounts", lambda _: f"in the unit of {title}, an amount")


def amount_in_unit_of(
    amount: Decimal, unit: Unit, column: Numbers, title: str, style: Style, notes: list[str]
) -> Fraction:
    """Its errors are in words that follow the amount's name."""
    if unit != NO_UNIT:
        _check_scale_nearby(amount, unit, column, title, style, notes)
        _check_unit_is_known(unit, column, title)
    if not unit.name:
        _check_one_unit(amount, column, title)
    if unit.name and column.unit.name.endswith(f" {unit.name}"):
        notes.append(f"Beside {title}, {unit.name} is taken to mean {column.unit.name}.")
        unit = column.unit._replace(power=unit.power)
    if column.beside_unit and unit.name not in ("", column.unit.name):
        word = quoted(column.beside_unit)
        notes.append(f"In {title}, the unit is taken for plain {column.unit.name}, despite {word}.")
    factor = _factor(unit, column)
    if factor is None:
        cause = f"is in {quoted(unit)} and {title} in {quoted(column.unit)}"
        raise HintedError(cause, "give it in that unit")
    return Fraction(amount) * factor


def _check_scale_nearby(
    amount: Decimal, unit: Unit, column: Numbers, title: str, style: Style, notes: list[str]
) -> None:
    """`In thousands` does not say which columns it means. An amount in real money shows them."""
    may_be_money = {unit.quantity, column.unit.quantity} <= {"", MONEY} and not column.is_count
    if not style.scale_nearby or column.has_scale or not may_be_money:
        return
    unscaled = amount.scaleb(unit.power)
    total = sum(map(abs, column.decimals()))
    if unscaled > _FAR_MORE * total:
        raise HintedError(
            f"is far more than all of {title}, which {style.scale_nearby} may be about",
            "give a bare number, in the column's own figures",
        )
    if unit.power or unscaled > total:
        notes.append(Caution(f"No scale is taken for {title} from {style.scale_nearby}."))


def _check_unit_is_known(unit: Unit, column: Numbers, title: str) -> None:
    """Nothing can be converted to a column whose own unit is in doubt."""
    if column.unknown_unit:
        raise HintedError(
            f"is in {unit}, and the {quoted(column.unknown_unit)} of {title} is no unit that "
            "metaknap knows",
            "give a bare number, in the column's unit",
        )
    for behind in sorted(column.units_behind, key=str):
        if behind.power or behind.needs_converting_to(unit._replace(power=0)):
            raise HintedError(
                f"is in {unit}, and {title} is computed from {quoted(behind)}",
                "give a bare number, or put the column's unit in its name",
            )
    if column.is_divided and unit.quantity not in ("", MONEY):
        raise HintedError(
            f"is in {unit}, and the number format of {title} divides what is stored",
            "give a bare number, as the cells are stored",
        )


def _check_one_unit(amount: Decimal, column: Numbers, title: str) -> None:
    names = sorted({unit.name for unit in column.shown_in} - {""})
    if len(names) > 1 and column.unit.quantity != MONEY and not column.has_stated_unit:
        examples = " or ".join(f"'{amount} {name}'" for name in names)
        raise HintedError(f"has no unit, and {title} has several", f"write it as in {examples}")
