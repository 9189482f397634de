"""A `--bin` with fields such as `{Size}`, which a row of `--bins-from` fills in.

A cell is a value and never syntax. So the text is parsed with a mark such as `{0}` in place of each
field, and the cells go into the parts that the parser has found.
"""

import math
import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Protocol

from metaknap.errors import InputError, quoted
from metaknap.formats.syntax.formulas import (
    Call,
    Chain,
    Clause,
    ColumnRange,
    Definition,
    If,
    Name,
    Node,
    parse_definition,
)
from metaknap.formats.syntax.language import Condition, Filter, Phrase, parse_filter
from metaknap.formats.syntax.lexer import Token

FIELD = re.compile(r"\{([^{}]+)\}")
MARK = r"\{\d+\}"

_MARK = re.compile(MARK)
_COMPARISONS = "<", "<=", ">", ">="
_NO_COLUMN = "a cell is a value, and cannot name a column"


class CellAmount(str):
    """An amount as a user would type it, with the `place` of the cell that it is from."""

    place: str

    @classmethod
    def of(cls, text: str, place: str) -> "CellAmount":
        amount = cls(text)
        amount.place = place
        return amount


class BinRow(Protocol):
    """A row of the table. Each method refuses a cell that is blank, or is not of its kind."""

    @property
    def place(self) -> str: ...

    def text(self, heading: str) -> str: ...

    def is_number(self, heading: str) -> bool: ...

    def is_unlimited(self, heading: str) -> bool: ...

    def whole_number(self, heading: str) -> int: ...

    def number(self, heading: str) -> Fraction: ...

    def amount(self, heading: str, typed_unit: str, may_be_negative: bool) -> CellAmount: ...


class Literal:
    """The parts of a `--bin` that stands for itself. Its braces are text."""

    def __init__(self, source: str) -> None:
        self.source = source

    def as_typed(self, text: str) -> str:
        return text

    def text(self, text: str) -> str:
        return text

    def column(self, text: str) -> str:
        return text

    def amount(self, text: str) -> str:
        return text

    def whole_number(self, text: str) -> int:
        if not re.fullmatch(r"\d{1,12}", text):
            raise InputError(f"{self.source}: {quoted(text)} is no whole number")
        return int(text)

    def number_of_bins(self, text: str) -> float:
        return self.whole_number(text)

    def count(self, text: str) -> str:
        return text

    def condition(self, text: str) -> Condition:
        return parse_filter(text, f"{self.source}: where {quoted(self.as_typed(text))}")

    def definition(self, text: str) -> Definition:
        return parse_definition(text, f"{self.source}: with {quoted(text)}")


def with_marks(text: str) -> tuple[str, dict[str, str]]:
    """The text with a mark for each field, and the heading that each mark stands for."""
    headings: dict[str, str] = {}

    def mark_of(field: re.Match[str]) -> str:
        # It is as long as the field, so that an error counts the characters as they were typed.
        mark = "{" + str(len(headings)).zfill(len(field[1])) + "}"
        headings[mark] = field[1]
        return mark

    return FIELD.sub(mark_of, text), headings


