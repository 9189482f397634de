"""The text of an LP or MPS file, in the dialect that CBC, GLPK and HiGHS all read alike.

Each variable of the model is an integer from 0 to a finite bound, and it has no constant.
"""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import NamedTuple

from metaknap.formats.programs.model import ONE, ZERO, FileModel
from metaknap.formats.programs.mps import NEGATED_COMMENT
from metaknap.formats.programs.numerals import spell_number

_LINE_WIDTH = 100
_ROW_KINDS = {"<=": "L", ">=": "G", "=": "E"}


class _Constraint(NamedTuple):
    name: str
    coefficients: dict[int, Decimal]
    comparison: str
    limit: Decimal


def _constraints(model: FileModel) -> list[_Constraint]:
    """A range becomes two, since LP has no ranges, and those of MPS cannot be empty."""
    constraints = []
    for row in model.rows:
        name, coefficients = row.name, row.coefficients
        if row.at_least == row.at_most:
            constraints.append(_Constraint(name, coefficients, "=", row.at_most))
        elif row.at_least.is_finite() and row.at_most.is_finite():
            constraints.append(_Constraint(f"{name}lo", coefficients, ">=", row.at_least))
            constraints.append(_Constraint(f"{name}up", coefficients, "<=", row.at_most))
        elif row.at_least.is_finite():
            constraints.append(_Constraint(name, coefficients, ">=", row.at_least))
        elif row.at_most.is_finite():
            constraints.append(_Constraint(name, coefficients, "<=", row.at_most))
    # GLPK refuses an LP file with no constraint.
    return constraints or [_Constraint("always", {0: ONE}, ">=", ZERO)]


def lp_lines(model: FileModel) -> Iterator[str]:
    names = [variable.name for variable in model.variables]
    # Costs of 0 are written too, since a reader numbers the variables as it meets them.
    costs = {index: variable.cost for index, variable in enumerate(model.variables)}
    yield "Minimize" if model.minimize else "Maximize"
    yield from _wrapped(["obj:", *_terms(costs, names)])
    yield "Subject To"
    for name, coefficients, comparison, limit in _constraints(model):
        terms = _terms(coefficients or {0: ZERO}, names)
        yield from _wrapped([f"{name}:", *terms, f"{comparison} {spell_number(limit)}"])
    yield "Bounds"
    for variable in model.variables:
        yield f" 0 <= {variable.name} <= {spell_number(variable.upper)}"
    yield "General"
    yield from _wrapped(names)
    yield "End"


def _terms(coefficients: dict[int, Decimal], names: list[str]) -> Iterator[str]:
    for index, coefficient in coefficients.items():
        sign = "-" if coefficient < 0 else "+"
        yield f"{sign} {spell_number(coefficient.copy_abs())} {names[index]}"


def _wrapped(parts: Iterable[str]) -> Iterator[str]:
    line = ""
    for part in parts:
        if line and len(line) + len(part) >= _LINE_WIDTH:
            yield line
            line = ""
        line += f" {part}"
    yield line


def mps_lines(model: FileModel) -> Iterator[str]:
    """Always a minimisation, since CBC ignores OBJSENSE and GLPK refuses it."""
    constraints = _constraints(model)
    if not model.minimize:
        yield NEGATED_COMMENT
        yield "* Minimise it, and change the sign of the optimum."
    yield "NAME metaknap FREE"  # Without FREE, CBC looks for fixed columns in short lines.
    yield "ROWS"
    yield " N obj"
    for constraint in constraints:
        yield f" {_ROW_KINDS[constraint.comparison]} {constraint.name}"
    yield "COLUMNS"
    yield " MARKER 'MARKER' 'INTORG'"
    yield from _column_lines(model, constraints)
    yield " MARKER 'MARKER' 'INTEND'"
    yield "RHS"
    for constraint in constraints:
        yield f" RHS {constraint.name} {spell_number(constraint.limit)}"
    yield "BOUNDS"
    for variable in model.variables:
        yield f" UP BOUND {variable.name} {spell_number(variable.upper)}"
    yield "ENDATA"


def _column_lines(model: FileModel, constraints: list[_Constraint]) -> Iterator[str]:
    columns = []
    for variable in model.variables:
        cost = variable.cost if model.minimize else variable.cost.copy_negate()
        columns.append([("obj", cost)])
    for constraint in constraints:
        for index, coefficient in constraint.coefficients.items():
            columns[index].append((constraint.name, coefficient))
    for variable, entries in zip(model.variables, columns, strict=True):
        for row_name, value in entries:
            yield f" {variable.name} {row_name} {spell_number(value)}"
