"""Rows of cells, whatever file they came from."""

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from operator import itemgetter
from typing import Any, NamedTuple

import attrs

from metaknap.errors import InputError
from metaknap.formats.options import Row
from metaknap.formats.tables.values import units
from metaknap.instance.size_limits import MAX_ITEMS

HEADER_ROWS = 200  # How far down the header is looked for.
MAX_CELLS = 100_000_000

_RULE = re.compile(r"(?=.*[-=_`─-╿]{2})[-=_`+|:─-╿ ]*|```\w+")
_MOST_SPANS = 20
_PLURALS = {"row": "rows", "column": "columns", "entry": "entries"}


class NumberFormat(NamedTuple):
    """What a workbook's format says of the number that a cell stores."""

    unit: str = ""
    is_percent: bool = False  # It stores 0.05 and shows 5%.
    divides: bool = False  # It stores 12,000 and shows 12.
    is_unclear: bool = False  # It divides, no scale such as `k` says so, and the unit is unknown.


PLAIN_FORMAT = NumberFormat()


@attrs.frozen
class Grid:
    """A cell is text as typed, or a number where the file itself says that it is one."""

    format: str
    rows: Sequence[Row]
    delimiter: str = ""  # Set only where a stray one could have shifted cells.
    header: int | None = None  # Set where the format marks its header, as JSON does.
    numbers: Sequence[int] | None = None  # What its owner calls each row, unless from 1.
    noun: str = "row"
    hidden: frozenset[int] = frozenset()
    merged: frozenset[tuple[int, int]] = frozenset()  # Cells that show the value of one above.
    spanning: frozenset[tuple[int, int]] = frozenset()  # Those merged with the one to their right.
    formats: Mapping[tuple[int, int], NumberFormat] = attrs.field(factory=dict)

    def number_format(self, first_row: int, column: int) -> NumberFormat:
        """That of the first few cells from this row down, where they have one."""
        for row in range(first_row, first_row + 3):
            if (row, column) in self.formats:
                return self.formats[row, column]
        return PLAIN_FORMAT

    def as_shown(self, index: int) -> Row:
        """A row outside the table, whose numbers have no heading to give their unit."""
        row = list(self.rows[index])
        if not self.formats:
            return row
        for column, value in enumerate(row):
            unit = self.formats.get((index, column), PLAIN_FORMAT).unit
            if unit and units.parse(unit) and not isinstance(value, str):
                row[column] = f"{unmistakable(value)} {unit}"
        return row

    def headings(self, header: int | None) -> list[str]:
        row = () if header is None else self.rows[header]
        return [" ".join(str(value).split()) for value in row]

    def column(self, indices: Sequence[int], column: int) -> list[Any]:
        if isinstance(indices, range) and len(indices):
            rows = self.rows[indices[0] : indices[-1] + 1]
        else:
            rows = [self.rows[index] for index in indices]
        try:
            return list(map(itemgetter(column), rows))
        except IndexError:
            return [cell(row, column) for row in rows]

    def number(self, index: int) -> int:
        return index + 1 if self.numbers is None else self.numbers[index]

    def place(self, *indices: int) -> str:
        """Such as `row 3`, or `rows 1-2,9`."""
        if self.number(indices[0]) < 1:
            return "the top level"
        noun = _PLURALS[self.noun] if len(indices) > 1 else self.noun
        spans = self.spans(indices)
        more = f" and others, {len(indices):,} in all" if len(spans) > _MOST_SPANS else ""
        return f"{noun} {','.join(spans[:_MOST_SPANS])}{more}"

    def spans(self, indices: Iterable[int]) -> list[str]:
        runs: list[list[int]] = []
        for number in sorted(map(self.number, indices)):
            if runs and number == runs[-1][-1] + 1:
                runs[-1].append(number)
            else:
                runs.append([number])
        return [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]

    def transposed(self) -> "Grid":
        check_extent(0, len(self.rows) * max(map(len, self.rows)))
        rows: list[Row] = [*itertools.zip_longest(*self.rows, fillvalue="")]
        merged = frozenset((column, row) for row, column in self.merged)
        return Grid(self.format, rows, noun="column", merged=merged)


def cell(row: Row, column: int) -> Any:
    return row[column] if column < len(row) else ""


def is_blank(value: Any) -> bool:
    return isinstance(value, str) and not value.strip()


def filled(row: Row) -> list[Any]:
    return [value for value in row if not is_blank(value)]


def is_empty(row: Row) -> bool:
    """Whether it is blank, or only a line drawn across the table."""
    return all(isinstance(value, str) and _RULE.fullmatch(value) for value in filled(row))


def unmistakable(number: Any) -> str:
    """A fourth decimal keeps 1.234 from looking like a thousand."""
    text = f"{Decimal(number):f}"
    return f"{text}0" if len(text.partition(".")[2]) == 3 else text


def check_extent(rows: int, cells: int) -> None:
    if rows > MAX_ITEMS + HEADER_ROWS:
        raise InputError(f"{rows:,} rows is past the limit of {MAX_ITEMS:,} items")
    if cells > MAX_CELLS:
        raise InputError(f"{cells:,} cells is past the limit of {MAX_CELLS:,}")
