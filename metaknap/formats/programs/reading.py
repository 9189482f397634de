"""An instance from an LP or MPS file, if each of its variables is an integer or is fixed."""

import re
from decimal import Decimal

import attrs

from metaknap.errors import InputError, quoted
from metaknap.formats.programs.items import VariableItem, items_of
from metaknap.formats.programs.lp import parse_lp
from metaknap.formats.programs.model import INFINITY, ONE, ZERO, FileModel, FileRow, LineError
from metaknap.formats.programs.mps import parse_mps
from metaknap.instance.amounts import EXACT
from metaknap.instance.instance import Instance, revised
from metaknap.instance.requirement import Requirement
from metaknap.instance.size_limits import MAX_CONSTRAINTS, check_requirements, check_size

# They see only a file's start, which a long objective or a long list of rows may fill.
_LP_SENSE = r"(?:\s|\\.*)*+(?:max|min)(?:imi[sz]e|imum)?(?=\s)"
_LP_SECTION = r"(?s:.*?)^[ \t]*(?:subject to|such that|s\.?t\.?)\s"
_LP_OBJECTIVE = r"\s+(?:[^\s:,;]+ *:)?(?:\s*[-+]?[ \d.]*+[a-z_]\S*\s+(?=[-+]\s*\w)){3}"
_MPS_START = r"(?:\s|\*.*)*+(?:NAME|OBJSENSE|OBJSEN|OBJNAME|(?=ROWS\s))\b"
_MPS_ROWS = r"(?s:.*?)^[ \t]*ROWS[ \t]*$(?:\s|\*.*)*+[NLGE][ \t]+\S"
SIGNATURES = {
    "lp": re.compile(f"{_LP_SENSE}(?:{_LP_OBJECTIVE}|{_LP_SECTION})", re.M | re.IGNORECASE),
    "mps": re.compile(_MPS_START + _MPS_ROWS, re.M | re.IGNORECASE),
}


def read_program(text: str, format: str, name: str, notes: list[str]) -> Instance:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    model = parse_lp(text) if format == "lp" else parse_mps(text, notes)
    if not model.variables:
        raise InputError("it has no variables")
    check_size(len(model.variables))
    check_requirements(len(model.rows), sum(len(row.coefficients) for row in model.rows))
    return _instance_of(model, name, notes)


def _instance_of(model: FileModel, name: str, notes: list[str]) -> Instance:
    items: list[VariableItem] = []
    profits: list[Decimal] = []
    spans: list[range] = []  # The items of each variable.
    for variable in model.variables:
        own = items_of(variable)
        spans.append(range(len(items), len(items) + len(own)))
        items += own
        profits += [EXACT.multiply(variable.cost, item.step) for item in own]
    negative = next((item.name for item in items if item.step == -ONE), None)
    if negative:
        notes.append(f"A variable below 0 is shown as copies of its negative: {quoted(negative)}.")

    rows = [_over_items(row, items, spans) for row in model.rows if _has_limit(row)]
    capacities: list[FileRow] = []
    require: list[Requirement] = []
    for row in rows:
        if len(capacities) < MAX_CONSTRAINTS and _is_capacity(row, len(items)):
            capacities.append(row)
        else:
            require.append(_requirement(row))
    require += _bound_requirements(items, spans)
    if model.offset:
        require.append(Requirement({len(items): 1}, at_least=1, name="the objective's constant"))
        items.append(VariableItem("(constant)", ONE, 1, 1))
        profits.append(model.offset)

    check_size(len(items), len(capacities))
    instance = Instance(
        profits,
        [_in_full(row, len(items)) for row in capacities] or None,
        [row.at_most for row in capacities] or None,
        names=[item.name for item in items],
        name=name,
        quantities=[item.most for item in items],
        require=require,
        minimize=model.minimize,
    )
    return revised(instance, labels=tuple(row.name for row in capacities))


def _has_limit(row: FileRow) -> bool:
    if row.at_least == INFINITY or row.at_most == -INFINITY:
        raise LineError(row.line, f"the row {quoted(row.name)} asks for an infinite total")
    return row.at_least.is_finite() or row.at_most.is_finite()


def _over_items(row: FileRow, items: list[VariableItem], spans: list[range]) -> FileRow:
    amounts = {}
    for variable, coefficient in sorted(row.coefficients.items()):
        if coefficient:
            for index in spans[variable]:
                amounts[index] = EXACT.multiply(coefficient, items[index].step)
    return attrs.evolve(row, coefficients=amounts)


def _is_capacity(row: FileRow, n_items: int) -> bool:
    """Whether it only caps a total of amounts that most items have, none of them negative."""
    if row.at_least.is_finite() or row.at_most < 0:
        return False
    return 2 * len(row.coefficients) > n_items and min(row.coefficients.values()) > 0


def _in_full(row: FileRow, n_items: int) -> list[Decimal]:
    return [row.coefficients.get(index, ZERO) for index in range(n_items)]


def _requirement(row: FileRow) -> Requirement:
    at_least = row.at_least if row.at_least.is_finite() else None
    at_most = row.at_most if row.at_most.is_finite() else None
    return Requirement(row.coefficients, at_least=at_least, at_most=at_most, name=row.name)


def _bound_requirements(items: list[VariableItem], spans: list[range]) -> list[Requirement]:
    require = []
    for span in spans:
        first = items[span.start]
        if len(span) == 2:
            name = f"signs of {first.name}"
            require.append(Requirement(dict.fromkeys(span, 1), at_most=1, name=name, once=True))
        elif first.least > 0:
            is_count = first.step.copy_abs() == ONE
            name = first.name if is_count else f"({first.name})"
            require.append(Requirement({span.start: 1}, at_least=first.least, name=name))
    return require
