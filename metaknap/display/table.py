"""A table, apart from how a terminal, a page or a workbook shows it."""

import itertools
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import NamedTuple

from metaknap.display.text import amount, shortened

# Text, which is never read as markup or as a formula; an index or an ordinal; or an amount.
Cell = str | int | Decimal


class Column(NamedTuple):
    heading: str
    cell_at: Callable[[int], Cell]  # By row. Of a million rows, only those shown are worked out.
    is_text: bool = False  # A terminal sets text to the left, and figures to the right.


class Table(NamedTuple):
    title: str
    columns: list[Column]
    n_rows: int
    totals: list[Cell] | None = None  # A last row, which covers those that are not shown too.

    @classmethod
    def of_rows(
        cls, title: str, header: Sequence[str], rows: Sequence[Sequence[Cell]], n_text: int = 1
    ) -> "Table":
        """The first `n_text` columns are text, and the rest are figures."""
        columns = [
            column_of(heading, [row[place] for row in rows], is_text=place < n_text)
            for place, heading in enumerate(header)
        ]
        return cls(title, columns, len(rows))

    @property
    def header(self) -> list[str]:
        return [column.heading for column in self.columns]

    def only(self, rows: Sequence[int]) -> "Table":
        def at_rows(column: Column) -> Column:
            return column._replace(cell_at=lambda row: column.cell_at(rows[row]))

        return self._replace(columns=list(map(at_rows, self.columns)), n_rows=len(rows))

    def rows(self, most: int | None = None) -> list[list[Cell]]:
        """The first so many, and then the totals."""
        shown = itertools.islice(range(self.n_rows), most)
        rows = [[column.cell_at(row) for column in self.columns] for row in shown]
        if self.totals is not None:
            rows.append(self.totals)
        return rows

    def text_rows(self, most: int | None = None) -> list[list[str]]:
        columns = [with_cents_alike(cells) for cells in zip(*self.rows(most), strict=True)]
        return [[as_text(cell) for cell in row] for row in zip(*columns, strict=True)]


def column_of(heading: str, cells: Sequence[Cell], *, is_text: bool = False) -> Column:
    return Column(heading, cells.__getitem__, is_text)


def amount_column(heading: str, values: Sequence[float]) -> Column:
    return Column(heading, lambda row: exact(values[row]))


def exact(number: float) -> Decimal:
    """With the digits that Python prints, and not those of the nearest binary fraction."""
    return Decimal(str(number))


def with_cents_alike(cells: Sequence[Cell]) -> Sequence[Cell]:
    """In a column that has 1,409.25, 742.1 becomes 742.10."""
    amounts = [cell for cell in cells if isinstance(cell, Decimal)]
    if max(map(places_of, amounts), default=0) != 2:
        return cells
    return [with_cents(cell) if isinstance(cell, Decimal) else cell for cell in cells]


def with_cents(number: Decimal) -> Decimal:
    return Decimal(f"{number:.2f}") if places_of(number) < 2 else number


def places_of(number: Decimal) -> int:
    """After the point, as it is shown."""
    exponent = shortened(number).as_tuple().exponent
    return max(-exponent, 0) if isinstance(exponent, int) else 0


def as_text(cell: Cell) -> str:
    return amount(cell) if isinstance(cell, Decimal) else str(cell)
