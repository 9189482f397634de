"""Turn a table's columns of cells into numbers, settling the decimal mark from the evidence."""

import contextlib
import functools
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import attrs
import numpy as np

from metaknap.formats.options import Options
from metaknap.formats.tables import numerals
from metaknap.formats.tables.grid import Grid
from metaknap.formats.tables.layout import Layout
from metaknap.formats.tables.numerals import Numeral
from metaknap.formats.tokens import short_floats
from metaknap.model.amounts import to_decimal
from metaknap.model.errors import InputError, quoted

PERCENT_HINT = "pass --profit-percent if that is a share of the weight, or else --no-profit-percent"
_CLEARLY_A_POINT = re.compile(r"\.(?!\d{3}\b)|\b0\.|\d{4}\.")


@attrs.frozen
class Numbers:
    """A column. `values` holds floats where they are exact, else decimals, and 0 for a fault."""

    values: Any
    faults: dict[int, str]
    unit: str = ""


class ColumnReader:
    """Reads the profit and weight columns of the rows `indices`."""

    def __init__(
        self, grid: Grid, layout: Layout, indices: Sequence[int], options: Options
    ) -> None:
        self._grid, self._layout, self._indices, self._options = grid, layout, indices, options
        self._cells = {column: grid.column(indices, column) for column in layout.amounts}
        self._floats: dict[int, Any] = {}
        self._numerals: dict[int, dict[str, Numeral | None]] = {}
        self._marks: dict[int, set[str]] = {}
        for column, cells in self._cells.items():
            if not self._read_plain(column, cells):
                texts = (text for text in dict.fromkeys(cells) if isinstance(text, str))
                self._numerals[column] = {text: numerals.split(text) for text in texts}
                self._marks[column] = numerals.marks_in(self._numerals[column].values())
        self.marks = set().union(*self._marks.values())

    def _read_plain(self, column: int, cells: list[Any]) -> bool:
        """The quick way, for a column of bare numbers in which a point is a decimal point."""
        with contextlib.suppress(TypeError):
            joined = "\n".join(cells)
            marks = {"."} if "." in joined and _CLEARLY_A_POINT.search(joined) else set()
            is_clear = "." not in joined or (marks and self._options.decimal != ",")
            if is_clear and (floats := short_floats(cells)) is not None:
                self._floats[column], self._marks[column] = floats, marks
        return column in self._floats

    def read(self, column: int) -> Numbers:
        if column in self._floats:
            return Numbers(self._floats[column], {})
        cells, unit = self._cells[column], self._unit(column)
        known: dict[Any, Decimal | str] = {}
        values, faults = [], {}
        for position, value in enumerate(cells):
            if value not in known:
                known[value] = self._value(value, column, position)
            number = known[value]
            if isinstance(number, str):
                faults[position], number = number, Decimal(0)
            values.append(number)
        if all(len(str(number)) <= 15 for number in known.values() if not isinstance(number, str)):
            return Numbers(np.array(values, float), faults, unit)
        return Numbers(np.array(values, object), faults, unit)

    def single(self, value: Any, where: str) -> tuple[Decimal, str]:
        """One more cell, such as the capacity, and its unit."""
        try:
            if not isinstance(value, str):
                return to_decimal(value), ""
            numeral = numerals.split(value)
            mark = self._mark_for(numeral, set(), value)
            number = numerals.value_of(numeral, value, mark, self._options.decimal)
        except InputError as error:
            raise InputError(f"{where}: the capacity {error}") from None
        return number, numeral.unit if numeral else ""

    def given(self, value: Any) -> Any:
        """A capacity that the user typed, who may write numbers as the table does."""
        numeral = numerals.split(value) if isinstance(value, str) else None
        if numeral is None or not (numeral.is_ambiguous or numeral.mark == "," or numeral.unit):
            return numeral.plain(".") or value if numeral else value
        if numeral.is_ambiguous and "," in self.marks and not self._options.decimal:
            either = f"{numeral.plain('.')} or {numeral.plain(',')}"
            raise InputError(f"the capacity {value} could be {either}; give --decimal '.' or ','")
        if numeral.unit and not numerals.is_currency(numeral.unit):
            return value  # It is refused, since nothing converts units.
        return self.single(value, "--capacity")[0]

    def _value(self, value: Any, column: int, position: int) -> Decimal | str:
        """The cell's number, or why it has none."""
        numeral = self._numerals[column].get(value)
        try:
            mark = self._mark_for(numeral, self._marks[column], value)
        except InputError as error:  # Not a fault of the row, so it must not be skipped.
            raise InputError(f"{self._where(column, position)} {error}") from None
        try:
            if not isinstance(value, str):
                return to_decimal(value)
            return numerals.value_of(numeral, value, mark, self._options.decimal)
        except InputError as error:
            return str(error)

    def _mark_for(self, numeral: Numeral | None, nearby: set[str], text: str) -> str | None:
        """The decimal mark of a number such as `1,234`: its column's, or else the table's."""
        if numeral is None or not numeral.is_ambiguous or self._options.decimal:
            return None
        marks = nearby or self.marks
        if len(marks) == 1:
            return next(iter(marks))
        is_european = self._grid.delimiter == ";" or numerals.is_currency(numeral.unit)
        if not marks and "," in numeral.digits and numeral.unit in ("$", "£"):
            return "."
        if not marks and "." in numeral.digits and not is_european and not self._has_commas:
            return "."
        raise InputError(
            f"is {quoted(text)}, which could be {numeral.plain('.')} or {numeral.plain(',')}; "
            "give the decimal mark with --decimal '.' or --decimal ','"
        )

    @functools.cached_property
    def _has_commas(self) -> bool:
        return any("," in text for texts in self._numerals.values() for text in texts)

    def _unit(self, column: int) -> str:
        """The column's one unit. Only a currency sign may be left off some of its cells."""
        examples = {n.unit: text for text, n in reversed(self._numerals[column].items()) if n}
        units = [unit for unit in examples if unit]
        is_profit = column == self._layout.profit
        if "%" in examples and (not is_profit or self._options.profit_percent is None):
            where = self._where(column, self._cells[column].index(examples["%"]))
            hint = PERCENT_HINT if is_profit else "write weights without the percent sign"
            raise InputError(f"{where} is {quoted(examples['%'])}; {hint}")
        if len(units) > 1 or (units and "" in examples and not numerals.is_currency(units[0])):
            first, second = sorted(examples.values(), key=self._cells[column].index)[:2]
            raise InputError(
                f"{self._where(column, self._cells[column].index(second))} is {quoted(second)} "
                f"after {quoted(first)}; give the whole column in one unit"
            )
        return units[0] if units else ""

    def _where(self, column: int, position: int) -> str:
        kind = "profit" if column == self._layout.profit else "weight"
        place = self._grid.place(self._indices[position])
        return f"{place}, {self._layout.title(column)}: the {kind}"
