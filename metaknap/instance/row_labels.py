"""What a table has, beside the items' names, by which a reader tells its rows apart."""

from collections.abc import Sequence
from typing import NamedTuple

from metaknap.instance.amounts import Ints


class RowLabels(NamedTuple):
    noun: str  # What the file calls a row, such as "row" or "entry".
    numbers: Ints  # That of each item's row.
    name_heading: str
    heading: str = ""  # Of the label column, if there is one.
    texts: Sequence[str] | None = None
    is_stated: bool = False  # Whether the user chose that column.
