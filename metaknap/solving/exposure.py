"""In how many of the best few choices one item, or one group of items, may be."""

import math
import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from metaknap.errors import InputError, quoted
from metaknap.formats.syntax.matching import headings_named, key_of
from metaknap.instance.amounts import single
from metaknap.instance.data import InstanceData
from metaknap.kernels.numeric.arrays import Ints

ColumnReader = Callable[[str], Sequence[str]]

_PER = re.compile(r"\s+per(?:\s+|$)", re.IGNORECASE)


class Exposure(NamedTuple):
    most_uses: int
    groups: Ints  # For each item, the first item of its group.


def share_and_column(exposure: object) -> tuple[str, str | None]:
    """Of a text such as `60% per Name`."""
    share, *column = _PER.split(str(exposure).strip(), maxsplit=1)
    return share, column[0].strip("\"'") if column else None


def exposure_of(
    exposure: object, top: int, data: InstanceData, read_column: ColumnReader | None
) -> Exposure:
    if exposure is None:
        return Exposure(top, np.arange(data.n_items))
    text, column = share_and_column(exposure)
    share = Fraction(single(text.removesuffix("%"), "the exposure"))
    if text.endswith("%"):
        share /= 100
    if not 0 < share <= 1:
        raise InputError(f"the exposure is a share such as 60% or 0.6, not {quoted(exposure)}")
    if share * top < 1:
        raise InputError(f"an exposure of {text} allows an item in none of {top} choices")

    groups = np.arange(data.n_items)
    if column is not None:
        values = read_column(column) if read_column else _names_or_labels(data, column)
        firsts: dict[str, int] = {}
        for item, value in enumerate(map(key_of, values)):
            if value:  # Rows with an empty cell have nothing in common.
                groups[item] = firsts.setdefault(value, item)
    return Exposure(math.floor(share * top), groups)


def _names_or_labels(data: InstanceData, column: str) -> Sequence[str]:
    """An instance keeps no other text of its table."""
    labels = data.row_labels
    if labels and labels.texts and headings_named(column, [labels.heading]):
        return labels.texts
    if data.names and headings_named(column, [labels.name_heading if labels else "name"]):
        return data.names
    raise InputError(
        f"the exposure is per {quoted(column)}, which is not the column of the items' names or "
        "labels; read the table with that as label_column"
    )
