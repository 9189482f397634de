"""A second file that a table's problem draws on: its bonuses, or the elements that items share."""

import contextlib
import re
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any

import attrs
import numpy as np

from metaknap.errors import InputError, quoted
from metaknap.formats.options import Options, Row
from metaknap.formats.source import decode, load, name_of
from metaknap.formats.tables.cells import delimited, frame, json_table, workbook
from metaknap.formats.tables.cells.blocks import Block, find_block
from metaknap.formats.tables.cells.column import Column
from metaknap.formats.tables.cells.grid import HEADER_ROWS, Grid, cell, filled, is_empty
from metaknap.formats.tables.values.numbers import Numbers, Style
from metaknap.formats.tables.values.numerals import is_amount, is_missing, is_numeric
from metaknap.formats.tables.values.units import NO_UNIT
from metaknap.instance.amounts import Amounts, scale
from metaknap.kernels.numeric.arrays import Ints

_WITH_SHEET = re.compile(r"(.*\.(?:xlsx|xlsm|xls|ods)):([^:/\\]+)", re.IGNORECASE)


class SideTable:
    """Every row under its header counts. `positions` are those that are not empty."""

    def __init__(self, source: Any, options: Options) -> None:
        self.file, self._decimal = name_of(source), options.decimal
        source, sheet = file_and_sheet(source)
        with self.blamed():
            own = Options(decimal=options.decimal, sheet=sheet)
            self._grid, block = find_block(_grid_of(source, own), own)
        block = _with_first_entries(self._grid, block)
        rows, self._first = self._grid.rows, block.first_row
        header = () if block.header is None else rows[block.header]
        self.header = [" ".join(str(value).split()) for value in header]
        self.positions = np.flatnonzero([not is_empty(row) for row in rows[self._first :]])
        self._rows = [rows[self._first + position] for position in self.positions.tolist()]
        self.width = max(map(len, [self.header, *self._rows[:50]]))
        self._check_widths()

    @contextlib.contextmanager
    def blamed(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            cause = str(error).replace("with --sheet", f"as in '{self.file}:SHEET'")
            raise InputError(f"{self.file}: {cause}") from None

    def _check_widths(self) -> None:
        width = len(self.header) or len(self._rows[0] if self._rows else ())
        for number, row in enumerate(self._rows if self._grid.delimiter else ()):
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

    def is_numeric(self, column: int) -> bool:
        sample = (cell(row, column) for row in self._rows[:50])
        cells = [value for value in sample if is_amount(value) or not is_missing(value)]
        return 2 * sum(map(is_amount, cells)) > len(cells)

    def numbers(self, column: int, among: Ints, notes: list[str]) -> Numbers:
        heading, positions = cell(self.header, column), self.positions[among]
        title = f"column {quoted(heading) if heading else column + 1}"
        cells = Column(self._grid, self._first, column, heading, title)
        style = Style(self._decimal, cells.marks(self.positions), self._grid.delimiter == ";")
        with self.blamed():
            for position, fault in cells.faults(positions, style).items():
                raise InputError(f"{cells.where(position)}: the amount {fault}")
            return cells.read(positions, style, notes)

    def in_unit_of(self, numbers: Numbers, target: Numbers, title: str) -> Amounts:
        """Bare numbers are in the unit of the column that they add to."""
        is_bare = numbers.unit == NO_UNIT and numbers.shown_in <= {NO_UNIT}
        ratio = Fraction(1) if is_bare else numbers.unit.in_terms_of(target.unit)
        has_unknown = numbers.unknown_unit != target.unknown_unit and not is_bare
        if ratio is None or has_unknown or (numbers.unit.name == "%" != target.unit.name):
            raise InputError(
                f"{self.file}: its amounts are in {quoted(numbers.unknown_unit or numbers.unit)}, "
                f"and {title} in {quoted(target.unknown_unit or target.unit)}; use one unit"
            )
        values: Amounts | list[Decimal] | list[Fraction] = numbers.amounts
        if ratio != 1:
            values = [Fraction(value) * ratio for value in numbers.decimals()]
        with self.blamed():
            return scale(values, "amounts", lambda _: f"in the unit of {title}, an amount")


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


def _grid_of(source: Any, options: Options) -> Grid:
    if frame.is_frame(source):
        return frame.read_grid(source)
    if (data := load(source)).startswith(workbook.SIGNATURES):
        return workbook.read_grid(data, options, [])
    if json_table.SIGNATURE.match(text := decode(data, None, [])):
        return json_table.read_grids(text, options)[0]
    return delimited.read_grid(text, attrs.evolve(options, format="csv"))
