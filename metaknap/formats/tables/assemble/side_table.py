"""A second file that a table's problem draws on: its bonuses, its bins, or shared elements."""

import contextlib
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from metaknap.errors import InputError, quoted
from metaknap.formats.options import Options, Row
from metaknap.formats.source import name_of
from metaknap.formats.syntax.matching import headings_named
from metaknap.formats.tables.cells.blocks import Block, find_block, is_unit_row
from metaknap.formats.tables.cells.column import Column
from metaknap.formats.tables.cells.grid import HEADER_ROWS, Grid, cell, filled, is_empty
from metaknap.formats.tables.cells.opening import open_table
from metaknap.formats.tables.cells.workbook import AmbiguousSheet
from metaknap.formats.tables.values.conversion import column_in_unit_of
from metaknap.formats.tables.values.numbers import AmbiguousNumber, Numbers, Style
from metaknap.formats.tables.values.numerals import is_amount, is_missing, is_numeric
from metaknap.instance.amounts import Amounts
from metaknap.kernels.numeric.arrays import Ints

_WITH_SHEET = re.compile(r"(.*\.(?:xlsx|xlsm|xls|ods)):([^:/\\]+)", re.IGNORECASE)


class SideTable:
    """Every row under its header counts. `positions` are those that are not empty.

    The header is the row that has most of the `headings`, if any are expected. A row of units
    may then follow it.
    """

    def __init__(self, source: Any, options: Options, headings: Sequence[str] = ()) -> None:
        self.file = name_of(source)
        self._decimal = options.decimal
        source, sheet = file_and_sheet(source)
        with self.naming_the_file():
            own = Options(decimal=options.decimal, sheet=sheet, weight_column=headings)
            self._grid, block = _find_entries(open_table(source, own), own, headings)
        rows = self._grid.rows
        self._first = block.first_row
        self._units: Row = ()
        if headings and self._first < len(rows) and _holds_units(rows[self._first]):
            self._units = rows[self._first]
            self._first += 1
        self.header = self._grid.headings(block.header)
        self.positions = np.flatnonzero([not is_empty(row) for row in rows[self._first :]])
        self._rows = [rows[self._first + position] for position in self.positions.tolist()]
        self.width = max(map(len, [self.header, *self._rows[:50]]))
        self._check_widths()

    @contextlib.contextmanager
    def naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except AmbiguousSheet as error:
            hint = f"choose as in '{self.file}:SHEET'"
            raise InputError(f"{self.file}: {error.cause}; {hint}") from None
        except AmbiguousNumber as error:
            raise AmbiguousNumber(f"{self.file}: {error.cause}") from None
        except InputError as error:
            raise InputError(f"{self.file}: {error}") from None

    def _check_widths(self) -> None:
        if not self._grid.delimiter or not self._rows:
            return
        width = len(self.header) or len(self._rows[0])
        for number, row in enumerate(self._rows):
            if len(row) > width and filled(row[width:]):
                raise InputError(f"{self.place(number)} has {len(row)} cells, not {width}")

    def place(self, number: int) -> str:
        """Of the row that is this one among `positions`."""
        return f"{self.file}, {self._grid.place(self._first + int(self.positions[number]))}"

    def rows_above(self) -> list[tuple[str, Row]]:
        """The header and the titles of two cells or more, each with its place."""
        rows = enumerate(self._grid.rows[: self._first])
        wide = [(index, row) for index, row in rows if len(filled(row)) > 1]
        return [(f"{self.file}, {self._grid.place(index)}", row) for index, row in wide]

    def texts(self, column: int) -> list[str]:
        return [str(cell(row, column)).strip() for row in self._rows]

    def cells(self, column: int) -> list[Any]:
        return [cell(row, column) for row in self._rows]

    def is_numeric(self, column: int) -> bool:
        sample = (cell(row, column) for row in self._rows[:50])
        cells = [value for value in sample if is_amount(value) or not is_missing(value)]
        return 2 * sum(map(is_amount, cells)) > len(cells)

    def _column(self, column: int) -> Column:
        heading = cell(self.header, column)
        title = f"column {quoted(heading) if heading else column + 1}"
        unit = str(cell(self._units, column)).strip(" ([-])")
        if unit:
            heading = f"{heading} ({unit})"
        return Column(self._grid, self._first, column, heading, title)

    def numbers(
        self, column: int, among: Ints, notes: list[str], beside: Iterable[int] = ()
    ) -> Numbers:
        """The columns `beside` it may show the decimal mark, if it does not."""
        positions = self.positions[among]
        cells = self._column(column)
        marks = cells.marks(self.positions)
        if not marks:
            marks = marks.union(*(self._column(other).marks(self.positions) for other in beside))
        style = Style(self._decimal, marks, self._grid.delimiter == ";")
        with self.naming_the_file():
            for position, fault in cells.faults(positions, style).items():
                raise InputError(f"{cells.where(position)}: the amount {fault}")
            return cells.read(positions, style, notes)

    def in_unit_of(self, numbers: Numbers, target: Numbers, title: str) -> Amounts:
        with self.naming_the_file():
            return column_in_unit_of(numbers, target, title)


def _holds_units(row: Row) -> bool:
    return is_unit_row(row) and not is_numeric(row[0])


def _find_entries(grid: Grid, options: Options, headings: Sequence[str]) -> tuple[Grid, Block]:
    def rank(index: int) -> tuple[int, bool]:
        cells = filled(grid.rows[index])
        return sum(bool(headings_named(each, cells)) for each in headings), len(cells) > 1

    if headings and grid.header is None and grid.rows:
        header = max(range(min(len(grid.rows), HEADER_ROWS)), key=rank)
        n_named, _ = rank(header)
        if n_named:
            return grid, Block(header, header + 1)
    grid, block = find_block(grid, options)
    return grid, _with_first_entries(grid, block)


def _with_first_entries(grid: Grid, block: Block) -> Block:
    """An entry that lacks its amount is a row of words above the numbers, as a header is."""
    if grid.header is not None:
        return block
    below = grid.rows[block.first_row : block.first_row + HEADER_ROWS]
    first_with_numbers = next((row for row in below if any(map(is_numeric, row))), ())
    columns = [column for column, value in enumerate(first_with_numbers) if is_numeric(value)]

    def heads_the_amounts(index: int) -> bool:
        row = grid.rows[index]
        return len(filled(row)) > 1 and not all(is_missing(cell(row, c)) for c in columns)

    if not columns or (block.header is not None and heads_the_amounts(block.header)):
        return block
    for index in reversed(range(block.first_row)):
        if heads_the_amounts(index) and not any(map(is_numeric, grid.rows[index])):
            return Block(index, index + 1)
    return block


def file_and_sheet(source: Any) -> tuple[Any, str | None]:
    """`plan.xlsx:Tools` is one sheet of a workbook."""
    match = _WITH_SHEET.fullmatch(source) if isinstance(source, str) else None
    return (match[1], match[2]) if match else (source, None)
