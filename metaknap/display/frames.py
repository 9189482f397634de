"""Columns of plain values, as a data frame or as a table in a notebook."""

from collections.abc import Sequence
from typing import Any

from metaknap.display import html

Columns = list[tuple[str, Sequence[Any]]]

_MOST_ROWS, _LONGEST_LIST = 30, 12


def to_frame(columns: Columns) -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError("to_frame needs pandas: pip install pandas") from None
    frame = pandas.DataFrame({place: values for place, (_, values) in enumerate(columns)})
    return frame.set_axis([name for name, _ in columns], axis=1)  # Names may repeat.


def to_html(caption: str, columns: Columns) -> str:
    names, values = zip(*columns, strict=True)
    rows = [[*map(_cell, row)] for row in zip(*(each[:_MOST_ROWS] for each in values), strict=True)]
    more = [f"… and {len(values[0]) - len(rows):,} more rows"] * (len(values[0]) > len(rows))
    return html.paragraphs([caption]) + html.grid(names, rows) + html.paragraphs(more)


def _cell(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(str, value[:_LONGEST_LIST])) + ", …" * (len(value) > _LONGEST_LIST)
    return "–" if value is None else f"{value:,.12g}" if isinstance(value, float) else str(value)
