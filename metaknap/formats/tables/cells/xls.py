"""The old binary workbook, through xlrd: calamine tells nothing of its formats or hidden rows."""

import datetime
import io
import re
from typing import Any

import xlrd

from metaknap.formats.tables.cells.sheet import Sheet, parse_format


class Book:
    format = "xls"

    def __init__(self, data: bytes) -> None:
        self._book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        self.is_visible = {sheet.name: not sheet.visibility for sheet in self._book.sheets()}

    def read(self, name: str) -> tuple[list[list[Any]], Sheet]:
        source = self._book.sheet_by_name(name)
        sheet = Sheet(hidden_rows={row for row, info in source.rowinfo_map.items() if info.hidden})
        rows = [source.row(index) for index in range(source.nrows)]
        for index, row in enumerate(rows):
            for column, cell in enumerate(row):
                sheet.set_format((index, column), parse_format(self._number_format(cell)))
        sheet.merged = [(range(*span[:2]), range(*span[2:])) for span in source.merged_cells]
        return [list(map(self._value, row)) for row in rows], sheet

    def _number_format(self, cell: Any) -> str:
        style = self._book.format_map.get(self._book.xf_list[cell.xf_index].format_key)
        return "" if style is None else style.format_str or ""

    def _value(self, cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return self._moment(cell)
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR!")
        return cell.value

    def _moment(self, cell: Any) -> Any:
        """A date, a time of day and a duration are all stored as days."""
        if re.search(r"\[(h+|m+|s+)\]", self._number_format(cell), re.IGNORECASE):
            return datetime.timedelta(seconds=round(cell.value * 86_400, 3))
        moment = xlrd.xldate_as_datetime(cell.value, self._book.datemode)
        if 0 <= cell.value < 1:
            return moment.time()
        return moment if cell.value % 1 else moment.date()
