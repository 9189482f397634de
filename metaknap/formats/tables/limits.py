"""Which column each limit is about, and how much it allows in that column's unit."""

import math
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from metaknap.formats.options import Options
from metaknap.formats.tables import numerals, units, vocabulary
from metaknap.formats.tables.columns import Layout
from metaknap.formats.tables.grid import Formula, cell
from metaknap.formats.tables.numbers import DECIMAL_HINT, Numbers, Style
from metaknap.formats.tables.statements import Statement
from metaknap.formats.tables.units import MONEY, NO_UNIT, Unit
from metaknap.kernels.compiler import Ints
from metaknap.model.amounts import EXACT, Amounts, to_decimal
from metaknap.model.errors import InputError, quoted

_LIMIT_WORDS = vocabulary.AT_MOST | vocabulary.AT_LEAST
_ADVICE = "give each limit as --capacity COLUMN=C, or name the columns with --weight-column"

# For each weight column, what the user gave, or else all that the file states.
Limits = dict[int, Any]


def choose_limits(
    layout: Layout, statements: list[Statement], items: Ints, options: Options, notes: list[str]
) -> Limits:
    """Every stated limit is applied to its own column, unless the user has said otherwise."""
    given = _given(options)
    stated: dict[int, list[Statement]] = {}
    for statement in statements:
        column = _column_of(statement, layout)
        if _is_statistic(statement, column, layout, items):
            continue
        is_usable = vocabulary.is_limit_label(statement.label) and not statement.is_minimum
        if options.weight_columns and (
            given or not is_usable or column not in layout.likely_weights
        ):
            why = "--capacity is given" if given else "the weight columns are named"
            notes.append(f"{statement} is not used, because {why}.")
        elif given and (column is None or not is_usable or statement.row < 0):
            notes.append(f"{statement} is not used, because --capacity is given.")
        elif statement.is_minimum:
            raise InputError(f"{statement} is a minimum, and only capacities are known; {_ADVICE}")
        elif column is None or not is_usable:
            raise InputError(f"{statement} may be a limit, but it is not clear on what; {_ADVICE}")
        else:
            stated.setdefault(column, []).append(statement)

    if options.weight_columns or not (given or stated):
        weights = (
            layout.likely_weights
            if options.weight_columns
            else [layout.only(layout.likely_weights, "weight")]
        )
        if given and len(given) != len(weights):
            raise InputError(f"there are {len(given)} capacities for {len(weights)} weight columns")
        return dict(
            zip(weights, given or [stated.get(column, []) for column in weights], strict=True)
        )
    if not given:
        return dict(sorted(stated.items()))
    weight = layout.only(layout.likely_weights, "weight")
    if len(given) > 1:
        raise InputError(f"there are {len(given)} capacities for one weight column; {_ADVICE}")
    if stated and weight not in stated:
        other, (statement, *_) = next(iter(stated.items()))
        raise InputError(
            f"{statement} limits {layout.title(other)}, so --capacity could be for that or for "
            f"{layout.title(weight)}; {_ADVICE}"
        )
    notes += (
        f"{each} is not used, because --capacity is given." for each in stated.pop(weight, ())
    )
    return {weight: given[0], **stated}


def _given(options: Options) -> list[Any]:
    capacity = options.capacity
    if isinstance(capacity, Mapping):
        if set(options.weight_columns) != set(capacity):
            raise InputError("the capacities and --weight-column name different columns")
        return [capacity[key] for key in options.weight_columns]
    return [] if capacity is None else list(capacity) if np.ndim(capacity) else [capacity]


def _unit_of(statement: Statement, is_money: bool) -> Unit:
    numeral = numerals.split(numerals.as_text(statement.value))
    in_value = (numeral and units.parse(numeral.unit, is_money)) or NO_UNIT
    in_label = units.of_heading(statement.label, is_money)
    return (in_value if in_value.name else in_label)._replace(
        power=in_value.power or in_label.power
    )


