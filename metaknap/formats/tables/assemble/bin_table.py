"""`--bins-from`: a table with a row for each type of bin."""

import re
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from metaknap.errors import InputError, quoted, suggestion
from metaknap.formats.options import Caution, Options
from metaknap.formats.syntax.bin_templates import BinRow, CellAmount
from metaknap.formats.syntax.bins import bin_texts, fields_in
from metaknap.formats.syntax.matching import headings_named
from metaknap.formats.tables import vocabulary
from metaknap.formats.tables.assemble.quantities import UNLIMITED
from metaknap.formats.tables.assemble.side_table import SideTable
from metaknap.formats.tables.cells.grid import unmistakable
from metaknap.formats.tables.values import units
from metaknap.formats.tables.values.numbers import Numbers
from metaknap.formats.tables.values.numerals import Formula, is_error, is_numeric
from metaknap.formats.tables.values.units import NO_UNIT, Unit
from metaknap.instance.amounts import EXACT
from metaknap.instance.size_limits import MAX_BINS

_MILLIONS = Unit(power=6)


def read_bin_rows(options: Options, notes: list[str]) -> list[BinRow]:
    if options.bins_from is None:
        if fields_in([(each, "") for each in options.bins]):
            notes.append("Without --bins-from, the braces in a --bin are text.")
        return []
    headings = fields_in(bin_texts(options.bins))
    if not headings:
        raise InputError(
            "no --bin uses --bins-from; put its columns in braces, as in "
            "--bin '{Name}: {Number}x Weight={Limit}'"
        )
    table = _BinTable(SideTable(options.bins_from, options, headings), headings, notes)
    return [_Row(table, row) for row in range(table.n_rows)]


class _BinTable:
    def __init__(self, table: SideTable, headings: Sequence[str], notes: list[str]) -> None:
        self.side = table
        self._notes = notes
        self._columns = {heading: self._locate(heading) for heading in headings}
        self.cells = {heading: table.cells(column) for heading, column in self._columns.items()}
        self._numbers: dict[str, tuple[Numbers, dict[int, Decimal]]] = {}
        self.n_rows = len(table.positions)
        if not 1 <= self.n_rows <= MAX_BINS:
            raise InputError(
                f"{table.file} must have from 1 to {MAX_BINS:,} rows of bins, not {self.n_rows:,}"
            )
        if self._ends_in_totals():
            self.n_rows -= 1
            notes.append(Caution(f"Left out {table.place(self.n_rows)}: totals, not a bin."))

    def _locate(self, heading: str) -> int:
        header = self.side.header
        columns = headings_named(heading, header)
        if len(columns) > 1:
            raise InputError(f"{self.side.file}: several columns are {quoted(heading)}")
        if not columns:
            known = [each for each in header if each]
            hint = suggestion(heading, known) if known else "it needs a header"
            raise InputError(f"{self.side.file}: there is no column {quoted(heading)}; {hint}")
        return columns[0]

    def _ends_in_totals(self) -> bool:
        """A bin may be called `Total`, so one of its amounts must also be the sum of the others."""
        last = self.n_rows - 1
        columns = [self.side.cells(column) for column in range(self.side.width)]
        words = vocabulary.stems(" ".join(str(cells[last]) for cells in columns))
        if not last or not words & vocabulary.SUMS:
            return False
        for column, cells in enumerate(columns):
            if is_numeric(cells[last]):
                rows = np.flatnonzero([is_numeric(value) for value in cells])
                *others, total = self.side.numbers(column, rows, []).decimals()
                if total == sum(others):
                    return True
        return False

    def as_written(self, heading: str) -> str:
        return self.side.header[self._columns[heading]]

    def where(self, row: int, heading: str) -> str:
        return f"{self.side.place(row)}, column {quoted(self.as_written(heading))}"

    def numbers(self, heading: str) -> tuple[Numbers, dict[int, Decimal]]:
        """The column's numbers are read together, since one may show another's decimal mark."""
        if heading not in self._numbers:
            cells = self.cells[heading][: self.n_rows]
            rows = np.flatnonzero([is_numeric(value) for value in cells])
            column = self._columns[heading]
            beside = filter(self.side.is_numeric, self._columns.values())
            numbers = self.side.numbers(column, rows, self._notes, beside)
            by_row = dict(zip(rows.tolist(), numbers.decimals(), strict=True))
            self._numbers[heading] = numbers, by_row
        return self._numbers[heading]


class _Row(NamedTuple):
    table: _BinTable
    row: int

    @property
    def place(self) -> str:
        return self.table.side.place(self.row)

    def _error(self, heading: str, cause: str) -> InputError:
        return InputError(f"{self.table.where(self.row, heading)}: {cause}")

    def text(self, heading: str) -> str:
        value = self.table.cells[heading][self.row]
        text = " ".join(str(value).split())
        if not text:
            raise self._error(heading, "the cell is blank")
        if isinstance(value, Formula) or is_error(value):
            raise self._error(heading, f"{quoted(text)} is a formula that has no value")
        return text

    def is_number(self, heading: str) -> bool:
        return is_numeric(self.table.cells[heading][self.row])

    def is_unlimited(self, heading: str) -> bool:
        return self.text(heading).lower() in UNLIMITED

    def _decimal(self, heading: str) -> tuple[Decimal, Numbers]:
        text = self.text(heading)
        if not self.is_number(heading):
            raise self._error(heading, f"{quoted(text)} is not a number")
        numbers, by_row = self.table.numbers(heading)
        return by_row[self.row], numbers

    def whole_number(self, heading: str) -> int:
        value, numbers = self._decimal(heading)
        number = Fraction(value) * 10**numbers.unit.power
        if number < 0 or number.denominator > 1 or numbers.shows_percent:
            raise self._error(heading, f"{quoted(self.text(heading))} is no whole number from 0")
        return int(number)

    def number(self, heading: str) -> Fraction:
        """In a formula, a cell that shows 8% is 0.08."""
        value, numbers = self._decimal(heading)
        return Fraction(value) / 100 if numbers.shows_percent else Fraction(value)

    def amount(self, heading: str, typed_unit: str, may_be_negative: bool) -> CellAmount:
        value, numbers = self._decimal(heading)
        if value < 0 and not may_be_negative:
            raise self._error(heading, f"{quoted(self.text(heading))} is negative")
        unit = self._unit(heading, numbers) or typed_unit
        if typed_unit and units.parse(typed_unit) != units.parse(unit):
            raise self._error(heading, f"it is in {unit}, and --bin says {quoted(typed_unit)}")
        text = f"{unmistakable(value.normalize(EXACT))} {unit}".strip()
        return CellAmount.of(text, self.table.where(self.row, heading))

    def _unit(self, heading: str, numbers: Numbers) -> str:
        """`SIZE (MM)` is in millimetres or in millions. As with a typed `mm`, the items decide."""
        written = self.table.as_written(heading)
        in_capitals = re.search(r"\bMM?\b", written) if written.isupper() else None
        if in_capitals and numbers.unit == _MILLIONS and not numbers.is_money:
            return in_capitals[0].lower()
        return "" if numbers.unit == NO_UNIT else str(numbers.unit)
