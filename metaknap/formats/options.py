"""What a user can say about a file, and what a reader says back."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from metaknap.model.errors import InputError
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

    def __attrs_post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark must be '.' or ',', not {self.decimal!r}")

    @property
    def weight_columns(self) -> tuple[Column, ...]:
        """The weight columns named outright, or else by the keys of the capacity."""
        named = tuple(self.capacity) if isinstance(self.capacity, Mapping) else ()
        return self.weight_column or named

    @property
    def names_columns(self) -> bool:
        return self.profit_column is not None or bool(self.weight_columns)


@attrs.frozen
class Origin:
    """The user's own rows, so that the chosen ones can be handed back."""

    header: list[str]
    rows: Sequence[Row]
    indices: Sequence[int]  # Each item's place in `rows`.
    first_number: int  # What its owner would call `rows[0]`.
    numbers: dict[int, Sequence[Any]]  # The values read from each column that was used.
    constraints: list[str]
    delimiter: str = ","

    def row_number(self, item: int) -> int:
        return self.first_number + self.indices[item]


@attrs.frozen
class Reading:
    """A file's instances, and in `notes` each choice that the reader made."""

    format: str
    instances: list[Instance]
    notes: list[str] = attrs.field(factory=list)
    origin: Origin | None = None
