"""Workbooks: which sheet holds the items, and its cells."""

import bisect
import datetime
import io
from collections import Counter
from decimal import Decimal
from typing import Any

from metaknap.errors import HintedError, InputError, quoted, suggestion
from metaknap.formats.options import Options, Shown
from metaknap.formats.syntax.matching import NameIndex
from metaknap.formats.tables.cells import archive
from metaknap.formats.tables.cells.blocks import has_header
from metaknap.formats.tables.cells.grid import (
    Grid,
    cell,
    filled,
    is_blank,
    unmistakable,
)
from metaknap.formats.tables.cells.sheet import Place, Sheet, is_only_money
from metaknap.formats.tables.values import units
from metaknap.formats.tables.values.numerals import Formula

_ZIP = b"PK\x03\x04"
_TIME_FORMATS = {
    datetime.date: "yyyy-mm-dd",
    datetime.datetime: "yyyy-mm-dd hh:mm:ss",
    datetime.time: "hh:mm:ss",
    datetime.timedelta: "[h]:mm:ss",
}
SIGNATURES = (_ZIP, b"\xd0\xcf\x11\xe0")


class AmbiguousSheet(HintedError):
    """Several sheets could hold the table."""


def read_grid(data: bytes, options: Options, notes: list[str]) -> Grid:
    try:
        from metaknap.formats.tables.cells import xls

        book = _Workbook(data) if data.startswith(_ZIP) else xls.Book(data)
        names = list(book.is_visible)
        if options.sheet is not None:
            names = [_named(names, options)]
        grids = {name: _grid(book.format, *book.read(name)) for name in names}
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # A Rust panic is not an Exception.
        cause = " ".join(str(error).split())[:100]
        raise InputError(
            f"it is not a whole workbook: encrypted, damaged or truncated? ({cause})"
        ) from None
    grids = {name: grid for name, grid in grids.items() if any(map(filled, grid.rows))}
    visible = {name: grid for name, grid in grids.items() if book.is_visible[name]}
    hidden = [name for name in grids if name not in visible]
    name = _with_the_items(visible or grids, options)
    remark = ", which is hidden" if name in hidden else ""
    notes.append(f"The sheet is {quoted(name)}{remark}.")
    others = [f"{quoted(o)} (hidden)" if o in hidden else quoted(o) for o in grids if o != name]
    if others:
        notes.append(f"Not read, though --sheet can choose them: {', '.join(others)}.")
    return grids[name]


def _with_the_items(grids: dict[str, Grid], options: Options) -> str:
    if not grids:
        raise InputError("it is empty")
    tables = [name for name, grid in grids.items() if has_header(grid, options)]
    if len(grids) > 1 and len(tables) != 1:
        listed = " and ".join(map(quoted, (tables or list(grids))[:6]))
        raise AmbiguousSheet(f"the items could be on the sheets {listed}", "choose with --sheet")
    return (tables or list(grids))[0]


class _Workbook:
    """XLSX and ODS, through calamine."""

    def __init__(self, data: bytes) -> None:
        from python_calamine import CalamineWorkbook, SheetVisibleEnum

        self._package = archive.Package(data)
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(self._package.data))
        self.format = self._package.format
        self.is_visible = {
            sheet.name: sheet.visible == SheetVisibleEnum.Visible
            for sheet in self._book.sheets_metadata
        }

    def read(self, name: str) -> tuple[list[list[Any]], Sheet]:
        sheet = self._book.get_sheet_by_name(name, load_merged_cells=False)
        cells = sheet.to_python(skip_empty_area=False)
        return cells, self._package.sheets[name]


