"""A parser of the CPLEX LP format, for linear programs."""

import re
from decimal import Decimal

from metaknap.errors import InputError, quoted
from metaknap.formats.programs.lp_tokens import LpToken, LpTokens
from metaknap.formats.programs.model import (
    INFINITY,
    ONE,
    ZERO,
    FileModel,
    FileRow,
    FileVariable,
    LineError,
)
from metaknap.formats.programs.numerals import read_limit, read_number
from metaknap.instance.amounts import EXACT

_COMMENT = re.compile(r"\\.*")
_EMPTY_QUADRATIC = re.compile(r"(?:\+ *)?\[ *\] */ *2\b")
_COLON_ON_A_LATER_LINE = re.compile(r"(?<=\S)([ \t]*+\n\s*+):")
_SECTIONS = {
    **dict.fromkeys(["max", "maximize", "maximise", "maximum"], "maximize"),
    **dict.fromkeys(["min", "minimize", "minimise", "minimum"], "minimize"),
    **dict.fromkeys(["subject to", "such that", "st", "st.", "s.t", "s.t."], "constraints"),
    **dict.fromkeys(["bound", "bounds"], "bounds"),
    **dict.fromkeys(["gen", "general", "generals", "integer", "integers"], "general"),
    **dict.fromkeys(["bin", "binary", "binaries"], "binary"),
    **dict.fromkeys(["semi", "semis", "semi-continuous"], "semi-continuous variables"),
    "sos": "SOS constraints",
    "end": "end",
}
_COMPARISONS = {
    **dict.fromkeys(["<", "<=", "=<"], "<="),
    **dict.fromkeys([">", ">=", "=>"], ">="),
    **dict.fromkeys(["=", "=="], "="),
}
_MIRRORED = {"<=": ">=", ">=": "<=", "=": "="}
_INFINITIES = "inf", "infinity"


def parse_lp(text: str) -> FileModel:
    text = _COMMENT.sub("", text)
    text = _EMPTY_QUADRATIC.sub("", text)
    text = _COLON_ON_A_LATER_LINE.sub(r":\1", text)
    last_word = "".join(text.rsplit(maxsplit=1)[-1:])
    if last_word.endswith(";"):
        raise InputError("it is in lp_solve's dialect, which is not read; save it as MPS")
    if last_word.lower() != "end":
        raise InputError("it does not end with END; is it truncated?")
    return _LpParser(LpTokens(text)).parse()


