"""A formula's value in each row, in exact fractions."""

import decimal
import functools
import math
import operator
import re
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

import attrs
import numpy as np

from metaknap.errors import InputError, quoted
from metaknap.formats.options import Caution
from metaknap.formats.syntax.formulas import (
    NUMBER_HINT,
    Chain,
    Clause,
    ColumnRange,
    Definition,
    If,
    Name,
    Node,
    at,
    names_in,
)
from metaknap.formats.syntax.language import parse_filter
from metaknap.formats.tables.query.filters import COMPARISONS, matching
from metaknap.formats.tables.query.formula_units import Ingredients, check_units, units_behind
from metaknap.formats.tables.query.item_table import ItemTable
from metaknap.instance.amounts import EXACT
from metaknap.kernels.numeric.arrays import Flags, Ints

_MOST_BITS = 4000
_HIGHEST_POWER = 1000
_MOST_PLACES = 100
_EXACT_DIGITS = 15
_ROUNDED_DIGITS = 12
_SUMMED_DIGITS = 18
_LARGEST = 10**18
_ROOTS = decimal.Context(prec=30)
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_TESTS = {**COMPARISONS, "=": operator.eq, "!=": operator.ne}


def fill_computed_columns(table: ItemTable) -> None:
    """In the order given, so that each may use those before it."""
    for column, definition in table.layout.computed.items():
        evaluation = _Evaluation(table, before=column)
        table.layout.fill(column, table.items, _compute(evaluation, definition, table.everything))
        table.layout.column(column).units_behind = units_behind(table, evaluation.made_of)
        table.layout.ingredients[column] = evaluation.made_of.columns


def values_in_a_bin(
    table: ItemTable, definition: Definition, among: Ints, column: int
) -> list[Decimal]:
    """For these items. They stand for those of `column`, and are in its unit."""
    evaluation = _Evaluation(table, before=None)
    evaluation.made_of.add(column)
    values = _compute(evaluation, definition, among)
    if _shows_percent(table, column, among):  # A formula has 0.08 where the column has 8.
        return [EXACT.multiply(value, 100) for value in values]
    return values


def _compute(evaluation: "_Evaluation", definition: Definition, among: Ints) -> list[Decimal]:
    table = evaluation.table
    try:
        _refuse_doubtful_commas(table, definition)
        _refuse_headings_with_signs(table, definition)
        exact = evaluation.values(definition.formula, among)
        check_units(table, evaluation.made_of, among, definition.name)
        for item, value in zip(among.tolist(), exact, strict=True):
            if abs(value) >= _LARGEST:
                raise InputError(f"{table.place([item])} comes to more than 18 digits")
    except InputError as error:
        raise InputError(f"{definition.source}: {error}") from None
    for column in evaluation.made_of.columns:
        if _has_bare_percentages(table, column):
            title = table.layout.title(column)
            table.notes.append(Caution(f"In a formula, the 20 of {title} is 20, and not 0.2."))
    places = _places_for(exact)
    rounded = [_round(value, Fraction(places)) for value in exact]
    if rounded != exact:
        table.notes.append(f"{quoted(definition.name)} is rounded to {places} decimal places.")
    return [Decimal(f"{EXACT.divide(v.numerator, v.denominator):f}") for v in rounded]


def _shows_percent(table: ItemTable, column: int, among: Ints) -> bool:
    return table.numbers(column, among).shows_percent


def _has_bare_percentages(table: ItemTable, column: int) -> bool:
    """Whether only its heading has the sign."""
    cells = table.layout.column(column)
    if cells.heading_unit.name != "%":
        return False
    return not _shows_percent(table, column, np.flatnonzero(cells.is_number[table.items]))


def _refuse_doubtful_commas(table: ItemTable, definition: Definition) -> None:
    """`1,000` may be a thousand, and in a table with decimal commas `2,5` may be one number."""
    for text, place in definition.tight_commas:
        marks = (table.layout.column(each).marks(table.items) for each in table.layout.numeric)
        has_decimal_comma = table.style.given == "," or any("," in each for each in marks)
        if has_decimal_comma or re.fullmatch(r"[1-9]\d{0,2},\d{3}(\.\d*)?", text):
            raise InputError(f"{at(place)}, {text} could be one number or two; {NUMBER_HINT}")


