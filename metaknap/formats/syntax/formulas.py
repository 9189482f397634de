"""Formulas, as a spreadsheet has them. They are parsed, and never run as Python.

    SUM      PRODUCT (+ | -) PRODUCT …
    PRODUCT  SIGNED (* | /) SIGNED …
    SIGNED   [+ | -] VALUE [^ SIGNED]
    VALUE    (NUMBER | COLUMN | FUNCTION(SUM or COLUMN:COLUMN, …) | if(TEST, SUM, SUM) | (SUM)) [%]

A column's name is whatever stands between the signs, or is in quotes.
"""

import re
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple, NoReturn

from metaknap.errors import InputError, quoted
from metaknap.formats.syntax.language import Condition
from metaknap.formats.syntax.lexer import FORMULA, Token, tokenize
from metaknap.instance.amounts import single

MOST_NESTED = 30
LONGEST = 2000
NUMBER_HINT = "a formula's numbers are written as 1000.5, with ', ' between arguments"
# For each function, the fewest and the most arguments. Those with no most take ranges too.
FUNCTIONS = {
    "abs": (1, 1),
    "round": (1, 2),
    "min": (1, None),
    "max": (1, None),
    "sum": (1, None),
    "npv": (2, None),
}
_COMPARISONS = "<", "<=", ">", ">=", "=", "!="


class Name(NamedTuple):
    text: str
    place: int


class ColumnRange(NamedTuple):
    """The columns from one to another."""

    first: Name
    last: Name


class Call(NamedTuple):
    """Of a function, or of an operator."""

    function: str
    arguments: "tuple[Node | ColumnRange, ...]"
    place: int


class Chain(NamedTuple):
    """Operators of one rank, from left to right."""

    first: "Node"
    rest: "tuple[tuple[str, Node], ...]"


class Clause(NamedTuple):
    """A comparison of two formulas if it can be one, and otherwise a filter, as in `where`."""

    text: str
    place: int
    comparison: "tuple[Node, str, Node] | None"
    condition: Condition | None = None  # The filter, where it has values that `text` does not.


class If(NamedTuple):
    test: tuple[tuple[Clause, ...], ...]  # It holds if all clauses of any one part do.
    then: "Node"
    otherwise: "Node"


Node = Fraction | Name | Call | Chain | If


class Definition(NamedTuple):
    """`NAME = FORMULA`."""

    name: str
    formula: Node
    source: str  # How errors put it.
    text: str = ""  # The formula as it was typed.
    tight_commas: tuple[Name, ...] = ()  # Such as `2,5`, where one number would also make sense.


def parse_definition(text: str, source: str) -> Definition:
    match = re.fullmatch(r"""\s*("[^"]*"|'[^']*'|[^=]*?)\s*=(?!=)(.*)""", text, re.DOTALL)
    if not match or not match[1].strip("\"' "):
        raise InputError(f"{source}: write it as NAME = FORMULA")
    if len(text) > LONGEST:
        raise InputError(f"{source}: a formula has at most {LONGEST:,} characters")
    name = match[1]
    if name[0] in "\"'" and name[-1] == name[0]:
        name = name[1:-1]
    try:
        parser = _Parser(text, match.start(2))
        return Definition(name, parser.whole(), source, match[2], tuple(parser.tight_commas))
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def names_in(node: Node | ColumnRange) -> Iterator[Name | ColumnRange]:
    """Those whose numbers it needs in every row."""
    if isinstance(node, Name | ColumnRange):
        yield node
    elif isinstance(node, Call):
        for argument in node.arguments:
            yield from names_in(argument)
    elif isinstance(node, Chain):
        yield from names_in(node.first)
        for _, operand in node.rest:
            yield from names_in(operand)


def at(place: int) -> str:
    return f"at character {place + 1}"


class _TooDeep(InputError):
    """No other reading of the text would mend it."""


