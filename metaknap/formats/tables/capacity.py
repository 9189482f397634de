"""Find a table's capacities: given by the user, in a column, or in a row such as `Budget: 500`."""

import contextlib
import re
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from metaknap.formats.options import Options
from metaknap.formats.tables import numerals, vocabulary
from metaknap.formats.tables.body import Body
from metaknap.formats.tables.columns import ColumnReader
from metaknap.formats.tables.grid import Grid, cell, filled
from metaknap.formats.tables.layout import Layout
from metaknap.model.errors import InputError, quoted

_LABELLED = re.compile(
    r"(?P<label>[^:=]*?)(?: (?:19|20)\d\d(?=\s*[:=]))?\s*"
    r"(?:(?P<sign>[:=])\s*|\s(?=\W?\d))(?P<value>[^:=]+)"
)
_SCALE = re.compile(r"000|thousand|million|^[$€£] ?(k|m|bn)$|^(k|m|t|bn) ?([$€£]|eur|usd)$|^k$")
_YEAR = re.compile(r"(19|20)\d\d")


class Statement(NamedTuple):
    """Somewhere that the file states a capacity."""

    value: Any
    label: str
    where: str
    column: int | None = None  # The weight column that it stands under.


def find_capacities(
    grid: Grid,
    layout: Layout,
    body: Body,
    reader: ColumnReader,
    units: list[str],
    options: Options,
    notes: list[str],
) -> Any:
    if options.capacity is not None:
        with contextlib.suppress(InputError):
            for statement in _statements(grid, layout, body)[:5]:
                notes.append(f"{_cite(statement)} is not used, because --capacity is given.")
        return _given(options, reader)
    statements = _statements(grid, layout, body)
    for statement in statements:
        if not any(_is_about(statement, column, layout) for column in layout.weights):
            if not options.weight_columns:
                raise InputError(
                    f"{_cite(statement)} seems to limit another column than "
                    f"{layout.title(layout.weights[0])}; choose with --weight-column, once for each"
                )
            notes.append(f"{_cite(statement)} is not used: it seems to limit another column.")
    capacities = []
    for column, unit in zip(layout.weights, units, strict=True):
        found = {
            _read(
                statement, reader, unit or vocabulary.unit(cell(layout.header, column))
            ): statement
            for statement in statements
            if _is_about(statement, column, layout)
        }
        if not found:
            about = f" for {layout.title(column)}" if len(layout.weights) > 1 else ""
            raise InputError(f"no capacity{about} can be read from it; give it with --capacity")
        if len(found) > 1:
            both = " and ".join(f"{value} in {s.where}" for value, s in list(found.items())[:2])
            raise InputError(f"the capacity is both {both}; choose with --capacity")
        ((capacity, statement),) = found.items()
        notes.append(f"The capacity {capacity:f} is from {statement.where}.")
        capacities.append(capacity)
    return capacities


def _statements(grid: Grid, layout: Layout, body: Body) -> list[Statement]:
    return [*_in_rows(grid, layout, body), *_in_columns(grid, layout, body)]


def _cite(statement: Statement) -> str:
    return f"{quoted(statement.label)} of {quoted(statement.value)} in {statement.where}"


def _given(options: Options, reader: ColumnReader) -> Any:
    capacity = options.capacity
    if isinstance(capacity, Mapping):
        if set(options.weight_columns) != set(capacity):
            raise InputError("the capacities and --weight-column name different columns")
        capacity = [capacity[key] for key in options.weight_columns]
    return (
        [*map(reader.given, capacity)]
        if isinstance(capacity, list | tuple)
        else reader.given(capacity)
    )


def _read(statement: Statement, reader: ColumnReader, weight_unit: str) -> Decimal:
    capacity, unit = reader.single(statement.value, statement.where)
    unit = unit or vocabulary.unit(statement.label)
    is_scaled = any(map(_SCALE.search, (unit, weight_unit)))
    is_comparable = {unit, weight_unit} <= numerals.UNITS or unit == "%" or is_scaled
    if is_comparable and unit.removesuffix("s") != weight_unit.removesuffix("s"):
        raise InputError(
            f"{statement.where}: the capacity is in {quoted(unit)} and the weights in "
            f"{quoted(weight_unit)}; "
            "give it in their unit with --capacity"
        )
    return capacity


def _is_about(statement: Statement, column: int, layout: Layout) -> bool:
    """`Max hours` is about the column `Hours`, and a bare `Capacity` about the only one."""
    if statement.column is not None:
        return statement.column == column
    said = {word.removesuffix("s") for word in vocabulary.words(statement.label)}
    said |= {"cost", "price"} if "budget" in said else set()
    named = [
        other
        for other, heading in enumerate(layout.header)
        if vocabulary.role(heading) in ("weight", "price") or other in layout.weights
        if other != layout.profit
        and said & {word.removesuffix("s") for word in vocabulary.words(heading)}
    ]
    return column in named or (not named and len(layout.weights) == 1)


def _in_rows(grid: Grid, layout: Layout, body: Body) -> Iterator[Statement]:
    for index in body.asides:
        row, where = grid.rows[index], grid.place(index)
        values = filled(row)
        if len(layout.weights) > 1 and values and vocabulary.is_capacity_label(values[0]):
            under = [c for c in layout.weights if numerals.is_numeric(cell(row, c))]
            if under == layout.weights:
                yield from (Statement(row[c], str(values[0]), where, c) for c in under)
                continue
        # A delimiter may have cut "Budget: 1,500" in two, so the whole line is tried first.
        statement = _in_text(grid.delimiter.join(map(str, values)), where)
        yield from [statement] if statement else _in_cells(values, where)


def _in_cells(values: list[Any], where: str) -> Iterator[Statement]:
    for position, value in enumerate(values):
        if statement := _in_text(str(value), where):
            yield statement
        elif vocabulary.is_capacity_label(value) and position + 1 < len(values):
            following = values[position + 1 : position + 3]
            if len(following) > 1 and all(map(numerals.is_numeric, following)):
                raise InputError(f"{where} has several numbers for a capacity; give --capacity")
            if numerals.is_numeric(following[0]):
                yield Statement(following[0], str(value), where)


def _in_text(text: str, where: str) -> Statement | None:
    match = _LABELLED.fullmatch(text.strip().lstrip("# ")) if len(text) < 200 else None
    if not match or not vocabulary.is_capacity_label(match["label"]):
        return None
    value = match["value"].strip()
    if not numerals.is_numeric(value) or value[0] in ",;":
        return None
    if not match["sign"] and _YEAR.fullmatch(value):  # The title "Budget 2026".
        return None
    return Statement(value, match["label"], where)


def _in_columns(grid: Grid, layout: Layout, body: Body) -> Iterator[Statement]:
    for column in layout.capacities:
        values = filled(list(dict.fromkeys(grid.column(body.items, column))))
        if not values and numerals.is_numeric(beside := cell(layout.header, column + 1)):
            values = [beside]  # "Capacity | 50", typed to the right of the header.
        for value in values[:100]:
            yield Statement(value, layout.header[column], layout.title(column))