def _column_of(statement: Statement, layout: Layout) -> int | None:
    """By where it stands, by its words, by what it measures, or for want of any other."""
    if statement.is_aligned and statement.under in layout.numeric:
        return statement.under
    limits = layout.with_role("capacity")
    columns = [
        c
        for c in dict.fromkeys([*layout.likely_weights, *layout.numeric])
        if c not in limits or c in layout.likely_weights
    ]
    said = vocabulary.stems(statement.label) - _LIMIT_WORDS
    measure = {word for word in said if units.parse(word)}
    shares = {}
    for column in columns:
        heading = vocabulary.stems(cell(layout.header, column))
        common = (said & heading) - (vocabulary.FILLERS if heading - vocabulary.FILLERS else set())
        if common and not vocabulary.unknown_words(
            statement.label, heading | _LIMIT_WORDS | measure
        ):
            shares[column] = (
                len(said & heading) / len(said | heading),
                column in layout.likely_weights,
            )
    if shares:
        best = [column for column, share in shares.items() if share == max(shares.values())]
        return best[0] if len(best) == 1 else None
    if (
        vocabulary.unknown_words(statement.label, _LIMIT_WORDS | measure)
        or "several" in statement.label
    ):
        return None

    unit = _unit_of(statement, vocabulary.quantity(statement.label) == MONEY)
    kind = (
        unit.quantity or vocabulary.quantity(" ".join(said)) or vocabulary.quantity(statement.label)
    )
    others = [c for c in columns if c != layout.profit or c in layout.likely_weights]
    alike = [c for c in others if kind and layout.column(c).quantity == kind]
    fitting = [c for c in alike if c in layout.likely_weights] or alike
    if not fitting:
        # A bare "Budget" may be one of hours, but a sum of money or a mass is not.
        is_vague = not unit.quantity and not vocabulary.quantity(" ".join(said))
        fitting = [c for c in layout.likely_weights if is_vague or not layout.column(c).quantity]
    if (
        len(fitting) != 1
        and statement.under in (fitting or others)
        and statement.row > layout.first_row - 1
    ):
        return statement.under
    return fitting[0] if len(fitting) == 1 else None


def _is_statistic(statement: Statement, column: int | None, layout: Layout, items: Ints) -> bool:
    """Whether `Max value: 85` or `Cost: 7800` only describes the items."""
    numeral = numerals.split(numerals.as_text(statement.value))
    if column is None or not numeral or not len(items) or statement.row < 0:
        return False
    values, said = layout.column(column).rough[items], vocabulary.stems(statement.label)
    if not vocabulary.is_limit_label(statement.label):
        figure = np.nansum(values)
    elif said & {"min", "minimum"}:
        figure = np.nanmin(values, initial=np.inf)
    elif said & {"max", "maximum"} and (column == layout.profit or statement.is_aligned):
        figure = np.nanmax(values, initial=0)
    else:
        return False
    return any(math.isclose(float(numeral.plain(mark) or "nan"), figure) for mark in ".,")


def capacity_of(limit: Any, numbers: Numbers, title: str, style: Style, notes: list[str]) -> Any:
    """In the unit of `numbers`."""
    if not isinstance(limit, list):
        return _typed(limit, numbers, title, style, notes)
    if not limit:
        raise InputError(f"no capacity can be read from it; give it with --capacity, for {title}")
    found = {_stated(statement, numbers, title, style): statement for statement in limit}
    if len(found) > 1:
        both = " and ".join(f"{value} in {s.where}" for value, s in list(found.items())[:2])
        raise InputError(f"the capacity is both {both}; choose with --capacity")
    ((capacity, statement),) = found.items()
    notes.append(f"The capacity {capacity:f} of {title} is from {statement.where}.")
    return capacity