def _refuse_headings_with_signs(table: ItemTable, definition: Definition) -> None:
    """`Year-1` may be a column, or one less than another."""
    unquoted = re.sub(r""""[^"]*"|'[^']*'""", "''", definition.text)
    for heading in table.layout.header:
        alone = rf"(?<![\w.]){re.escape(heading)}(?![\w.])"
        if re.search(r"\w ?[-+*/] ?\w", heading) and re.search(alone, unquoted, re.IGNORECASE):
            raise InputError(
                f"{quoted(heading)} could be that column, or a calculation; put the column in "
                "quotes, or space the calculation otherwise"
            )


def _places_for(values: Sequence[Fraction]) -> int:
    """All that they have, if the largest then has 15 digits at most. Otherwise it gets 12."""
    sizes = [abs(value) for value in values if value]
    if not sizes:
        return 0
    digits, in_total = (_digits(size) for size in (max(sizes), sum(sizes, Fraction(0))))
    room = min(max(_SUMMED_DIGITS - in_total, 0), _MOST_PLACES)
    exact_places = min(max(_EXACT_DIGITS - digits, 6), room)
    if all(10**exact_places % size.denominator == 0 for size in sizes):
        return exact_places
    return min(max(_ROUNDED_DIGITS - digits, 6), room)


def _digits(size: Fraction) -> int:
    """Before the decimal point, or if negative, the zeros after it."""
    return EXACT.divide(size.numerator, size.denominator).adjusted() + 1


@attrs.frozen
class _Evaluation:
    table: ItemTable
    before: int | None  # Of the computed columns, it may use those that come before this.
    made_of: Ingredients = attrs.field(factory=Ingredients)

    def values(self, node: Node, among: Ints) -> list[Fraction]:
        if not len(among) or isinstance(node, Fraction):
            self._check_names(node)
            return [node] * len(among)  # type: ignore[list-item]
        if isinstance(node, Name):
            return self._cells(self._locate(node), among)
        if isinstance(node, If):
            return self._choose(node, among)
        if isinstance(node, Chain):
            values = self.values(node.first, among)
            for sign, other in node.rest:
                self.made_of.multiplies |= sign in "*/"
                values = self._apply(_OPERATORS[sign], among, values, self.values(other, among))
            return values
        arguments = [each for part in node.arguments for each in self._arguments(part, among)]
        return self._apply(_FUNCTIONS[node.function], among, *arguments)

    def _check_names(self, node: Node) -> None:
        """A slip is one even in a branch that no row takes."""
        for each in names_in(node):
            for name in each if isinstance(each, ColumnRange) else [each]:
                self._locate(name)

    def _arguments(self, part: Node | ColumnRange, among: Ints) -> Iterator[list[Fraction]]:
        if not isinstance(part, ColumnRange):
            yield self.values(part, among)
            return
        first, last = map(self._locate, part)
        if first > last or (first in self.table.layout.added) != (last in self.table.layout.added):
            raise InputError(f"{at(part.first.place)}, the range does not run from left to right")
        yield from (self._cells(column, among) for column in range(first, last + 1))

    def _locate(self, name: Name) -> int:
        layout = self.table.layout
        try:
            if not layout.is_heading(name.text) and layout.header and name.text.isdigit():
                raise InputError(f"there is no column {quoted(name.text)}")
            column = layout.locate(name.text)
        except InputError as error:
            is_a_number = re.fullmatch(r"[$€£]\s?[\d.]+|[\d.]+\s?[$€£]|.*;.*", name.text)
            hint = f"; {NUMBER_HINT}" if is_a_number else ""
            raise InputError(f"{at(name.place)}, {error}{hint}") from None
        is_ready = column in layout.computed and (self.before is None or column < self.before)
        if column in layout.added and not is_ready:
            raise InputError(f"{at(name.place)}, {layout.title(column)} has no values yet")
        return column

    def _cells(self, column: int, among: Ints) -> list[Fraction]:
        """A cell that shows 8% is 0.08."""
        self.made_of.add(column)
        numbers = self.table.numbers(column, among)
        divisor = 100 if numbers.shows_percent else 1
        return [Fraction(value) / divisor for value in numbers.decimals()]

    def _apply(
        self, function: Callable[..., Fraction], among: Ints, *columns: Any
    ) -> list[Fraction]:
        values: list[Fraction] = []
        try:
            for row in zip(*columns, strict=True):
                values.append(_within_limits(function(*row)))
        except (ZeroDivisionError, InputError) as error:
            cause = "divides by zero" if isinstance(error, ZeroDivisionError) else error
            raise InputError(f"in {self.table.place(among[[len(values)]])} it {cause}") from None
        return values

    def _choose(self, node: If, among: Ints) -> list[Fraction]:
        """Each branch, and each further clause, is worked out only for the rows that come to it."""
        self.made_of.chooses = True
        holds = np.zeros(len(among), bool)
        for clauses in node.test:
            left = np.flatnonzero(~holds)
            for clause in clauses:
                left = left[self._holds(clause, among[left])]
            holds[left] = True
        then = iter(self.values(node.then, among[holds]))
        otherwise = iter(self.values(node.otherwise, among[~holds]))
        return [next(then if is_met else otherwise) for is_met in holds.tolist()]

    def _holds(self, clause: Clause, among: Ints) -> Flags:
        if clause.comparison and self._is_arithmetic(clause.text, *clause.comparison):
            left, sign, right = clause.comparison
            test = _Evaluation(self.table, self.before)
            pairs = test.values(left, among), test.values(right, among)
            check_units(self.table, test.made_of, among, clause.text)
            is_over_one = isinstance(right, Fraction) and abs(right) > 1
            column = self._locate(left) if is_over_one and isinstance(left, Name) else None
            if column is not None and _shows_percent(self.table, column, among):
                note = f"In {quoted(clause.text)}, 1 is 100%; write % if it is not."
                self.table.notes.append(note)
            return np.array([*map(_TESTS[sign], *pairs)], bool)
        source = f"{at(clause.place)}, {quoted(clause.text)}"
        typed = clause.condition or parse_filter(clause.text, source)
        return np.isin(among, typed.resolve(functools.partial(matching, self.table)))

    def _is_arithmetic(self, text: str, left: Node, sign: str, right: Node) -> bool:
        """Whether it speaks only of columns of numbers, or could not be a filter anyway."""
        layout = self.table.layout
        names = [each for each in (*names_in(left), *names_in(right)) if isinstance(each, Name)]
        columns = [
            layout.find(name.text) if layout.is_heading(name.text) else None for name in names
        ]
        of_numbers = [c for c in (*layout.numeric, *layout.computed) if c in columns]
        if re.search(r"\d\s*%", text) and any(
            _has_bare_percentages(self.table, column) for column in of_numbers
        ):
            return False  # A filter knows that 10% is such a column's 10.
        return not isinstance(left, Name) or set(columns) == set(of_numbers)