class _LpParser:
    def __init__(self, tokens: LpTokens) -> None:
        self._tokens = tokens
        self._model = FileModel()
        self._indices: dict[str, int] = {}
        self._binaries: list[FileVariable] = []
        self._has_objective = False
        self._heading_column = 0

    def parse(self) -> FileModel:
        tokens = self._tokens
        while (section := self._section()) != "end":
            if section is None:
                raise tokens.unexpected("+, - or a section such as Maximize or Subject To")
            heading = tokens.take()
            self._heading_column = heading.column
            if section in ("maximize", "minimize"):
                self._read_objective(heading, minimize=section == "minimize")
                continue
            while self._section() is None:
                self._read_statement(section)
        tokens.take()
        tokens.expect("stop", "nothing after END")
        for variable in self._binaries:  # Last, as their bounds may follow their section.
            variable.make_binary()
        return self._model

    def _section(self) -> str | None:
        """The section that the current token opens. A variable may have a section's name."""
        token, following = self._tokens.current, self._tokens.following
        if token.kind == "stop":
            raise LineError(token.line, "END comes in the middle of a statement")
        if token.kind == "heading":
            words = token.text.lower().rstrip(":").split()
            return _SECTIONS[" ".join(words)]
        if token.kind != "name" or following.kind == "comparison":
            return None
        if token.text in self._indices and following.kind != "stop":
            is_placed_as_heading = token.starts_line and token.column <= self._heading_column
            if not is_placed_as_heading:
                return None
        return _SECTIONS.get(token.text.lower())

    def _read_statement(self, section: str) -> None:
        if section == "constraints":
            self._read_constraint()
        elif section == "bounds":
            self._read_bound()
        elif section == "general":
            name = self._tokens.expect("name", "a variable")
            self._variable(name).is_integer = True
        elif section == "binary":
            name = self._tokens.expect("name", "a variable")
            self._binaries.append(self._variable(name))
        else:
            raise LineError(self._tokens.current.line, f"{section} are not supported")

    def _read_objective(self, heading: LpToken, minimize: bool) -> None:
        if self._has_objective:
            raise LineError(heading.line, "there is a second objective")
        self._has_objective = True
        self._model.minimize = minimize
        self._read_label()
        costs, self._model.offset = self._read_sum()
        for index, cost in costs.items():
            self._model.variables[index].cost = cost

    def _read_constraint(self) -> None:
        row = FileRow("", line=self._tokens.current.line)
        # A row's name is in the JSON of a result, where one with no label is called as in HiGHS.
        row.name = self._read_label() or f"HiGHS_R{len(self._model.rows)}"
        row.coefficients, constant = self._read_sum()
        comparison = self._read_comparison("+, - or a comparison such as <=")
        limit = EXACT.subtract(self._read_limit(), constant)
        after = self._tokens.current
        if not (after.starts_line or after.kind == "label" or self._section()):
            cause = f"{quoted(after.text)} follows the right-hand side, which must be one number"
            raise LineError(after.line, cause)
        if comparison != "<=":
            row.at_least = limit
        if comparison != ">=":
            row.at_most = limit
        self._model.rows.append(row)

    def _read_bound(self) -> None:
        """One of `x <= 5`, `1 <= x`, `1 <= x <= 5`, `x = 2` and `x free`."""
        tokens = self._tokens
        if tokens.current.kind == "name" and tokens.current.text.lower() not in _INFINITIES:
            name = tokens.take()
            if tokens.current.text.lower() == "free":
                tokens.take()
                self._set_bound(name, ">=", -INFINITY)
                self._set_bound(name, "<=", INFINITY)
                return
        else:
            limit = self._read_limit()
            comparison = self._read_comparison("a comparison such as <=")
            name = tokens.expect("name", "a variable")
            self._set_bound(name, _MIRRORED[comparison], limit)
            if tokens.current.kind != "comparison":
                return
        comparison = self._read_comparison("a comparison such as <=, or 'free'")
        self._set_bound(name, comparison, self._read_limit())

    def _set_bound(self, name: LpToken, comparison: str, limit: Decimal) -> None:
        variable = self._variable(name)
        variable.line = name.line
        if comparison != "<=":
            variable.lower = limit
        if comparison != ">=":
            variable.upper = limit

    def _read_sum(self) -> tuple[dict[int, Decimal], Decimal]:
        """Each variable's coefficient, and the constant."""
        tokens = self._tokens
        coefficients: dict[int, Decimal] = {}
        constant = ZERO
        has_term = tokens.current.kind in ("sign", "number") or self._is_at_variable()
        while has_term:
            is_negative = self._read_signs()
            value = ONE
            if tokens.current.kind == "number":
                number = tokens.take()
                value = read_number(number.text, number.line)
                if tokens.current.text == "*" and tokens.following.kind == "name":
                    tokens.take()
            elif not self._is_at_variable():
                raise tokens.unexpected("a number or a variable")
            if is_negative:
                value = value.copy_negate()
            if self._is_at_variable():
                index = self._index(tokens.take())
                coefficients[index] = EXACT.add(coefficients.get(index, ZERO), value)
            else:
                constant = EXACT.add(constant, value)
            has_term = tokens.current.kind == "sign"
        return coefficients, constant

    def _is_at_variable(self) -> bool:
        """Within a sum, where only the first word of a line can open a section."""
        token = self._tokens.current
        if token.kind != "name":
            return False
        return not token.starts_line or self._section() is None

    def _read_label(self) -> str:
        if self._tokens.current.kind != "label":
            return ""
        return self._tokens.take().text

    def _read_signs(self) -> bool:
        """Whether they make what follows negative. Some writers put `+ -3 x`."""
        is_negative = False
        while self._tokens.current.kind == "sign":
            if self._tokens.take().text == "-":
                is_negative = not is_negative
        return is_negative

    def _read_comparison(self, wanted: str) -> str:
        return _COMPARISONS[self._tokens.expect("comparison", wanted).text]

    def _read_limit(self) -> Decimal:
        is_negative = self._read_signs()
        token = self._tokens.current
        if token.kind != "number" and token.text.lower() not in _INFINITIES:
            raise self._tokens.unexpected("a number")
        self._tokens.take()
        limit = read_limit(token.text, token.line)
        return limit.copy_negate() if is_negative else limit

    def _index(self, name: LpToken) -> int:
        if name.text not in self._indices:
            self._indices[name.text] = len(self._indices)
            self._model.variables.append(FileVariable(name.text, line=name.line))
        return self._indices[name.text]

    def _variable(self, name: LpToken) -> FileVariable:
        return self._model.variables[self._index(name)]