def _grid(format: str, cells: list[list[Any]], sheet: Sheet) -> Grid:
    rows: list[Any] = [list(map(_cell, row)) for row in cells]
    mixed = _mixed_units(sheet)
    _show_formats(rows, sheet, mixed)
    merged = _fill_merged(rows, sheet)
    spanning = [(down.start, across.start) for down, across in sheet.merged if len(across) > 1]
    hidden = [row for row in sheet.hidden_rows if row in sheet.new_rows or not sheet.new_rows]
    formats = {
        sheet.moved(*place): number_format
        for place, number_format in sheet.formats.items()
        if place not in mixed and not is_only_money(number_format.unit)
    }
    return Grid(
        format,
        rows,
        numbers=_row_numbers(sheet, len(rows)),
        hidden=frozenset(sheet.new_rows.get(row, row) for row in hidden),
        merged=merged,
        spanning=frozenset(sheet.moved(*place) for place in spanning),
        formats=formats,
    )


def _show_formats(rows: list[list[Any]], sheet: Sheet, mixed: dict[Place, str]) -> None:
    """Put in each cell what the spreadsheet shows there, where that is more than its value."""

    def reach(place: Place) -> tuple[list[Any], int]:
        row, column = sheet.moved(*place)
        rows.extend([] for _ in range(row + 1 - len(rows)))
        rows[row] += [""] * (column + 1 - len(rows[row]))
        return rows[row], column

    for place in sheet.percentages:
        row, column = reach(place)
        if not isinstance(row[column], str):
            row[column] = _as_percentage(row[column])
    for place, formula in sheet.formulas.items():
        row, column = reach(place)
        row[column] = Formula(formula)
    for place, error in sheet.errors.items():
        row, column = reach(place)
        row[column] = error
    for place, unit in mixed.items():
        row, column = reach(place)
        value = row[column]
        if not isinstance(value, str):
            row[column] = Shown.of(f"{unmistakable(value)} {unit}", float(value), f'0.00 "{unit}"')


def _row_numbers(sheet: Sheet, n_rows: int) -> list[int]:
    """As they were before wide gaps were closed up."""
    old_rows = {new: old for old, new in sheet.new_rows.items()}
    numbers = [0]
    for index in range(n_rows):
        numbers.append(old_rows.get(index, numbers[-1]) + 1)
    return numbers[1:]


def _mixed_units(sheet: Sheet) -> dict[Place, str]:
    """Those of the columns that show several, whose numbers must not simply be added."""
    named = {place: each.unit for place, each in sheet.formats.items() if each.unit}
    kinds = {(column, units.parse(sign) or sign) for (_, column), sign in named.items()}
    counts = Counter(column for column, _ in kinds)
    return {place: sign for place, sign in named.items() if counts[place[1]] > 1}


def _fill_merged(rows: list[list[Any]], sheet: Sheet) -> frozenset[Place]:
    """A merged cell counts in each row that it spans, if that row holds anything else."""
    if not sheet.merged:
        return frozenset()
    new_rows = sheet.new_rows or {row: row for row in range(len(rows))}
    in_use = [old for old, new in new_rows.items() if new < len(rows) and filled(rows[new])]
    copies: set[Place] = set()
    for span, columns in sheet.merged:
        column = sheet.new_columns.get(columns.start, columns.start)
        start, stop = (bisect.bisect_left(in_use, row) for row in (span.start, span.stop))
        if in_use[start : start + 1] != [span.start]:
            continue
        value = cell(rows[new_rows[span.start]], column)
        if is_blank(value):
            continue
        for old_row in in_use[start + 1 : stop]:
            row = new_rows[old_row]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = value
            copies.add((row, column))
    return frozenset(copies)


def _named(names: list[str], options: Options) -> str:
    wanted = str(options.sheet)
    alike = NameIndex(names).closest(wanted) if isinstance(options.sheet, str) else []
    if len(alike) == 1:
        return names[alike[0]]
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
    percent = Decimal(value).scaleb(2)
    places = len(f"{percent:f}".partition(".")[2])
    number_format = f"0.{'0' * places}".rstrip(".") + "%"
    return Shown.of(f"{unmistakable(percent)}%", float(value), number_format)