def _stated(statement: Statement, numbers: Numbers, title: str, style: Style) -> Decimal:
    try:
        if isinstance(statement.value, Formula):
            raise InputError("is a formula that has never been calculated; give --capacity")
        unit = _unit_of(
            statement, _counts_money(numbers) or vocabulary.quantity(statement.label) == MONEY
        )
        if numbers.unit.power and not unit.power:
            raise InputError(
                f"has no scale, and {title} is in {numbers.unit}; give --capacity in those"
            )
        return _converted(_number(statement.value, style), unit, numbers, title)
    except InputError as error:
        raise InputError(f"{statement.where}: the capacity {error}") from None


def _typed(value: Any, numbers: Numbers, title: str, style: Style, notes: list[str]) -> Any:
    """A capacity that the user gave, who may write numbers as the table does."""
    numeral = numerals.split(value) if isinstance(value, str) else None
    try:
        if numeral is None:
            amount, unit = to_decimal(value), NO_UNIT
        else:
            unit = units.parse(numeral.unit, _counts_money(numbers)) or NO_UNIT
            if numeral.is_ambiguous and "," in style.shown and not style.given:
                either = f"{numeral.plain('.')} or {numeral.plain(',')}"
                raise InputError(f"{value} could be {either}; {DECIMAL_HINT}")
            amount = _number(value, style if numeral.is_ambiguous else Style(None))
        if numbers.unit.power and not unit.power:
            if unit.name:
                raise InputError(
                    f"has no scale, and {title} is in {numbers.unit}; give it as a bare number"
                )
            unit = numbers.unit
        powers = {each.power for each in numbers.shown_in}
        if (
            unit == NO_UNIT
            and len(powers) == 1
            and (power := powers.pop())
            and amount < _least(numbers)
        ):
            unit = Unit(power=power)  # No item would fit otherwise.
            notes.append(f"The capacity {amount} is taken in {unit}, as {title} is written.")
        return _converted(amount, unit, numbers, title)
    except InputError as error:
        raise InputError(f"the capacity {error}") from None


def _least(numbers: Numbers) -> Decimal:
    amounts = numbers.amounts
    return min(
        filter(None, amounts.decimals() if isinstance(amounts, Amounts) else amounts),
        default=Decimal(0),
    )


def _counts_money(numbers: Numbers) -> bool:
    return numbers.unit.quantity == MONEY or any(
        unit.power for unit in (numbers.unit, *numbers.shown_in)
    )


def _number(value: Any, style: Style) -> Decimal:
    numeral = numerals.split(numerals.as_text(value))
    if numeral and (mark := style.mark_of(numeral)) is None:
        either = f"{numeral.plain('.')} or {numeral.plain(',')}"
        raise InputError(f"is {quoted(value)}, which could be {either}; {DECIMAL_HINT}")
    return to_decimal((numeral and numeral.plain(mark or ".")) or value)


def _converted(amount: Decimal, unit: Unit, numbers: Numbers, title: str) -> Decimal:
    names = sorted({each.name for each in numbers.shown_in} - {""})
    if (
        not unit.name
        and len(names) > 1
        and numbers.unit.quantity != MONEY
        and not numbers.has_stated_unit
    ):
        raise InputError(
            f"has no unit, and {title} has several; write it as in --capacity '{amount} {names[0]}'"
        )
    ratio = unit.in_terms_of(numbers.unit)
    if ratio is None or (unit.name == "%") != (numbers.unit.name == "%"):
        raise InputError(
            f"is in {quoted(unit)} and {title} in {quoted(numbers.unit)}; "
            "give it in that unit with --capacity"
        )
    if ratio == 1:
        return amount
    # Rounding down to the column's own last place loses no choice of items.
    amounts = numbers.amounts
    places = (
        amounts.places
        if isinstance(amounts, Amounts)
        else max(-int(a.as_tuple().exponent) for a in amounts)
    )
    places = max(places, 6)
    exact = Decimal(math.floor(Fraction(amount) * ratio * 10**places)).scaleb(-places, EXACT)
    return Decimal(f"{exact.normalize(EXACT):f}")
