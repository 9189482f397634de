"""Rows of cells, whatever file they came from."""

from collections.abc import Sequence
from operator import itemgetter
from typing import Any

import attrs

from metaknap.formats.options import Row
from metaknap.model.errors import InputError
from metaknap.model.limits import MAX_ITEMS

HEADER_ROWS = 200  # How far down the header is looked for.
MAX_CELLS = 100_000_000


@attrs.frozen
class Grid:
    """A cell is text as typed, or a number where the file itself says that it is one."""

    format: str
    rows: list[Row]
    delimiter: str = ","
    header: int | None = None  # Set where the format marks its header, as JSON does.

    def column(self, indices: Sequence[int], column: int) -> list[Any]:
        try:
            return list(map(itemgetter(column), map(self.rows.__getitem__, indices)))
        except IndexError:
            return [cell(self.rows[index], column) for index in indices]

    def number(self, index: int) -> int:
        """The row's number as its owner would count it."""
        return index + 1 if self.header is None else index - self.header

    def place(self, index: int) -> str:
        if self.header is None:
            return f"row {self.number(index)}"
        return f"entry {self.number(index)}" if index > self.header else "the top level"


def cell(row: Row, column: int) -> Any:
    return row[column] if column < len(row) else ""


def is_blank(value: Any) -> bool:
    return isinstance(value, str) and not value.strip()


def filled(row: Row) -> list[Any]:
    return [value for value in row if not is_blank(value)]


def check_extent(rows: int, cells: int) -> None:
    if rows > MAX_ITEMS + HEADER_ROWS:
        raise InputError(f"{rows:,} rows is past the limit of {MAX_ITEMS:,} items")
    if cells > MAX_CELLS:
        raise InputError(f"{cells:,} cells is past the limit of {MAX_CELLS:,}")
