"""The column that is shown beside the names, where those do not tell the rows apart."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from metaknap.formats.options import Options
from metaknap.formats.tables import vocabulary
from metaknap.formats.tables.detect.columns import Layout
from metaknap.instance.row_labels import RowLabels
from metaknap.kernels.numeric.arrays import Ints

_IDENTIFIERS = vocabulary.word_set(
    "id no nr number code ref reference mark sku pos key invoice document order ticket"
)
_DATE = re.compile(r"\d{4}-\d\d-\d\d\b|\d\d?[./]\d\d?[./]\d\d(\d\d)?\b")
_SERIAL = re.compile(r"\d{5,}|0\d+")
_LONGEST_LABEL = 30  # On average. Longer texts are remarks.
_SAMPLE = 200
_MOSTLY = 0.8


def label_column(
    layout: Layout,
    items: Ints,
    names: Sequence[str] | None,
    in_use: Collection[int | None],
    options: Options,
) -> int | None:
    """Of those that would do, the one with the shortest texts. `in_use` have other roles."""
    if options.label_column is not None:
        return layout.locate(options.label_column)
    # Nobody knows an invoice by its date, but the date tells two of one number apart.
    are_dates = bool(names and options.name_column is None and _DATE.match(names[0]))
    if not are_dates and names is not None and all(names) and len(set(names)) == len(names):
        return None

    taken = {*in_use, *layout.names}
    lengths = {}
    for column in range(layout.width):
        if column in taken:
            continue
        sample = _texts(layout, column, items[:_SAMPLE])
        if column in layout.numeric and not _is_an_identifier(layout.heading(column), sample):
            continue
        if are_dates and len(set(sample)) < _MOSTLY * len(sample):
            continue
        length = sum(map(len, sample)) / len(sample)
        if length <= _LONGEST_LABEL and _tell_apart(names, sample):
            lengths[column] = length
    for column in sorted(lengths, key=lengths.__getitem__):
        if _tell_apart(names, _texts(layout, column, items)):
            return column
    return None


def _is_an_identifier(heading: str, numbers: list[str]) -> bool:
    """By its heading, or because it holds serial numbers."""
    if vocabulary.role(heading) not in (None, "name"):  # Such as `Order quantity`.
        return False
    if vocabulary.stems(heading) & _IDENTIFIERS:
        return True
    are_alike = all(map(_SERIAL.fullmatch, numbers)) and len(set(map(len, numbers))) == 1
    return are_alike and numbers == sorted(set(numbers))


def row_labels(layout: Layout, items: Ints, column: int | None, is_stated: bool) -> RowLabels:
    grid = layout.grid
    indices = layout.first_row + items
    numbers = indices + 1 if grid.numbers is None else np.asarray(grid.numbers)[indices]
    labels = RowLabels(grid.noun, numbers, " ".join(map(layout.heading, layout.names)))
    if column is None:
        return labels
    texts = _texts(layout, column, items)
    return labels._replace(heading=layout.label(column), texts=texts, is_stated=is_stated)


def _texts(layout: Layout, column: int, items: Ints) -> list[str]:
    return [str(each).strip() for each in layout.cells(column, items)]


def _tell_apart(names: Sequence[str] | None, labels: list[str]) -> bool:
    """Of as many rows as there are labels."""
    pairs = set(zip(names or [""] * len(labels), labels, strict=False))
    return len(pairs) == len(labels) and ("", "") not in pairs