def _within_limits(value: Fraction) -> Fraction:
    if max(value.numerator.bit_length(), value.denominator.bit_length()) > _MOST_BITS:
        raise InputError("comes to a number of over 1,200 digits")
    return value


def _power(base: Fraction, exponent: Fraction) -> Fraction:
    size = max(base.numerator.bit_length(), base.denominator.bit_length()) - 1
    if abs(exponent) > _HIGHEST_POWER or size * abs(exponent) > _MOST_BITS:
        raise InputError(
            f"has a power that is too high: at most {_HIGHEST_POWER:,}, or 1,200 digits"
        )
    if exponent.denominator == 1 or not base:  # Of 0, only the exponent's sign matters.
        return base**exponent.numerator
    if base < 0:
        raise InputError("takes a root of a negative number")
    given = (EXACT.divide(each.numerator, each.denominator) for each in (base, exponent))
    return Fraction(_ROOTS.power(*map(decimal.Context(prec=40).plus, given)))


def _round(value: Fraction, places: Fraction = Fraction(0)) -> Fraction:
    """A half goes away from zero."""
    if abs(places) > _MOST_PLACES:
        raise InputError(f"rounds to more than {_MOST_PLACES} places")
    unit = Fraction(10) ** -int(places)
    size = math.floor(abs(value) / unit + Fraction(1, 2)) * unit
    return size if value > 0 else -size


def _npv(rate: Fraction, *flows: Fraction) -> Fraction:
    """The first flow comes after one period."""
    value = Fraction(0)
    for flow in reversed(flows):
        value = _within_limits((value + flow) / (1 + rate))
    return value


_FUNCTIONS: dict[str, Callable[..., Fraction]] = {
    "^": _power,
    "abs": abs,
    "round": _round,
    "min": lambda *values: min(values),
    "max": lambda *values: max(values),
    "sum": lambda *values: sum(values, Fraction(0)),
    "npv": _npv,
}
