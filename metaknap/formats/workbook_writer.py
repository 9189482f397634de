"""Write rows as an Excel workbook, in which text stays text and no digit is lost."""

import datetime
import functools
import io
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import Any

from metaknap.display.table import as_text, places_of
from metaknap.errors import InputError, quoted
from metaknap.formats.options import Shown

Rows = list[list[Any]]
Style = Callable[..., Any]

_XLSX_ROWS = 1_048_576
_XLSX_COLUMNS = 16_384
_XLSX_DIGITS = 15
_XLSX_CHARACTERS = 32_767
_WIDEST_COLUMN = 80
_CHARACTERS_IN_A_LINE = 68  # Of such a column. Longer texts wrap.
_MOST_LINES = 20
_LINE_HEIGHT = 15
_MOST_PLACES = 12
_SAMPLE = 1000


def workbook_bytes(
    title: str,
    header: list[str],
    rows: Rows,
    further: Mapping[str, Rows],
    hidden: Sequence[int] = (),
) -> bytes:
    import xlsxwriter

    if len(rows) >= _XLSX_ROWS or len(header) > _XLSX_COLUMNS:
        raise InputError(f"{len(rows):,} rows of {len(header):,} cells do not fit a sheet; use CSV")
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        style = functools.cache(lambda **options: book.add_format({"valign": "top", **options}))
        has_header = any(header)
        first = [header, *rows] if has_header else rows
        sheet = book.add_worksheet(title)
        _fill(sheet, first, style, has_header)
        for column in hidden:
            sheet.set_column(column, column, options={"hidden": True})
        for name, cells in further.items():
            # What only informs is cut short, so that it never keeps the answer from being written.
            short = [[_cut(value) for value in row] for row in cells[: _XLSX_ROWS - 1]]
            sheet = book.add_worksheet(name)
            _fill(sheet, short, style, has_header=True)
            if len(short) <= 1 and has_header:  # Nothing is in it, but a program may look for it.
                sheet.hide()
    return content.getvalue()


def _cut(value: Any) -> Any:
    is_long = isinstance(value, str) and len(value) > _XLSX_CHARACTERS // 2
    return value[: _XLSX_CHARACTERS // 2 - 1] + "…" if is_long else value


def _fill(sheet: Any, rows: Rows, style: Style, has_header: bool) -> None:
    n_columns = max(map(len, rows), default=0)
    for column in range(n_columns):
        cells = [row[column] if column < len(row) else "" for row in rows]
        _fill_column(sheet, column, cells, style, has_header)
    for index, row in enumerate(rows):
        longest = max((len(each) for each in row if isinstance(each, str)), default=0)
        if longest > _CHARACTERS_IN_A_LINE:
            n_lines = min(longest // _CHARACTERS_IN_A_LINE + 1, _MOST_LINES)
            sheet.set_row(index, n_lines * _LINE_HEIGHT)
    if has_header:
        sheet.freeze_panes(1, 0)
    sheet.fit_to_pages(1, 0)


def _fill_column(sheet: Any, column: int, cells: list[Any], style: Style, has_header: bool) -> None:
    sample = cells[:_SAMPLE]
    width = max(len(as_text(each) if isinstance(each, Decimal) else str(each)) for each in sample)
    sheet.set_column(column, column, min(1.1 * width + 5, _WIDEST_COLUMN))

    # Among texts, a lone number would stand far off to the right.
    n_texts = sum(isinstance(each, str) and each != "" for each in sample[1:])
    n_numbers = sum(not isinstance(each, str) for each in sample[1:])
    look = {"align": "left", "indent": 1} if n_texts >= n_numbers else {"align": "right"}
    plain = style(text_wrap=width > _CHARACTERS_IN_A_LINE, **look)
    has_cents = (
        max((places_of(each) for each in sample if isinstance(each, Decimal)), default=0) == 2
    )

    for row, value in enumerate(cells):
        if isinstance(value, Shown) and _fits_a_date(value.value):
            sheet.write(row, column, value.value, style(num_format=value.number_format, **look))
        elif isinstance(value, Decimal) and _fits_a_float(value):
            places = max(places_of(value), 2 if has_cents else 0)
            sheet.write_number(row, column, float(value), style(num_format=_format(places), **look))
        elif _fits_a_float(value):
            sheet.write_number(row, column, float(value), plain)
        elif has_header and row == 0 and value != "":
            _write_text(sheet, row, column, str(value), style(bold=True, bottom=1, **look))
        elif value != "":
            _write_text(sheet, row, column, str(value), plain)


def _format(places: int) -> str:
    if places > _MOST_PLACES:
        return "General"
    return "#,##0." + "0" * places if places else "#,##0"


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    """Written as a string, "=1+1" is never a formula."""
    text = text.encode(errors="replace").decode()
    if len(text.encode("utf-16-le")) > 2 * _XLSX_CHARACTERS:
        raise InputError(
            f"{quoted(text)} is longer than the {_XLSX_CHARACTERS:,} characters that a "
            "workbook's cell holds; use CSV or JSON"
        )
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for markup.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)


def _fits_a_date(value: Any) -> bool:
    """A workbook counts days from 1900, and has a 29 February in it. Earlier ones go as text."""
    return not isinstance(value, datetime.date) or (value.year, value.month) >= (1900, 3)


def _fits_a_float(value: Any) -> bool:
    if isinstance(value, str):
        return False
    number = Decimal(value)
    if abs(number.adjusted()) >= 300:
        return False
    was_a_float = places_of(number) > 0 and Decimal(repr(float(number))) == number
    return was_a_float or len(number.as_tuple().digits) <= _XLSX_DIGITS
