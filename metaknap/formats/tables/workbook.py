"""XLSX and ODS, through calamine."""

import datetime
import io
from decimal import Decimal
from typing import Any

from metaknap.formats.options import Options, Shown
from metaknap.formats.tables import archive
from metaknap.formats.tables.grid import Grid, filled
from metaknap.formats.tables.layout import header_index
from metaknap.model.errors import InputError, quoted, suggestion

_ZIP = b"PK\x03\x04"
_TIME_FORMATS = {
    datetime.date: "yyyy-mm-dd",
    datetime.datetime: "yyyy-mm-dd hh:mm:ss",
    datetime.time: "hh:mm:ss",
    datetime.timedelta: "[h]:mm:ss",
}
SIGNATURES = (_ZIP, b"\xd0\xcf\x11\xe0")


def read_grid(data: bytes, options: Options, notes: list[str]) -> Grid:
    if not data.startswith(_ZIP):
        raise InputError("it is an old, encrypted or damaged workbook; save it as XLSX or CSV")
    try:
        grids = _read_sheets(data, options)
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # A Rust panic is not an Exception.
        cause = " ".join(str(error).split())[:100]
        raise InputError(f"it is not a whole workbook: damaged or truncated? ({cause})") from None
    if len(grids) > 1:
        tables = {name: g for name, g in grids.items() if header_index(g, options) is not None}
        if len(tables) != 1:
            listed = " and ".join(map(quoted, list(tables or grids)[:6]))
            raise InputError(f"the items could be on the sheets {listed}; choose with --sheet")
        grids = tables
    if not grids:
        raise InputError("it is empty")
    ((name, grid),) = grids.items()
    notes.append(f"The sheet is {quoted(name)}.")
    return grid


def _read_sheets(data: bytes, options: Options) -> dict[str, Grid]:
    """The chosen sheet, or else all that hold anything."""
    from python_calamine import CalamineWorkbook

    package = archive.Package(data)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    grids = {}
    for name in book.sheet_names if options.sheet is None else [_named(book.sheet_names, options)]:
        cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        rows: list[Any] = [list(map(_cell, row)) for row in cells]
        for row, column in package.percentages(name):
            if (
                row < len(rows)
                and column < len(rows[row])
                and not isinstance(rows[row][column], str)
            ):
                rows[row][column] = _as_percentage(rows[row][column])
        if any(map(filled, rows)):
            grids[name] = Grid(package.format, rows)
    return grids


def _named(names: list[str], options: Options) -> str:
    wanted = str(options.sheet)
    for name in names if isinstance(options.sheet, str) else []:
        if name.strip().casefold() == wanted.strip().casefold():
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(f"there is no sheet {quoted(wanted)}; {suggestion(wanted, names)}")


def _cell(value: Any) -> Any:
    if type(value) is float:
        if value.is_integer():
            return int(value) if abs(value) < 2**53 else Decimal(repr(value))
        return Decimal(f"{value:.15g}")  # What the spreadsheet shows, without binary residue.
    if type(value) in _TIME_FORMATS:
        return Shown.of(str(value), value, _TIME_FORMATS[type(value)])
    return value if type(value) in (str, int) else str(value)


def _as_percentage(value: Any) -> str:
    text = f"{Decimal(value).scaleb(2):f}"
    # A fourth decimal keeps 1.234% from looking like a thousand.
    places = len(text.partition(".")[2])
    number_format = f"0.{'0' * places}".rstrip(".") + "%"
    return Shown.of(text + ("0%" if places == 3 else "%"), float(value), number_format)
