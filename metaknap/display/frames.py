"""Columns of plain values, as a data frame or as a table in a notebook."""

import math
from collections.abc import Sequence
from typing import Any

from metaknap.display import html
from metaknap.display.text import amount, first_few

Columns = list[tuple[str, Sequence[Any]]]

_MOST_ROWS = 30
_LONGEST_LIST = 12


def to_frame(columns: Columns) -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError("to_frame needs pandas: pip install pandas") from None
    frame = pandas.DataFrame({place: values for place, (_, values) in enumerate(columns)})
    return frame.set_axis([name for name, _ in columns], axis=1)  # Names may repeat.


def to_html(caption: str, columns: Columns) -> str:
    names, values = zip(*columns, strict=True)
    first_values = [column[:_MOST_ROWS] for column in values]
    rows = [list(map(_cell, row)) for row in zip(*first_values, strict=True)]
    shown = html.paragraphs([caption]) + html.grid(names, rows)
    n_left_out = len(values[0]) - len(rows)
    if n_left_out:
        shown += html.paragraphs([f"… and {n_left_out:,} more rows"])
    return shown


def _cell(value: Any) -> str:
    if value is None:
        return "–"
    if isinstance(value, list):
        return first_few([str(each) for each in value[: _LONGEST_LIST + 1]], _LONGEST_LIST)
    if isinstance(value, float):
        return amount(value) if math.isfinite(value) else str(value)
    return str(value)