class Filled(Literal):
    """The parts of a `--bin` whose marks stand for the cells of one row."""

    def __init__(self, source: str, headings: dict[str, str], row: BinRow) -> None:
        super().__init__(f"{source} for {row.place}")
        self._headings = headings
        self._row = row

    def as_typed(self, text: str) -> str:
        return _MARK.sub(lambda mark: "{" + self._headings.get(mark[0], mark[0][1:-1]) + "}", text)

    def text(self, text: str) -> str:
        return _MARK.sub(lambda mark: self._row.text(self._headings[mark[0]]), text)

    def column(self, text: str) -> str:
        if _MARK.search(text):
            raise InputError(f"{self.source}: in {quoted(self.as_typed(text))}, {_NO_COLUMN}")
        return text

    def amount(self, text: str, may_be_negative: bool = False) -> str:
        marks = _MARK.findall(text)
        if not marks:
            return text
        unit = text.replace(marks[0], " ").strip()
        if re.search(r"[-+.,\d]", unit):
            raise InputError(
                f"{self.source}: {quoted(self.as_typed(text))} is no amount; "
                "write one field, and perhaps a unit"
            )
        return self._row.amount(self._headings[marks[0]], unit, may_be_negative)

    def whole_number(self, text: str) -> int:
        if text in self._headings:
            return self._row.whole_number(self._headings[text])
        return super().whole_number(self.as_typed(text))

    def number_of_bins(self, text: str) -> float:
        if text in self._headings and self._row.is_unlimited(self._headings[text]):
            return math.inf
        return self.whole_number(text)

    def count(self, text: str) -> str:
        return str(self.whole_number(text))

    def condition(self, text: str) -> Condition:
        return self._with_values(super().condition(text))

    def _with_values(self, condition: Condition) -> Condition:
        parses = [
            tuple(test._replace(values=self._values(test)) for test in tests)
            for tests in condition.parses
            if not any(_MARK.search(str(test.column)) for test in tests)
        ]
        if not parses:
            raise InputError(f"{condition.source}: {_NO_COLUMN}")
        return condition._replace(parses=parses)

    def _values(self, test: Filter) -> Phrase:
        first = test.values[0]
        heading = self._headings.get(first.text)
        is_compared = test.operator in _COMPARISONS and len(test.values) <= 2
        if heading and is_compared and self._row.is_number(heading):
            amount = self.amount(str(test.values), may_be_negative=True)
            return Phrase([Token("cell", amount, "")])
        return Phrase(map(self._token, test.values))

    def _token(self, token: Token) -> Token:
        if not _MARK.search(token.written):
            return token
        return token._replace(kind="cell", written=self.text(token.text), key="")

    def definition(self, text: str) -> Definition:
        source = f"{self.source}: with {quoted(self.as_typed(text))}"
        try:
            definition = parse_definition(text, source)
        except InputError as error:
            cause = str(error).removeprefix(source)
            raise InputError(source + self.as_typed(cause)) from None
        self.column(definition.name)
        return definition._replace(formula=self._node(definition.formula))

    def _node(self, node: Node) -> Node:
        if isinstance(node, Name) and node.text in self._headings:
            return self._row.number(self._headings[node.text])
        if isinstance(node, Name):
            self.column(node.text)
        if isinstance(node, Call):
            return node._replace(arguments=tuple(map(self._argument, node.arguments)))
        if isinstance(node, Chain):
            rest = tuple((sign, self._node(operand)) for sign, operand in node.rest)
            return Chain(self._node(node.first), rest)
        if isinstance(node, If):
            test = tuple(tuple(map(self._clause, clauses)) for clauses in node.test)
            return If(test, self._node(node.then), self._node(node.otherwise))
        return node

    def _argument(self, argument: Node | ColumnRange) -> Node | ColumnRange:
        if not isinstance(argument, ColumnRange):
            return self._node(argument)
        for name in argument:
            self.column(name.text)
        return argument

    def _clause(self, clause: Clause) -> Clause:
        """Numbers may be compared in a calculation. Any other cell is a value in a condition."""
        headings = [self._headings[mark] for mark in _MARK.findall(clause.text)]
        if not headings:
            return clause
        text = self.as_typed(clause.text)
        comparison = None
        if clause.comparison and self._are_numbers(headings):
            left, sign, right = clause.comparison
            comparison = self._node(left), sign, self._node(right)
            if not isinstance(comparison[0], Name):
                return Clause(text, clause.place, comparison)
        condition = parse_filter(clause.text, f"{self.source}: {quoted(text)}")
        return Clause(text, clause.place, comparison, self._with_values(condition))

    def _are_numbers(self, headings: Sequence[str]) -> bool:
        return all(map(self._row.is_number, headings))
