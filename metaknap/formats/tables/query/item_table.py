"""Some rows of a table, and what their columns hold."""

import functools
from collections.abc import Sequence

import attrs
import numpy as np

from metaknap.errors import InputError, quoted
from metaknap.formats.syntax.matching import NameIndex
from metaknap.formats.tables.detect.columns import Layout
from metaknap.formats.tables.query.value_index import Values
from metaknap.formats.tables.values.numbers import Numbers, Style
from metaknap.kernels.numeric.arrays import Ints


@attrs.define(slots=False, eq=False)
class ItemTable:
    """`items` are the rows, by position under the header. Answers count those from 0."""

    layout: Layout
    items: Ints
    style: Style
    notes: list[str]
    # The rows that were left out, if any were: by --skip-invalid, by --where, and by --given.
    invalid: "ItemTable | None" = None
    unwanted: "ItemTable | None" = None
    done: "ItemTable | None" = None
    limited: list[int] = attrs.field(factory=list)  # The columns that requirements add up.
    _texts: dict[int, list[str]] = attrs.field(factory=dict, init=False)
    _values: dict[int, Values] = attrs.field(factory=dict, init=False)

    def over(self, items: Ints) -> "ItemTable | None":
        """Other rows of the same table, if there are any."""
        return ItemTable(self.layout, items, self.style, []) if len(items) else None

    @functools.cached_property
    def everything(self) -> Ints:
        return np.arange(len(self.items))

    @functools.cached_property
    def names(self) -> list[str] | None:
        return self.layout.names_at(self.items)

    def texts(self, column: int) -> list[str]:
        if column not in self._texts:
            cells = self.layout.cells(column, self.items)
            self._texts[column] = [str(value).strip() for value in cells]
        return self._texts[column]

    @property
    def columns_read(self) -> set[int]:
        """Those whose texts were asked for."""
        return set(self._texts)

    def values(self, column: int) -> Values:
        if column not in self._values:
            self._values[column] = Values(self.texts(column))
        return self._values[column]

    def numbers(self, column: int, among: Ints) -> Numbers:
        cells = self.layout.column(column)
        positions = self.items[among]
        for position, fault in cells.faults(positions, self.style).items():
            raise InputError(f"{cells.where(position)}: the amount {fault}")
        style = self.style._replace(shown=self.style.shown or cells.marks(positions))
        return cells.read(positions, style, self.notes)

    def place(self, items: Sequence[int] | Ints) -> str:
        """Such as `rows 3,7`."""
        return self.layout.grid.place(*(self.layout.first_row + self.items[items]).tolist())

    def where(self, item: int, column: int) -> str:
        return f"{self.place([item])}, {self.layout.title(column)}"

    def named(self, name: str) -> list[int]:
        """The items whose names come closest to this one, if any is close enough."""
        return self._by_name.closest(name)

    @functools.cached_property
    def _by_name(self) -> NameIndex:
        if self.names is None:
            raise InputError("the items have no names; choose a column for them with --name-column")
        return NameIndex(self.names)

    def one_named(self, name: str) -> int | None:
        items = self.named(name)
        if len(items) > 1:
            rows = self.place(items)
            raise InputError(f"{quoted(name)} is the name of {rows}; tell them apart, or use where")
        return items[0] if items else None
