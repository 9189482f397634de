"""Find a table's header, and the columns that hold profits, weights, names and capacity."""

from collections.abc import Sequence

import attrs

from metaknap.formats.options import Column, Options, Row
from metaknap.formats.tables import vocabulary
from metaknap.formats.tables.grid import HEADER_ROWS, Grid, cell, filled, is_blank
from metaknap.formats.tables.numerals import is_numeric
from metaknap.model.errors import InputError, quoted, suggestion

_SAMPLE = 50


@attrs.frozen
class Layout:
    header: list[str]  # Empty where the table has none.
    first_row: int
    profit: int
    weights: list[int]
    name: int | None
    capacities: list[int]

    @property
    def amounts(self) -> list[int]:
        return [self.profit, *self.weights]

    def title(self, column: int) -> str:
        heading = cell(self.header, column)
        return f"column {quoted(heading) if heading else column + 1}"


def header_index(grid: Grid, options: Options) -> int | None:
    """The first row that names two of the columns that are needed."""
    if grid.header is not None:
        return grid.header
    given = [options.profit_column, *options.weight_columns]
    names = {_key(name) for name in given if isinstance(name, str) and not name.isdigit()}
    for index, row in enumerate(grid.rows[:HEADER_ROWS]):
        texts = [value for value in filled(row[:2000]) if not is_numeric(value)]
        hits = [
            value
            for value in texts
            if _key(value) in names or vocabulary.role(value) in ("profit", "weight", "price")
        ]
        if len(hits) >= 2:
            return index
        if len(hits) == 1 and len(filled(row)) > 1 and _stands_over_numbers(grid, index, hits[0]):
            return index
    return None


def _stands_over_numbers(grid: Grid, index: int, heading: object) -> bool:
    column = list(grid.rows[index]).index(heading)
    below = next(filter(filled, grid.rows[index + 1 : index + _SAMPLE]), ())
    return is_numeric(cell(below, column)) and sum(map(is_numeric, filled(below))) > 1


def find_layout(grid: Grid, options: Options) -> Layout:
    index = header_index(grid, options)
    if index is None:
        index = _unnamed_header(grid, options)
    header = [] if index is None else [_text(value) for value in grid.rows[index]]
    first_row = _first_numeric_row(grid) if index is None else index + 1
    sample = list(filter(filled, grid.rows[first_row : first_row + 20 * _SAMPLE]))[:_SAMPLE]
    width = max(map(len, [header, *sample]))

    profit = (
        None if options.profit_column is None else _locate(options.profit_column, header, width)
    )
    weights = [_locate(column, header, width) for column in options.weight_columns]
    if len(set(weights)) < len(weights):
        raise InputError("the same --weight-column is given twice")
    if not header and (profit is None or not weights):
        raise InputError(
            "it has no header, so say which column is which, counting from 1, "
            "as in --profit-column 1 --weight-column 2"
        )
    by_role = _columns_by_role(header, sample, taken={profit, *weights})
    if profit is None:
        # A price is what an item is worth beside a weight, and what it costs beside a profit.
        likely = by_role["profit"] or (by_role["price"] if weights or by_role["weight"] else [])
        profit = _only(likely, "profit", header)
    if not weights:
        likely = by_role["weight"] or [column for column in by_role["price"] if column != profit]
        weights = _limited_by_row(grid, first_row, likely) or [_only(likely, "weight", header)]

    if options.name_column is not None:
        name: int | None = _locate(options.name_column, header, width)
    else:
        texts = [c for c in range(width) if c not in (profit, *weights) and _is_text(sample, c)]
        named = [c for c in by_role["name"] if c in texts] or texts or by_role["name"]
        name = min(named, key=lambda c: "name" not in _key(cell(header, c)), default=None)
    return Layout(header, first_row, profit, weights, name, by_role["capacity"])


def _text(value: object) -> str:
    return " ".join(str(value).split())


def _key(heading: object) -> str:
    return _text(heading).casefold()


def _first_numeric_row(grid: Grid) -> int:
    """The first row with a number in it, other than a title such as `Capacity, 50`."""
    for index, row in enumerate(grid.rows[:HEADER_ROWS]):
        values = filled(row)
        has_numbers = len(values) > 1 and any(map(is_numeric, values))
        if has_numbers and not vocabulary.is_capacity_label(values[0]):
            return index
    raise InputError("it has no rows of numbers, and is in no format that metaknap knows")


def _unnamed_header(grid: Grid, options: Options) -> int | None:
    """A row of several words just above the numbers, although none is a usual name."""
    above = [i for i in range(_first_numeric_row(grid)) if filled(grid.rows[i])]
    values = filled(grid.rows[above[-1]]) if above else []
    return above[-1] if len(values) > 1 and not any(map(is_numeric, values)) else None


def _locate(column: Column, header: list[str], width: int) -> int:
    if isinstance(column, str):
        for same in (_text, _key, vocabulary.words):
            matches = [c for c, name in enumerate(header) if same(name) == same(column) != []]
            if len(matches) > 1:
                positions = " or ".join(str(match + 1) for match in matches)
                raise InputError(
                    f"several columns are {quoted(column)}; give a position: {positions}"
                )
            if matches:
                return matches[0]
        if not (column.isascii() and column.isdigit()):
            hint = suggestion(column, filter(None, header)) if header else "give a position from 1"
            raise InputError(f"there is no column {quoted(column)}; {hint}")
    if not 1 <= int(column) <= width:
        raise InputError(f"there is no column {column}; positions run from 1 to {width}")
    return int(column) - 1


def _is_text(sample: Sequence[Row], column: int) -> bool:
    values = filled([cell(row, column) for row in sample])
    return 2 * sum(map(is_numeric, values)) < len(values)


def _columns_by_role(
    header: list[str], sample: Sequence[Row], taken: set[int | None]
) -> dict[str | None, list[int]]:
    roles: dict[str | None, list[int]] = {
        role: [] for role in ("profit", "weight", "price", "capacity", "name")
    }
    for column, heading in enumerate(header):
        role, values = vocabulary.role(heading), filled([cell(row, column) for row in sample])
        if "budget" in vocabulary.words(heading) and len(set(map(str, values))) > 1:
            role = "weight"  # Each project's own budget.
        if column not in taken:
            roles.setdefault(role, []).append(column)
    for role in ("profit", "weight", "price"):  # "Weight class" holds words, so "Weight" wins.
        numeric = [c for c in roles[role] if any(is_numeric(cell(row, c)) for row in sample)]
        roles[role] = numeric or roles[role]
    return roles


def _limited_by_row(grid: Grid, first_row: int, likely: list[int]) -> list[int]:
    """Several weight columns are meant where a row `Capacity` has a number under each."""
    for row in [*grid.rows[: first_row + 1], *grid.rows[-_SAMPLE:]] if len(likely) > 1 else []:
        is_full = not any(is_blank(cell(row, column)) for column in likely)
        if is_full and vocabulary.is_capacity_label(filled(row)[0]):
            return likely
    return []


def _only(columns: list[int], role: str, header: list[str]) -> int:
    if len(columns) == 1:
        return columns[0]
    if not columns:
        listed = ", ".join(quoted(heading) for heading in header[:12] if heading)
        raise InputError(
            f"no column of {listed} looks like the {role}; name it with --{role}-column"
        )
    listed = " and ".join(f"{quoted(header[c])} (column {c + 1})" for c in columns[:6])
    several = ", once for each constraint" if role == "weight" else ""
    raise InputError(f"the {role} could be {listed}; choose with --{role}-column{several}")