class _Parser:
    def __init__(self, text: str, start: int) -> None:
        self._text = text
        self._next = 0
        self._depth = 0
        self.tight_commas: list[Name] = []
        self._tokens = [*tokenize(text, FORMULA, start), Token("end", "", "", len(text))]

    def whole(self) -> Node:
        formula = self._sum()
        if self._peek().kind != "end":
            self._fail("an operator")
        return formula

    def _peek(self) -> Token:
        return self._tokens[self._next]

    def _sees(self, *signs: str) -> bool:
        return self._peek().kind == "sign" and self._peek().key in signs

    def _take(self, *signs: str) -> str | None:
        if not self._sees(*signs):
            return None
        self._next += 1
        return self._tokens[self._next - 1].key

    def _expect(self, sign: str) -> None:
        if not self._take(sign):
            self._fail(f"'{sign}'")

    def _fail(self, wanted: str) -> NoReturn:
        found = self._peek()
        if found.kind == "end":
            raise InputError(f"it ends where {wanted} should follow")
        hint = f"; {NUMBER_HINT}" if found.key == "," else ""
        raise InputError(
            f"{at(found.place)} there is {quoted(found.written)}, and not {wanted}{hint}"
        )

    def _sum(self) -> Node:
        self._depth += 1
        if self._depth > MOST_NESTED:
            raise _TooDeep(f"{at(self._peek().place)} it is nested over {MOST_NESTED} deep")
        first = self._product()
        rest = []
        while sign := self._take("+", "-"):
            rest.append((sign, self._product()))
        self._depth -= 1
        return Chain(first, tuple(rest)) if rest else first

    def _product(self) -> Node:
        first = self._signed()
        rest = []
        while sign := self._take("*", "/"):
            rest.append((sign, self._signed()))
        return Chain(first, tuple(rest)) if rest else first

    def _signed(self, is_exponent: bool = False) -> Node:
        place = self._peek().place
        is_negative = False
        while sign := self._take("+", "-"):
            if sign == "-":
                is_negative = not is_negative
        value = self._value()
        if self._sees("^") and (is_negative or is_exponent):
            # Spreadsheets and mathematics disagree on -2^2, and on 2^3^2.
            raise InputError(f"{at(self._peek().place)} it can be read in two ways; add brackets")
        if self._take("^"):
            value = Call("^", (value, self._signed(is_exponent=True)), place)
        return Chain(Fraction(0), (("-", value),)) if is_negative else value

    def _value(self) -> Node:
        token = self._peek()
        if token.kind == "number":
            self._next += 1
            value: Node = Fraction(single(token.text, f"the number {at(token.place)}"))
        elif self._take("("):
            value = self._sum()
            self._expect(")")
        else:
            name = self._name()
            value = self._call(name) if token.kind == "word" and self._take("(") else name
        return Chain(value, (("/", Fraction(100)),)) if self._take("%") else value

    def _name(self) -> Name:
        first = last = self._peek()
        if first.kind == "quoted":
            self._next += 1
            return Name(first.text, first.place)
        if first.kind != "word":
            self._fail("a number, a column or a function")
        while self._peek().kind in ("word", "number"):
            last = self._peek()
            self._next = self._next + 1
        return Name(self._text[first.place : last.end], first.place)

    def _call(self, name: Name) -> Node:
        function = name.text.lower()
        if function == "if":
            return self._if()
        if function not in FUNCTIONS:
            raise InputError(
                f"{at(name.place)}, {quoted(name.text)} is no function; there are if, "
                f"{', '.join(FUNCTIONS)}, and a column with brackets in its name goes in quotes"
            )
        fewest, most = FUNCTIONS[function]
        arguments = [self._argument(most is None and function != "npv")]
        while self._take(","):
            self._look_at_comma()
            arguments.append(self._argument(most is None))
        self._expect(")")
        if len(arguments) < fewest or (most is not None and len(arguments) > most):
            raise InputError(f"{at(name.place)}, {function} cannot take {len(arguments)} arguments")
        if most is None and len(arguments) == 1 and isinstance(arguments[0], Name):
            raise InputError(
                f"{at(name.place)}, {function} works within each row, and not down a column; "
                "give it several values, or a range such as Y1:Y3"
            )
        return Call(function, tuple(arguments), name.place)

    def _look_at_comma(self) -> None:
        before, _, after = self._tokens[self._next - 2 : self._next + 1]
        written = self._text[before.place : after.end]
        if before.kind == after.kind == "number" and re.fullmatch(r"\d+,\d[\d.]*", written):
            self.tight_commas.append(Name(written, before.place))

    def _argument(self, may_be_a_range: bool) -> Node | ColumnRange:
        if may_be_a_range and self._is_a_range():
            first = self._heading()
            self._expect(":")
            return ColumnRange(first, self._heading())
        return self._sum()

    def _is_a_range(self) -> bool:
        signs = (each for each in self._tokens[self._next :] if each.kind in ("sign", "end"))
        return next(signs).text == ":"

    def _heading(self) -> Name:
        """At the end of a range, a year is a column too."""
        token = self._peek()
        if token.kind != "number":
            return self._name()
        self._next += 1
        return Name(token.text, token.place)

    def _if(self) -> If:
        parts = [[self._clause()]]
        joint = self._peek()
        while joint.kind == "word":
            self._next += 1
            if joint.key == "or":
                parts.append([])
            parts[-1].append(self._clause())
            joint = self._peek()
        self._expect(",")
        then = self._sum()
        self._expect(",")
        otherwise = self._sum()
        self._expect(")")
        return If(tuple(map(tuple, parts)), then, otherwise)

    def _clause(self) -> Clause:
        """Up to the next `and`, `or` or comma that is in no brackets."""
        first = self._next
        depth = 0
        while (token := self._peek()).kind != "end":
            is_joint = token.kind == "word" and token.key in ("and", "or")
            if not depth and (is_joint or self._sees(",", ")")):
                break
            if self._sees("("):
                depth += 1
            elif self._sees(")"):
                depth -= 1
            self._next += 1
        if self._next == first:
            self._fail("a condition")
        start, end = self._tokens[first].place, self._peek().place
        return Clause(self._text[start:end].strip(), start, self._comparison(start, end))

    def _comparison(self, start: int, end: int) -> tuple[Node, str, Node] | None:
        inner = _Parser(self._text[:end], start)
        inner._depth = self._depth
        try:
            left = inner._sum()
            sign = inner._take(*_COMPARISONS)
            return (left, sign, inner.whole()) if sign else None
        except _TooDeep:
            raise
        except InputError:
            return None
