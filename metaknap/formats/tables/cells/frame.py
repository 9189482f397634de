"""A pandas or polars data frame, without importing either."""

import numbers
from decimal import Decimal
from typing import Any

import numpy as np

from metaknap.formats.tables.cells.grid import Grid, check_extent


def is_frame(source: object) -> bool:
    return hasattr(source, "columns") and any(hasattr(source, a) for a in ("iloc", "get_columns"))


def read_grid(frame: Any) -> Grid:
    check_extent(len(frame), len(frame) * len(frame.columns))
    if hasattr(frame, "get_columns"):
        columns = {(n, series.name): series for n, series in enumerate(frame.get_columns())}
        missing = [series.is_null().to_list() for series in columns.values()]
    else:
        if any(frame.index.names) or frame.index.dtype.kind not in "iu":  # It names the items.
            frame = frame.reset_index(allow_duplicates=True)
        columns = dict(zip(enumerate(frame.columns), (s for _, s in frame.items()), strict=True))
        missing = [series.isna().tolist() for series in columns.values()]
    header = ["" if isinstance(name, int) else str(name) for _, name in columns]
    cells = map(_cells, columns.values(), missing)
    rows = [header, *zip(*cells, strict=True)]
    return Grid("data frame", list(rows), header=0, numbers=range(len(rows)), noun="entry")


def _cells(series: Any, missing: list[bool]) -> list[Any]:
    # As a Python float, a 32-bit 0.1 would grow more digits.
    values = series.to_numpy() if str(series.dtype).lower() == "float32" else series.to_list()
    return ["" if is_missing else _cell(v) for v, is_missing in zip(values, missing, strict=True)]


def _cell(value: Any) -> Any:
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, float | np.floating | Decimal) and Decimal(str(value)).is_finite():
        return Decimal(str(value).removesuffix(".0"))
    return str(value)
