"""Write rows as an Excel workbook, in which text stays text and no digit is lost."""

import datetime
import functools
import io
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

from metaknap.display.table import places_of
from metaknap.errors import InputError, quoted
from metaknap.formats.options import Shown

Rows = list[list[Any]]
Style = Callable[..., Any]

_XLSX_ROWS = 1_048_576
_XLSX_COLUMNS = 16_384
_XLSX_DIGITS = 15
_XLSX_CHARACTERS = 32_767
_WIDEST_COLUMN = 70  # In characters. Longer texts wrap.
_MOST_PLACES = 12
_SAMPLE = 1000


def workbook_bytes(header: list[str], rows: Rows, further: Mapping[str, Rows]) -> bytes:
    import xlsxwriter

    if len(rows) >= _XLSX_ROWS or len(header) > _XLSX_COLUMNS:
        raise InputError(f"{len(rows):,} rows of {len(header):,} cells do not fit a sheet; use CSV")
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        style = functools.cache(lambda **options: book.add_format({"valign": "top", **options}))
        has_header = any(header)
        first = [header, *rows] if has_header else rows
        _fill(book.add_worksheet("Chosen items"), first, style, has_header)
        for name, cells in further.items():
            # What only informs is cut short, so that it never keeps the answer from being written.
            short = [[_cut(value) for value in row] for row in cells[: _XLSX_ROWS - 1]]
            _fill(book.add_worksheet(name), short, style, has_header=True)
    return content.getvalue()


def _cut(value: Any) -> Any:
    is_long = isinstance(value, str) and len(value) > _XLSX_CHARACTERS // 2
    return value[: _XLSX_CHARACTERS // 2 - 1] + "…" if is_long else value


def _fill(sheet: Any, rows: Rows, style: Style, has_header: bool) -> None:
    n_columns = max(map(len, rows), default=0)
    for column in range(n_columns):
        sample = [row[column] for row in rows[:_SAMPLE] if column < len(row)]
        is_prose = any(isinstance(each, str) and len(each) > _WIDEST_COLUMN for each in sample)
        width = max((len(str(each)) for each in sample), default=0)
        sheet.set_column(column, column, min(1.2 * width + 3, _WIDEST_COLUMN))
        # Among texts, a lone number would stand far off to the right.
        n_texts = sum(isinstance(each, str) for each in sample[1:])
        align = "left" if 2 * n_texts >= len(sample) - 1 else "right"
        amounts = style(num_format=_number_format(sample), align=align)
        texts = style(text_wrap=is_prose)
        heading = style(bold=True, bottom=1, align=align)

        for index, row in enumerate(rows):
            value = row[column] if column < len(row) else ""
            if isinstance(value, Shown) and _fits_a_date(value.value):
                sheet.write(index, column, value.value, style(num_format=value.number_format))
            elif _fits_a_float(value):
                is_amount = isinstance(value, Decimal)
                sheet.write_number(index, column, float(value), amounts if is_amount else texts)
            elif value != "":
                is_heading = has_header and index == 0
                _write_text(sheet, index, column, str(value), heading if is_heading else texts)
    if has_header:
        sheet.freeze_panes(1, 0)
    sheet.fit_to_pages(1, 0)


def _number_format(cells: list[Any]) -> str:
    places = max((places_of(each) for each in cells if isinstance(each, Decimal)), default=0)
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
