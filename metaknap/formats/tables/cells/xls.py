"""The old binary workbook, through xlrd: calamine tells nothing of its formats or hidden rows."""

import io
from typing import Any

import xlrd

from metaknap.formats.tables.cells.sheet import Sheet, shows_percent


class Book:
    format = "xls"

    def __init__(self, data: bytes) -> None:
        self._book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        self.is_visible = {sheet.name: not sheet.visibility for sheet in self._book.sheets()}

    def read(self, name: str) -> tuple[list[list[Any]], Sheet]:
        book, source = self._book, self._book.sheet_by_name(name)
        sheet = Sheet(hidden_rows={row for row, info in source.rowinfo_map.items() if info.hidden})
        rows = [source.row(index) for index in range(source.nrows)]
        for index, row in enumerate(rows):
            for column, cell in enumerate(row):
                style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
                if style and shows_percent(style.format_str or ""):
                    sheet.percentages.append((index, column))
        return [list(map(self._value, row)) for row in rows], sheet

    def _value(self, cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, self._book.datemode)
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        return "" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value
