"""What a user can say about a file, and what a reader says back."""

import re
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import Any

import attrs

from metaknap.model.amounts import Amounts
from metaknap.model.errors import InputError, quoted
from metaknap.model.instance import Instance

Column = str | int
Row = Sequence[Any]


class Shown(str):
    """A workbook's date or percentage: text to every reader, and its own type when written back."""

    value: Any
    number_format: str

    @classmethod
    def of(cls, text: str, value: Any, number_format: str) -> "Shown":
        shown = cls(text)
        shown.value, shown.number_format = value, number_format
        return shown


def _columns(value: Column | Sequence[Column] | None) -> tuple[Column, ...]:
    return () if value is None else (value,) if isinstance(value, str | int) else tuple(value)


def _spans(value: str | int | range | tuple[range, ...] | None) -> tuple[range, ...]:
    if value is None or isinstance(value, tuple | range):
        return () if value is None else value if isinstance(value, tuple) else (value,)
    matches = [re.fullmatch(r" *(\d{1,9}) *(?:- *(\d{1,9}) *)?", s) for s in str(value).split(",")]
    spans = [range(int(m[1]), int(m[2] or m[1]) + 1) if m else range(0) for m in matches]
    if not all(spans):
        raise InputError(f"the rows are given as in 2-7,10, not as {quoted(value)}")
    return tuple(sorted(spans, key=lambda span: span.start))


@attrs.frozen(kw_only=True)
class Options:
    """The arguments of `metaknap.read`, where they are described."""

    capacity: Any = None
    format: str | None = None
    encoding: str | None = None
    sheet: Column | None = None
    profit_column: Column | None = None
    weight_column: tuple[Column, ...] = attrs.field(default=(), converter=_columns)
    name_column: Column | None = None
    profit_percent: bool | None = None
    skip_invalid: bool = False
    decimal: str | None = None
    totals_row: bool | None = None
    rows: tuple[range, ...] = attrs.field(default=(), converter=_spans)

    def __attrs_post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark must be '.' or ',', not {self.decimal!r}")

    @property
    def weight_columns(self) -> tuple[Column, ...]:
        """The weight columns named outright, or else by the keys of the capacity."""
        named = tuple(self.capacity) if isinstance(self.capacity, Mapping) else ()
        return self.weight_column or named

    @property
    def named_columns(self) -> list[Column]:
        return [c for c in (self.profit_column, *self.weight_columns) if c is not None]


@attrs.frozen
class Origin:
    """The user's own rows, so that the chosen ones can be handed back."""

    header: list[str]
    rows: Sequence[Row]
    indices: Sequence[int]  # Each item's place in `rows`.
    number_of: Callable[[int], int]  # What its owner would call the row at a place.
    numbers: dict[int, Amounts | list[Decimal]]  # The values read from each column that was used.
    constraints: list[str]
    delimiter: str = ","

    def row_number(self, item: int) -> int:
        return self.number_of(self.indices[item])


@attrs.frozen
class Reading:
    """A file's instances, and in `notes` each choice that the reader made."""

    format: str
    instances: list[Instance]
    notes: list[str] = attrs.field(factory=list)
    origins: list[Origin] = attrs.field(factory=list)  # One for each instance, if from a table.

    def origin(self, number: int) -> Origin | None:
        return self.origins[number - 1] if self.origins else None
